//! Where a list of keys stands in a configuration.

use std::ops::RangeInclusive;

use keytable_core::Algorithm;

use crate::dialect::braces::statement::Statement;

#[derive(Clone, Default)]
pub(crate) struct ListPlace {
    /// The kind of protocol around it, such as `rip`.
    pub(crate) protocol: String,
    /// That protocol is OSPFv3.
    pub(crate) is_ospf_v3: bool,
    /// The names in its `interface` statement, without their quotes.
    pub(crate) interfaces: Vec<String>,
    /// An `authentication` statement switches it on.
    pub(crate) is_switched_on: bool,
    /// The algorithm that this statement gives to all its keys, if it does.
    pub(crate) fixed_algorithm: Option<Algorithm>,
    /// The statements that give its keys.
    pub(crate) statements: Vec<Lines>,
    /// Tells the block that it stands in from every other.
    pub(crate) block: Option<usize>,
}

/// The lines of one statement.
#[derive(Clone)]
pub(crate) struct Lines {
    /// Its file's path from the folder of the main file, unless it is in that.
    pub(crate) file: Option<String>,
    pub(crate) numbers: RangeInclusive<u32>,
}

impl Lines {
    pub(super) fn of(statement: &Statement<'_>) -> Self {
        let origin = statement.origin.as_ref();
        let first = origin.map_or(statement.line, |origin| origin.line);
        Self {
            file: origin.map(|origin| origin.file.name.clone()),
            numbers: first..=statement.last_line,
        }
    }
}
