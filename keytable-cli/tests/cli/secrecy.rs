//! A secret shows only under --reveal, and users' text never drives the terminal.

use crate::support::*;

const SECRET: &str = "Mark3rMark3rXyz";

fn spellings() -> Vec<Vec<u8>> {
    let pairs: Vec<_> = SECRET.bytes().map(|byte| format!("{byte:02x}")).collect();
    let texts = [
        SECRET.into(),
        pairs.concat(),
        pairs.concat().to_uppercase(),
        pairs.join(":"),
        "TWFyazNyTWFyazNyWHl6".into(),
    ];
    texts
        .map(String::into_bytes)
        .into_iter()
        .chain([SECRET.encode_utf16().flat_map(u16::to_le_bytes).collect()])
        .collect()
}

fn leaks(bytes: &[u8]) -> bool {
    spellings()
        .iter()
        .any(|spelling| bytes.windows(spelling.len()).any(|window| window == spelling))
}

const READERS: [&str; 8] = [
    "list",
    "chains",
    "timeline",
    "timeline --svg",
    "check",
    "log",
    "prune --dry-run",
    "select send --protocol ospfv2 --peer 0 --explain",
];
const FORMATS: &str = "csv key-table-json key-table-xml key-chain-json key-chain-xml key-chain-draft-json key-chain-draft-xml openconfig frr bird ios iosxr nxos junos";

/// Everything that every reading command prints.
fn outputs(folder: &Folder) -> Vec<String> {
    let exports = FORMATS.split(' ').map(|format| format!("export --lossy --format {format}"));
    let commands = READERS
        .iter()
        .flat_map(|command| [command.to_string(), format!("--json {command}")])
        .chain(exports)
        .chain(["import keys.csv --dry-run".into()]);
    commands
        .map(|arguments| folder.run(&arguments).expect(0))
        .map(|ran| ran.stdout + &ran.stderr)
        .collect()
}

#[test]
fn no_secret_is_in_the_store_or_in_any_output() {
    let folder = Folder::new();
    folder.write("keys.csv", format!("AdminKeyName,KeyId,Protocol,Peers,AlgID,KeyString\na,1,ospfv2,0,keyed-md5,{SECRET}\nb,1,ospfv2,1,keyed-md5,{SECRET}\n"));
    folder.ok("import keys.csv");
    assert!(
        !leaks(&folder.read("keytable.redb"))
            && outputs(&folder).iter().all(|output| !leaks(output.as_bytes()))
    );
    assert!(
        ["list", "chains", "export --format key-table-xml"]
            .iter()
            .all(|command| leaks(folder.ok(&format!("{command} --reveal")).as_bytes()))
    );
}

#[test]
fn hostile_names_come_out_as_text() {
    let (folder, name) = (Folder::new(), "\"=<b>&\"\"\x1b[31m\u{9b}\x07\nx\"");
    folder.write("keys.csv", format!("AdminKeyName,KeyId,Protocol,Peers,AlgID,KeyString,Chain,ChainDescription\n{name},1,ospfv2,0,keyed-md5,x,{name},{name}\n"));
    folder.ok("import keys.csv");
    for output in outputs(&folder) {
        assert!(!output.contains(|c: char| c.is_control() && c != '\n'), "{output:?}");
        assert!(
            !output.starts_with('<') || !output.split("notice:").next().unwrap().contains("<b>"),
            "{output}"
        );
    }
}
