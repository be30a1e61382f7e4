//! Replies that only some versions of etcd give, from a stand-in on loopback.

use std::io::{BufRead, BufReader, Read, Write};
use std::net::TcpListener;
use std::thread;

use crate::mailbox::{Address, EtcdAccess, Mailbox, Slot, Via};

/// An HTTP status and a body.
type Reply = (u16, &'static str);

const TOKEN: Reply = (200, r#"{"token":"a-token"}"#);
const EMPTY_SLOT: Reply = (200, r#"{"succeeded":true,"responses":[{"response_range":{}}]}"#);

/// A mailbox whose one member gives these replies in turn, whatever it is asked.
fn answering(replies: Vec<Reply>, access: EtcdAccess) -> Box<dyn Mailbox + Send> {
    let listener = TcpListener::bind("127.0.0.1:0").unwrap();
    let url = format!("http://{}", listener.local_addr().unwrap());
    thread::spawn(move || {
        for (status, body) in replies {
            let (mut stream, _) = listener.accept().unwrap();
            skip_request(&mut BufReader::new(&stream));
            let head = format!("connection: close\r\ncontent-length: {}", body.len());
            write!(stream, "HTTP/1.1 {status} \r\n{head}\r\n\r\n{body}").unwrap();
        }
    });
    Via::parse(&url, access).unwrap().open().unwrap()
}

fn skip_request(request: &mut impl BufRead) {
    let mut body_len = 0;
    for line in request.lines().map(Result::unwrap).take_while(|line| !line.is_empty()) {
        if let Some(len) = line.to_lowercase().strip_prefix("content-length: ") {
            body_len = len.parse().unwrap();
        }
    }
    Read::read_exact(request, &mut vec![0; body_len]).unwrap();
}

fn error_after(reply: Reply) -> String {
    let mut mailbox = answering(vec![reply], EtcdAccess::default());
    mailbox.read(&[Address::ack("r1")]).unwrap_err().to_string()
}

/// The first is from 3.4.23. The second is from 3.5.30, and is the form that 3.6 documents.
#[test]
fn a_refusal_reads_the_same_from_every_version() {
    for body in [
        concat!(
            r#"{"error":"etcdserver: user name is empty","#,
            r#""message":"etcdserver: user name is empty","code":3}"#
        ),
        r#"{"code":3, "message":"etcdserver: user name is empty"}"#,
    ] {
        let said = error_after((400, body));
        assert!(said.ends_with(": etcdserver: user name is empty (HTTP 400)"), "{said}");
    }
}

/// As 3.4.23 answers when its configuration is a file that does not turn the gateway on.
#[test]
fn a_member_without_a_gateway_is_called_so() {
    let said = error_after((404, "404 page not found\n"));
    assert!(said.contains("it has no JSON gateway"), "{said}");
}

/// 3.5.1 answers so after a user or a role has changed, where other versions answer 400.
#[test]
fn an_outdated_token_is_replaced_even_if_etcd_blames_itself() {
    let outdated = concat!(
        r#"{"error":"auth: revision in header is old","code":2,"#,
        r#""message":"auth: revision in header is old"}"#
    );
    let password = tempfile::NamedTempFile::new().unwrap();
    let access = EtcdAccess {
        user: Some("r1".into()),
        password_file: Some(password.path().into()),
        ..EtcdAccess::default()
    };
    let replies = vec![TOKEN, EMPTY_SLOT, (500, outdated), TOKEN, EMPTY_SLOT];
    let mut mailbox = answering(replies, access);
    for _ in 0..2 {
        assert_eq!(mailbox.read(&[Address::ack("r1")]).unwrap(), [Slot::Empty]);
    }
}
