//! Finds the header row, its delimiter and its columns.

use super::Column;
use crate::reader::{Context, resembles};

/// How far down a header may stand, below titles and blank rows.
const TITLE_LINES: usize = 100;

pub(crate) struct Header {
    pub(super) offset: usize,
    pub(super) delimiter: u8,
}

pub(crate) fn find(text: &str) -> Option<Header> {
    let mut offset = 0;
    for line in text.split_inclusive('\n').take(TITLE_LINES) {
        let known = |delimiter: &u8| {
            line.split(char::from(*delimiter))
                .take(1000)
                .filter(|name| column(name).is_some())
                .count()
        };
        if let Some(delimiter) =
            b"|\t;,".iter().copied().max_by_key(known).filter(|delimiter| known(delimiter) >= 3)
        {
            return Some(Header { offset, delimiter });
        }
        offset += line.len();
    }
    None
}

pub(super) fn column(name: &str) -> Option<Column> {
    let name = (name.len() < 100).then(|| squeezed(name))?;
    Column::ALL.iter().copied().find(|column| column.name().eq_ignore_ascii_case(&name))
}

/// Where each known column is.
pub(super) fn positions(
    names: &::csv::StringRecord,
    line: u32,
    context: &mut Context<'_>,
) -> Vec<Option<usize>> {
    let mut positions = vec![None; Column::ALL.len()];
    for (at, name) in names.iter().enumerate().filter(|(_, name)| !name.trim().is_empty()) {
        let shown: String = name.trim().chars().take(40).collect();
        match (column(name), misspelt(&squeezed(&shown))) {
            (Some(column), _) if positions[column as usize].replace(at).is_some() => {
                context.error(line, format!("the column {column} is given twice"))
            }
            (Some(_), _) => {}
            (None, Some(meant)) => {
                context.error(line, format!("the column \"{shown}\" looks like a misspelt {meant}, and ignoring it could lose a limit; rename or remove it"));
            }
            (None, None) => {
                context.notice(line, format!("the column \"{shown}\" is not known, and is ignored"))
            }
        }
    }
    if positions[Column::AdminKeyName as usize].is_none()
        && positions[Column::Chain as usize].is_none()
    {
        context.error(line, "the column AdminKeyName is missing");
    }
    positions
}

fn misspelt(name: &str) -> Option<Column> {
    let distance =
        |column: &&Column| strsim::damerau_levenshtein(name, &column.name().to_ascii_lowercase());
    let nearest = *Column::ALL.iter().min_by_key(distance)?;
    let about_time =
        ["lifetime", "expir", "valid", "tolerance"].iter().any(|word| name.contains(word))
            || ["send", "accept"].iter().any(|side| {
                name.strip_prefix(side).is_some_and(|rest| {
                    ["start", "end", "stop", "from", "to", "until"]
                        .iter()
                        .any(|word| rest.contains(word))
                })
            });
    let nearest_time = || {
        Column::ALL[Column::SendStart as usize..=Column::AcceptEnd as usize]
            .iter()
            .chain([&Column::AcceptTolerance])
            .min_by_key(distance)
            .copied()
    };
    resembles(name, &nearest.name().to_ascii_lowercase())
        .then_some(nearest)
        .or_else(|| about_time.then(nearest_time).flatten())
}

fn squeezed(name: &str) -> String {
    name.chars().filter(|c| c.is_alphanumeric()).flat_map(char::to_lowercase).collect()
}
