//! A row that exists is valid and canonical, and a refusal names the row, the column and the remedy.

use keytable::{Direction, Draft, Kdf, KeyMaterial, KeyName, Row, Secret};

use crate::support::*;

fn ospf() -> Draft {
    draft("name", "ospfv2", "hmac-sha-256", "MARKER").key_id(10).peer(0)
}

fn changed(mut draft: Draft, change: impl FnOnce(&mut Draft)) -> Draft {
    change(&mut draft);
    draft
}

#[test]
fn key_names_are_lowercase_hex_of_the_wire_width() {
    for (protocol, peer, name) in [
        ("ospfv2", "0", "0a"),
        ("ospfv3", "0", "000a"),
        ("ospfv2-esn", "0", "0000000a"),
        ("rsvp", "all", "00000000000a"),
    ] {
        let row = Row::new(
            draft("name", protocol, "hmac-sha-256", "secret").key_id(10).peer(peer),
            &keytable::profiles(),
        )
        .unwrap();
        assert_eq!(row.local_key_name().unwrap().to_string(), name);
    }
    assert_eq!("10".parse::<KeyName>().unwrap().id(), 16);
}

#[test]
fn names_peers_interfaces_and_settings_are_made_canonical() {
    let given = draft("\u{fb01}rst", "OSPFv2", "HMAC-SHA-256", "secret")
        .key_id(1)
        .peer(256)
        .peer("0.0.1.0")
        .peer("ALL")
        .peer("1:2.2.2.2");
    let table = table([with_info(
        given.interface("b").interface("a").interface("b"),
        "Key-Prep=Plain-HMAC",
    )])
    .snapshot();
    let row = table.row("\u{fb01}rst").unwrap().to_draft();
    assert_eq!((&*row.name, row.info.to_string().as_str()), ("first", "key-prep=plain-hmac"));
    assert_eq!(
        (row.peers.join(" "), row.interfaces.join(" ")),
        ("0.0.1.0 0.0.0.1:2.2.2.2 all".into(), "a b".into())
    );
}

#[test]
fn each_bad_column_is_refused_by_name() {
    let long = |len| "x".repeat(len);
    for (draft, words) in [
        (ospf().key_id(256), "LocalKeyName: key id 256"),
        (changed(ospf(), |row| row.local_key_name = None), "LocalKeyName"),
        (changed(ospf(), |row| row.peer_key_name = Some(KeyName::from_id(11))), "PeerKeyName"),
        (
            changed(ospf(), |row| {
                (row.protocol, row.local_key_name) = ("ospfv3".parse().unwrap(), "10".parse().ok())
            }),
            "ambiguous: write 0010",
        ),
        (changed(ospf(), |row| row.peers.clear()), "Peers"),
        (ospf().peer("MARKER"), "Peers: a member is not a peer"),
        (ospf().interface("all").interface("eth0"), "Interfaces"),
        (
            changed(ospf(), |row| row.protocol = "ospf".parse().unwrap()),
            "use one of ospfv2, ospfv2-esn",
        ),
        (with_info(ospf(), "key-prep=MARKER"), "key-prep=rfc or plain-hmac"),
        (changed(ospf(), |row| row.kdf = Some(Kdf::HmacSha1)), "KDF"),
        (changed(ospf(), |row| row.key = Secret::from_text("").into()), "empty"),
        (changed(ospf(), |row| row.key = KeyMaterial::Omitted), "no secret"),
        (
            draft("name", "ospfv3", "keyed-md5", "MARKER").key_id(1).peer(0),
            "AlgID: ospfv3 does not take keyed-md5",
        ),
        (draft("name", "ospfv2", "cleartext", &long(9)).peer(0), "at most 8"),
        (draft("name", "bfd", "keyed-sha-1", &long(21)).key_id(1).peer("all"), "FRR and BIRD"),
        (draft("name", "bfd", "keyed-md5", "MARKER").key_id(1).peer("10.0.0.1/24"), "host bits"),
        (
            draft("name", "tcp-ao", "hmac-sha-1-96", "MARKER")
                .key_id(1)
                .peer("all")
                .interface("eth0"),
            "Interfaces",
        ),
        (draft("name", "ospfv2", "hmac-sha-1", &long(4097)).key_id(1).peer(0), "limit of 4096"),
        (
            changed(ospf(), |row| row.interfaces = (0..65_537).map(|n| n.to_string()).collect()),
            "limit of 65536",
        ),
    ] {
        let message = empty().update(|edit| edit.put(draft)).unwrap_err().to_string();
        assert_says(&message, "row \"name\"");
        assert_says(&message, words);
        assert!(!message.contains("MARKER"), "{message}");
    }
    assert_says(
        &empty()
            .update(|edit| edit.put(changed(ospf(), |row| row.name = long(1025))))
            .unwrap_err()
            .to_string(),
        "limit of 1024",
    );
}

#[test]
fn rows_at_the_edge_of_the_rules_are_taken() {
    let out_only = changed(draft("out", "rsvp", "hmac-md5", "x").peer("all"), |row| {
        (row.peer_key_name, row.direction) = (Some(KeyName::from_id(1)), Direction::Out)
    });
    let passwords =
        ["one", "two"].map(|name| draft(name, "ospfv2", "cleartext", name).key_id(1).peer(0));
    let full = draft("full", "bfd", "keyed-sha-1", &"x".repeat(20)).key_id(255).peer("all");
    assert_eq!(table(passwords.into_iter().chain([out_only, full])).snapshot().len(), 4);

    let changes = empty()
        .update(|edit| edit.put(draft("draft", "ospfv2", "hmac-sha-1-96", "x").key_id(1).peer(0)))
        .unwrap();
    assert_says(changes.notices()[0].message(), "cannot sign");
}

#[test]
fn debug_output_never_shows_a_secret() {
    let table = table([ospf()]);
    let changes = table.update(|edit| edit.put(ospf().key_id(11))).unwrap();
    let mut handle = table
        .handle(&keytable::Query::scope("ospfv2".parse().unwrap(), keytable::Peer::area(0)))
        .unwrap();
    let shown = format!(
        "{:?} {changes:?} {:?} {:?}",
        ospf(),
        keytable::chains::chains(&table.snapshot()),
        handle.send(at(0))
    );
    assert!(
        shown.contains("HmacSha256") && !shown.contains("MARKER") && !shown.contains("77, 65, 82"),
        "{shown}"
    );
}
