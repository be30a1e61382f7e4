//! Changes the `key chain` blocks of a running router.

use keychain_view::{Chain, ChainKey};
use keytable_core::{Algorithm, DiagnosticKind, Lifetime, Timestamp, Tolerance};
use zeroize::Zeroizing;

use super::frr_releases::{open_start, with_lifetimes_kept, zone_of_entry_on_frr};
use super::quirks::{Clock, Quirks, System, TcpAoSyntax};
use super::spelling::Spelling;
use super::write::{holds_name, tolerance_as};
use crate::dialect::fit::{
    ToleranceAs, accept_window, check_id, dated, dates_an_open_start, long_past,
    notice_differences, tcp_ao_ids,
};
use crate::subject;
use crate::time::zone::Zone;
use crate::update::held::{HeldChain, HeldKey, HeldSecret, is_first_day};
use crate::update::order::would_take_over;
use crate::update::script::{Command, Stage};
use crate::update::steps::{Edit, Step, steps};
use crate::update::updater::Site;
use crate::write::algorithms::{wire_algorithm, wire_algorithm_name};
use crate::write::cannot_hold::CannotHold;
use crate::write::output::Output;

pub(super) fn hold(
    chain: &Chain,
    quirks: &Quirks,
    site: &Site<'_>,
    out: &mut Output<'_>,
) -> HeldChain {
    let send_rule = site.before.map_or(quirks.send_rule, |before| before.send_rule);
    let mut held = HeldChain::empty(&chain.name, send_rule);
    holds_name(chain, out);
    let tolerance = tolerance_as(chain, quirks);
    notice_differences(chain, send_rule, tolerance, out);
    if tolerance == ToleranceAs::Statement {
        held.tolerance = chain.tolerance;
    }
    let is_for_tcp = chain.keys.iter().any(|key| key.tcp_ao.is_some());
    held.is_tcp = is_for_tcp && quirks.tcp_ao == TcpAoSyntax::InKey;
    // A chain that has dates keeps its clock, since another would move them all.
    let keeps_local_clock = site.before.is_some_and(|before| !before.is_gmt) && site.zone.is_some();
    held.is_gmt = quirks.clock == Clock::LocalUnlessGmt && !keeps_local_clock;

    let dates_all = quirks.needs_lifetimes || dates_an_open_start(chain);
    for key in &chain.keys {
        let subject = subject::key(&chain.name, key.id);
        out.secret(&subject, &key.key);
        let contents = contents(key, is_for_tcp, quirks, site);
        let Some(mut contents) = out.hold(&subject, contents) else { continue };
        if let Some(algorithm) = contents.algorithm {
            out.check_rows(&subject, key, algorithm);
        }
        let accept = key.direction.accepts().then(|| accept_window(chain, key, tolerance));
        contents.send = key.send_window().map(|window| dated(window, dates_all));
        contents.accept = accept.map(|window| dated(window, dates_all));
        held.keys.insert(key.id, contents);
    }
    held
}

/// All of a key but its windows.
fn contents(
    key: &ChainKey,
    is_for_tcp: bool,
    quirks: &Quirks,
    site: &Site<'_>,
) -> Result<HeldKey, CannotHold> {
    check_id(key, quirks.max_key_id)?;
    let running = site.before.and_then(|before| before.keys.get(&key.id));
    let mut held = HeldKey::of(key);
    held.includes_tcp_options = None;
    if is_for_tcp {
        if quirks.tcp_ao == TcpAoSyntax::Absent {
            return Err(CannotHold::new("a TCP-AO key, with its send and receive ids"));
        }
        held.tcp_ao = Some(tcp_ao_ids(key)?);
        // For BGP the neighbour says it, and the key has no say.
        let has_a_say = running.is_none_or(|running| running.includes_tcp_options.is_some());
        if quirks.tcp_ao == TcpAoSyntax::InKey && has_a_say {
            held.includes_tcp_options = Some(key.include_tcp_options != Some(false));
        }
    }

    let algorithm = wire_algorithm(key);
    // Few routers have a name for a plain password.
    let may_stay_unnamed = algorithm == Algorithm::Cleartext
        || running.is_some_and(|running| running.algorithm.is_none());
    held.algorithm = if may_stay_unnamed && site.uses_give(algorithm) {
        None
    } else {
        let names = quirks.algorithm_names(is_for_tcp);
        let spelling = Spelling { quirks, zone: &Zone::utc(), is_tcp: is_for_tcp };
        names.algorithm(spelling.algorithm(wire_algorithm_name(names, key)?))
    };
    Ok(held)
}

pub(super) fn commands(
    after: &HeldChain,
    quirks: &Quirks,
    site: &Site<'_>,
    out: &mut Output<'_>,
) -> Vec<Command> {
    let empty = HeldChain::empty(&after.name, after.send_rule);
    let before = site.before.unwrap_or(&empty);
    if site.before.is_some() && before.is_tcp != after.is_tcp && !after.keys.is_empty() {
        let cause = "only one of the table's chain and the router's is for TCP-AO, and a chain \
                     cannot change its kind";
        out.refuse(&subject::chain(&after.name), cause);
    }
    let is_frr = quirks.system == System::Frr;
    let for_frr = is_frr.then(|| with_lifetimes_kept(after, site));
    let after = for_frr.as_ref().unwrap_or(after);
    let zone = zone_of_entry(after, quirks, site);
    let is_tcp = after.keys.values().any(|key| key.tcp_ao.is_some());
    let kind = if after.is_tcp || before.is_tcp { " tcp" } else { "" };
    let editing = Editing {
        spelling: Spelling { quirks, zone: &zone, is_tcp },
        printed_zone: site.zone.filter(|_| is_frr),
        open_start: if is_frr { open_start(site) } else { None },
        chain: format!("key chain {}{kind}", after.name),
        before,
        after,
    };

    let mut commands = Vec::new();
    if site.before.is_none() {
        commands.push(editing.in_chain(Stage::Prepare, ""));
    }
    if after.is_gmt && !before.is_gmt {
        commands.push(editing.in_chain(Stage::Prepare, "timezone gmt"));
    }
    if after.tolerance > before.tolerance {
        commands.push(editing.in_chain(Stage::Prepare, tolerance_line(after.tolerance)));
    }
    let default_window = (!quirks.needs_lifetimes).then_some(Lifetime::ALWAYS);
    for step in steps(before, after, default_window, site.now) {
        let subject = subject::key(&after.name, step.id);
        commands.extend(out.hold(&subject, editing.step(&step)).into_iter().flatten());
    }
    if after.tolerance < before.tolerance {
        commands.push(editing.in_chain(Stage::Finish, tolerance_line(after.tolerance)));
    }

    if default_window.is_some() {
        notice_bare_keys(before, after, site.now, out);
    }
    if !commands.is_empty() {
        notice_daylight_saving(after, quirks, site, out);
    }
    commands
}

/// The zone in which the router reads the dates that it is given.
fn zone_of_entry(after: &HeldChain, quirks: &Quirks, site: &Site<'_>) -> Zone {
    let Some(zone) = site.zone else { return Zone::utc() };
    match quirks.clock {
        Clock::UtcUnlessLocal => Zone::utc(),
        Clock::LocalUnlessGmt if after.is_gmt => Zone::utc(),
        Clock::LocalUnlessGmt => zone.clone(),
        Clock::HostOffsetOnEntry => zone_of_entry_on_frr(zone, site),
    }
}

/// `key N` makes a key that is valid for ever, and no order of commands can keep it from winning
/// until the next line.
fn notice_bare_keys(before: &HeldChain, after: &HeldChain, now: Timestamp, out: &mut Output<'_>) {
    let Some(sent) = before.sent_at(now) else { return };
    for &id in after.keys.keys().filter(|id| !before.keys.contains_key(id)) {
        if would_take_over(before, id, sent, now) {
            let message = format!(
                "from the line \"key {id}\" until the next, the router ranks it above key {sent}, \
                 and a packet sent in that instant is lost; never type these lines one by one"
            );
            out.notice_about(&subject::key(&after.name, id), DiagnosticKind::Caution, message);
        }
    }
}

fn notice_daylight_saving(
    after: &HeldChain,
    quirks: &Quirks,
    site: &Site<'_>,
    out: &mut Output<'_>,
) {
    let Some(zone) = site.zone.filter(|zone| zone.has_daylight_saving()) else { return };
    let windows = after.keys.values().flat_map(|key| [key.send, key.accept]).flatten();
    let mut dates = windows.flat_map(|window| [window.start(), window.end()]).flatten();
    if quirks.system == System::Frr && dates.any(|date| date > site.now) {
        let message = format!(
            "in {zone}, FRR does not read every date as it prints it, so a restart can move one \
             by an hour until the next update; run FRR in UTC"
        );
        out.notice_about(&subject::chain(&after.name), DiagnosticKind::Caution, message);
    }
}

fn tolerance_line(tolerance: Tolerance) -> String {
    match tolerance {
        Tolerance::NONE => "no accept-tolerance".into(),
        Tolerance::FOREVER => "accept-tolerance infinite".into(),
        other => format!("accept-tolerance {}", other.seconds()),
    }
}

/// Turns the steps of one chain into commands.
struct Editing<'a> {
    spelling: Spelling<'a>,
    /// The zone in which the dates will be read back, if they are local.
    printed_zone: Option<&'a Zone>,
    /// What is entered for an open start. `None` is the first instant of 1993, in whichever zone.
    open_start: Option<Timestamp>,
    /// The statement that opens the chain.
    chain: String,
    before: &'a HeldChain,
    after: &'a HeldChain,
}

impl Editing<'_> {
    fn step(&self, step: &Step) -> Result<Vec<Command>, CannotHold> {
        let Step { stage, id, edit } = *step;
        let Some(key) = self.after.keys.get(&id) else { return Ok(self.removal(stage, id)) };
        let blocks = [self.chain.clone(), format!("key {id}")];
        let line = match edit {
            Edit::Park => self.lifetime("send-lifetime", None)?,
            Edit::Send => self.lifetime("send-lifetime", key.send)?,
            Edit::Accept => self.lifetime("accept-lifetime", key.accept)?,
            Edit::Algorithm => self.algorithm(key)?,
            Edit::Secret => return Ok(vec![self.secret(stage, &blocks, key)?]),
            Edit::TcpAoIds => return Ok(self.tcp_ao_ids(stage, &blocks, id, key)),
            Edit::TcpOptions if key.includes_tcp_options == Some(true) => {
                "include-tcp-options".into()
            }
            Edit::TcpOptions => "no include-tcp-options".into(),
            Edit::Remove => return Ok(self.removal(stage, id)),
        };
        Ok(vec![Command::new(stage, &blocks, line)])
    }

    fn removal(&self, stage: Stage, id: u64) -> Vec<Command> {
        let mut commands = vec![self.in_chain(stage, format!("no key {id}"))];
        let had_ids = self.before.keys.get(&id).is_some_and(|key| key.tcp_ao.is_some());
        if had_ids && self.spelling.quirks.tcp_ao == TcpAoSyntax::OwnBlock {
            commands.push(self.in_tcp_ao_block(stage, format!("no key {id}")));
        }
        commands
    }

    fn secret(
        &self,
        stage: Stage,
        blocks: &[String],
        key: &HeldKey,
    ) -> Result<Command, CannotHold> {
        match &key.secret {
            HeldSecret::Known(secret) => {
                let secret = Zeroizing::new(self.spelling.secret(secret)?);
                Ok(Command::with_secret(stage, blocks, "key-string ", &secret, ""))
            }
            HeldSecret::Absent => Ok(Command::new(stage, blocks, "no key-string")),
            HeldSecret::Hidden => Err(CannotHold::new("a secret that is not known")),
        }
    }

    fn algorithm(&self, key: &HeldKey) -> Result<String, CannotHold> {
        let Some(algorithm) = key.algorithm else { return Ok("no cryptographic-algorithm".into()) };
        match self.spelling.quirks.algorithm_names(self.spelling.is_tcp).name_of(algorithm) {
            Some(name) => Ok(format!("cryptographic-algorithm {}", self.spelling.algorithm(name))),
            None => Err(CannotHold::new(format!("the algorithm {algorithm}"))),
        }
    }

    fn tcp_ao_ids(&self, stage: Stage, blocks: &[String], id: u64, key: &HeldKey) -> Vec<Command> {
        let in_key = |line: String| Command::new(stage, blocks, line);
        match (key.tcp_ao, self.spelling.quirks.tcp_ao) {
            (Some(ids), TcpAoSyntax::OwnBlock) => {
                let line = format!("key {id} SendID {} ReceiveID {}", ids.send, ids.receive);
                vec![self.in_tcp_ao_block(stage, line)]
            }
            (None, TcpAoSyntax::OwnBlock) => {
                vec![self.in_tcp_ao_block(stage, format!("no key {id}"))]
            }
            (Some(ids), _) => vec![
                in_key(format!("send-id {}", ids.send)),
                in_key(format!("recv-id {}", ids.receive)),
            ],
            (None, _) => vec![in_key("no send-id".into()), in_key("no recv-id".into())],
        }
    }

    fn lifetime(&self, command: &str, window: Option<Lifetime>) -> Result<String, CannotHold> {
        let mut window = window.unwrap_or_else(long_past);
        if window == Lifetime::ALWAYS {
            return Ok(format!("no {command}"));
        }
        if let Some(zone) = self.printed_zone {
            for time in [window.start(), window.end()].into_iter().flatten() {
                zone.local(time).map_err(|cause| CannotHold::new(format!("{time}: {cause}")))?;
            }
        }
        if window.start().is_some_and(is_first_day) && !window.end().is_some_and(is_first_day) {
            window = Lifetime::new(self.open_start, window.end()).unwrap_or(window);
        }
        Ok(format!("{command} {}", self.spelling.lifetime(window)?))
    }

    fn in_chain(&self, stage: Stage, line: impl Into<String>) -> Command {
        Command::new(stage, std::slice::from_ref(&self.chain), line)
    }

    fn in_tcp_ao_block(&self, stage: Stage, line: String) -> Command {
        Command::new(stage, &["tcp ao".into(), format!("keychain {}", self.after.name)], line)
    }
}
