//! An export brings back what it left with, and importing a table's own changes nothing.

use keytable::chains::{self, Chain};
use keytable::formats::{Format, Reader, Secrets, Writer};
use keytable::{Kek, Row, Snapshot};

use crate::support::*;

const FLAT: [Format; 3] = [Format::Csv, Format::KeyTableJson, Format::KeyTableXml];
const CHAINS: [Format; 4] = [
    Format::KeyChainJson,
    Format::KeyChainXml,
    Format::KeyChainDraftJson,
    Format::KeyChainDraftXml,
];

#[test]
fn importing_a_tables_own_export_changes_nothing() {
    let mut exported = vec![0; Format::ALL.len()];
    for_seeds(400, |random| {
        let text = pick(random, &[Text::Plain, Text::Plain, Text::Hostile]);
        let table = random_table(random, text);
        for (&format, secrets) in Format::ALL
            .iter()
            .flat_map(|format| [(format, Secrets::Omit), (format, Secrets::Reveal)])
        {
            let Ok(export) = Writer::new(format).secrets(secrets).write(&table.snapshot()) else {
                continue;
            };
            let document = Reader::new()
                .read(export.text().as_bytes())
                .unwrap_or_else(|error| panic!("{error}\n{}", export.text()));
            assert!(document.format() == format || chains::chains(&table.snapshot()).is_empty());
            let import = document.into_import().replacing_all(random.bool());
            let changes = table
                .update(|edit| import.stage(edit))
                .unwrap_or_else(|error| panic!("{error}\n{}", export.text()));
            assert!(changes.is_empty(), "{changes:#?}\n{}", export.text());
            exported[format as usize] += 1;
        }
    });
    assert!(FLAT.iter().all(|format| exported[*format as usize] == 800), "{exported:?}");
    assert!(exported[..Format::Junos as usize].iter().all(|count| *count > 30), "{exported:?}");
}

fn whole(table: &Snapshot) -> impl PartialEq + std::fmt::Debug + use<> {
    let texts: Vec<_> =
        table.rows().iter().map(|row| row.secret().unwrap().expose_text().is_some()).collect();
    (
        rows(table),
        texts,
        chains::chains(table)
            .into_iter()
            .map(|chain| (chain.name, chain.description, chain.tolerance))
            .collect::<Vec<_>>(),
    )
}

#[test]
fn the_key_table_forms_lose_nothing_wrapped_or_not() {
    for_seeds(150, |random| {
        let (table, kek) = (
            random_table(random, Text::Hostile).snapshot(),
            Kek::from_bytes(&[7; 32][..pick(random, &[16, 24, 32])]).unwrap(),
        );
        for (format, secrets) in [
            (Format::KeyTableXml, Secrets::Reveal),
            (Format::KeyTableJson, Secrets::Wrap(kek.clone())),
        ] {
            let copy = empty();
            import_with(
                &copy,
                &Reader::new().unwrap_with(&kek),
                Writer::new(format).secrets(secrets).write(&table).unwrap().text(),
            )
            .unwrap();
            assert_eq!(whole(&copy.snapshot()), whole(&table));
        }
    });
}

#[test]
fn csv_keeps_every_column_and_holds_no_formula_or_escape() {
    for_seeds(150, |random| {
        let table = random_table(random, Text::Hostile).snapshot();
        let text = export(&table, Format::Csv).unwrap();
        let columns = |row: &Row| {
            let mut draft = row.to_draft();
            draft.membership = draft.membership.map(|member| member.spelt(Default::default()));
            draft
        };
        assert_eq!(
            load(&text).rows().into_iter().map(columns).collect::<Vec<_>>(),
            table.rows().into_iter().map(columns).collect::<Vec<_>>()
        );
        assert!(
            !text.contains(['\x1b', '\r', '\u{9b}'])
                && [",=", "\n=", "\"="].iter().all(|start| !text.contains(start)),
            "{text}"
        );
    });
}

/// What RFC 8177 can say of a table.
pub(crate) fn as_chains(table: &Snapshot) -> impl PartialEq + std::fmt::Debug + use<> {
    let keys = |chain: &Chain| -> Vec<_> {
        let tcp_ao = |key: &chains::ChainKey| {
            key.tcp_ao.map_or([key.id; 2], |ids| [ids.send, ids.receive].map(u64::from))
        };
        let family = |key: &chains::ChainKey| {
            key.algorithm.name().replace("hmac-md5", "keyed-md5").replace("cmac-96", "cmac")
        };
        chain
            .keys
            .iter()
            .map(|k| {
                (
                    k.id,
                    family(k),
                    k.key.clone(),
                    k.send_window(),
                    chain.accept_window(k),
                    k.written_as(),
                    tcp_ao(k),
                )
            })
            .collect()
    };
    chains::chains(table)
        .iter()
        .map(|chain| (chain.name.clone(), chain.description.clone(), chain.tolerance, keys(chain)))
        .collect::<Vec<_>>()
}

#[test]
fn the_key_chain_forms_keep_chains_and_the_spelling_of_their_windows() {
    let mut compared = 0;
    for_seeds(200, |random| {
        let table = random_table(random, Text::Awkward).snapshot();
        for format in CHAINS {
            match export(&table, format) {
                Ok(text) => assert_eq!(as_chains(&load(&text)), as_chains(&table), "{text}"),
                Err(refused) => {
                    assert!(format.name().contains("draft"), "{refused}");
                    continue;
                }
            }
            compared += 1;
        }
    });
    assert!(compared > 500);
}

#[test]
fn a_wrapped_export_needs_its_kek() {
    let source =
        table([draft("row", "ospfv2", "hmac-sha-256", "MARKER").key_id(1).peer(0)]).snapshot();
    let [right, wrong] = [1, 2].map(|byte| Kek::from_bytes(&[byte; 24]).unwrap());
    for &format in CHAINS.iter().chain(&FLAT[1..]) {
        let (target, wrapped) = (
            empty(),
            Writer::new(format).secrets(Secrets::Wrap(right.clone())).write(&source).unwrap(),
        );
        assert!(!wrapped.text().contains("MARKER") && !wrapped.text().contains("4d:41:52"));
        assert_says(&import(&target, wrapped.text()).unwrap_err().to_string(), "--unwrap-with");
        assert_says(
            &import_with(&target, &Reader::new().unwrap_with(&wrong), wrapped.text())
                .unwrap_err()
                .to_string(),
            "wrong KEK",
        );
        assert_eq!(target.snapshot().generation(), 0);
        import_with(&target, &Reader::new().unwrap_with(&right), wrapped.text()).unwrap();
        assert_eq!(target.snapshot().rows()[0].secret().unwrap().expose(), b"MARKER");
    }
}

#[test]
fn what_a_format_cannot_hold_is_an_error_or_under_lossy_a_notice() {
    let mut two_names = draft("row", "rsvp", "hmac-md5", "x").key_id(1).peer("all");
    two_names.peer_key_name = Some(keytable::KeyName::from_id(2));
    for (row, words) in [
        (two_names, "the key names of row \"row\""),
        (
            draft("row", "isis", "hmac-sha-224", "x").key_id(1).peer("link"),
            "the algorithm hmac-sha-224",
        ),
        (draft("row", "ospfv2", "hmac-md5", "x").key_id(1).peer(0), "hmac-md5 for ospfv2"),
    ] {
        let table = table([row]).snapshot();
        assert_says(&export(&table, Format::KeyChainXml).unwrap_err().to_string(), words);
        assert_says(
            Writer::new(Format::KeyChainXml).lossy(true).write(&table).unwrap().notices()[0]
                .message(),
            words,
        );
    }
}
