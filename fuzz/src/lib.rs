//! What the fuzz targets do with their input. Any panic is a finding.

use std::sync::LazyLock;

use keytable::formats::{Format, Reader, Secrets, Writer};
use keytable::protocols::capture::Capture;
use keytable::protocols::{self, Authenticator, Envelope, MAX_OVERHEAD, rsvp, tcp_ao};
use keytable::rollover::{Check, Timeline};
use keytable::{Algorithm, Draft, Peer, Protocol, Query, Secret, Table, Timestamp};

/// Reads a file as one of some formats, or as whatever it is detected to be. What is read must be
/// checkable, and each export of it must read back and change nothing.
pub fn file(formats: &[Format], data: &[u8]) {
    let mut reader =
        Reader::new().algorithm(Algorithm::KeyedMd5).zone("Europe/Berlin".parse().unwrap());
    if let Some(format) = formats.get(data.len() % (formats.len() + 1)) {
        reader = reader.format(*format);
    }
    let (table, now) =
        (Table::for_inspection(keytable::profiles()), Timestamp::from_unix(1_767_225_600));
    let Ok(import) = reader.read_deferring_errors(data).map(|document| document.into_import())
    else {
        return;
    };
    if table.update(|edit| import.stage(edit)).is_err() {
        return;
    }
    let snapshot = table.snapshot();
    Check::new(now).table(&snapshot);
    Timeline::new(&keytable::chains::chains(&snapshot), now).to_text(80);
    let format =
        Format::ALL[data.iter().map(|byte| usize::from(*byte)).sum::<usize>() % Format::ALL.len()];
    if let Ok(export) = Writer::new(format).secrets(Secrets::Reveal).write(&snapshot) {
        let again = Reader::new()
            .read(export.text().as_bytes())
            .unwrap_or_else(|why| panic!("{why}\n{}", export.text()));
        let changes = table.update(|edit| again.into_import().stage(edit)).unwrap();
        assert!(changes.is_empty(), "{changes:?}\n{}", export.text());
    }
}

const PROTOCOLS: [&str; 8] =
    ["ospfv2", "ospfv2-esn", "ospfv3", "bfd", "rsvp", "tcp-ao", "isis", "ripv2"];

/// A row for each protocol and algorithm, whose key id is the algorithm's number.
static TABLE: LazyLock<Table> = LazyLock::new(|| {
    let table = Table::new(keytable::profiles());
    for (protocol, algorithm) in PROTOCOLS
        .iter()
        .flat_map(|protocol| Algorithm::ALL.iter().map(move |algorithm| (protocol, *algorithm)))
    {
        let draft = Draft::new(
            format!("{protocol} {algorithm}"),
            protocol.parse().unwrap(),
            algorithm,
            Secret::from_text("secret"),
        );
        // Most pairs are refused, and the rest are all that is wanted.
        let _ = table.update(|edit| edit.put(draft.key_id(algorithm as u64).peer("all")));
    }
    table
});

/// Verifies the bytes as a packet, and signs them: what was signed must verify.
pub fn packet(data: &[u8]) {
    let [protocol, algorithm, packet @ ..] = data else { return };
    let protocol: Protocol = PROTOCOLS[usize::from(*protocol) % 8].parse().unwrap();
    let now = Timestamp::from_unix(0);
    let envelope = match protocol.as_str() == "ospfv3" || algorithm & 0x80 != 0 {
        true => Envelope::new([1_u8; 16], [2_u8; 16], now),
        false => Envelope::new([1, 1, 1, 1], [2, 2, 2, 2], now),
    };
    let session = |own, other| -> Box<dyn Authenticator> {
        match protocol {
            tcp_ao::PROTOCOL if packet.get(13).is_some_and(|flags| flags & 2 == 0) => {
                Box::new(tcp_ao::Session::established(own, other))
            }
            _ => protocols::session(protocol).unwrap(),
        }
    };
    let (query, table) = (Query::scope(protocol, Peer::ALL), TABLE.snapshot());
    let (mut keys, mut buffer) =
        (TABLE.handle(&query).unwrap(), [packet, &[0; MAX_OVERHEAD]].concat());
    let _ = session(2, 1).verify(&mut keys, packet, &envelope);
    let _ = rsvp::Session::new().respond(&mut keys, packet, &mut buffer.clone(), 1, &envelope);
    if let Ok(key) = table.send_as(&query, u64::from(algorithm & 15), now)
        && let Ok(len) = session(1, 2).sign_with(key, &mut buffer, packet.len(), 1, &envelope)
    {
        // Only the session that sent a challenge takes its response.
        let is_response = protocol == rsvp::PROTOCOL && packet[1] == 26;
        assert_eq!(
            session(2, 1).verify(&mut keys, &buffer[..len], &envelope).err(),
            is_response.then_some(protocols::Rejection::Replay)
        );
    }
}

/// Reads the bytes as a capture.
pub fn capture(data: &[u8]) {
    Capture::new(data, TABLE.snapshot()).into_iter().flatten().for_each(drop);
}
