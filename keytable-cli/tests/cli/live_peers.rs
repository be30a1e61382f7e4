//! Real BIRD, FRR and tcpdump take what we sign and what we export.

use std::net::{IpAddr, Ipv6Addr, SocketAddr, SocketAddrV6};
use std::time::Duration;

use keytable::protocols::{self, Envelope, MAX_OVERHEAD};
use keytable::{Algorithm, Draft, Peer, Protocol, Query, Secret, Table, Timestamp};
use socket2::{Domain, Socket, Type};

use crate::lab::Lab;
use crate::support::*;

const BFD_SCOPE: &str = "--protocol bfd --peer 192.0.2.2 --info meticulous=true";

fn bird_bfd(passwords: &str) -> String {
    format!(
        "protocol bfd {{ debug {{ states, events }}; neighbor 192.0.2.1 dev \"eth0\";
         interface \"eth0\" {{ interval 200 ms; multiplier 10; authentication meticulous keyed sha1;\n{passwords} }}; }}"
    )
}

fn start_speaker(lab: &mut Lab) {
    lab.start(
        0,
        "speaker",
        &format!("{} keytable.redb 192.0.2.1 192.0.2.2", examples().join("bfd_peer").display()),
    );
}

#[test]
#[ignore = "needs root and BIRD"]
fn a_bfd_session_with_bird_rolls_over_to_a_key_added_while_it_is_up() {
    examples();
    let mut lab = Lab::new();
    lab.folder
        .ok(&format!("add --chain c --key-id 1 --algorithm keyed-sha-1 --generate {BFD_SCOPE}"));
    // The rollover is planned in a copy and given to BIRD; the speaker's store learns of it later.
    lab.folder.ok("backup plan.redb");
    let (plan, start) = ("--db plan.redb --kek-file keytable.redb.kek", Timestamp::now().plus(15));
    lab.folder.ok(&format!("{plan} rotate c --start {start} --overlap 3s"));
    lab.start_bird(&bird_bfd(&lab.folder.ok(&format!("{plan} export --format bird --reveal"))));
    start_speaker(&mut lab);
    lab.wait_for("the session", || {
        lab.log("speaker").contains("state Up") && lab.bird("show bfd sessions").contains(" Up ")
    });

    lab.folder.write(
        "next.json",
        lab.folder.ok(&format!("{plan} export --format key-chain-json --reveal")),
    );
    lab.folder.ok("import next.json");
    lab.wait_for("the old key to expire", || Timestamp::now() > start.plus(7));

    let (ours, theirs) = (lab.log("speaker"), lab.log("bird"));
    assert!(
        ours.ends_with("state Up\nsending with key 2\n")
            && !ours.contains("Down")
            && !ours.contains("dropped"),
        "{ours}"
    );
    assert!(
        lab.bird("show bfd sessions").contains(" Up ")
            && theirs.contains("to Up")
            && !theirs.contains("from Up"),
        "{theirs}"
    );
    assert!(!theirs.contains("Authentication failed"), "{theirs}");
}

#[test]
#[ignore = "needs root and BIRD"]
fn a_bfd_session_with_bird_stays_down_under_a_wrong_key() {
    let mut lab = Lab::new();
    lab.folder.ok(&format!("add wrong --key-id 1 --algorithm keyed-sha-1 --generate {BFD_SCOPE}"));
    lab.start_bird(&bird_bfd("password \"another\" { id 1; };"));
    start_speaker(&mut lab);
    lab.wait_for("both ends to refuse", || {
        lab.log("speaker").matches("bad-digest").count() >= 3
            && lab.log("bird").contains("Authentication failed")
    });
    assert!(
        !lab.log("speaker").contains("state") && lab.bird("show bfd sessions").contains(" Down ")
    );
}

fn signed(
    protocol: &str,
    algorithm: Algorithm,
    packet: &str,
    sequence: u64,
    source: IpAddr,
) -> Vec<u8> {
    let (protocol, table) =
        (protocol.parse::<Protocol>().unwrap(), Table::new(keytable::profiles()));
    table
        .update(|edit| {
            edit.put(
                Draft::new("key", protocol, algorithm, Secret::from_text("secret"))
                    .key_id(5)
                    .peer("all"),
            )
        })
        .unwrap();
    let packet = hex::decode(packet.replace(' ', "")).unwrap();
    let (mut buffer, mut keys) = (
        [&packet[..], &[0; MAX_OVERHEAD]].concat(),
        table.handle(&Query::scope(protocol, Peer::ALL)).unwrap(),
    );
    let len = protocols::session(protocol)
        .unwrap()
        .sign(
            &mut keys,
            &mut buffer,
            packet.len(),
            sequence,
            &Envelope::new(source, source, Timestamp::now()),
        )
        .unwrap();
    buffer[..len].into()
}

fn raw_socket(lab: &Lab, domain: Domain, protocol: i32) -> Socket {
    lab.within(0, || {
        let socket = Socket::new(domain, Type::RAW, Some(protocol.into())).unwrap();
        socket.bind_device(Some(b"eth0")).unwrap();
        socket
    })
}

#[test]
#[ignore = "needs root and BIRD"]
fn bird_lists_us_as_a_neighbour_from_our_ospf_hellos() {
    let mut lab = Lab::new();
    let ospf = |version: u8| {
        format!(
            "protocol ospf v{version} ospf{version} {{ area 0 {{ interface \"eth0\" {{ type broadcast; hello 1; dead 40;
             authentication cryptographic; password \"secret\" {{ id 5; algorithm hmac sha256; }}; }}; }}; }}\n"
        )
    };
    lab.start_bird(&[ospf(2), ospf(3)].concat());
    let (v4, v6, mut sequence) =
        (raw_socket(&lab, Domain::IPV4, 89), raw_socket(&lab, Domain::IPV6, 89), 0);
    lab.wait_for("both neighbours", || {
        sequence += 1;
        let hello = "0201002c 09090909 00000000 00000000 0000000000000000 ffffff00 0001 0201 00000028 00000000 00000000";
        let hello = signed("ospfv2", Algorithm::HmacSha256, hello, sequence, [192, 0, 2, 1].into());
        v4.send_to(&hello, &SocketAddr::from(([224, 0, 0, 5], 0)).into()).unwrap();
        let hello = "03010024 09090909 00000000 00000000 00000001 01000013 00010028 00000000 00000000";
        let hello = signed("ospfv3", Algorithm::HmacSha256, hello, sequence, "fe80::1".parse().unwrap());
        // This fails until the kernel has brought the link's IPv6 up.
        let sent = v6.send_to(&hello, &SocketAddrV6::new(Ipv6Addr::new(0xff02, 0, 0, 0, 0, 0, 0, 5), 0, 0, 0).into());
        sent.is_ok() && ["ospf2", "ospf3"].iter().all(|name| lab.bird(&format!("show ospf neighbors {name}")).contains("9.9.9.9"))
    });
}

fn start_capture(lab: &mut Lab, filter: &str) {
    lab.start(
        1,
        "tcpdump",
        &format!("tcpdump -Z root -U --immediate-mode -ni eth0 -w link.pcap {filter}"),
    );
    lab.wait_for("tcpdump to listen", || lab.log("tcpdump").contains("listening"));
}

#[test]
#[ignore = "needs root and tcpdump"]
fn tcpdump_calls_our_rsvp_digest_valid_under_our_key_only() {
    let mut lab = Lab::new();
    start_capture(&mut lab, "ip proto 46");
    let path = signed(
        "rsvp",
        Algorithm::HmacMd5,
        "10010000 4000001c 000c0301 c0000201 00000000 00080501 00007530",
        1 << 32,
        [192, 0, 2, 1].into(),
    );
    let socket = raw_socket(&lab, Domain::IPV4, 46);
    lab.wait_for("the message", || {
        socket.send_to(&path, &SocketAddr::from(([192, 0, 2, 2], 0)).into()).is_ok()
            && lab.folder.read("link.pcap").len() > 24
    });
    lab.stop("tcpdump");
    let [right, wrong] = ["secret", "another"]
        .map(|key| lab.shell(None, &format!("tcpdump -Z root -nv -M {key} -r link.pcap")));
    assert!(
        right.contains("(valid)") && !right.contains("(invalid)") && wrong.contains("(invalid)"),
        "{right}{wrong}"
    );
}

#[test]
#[ignore = "needs root, BIRD, FRR and tcpdump"]
fn bird_and_frr_exchange_ripv2_across_a_planned_rollover() {
    let mut lab = Lab::new();
    lab.folder.ok("add --chain rip --key-id 1 --algorithm md5 --generate --protocol ripv2 --peer all --send-start 20200101000000Z");
    let start = Timestamp::now().plus(20);
    lab.folder.ok(&format!("rotate rip --start {start} --overlap 3s"));
    let [for_frr, for_bird] =
        ["frr", "bird"].map(|format| lab.folder.ok(&format!("export --format {format} --reveal")));

    let interface = "interface eth0\n ip rip authentication mode md5 auth-length rfc\n ip rip authentication key-chain rip\nexit\n";
    lab.folder.write("ripd.conf", format!("{for_frr}{interface}router rip\n version 2\n network eth0\n route 198.51.100.0/24\n timers basic 5 12 5\nexit\n"));
    for daemon in ["zebra", "ripd"] {
        let (here, config) = (
            lab.folder.path("").display().to_string(),
            if daemon == "ripd" { "$PWD/ripd.conf" } else { "/dev/null" },
        );
        lab.start(0, daemon, &format!("/usr/lib/frr/{daemon} -P 0 --log stdout -f {config} -i {here}/{daemon}.pid -z {here}/zserv --vty_socket {here}"));
        lab.wait_for(daemon, || lab.folder.path(&format!("{daemon}.vty")).exists());
    }
    lab.start_bird(&format!(
        "protocol static {{ ipv4; route 203.0.113.0/24 blackhole; }}
         protocol rip {{ ipv4 {{ import all; export all; }}; interface \"eth0\" {{ update time 1; timeout time 12; authentication cryptographic;\n{for_bird} }}; }}"
    ));
    let frr = |lab: &Lab, command: &str| {
        lab.shell(None, &format!("vtysh --vty_socket $PWD -d ripd -c '{command}' || true"))
    };
    let exchanged = |lab: &Lab| {
        lab.bird("show route").contains("198.51.100.0/24")
            && frr(lab, "show ip rip")
                .lines()
                .any(|line| line.contains("203.0.113.0/24") && !line.contains(" 16 "))
    };
    lab.wait_for("routes both ways", || exchanged(&lab));

    // FRR skips a line that it dislikes, so its own account of the chain must be ours.
    let running = frr(&lab, "show running-config");
    lab.folder.write("running.conf", &running);
    assert!(
        lab.folder
            .ok("import running.conf --input-format frr --timezone UTC")
            .contains("Nothing changed"),
        "{running}"
    );
    assert_eq!(running.matches("cryptographic-algorithm md5").count(), 2, "{running}");

    // FRR's first Request is unauthenticated, so the capture begins after it.
    start_capture(&mut lab, "udp port 520");
    while Timestamp::now() < start.plus(16) {
        assert!(exchanged(&lab), "{}{}", lab.log("bird"), lab.log("ripd"));
        std::thread::sleep(Duration::from_millis(500));
    }
    lab.stop("tcpdump");
    let packets = lab.folder.json("verify link.pcap");
    for (sender, id) in
        [("192.0.2.1", "1"), ("192.0.2.1", "2"), ("192.0.2.2", "1"), ("192.0.2.2", "2")]
    {
        assert!(
            packets.iter().any(|packet| packet["sender"] == sender && packet["key-id"] == id),
            "{sender} never used key {id}"
        );
    }
}
