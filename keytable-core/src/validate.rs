//! Checks a draft against its profile and makes it canonical.

use compact_str::CompactString;

use crate::columns::{Columns, Peers};
use crate::diagnostic::Problems;
use crate::name::{checked_name, fits_in_a_set};
use crate::{
    Algorithm, Diagnostic, DiagnosticKind, Draft, Info, Invalid, Kdf, KeyName, KeyNames, Profile,
    Profiles, Protocol, Subject, Support, limits,
};

/// Reports every bad column of the row, not only the first.
pub(crate) fn columns(mut draft: Draft, profiles: &Profiles) -> Result<Columns, Invalid> {
    let name = checked_name(&draft.name, limits::NAME)
        .map_err(|problem| problem.about("AdminKeyName").at(draft.line))?;
    let mut report = Report { name: name.into(), line: draft.line, problems: Problems::default() };

    if let Some(membership) = &mut draft.membership {
        let chain = checked_name(membership.chain(), limits::CHAIN_NAME).map(CompactString::from);
        membership.chain = report.keep("Chain", chain).unwrap_or_default();
    }
    let interfaces = canonical_interfaces(&draft.interfaces);
    let interfaces = report.keep("Interfaces", interfaces).unwrap_or_default();

    let mut peers = Peers::new();
    if draft.protocol == Protocol::UNBOUND {
        check_unbound(&mut draft, &interfaces, &mut report);
    } else if let Some(profile) = report.keep("Protocol", profiles.require_for_row(draft.protocol))
    {
        peers = report.keep("Peers", canonical_peers(&draft, profiles)).unwrap_or_default();
        if !interfaces.is_empty() && !profile.uses_interfaces() {
            let message =
                format!("{} keys cannot be tied to interfaces; write all", draft.protocol);
            report.add("Interfaces", Diagnostic::invalid_value(message));
        }
        check_key_names(&draft, profile, &mut report);
        pad_key_names(&mut draft, profile, &mut report);
        check_algorithm(&mut draft, profile, &mut report);
        let info = canonical_info(&draft.info, profile);
        draft.info = report.keep("ProtocolSpecificInfo", info).unwrap_or_default();
    }
    check_secret(&draft, &mut report);
    report.problems.finish()?;

    Ok(Columns {
        name: report.name,
        local_key_name: draft.local_key_name,
        peer_key_name: draft.peer_key_name,
        peers,
        interfaces,
        protocol: draft.protocol,
        info: draft.info,
        kdf: draft.kdf.unwrap_or(Kdf::None),
        algorithm: draft.algorithm,
        key: draft.key,
        direction: draft.direction,
        send: draft.send,
        accept: draft.accept,
        membership: draft.membership,
    })
}

/// The problems of one row.
struct Report {
    name: CompactString,
    line: Option<u32>,
    problems: Problems,
}

impl Report {
    fn add(&mut self, column: &str, problem: Diagnostic) {
        let row = Subject::Row(self.name.as_str().into());
        // A user's profile need not have given its error a kind.
        let problem = problem.or_kind(DiagnosticKind::InvalidValue);
        let problem = problem.about(format_args!("{row}, {column}"));
        self.problems.push(problem.with_subject(row).at(self.line));
    }

    /// Passes a column's value on, or records why there is none.
    fn keep<T>(&mut self, column: &str, result: Result<T, Diagnostic>) -> Option<T> {
        match result {
            Ok(value) => Some(value),
            Err(problem) => {
                self.add(column, problem);
                None
            }
        }
    }
}

/// A row with no protocol is a key of a chain, and by default has that key's id as its name.
fn check_unbound(draft: &mut Draft, interfaces: &[CompactString], report: &mut Report) {
    let Some(membership) = &draft.membership else {
        let message = "a row needs a protocol, or a Chain that is bound to one later";
        report.add("Protocol", Diagnostic::invalid_value(message));
        return;
    };
    let names_peers = draft.peers.iter().any(|peer| !peer.eq_ignore_ascii_case("all"));
    if names_peers || !interfaces.is_empty() {
        let message = "a row with peers or interfaces needs a protocol";
        report.add("Protocol", Diagnostic::invalid_value(message));
    }
    let local = draft.local_key_name.unwrap_or(KeyName::from_id(membership.key_id()));
    draft.local_key_name = Some(local.in_octets());
    draft.peer_key_name = draft.peer_key_name.map(KeyName::in_octets);
}

fn check_key_names(draft: &Draft, profile: &dyn Profile, report: &mut Report) {
    let protocol = draft.protocol;
    let local = draft.local_key_name.map(KeyName::id);
    let peer = draft.peer_key_name.map(KeyName::id);
    let is_shared = profile.key_names() == KeyNames::Shared;
    let is_only_sent = !is_shared && peer.is_some() && !draft.direction.accepts();

    if local.is_none() && !is_only_sent && profile.carries_key_id(draft.algorithm) {
        let message = format!("{protocol} needs a key id of {} bits", profile.key_id_bits());
        report.add("LocalKeyName", Diagnostic::invalid_value(message));
    } else if is_shared && peer.is_some() && peer != local {
        let message =
            format!("{protocol} knows a key by one name; leave it empty or equal to LocalKeyName");
        report.add("PeerKeyName", Diagnostic::invalid_value(message));
    }
}

fn pad_key_names(draft: &mut Draft, profile: &dyn Profile, report: &mut Report) {
    if let Some(name) = draft.local_key_name {
        draft.local_key_name = report.keep("LocalKeyName", name.fit(profile.key_id_bits()));
    }
    if let Some(name) = draft.peer_key_name {
        draft.peer_key_name = report.keep("PeerKeyName", name.fit(profile.key_id_bits()));
    }
}

/// Checks AlgID and what depends on it: the KDF, which it fills in, and the secret's length.
fn check_algorithm(draft: &mut Draft, profile: &dyn Profile, report: &mut Report) {
    let Draft { protocol, algorithm, .. } = *draft;
    if profile.support(algorithm).is_none() {
        let usable = usable_algorithms(profile).join(", ");
        let message = format!("{protocol} does not take {algorithm}; use one of {usable}");
        report.add("AlgID", Diagnostic::of(DiagnosticKind::Unsupported, message));
        return;
    }

    let kdf = profile.kdf(algorithm);
    if draft.kdf.is_some_and(|given| given != kdf) {
        let message = format!("{protocol} with {algorithm} needs the KDF {kdf}");
        report.add("KDF", Diagnostic::invalid_value(message));
    }
    draft.kdf = Some(kdf);

    let len = draft.key.secret().map_or(0, |secret| secret.expose().len());
    let max = profile.max_secret_len(algorithm);
    // `check_secret` reports one that is too long for any protocol.
    if len > max && len <= limits::SECRET {
        let message = format!(
            "the secret has {len} bytes, and {protocol} with {algorithm} takes at most {max}. \
             FRR and BIRD silently truncate a longer key: to match such a peer, enter its first \
             {max} bytes"
        );
        report.add("Key", Diagnostic::of(DiagnosticKind::Limit, message));
    }
}

/// Whether some implementation of a protocol, here or elsewhere, can sign with an algorithm.
pub fn signs_anywhere(profile: &dyn Profile, algorithm: Algorithm) -> bool {
    profile.support(algorithm).is_some_and(Support::can_sign)
        || profile.is_signed_elsewhere(algorithm)
}

/// The names of the algorithms with which some implementation of a protocol can sign.
fn usable_algorithms(profile: &dyn Profile) -> Vec<&'static str> {
    let mut names = Vec::new();
    for &algorithm in Algorithm::ALL {
        if signs_anywhere(profile, algorithm) {
            names.push(algorithm.name());
        }
    }
    names
}

fn check_secret(draft: &Draft, report: &mut Report) {
    let Some(secret) = draft.key.secret() else {
        return;
    };
    if secret.expose().is_empty() {
        report.add("Key", Diagnostic::invalid_value("the secret is empty"));
    } else if secret.expose().len() > limits::SECRET {
        report.add("Key", Diagnostic::too_long("secret", limits::SECRET));
    }
}

fn canonical_peers(draft: &Draft, profiles: &Profiles) -> Result<Peers, Diagnostic> {
    if draft.peers.is_empty() {
        return Err(Diagnostic::invalid_value("name at least one peer, or write all"));
    }
    check_set_size(&draft.peers)?;
    let mut peers = Peers::new();
    for text in &draft.peers {
        peers.push(profiles.peer(draft.protocol, text)?);
    }
    peers.sort();
    peers.dedup();
    Ok(peers)
}

fn canonical_interfaces(names: &[String]) -> Result<Box<[CompactString]>, Diagnostic> {
    check_set_size(names)?;
    let is_all = |name: &String| name.eq_ignore_ascii_case("all");
    if names.iter().all(is_all) {
        return Ok(Box::default());
    }
    if names.iter().any(is_all) {
        return Err(Diagnostic::invalid_value("write either all or a list of interfaces"));
    }
    if names.iter().any(|name| !fits_in_a_set(name) || name.trim() != name) {
        return Err(Diagnostic::invalid_value(format!(
            "an interface's name is 1 to {} bytes, without '|', control characters or spaces \
             around it",
            limits::NAME
        )));
    }
    if names.iter().any(|name| name.contains([',', ';'])) {
        return Err(Diagnostic::invalid_value(
            "a name with ',' or ';' looks like a list; put '|' between interfaces",
        ));
    }
    let mut names: Vec<_> = names.iter().map(CompactString::new).collect();
    names.sort();
    names.dedup();
    Ok(names.into())
}

fn check_set_size(members: &[String]) -> Result<(), Diagnostic> {
    if members.len() > limits::SET {
        let message = format!("the set has more than the limit of {} members", limits::SET);
        return Err(Diagnostic::of(DiagnosticKind::Limit, message));
    }
    Ok(())
}

/// The settings as a row of this profile would hold them.
///
/// # Errors
/// For a setting or value that the profile does not know.
pub fn canonical_info(info: &Info, profile: &dyn Profile) -> Result<Info, Diagnostic> {
    let mut settings = Vec::new();
    for (name, value) in info.iter() {
        let setting = profile.settings().iter().find(|setting| setting.name() == name);
        let Some(value) = setting.and_then(|setting| setting.canonical(value)) else {
            return Err(unknown_setting(profile));
        };
        settings.push(format!("{name}={value}"));
    }
    Info::parse(settings)
}

fn unknown_setting(profile: &dyn Profile) -> Diagnostic {
    let allowed: Vec<_> = profile.settings().iter().map(ToString::to_string).collect();
    let allowed = if allowed.is_empty() { "none".into() } else { allowed.join("; ") };
    let protocol = profile.protocol();
    Diagnostic::invalid_value(format!("unknown setting or value; {protocol} takes {allowed}"))
}
