//! Routers' configurations keep their meaning on the way in and on the way out.

use keytable::chains::{self, Chain, SendRule, TcpAoIds};
use keytable::formats::{Format, Reader};
use keytable::{
    Algorithm, Direction, Invalid, KeyMaterial, Lifetime, Query, Secret, Snapshot, Table,
    Timestamp, Tolerance,
};

use crate::support::*;

const DIALECTS: [Format; 7] = [
    Format::OpenConfig,
    Format::Frr,
    Format::Bird,
    Format::Ios,
    Format::IosXr,
    Format::NxOs,
    Format::Junos,
];

fn holding(chain: &Chain) -> Table {
    let table = empty();
    table.update(|edit| chains::put_chain(edit, chain)).unwrap();
    table
}

/// What a daemon would be given, second by second.
fn behaviour(table: &Snapshot, name: &str) -> Vec<impl PartialEq + std::fmt::Debug + use<>> {
    let key = |key: keytable::Key<'_>| {
        let (row, family) = (
            key.row(),
            Algorithm::ALL.iter().find(|other| other.same_family(key.row().algorithm())).copied(),
        );
        (
            key.id(),
            family,
            row.algorithm().digest_len(),
            row.secret().unwrap().expose().to_vec(),
            [row.send_key_name(), row.local_key_name()],
        )
    };
    let second = |now| {
        let mut accepted: Vec<_> = table.acceptable(&Query::chain(name), now).map(key).collect();
        accepted.sort_by_key(|(id, ..)| *id);
        (table.send(&Query::chain(name), now).ok().map(key), accepted)
    };
    (-10..45).map(at).chain([time("1994-01-01T00:00:00Z"), Timestamp::MAX]).map(second).collect()
}

#[test]
fn export_then_import_keeps_a_chains_behaviour_or_the_export_is_refused() {
    let mut kept = [0; DIALECTS.len()];
    for_seeds(1500, |random| {
        let (text, is_tcp_ao) =
            (pick(random, &[Text::Plain, Text::Plain, Text::Hostile]), random.u8(..5) == 0);
        let usual: &[_] = if is_tcp_ao {
            &[Algorithm::HmacSha1_96, Algorithm::Aes128Cmac96]
        } else {
            &[Algorithm::KeyedMd5, Algorithm::HmacSha1]
        };
        let (algorithms, name) = (
            if random.u8(..4) == 0 && !is_tcp_ao { Algorithm::ALL } else { usual },
            pick(random, &["c", "c", "c", "ospfv2/0.0.0.0@eth0", "a b", "a\nb", "#\"{;"]),
        );
        let mut chain = random_chain(random, name, text, algorithms);
        let (in_turn, timeless, count) =
            (random.u8(..3) == 0, random.u8(..6) == 0, chain.keys.len() as i64);
        for (n, key) in (0..).zip(&mut chain.keys) {
            key.tcp_ao =
                is_tcp_ao.then_some(TcpAoIds { send: key.id as u8 + 1, receive: key.id as u8 });
            if in_turn || timeless {
                key.send = if timeless {
                    Lifetime::ALWAYS
                } else {
                    window(n * 9, (n + 1 < count).then_some(n * 9 + 8))
                };
                (key.accept, key.direction) =
                    (key.send.widened(Tolerance::from_seconds(2)), Direction::Both);
            }
        }
        let table = holding(&chain);
        for (format, kept) in DIALECTS.into_iter().zip(&mut kept) {
            match export(&table.snapshot(), format) {
                Ok(text) => {
                    assert_eq!(
                        behaviour(&load(&text), name),
                        behaviour(&table.snapshot(), name),
                        "{text}"
                    );
                    assert!(import(&table, &text).unwrap().is_empty(), "{text}");
                    *kept += 1;
                }
                Err(refused) => assert_says(&refused.to_string(), "cannot hold"),
            }
        }
    });
    assert!(kept.iter().all(|count| *count > 150), "{kept:?}");
}

#[test]
fn a_refused_export_names_what_the_target_cannot_hold() {
    let chain = |name: &str, id, secret: &[u8], end: i64| {
        let mut chain = Chain::new(name);
        chain.keys.push(chains::ChainKey::new(id, Algorithm::KeyedMd5, Secret::from_bytes(secret)));
        chain.keys[0].send = window(0, end);
        holding(&chain).snapshot()
    };
    for (table, format, words) in [
        (chain("c", 256, b"x", 9), Format::Bird, "key id 256"),
        (chain("c", 1, b"x", 400_000_000), Format::Ios, "1993 to 2035"),
        (chain("c", 1, b"\xff", 9), Format::NxOs, "binary secret"),
        (chain("c", 1, b"a\0b", 9), Format::Bird, "zero byte"),
        (chain("c\nexit", 1, b"x", 9), Format::Frr, "newline"),
        (chain("c", 1, b"$9$abc", 9), Format::Junos, "read as something else"),
        (chain("c", 1, b"x", 9), Format::Junos, "the last never ends"),
    ] {
        assert_says(&export(&table, format).unwrap_err().to_string(), words);
    }
}

pub(crate) fn read(reader: Reader, text: impl AsRef<[u8]>) -> Result<Vec<Chain>, Invalid> {
    match reader.read(text.as_ref())?.into_import().content() {
        chains::Content::Chains(chains) => Ok(chains.clone()),
        other => panic!("{other:?}"),
    }
}

fn in_utc(format: Format) -> Reader {
    Reader::new().format(format).zone("UTC".parse().unwrap())
}

const CISCO: &str = "key chain c\n key 1\n  key-string 7 070C285F4D06\n  cryptographic-algorithm md5\n  send-lifetime 00:00:00 Jan 1 2026 duration 10\n";

#[test]
fn each_cisco_like_dialect_reads_the_same_lines_its_own_way() {
    for (format, secret, end, direction, rule) in [
        (Format::Ios, "cisco", 9, Direction::Both, SendRule::LowestId),
        (Format::NxOs, "cisco", 9, Direction::Both, SendRule::LatestStart),
        (Format::IosXr, "cisco", 9, Direction::Out, SendRule::LatestStart),
        (Format::Frr, "7 070C285F4D06", 10, Direction::Both, SendRule::LowestId),
    ] {
        let chain = read(in_utc(format), CISCO).unwrap().remove(0);
        let key = &chain.keys[0];
        assert_eq!(
            (&key.key, key.send, key.direction, chain.send_rule),
            (&Secret::from_text(secret).into(), window(0, end), direction, rule)
        );
    }
    assert_says(&refusal(CISCO), "--input-format");
    assert_says(&refusal(CISCO.replace("070C", "ZZZZ")), "--input-format");
    assert_says(&refusal(format!("frr version 8.4\n{CISCO}")), "--timezone");
}

#[test]
fn a_pasted_session_reads_like_the_configuration_that_it_leaves() {
    let session = "R1#conf t\r\nEnter configuration commands, one per line.\r\nR1(config)#key chain c\r\nR1(config-keychain)#key 2\r\n\
        R1(config-keychain-key)#key-string gone\r\nR1(config-keychain-key)#no key 2\r\nR1(config-keychain)#key 1\r\n\
        R1(config-keychain-key)#key-str first\r\nR1(config-keychain-key)#accept-lifetime 00:00:00 1 Jan 2020 infinite\r\n\
        R1(config-keychain-key)#no accept-lifetime\r\nR1(config-keychain-key)#key-string 0 cisco\r\n\
        R1(config-keychain-key)#send-life 00:00:00 1 January 2026 00:00:09 Jan 1 2026\r\nR1(config-keychain-key)#interface Gi1\r\n\
        R1(config-if)#ip rip authentication key-chain c\r\nR1(config-if)#ip rip authentication mode md5\r\n\
        R1(config-if)#tacacs server t\r\nR1(config-server-tacacs)#key 7 0822455D0A16\r\n";
    let loaded = |text: &str| {
        let table = empty();
        import_with(&table, &in_utc(Format::Ios), text).unwrap();
        rows(&table.snapshot())
    };
    assert_eq!(loaded(session), loaded(CISCO));
    assert_eq!(loaded(&CISCO.replace("\n  ", "\n").replace("\n ", "\n")), loaded(CISCO));
}

#[test]
fn a_slip_in_a_configuration_is_an_error_and_not_a_key_for_ever() {
    let bird = "password \"MARKER\" { algorithm keyed md5; generate to \"2026-01-01\"; };";
    for (format, text, words) in [
        (
            Format::Ios,
            CISCO.replace("send-lifetime", "send-liftime"),
            "line 5: chain \"c\", key 1: the line looks like a misspelt send-lifetime",
        ),
        (Format::Ios, CISCO.replace("  send", "exit\nexit\nsend"), "outside any key"),
        (Format::Ios, CISCO.replace(" duration 10", ""), "expected a start"),
        (Format::Ios, CISCO.replace("  cryptographic-algorithm md5\n", ""), "--algorithm"),
        (Format::Ios, CISCO.replace("7 070C285F4D06", "6 MARKER"), "only the device"),
        (
            Format::Ios,
            CISCO.replace("  key-string 7 070C285F4D06\n", ""),
            "line 2: row \"c/1\": it has no secret",
        ),
        (Format::Ios, "hostname r1\n".into(), "no key chain"),
        (Format::Bird, bird.replace("generate to", "generate until"), "a password takes"),
        (Format::Bird, bird.replace("MARKER\"", "MARKER\n"), "never closed"),
        (
            Format::Junos,
            "set security authentication-key-chains key-chain c key 0 secret MARKER".into(),
            "start-time",
        ),
    ] {
        let message = import_with(&empty(), &in_utc(format), &text).unwrap_err().to_string();
        assert_says(&message, words);
        assert!(!message.contains("MARKER"), "{message}");
    }
}

#[test]
fn bird_excludes_its_ends_ignores_daylight_saving_and_has_defaults_per_protocol() {
    let text = r#"protocol ospf v3 six { area 0 { interface "eth0" { authentication cryptographic;
        password "one" { from "2026-07-01"; to "2026-07-02 12:00:00"; }; password 00:11:22:33:44:55:66:77:88:99:aa:bb:cc:dd:ee:ff; }; }; }
        protocol bfd { interface "eth0" { authentication meticulous keyed sha1; passwords { password "two" { id 9; }; }; }; }
        protocol bgp { password "md5"; }"#;
    let chains = read(Reader::new().zone("Europe/Berlin".parse().unwrap()), text).unwrap();
    let summary = |chain: &Chain| {
        (
            chain.name.clone(),
            chain.keys.iter().map(|key| (key.id, key.algorithm)).collect::<Vec<_>>(),
        )
    };
    let expected = [
        ("six/eth0".into(), vec![(1, Algorithm::HmacSha256), (2, Algorithm::HmacSha256)]),
        ("bfd/eth0".into(), vec![(9, Algorithm::KeyedSha1)]),
    ];
    assert_eq!(chains.iter().map(summary).collect::<Vec<_>>(), expected);
    assert_eq!(
        chains[0].keys[0].accept.to_string(),
        "from 2026-06-30T23:00:00Z to 2026-07-02T10:59:59Z"
    );
}

#[test]
fn a_junos_key_lasts_until_the_next_starts() {
    let braces = "user@r1> show configuration security\nauthentication-key-chains {\n key-chain c {\n tolerance 5;\n\
        key 2 { secret \"$9$7YdwgGDkTz6oJz69A1INdb\"; ## SECRET-DATA\n start-time \"2026-1-1.01:00:00 +0100\"; }\n\
        inactive: key 3 { secret x; start-time \"2026-1-1.00:00:05 +0000\"; }\n\
        key 1 { secret \"$8$opaque\"; start-time \"2026-1-1.00:00:10 +0000\"; }\n }\n}\n{master:0}\n";
    let chain = read(Reader::new(), braces).unwrap().remove(0);
    let keys: Vec<_> = chain
        .keys
        .iter()
        .map(|key| (key.id, key.key.clone(), key.send, chain.accept_window(key).unwrap()))
        .collect();
    assert_eq!(
        keys,
        [
            (1, KeyMaterial::DeviceEncrypted, window(10, None), window(5, None)),
            (2, Secret::from_text("juniper").into(), window(0, 9), window(-5, 14))
        ]
    );
}

#[test]
fn import_says_when_the_router_would_send_another_key() {
    let key = |id| format!(" key {id}\n  key-string s{id}\n  cryptographic-algorithm md5\n");
    let changes =
        import_with(&empty(), &in_utc(Format::Frr), format!("key chain c\n{}{}", key(1), key(2)))
            .unwrap();
    assert_says(changes.notices()[0].message(), "sends key 1 where keytable sends key 2");
}

#[test]
fn openconfig_hides_a_receive_window_unless_told_not_to() {
    let text = |flag: &str| {
        format!(
            r#"{{"openconfig-keychain:keychains": {{"keychain": [{{"name": "c", "keys": {{"key": [{{"key-id": "0x10",
            "config": {{"crypto-algorithm": "MD5"}}, "send-lifetime": {{"config": {{{flag} "end-time": "1767225610000000000"}}}},
            "receive-lifetime": {{"config": {{"end-time": "0"}}}}}}]}}}}]}}}}"#
        )
    };
    let accept = |flag| {
        read(Reader::new(), text(flag)).unwrap()[0]
            .keys
            .iter()
            .map(|key| (key.id, key.accept))
            .collect::<Vec<_>>()
    };
    assert_eq!(
        (accept(""), accept("\"send-and-receive\": false,")),
        (vec![(16, window(None, 9))], vec![(16, Lifetime::ALWAYS)])
    );
    assert_says(
        Reader::new().read(text("").as_bytes()).unwrap().notices()[0].message(),
        "send-and-receive",
    );
}
