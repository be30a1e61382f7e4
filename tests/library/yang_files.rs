//! YANG data is read as it arrives, and nothing in it is ignored in silence.

use keytable::formats::{Format, Reader, Writer};
use keytable::{Algorithm, Direction, Query};

use crate::support::*;

const NAMESPACE: &str = "urn:ietf:params:xml:ns:yang:ietf-key-chain";
const LIFETIME: &str = "<start-date-time>2026-01-01T00:00:00Z</start-date-time><end-date-time>2026-01-01T00:00:09Z</end-date-time>";

fn xml(lifetime: &str) -> String {
    format!(
        "<key-chains xmlns=\"{NAMESPACE}\">\n<key-chain><name>c</name>\n<key><key-id>18446744073709551615</key-id>\n\
         <lifetime><send-accept-lifetime>{lifetime}</send-accept-lifetime></lifetime>\n<crypto-algorithm>md5</crypto-algorithm>\n\
         <key-string><keystring>MARKER</keystring></key-string></key></key-chain></key-chains>"
    )
}

const JSON: &str = r#"{"ietf-key-chain:key-chains": {"key-chain": [{"name": "c", "key": [{"key-id": "18446744073709551615",
    "lifetime": {"send-accept-lifetime": {"start-date-time": "2026-01-01T00:00:00Z",
    "end-date-time": "2026-01-01T00:00:09Z"}}, "crypto-algorithm": "md5", "key-string": {"keystring": "MARKER"}}]}]}}"#;

fn in_netconf(path: &str, inner: &str) -> String {
    let wrapped =
        path.rsplit('/').fold(inner.to_owned(), |inner, name| format!("<{name}>{inner}</{name}>"));
    wrapped.replacen('>', " xmlns=\"urn:ietf:params:xml:ns:netconf:base:1.0\" xmlns:nc=\"urn:ietf:params:xml:ns:netconf:base:1.0\">", 1)
}

#[test]
fn wrappers_prefixes_and_other_modules_do_not_matter() {
    let clean = xml(LIFETIME);
    let expected = rows(&load(&clean));
    assert_eq!(
        (expected[0].membership().unwrap().key_id(), expected[0].accept()),
        (u64::MAX, window(0, 9))
    );
    let other = "<routing xmlns=\"urn:other\"><key-chain>c</key-chain></routing>";
    for text in [
        in_netconf("rpc-reply/data", &format!("{other}{clean}")) + "\n]]>]]>",
        in_netconf(
            "rpc/edit-config/config",
            &clean.replace("<key>", "<key nc:operation=\"merge\">"),
        ),
        clean
            .replace('<', "<k:")
            .replace("<k:/", "</k:")
            .replace("xmlns=", "xmlns:k=")
            .replace(">md5<", ">k:md5<"),
        clean.replace("MARKER", "<![CDATA[MA]]>&#82;K<!-- -->ER").replace('\n', "\r\n"),
        clean.replace("<name>", "<colour xmlns=\"urn:vendor\"><shade/></colour><name>"),
        clean.replace("00:00:09Z", "01:00:09.5+01:00"),
        format!("HTTP/1.1 200 OK\r\nLink: <https://example.net/>\r\n\r\n{clean}"),
        JSON.into(),
        format!("HTTP/1.1 200 OK\r\n\r\n{{\"ietf-restconf:data\": {JSON}}}"),
        JSON.replace("\"18446744073709551615\"", "18446744073709551615")
            .replace("\"md5", "\"ietf-key-chain:md5"),
        JSON.replace(
            "\"name\"",
            "\"@\": {\"ietf-origin:origin\": \"x\"}, \"vendor:colour\": 1, \"name\"",
        ),
        JSON.replace("key-chains\": {\"key-chain", "key-chain").replace("]}}", "]}"),
    ] {
        assert_eq!(rows(&load(&text)), expected, "{text}");
    }
}

#[test]
fn a_merge_keeps_what_it_leaves_out_and_a_replace_does_not() {
    let other_key = xml(LIFETIME).replace("18446744073709551615", "2");
    let replacing = other_key.replace("<key-chain>", "<key-chain nc:operation=\"replace\">");
    for (path, chains, rows) in [
        ("rpc/edit-config/config", &other_key, 2),
        ("config", &other_key.replace("<key>", "<key nc:operation=\"merge\">"), 2),
        ("rpc/edit-config/config", &replacing, 1),
        ("rpc-reply/data", &other_key, 1),
    ] {
        let table = empty();
        import(&table, xml(LIFETIME)).unwrap();
        import(&table, in_netconf(path, chains)).unwrap();
        assert_eq!(table.snapshot().len(), rows, "{path}");
    }
    let table = empty();
    import(&table, xml(LIFETIME)).unwrap();
    let refused = import(&table, in_netconf("rpc/edit-config/config", &xml("")));
    assert_says(&refused.unwrap_err().to_string(), "leaves out a time");
}

#[test]
fn a_masked_or_encrypted_keystring_does_not_replace_the_secret() {
    let table = empty();
    import(&table, JSON).unwrap();
    assert!(import(&table, JSON.replace("MARKER", "********")).unwrap().is_empty());
    assert!(import(&table, JSON.replace("MARKER", "$8$c2VjcmV0")).is_err());
}

#[test]
fn every_form_of_lifetime_has_its_meaning() {
    let start = "<start-date-time>2026-01-01T00:00:00Z</start-date-time>";
    for (lifetime, expected, direction) in [
        (String::new(), window(None, None), Direction::Both),
        ("<always/>".into(), window(None, None), Direction::Both),
        (start.into(), window(0, None), Direction::Both),
        (format!("{start}<no-end-time/>"), window(0, None), Direction::Both),
        (format!("{start}<duration>10</duration>"), window(0, 9), Direction::Both),
        (format!("{start}<duration>1</duration>"), window(0, 0), Direction::Both),
        (LIFETIME.replace(start, ""), window(None, 9), Direction::Both),
        (LIFETIME.replace(":09", ":00"), window(0, 0), Direction::Disabled),
    ] {
        let row = rows(&load(xml(&lifetime))).remove(0);
        assert_eq!(
            (row.send(), row.accept(), row.direction()),
            (expected, expected, direction),
            "{lifetime}"
        );
    }
}

#[test]
fn what_must_not_be_read_as_a_key_is_refused_with_its_cause() {
    let clean = xml(LIFETIME);
    for (text, words) in [
        (
            clean.replace("end-date-time", "end-date-tim"),
            "line 4: the model has no node \"end-date-tim\"",
        ),
        (
            JSON.replace("end-date-time", "end-date-tim"),
            "line 3: the model has no node \"end-date-tim\"",
        ),
        (clean.replace("<end-date-time>", "<end-date-time xmlns=\"urn:typo\">"), "namespace"),
        (xml(&LIFETIME.repeat(2)), "given twice"),
        (JSON.replace("\"name\": \"c\"", "\"name\": \"c\", \"name\": \"d\""), "given twice"),
        (xml("<duration>5</duration>"), "needs a start"),
        (xml(&format!("<always/>{LIFETIME}")), "only one of"),
        (xml("2027-01-01T00:00:00Z"), "must hold nodes"),
        (JSON.replace("\"2026-01-01T00:00:09Z\"", "null"), "not a time"),
        (JSON.replace("\"2026-01-01T00:00:09Z\"", "[]"), "end-date-time"),
        (format!("#300\n{}\n##\n", clean.replace("MARKER", "MAR\n#85\nKER")), "chunk framing"),
        (
            JSON.replace(
                "\"name\"",
                r#""@": {"a:operation": "merge", "ietf-netconf:operation": "delete"}, "name""#,
            ),
            "asks to delete",
        ),
        (clean.replace("09Z", "09"), "--timezone"),
        (clean.replace("615<", "616<"), "key-id"),
        (JSON.replace("\"MARKER\"", "1.50"), "JSON string"),
        (
            in_netconf(
                "rpc/edit-config/config",
                &clean.replace("<key>", "<key nc:operation=\"delete\">"),
            ),
            "asks to delete",
        ),
        (
            JSON.replace(
                "\"key-id\"",
                "\"@\": {\"ietf-netconf:operation\": \"remove\"}, \"key-id\"",
            ),
            "asks to delete",
        ),
        (in_netconf("rpc-reply", "<rpc-error/>"), "reports an error"),
        (format!("<!DOCTYPE a [<!ENTITY b \"c\">]>{clean}"), "DTD"),
        (clean.replace("MARKER", "a&MARKER;"), "entity"),
        (clean.replace("MARKER", "a<MARKER>"), "not well-formed"),
        (clean[..clean.len() - 13].into(), "cut short"),
        (JSON.replace("\"MARKER\"", "MARKER"), "line 3: the JSON is not valid"),
        ("<a>".repeat(100_000), "limit of 64"),
        ("{\"a\":".repeat(100_000), "limit of 64"),
        (clean.replace(NAMESPACE, "urn:other"), "holds no ietf-key-chain"),
    ] {
        let message = refusal(&text);
        assert_says(&message, words);
        assert!(!message.contains("MARKER"), "{message}");
    }
}

#[test]
fn a_code_page_that_breaks_the_syntax_is_named_as_the_cause() {
    // In Shift JIS, the second byte of this character is a backslash.
    let (before, after) = JSON.split_once("\"c\"").unwrap();
    let bytes = [before.as_bytes(), b"\"\x95\x5cx\"", after.as_bytes()].concat();
    assert_says(&refusal(&bytes), "--encoding");
    assert!(import_with(&empty(), &Reader::new().encoding("shift_jis").unwrap(), &bytes).is_ok());
}

#[test]
fn state_tells_which_lifetimes_are_active() {
    let table = load(
        xml(LIFETIME)
            .replace("<key>", "<accept-tolerance><duration>5</duration></accept-tolerance><key>"),
    );
    for (second, expected) in [(9, [true, true]), (14, [false, true]), (15, [false, false])] {
        let export = Writer::new(Format::KeyChainJson).state_at(at(second)).write(&table).unwrap();
        let json: serde_json::Value = serde_json::from_str(export.text()).unwrap();
        let chain = &json["ietf-key-chain:key-chains"]["key-chain"][0];
        assert_eq!(
            ["send-lifetime-active", "accept-lifetime-active"]
                .map(|leaf| chain["key"][0][leaf].as_bool().unwrap()),
            expected
        );
        assert!(
            chain["last-modified-timestamp"].is_string() && chain["key"][0]["key-string"].is_null()
        );
    }
}

#[test]
fn a_draft_of_2015_is_read_with_its_state_nodes() {
    let text = xml(LIFETIME)
        .replace("key-chain>", "key-chain-list>")
        .replace("key>", "key-chain-entry>")
        .replace("md5</crypto-algorithm>", "<hmac-sha1-12/></crypto-algorithm><lifetime-state><send-valid>true</send-valid></lifetime-state>");
    assert_eq!(Reader::new().read(text.as_bytes()).unwrap().format(), Format::KeyChainDraftXml);
    let row = rows(&load(text)).remove(0);
    assert_eq!((row.algorithm(), row.send()), (Algorithm::HmacSha1_96, window(0, 9)));
}

fn key_table(protocol: &str, algorithm: &str, peers: &str, end: &str) -> String {
    format!(
        r#"{{"ietf-key-table:key-table": {{"security-association-entry": [{{"admin-key-name": "row", "peers": {{{peers}}},
        "interfaces": {{"interface": ["eth0"]}}, "protocol": "{protocol}", "key": "01:02", "example:alg-id": "{algorithm}",
        "send-lifetime-start": "20260101000000Z", "send-lifetime-end": "{end}",
        "accept-lifetime-start": "20260101000000Z", "accept-lifetime-end": "20260101000009Z"}}]}},
        "example-ospf-key-table:example-ospf-key-chains": {{"ospf-key-chain": [{{"name": "c",
            "ospf-security-association-entry": [{{"name": "sa", "ospf-local-key-name": 10, "ospf-peer-key-name": 10}}]}}]}},
        "example-rsvp-key-table:example-rsvp-key-table": {{"rsvp-security-association-entry": [
            {{"name": "sa", "rsvp-local-key-name": "1", "rsvp-peer-key-name": "2"}}]}}}}"#
    )
}

#[test]
fn the_key_table_drafts_examples_resolve_to_key_names() {
    let ospf = r#""example:key-chain": "c", "example:security-association": "sa""#;
    let end = "20260101000009Z";
    let row = rows(&load(key_table("ietf-routing:ospfv2", "example:ospf-algid-md5", ospf, end)))
        .remove(0);
    assert_eq!(
        (row.local_key_name().unwrap().to_string(), row.algorithm(), row.send()),
        ("0a".into(), Algorithm::KeyedMd5, window(0, 9))
    );

    let table = load(key_table(
        "rsvp",
        "ietf-key-table:algid-hmac-sha-1-96",
        r#""example:rsvp-security-association": "sa""#,
        end,
    ));
    let query =
        Query::scope("rsvp".parse().unwrap(), "192.0.2.1".parse().unwrap()).interface("eth0");
    assert_eq!(
        (table.send(&query, at(0)).unwrap().id(), table.accept(&query, 1, at(0)).unwrap().id()),
        (2, 1)
    );

    let unbound = key_table("all-routing-protocols", "algid-aes-128-cmac-92", "", end)
        .replace(r#""interface": ["eth0"]"#, r#""all": [null]"#);
    assert_eq!(load(unbound).rows()[0].algorithm(), Algorithm::Aes128Cmac96);
    assert_says(&refusal(key_table("ospfv2", "ospf-algid-md5", ospf, "202601010009Z")), "minutes");
    assert_says(
        &refusal(key_table("ospfv2", "ospf-algid-md5", &ospf.replace("\"sa\"", "\"other\""), end)),
        "does not hold",
    );
}
