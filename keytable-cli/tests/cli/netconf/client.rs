//! A NETCONF client, and the requests that the tests make.

use std::io::{BufRead, BufReader, Read, Write};
use std::process::{Child, ChildStdout, Command, Stdio};
use std::time::Duration;

use keytable::{KekFile, Store, StoreOptions};

use super::appendix_a::check_errors;
use crate::support::*;

pub(super) const BASE: &str = "urn:ietf:params:xml:ns:netconf:base:1.0";
pub(super) const CHAINS: &str = r#"xmlns="urn:ietf:params:xml:ns:yang:ietf-key-chain""#;
pub(super) const TABLE: &str =
    r#"xmlns="http://www.example.com/ietf-key-table" xmlns:kt="urn:keytable:yang:keytable""#;
pub(super) const LOCK: &str = "<lock><target><running/></target></lock>";
pub(super) const UNLOCK: &str = "<unlock><target><running/></target></unlock>";

/// A store with a chain that is bound twice, one for TCP-AO, an unbound one with a key that
/// RFC 8177 cannot name, and a row in no chain.
pub(super) fn router() -> Folder {
    let folder = Folder::new();
    let table = std::fs::read(project().join("tests/fixtures/netconf/table.csv")).unwrap();
    folder.write("table.csv", table);
    folder.ok("import table.csv");
    folder
}

/// All that the store holds, by another way than NETCONF.
pub(super) fn everything(folder: &Folder) -> String {
    folder.ok("export --format key-table-json --reveal")
}

/// One row's line of a CSV export, or nothing.
pub(super) fn csv_row(folder: &Folder, name: &str) -> String {
    let csv = folder.ok("export --format csv --reveal");
    csv.lines().find(|line| line.starts_with(&format!("{name},"))).unwrap_or_default().into()
}

pub(super) fn open_as_a_daemon(folder: &Folder) -> Store {
    open_store(folder, Duration::from_secs(60))
}

pub(super) fn open_store(folder: &Folder, wait_limit: Duration) -> Store {
    let kek = KekFile::read(folder.path("keytable.redb.kek")).unwrap();
    let options = StoreOptions::new(keytable::profiles()).wait_limit(wait_limit);
    options.open(folder.path("keytable.redb"), kek.kek()).unwrap()
}

pub(super) fn stored_secret(folder: &Folder, row: &str) -> Vec<u8> {
    open_as_a_daemon(folder).snapshot().row(row).unwrap().secret().unwrap().expose().into()
}

pub(super) fn commits(folder: &Folder) -> usize {
    folder.json("log").len()
}

pub(super) fn hello(version: &str) -> String {
    format!(
        "<hello xmlns='{BASE}'><capabilities><capability>urn:ietf:params:netconf:base:{version}\
         </capability></capabilities></hello>]]>]]>"
    )
}

pub(super) fn rpc(operation: &str) -> String {
    format!("<rpc xmlns='{BASE}' xmlns:nc='{BASE}' message-id='1'>{operation}</rpc>")
}

pub(super) fn chunked(message: &str) -> String {
    format!("\n#{}\n{message}\n##\n", message.len())
}

pub(super) fn edit_config(options: &str, config: &str) -> String {
    format!(
        "<edit-config><target><running/></target>{options}<config>{config}</config></edit-config>"
    )
}

pub(super) fn copy_config(config: &str) -> String {
    format!(
        "<copy-config><target><running/></target><source><config>{config}</config></source>\
         </copy-config>"
    )
}

/// Here and in [`row`], `@delete` and the like stand for the operation's attribute.
pub(super) fn chain(name: &str, nodes: &str) -> String {
    chains(&format!("<key-chain><name>{name}</name>{nodes}</key-chain>"))
}

pub(super) fn chains(nodes: &str) -> String {
    with_operations(&format!("<key-chains {CHAINS}>{nodes}</key-chains>"))
}

pub(super) fn key(id: u64, nodes: &str) -> String {
    format!("<key><key-id>{id}</key-id>{nodes}</key>")
}

pub(super) fn new_key(id: u64, secret: &str) -> String {
    let secret = format!("<key-string><keystring>{secret}</keystring></key-string>");
    key(id, &format!("<crypto-algorithm>hmac-sha-256</crypto-algorithm>{secret}"))
}

pub(super) fn row(name: &str, nodes: &str) -> String {
    table(&format!(
        "<security-association-entry><admin-key-name>{name}</admin-key-name>{nodes}\
         </security-association-entry>"
    ))
}

pub(super) fn table(nodes: &str) -> String {
    with_operations(&format!("<key-table {TABLE}>{nodes}</key-table>"))
}

fn with_operations(text: &str) -> String {
    let mut text = text.to_owned();
    for operation in ["merge", "replace", "create", "delete", "remove"] {
        text = text.replace(&format!(" @{operation}"), &format!(" nc:operation='{operation}'"));
    }
    text
}

/// What each element with this name and no attribute holds.
pub(super) fn values<'a>(xml: &'a str, name: &str) -> Vec<&'a str> {
    let end = format!("</{name}>");
    let mut values = Vec::new();
    for (at, tag) in xml.match_indices(&format!("<{name}>")) {
        values.push(xml[at + tag.len()..].split_once(&end).unwrap().0);
    }
    values
}

/// The first error's tag, or `ok`.
pub(super) fn tag_of(reply: &str) -> String {
    match values(reply, "error-tag").first() {
        Some(tag) => (*tag).into(),
        None if reply.contains("<ok/>") => "ok".into(),
        None => panic!("{reply}"),
    }
}

/// A session of version 1.1.
pub(super) struct Client {
    pub(super) server: Child,
    replies: BufReader<ChildStdout>,
    pub(super) hello: String,
}

impl Client {
    pub(super) fn new(folder: &Folder, flags: &str) -> Self {
        Self::of(folder.command(&format!("netconf {flags}")))
    }

    pub(super) fn of(mut command: Command) -> Self {
        let mut server = command.stdin(Stdio::piped()).spawn().unwrap();
        let mut replies = BufReader::new(server.stdout.take().unwrap());
        let mut greeting = Vec::new();
        while !greeting.ends_with(b"]]>]]>") {
            assert_ne!(replies.read_until(b'>', &mut greeting).unwrap(), 0);
        }
        let mut client = Self { server, replies, hello: String::from_utf8(greeting).unwrap() };
        client.send(&hello("1.1"));
        client
    }

    pub(super) fn id(&self) -> String {
        values(&self.hello, "session-id")[0].into()
    }

    pub(super) fn send(&mut self, text: &str) {
        self.server.stdin.as_mut().unwrap().write_all(text.as_bytes()).unwrap();
    }

    pub(super) fn receive(&mut self) -> String {
        let mut reply = String::new();
        loop {
            let mut header = String::new();
            self.replies.read_line(&mut header).unwrap();
            self.replies.read_line(&mut header).unwrap();
            match header.strip_prefix("\n#").expect("a chunk").trim_end() {
                "#" => {
                    check_errors(&reply);
                    return reply;
                }
                size => {
                    let mut chunk = (&mut self.replies).take(size.parse().unwrap());
                    chunk.read_to_string(&mut reply).unwrap();
                }
            }
        }
    }

    pub(super) fn call(&mut self, operation: &str) -> String {
        self.send(&chunked(&rpc(operation)));
        self.receive()
    }

    /// The first error's tag, or `ok`.
    pub(super) fn answer(&mut self, operation: &str) -> String {
        tag_of(&self.call(operation))
    }

    pub(super) fn edit(&mut self, config: &str) -> String {
        self.answer(&edit_config("", config))
    }

    #[track_caller]
    pub(super) fn edits(&mut self, config: &str) {
        let reply = self.call(&edit_config("", config));
        assert_eq!(tag_of(&reply), "ok", "{reply}");
    }

    /// What a reply's `data` holds.
    #[track_caller]
    pub(super) fn data(&mut self, operation: &str) -> String {
        let reply = self.call(operation);
        values(&reply, "data").first().unwrap_or_else(|| panic!("{reply}")).to_string()
    }

    pub(super) fn config(&mut self) -> String {
        self.data("<get-config><source><running/></source></get-config>")
    }

    /// With no white space between the elements.
    pub(super) fn filtered(&mut self, filter: &str) -> String {
        let source = "<source><running/></source>";
        let data =
            self.data(&format!("<get-config>{source}<filter>{filter}</filter></get-config>"));
        data.lines().map(str::trim).collect()
    }
}

impl Drop for Client {
    fn drop(&mut self) {
        let _ = self.server.kill();
        let _ = self.server.wait();
    }
}
