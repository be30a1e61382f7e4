//! What a dialect must give for its router to be updated.

use keychain_view::Chain;
use keytable_core::{Algorithm, Timestamp};

use super::held::HeldChain;
use super::script::Command;
use crate::configuration::model::{ChainUse, UseAlgorithm};
use crate::time::zone::Zone;
use crate::write::output::Output;

/// The first release of FRR that keeps its chains as YANG data.
pub(crate) const FRR_WITH_YANG_CHAINS: u32 = 10;

pub(crate) trait Updater {
    /// The table's chain as the router is to hold it. What it cannot hold is reported to `out`.
    fn hold(&self, chain: &Chain, site: &Site<'_>, out: &mut Output<'_>) -> HeldChain;

    /// The commands that take the router from what it holds to `after`, in a safe order.
    fn commands(&self, after: &HeldChain, site: &Site<'_>, out: &mut Output<'_>) -> Vec<Command>;

    /// Whether the commands take effect only with a `commit`.
    fn needs_commit(&self) -> bool;
}

/// What the running router says about one chain.
pub(crate) struct Site<'a> {
    /// `None` if it has no chain of that name.
    pub(crate) before: Option<&'a HeldChain>,
    pub(crate) uses: Vec<&'a ChainUse>,
    /// The zone in which it prints local times, if that is known.
    pub(crate) zone: Option<&'a Zone>,
    /// The first number of its release, if it is FRR and says so.
    pub(crate) frr_release: Option<u32>,
    pub(crate) now: Timestamp,
}

impl Site<'_> {
    /// Whether a key that names no algorithm has this one wherever the chain is used.
    pub(crate) fn uses_give(&self, algorithm: Algorithm) -> bool {
        let gives = |used: &&ChainUse| match used.algorithm {
            UseAlgorithm::Default(given) | UseAlgorithm::Fixed(given) => {
                given.same_family(algorithm)
            }
            UseAlgorithm::OfKey => false,
        };
        !self.uses.is_empty() && self.uses.iter().all(gives)
    }
}
