//! Makes a running FRR hold chains.

use std::cell::Cell;
use std::fs::{self, File};
use std::path::Path;

use keytable::chains::Chain;
use keytable::formats::{Format, Zone};
use keytable::internal::{Batch, FRR_DAEMONS_WITH_CHAINS, Frr, FrrUpdate, Running};
use keytable::{Invalid, Timestamp};
use zeroize::Zeroizing;

use super::frr_saving::{check_none_is_down, check_none_is_emptied};
use super::lock::lock;
use super::process::Process;
use super::report::{ChainReport, Report, State, untouched};
use super::request::Request;
use super::vtysh::{NotEntered, Vtysh};
use crate::app::App;
use crate::failure::Failure;

const CONFIGURATION: &str = "FRR's running configuration";

pub(crate) struct FrrHost {
    pub(super) vtysh: Vtysh,
    /// The zone that the user has given.
    pub(super) zone: Option<Zone>,
}

pub(super) fn hold(host: &FrrHost, app: &App, request: &Request<'_>) -> Result<Report, Failure> {
    let vtysh = &host.vtysh;
    let _lock = lock(&vtysh.run_folder(), app.global.wait).map_err(untouched)?;
    let session = Session::open(host, app)?;
    let earlier = session.read().map_err(untouched)?;
    let chains = request.chains(app, |chain| earlier.running().knows(&chain.name))?;
    let now = Timestamp::now();
    let update = earlier.plan(&chains, &keytable::profiles(), now)?;
    let mut report = report(&earlier, &chains, &update, request);
    if update.is_empty() && session.is_saved(&earlier, &chains) {
        return Ok(report);
    }
    for notice in check_none_is_emptied(vtysh, &session.answered).map_err(untouched)? {
        app.out.notice(&notice);
    }
    if let Some((_, part)) = update.parts().iter().find(|(_, part)| !part.is_empty()) {
        app.out.notices(Some(CONFIGURATION), earlier.running().notices());
        app.out.notices(None, &part.notices);
        let changes = part.chains.iter().filter(|chain| !chain.is_empty());
        for name in changes.clone().map(|chain| &chain.after.name) {
            if !earlier.uses(name) {
                app.out.notice(&format!("no statement in FRR uses the chain \"{name}\" yet"));
            }
        }
        request.confirm(app, changes.map(|chain| (&chain.before, &chain.after)), now)?;
    }
    if request.is_dry_run {
        return Ok(report);
    }

    if !update.is_empty() {
        // Someone may have taken a while to answer the question.
        let update = earlier.plan(&chains, &keytable::profiles(), Timestamp::now())?;
        session.try_algorithms(&earlier, &update)?;
        if let Err(cause) = session.change(&update, &chains) {
            return Err(session.put_back(&earlier, &chains, &cause));
        }
    }
    session.save(&chains).map_err(|cause| {
        Failure::Unusable(format!(
            "{cause}; FRR runs the table's keys, but would lose them in a restart"
        ))
    })?;
    report.also = Some("FRR's configuration is saved.");
    Ok(report)
}

/// An FRR that answers.
struct Session<'a> {
    vtysh: &'a Vtysh,
    /// Those of its daemons that may have chains.
    daemons: Vec<&'static str>,
    /// All that answered at first.
    answered: Vec<String>,
    zone: Zone,
    /// Asked before the first batch, and anew in each session, since FRR may have been upgraded.
    has_no_fork: Cell<Option<bool>>,
}

impl<'a> Session<'a> {
    fn open(host: &'a FrrHost, app: &App) -> Result<Self, Failure> {
        let vtysh = &host.vtysh;
        let answered = vtysh.daemons().map_err(untouched)?;
        check_none_is_down(vtysh, &answered).map_err(untouched)?;
        let mut daemons = FRR_DAEMONS_WITH_CHAINS.to_vec();
        daemons.retain(|daemon| answered.iter().any(|name| name == daemon));
        if daemons.is_empty() {
            let all = FRR_DAEMONS_WITH_CHAINS.join(", ");
            return Err(untouched(format!("no daemon of FRR that has key chains is up ({all})")));
        }
        let zone = match (&host.zone, zone_of(vtysh, &daemons)) {
            (Some(given), Some(found)) if given.to_string() != found.to_string() => {
                app.out.notice(&format!("times are given in {given}, though FRR runs in {found}"));
                given.clone()
            }
            (Some(given), _) => given.clone(),
            (None, Some(found)) => found,
            (None, None) => {
                return Err(Failure::usage(
                    "FRR reads times as local, and its processes do not show one time zone; name \
                     it with --router-timezone",
                ));
            }
        };
        Ok(Self { vtysh, daemons, answered, zone, has_no_fork: Cell::new(None) })
    }

    fn read(&self) -> Result<Frr, String> {
        let read = |daemon| {
            let text = self.vtysh.running(daemon)?;
            self.parse(&text).map_err(|invalid| in_words(invalid, Some(CONFIGURATION)))
        };
        let mut daemons = Vec::new();
        for &daemon in &self.daemons {
            daemons.push((daemon, read(Some(daemon))?));
        }
        let whole = read(None)?;
        // A daemon that has gone shows an empty configuration, with no error.
        let answering = self.vtysh.daemons()?;
        match self.answered.iter().find(|name| !answering.contains(name)) {
            Some(name) => Err(format!("FRR's {name} has gone down")),
            None => Ok(Frr::new(whole, daemons)),
        }
    }

    fn parse(&self, text: &[u8]) -> Result<Running, Invalid> {
        Running::read(Format::Frr, text, Some(self.zone.clone()))
    }

    fn enter(&self, batch: &Batch) -> Result<(), NotEntered> {
        let no_fork = match self.has_no_fork.get() {
            Some(known) => known,
            None => self.vtysh.has_no_fork().map_err(NotEntered::NoAnswer)?,
        };
        self.has_no_fork.set(Some(no_fork));
        self.vtysh.enter(batch, no_fork)
    }

    fn try_algorithms(&self, frr: &Frr, update: &FrrUpdate) -> Result<(), Failure> {
        for trial in frr.trials(update) {
            let refusal = match self.enter(&trial.entry) {
                Ok(()) => None,
                Err(NotEntered::Refused(cause)) => Some(cause),
                Err(NotEntered::NoAnswer(cause)) => return Err(untouched(cause)),
            };
            let removal = self.enter(&trial.removal);
            if let Some(cause) = refusal {
                return Err(Failure::usage(format!(
                    "this FRR cannot sign with {}: in a trial, {cause}; nothing was changed",
                    trial.algorithm
                )));
            }
            removal.map_err(|fault| {
                Failure::Unusable(format!(
                    "{}; FRR may still have the chain of a trial, and nothing else was changed",
                    cause_of(fault)
                ))
            })?;
        }
        Ok(())
    }

    /// Enters the update, and reads it back.
    fn change(&self, update: &FrrUpdate, chains: &[Chain]) -> Result<(), String> {
        for batch in update.batches() {
            self.enter(&batch).map_err(cause_of)?;
        }
        let rest = self.read()?.plan(chains, &keytable::profiles(), Timestamp::now());
        let rest = rest.map_err(|invalid| in_words(invalid, None))?;
        let Some(batch) = rest.batches().into_iter().next() else { return Ok(()) };
        let lines = batch.masked.lines().map(str::trim).take_while(|line| *line != "exit");
        Err(format!(
            "FRR took the lines, but what it reads back lacks \"{}\"",
            Vec::from_iter(lines).join("; ")
        ))
    }

    /// Returns the failure, which says whether that worked.
    fn put_back(&self, earlier: &Frr, chains: &[Chain], cause: &str) -> Failure {
        let to_enter = || {
            let batches = self.read()?.put_back(earlier, chains, Timestamp::now());
            batches.map_err(|invalid| in_words(invalid, None))
        };
        let outcome = to_enter().and_then(|batches| {
            batches.iter().try_for_each(|batch| self.enter(batch).map_err(cause_of))?;
            if to_enter()?.is_empty() { Ok(()) } else { Err("they read back differently".into()) }
        });
        Failure::Unusable(match outcome {
            Ok(()) => format!("{cause}; FRR's earlier keys are put back, and nothing was saved"),
            Err(obstacle) => format!(
                "{cause}; the earlier keys could not be put back ({obstacle}), so FRR may hold a \
                 part of the update, and nothing was saved; run this again once it is mended"
            ),
        })
    }

    /// While there is a `frr.conf`, FRR starts from it, even if it is set to save other files. So
    /// that file is read back, if this user may read it.
    fn save(&self, chains: &[Chain]) -> Result<(), String> {
        // A daemon may have started again since the first check.
        check_none_is_emptied(self.vtysh, &self.answered)?;
        self.vtysh.save()?;
        let path = self.vtysh.saved_file("frr");
        if File::open(&path).is_ok() && !self.file_has(&path, &self.read()?, chains) {
            return Err(format!(
                "FRR starts from {}, and \"write memory\" has not put the keys there (if each \
                 daemon is to have a file of its own, remove that one)",
                path.display()
            ));
        }
        Ok(())
    }

    /// An earlier run may have ended before it saved. If the files do not show it, it is not so.
    fn is_saved(&self, frr: &Frr, chains: &[Chain]) -> bool {
        let for_all = self.vtysh.saved_file("frr");
        if for_all.exists() {
            return self.file_has(&for_all, frr, chains);
        }
        // Each daemon starts from a file of its own.
        self.daemons.iter().all(|daemon| {
            let path = self.vtysh.saved_file(daemon);
            let own = self.vtysh.running(Some(daemon)).ok().and_then(|text| self.parse(&text).ok());
            own.is_some_and(|own| self.file_has(&path, &Frr::new(own, Vec::new()), chains))
        })
    }

    /// Whether a file has these chains as `frr` runs them.
    fn file_has(&self, path: &Path, frr: &Frr, chains: &[Chain]) -> bool {
        let saved = fs::read(path).ok().and_then(|text| self.parse(&Zeroizing::new(text)).ok());
        saved.is_some_and(|saved| frr.is_saved_in(&saved, chains))
    }
}

/// The zone that all these daemons have.
fn zone_of(vtysh: &Vtysh, daemons: &[&str]) -> Option<Zone> {
    let mut zones = Vec::new();
    for daemon in daemons {
        let pid_file = vtysh.run_folder().join(format!("{daemon}.pid"));
        zones.extend(Process::of_pid_file(&pid_file, daemon).and_then(|process| process.zone()));
    }
    zones.dedup();
    if zones.len() == 1 { zones.pop() } else { None }
}

fn report(frr: &Frr, chains: &[Chain], update: &FrrUpdate, request: &Request<'_>) -> Report {
    let mut reports = Vec::new();
    for (index, chain) in chains.iter().enumerate() {
        let mut commands = String::new();
        for (daemon, part) in update.parts() {
            let own = &part.chains[index];
            if let Some(daemon) = daemon.filter(|_| !own.is_empty()) {
                commands += &format!("! for {daemon} alone\n");
            }
            commands += &own.masked();
        }
        let edits = frr.edits_for(chain, request.table, Timestamp::now());
        let state = if edits.is_empty() { State::InForce } else { State::Waiting };
        reports.push(ChainReport { name: chain.name.clone(), commands, state, edits });
    }
    Report { daemon: "FRR", is_dry_run: request.is_dry_run, chains: reports, also: None }
}

fn cause_of(fault: NotEntered) -> String {
    let (NotEntered::Refused(cause) | NotEntered::NoAnswer(cause)) = fault;
    cause
}

fn in_words(invalid: Invalid, file: Option<&str>) -> String {
    Failure::Input { file: file.map(Into::into), invalid }.lines().join("; ")
}
