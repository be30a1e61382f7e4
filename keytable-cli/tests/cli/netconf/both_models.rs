//! Edits of the key table, and of both models at once.

use super::client::*;
use crate::support::*;

#[test]
fn remove_takes_away_what_the_same_spelling_added() {
    let folder = router();
    let original = csv_row(&folder, "loose");
    let mut client = Client::new(&folder, "");
    let peer = |operation| format!("<peers><kt:peer @{operation}>2001:DB8:0::1</kt:peer></peers>");
    client.edits(&row("loose", &peer("merge")));
    assert!(csv_row(&folder, "loose").contains("|2001:db8::1,"));
    client.edits(&row("loose", &peer("remove")));
    assert_eq!(csv_row(&folder, "loose"), original);

    let setting = "<kt:setting @remove>Meticulous=true</kt:setting>";
    let settings = format!("<protocol-specific-info>{setting}</protocol-specific-info>");
    client.edits(&row("loose", &settings));
    assert_eq!(csv_row(&folder, "loose"), original.replace("meticulous=true", ""));
}

#[test]
fn a_row_is_made_changed_by_the_leaf_and_deleted() {
    let folder = router();
    let original = everything(&folder);
    let mut client = Client::new(&folder, "");
    let mut nodes = String::from(
        "<peers><kt:peer>0.0.0.1</kt:peer></peers><interfaces><all/></interfaces>\
         <protocol>kt:ospfv2</protocol><key>61:62</key><kt:local-key-name>09</kt:local-key-name>\
         <kt:alg-id>kt:algid-hmac-sha-1</kt:alg-id>",
    );
    assert_eq!(client.edit(&row("new", &nodes)), "data-missing");
    for leaf in
        ["send-lifetime-start", "send-lifetime-end", "accept-lifetime-start", "accept-lifetime-end"]
    {
        nodes += &format!("<{leaf}>20260101000000Z</{leaf}>");
    }
    client.edits(&row("new", &nodes));
    client.edits(&row("new", "<peers><kt:peer @create>0.0.0.2</kt:peer></peers>"));
    client.edits(&row("new", "<interfaces><interface>eth5</interface></interfaces>"));
    client.edits(&row("new", "<kt:direction>in</kt:direction>"));
    let line = csv_row(&folder, "new");
    for cell in [",0.0.0.1|0.0.0.2,", ",eth5,", ",in,"] {
        assert!(line.contains(cell), "{line}");
    }
    assert_eq!(stored_secret(&folder, "new"), b"ab");

    client.edits(&row("new", "<peers><kt:peer @delete>0.0.0.1</kt:peer></peers>"));
    // With no peer or no interface, a row would be for all.
    for nodes in
        ["<peers @delete/>", "<interfaces><interface @delete>eth5</interface></interfaces>"]
    {
        assert_eq!(client.edit(&row("new", nodes)), "data-missing");
    }
    client.edits(&row("new", "").replace(
        "<security-association-entry>",
        "<security-association-entry operation='delete'>",
    ));
    assert_eq!(everything(&folder), original);
}

/// RFC 7950 section 15.6.
#[test]
fn a_row_with_no_interfaces_has_a_missing_choice() {
    let folder = router();
    let mut client = Client::new(&folder, "");
    for nodes in ["<interfaces @delete/>", "<interfaces><all @delete/></interfaces>"] {
        let reply = client.call(&edit_config("", &row("loose", nodes)));
        assert_eq!(tag_of(&reply), "data-missing");
        assert_eq!(values(&reply, "error-app-tag"), ["missing-choice"]);
        for part in [
            "='loose']/ietf-key-table:interfaces</error-path>",
            r#"<missing-choice xmlns="urn:ietf:params:xml:ns:yang:1">interface-options<"#,
        ] {
            assert!(reply.contains(part), "{reply}");
        }
    }
}

#[test]
fn a_chain_is_bound_through_its_row_and_the_rows_of_a_key_must_agree() {
    let folder = router();
    let mut client = Client::new(&folder, "");
    client.edits(&chain("new", &new_key(4, "x")));
    client.edits(&row(
        "new/4",
        "<peers><kt:peer>0.0.0.9</kt:peer></peers><protocol>kt:ospfv2</protocol>",
    ));
    client.edits(&chain("new", &new_key(5, "y")));
    assert!(csv_row(&folder, "new/5").contains("0.0.0.9"));

    let reply = client.call(&edit_config("", &row("core/1", "<key>01</key>")));
    assert!(tag_of(&reply) == "operation-failed" && reply.contains("differ in their secret"));
}

#[test]
fn putting_back_what_was_read_changes_nothing() {
    let folder = router();
    folder.write("transport.kek", "07".repeat(16));
    let odd = "<kt:text-is-escaped/><kt:chain><kt:name>a\\u{1b}</kt:name></kt:chain>";
    Client::new(&folder, "").edits(&table(odd));
    for flags in ["", "--reveal", "--wrap-with transport.kek"] {
        let mut client = Client::new(&folder, flags);
        let both = client.config();
        let (chains, table) = both.split_at(both.find("<key-table").unwrap());
        for config in [&both, chains, table] {
            assert_eq!(client.answer(&copy_config(config)), "ok", "{config}");
        }
    }
    assert_eq!(commits(&folder), 2);
}

#[test]
fn either_model_of_what_was_read_can_be_changed_but_not_against_the_other() {
    for flags in ["", "--reveal"] {
        let folder = router();
        let mut client = Client::new(&folder, flags);
        let in_chains =
            |config: &str| config.replace("2025-12-31T23:59:59Z", "2026-02-01T00:00:00Z");
        let in_table = |config: &str, time| config.replace("20251231235959Z", time);
        let read = client.config();

        let at_odds = in_table(&in_chains(&read), "20260301000000Z");
        assert_eq!(client.answer(&copy_config(&at_odds)), "operation-failed");
        for (config, stored) in [
            (in_chains(&read), "20260201000000Z"),
            (in_table(&read, "20260301000000Z"), "20260301000000Z"),
            (in_table(&in_chains(&read), "20260201000000Z"), "20260201000000Z"),
        ] {
            assert_eq!(client.answer(&copy_config(&config)), "ok");
            assert!(csv_row(&folder, "core/1@v6").contains(stored));
            assert_eq!(stored_secret(&folder, "core/1@v6"), b"stored-secret-one");
            folder.ok("undo");
        }
    }
}

#[test]
fn what_one_router_shows_with_its_secrets_makes_another_the_same() {
    let source = router();
    source.write("transport.kek", "07".repeat(16));
    let flags = format!("--wrap-with {}", source.path("transport.kek").display());
    let config = Client::new(&source, &flags).config();
    for target in [Folder::new(), Folder::with_example()] {
        let reply = Client::new(&target, &flags).call(&copy_config(&config));
        assert_eq!(tag_of(&reply), "ok", "{reply}");
        assert_eq!(everything(&target), everything(&source));
    }
}
