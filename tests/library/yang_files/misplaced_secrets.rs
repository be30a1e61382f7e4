//! No message about YANG data repeats a secret that stands in the wrong place.

use keytable::formats::Reader;

use super::{JSON, LIFETIME, OSPF_PEERS, key_table, xml};
use crate::support::*;

/// As hex, and as text that has part of an algorithm's name in it. Each is known by its `c0de`.
const SECRETS: [&str; 4] = ["c0:de:c0:de", "shared-c0de", "md5c0de", "c0de:hmac-sha-224"];

/// All the errors and notices of a file, in lowercase.
fn all_that_is_said_of(text: &str) -> String {
    let notices = Reader::new().read(text.as_bytes()).map(|file| format!("{:?}", file.notices()));
    let errors = import(&empty(), text).err().map(|invalid| invalid.to_string());
    (notices.unwrap_or_default() + &errors.unwrap_or_default()).to_lowercase()
}

#[track_caller]
fn assert_keeps_the_secret(text: &str) {
    let said = all_that_is_said_of(text);
    assert!(!said.is_empty(), "nothing is said of {text}");
    assert!(!said.replace(':', "").contains("c0de"), "{said}");
}

#[test]
fn a_secret_in_place_of_another_value_is_not_repeated() {
    let openconfig = r#"{"openconfig-keychain:keychains": {"keychain": [{"name": "c",
        "config": {"tolerance": "5"}, "keys": {"key": [{"key-id": "1",
        "config": {"crypto-algorithm": "MD5", "secret-key": "MARKER"},
        "send-lifetime": {"config": {"start-time": "0"}}}]}}]}}"#;
    let table = key_table("ospfv2", "ospf-algid-md5", OSPF_PEERS);
    for secret in SECRETS {
        for value in ["md5", "18446744073709551615", "2026-01-01T00:00:09Z"] {
            assert_keeps_the_secret(&xml(LIFETIME).replace(value, secret));
            assert_keeps_the_secret(&JSON.replace(value, secret));
        }
        for value in ["MD5", "5", "1", "0"] {
            let quoted = |text| format!("\"{text}\"");
            assert_keeps_the_secret(&openconfig.replace(&quoted(value), &quoted(secret)));
        }
        for value in ["ospf-algid-md5", "20260101000009Z"] {
            assert_keeps_the_secret(&table.replace(value, secret));
        }
        for leaf in ["kdf", "direction", "local-key-name", "wrapped-key", "key-is-text"] {
            let member = format!("\"keytable:{leaf}\": \"{secret}\", \"key\":");
            assert_keeps_the_secret(&table.replace("\"key\":", &member));
        }
    }
}

#[test]
fn a_secret_in_place_of_a_protocol_or_a_peer_is_not_repeated() {
    let table = key_table("ospfv2", "ospf-algid-md5", OSPF_PEERS);
    let named = table.replace("\"key\":", r#""keytable:protocol-name": "shared-c0de", "key":"#);
    assert_keeps_the_secret(&named);
    assert_keeps_the_secret(&key_table("shared-c0de", "ospf-algid-md5", OSPF_PEERS));
    let peer = r#""keytable:peer": ["c0de.c0de"]"#;
    assert_keeps_the_secret(&key_table("ospfv2", "ospf-algid-md5", peer));
}

#[test]
fn a_secret_in_place_of_its_leafs_name_is_not_repeated() {
    for secret in SECRETS {
        let swapped = format!(r#""{secret}": "keystring""#);
        assert_keeps_the_secret(&JSON.replace(r#""keystring": "MARKER""#, &swapped));
    }
    let leaf = "<keystring>MARKER</keystring>";
    assert_keeps_the_secret(&xml(LIFETIME).replace(leaf, "<shared-c0de/>"));
}

#[test]
fn a_published_algorithm_that_rfc_8177_lacks_is_named() {
    for name in ["hmac-sha-224", "hmac-md5", "optimized-sha1-meticulous-keyed-isaac"] {
        let message = refusal(JSON.replace("md5", &format!("other:{name}")));
        assert_says(&message, &format!("{name} is not supported"));
    }
}
