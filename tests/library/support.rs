//! Builders and generators that the tests share.

use std::path::{Path, PathBuf};

use fastrand::Rng;
use keytable::chains::{self, Binding, Chain, ChainKey, TcpAoIds};
use keytable::formats::{Format, Reader, Secrets, Writer};
use keytable::{
    Algorithm, Changes, Direction, Draft, Info, Invalid, Lifetime, Protocol, Row, Secret, Snapshot,
    Table, Timestamp, Tolerance,
};

/// 2026-01-01T00:00:00Z, from which the tests count seconds.
pub(crate) const BASE: i64 = 1_767_225_600;

pub(crate) fn at(second: i64) -> Timestamp {
    Timestamp::from_unix(BASE + second)
}

pub(crate) fn time(text: &str) -> Timestamp {
    text.parse().unwrap()
}

pub(crate) fn window(start: impl Into<Option<i64>>, end: impl Into<Option<i64>>) -> Lifetime {
    Lifetime::new(start.into().map(at), end.into().map(at)).unwrap()
}

/// Runs a property for each of some fixed seeds, and names the seed that fails.
pub(crate) fn for_seeds(count: u64, mut property: impl FnMut(&mut Rng)) {
    for seed in 0..count {
        let outcome = std::panic::catch_unwind(std::panic::AssertUnwindSafe(|| {
            property(&mut Rng::with_seed(seed))
        }));
        assert!(outcome.is_ok(), "seed {seed} failed");
    }
}

pub(crate) fn pick<T: Clone>(random: &mut Rng, items: &[T]) -> T {
    items[random.usize(..items.len())].clone()
}

/// Within the first `span` seconds, and sometimes open.
pub(crate) fn random_window(random: &mut Rng, span: i64) -> Lifetime {
    let (a, b) = (random.i64(0..span), random.i64(0..span));
    window((random.u8(..5) > 0).then_some(a.min(b)), (random.u8(..4) > 0).then_some(a.max(b)))
}

pub(crate) fn random_direction(random: &mut Rng) -> Direction {
    if random.u8(..4) > 0 { Direction::Both } else { pick(random, Direction::ALL) }
}

pub(crate) fn empty() -> Table {
    Table::new(keytable::profiles())
}

pub(crate) fn table(drafts: impl IntoIterator<Item = Draft>) -> Table {
    let table = empty();
    table.update(|edit| drafts.into_iter().try_for_each(|draft| edit.put(draft))).unwrap();
    table
}

pub(crate) fn draft(name: &str, protocol: &str, algorithm: &str, secret: &str) -> Draft {
    Draft::new(
        name,
        protocol.parse().unwrap(),
        algorithm.parse().unwrap(),
        Secret::from_text(secret),
    )
}

pub(crate) fn with_info(mut draft: Draft, settings: &str) -> Draft {
    draft.info = Info::parse(settings.split_terminator('|')).unwrap();
    draft
}

pub(crate) fn rows(table: &Snapshot) -> Vec<Row> {
    table.rows().into_iter().cloned().collect()
}

pub(crate) fn import_with(
    table: &Table,
    reader: &Reader,
    bytes: impl AsRef<[u8]>,
) -> Result<Changes, Invalid> {
    let import = reader.read_deferring_errors(bytes.as_ref())?.into_import();
    table.update(|edit| import.stage(edit))
}

pub(crate) fn import(table: &Table, bytes: impl AsRef<[u8]>) -> Result<Changes, Invalid> {
    import_with(table, &Reader::new(), bytes)
}

pub(crate) fn load(bytes: impl AsRef<[u8]>) -> Snapshot {
    let table = empty();
    import(&table, bytes).unwrap();
    table.snapshot()
}

/// Why a file is refused.
pub(crate) fn refusal(bytes: impl AsRef<[u8]>) -> String {
    import(&empty(), bytes).unwrap_err().to_string()
}

#[track_caller]
pub(crate) fn assert_says(text: &str, words: &str) {
    assert!(text.contains(words), "expected {words:?} in: {text}");
}

pub(crate) fn export(table: &Snapshot, format: Format) -> Result<String, Invalid> {
    Writer::new(format).secrets(Secrets::Reveal).write(table).map(|export| export.text().into())
}

pub(crate) fn fixture(name: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/fixtures").join(name)
}

pub(crate) fn shared(name: &str) -> PathBuf {
    let path = Path::new(env!("CARGO_MANIFEST_DIR")).join("../shared").join(name);
    assert!(path.exists(), "this test needs {}", path.display());
    path
}

/// How awkward a generated table's names and secrets are.
#[derive(Clone, Copy, PartialEq, PartialOrd)]
pub(crate) enum Text {
    Plain,
    /// Markup, quotes, formulas and newlines, all of which YANG can hold.
    Awkward,
    /// Terminal escapes too.
    Hostile,
}

fn random_text(random: &mut Rng, text: Text) -> &'static str {
    const TEXTS: [&str; 14] = [
        "a",
        "b-2",
        "Core",
        "7",
        "<b>&amp;]]>",
        "\"q\", 'r'; {s}",
        "=1+1",
        "two\nlines",
        " edge ",
        "'=x",
        "é\\u{1}\t#",
        "0 $9$?",
        "\x1b[31m",
        "cr\r\u{9b}",
    ];
    pick(random, &TEXTS[..[4, 12, 14][text as usize]])
}

pub(crate) fn random_chain(
    random: &mut Rng,
    name: &str,
    text: Text,
    algorithms: &[Algorithm],
) -> Chain {
    let mut chain = Chain::new(name);
    chain.description = (random.u8(..4) == 0).then(|| random_text(random, text).into());
    chain.tolerance = pick(
        random,
        &[
            Tolerance::NONE,
            Tolerance::NONE,
            Tolerance::NONE,
            Tolerance::from_seconds(3),
            Tolerance::FOREVER,
        ],
    );
    let mut id = 0;
    for _ in 0..random.u8(1..4) {
        id += random.u64(1..20);
        let secret = match random.u8(..6) {
            0 => Secret::from_bytes(&[random.u8(..), 0, random.u8(..)]),
            1 | 2 => Secret::from_text(random_text(random, text)),
            _ => Secret::from_text(&format!("s3cret-{id}")),
        };
        let mut key = ChainKey::new(id, pick(random, algorithms), secret);
        (key.send, key.direction) = (random_window(random, 30), random_direction(random));
        key.accept = if random.bool() { key.send } else { random_window(random, 30) };
        (key.spelling.separate_windows, key.spelling.send_duration, key.spelling.accept_duration) =
            (random.bool(), random.bool(), random.bool());
        chain.keys.push(key);
    }
    chain
}

/// Chains with no, one and two bindings, TCP-AO ids, and rows in no chain whose ids collide.
pub(crate) fn random_table(random: &mut Rng, text: Text) -> Table {
    use Algorithm::*;
    let table = empty();
    let kinds: [(&[&str], &[Algorithm]); 6] = [
        (
            &[],
            &[
                KeyedMd5,
                KeyedSha1,
                HmacSha1,
                HmacSha1_96,
                HmacSha256,
                HmacSha384,
                HmacSha512,
                Aes128Cmac,
                Cleartext,
                ReplayProtectionOnly,
            ],
        ),
        (&["ospfv2", "rsvp"], &[KeyedMd5, HmacSha256]),
        (&["bfd", "rsvp"], &[KeyedMd5, KeyedSha1]),
        (&["ospfv3"], &[HmacSha1, HmacSha512]),
        (&["tcp-ao"], &[HmacSha1_96, Aes128Cmac96]),
        (&["isis"], &[HmacMd5, HmacSha256]),
    ];
    for n in 0..random.u8(1..4) {
        let ((protocols, algorithms), name) =
            (pick(random, &kinds), format!("{}{n}", random_text(random, text)));
        let mut chain = random_chain(random, &name, text, algorithms);
        if protocols == ["tcp-ao"] && random.bool() {
            chain.keys.iter_mut().for_each(|key| {
                key.tcp_ao = Some(TcpAoIds { send: key.id as u8 + 100, receive: key.id as u8 + 1 })
            });
        }
        let edit = table.update(|edit| {
            chains::put_chain(edit, &chain)?;
            protocols.iter().try_for_each(|protocol| {
                let mut binding = Binding::new(
                    protocol.parse().unwrap(),
                    [if *protocol == "isis" { "link".into() } else { format!("10.0.0.{n}") }],
                );
                binding.interfaces =
                    (*protocol != "tcp-ao").then(|| format!("eth{n}")).into_iter().collect();
                chains::bind(edit, &name, &binding)
            })
        });
        edit.unwrap();
    }
    for n in 0..random.u8(..5) {
        let name = format!("{}-row{n}", random_text(random, text));
        let mut row =
            Draft::new(name, Protocol::new("ospfv2"), HmacSha256, Secret::from_text("loose"))
                .key_id(random.u64(1..3))
                .peer(pick(random, &["9", "all"]));
        (row.send, row.accept, row.direction) =
            (random_window(random, 30), random_window(random, 30), random_direction(random));
        table
            .update(|edit| edit.put(with_info(row, pick(random, &["", "key-prep=plain-hmac"]))))
            .unwrap();
    }
    table
}
