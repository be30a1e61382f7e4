//! The data of a reply to `get` or `get-config`.
//!
//! A filter sees only what the reply would show, so it cannot test a secret that is left out.

use std::collections::BTreeSet;

use keychain_view::Chain;
use keychain_view::internal::Finder;
use keytable_core::{Row, Snapshot, Timestamp};
use keytable_formats::Secrets;
use keytable_formats::internal::yang::{
    Element, LIBRARY, MONITORING, Module, Node, SERVED_MODULES, is_plain, parse_message,
};

use crate::error::{RpcError, Tag};
use crate::filter::Filter;
use crate::library;
use crate::schema::{CHAIN, CHAIN_RECORD, KEY_CHAINS, KEY_TABLE, ROW, Schema};
use crate::settings::Settings;

/// Some entries of a list, by their keys; `None` for all.
pub(crate) type Names<'a> = Option<BTreeSet<&'a str>>;

/// The chains with these names. One whose name XML cannot hold is only in the key table, which has
/// a way to spell it.
pub(crate) fn chains_named(table: &Snapshot, names: &Names<'_>) -> Vec<Chain> {
    let mut chains = match names {
        None => keychain_view::chains(table),
        Some(names) => {
            let finder = Finder::new(table);
            let exactly = |name: &&str| finder.find(name).filter(|chain| chain.name == *name);
            names.iter().filter_map(exactly).collect()
        }
    };
    chains.retain(|chain| chain.name.chars().all(is_plain));
    chains
}

/// The key table with these rows and the records of these chains, unless that is nothing.
pub(crate) fn key_table_of(
    table: &Snapshot,
    rows: &Names<'_>,
    chains: &Names<'_>,
    secrets: &Secrets,
) -> Option<Element> {
    let rows: Vec<&Row> = match rows {
        None => table.rows(),
        Some(names) => {
            let exactly = |name: &&str| table.row(name).filter(|row| row.name() == *name);
            names.iter().filter_map(exactly).collect()
        }
    };
    let mut chains: Vec<&str> = match chains {
        None => table.chain_names(),
        Some(names) => names.iter().copied().collect(),
    };
    chains.retain(|name| table.chain_info(name).is_some());
    let is_empty = rows.is_empty() && chains.is_empty();
    (!is_empty).then(|| Element::of_rows(table, &rows, &chains, secrets))
}

/// The tree of an element that we wrote.
pub(crate) fn tree_of(element: &Element) -> Result<Node<'_>, RpcError> {
    let document = parse_message(element.text());
    document.ok().and_then(|mut document| document.children.pop()).ok_or_else(|| {
        RpcError::application(Tag::OperationFailed, "the table cannot be written as XML")
    })
}

/// One request to read.
pub(crate) struct Reading<'r, 'a> {
    pub(crate) table: &'r Snapshot,
    pub(crate) settings: &'r Settings,
    pub(crate) filter: Option<&'r [Node<'a>]>,
    /// The time for operational state, if that is wanted too.
    pub(crate) state_at: Option<Timestamp>,
}

/// A container at the top of the data.
struct Top {
    module: Module,
    name: &'static str,
    /// Writes it, or as much of it as a filter can select. `None` if there is nothing in it.
    write: fn(&Reading<'_, '_>, Option<&Filter<'_, '_>>) -> Option<Element>,
}

const CONFIGURATION: [Top; 2] = [
    Top { module: KEY_CHAINS.module, name: KEY_CHAINS.name, write: key_chains },
    Top { module: KEY_TABLE.module, name: KEY_TABLE.name, write: key_table },
];

const STATE: [Top; 3] = [
    Top {
        module: LIBRARY,
        name: "yang-library",
        write: |reading, _| Some(library::yang_library(reading.settings)),
    },
    Top {
        module: LIBRARY,
        name: "modules-state",
        write: |reading, _| Some(library::modules_state(reading.settings)),
    },
    Top {
        module: MONITORING,
        name: "netconf-state",
        write: |reading, _| Some(library::netconf_state(reading.settings)),
    },
];

impl Reading<'_, '_> {
    pub(crate) fn data(&self) -> Result<Vec<Element>, RpcError> {
        let state: &[Top] = if self.state_at.is_some() { &STATE } else { &[] };
        let mut data = Vec::new();
        for top in CONFIGURATION.iter().chain(state) {
            data.extend(self.selected_of(top)?);
        }
        Ok(data)
    }

    fn selected_of(&self, top: &Top) -> Result<Option<Element>, RpcError> {
        let filter = self.filter.map(|nodes| Filter::among(nodes, top.module.name, top.name));
        let Some(filter) = filter.filter(|filter| !filter.selects_all()) else {
            return Ok((top.write)(self, None));
        };
        if filter.is_empty() {
            return Ok(None);
        }
        let Some(element) = (top.write)(self, Some(&filter)) else { return Ok(None) };
        let mut tree = tree_of(&element)?;
        Ok(filter.prune(&mut tree).then(|| Element::of_tree(top.module, &tree, &SERVED_MODULES)))
    }
}

fn key_chains(reading: &Reading<'_, '_>, filter: Option<&Filter<'_, '_>>) -> Option<Element> {
    let chains = chains_named(reading.table, &named_entries(filter, &CHAIN));
    let secrets = &reading.settings.secrets;
    let is_empty = chains.is_empty() && !matches!(secrets, Secrets::Wrap(_));
    (!is_empty).then(|| Element::of_chains(reading.table, &chains, secrets, reading.state_at))
}

fn key_table(reading: &Reading<'_, '_>, filter: Option<&Filter<'_, '_>>) -> Option<Element> {
    let rows = named_entries(filter, &ROW);
    let chains = named_entries(filter, &CHAIN_RECORD);
    key_table_of(reading.table, &rows, &chains, &reading.settings.secrets)
}

fn named_entries<'n>(filter: Option<&Filter<'n, '_>>, list: &Schema) -> Names<'n> {
    filter?.named_entries(list.name, list.key_leaf()?.name)
}
