//! libyang takes every YANG form that we write, and we read its conversion of it.

use std::path::{Path, PathBuf};
use std::process::Command;

use keytable::Kek;
use keytable::formats::{Format, Reader, Secrets, Writer};

use crate::exports::as_chains;
use crate::support::*;

/// The part of RFC 9648's module that we write, since no package ships it.
const TCP_STAND_IN: &str = r#"module ietf-tcp { yang-version 1.1; namespace "urn:ietf:params:xml:ns:yang:ietf-tcp"; prefix tcp;
    import ietf-key-chain { prefix kc; } identity aes-128 { base kc:crypto-algorithm; }
    augment "/kc:key-chains/kc:key-chain/kc:key" { container authentication { container ao {
        leaf send-id { type uint8; } leaf recv-id { type uint8; } leaf include-tcp-options { type boolean; } } } } }"#;

/// The draft's `interface` is a reference, so the interfaces must be in the data too.
fn with_interfaces(data: &str) -> String {
    let list = |entry: &str, separator| {
        (0..4).map(|n| entry.replace('#', &n.to_string())).collect::<Vec<_>>().join(separator)
    };
    match data.strip_prefix('{') {
        Some(rest) => format!(
            r#"{{"ietf-interfaces:interfaces": {{"interface": [{}]}}, {rest}"#,
            list(r#"{"name": "eth#", "type": "iana-if-type:other"}"#, ",")
        ),
        None => format!(
            r#"{data}<interfaces xmlns="urn:ietf:params:xml:ns:yang:ietf-interfaces" xmlns:t="urn:ietf:params:xml:ns:yang:iana-if-type">{}</interfaces>"#,
            list("<interface><name>eth#</name><type>t:other</type></interface>", "")
        ),
    }
}

fn modules(format: Format, published: &Path, scratch: &Path) -> Vec<PathBuf> {
    match format {
        Format::KeyChainXml | Format::KeyChainJson => {
            vec![published.join("ietf/ietf-key-chain.yang"), scratch.join("ietf-tcp.yang")]
        }
        Format::KeyChainDraftXml | Format::KeyChainDraftJson => {
            vec![shared("yang/draft-09/ietf-key-chain@2015-10-15.yang")]
        }
        _ => vec![
            shared("yang/key-table/ietf-key-table@2015-08-28.yang"),
            Path::new(env!("CARGO_MANIFEST_DIR")).join("yang/keytable.yang"),
            published.join("ietf/ietf-interfaces.yang"),
            published.join("iana/iana-if-type.yang"),
        ],
    }
}

#[test]
#[ignore = "needs ../shared, yanglint, and pyang's modules in KEYTABLE_YANG_MODULES"]
fn yanglint_validates_every_form_and_we_read_its_json() {
    let published = PathBuf::from(
        std::env::var_os("KEYTABLE_YANG_MODULES")
            .expect("set KEYTABLE_YANG_MODULES to pyang's share/yang/modules"),
    );
    let (scratch, kek) = (tempfile::tempdir().unwrap(), Kek::from_bytes(&[9; 16]).unwrap());
    std::fs::write(scratch.path().join("ietf-tcp.yang"), TCP_STAND_IN).unwrap();

    let mut validated = [0; 7];
    for_seeds(40, |random| {
        for &format in &Format::ALL[1..7] {
            let is_flat = format.name().starts_with("key-table");
            let table = random_table(random, if is_flat { Text::Hostile } else { Text::Awkward })
                .snapshot();
            let (secrets, state) = (
                pick(random, &[Secrets::Reveal, Secrets::Wrap(kek.clone()), Secrets::Omit]),
                !is_flat && random.bool(),
            );
            let writer = Writer::new(format).secrets(secrets.clone());
            let Ok(export) = if state { writer.state_at(at(5)) } else { writer }.write(&table)
            else {
                continue;
            };
            let file =
                scratch.path().join(format!("data.{}", format.name().rsplit('-').next().unwrap()));
            std::fs::write(
                &file,
                if is_flat { with_interfaces(export.text()) } else { export.text().into() },
            )
            .unwrap();

            let mut yanglint = Command::new("yanglint");
            yanglint
                .env("TZ", "UTC")
                .args(["-f", "json", "-t", if state { "data" } else { "config" }, "-p"])
                .arg(published.join("ietf"));
            let output = yanglint
                .args(modules(format, &published, scratch.path()))
                .arg(&file)
                .output()
                .expect("yanglint must be installed");
            assert!(
                output.status.success(),
                "{}\n{}",
                String::from_utf8_lossy(&output.stderr),
                export.text()
            );
            validated[format as usize] += 1;

            if !matches!(secrets, Secrets::Omit) {
                let copy = empty();
                import_with(&copy, &Reader::new().unwrap_with(&kek), &output.stdout).unwrap();
                assert_eq!(
                    as_chains(&copy.snapshot()),
                    as_chains(&table),
                    "{}",
                    String::from_utf8_lossy(&output.stdout)
                );
                assert!(!is_flat || rows(&copy.snapshot()) == rows(&table));
            }
        }
    });
    assert!(validated[1..].iter().all(|count| *count >= 10), "{validated:?}");
}
