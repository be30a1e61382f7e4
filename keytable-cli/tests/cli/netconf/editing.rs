//! `edit-config` on the key chains (RFC 6241 section 7.2).

use super::client::*;
use crate::support::*;

const TCP: &str = "xmlns='urn:ietf:params:xml:ns:yang:ietf-tcp'";

/// Each row's name, protocol and peers.
fn scopes(folder: &Folder, chain: &str) -> Vec<String> {
    let rows = folder.json(&format!("list --chain {chain}"));
    let scope =
        |row| format!("{} {}", text_fields(row, &["admin-key-name", "protocol"]), row["peers"][0]);
    let mut scopes: Vec<String> = rows.iter().map(scope).collect();
    scopes.sort();
    scopes
}

#[test]
fn each_operation_acts_on_one_leaf_and_on_nothing_else() {
    let folder = router();
    let original = everything(&folder);
    let mut client = Client::new(&folder, "");
    let end = |operation: &str, time: &str| {
        let leaf = format!("<end-date-time @{operation}>{time}</end-date-time>");
        chain(
            "core",
            &key(2, &format!("<lifetime><send-lifetime>{leaf}</send-lifetime></lifetime>")),
        )
    };
    for (operation, time, answer, stored) in [
        ("delete", "", "data-missing", ""),
        ("remove", "", "ok", ""),
        ("create", "2030-01-01T01:00:00+01:00", "ok", "20300101000000Z"),
        ("create", "2031-01-01T00:00:00Z", "data-exists", "20300101000000Z"),
        ("merge", "2032-01-01T00:00:00Z", "ok", "20320101000000Z"),
        ("replace", "2033-01-01T00:00:00Z", "ok", "20330101000000Z"),
        ("merge", "2020-01-01T00:00:00Z", "invalid-value", "20330101000000Z"),
        ("delete", "", "ok", ""),
    ] {
        assert_eq!(client.edit(&end(operation, time)), answer, "{operation} {time}");
        for name in ["core/2", "core/2@v6"] {
            let row = csv_row(&folder, name);
            assert!(row.contains(&format!(",20260101000000Z,{stored},")), "{operation}: {row}");
        }
    }
    assert_eq!(everything(&folder), original);
}

#[test]
fn bindings_survive_and_new_keys_inherit_them() {
    let folder = router();
    let mut client = Client::new(&folder, "");
    client.edits(&chains(&format!(
        "<key-chain @replace><name>core</name>{}</key-chain>",
        new_key(3, "x")
    )));
    assert_eq!(
        scopes(&folder, "core"),
        [r#"core/3 ospfv2 "0.0.0.0""#, r#"core/3@ospfv3 ospfv3 "0.0.0.0""#]
    );
    assert!(!client.config().contains("R&amp;D"));

    // The bindings live in the keys, so the last one goes only with its chain.
    assert_eq!(
        client.edit(&chain("core", "<key @delete><key-id>3</key-id></key>")),
        "operation-failed"
    );
    client.edits(&chains("<key-chain @delete><name>core</name></key-chain>"));
    assert_eq!(folder.names(), ["bgp/1", "loose", "spare/1", "spare/2"]);

    // The chain that stands for a row in none.
    client.edits(&chain(
        "bfd/192.0.2.0/24",
        &key(7, "<key-string><keystring>y</keystring></key-string>"),
    ));
    assert!(csv_row(&folder, "loose").contains("meticulous=true"));
    assert_eq!(stored_secret(&folder, "loose"), b"y");
}

#[test]
fn an_edit_is_one_commit_or_none() {
    let folder = router();
    let original = everything(&folder);
    let mut client = Client::new(&folder, "");
    let two = |id| {
        let good = format!("<key-chain><name>a</name>{}</key-chain>", new_key(1, "x"));
        chains(&format!("{good}<key-chain><name>core</name>{}</key-chain>", new_key(id, "y")))
    };
    // OSPFv2's key ids end at 255.
    for option in ["stop-on-error", "rollback-on-error"] {
        let option = format!("<error-option>{option}</error-option>");
        assert_eq!(client.answer(&edit_config(&option, &two(256))), "invalid-value");
    }
    let test_only = "<test-option>test-only</test-option>";
    let validate =
        |config| format!("<validate><source><config>{config}</config></source></validate>");
    assert_eq!(client.answer(&edit_config(test_only, &two(256))), "invalid-value");
    assert_eq!(client.answer(&edit_config(test_only, &two(255))), "ok");
    assert_eq!(client.answer(&validate(two(256))), "invalid-value");
    assert_eq!(client.answer(&validate(two(255))), "ok");
    assert_eq!((everything(&folder), commits(&folder)), (original.clone(), 1));

    client.edits(&two(255));
    client.edits(&two(255));
    assert_eq!(commits(&folder), 2);
    folder.ok("undo");
    assert_eq!(everything(&folder), original);
}

#[test]
fn the_default_operation_is_for_nodes_that_name_none() {
    let folder = router();
    let mut client = Client::new(&folder, "");
    let mut edit = |default: &str, config: &str| {
        let option = format!("<default-operation>{default}</default-operation>");
        client.answer(&edit_config(&option, config))
    };
    assert_eq!(edit("none", &chain("core", "<description>unused</description>")), "ok");
    assert_eq!(
        edit("none", &chain("absent", "<description @merge>a</description>")),
        "data-missing"
    );
    assert_eq!(commits(&folder), 1);
    assert_eq!(
        edit("none", &chain("core", "<key operation='delete'><key-id>01</key-id></key>")),
        "ok"
    );
    assert_eq!(folder.names().len(), 6);
    assert_eq!(edit("replace", &chain("only", &new_key(1, "x"))), "ok");
    assert_eq!(folder.names(), ["only/1"]);
    assert_eq!(edit("replace", ""), "ok");
    assert_eq!(client.config(), "");
}

#[test]
fn an_error_says_where_it_is() {
    let folder = router();
    let mut client = Client::new(&folder, "");
    let reply =
        client.call(&edit_config("", &chain("it's", &key(5, "<lifetime><send/></lifetime>"))));
    let path = "/ietf-key-chain:key-chains/ietf-key-chain:key-chain[ietf-key-chain:name=&quot;it's\
                &quot;]/ietf-key-chain:key[ietf-key-chain:key-id='5']/ietf-key-chain:lifetime<";
    assert!(reply.contains(path) && reply.contains("xmlns:ietf-key-chain="), "{reply}");
    assert_eq!(values(&reply, "bad-element"), ["send"]);
}

/// RFC 6241 appendix A.
#[test]
fn an_unknown_namespace_is_named_as_it_was_given() {
    let folder = router();
    let mut client = Client::new(&folder, "");
    for namespace in [
        "urn:example:paint",
        "paint",
        "urn:ietf:params:xml:ns:yang:ietf-interfaces",
        "urn:ietf:params:xml:ns:yang:smiv2:IF-MIB",
    ] {
        let reply = client.call(&edit_config("", &format!("<colour xmlns='{namespace}'/>")));
        assert_eq!(values(&reply, "bad-namespace"), [namespace]);
    }
}

/// RFC 7950 section 9.1, for an integer (9.2.1) and an identity (9.10.3).
#[test]
fn a_value_may_be_spelt_in_each_way_that_yang_has() {
    let folder = router();
    let mut client = Client::new(&folder, "");
    let key_with_id = |id: &str| new_key(9, "x").replace(">9<", &format!(">{id}<"));
    for id in ["0", "+0", "-0", "-000"] {
        assert_eq!(client.edit(&chain("new", &key_with_id(id))), "ok", "{id}");
    }
    for id in ["-1", "-", "-+0", "0x0"] {
        assert_eq!(client.edit(&chain("new", &key_with_id(id))), "invalid-value", "{id}");
    }
    assert_eq!(commits(&folder), 2);

    let prefix = CHAINS.replace("xmlns", "xmlns:k");
    let algorithm = format!("<k:crypto-algorithm {prefix} {TCP}>aes-128</k:crypto-algorithm>");
    client.edits(&chain("new", &key(0, &algorithm)));
    assert!(csv_row(&folder, "new/0").contains("aes-128-cmac-96"));
}

#[test]
fn what_could_be_read_in_two_ways_is_refused() {
    let folder = router();
    let mut client = Client::new(&folder, "");
    let both = "<lifetime><send-accept-lifetime/><send-lifetime/></lifetime>";
    for (config, tag) in [
        (chain("a", &(new_key(1, "x") + &new_key(1, "y"))), "bad-element"),
        (chain("a", "<description>a</description><description>b</description>"), "bad-element"),
        (chain("a", "") + &chain("b", ""), "bad-element"),
        (chain("core", &key(1, both)), "bad-element"),
        (chains("<key-chain><name @delete>core</name></key-chain>"), "bad-attribute"),
        (
            chains("<key-chain @delete><name>core</name><description @create/></key-chain>"),
            "bad-attribute",
        ),
        (
            chain("core", "<key xmlns:x='urn:x' x:operation='delete'><key-id>1</key-id></key>"),
            "unknown-attribute",
        ),
        (
            "<key-chains><key-chain><name>a</name></key-chain></key-chains>".into(),
            "unknown-element",
        ),
        (chain("", ""), "invalid-value"),
    ] {
        assert_eq!(client.edit(&config), tag, "{config}");
    }
    assert_eq!(commits(&folder), 1);
}

#[test]
fn a_key_that_rfc_8177_cannot_name_is_kept_and_never_taken_for_absent() {
    let folder = router();
    let mut client = Client::new(&folder, "");
    for key in ["<key @remove><key-id>2</key-id></key>", &new_key(2, "x")] {
        assert_eq!(client.edit(&chain("spare", key)), "operation-not-supported");
    }
    client.edits(&chains("<key-chain @replace><name>spare</name></key-chain>"));
    assert_eq!(scopes(&folder, "spare").len(), 1);
    assert!(csv_row(&folder, "spare/2").contains("hmac-sha-224"));
}

#[test]
fn tcp_ao_ids_change_only_when_an_edit_speaks_of_them() {
    let folder = router();
    let mut client = Client::new(&folder, "");
    let ao = |nodes: &str| key(1, &format!("<authentication {TCP}>{nodes}</authentication>"));
    let plain = "<key @replace><key-id>1</key-id>\
                 <crypto-algorithm>aes-cmac-prf-128</crypto-algorithm></key>";
    client.edits(&chain("bgp", plain));
    assert_eq!(commits(&folder), 1);

    let swapped = ao("<ao><send-id>10</send-id><recv-id>20</recv-id></ao>");
    client.edits(&chain("bgp", &swapped));
    let row = csv_row(&folder, "bgp/1");
    assert!(row.starts_with("bgp/1,14,0a,") && row.contains("include-options=false"), "{row}");
    client.edits(&chain("bgp", &ao("<ao @delete/>")));
    let row = csv_row(&folder, "bgp/1");
    assert!(row.starts_with("bgp/1,01,,") && !row.contains("include-options"), "{row}");

    assert_eq!(client.edit(&chain("core", &swapped)), "operation-failed");
}
