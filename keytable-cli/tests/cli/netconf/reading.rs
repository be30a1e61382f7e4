//! `get`, `get-config`, their filters, and what the server says of itself.

use super::client::*;
use crate::support::*;

/// An empty `version` is left out.
fn get_schema(name: &str, version: &str) -> String {
    let request = format!(
        "<get-schema xmlns='urn:ietf:params:xml:ns:yang:ietf-netconf-monitoring'><identifier>\
         {name}</identifier><version>{version}</version></get-schema>"
    );
    request.replace("<version></version>", "")
}

#[test]
fn a_reply_has_both_models_as_they_are_exported_and_follows_other_writers() {
    let folder = router();
    let mut client = Client::new(&folder, "");
    client.config();
    folder.ok(&add(1));
    let exported = |format| {
        let export = folder.ok(&format!("export --lossy --format {format}"));
        export.split_once('\n').unwrap().1.trim().to_owned()
    };
    assert_eq!(client.config(), exported("key-chain-xml") + &exported("key-table-xml"));
}

#[test]
fn get_adds_the_state_of_each_key() {
    let folder = router();
    let get = format!("<get><filter>{}</filter></get>", chain("core", ""));
    for (time, sent) in [("2025", ["true", "false"]), ("2026", ["false", "true"])] {
        let mut client = Client::new(&folder, &format!("--at {time}-06-01T00:00:00Z"));
        let data = client.data(&get);
        assert_eq!(values(&data, "send-lifetime-active"), sent);
        assert_eq!(values(&data, "last-modified-timestamp").len(), 1);
        assert!(!client.config().contains("-active>"));
    }
}

/// The cases of RFC 6241 sections 6.2 and 6.4.
#[test]
fn subtree_filters_select_what_the_rfc_says() {
    let folder = router();
    let mut client = Client::new(&folder, "");
    let algorithm = "<crypto-algorithm>hmac-sha-256</crypto-algorithm>";
    let description = "<description>R&amp;D &lt;core&gt;</description>";
    let names = ["bfd/192.0.2.0/24", "bgp", "core", "spare"];
    let entries = names.map(|name| format!("<key-chain><name>{name}</name></key-chain>")).concat();
    let second = chain("core", &key(2, "<crypto-algorithm/>"));
    for (filter, expected) in [
        (String::new(), String::new()),
        ("<key-chains xmlns='urn:other'/>".into(), String::new()),
        (chains("<key-chain name='core'/>"), String::new()),
        (chain("absent", ""), String::new()),
        (chain("core", "<description>another</description>"), String::new()),
        (chains("<key-chain><name/></key-chain>"), chains(&entries)),
        (
            "<key-chains xmlns=''><key-chain><name/></key-chain></key-chains>".into(),
            chains(&entries),
        ),
        (chain(" core\n", "<description> </description>"), chain("core", description)),
        // The keys of a list come with any part of its entry.
        (chains("<key-chain><description/></key-chain>"), chain("core", description)),
        (second.clone(), chain("core", &key(2, algorithm))),
        // A content match is selected even if its siblings select nothing.
        (chain("core", &key(9, "")), chain("core", "")),
        // What two parts of a filter select is there once.
        (
            second + &chain("core", "<description/>"),
            chain("core", &(description.to_owned() + &key(2, algorithm))),
        ),
    ] {
        assert_eq!(client.filtered(&filter), expected, "{filter}");
    }

    let whole = client.filtered(&chains(""));
    assert_eq!(client.filtered(&chains("<key-chain/>")), whole);
    let bgp = client.filtered(&chain("bgp", ""));
    assert!(bgp.contains("ietf-tcp:aes-128") && whole.contains(values(&bgp, "key-chain")[0]));

    let by_protocol = "<protocol xmlns:x='urn:keytable:yang:keytable'>x:ospfv3</protocol><peers/>";
    let entry = format!("<security-association-entry>{by_protocol}</security-association-entry>");
    let rows = client.filtered(&table(&entry));
    assert_eq!(values(&rows, "admin-key-name"), ["core/1@v6", "core/2@v6"]);
    assert!(!rows.contains("<interfaces>"));
}

/// RFC 6241 section 6.2.5: the white space around a value is ignored, and the rest is exact.
#[test]
fn a_filter_finds_a_value_with_white_space_around_it() {
    let folder = router();
    let mut client = Client::new(&folder, "");
    let padded = chain(" new ", "<description> a </description>");
    client.edits(&padded);
    for test in ["<description>a</description>", "<name> new </name>"] {
        assert_eq!(client.filtered(&chains(&format!("<key-chain>{test}</key-chain>"))), padded);
    }
}

#[test]
fn a_filter_finds_a_name_that_a_reply_has_escaped() {
    let folder = router();
    let mut client = Client::new(&folder, "");
    let record = "<kt:chain><kt:name>a\\u{1b}</kt:name></kt:chain>";
    client.edits(&table(&format!("<kt:text-is-escaped/>{record}")));
    assert!(client.config().contains("<name>a\\u{1b}</name>"));
    assert_eq!(values(&client.filtered(&table(record)), "name"), ["a\\u{1b}"]);
}

/// RFC 7950 section 9.10.3: the client chooses the prefix.
#[test]
fn a_filter_finds_an_identity_of_the_state_by_any_prefix() {
    let folder = router();
    let mut client = Client::new(&folder, "");
    let prefix = |module| format!("xmlns:x='urn:ietf:params:xml:ns:yang:{module}'");
    let running = format!("<name {}>x:running</name>", prefix("ietf-datastores"));
    let yang = format!("<format {}>x:yang</format>", prefix("ietf-netconf-monitoring"));
    for filter in [
        format!("<yang-library><datastore>{running}</datastore></yang-library>"),
        format!("<netconf-state><schemas><schema>{yang}</schema></schemas></netconf-state>"),
    ] {
        let data = client.data(&format!("<get><filter>{filter}</filter></get>"));
        assert!(data.contains("<schema>"), "{filter}");
    }
}

/// RFC 7950 sections 5.6.5 and 7.20.3, and RFC 7895 section 2.2.
#[test]
fn the_library_names_the_module_that_says_what_is_not_implemented() {
    let folder = router();
    let mut client = Client::new(&folder, "");
    let name = "keytable-netconf-deviations";
    let mut entry = |module: &str| {
        let entry = format!("<module><name>{module}</name></module>");
        let filter = format!(
            "<modules-state>{entry}</modules-state>\
             <yang-library><module-set>{entry}</module-set></yang-library>"
        );
        client.data(&format!("<get><filter>{filter}</filter></get>"))
    };
    assert_eq!(values(&entry(name), "conformance-type"), ["implement"]);
    for module in ["ietf-key-table", "ietf-netconf-monitoring"] {
        let entry = entry(module);
        let deviations = values(&entry, "deviation");
        assert!(deviations.len() == 2 && deviations.iter().all(|one| one.contains(name)));
    }
    assert_eq!(client.hello.matches(&format!("&amp;deviations={name}<")).count(), 2);
    assert!(client.call(&get_schema(name, "")).contains(&format!("module {name} {{")));
}

#[test]
fn the_library_lists_our_modules_and_get_schema_serves_our_own() {
    let folder = router();
    let mut client = Client::new(&folder, "");
    let state = client.data("<get><filter><modules-state/></filter></get>");
    let id = values(&state, "module-set-id")[0];
    assert!(
        client
            .hello
            .contains(&format!("yang-library:1.0?revision=2019-01-04&amp;module-set-id={id}<"))
    );
    for name in ["ietf-key-chain", "ietf-key-table", "keytable", "ietf-netconf"] {
        assert!(values(&state, "name").contains(&name), "{name}");
    }
    for feature in ["aes-key-wrap", "hex-key-string", "writable-running", "rollback-on-error"] {
        assert!(values(&state, "feature").contains(&feature), "{feature}");
    }

    let schemas =
        client.data("<get><filter><netconf-state><schemas/></netconf-state></filter></get>");
    let version = values(&schemas, "version")[0];
    let module = std::fs::read_to_string(project().join("yang/keytable.yang")).unwrap();
    assert!(module.contains(&format!("revision {version} {{")));
    assert!(
        client.call(&get_schema("keytable", version)).replace("&quot;", "\"").contains(&module)
    );
    assert_eq!(client.answer(&get_schema("keytable", "2001-01-01")), "invalid-value");
    assert_eq!(client.answer(&get_schema("ietf-key-chain", "2017-06-15")), "invalid-value");
}
