//! Finds each list of keys in a configuration, with its place, for the sake of changing it.

use std::collections::BTreeSet;

use keychain_view::Chain;
use keytable_core::Diagnostic;

use super::constants::Constants;
use super::list_place::ListPlace;
use super::read::read_protocols;
use super::reading::Reading;
use super::{includes, lists};
use crate::configuration::model::Configuration;
use crate::dialect::braces::statement::Statement;
use crate::read::context::Context;

/// One list. A file that is included in several places gives one for each.
pub(crate) struct PlacedList {
    pub(crate) chain: Chain,
    pub(crate) place: ListPlace,
    /// Earlier `interface` statements take all its interfaces, so BIRD never uses it.
    pub(crate) is_shadowed: bool,
}

pub(crate) struct Places {
    pub(crate) lists: Vec<PlacedList>,
    /// The included files, by their paths from the folder of the main one.
    pub(crate) files: BTreeSet<String>,
}

/// An `include` that cannot be followed and a key that cannot be read are passed over. A chain's
/// file may be included before it exists, and BIRD's own check finds any real fault.
pub(crate) fn read(text: &str, context: &mut Context) -> Result<Places, Diagnostic> {
    let statements = includes::parse(text, context, &mut Vec::new(), &mut Vec::new())?;
    let constants = Constants::of(&statements);
    let lists = lists::read(&statements, &constants, context);
    let mut reading = Reading::new(Configuration::default(), &constants, lists.names_within);
    read_protocols(&statements, &mut reading);

    let mut places = Places { lists: Vec::new(), files: BTreeSet::new() };
    for (name, place) in lists.places {
        if let Some(chain) = lists.chains.iter().find(|chain| chain.name == name) {
            let is_shadowed = place.block.is_some_and(|block| reading.shadowed.contains(&block));
            places.lists.push(PlacedList { chain: chain.clone(), place, is_shadowed });
        }
    }
    add_files(&statements, &mut places.files);
    Ok(places)
}

fn add_files(statements: &[Statement<'_>], files: &mut BTreeSet<String>) {
    for statement in statements {
        if let Some(origin) = statement.origin.as_ref().filter(|at| !files.contains(&at.file.name))
        {
            files.insert(origin.file.name.clone());
        }
        add_files(&statement.block, files);
    }
}
