//! What the manual shows, and the departures from the RFCs that it lists.

use super::client::*;
use crate::manual::{blocks, read};
use crate::support::*;

#[test]
fn the_manuals_edits_add_delete_and_bind_a_key() {
    let folder = Folder::new();
    let mut client = Client::new(&folder, "");
    client.edits(&chain("core", &new_key(2, "old")));
    for config in blocks(&read("docs/netconf.md"), "xml") {
        let request = edit_config("", "").replace("<config></config>", config);
        assert_eq!(client.answer(&request), "ok", "{config}");
    }
    assert_eq!(folder.names(), ["core/3"]);
    assert!(csv_row(&folder, "core/3").contains(",0.0.0.0,all,ospfv2,"));
    assert_eq!(stored_secret(&folder, "core/3"), b"example-only-core-2027");
}

#[test]
fn an_operation_goes_by_what_a_reply_shows() {
    let folder = router();
    let mut client = Client::new(&folder, "");
    let peer = |operation, address| {
        row("loose", &format!("<peers><kt:peer @{operation}>{address}</kt:peer></peers>"))
    };
    let tolerance = "<accept-tolerance><duration>0</duration></accept-tolerance>";
    for (config, answer) in [
        (peer("create", "2001:DB8::1"), "ok"),
        (peer("delete", "2001:DB8::1"), "data-missing"),
        (peer("delete", "2001:db8::1"), "ok"),
        (chain("core", &format!("{tolerance}<description/>")), "ok"),
        (chain("core", "<accept-tolerance @delete/>"), "data-missing"),
        (chain("core", "<description @delete/>"), "data-missing"),
        (chains("<aes-key-wrap @delete/>"), "ok"),
    ] {
        assert_eq!(client.edit(&config), answer, "{config}");
    }
}

#[test]
fn what_a_strict_server_would_refuse_keeps_working() {
    let folder = router();
    let mut client = Client::new(&folder, "");
    let algorithm = |name| format!("<crypto-algorithm>{name}</crypto-algorithm>");
    let both_cases = "<key-string><keystring @delete/><hexadecimal-string>01</hexadecimal-string>\
                      </key-string>";
    for config in [
        chains("<key-chain><description>a</description><name>spare</name></key-chain>"),
        chain("spare", &key(1, both_cases)),
        chain("spare", &key(1, &algorithm("MD5"))),
        chain("spare", &key(1, &algorithm("ietf-key-chain:sha-1"))),
        row("loose", "<kt:local-key-name>0A</kt:local-key-name>"),
        row("loose", "<protocol>bfd</protocol><key>01</key><kt:alg-id>md5</kt:alg-id>"),
    ] {
        let before = commits(&folder);
        client.send(" \r\n");
        client.edits(&config);
        assert_eq!(commits(&folder), before + 1, "{config}");
    }
}
