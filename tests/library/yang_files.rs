//! YANG data is read as it arrives, and nothing in it is ignored in silence.

mod misplaced_secrets;

use keytable::formats::{Format, Reader, Writer};
use keytable::{Algorithm, DiagnosticKind, Direction, KeyName, Query, Row, Snapshot};

use crate::support::*;

const NAMESPACE: &str = "urn:ietf:params:xml:ns:yang:ietf-key-chain";
const NETCONF: &str = "urn:ietf:params:xml:ns:netconf:base:1.0";
const EDIT_CONFIG: &str = "rpc/edit-config/config";

/// From second 0 to second 9.
const LIFETIME: &str = "<start-date-time>2026-01-01T00:00:00Z</start-date-time>\
                        <end-date-time>2026-01-01T00:00:09Z</end-date-time>";

/// One chain of one key, whose id is the greatest there is and whose secret is `MARKER`.
fn xml(lifetime: &str) -> String {
    format!(
        "<key-chains xmlns=\"{NAMESPACE}\">\n\
         <key-chain><name>c</name>\n\
         <key><key-id>18446744073709551615</key-id>\n\
         <lifetime><send-accept-lifetime>{lifetime}</send-accept-lifetime></lifetime>\n\
         <crypto-algorithm>md5</crypto-algorithm>\n\
         <key-string><keystring>MARKER</keystring></key-string></key></key-chain></key-chains>"
    )
}

/// The same with [`LIFETIME`].
const JSON: &str = r#"{"ietf-key-chain:key-chains": {"key-chain": [{"name": "c", "key": [{
    "lifetime": {"send-accept-lifetime": {"start-date-time": "2026-01-01T00:00:00Z",
        "end-date-time": "2026-01-01T00:00:09Z"}},
    "key-id": "18446744073709551615",
    "crypto-algorithm": "md5",
    "key-string": {"keystring": "MARKER"}}]}]}}"#;

/// Puts data within NETCONF's elements, given as a path. `nc` is then a prefix for its namespace.
fn in_netconf(path: &str, data: &str) -> String {
    let mut text = data.to_owned();
    for name in path.rsplit('/') {
        text = format!("<{name}>{text}</{name}>");
    }
    text.replacen('>', &format!(" xmlns=\"{NETCONF}\" xmlns:nc=\"{NETCONF}\">"), 1)
}

fn with_operation(text: &str, element: &str, operation: &str) -> String {
    text.replace(&format!("<{element}>"), &format!("<{element} nc:operation=\"{operation}\">"))
}

fn with_prefixes(text: &str) -> String {
    text.replace('<', "<k:")
        .replace("<k:/", "</k:")
        .replace("xmlns=", "xmlns:k=")
        .replace(">md5<", ">k:md5<")
}

/// [`JSON`] with further members before one of its own.
fn json_with(members: &str, before: &str) -> String {
    JSON.replace(&format!("\"{before}\""), &format!("{members}, \"{before}\""))
}

#[track_caller]
fn only_row(table: &Snapshot) -> Row {
    assert_eq!(table.len(), 1);
    rows(table).remove(0)
}

fn secret(row: &Row) -> &[u8] {
    row.secret().unwrap().expose()
}

#[test]
fn wrappers_prefixes_and_other_modules_do_not_matter() {
    let clean = xml(LIFETIME);
    let expected = only_row(&load(&clean));
    assert_eq!(expected.membership().unwrap().chain(), "c");
    assert_eq!(expected.membership().unwrap().key_id(), u64::MAX);
    assert_eq!(expected.algorithm(), Algorithm::KeyedMd5);
    assert_eq!(expected.accept(), window(0, 9));

    let other = "<routing xmlns=\"urn:other\"><key-chain>c</key-chain></routing>";
    for text in [
        clean.clone(),
        in_netconf("rpc-reply/data", &format!("{other}{clean}")) + "\n]]>]]>",
        in_netconf(EDIT_CONFIG, &with_operation(&clean, "key", "merge")),
        with_prefixes(&clean),
        clean.replace("MARKER", "<![CDATA[MA]]>&#82;K<!-- -->ER").replace('\n', "\r\n"),
        clean.replace("<name>", "<colour xmlns=\"urn:vendor\"><shade/></colour><name>"),
        clean.replace("00:00:09Z", "01:00:09.5+01:00"),
        format!("HTTP/1.1 200 OK\r\nLink: <https://example.net/>\r\n\r\n{clean}"),
        JSON.into(),
        JSON.replace("MARKER", "MA\\u0052KER"),
        format!("HTTP/1.1 200 OK\r\n\r\n{{\"ietf-restconf:data\": {JSON}}}"),
        JSON.replace("\"18446744073709551615\"", "18446744073709551615"),
        JSON.replace("\"md5", "\"ietf-key-chain:md5"),
        json_with(r#""@": {"ietf-origin:origin": "x"}, "vendor:colour": 1"#, "name"),
        // One chain by itself, as RESTCONF returns it.
        JSON.replace("key-chains\": {\"key-chain", "key-chain").replace("]}}", "]}"),
    ] {
        let row = only_row(&load(&text));
        assert_eq!(row, expected, "{text}");
        assert_eq!(secret(&row), b"MARKER", "{text}");
    }
}

#[test]
fn a_secret_is_read_exactly_as_text_or_as_hex() {
    let keystring = "<keystring>MARKER</keystring>";
    for (leaf, expected) in [
        ("<keystring> a&lt;b\t</keystring>", &b" a<b\t"[..]),
        ("<keystring>é</keystring>", b"\xc3\xa9"),
        ("<keystring>01:02</keystring>", b"01:02"),
        ("<hexadecimal-string>01:02</hexadecimal-string>", b"\x01\x02"),
        ("<hexadecimal-string>\n fe:00:\n ED </hexadecimal-string>", b"\xfe\x00\xed"),
    ] {
        let row = only_row(&load(xml(LIFETIME).replace(keystring, leaf)));
        assert_eq!(secret(&row), expected, "{leaf}");
    }
}

#[test]
fn a_merge_keeps_what_it_leaves_out_and_a_replace_does_not() {
    let key_2 = xml(LIFETIME).replace("18446744073709551615", "2").replace("MARKER", "second");
    let both: &[&[u8]] = &[b"MARKER", b"second"];
    let only_new: &[&[u8]] = &[b"second"];
    for (request, expected) in [
        (in_netconf(EDIT_CONFIG, &key_2), both),
        (in_netconf("config", &with_operation(&key_2, "key", "merge")), both),
        (in_netconf(EDIT_CONFIG, &with_operation(&key_2, "key-chain", "replace")), only_new),
        (in_netconf("rpc-reply/data", &key_2), only_new),
    ] {
        let table = empty();
        import(&table, xml(LIFETIME)).unwrap();
        import(&table, &request).unwrap();
        let rows = rows(&table.snapshot());
        let mut secrets: Vec<&[u8]> = rows.iter().map(secret).collect();
        secrets.sort();
        assert_eq!(secrets, expected, "{request}");
    }

    let table = empty();
    import(&table, xml(LIFETIME)).unwrap();
    let refused = import(&table, in_netconf(EDIT_CONFIG, &xml("")));
    assert_says(&refused.unwrap_err().to_string(), "leaves out a time");
}

#[test]
fn a_masked_or_encrypted_keystring_does_not_replace_the_secret() {
    let table = empty();
    import(&table, JSON).unwrap();
    assert!(import(&table, JSON.replace("MARKER", "********")).unwrap().is_empty());
    let refused = import(&table, JSON.replace("MARKER", "$8$c2VjcmV0")).unwrap_err();
    assert_says(&refused.to_string(), "only the device");
    assert_eq!(secret(&only_row(&table.snapshot())), b"MARKER");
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
        let row = only_row(&load(xml(&lifetime)));
        assert_eq!(row.send(), expected, "{lifetime}");
        assert_eq!(row.accept(), expected, "{lifetime}");
        assert_eq!(row.direction(), direction, "{lifetime}");
    }
}

#[test]
fn what_must_not_be_read_as_a_key_is_refused_with_its_cause() {
    use DiagnosticKind::{
        Conflict, InvalidValue, Limit, NeedsTimeZone, NotFound, Syntax, Unsupported,
    };
    let clean = xml(LIFETIME);
    let misspelt = |text: &str| text.replace("end-date-time", "end-date-tim");
    let foreign_end = clean.replace("<end-date-time>", "<end-date-time xmlns=\"urn:typo\">");
    let json_ending = |end| JSON.replace("\"2026-01-01T00:00:09Z\"", end);
    let chunked = format!("#300\n{}\n##\n", clean.replace("MARKER", "MAR\n#85\nKER"));
    let deletion = in_netconf(EDIT_CONFIG, &with_operation(&clean, "key", "delete"));
    let removal = r#""@": {"ietf-netconf:operation": "remove"}"#;
    let hidden_deletion = r#""@": {"a:operation": "merge", "ietf-netconf:operation": "delete"}"#;
    for (text, kind, words) in [
        (misspelt(&clean), Syntax, "line 4: the model has no node \"end-date-tim\""),
        (misspelt(JSON), Syntax, "line 3: the model has no node \"end-date-tim\""),
        (foreign_end, Syntax, "namespace"),
        (xml(&LIFETIME.repeat(2)), Syntax, "given twice"),
        (json_with(r#""name": "d""#, "name"), Syntax, "given twice"),
        (xml("<duration>5</duration>"), InvalidValue, "needs a start"),
        (xml(&format!("<always/>{LIFETIME}")), Conflict, "only one of"),
        (xml("2027-01-01T00:00:00Z"), Syntax, "must hold nodes"),
        (json_ending("null"), InvalidValue, "end-date-time: not a time"),
        (json_ending("[]"), InvalidValue, "end-date-time: not a time"),
        (chunked, Syntax, "chunk framing"),
        (clean.replace("09Z", "09"), NeedsTimeZone, "the time is local"),
        (clean.replace("615<", "616<"), InvalidValue, "key-id: expected a whole decimal number"),
        (JSON.replace("\"MARKER\"", "1.50"), InvalidValue, "JSON string"),
        (deletion, Unsupported, "asks to delete"),
        (json_with(removal, "key-id"), Unsupported, "asks to delete"),
        (json_with(hidden_deletion, "name"), Unsupported, "asks to delete"),
        (in_netconf("rpc-reply", "<rpc-error/>"), Unsupported, "reports an error"),
        (format!("<!DOCTYPE a [<!ENTITY b \"c\">]>{clean}"), Unsupported, "DTD"),
        (clean.replace("MARKER", "a&MARKER;"), Syntax, "entity"),
        (clean.replace("MARKER", "a<MARKER>"), Syntax, "not well-formed"),
        (clean.replace("</key-chains>", ""), Syntax, "cut short"),
        (JSON.replace("\"MARKER\"", "MARKER"), Syntax, "line 6: the JSON is not valid"),
        ("<a>".repeat(100_000), Limit, "limit of 64"),
        ("{\"a\":".repeat(100_000), Limit, "limit of 64"),
        (clean.replace(NAMESPACE, "urn:other"), NotFound, "holds no ietf-key-chain"),
    ] {
        let problem = first_problem(&Reader::new(), &text);
        assert_says(&problem.to_string(), words);
        assert_eq!(problem.kind(), kind, "{problem}");
        let message = refusal(&text);
        assert!(!message.contains("MARKER"), "{message}");
    }
}

#[test]
fn a_code_page_that_breaks_the_syntax_is_named_as_the_cause() {
    // In Shift JIS, the second byte of this character is a backslash.
    let (before, after) = JSON.split_once("\"c\"").unwrap();
    let bytes = [before.as_bytes(), b"\"\x95\x5cx\"", after.as_bytes()].concat();
    assert_eq!(first_problem(&Reader::new(), &bytes).kind(), DiagnosticKind::NeedsEncoding);

    let table = empty();
    import_with(&table, &Reader::new().encoding("shift_jis").unwrap(), &bytes).unwrap();
    assert_eq!(table.snapshot().chain_names(), ["表x"]);
}

#[test]
fn state_tells_which_lifetimes_are_active() {
    let tolerance = "<accept-tolerance><duration>5</duration></accept-tolerance>";
    let table = load(xml(LIFETIME).replace("<key>", &format!("{tolerance}<key>")));
    for (second, is_sent, is_accepted) in [(9, true, true), (14, false, true), (15, false, false)] {
        let export = Writer::new(Format::KeyChainJson).state_at(at(second)).write(&table).unwrap();
        let json: serde_json::Value = serde_json::from_str(export.text()).unwrap();
        let chain = &json["ietf-key-chain:key-chains"]["key-chain"][0];
        let key = &chain["key"][0];
        assert_eq!(key["send-lifetime-active"], is_sent);
        assert_eq!(key["accept-lifetime-active"], is_accepted);
        assert!(key["key-string"].is_null());
        assert!(chain["last-modified-timestamp"].is_string());
    }
}

#[test]
fn a_draft_of_2015_is_read_with_its_state_nodes() {
    let state = "<lifetime-state><send-valid>true</send-valid></lifetime-state>";
    let text = xml(LIFETIME)
        .replace("key-chain>", "key-chain-list>")
        .replace("key>", "key-chain-entry>")
        .replace("md5", "<hmac-sha1-12/>")
        .replace("<key-string>", &format!("{state}<key-string>"));
    assert_eq!(Reader::new().read(text.as_bytes()).unwrap().format(), Format::KeyChainDraftXml);
    let row = only_row(&load(text));
    assert_eq!(row.algorithm(), Algorithm::HmacSha1_96);
    assert_eq!(row.send(), window(0, 9));
    assert_eq!(secret(&row), b"MARKER");
}

/// One row of the key-table draft, with an association in each of the draft's two examples.
fn key_table(protocol: &str, algorithm: &str, peers: &str) -> String {
    let template = r#"{
        "ietf-key-table:key-table": {"security-association-entry": [{
            "admin-key-name": "row",
            "peers": {PEERS},
            "interfaces": {"interface": ["eth0"]},
            "protocol": "PROTOCOL",
            "key": "01:02",
            "example:alg-id": "ALGORITHM",
            "send-lifetime-start": "20260101000000Z",
            "send-lifetime-end": "20260101000009Z",
            "accept-lifetime-start": "20260101000000Z",
            "accept-lifetime-end": "20260101000009Z"
        }]},
        "example-ospf-key-table:example-ospf-key-chains": {"ospf-key-chain": [{
            "name": "c",
            "ospf-security-association-entry": [
                {"name": "sa", "ospf-local-key-name": 10, "ospf-peer-key-name": 10}
            ]
        }]},
        "example-rsvp-key-table:example-rsvp-key-table": {"rsvp-security-association-entry": [
            {"name": "sa", "rsvp-local-key-name": "1", "rsvp-peer-key-name": "2"}
        ]}
    }"#;
    template.replace("PROTOCOL", protocol).replace("ALGORITHM", algorithm).replace("PEERS", peers)
}

const OSPF_PEERS: &str = r#""example:key-chain": "c", "example:security-association": "sa""#;
const RSVP_PEERS: &str = r#""example:rsvp-security-association": "sa""#;

#[test]
fn the_key_table_drafts_examples_resolve_to_key_names() {
    let ospf = load(key_table("ietf-routing:ospfv2", "example:ospf-algid-md5", OSPF_PEERS));
    let row = only_row(&ospf);
    assert_eq!(row.local_key_name().map(KeyName::id), Some(10));
    assert_eq!(row.algorithm(), Algorithm::KeyedMd5);
    assert_eq!(row.send(), window(0, 9));
    assert_eq!(secret(&row), [1, 2]);

    let rsvp = load(key_table("rsvp", "ietf-key-table:algid-hmac-sha-1-96", RSVP_PEERS));
    let query =
        Query::scope("rsvp".parse().unwrap(), "192.0.2.1".parse().unwrap()).interface("eth0");
    assert_eq!(rsvp.send(&query, at(0)).unwrap().id(), 2);
    assert_eq!(rsvp.accept(&query, 1, at(0)).unwrap().id(), 1);
    assert_eq!(secret(&only_row(&rsvp)), [1, 2]);

    let unbound = key_table("all-routing-protocols", "algid-aes-128-cmac-92", "")
        .replace(r#""interface": ["eth0"]"#, r#""all": [null]"#);
    assert_eq!(only_row(&load(unbound)).algorithm(), Algorithm::Aes128Cmac96);
}

#[test]
fn a_slip_in_the_key_table_drafts_examples_is_refused() {
    let ospf = key_table("ospfv2", "ospf-algid-md5", OSPF_PEERS);
    assert_says(&refusal(ospf.replace("20260101000009Z", "202601010009Z")), "minutes");
    let dangling = ospf.replacen("\"sa\"", "\"other\"", 1);
    assert_says(&refusal(dangling), "\"other\", which the file does not hold");
}
