//! Plans the change of a running FRR, each of whose daemons has its own copy of the chains.

use std::collections::BTreeSet;

use keychain_view::Chain;
use keytable_core::{Algorithm, Invalid, Profiles, Snapshot, Timestamp};
use zeroize::Zeroizing;

use super::frr_bypass;
use super::plan::Update;
use super::running::Running;
use crate::dialect::frr::FRR;
use crate::time::zone::Zone;
use crate::update::script::{self, Command, Showing, Stage};
use crate::update::updater::FRR_WITH_YANG_CHAINS;
use crate::write::options::WriteOptions;
use crate::write::output::Output;

/// The daemons that have key chains in some release.
pub const FRR_DAEMONS_WITH_CHAINS: [&str; 6] =
    ["ripd", "ospfd", "ospf6d", "eigrpd", "bfdd", "mgmtd"];

/// A chain that nothing uses, in which an algorithm is tried.
const TRIAL_CHAIN: &str = "keytable-trial";

/// What a running FRR shows.
pub struct Frr {
    whole: Running,
    /// The daemons that have chains or should have, if they do not all have the same.
    holders: Vec<Holder>,
}

struct Holder {
    daemon: &'static str,
    running: Running,
}

/// Lines for one run of `vtysh`. If it refuses one, no later batch may be entered.
pub struct Batch {
    /// The one daemon that they are for, or `None` for all.
    pub daemon: Option<&'static str>,
    /// The lines.
    pub text: Zeroizing<String>,
    /// The same lines with their secrets masked.
    pub masked: String,
}

/// Finds out whether this FRR is built with an algorithm.
pub struct Trial {
    /// The algorithm.
    pub algorithm: Algorithm,
    /// Gives it to a key that nothing uses, and is refused if FRR lacks it.
    pub entry: Batch,
    /// Takes that key away. FRR 10 would check nothing that is entered and removed in one batch.
    pub removal: Batch,
}

/// What takes FRR to the wanted chains.
pub struct FrrUpdate {
    /// One, or one for each daemon if their chains differ.
    parts: Vec<(Option<&'static str>, Update)>,
}

impl Frr {
    /// `whole` is its configuration, and `daemons` has that of each running daemon of
    /// [`FRR_DAEMONS_WITH_CHAINS`].
    pub fn new(whole: Running, daemons: Vec<(&'static str, Running)>) -> Self {
        let ripd_shows_none =
            daemons.iter().any(|(daemon, own)| *daemon == "ripd" && own.chains.is_empty());
        let mut holders = Vec::new();
        for (daemon, running) in daemons {
            let should_have_them = match (daemon, whole.frr_release) {
                ("ospf6d" | "eigrpd", Some(8..)) => true,
                ("ripd", Some(8..FRR_WITH_YANG_CHAINS)) => true,
                ("ospfd", Some(FRR_WITH_YANG_CHAINS..)) => true,
                // It holds ripd's configuration, and ripd then shows none.
                ("mgmtd", Some(FRR_WITH_YANG_CHAINS..)) => ripd_shows_none,
                _ => !running.uses.is_empty(),
            };
            if should_have_them || !running.chains.is_empty() {
                holders.push(Holder { daemon, running });
            }
        }
        if holders.iter().all(|holder| holder.running.chains == whole.chains) {
            holders.clear();
        }
        Self { whole, holders }
    }

    /// Its whole configuration.
    pub fn running(&self) -> &Running {
        &self.whole
    }

    /// Plans the update.
    ///
    /// # Errors
    ///
    /// As for [`Update::plan`].
    pub fn plan(
        &self,
        wanted: &[Chain],
        profiles: &Profiles,
        now: Timestamp,
    ) -> Result<FrrUpdate, Invalid> {
        let mut parts = Vec::new();
        for (daemon, running) in self.parts() {
            let update = Update::plan_with_uses(running, &self.whole.uses, wanted, profiles, now)?;
            parts.push((daemon, update));
        }
        Ok(FrrUpdate { parts })
    }

    /// What a person must change before FRR follows this chain wherever `table` means it to.
    pub fn edits_for(&self, chain: &Chain, table: &Snapshot, now: Timestamp) -> Vec<String> {
        frr_bypass::edits(&self.whole, chain, table, now)
    }

    /// Whether any statement uses a chain of this name.
    pub fn uses(&self, chain: &str) -> bool {
        self.whole.uses.iter().any(|used| used.chain == chain)
    }

    /// Whether a saved configuration has these chains as FRR runs them.
    pub fn is_saved_in(&self, saved: &Running, chains: &[Chain]) -> bool {
        chains.iter().all(|chain| {
            let keys = |running: &'_ Running| Some(running.chains.get(&chain.name)?.keys.clone());
            keys(saved) == keys(&self.whole)
        })
    }

    /// What gives these chains back the keys that they had in `earlier`, again in a safe order.
    ///
    /// # Errors
    ///
    /// If such a key cannot be entered again.
    pub fn put_back(
        &self,
        earlier: &Self,
        chains: &[Chain],
        now: Timestamp,
    ) -> Result<Vec<Batch>, Invalid> {
        let options = WriteOptions::for_router(Zone::utc());
        let profiles = Profiles::default();
        let mut out = Output::for_router("frr", &options, &profiles);
        let daemons: BTreeSet<_> =
            self.holders.iter().chain(&earlier.holders).map(|holder| Some(holder.daemon)).collect();
        let daemons = if daemons.is_empty() { BTreeSet::from([None]) } else { daemons };
        let mut batches = Vec::new();
        for daemon in daemons {
            let running = self.part(daemon);
            let mut commands = Vec::new();
            for Chain { name, .. } in chains {
                let site = running.site(name, &self.whole.uses, now);
                match earlier.part(daemon).chains.get(name) {
                    Some(held) => commands.extend(running.updater.commands(held, &site, &mut out)),
                    None if site.before.is_some() => {
                        let line = format!("no key chain {name}");
                        commands.push(Command::new(Stage::Finish, &[], line));
                    }
                    None => {}
                }
            }
            let commands = Vec::from_iter(&commands);
            batches.extend(Stage::ALL.into_iter().filter_map(|at| batch(daemon, at, &commands)));
        }
        out.finish()?;
        Ok(batches)
    }

    /// One for each algorithm of the update that no running key shows FRR to have.
    pub fn trials(&self, update: &FrrUpdate) -> Vec<Trial> {
        let keys = self.whole.chains.values().flat_map(|chain| chain.keys.values());
        let proven: BTreeSet<Algorithm> = keys.filter_map(|key| key.algorithm).collect();
        let commands = update.batches();
        let mut trials = Vec::new();
        for name in FRR.algorithms.iter() {
            let line = format!("cryptographic-algorithm {}", name.name);
            let is_entered =
                |batch: &Batch| batch.masked.lines().any(|entered| entered.trim() == line);
            if proven.contains(&name.read_as) || !commands.iter().any(is_entered) {
                continue;
            }
            let blocks = [format!("key chain {TRIAL_CHAIN}"), "key 1".into()];
            let entry = Command::new(Stage::Prepare, &blocks, line);
            let removal = Command::new(Stage::Prepare, &[], format!("no key chain {TRIAL_CHAIN}"));
            trials.push(Trial {
                algorithm: name.read_as,
                entry: Batch::of(None, &[&entry]),
                removal: Batch::of(None, &[&removal]),
            });
        }
        trials
    }

    fn parts(&self) -> Vec<(Option<&'static str>, &Running)> {
        if self.holders.is_empty() {
            return vec![(None, &self.whole)];
        }
        self.holders.iter().map(|holder| (Some(holder.daemon), &holder.running)).collect()
    }

    fn part(&self, daemon: Option<&str>) -> &Running {
        let holder = self.holders.iter().find(|holder| Some(holder.daemon) == daemon);
        holder.map_or(&self.whole, |holder| &holder.running)
    }
}

impl Batch {
    fn of(daemon: Option<&'static str>, commands: &[&Command]) -> Self {
        Self {
            daemon,
            text: script::lines(commands, Showing::Revealed),
            masked: script::lines(commands, Showing::Masked).to_string(),
        }
    }
}

impl FrrUpdate {
    /// The update of all daemons, or that of each with its name.
    pub fn parts(&self) -> &[(Option<&'static str>, Update)] {
        &self.parts
    }

    /// Whether every daemon has the chains already.
    pub fn is_empty(&self) -> bool {
        self.parts.iter().all(|(_, update)| update.is_empty())
    }

    /// In order. No daemon starts a stage before all have ended the one before.
    pub fn batches(&self) -> Vec<Batch> {
        let mut batches = Vec::new();
        for stage in Stage::ALL {
            for (daemon, update) in &self.parts {
                batches.extend(batch(*daemon, stage, &update.commands()));
            }
        }
        batches
    }
}

fn batch(daemon: Option<&'static str>, stage: Stage, commands: &[&Command]) -> Option<Batch> {
    let mut commands = commands.to_vec();
    commands.retain(|command| command.stage == stage);
    (!commands.is_empty()).then(|| Batch::of(daemon, &commands))
}
