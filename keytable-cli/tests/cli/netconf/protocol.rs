//! Framing, hellos and the envelope (RFC 6242, and RFC 6241 sections 3, 4 and 8.1).

use super::appendix_a::check_errors;
use super::client::*;
use crate::support::*;

const VALIDATE: &str = "<validate><source><running/></source></validate>";

/// A whole session from a file, and what it printed after its hello.
fn session(folder: &Folder, input: impl AsRef<[u8]>) -> Ran {
    folder.write("input", input);
    let input = std::fs::File::open(folder.path("input")).unwrap();
    let mut ran = Ran::of(folder.command("netconf").stdin(input));
    ran.stdout = ran.stdout.split_once("]]>]]>").unwrap().1.into();
    check_errors(&ran.stdout);
    ran
}

#[test]
fn requests_that_arrive_together_are_answered_in_order_in_either_framing() {
    let folder = router();
    let request = |id, operation| rpc(operation).replace("'1'", &format!("'{id}'"));
    let requests = [request(7, VALIDATE), request(8, "<close-session/>"), request(9, VALIDATE)];

    let old =
        format!("\n<?xml version='1.0'?>{}\n{}]]>]]>", hello("1.0"), requests.join("]]>]]>\n"));
    let replies = session(&folder, old).expect(0).stdout;
    let replies: Vec<&str> = replies.split_terminator("]]>]]>").collect();
    assert_eq!(replies.len(), 2, "nothing is answered after close-session");
    assert!(replies[0].contains(r#"message-id="7""#) && replies[1].contains(r#"message-id="8""#));

    // A chunk may end anywhere.
    let mut new = hello("1.1");
    for request in &requests {
        new.extend(request.chars().map(|c| format!("\n#1\n{c}")));
        new += "\n##\n";
    }
    let replies = session(&folder, new).expect(0).stdout;
    assert_eq!(replies.matches("<ok/>").count(), 2);
    assert!(replies.starts_with("\n#") && replies.ends_with("</rpc-reply>\n\n##\n"));
}

#[test]
fn a_bad_hello_or_bad_framing_ends_the_session_and_nothing_is_done() {
    let folder = router();
    let edit = rpc(&edit_config("", &chain("new", "")));
    let size = edit.len();
    let new = hello("1.1");
    for (input, cause) in [
        (format!("{edit}]]>]]>"), "not a hello"),
        (hello("2.0"), "neither"),
        (hello("1.0").replace("</hello>", "<session-id>4</session-id></hello>"), "session-id"),
        (format!("{}{edit}]]>", hello("1.0")), "ends within"),
        (format!("{new}\n#{size}\n{edit}"), "ends within"),
        (format!("{new}\n#{size}\n{edit}\n#"), "ends within"),
        (format!("{new}{edit}]]>]]>"), "not in chunks"),
        (format!("{new}\n#0{size}\n{edit}\n##\n"), "not in chunks"),
        (format!("{new}\n#+{size}\n{edit}\n##\n"), "not in chunks"),
        (format!("{new}\n#{}\n{edit}\n##\n", size - 1), "not in chunks"),
        (format!("{new}\n#0\n\n##\n"), "not in chunks"),
        (format!("{new}\n##\n"), "not in chunks"),
        (format!("{new}\n#4294967296\n"), "not in chunks"),
    ] {
        let ran = session(&folder, &input).expect(2);
        assert!(ran.stderr.contains(cause) && ran.stdout.is_empty(), "{input}\n{}", ran.stderr);
    }
    assert_eq!(commits(&folder), 1);
}

#[test]
fn a_message_may_have_32_mib_and_no_more() {
    let folder = router();
    let request = rpc(VALIDATE);
    let size = 32 << 20;
    for version in ["1.0", "1.1"] {
        let framed = |size: usize| {
            let message = format!("{request}<!--{}-->", "a".repeat(size - request.len() - 7));
            let frame = if version == "1.0" { message + "]]>]]>" } else { chunked(&message) };
            hello(version) + &frame
        };
        assert_eq!(tag_of(&session(&folder, framed(size)).expect(0).stdout), "ok");
        let ran = session(&folder, framed(size + 1)).expect(2);
        assert_eq!(tag_of(&ran.stdout), "too-big");
        assert!(ran.stdout.contains(r#" message-id="1""#), "{version}: {}", ran.stdout);
        assert!(ran.stderr.contains("limit of 32 MiB"));
    }
}

#[test]
fn a_malformed_message_gets_an_error_and_the_session_goes_on() {
    let folder = router();
    let mut client = Client::new(&folder, "");
    for message in [
        "<rpc message-id='1'><get></rpc>".into(),
        format!("<!DOCTYPE rpc [<!ENTITY a 'b'>]>{}", rpc("<get/>")),
        rpc("<get/>") + &rpc("<get/>"),
        rpc("<get/>") + "words",
        rpc("<x:get/>"),
        rpc("<get>&#1;</get>"),
        "<rpc message-id='1' a<b='c'><get/></rpc>".into(),
        rpc(&("<a>".repeat(70) + &"</a>".repeat(70))),
    ] {
        client.send(&chunked(&message));
        assert_eq!(tag_of(&client.receive()), "malformed-message", "{message}");
    }
    assert_eq!(client.answer(VALIDATE), "ok");

    // Appendix A keeps that tag from clients of version 1.0.
    let not_utf_8 = [hello("1.0").as_bytes(), b"<rpc>\xff</rpc>]]>]]>"].concat();
    assert_eq!(tag_of(&session(&folder, not_utf_8).expect(0).stdout), "operation-failed");
}

#[test]
fn a_reply_has_each_attribute_of_its_request() {
    let folder = router();
    let mut client = Client::new(&folder, "");
    client.send(&chunked(&format!(
        "<n:rpc xmlns:n='{BASE}' message-id='a\"&lt;&#10;' xmlns:ex='urn:x' ex:user-id='fred'>\
         <n:close-session/></n:rpc>"
    )));
    let expected = format!(
        "<rpc-reply xmlns=\"{BASE}\" xmlns:n=\"{BASE}\" message-id=\"a&quot;&lt;&#10;\" \
         xmlns:ex=\"urn:x\" ex:user-id=\"fred\">"
    );
    assert!(client.receive().contains(&expected));
}

/// RFC 6241 section 4.1: "This includes any xmlns attributes."
#[test]
fn a_reply_has_the_default_namespace_of_its_request() {
    let folder = router();
    let mut client = Client::new(&folder, "");
    for (operation, answer) in [
        ("<n:validate><n:source><n:running/></n:source></n:validate>", "ok"),
        ("<n:get><n:filter/></n:get>", "data"),
        ("<n:commit/>", "rpc-error"),
    ] {
        let attributes = format!(r#"xmlns:n="{BASE}" {CHAINS} message-id="1""#);
        client.send(&chunked(&format!("<n:rpc {attributes}>{operation}</n:rpc>")));
        let reply = client.receive();
        let opening = format!("<n:rpc-reply {attributes}>\n<{answer} xmlns=\"{BASE}\"");
        assert!(reply.contains(&opening) && reply.ends_with("</n:rpc-reply>\n"), "{reply}");
    }
}

/// RFC 6241 section 4.3 lets a reply lack the `message-id` only if its request does.
#[test]
fn the_reply_to_a_malformed_request_has_its_message_id() {
    let folder = router();
    let request = rpc("<get>?</get>");
    let (before, after) = request.split_once('?').unwrap();
    let too_deep = "<a>".repeat(70) + &"</a>".repeat(70);
    for fault in [&b"a&b"[..], b"<a>", b"<x:a/>", b"&#1;", b"\xff", too_deep.as_bytes()] {
        let start = format!("{}<?xml version='1.0'?>\n<!-- <a> -->{before}", hello("1.0"));
        let input = [start.as_bytes(), fault, after.as_bytes(), b"]]>]]>"].concat();
        let reply = session(&folder, input).expect(0).stdout;
        assert_eq!(tag_of(&reply), "operation-failed");
        assert!(reply.contains(r#" message-id="1""#), "{reply}");
    }
}

/// RFC 7950 section 8.3.1. To pass over a misplaced `test-only` would commit the edit.
#[test]
fn a_parameter_that_is_a_leaf_holds_no_other() {
    let folder = router();
    let mut client = Client::new(&folder, "");
    let test_only = "<test-option>test-only</test-option>";
    let edit = |options: &str| edit_config(options, &chain("new", ""));
    for operation in [
        edit("").replace("<running/>", &format!("<running>{test_only}</running>")),
        edit("").replace("<running/>", "<running>false</running>"),
        edit(&format!("<default-operation>merge{test_only}</default-operation>")),
    ] {
        assert_eq!(client.answer(&operation), "invalid-value", "{operation}");
    }
    assert_eq!(commits(&folder), 1);
}

#[test]
fn a_bad_request_gets_the_tag_and_the_details_of_appendix_a() {
    let folder = router();
    let mut client = Client::new(&folder, "");
    client.send(&chunked(&format!("<rpc xmlns='{BASE}'><get/></rpc>")));
    let reply = client.receive();
    assert_eq!(tag_of(&reply), "missing-attribute");
    assert!(reply.contains("<bad-attribute>message-id</bad-attribute><bad-element>rpc<"));

    let option = |name, value| edit_config(&format!("<{name}>{value}</{name}>"), "");
    for (operation, tag) in [
        (String::new(), "missing-element"),
        ("<get/><get/>".into(), "unknown-element"),
        ("<commit/>".into(), "operation-not-supported"),
        ("<get xmlns='urn:other'/>".into(), "operation-not-supported"),
        ("<get-config><source/></get-config>".into(), "missing-element"),
        ("<get><filter type='xpath' select='/'/></get>".into(), "bad-attribute"),
        ("<get><filter/><filter/></get>".into(), "bad-element"),
        (edit_config("", "").replace("running", "candidate"), "unknown-element"),
        ("<edit-config><target><running/></target></edit-config>".into(), "missing-element"),
        (
            edit_config("", "").replace("<config>", "<config operation='delete'>"),
            "unknown-attribute",
        ),
        (option("default-operation", "delete"), "invalid-value"),
        (option("error-option", "continue-on-error"), "operation-not-supported"),
        ("<delete-config><target><running/></target></delete-config>".into(), "operation-failed"),
    ] {
        assert_eq!(client.answer(&operation), tag, "{operation}");
    }
    assert_eq!(commits(&folder), 1);
}

#[test]
fn a_read_only_session_reads_and_does_nothing_else() {
    let folder = router();
    let writer = Client::new(&folder, "");
    let mut reader = Client::new(&folder, "--read-only");
    assert!(writer.hello.contains(":writable-running:1.0"));
    assert!(!reader.hello.contains("writable-running"));
    for operation in [
        edit_config("", &chain("new", "")),
        copy_config(""),
        LOCK.into(),
        "<validate><source><config/></source></validate>".into(),
        format!("<kill-session><session-id>{}</session-id></kill-session>", writer.id()),
    ] {
        assert_eq!(reader.answer(&operation), "access-denied", "{operation}");
    }
    assert!(reader.config().contains("<name>core</name>"));
    assert_eq!(commits(&folder), 1);
}

#[test]
fn a_new_router_gets_a_store_unless_the_session_only_reads() {
    let folder = Folder::new();
    folder.fails("netconf --read-only", 3, "does not exist");
    let mut client = Client::new(&folder, "");
    assert_eq!(client.config(), "");
    client.edits(&chain("core", &new_key(1, "one")));
    assert_eq!(folder.names(), ["core/1"]);
}

#[test]
fn the_log_names_the_user_and_where_they_came_from() {
    let folder = router();
    let account = folder.json("log")[0]["user"].as_str().unwrap().to_owned();
    let mut command = folder.command("netconf");
    command.env("USER", "a-login").env("SSH_CONNECTION", "192.0.2.9 50000 192.0.2.1 830");
    Client::of(command).edits(&chain("new", ""));
    assert_eq!(
        folder.json("log")[1]["user"],
        format!("{account} (NETCONF as a-login from 192.0.2.9)")
    );
}
