//! Files that others wrote give the chains that their reader expects, or the true cause.

use keytable::formats::{Format, Reader};
use keytable::{Algorithm, NoKey, Query};

use crate::dialects::read;
use crate::support::*;

fn sample(name: &str) -> Vec<u8> {
    std::fs::read(shared("samples").join(name)).unwrap()
}

#[test]
#[ignore = "needs ../shared"]
fn rfc_8177_example_a2_rolls_over_to_the_second() {
    for name in [
        "ietf/rfc8177-a2-rollover-hex.xml",
        "ietf/derived-a2-rollover-hex.json",
        "ietf/rfc8177-a3-independent.xml",
    ] {
        let (table, chain) = (load(sample(name)), Query::chain("keychain2"));
        let send = |text| table.send(&chain, time(text)).map(|key| key.id());
        assert_eq!(
            ["2017-01-15T00:00:00Z", "2017-02-01T00:00:00Z", "2017-03-02T00:00:00Z"].map(send),
            [Ok(35), Ok(36), Err(NoKey::Expired(time("2017-03-01T00:00:00Z")))]
        );
        assert_eq!(
            ["2017-02-01T00:00:05Z", "2017-02-01T00:00:06Z"]
                .map(|text| table.accept(&chain, 35, time(text)).is_ok()),
            [true, false]
        );
        assert_eq!(
            table.row("keychain2/36").unwrap().secret().unwrap().expose(),
            [0xfe, 0xed, 0xbe, 0xaf, 0x36]
        );
    }
}

#[test]
#[ignore = "needs ../shared"]
fn every_sample_gives_its_chains_or_its_cause() {
    let (plain, utc) = (Reader::new, || Reader::new().zone("UTC".parse().unwrap()));
    let a2 = "keychain2: 35 hmac-sha-256 keystring_in_ascii_35 from 2017-01-01T00:00:00Z to 2017-02-01T00:00:00Z";
    let cases = [
        (
            "bird/doc-bgp-tcp-ao.conf",
            plain(),
            "bird: 0 hmac-sha-256 hello321 always 0/0; 2 aes-128-cmac-96 bye123 always 2/1",
        ),
        ("bird/doc-ospf-passwords.conf", plain(), "--timezone"),
        (
            "bird/doc-ospf-passwords.conf",
            utc(),
            "eth*: 1 cleartext aaa always\nppp*: 1 hmac-sha-384 abc until 2023-04-22T11:00:05Z; 2 hmac-sha-512 def until 2025-07-21T23:59:59Z",
        ),
        ("frr/topotest-lifetimes.conf", plain(), "--input-format"),
        (
            "frr/topotest-lifetimes.conf",
            utc().format(Format::Frr),
            "from 2035-01-01T00:00:00Z; 2 hmac-sha-256 theSecret from 2000-01-01T00:00:00Z to 2000-01-01T00:00:10Z; 3 hmac-sha-256 theSecret never",
        ),
        (
            "ietf/bfd-optimized-auth.xml",
            plain(),
            "optimized-sha1-meticulous-keyed-isaac is not supported",
        ),
        ("ietf/derived-a2-rollover-hex.json", plain(), a2),
        (
            "ietf/rfc8177-a1-always.xml",
            plain(),
            "keychain-no-end-time: 100 hmac-sha-256 keystring_in_ascii_100 always",
        ),
        ("ietf/rfc8177-a2-rollover-hex.xml", plain(), a2),
        ("ietf/rfc8177-a3-independent.xml", plain(), a2),
        (
            "ietf/tcp-ao-draft-rfc9648.xml",
            plain(),
            "ao-config: 55 aes-128-cmac-96 testvector from 2017-01-01T00:00:00Z to 2017-02-01T00:00:00Z 61/84",
        ),
        (
            "ios/batfish-type7-mixed.cfg",
            utc().algorithm(Algorithm::KeyedMd5),
            "line 9: chain \"mykeychain2\", key 1, key-string: the secret is not valid type 7",
        ),
        ("ios/genie-ospf-section.cfg", plain(), "ospf-1: 1 hmac-sha-512 ospf always"),
        ("ios/genie-tcp-ao-flat.cfg", plain(), "--timezone"),
        (
            "ios/genie-tcp-ao-flat.cfg",
            utc(),
            "test1: 1 hmac-sha-1-96 cisco123 from 2025-01-01T00:00:00Z 2/2",
        ),
        ("iosxr/genie-accept-tolerance.cfg", utc(), "ISIS-HELLO-CORE: 1 hmac-md5 isis never"),
        ("iosxr/ydk-macsec.cfg", plain(), "no chains"),
        ("junos/batfish-bgp.set", plain(), "line 14: chain \"bgp-auth\", key 0: the time is local"),
        (
            "junos/batfish-bgp.set",
            utc(),
            "0 hmac-sha-1 this-is-the-secret-password from 2011-06-23T20:19:33Z to 2012-06-24T03:19:32Z; 1 keyed-md5",
        ),
        (
            "junos/tcp-ao-vmx-lab.conf",
            plain(),
            "AES: 10 aes-128-cmac-96 geheim from 2023-01-01T00:00:00Z 10/10\nSHA: 55 hmac-sha-1-96 geheim from 2023-01-01T00:00:00Z 0/0",
        ),
        (
            "nxos/batfish-eigrp.cfg",
            plain(),
            "line 9: chain \"SOME_CHAIN\", key 123, key-string: the secret is not valid type 7",
        ),
        ("nxos/genie-duration.cfg", plain(), "--algorithm"),
        (
            "nxos/genie-duration.cfg",
            plain().algorithm(Algorithm::KeyedMd5),
            "1: 2 keyed-md5 test always",
        ),
        (
            "openconfig/arcos-lab.json",
            plain(),
            "isis-key: 10 hmac-sha-1 ? always; 20 hmac-sha-256 ? from 2026-01-01T00:00:00Z to 2026-12-31T23:59:58Z",
        ),
        ("openconfig/featureprofiles-macsec.json", plain(), "no chains"),
    ];
    let key = |key: &keytable::chains::ChainKey| {
        let secret = key.key.secret().and_then(|secret| secret.expose_text()).unwrap_or("?");
        let ids =
            key.tcp_ao.map(|ids| format!(" {}/{}", ids.send, ids.receive)).unwrap_or_default();
        format!(
            "{} {} {secret} {}{ids}",
            key.id,
            key.algorithm,
            key.send_window().map_or("never".into(), |window| window.to_string())
        )
    };
    for (name, reader, expected) in &cases {
        let outcome = match read(reader.clone(), sample(name)) {
            Ok(chains) if chains.is_empty() => "no chains".into(),
            Ok(chains) => chains
                .iter()
                .map(|chain| {
                    format!(
                        "{}: {}\n",
                        chain.name,
                        chain.keys.iter().map(key).collect::<Vec<_>>().join("; ")
                    )
                })
                .collect(),
            Err(refused) => refused.to_string(),
        };
        assert_says(&outcome, expected);
    }
    let folders = std::fs::read_dir(shared("samples"))
        .unwrap()
        .flat_map(|folder| std::fs::read_dir(folder.unwrap().path()).into_iter().flatten());
    for path in folders.map(|file| file.unwrap().path()) {
        assert!(
            cases.iter().any(|(name, ..)| path.ends_with(name)),
            "{} has no case",
            path.display()
        );
    }
}
