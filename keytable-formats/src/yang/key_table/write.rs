//! Rows to XML or JSON. Nothing is lost.

use keytable_core::{Algorithm, Protocol, Row, Tolerance};

use super::{BOUNDS, PROTOCOLS, UNBOUND, stand_in};
use crate::Secrets;
use crate::escape::{escape, is_plain};
use crate::writer::{Flat, Output};
use crate::yang::emit::Emitter;
use crate::yang::{Encoding, KEY_TABLE, OWN, hex_string};

pub(crate) fn write(flat: &Flat<'_>, encoding: Encoding, out: &mut Output<'_>) -> String {
    let infos =
        || flat.chains.iter().filter_map(|name| Some((*name, flat.table.chain_info(name)?)));
    let descriptions = infos().filter_map(|(_, info)| info.description.as_deref());
    let mut texts = flat
        .rows
        .iter()
        .map(|row| row.name())
        .chain(flat.chains.iter().copied())
        .chain(descriptions);
    let escaped = texts.any(|text| !text.chars().all(is_plain) || text.trim().is_empty());
    let spell = |text: &str| if escaped { escape(text) } else { text.into() };

    Emitter::document(encoding, KEY_TABLE, "key-table", |yang| {
        yang.list("security-association-entry", &flat.rows, |yang, row| {
            entry(yang, row, &spell, out)
        });
        yang.augment(OWN, |yang| {
            yang.empty("text-is-escaped", escaped);
            yang.list("chain", infos(), |yang, (name, info)| {
                yang.leaf("name", &spell(name));
                info.description.as_ref().inspect(|text| yang.leaf("description", &spell(text)));
                if info.tolerance != Tolerance::NONE {
                    yang.literal("accept-tolerance", info.tolerance.seconds());
                }
            });
        });
    })
}

fn entry(yang: &mut Emitter, row: &Row, spell: &impl Fn(&str) -> String, out: &mut Output<'_>) {
    let secret = out.secret(format_args!("row \"{}\"", row.name()), row.key());
    let wrapped = match &out.writer.secrets {
        Secrets::Wrap(kek) => secret.map(|secret| kek.wrap(secret)),
        _ => None,
    };
    let protocol = row.protocol();
    let is_other = protocol != Protocol::UNBOUND && !PROTOCOLS.contains(&protocol.as_str());
    let bounds = BOUNDS.into_iter().zip([
        row.send().start(),
        row.send().end(),
        row.accept().start(),
        row.accept().end(),
    ]);

    yang.leaf("admin-key-name", &spell(row.name()));
    yang.container("peers", |yang| {
        yang.augment(OWN, |yang| {
            yang.leaf_list("peer", row.peers().iter().map(ToString::to_string))
        })
    });
    yang.container("interfaces", |yang| {
        yang.empty("all", row.interfaces().len() == 0);
        yang.leaf_list("interface", row.interfaces());
    });
    match protocol {
        Protocol::UNBOUND => yang.identity("protocol", KEY_TABLE, UNBOUND),
        _ => yang.identity("protocol", OWN, if is_other { "other" } else { protocol.as_str() }),
    }
    let settings = row.info().iter().map(|(name, value)| format!("{name}={value}"));
    yang.container("protocol-specific-info", |yang| {
        yang.augment(OWN, |yang| yang.leaf_list("setting", settings))
    });
    // The leaf is mandatory, and a reader of the base model must never take a wrapped key for the key.
    yang.leaf(
        "key",
        &hex_string(secret.filter(|_| wrapped.is_none()).map_or(&[], |secret| secret.expose())),
    );
    for (name, time) in bounds.clone() {
        yang.leaf(name, &time.unwrap_or(stand_in(name)).compact());
    }

    yang.augment(OWN, |yang| {
        yang.leaf_list("open", bounds.filter(|(_, time)| time.is_none()).map(|(name, _)| name));
        is_other.then(|| yang.leaf("protocol-name", protocol.as_str()));
        row.local_key_name().inspect(|name| yang.leaf("local-key-name", &name.to_string()));
        row.peer_key_name().inspect(|name| yang.leaf("peer-key-name", &name.to_string()));
        yang.identity("kdf", KEY_TABLE, &format!("kdf-{}", row.kdf()));
        let module = if matches!(row.algorithm(), Algorithm::Aes128Cmac | Algorithm::HmacSha1_96) {
            KEY_TABLE
        } else {
            OWN
        };
        yang.identity("alg-id", module, &format!("algid-{}", row.algorithm()));
        yang.leaf("direction", row.direction().name());
        wrapped.inspect(|wrapped| yang.leaf("wrapped-key", &hex_string(wrapped)));
        yang.empty("key-is-text", secret.is_some_and(|secret| secret.expose_text().is_some()));
        if let Some(member) = row.membership() {
            let spelling = member.spelling();
            yang.container("chain", |yang| {
                yang.leaf("name", &spell(member.chain()));
                yang.leaf("key-id", &member.key_id().to_string());
                spelling.algorithm.inspect(|algorithm| yang.leaf("algorithm", algorithm.name()));
                yang.empty("separate-windows", spelling.separate_windows);
                yang.empty("send-duration", spelling.send_duration);
                yang.empty("accept-duration", spelling.accept_duration);
            });
        }
    });
}
