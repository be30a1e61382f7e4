//! Rows to CSV.

use keytable_core::{Row, Secret, Timestamp, Tolerance};

use super::{Column, cell};
use crate::Secrets;
use crate::writer::{Flat, Output, Subject};

/// The fifteen columns of RFC 7210, and of the others those that some row needs.
pub(crate) fn write(flat: &Flat<'_>, out: &mut Output<'_>) -> String {
    let revealed = matches!(out.writer.secrets, Secrets::Reveal);
    let needed = |column: &Column| match column {
        Column::KeyId => false,
        Column::KeyString => {
            revealed && flat.rows.iter().any(|row| row.secret().and_then(safe_text).is_some())
        }
        Column::Chain | Column::ChainKeyId | Column::AcceptTolerance => !flat.chains.is_empty(),
        Column::ChainDescription => flat
            .chains
            .iter()
            .any(|name| flat.table.chain_info(name).is_some_and(|info| info.description.is_some())),
        _ => true,
    };
    let columns: Vec<_> = Column::ALL.iter().copied().filter(needed).collect();
    for name in flat.chains.iter().filter(|name| flat.table.chain_rows(name).is_empty()) {
        out.lose(Subject(name, None), "a chain that has no keys");
    }

    let mut csv = ::csv::Writer::from_writer(Vec::new());
    let mut record =
        |cells: &[String]| csv.write_record(cells).expect("writing to memory cannot fail");
    record(&columns.iter().map(Column::to_string).collect::<Vec<_>>());
    for row in &flat.rows {
        let secret = out.secret(format_args!("row \"{}\"", row.name()), row.key());
        record(&columns.iter().map(|column| text(flat, row, secret, *column)).collect::<Vec<_>>());
    }
    String::from_utf8(csv.into_inner().expect("writing to memory cannot fail"))
        .expect("every cell is text")
}

fn text(flat: &Flat<'_>, row: &Row, secret: Option<&Secret>, column: Column) -> String {
    let chain = || flat.table.chain_info(row.membership()?.chain());
    let text = match column {
        Column::AdminKeyName => Some(row.name().into()),
        Column::LocalKeyName => row.local_key_name().map(|name| name.to_string()),
        Column::PeerKeyName => row.peer_key_name().map(|name| name.to_string()),
        Column::Peers => {
            Some(row.peers().iter().map(ToString::to_string).collect::<Vec<_>>().join("|"))
        }
        Column::Interfaces if row.interfaces().len() == 0 => Some("all".into()),
        Column::Interfaces => Some(row.interfaces().collect::<Vec<_>>().join("|")),
        Column::Protocol => Some(row.protocol().to_string()),
        Column::Info => Some(row.info().to_string()),
        Column::Kdf => Some(row.kdf().to_string()),
        Column::AlgId => Some(row.algorithm().to_string()),
        Column::Key => secret
            .filter(|secret| safe_text(secret).is_none())
            .map(|secret| hex::encode(secret.expose())),
        Column::KeyString => secret.and_then(safe_text).map(Into::into),
        Column::Direction => Some(row.direction().to_string()),
        Column::SendStart => row.send().start().map(Timestamp::compact),
        Column::SendEnd => row.send().end().map(Timestamp::compact),
        Column::AcceptStart => row.accept().start().map(Timestamp::compact),
        Column::AcceptEnd => row.accept().end().map(Timestamp::compact),
        Column::KeyId => None,
        Column::Chain => row.membership().map(|member| member.chain().into()),
        Column::ChainKeyId => row.membership().map(|member| member.key_id().to_string()),
        Column::AcceptTolerance => chain()
            .map(|info| info.tolerance)
            .filter(|tolerance| *tolerance != Tolerance::NONE)
            .map(|tolerance| tolerance.seconds().to_string()),
        Column::ChainDescription => chain().and_then(|info| info.description.clone()),
    };
    cell::guard(&text.unwrap_or_default()).into()
}

/// A secret is read back exactly as it stands, so one that would need guarding goes out as hex.
fn safe_text(secret: &Secret) -> Option<&str> {
    secret.expose_text().filter(|text| {
        cell::guard(text) == *text
            && !text.contains('\n')
            && !cell::is_rewritten_number(text)
            && !cell::is_formula_error(text)
    })
}
