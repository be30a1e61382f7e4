//! What routers cannot do with a key, though some take its lines without a word.

use keychain_view::Chain;
use keychain_view::internal::Span;
use keytable_core::{Algorithm, DiagnosticKind, Timestamp};

use super::updater::Site;
use crate::configuration::model::ChainUse;
use crate::configuration::scope::{OspfVersion, Scope};
use crate::subject;
use crate::write::algorithms::wire_algorithm;
use crate::write::output::Output;

const FRR_RIP: &str = "FRR's RIP signs only with MD5: it takes such a key, and goes on using MD5";

/// Why some well-known daemon cannot use this algorithm where the chain is bound.
pub fn daemons_without(chain: &Chain, algorithm: Algorithm) -> Vec<String> {
    let is_md5 = algorithm.same_family(Algorithm::KeyedMd5);
    let mut causes = Vec::new();
    if algorithm == Algorithm::Cleartext {
        return causes;
    }
    if is_bound_to(chain, "ripv2") && !is_md5 {
        causes.push(FRR_RIP.into());
    }
    if is_bound_to(chain, "isis") && !is_md5 {
        causes.push("FRR's IS-IS signs only with HMAC-MD5".into());
    }
    let is_for_ospf = is_bound_to(chain, "ospfv2") || is_bound_to(chain, "ospfv3");
    if is_for_ospf && !is_md5 && algorithm != Algorithm::HmacSha256 {
        causes.push(
            "an FRR that is built without OpenSSL, as Debian's is, has only MD5 and HMAC-SHA-256 \
             for OSPF: it refuses the line, and later sends with no authentication"
                .into(),
        );
    }
    if is_bound_to(chain, "bfd") && !algorithm.is_keyed_hash() {
        causes.push("BIRD's BFD signs only with keyed MD5 and keyed SHA-1".into());
    }
    causes
}

/// For a plain export, which has only the table's bindings to go by.
pub(crate) fn notice_rip_on_frr(chain: &Chain, out: &mut Output<'_>) {
    let beyond_md5 = chain.keys.iter().find(|key| is_beyond_md5(wire_algorithm(key)));
    if let Some(key) = beyond_md5.filter(|_| is_bound_to(chain, "ripv2")) {
        let message = format!("it has {}, and {FRR_RIP}", key.algorithm);
        out.notice_about(&subject::key(&chain.name, key.id), DiagnosticKind::Caution, message);
    }
}

/// Refuses each key that is still to be used, and that a use of its chain cannot sign with.
pub(crate) fn check(chain: &Chain, is_frr: bool, site: &Site<'_>, out: &mut Output<'_>) {
    for key in &chain.keys {
        let mut windows = key.send_window().into_iter().chain(chain.accept_window(key));
        if !windows.any(|window| lasts_until(window.into(), site.now)) {
            continue;
        }
        let subject = subject::key(&chain.name, key.id);
        let algorithm = wire_algorithm(key);
        if let Some(cause) = algorithm_fault(chain, algorithm, is_frr, site) {
            out.refuse(&subject, format_args!("it has {algorithm}, and {cause}"));
        }
        let is_new = site.before.is_none_or(|before| !before.keys.contains_key(&key.id));
        let max_id = site.uses.iter().filter_map(|used| max_id_on_the_wire(used)).min();
        if let Some(max_id) = max_id.filter(|max_id| is_new && key.id > *max_id) {
            let cause = format!("where the router uses this chain, key ids end at {max_id}");
            out.refuse(&subject, cause);
        }
    }
}

/// Refuses a chain that has no key to send now, in place of one that has.
pub(crate) fn refuse_silence(chain: &str, out: &mut Output<'_>) {
    let cause = "it has no key to send now, and the router has one; the router would fall silent \
                 or send with no authentication";
    out.refuse(&subject::chain(chain), cause);
}

fn lasts_until(window: Span, time: Timestamp) -> bool {
    window.last >= time.unix()
}

fn algorithm_fault(
    chain: &Chain,
    algorithm: Algorithm,
    is_frr: bool,
    site: &Site<'_>,
) -> Option<String> {
    let is_frr_rip_beyond_md5 = is_frr && is_beyond_md5(algorithm);
    if site.uses.is_empty() {
        return (is_frr_rip_beyond_md5 && is_bound_to(chain, "ripv2")).then(|| FRR_RIP.into());
    }
    // A chain that serves OSPF with this algorithm already has always served RIP with MD5.
    let has_free_use = site.uses.iter().any(|used| used.fixed_algorithm().is_none());
    let mut held = site.before.iter().flat_map(|before| before.keys.values());
    if has_free_use && held.any(|key| key.algorithm == Some(algorithm)) {
        return None;
    }
    site.uses.iter().find_map(|used| {
        let fixed = used.fixed_algorithm().filter(|fixed| !fixed.same_family(algorithm))?;
        if is_frr_rip_beyond_md5 && matches!(used.scope, Some(Scope::Rip { .. })) {
            return Some(FRR_RIP.into());
        }
        Some(format!(
            "the router would use it with {fixed}, as line {} of its configuration has it",
            used.line
        ))
    })
}

fn max_id_on_the_wire(used: &ChainUse) -> Option<u64> {
    if used.fixed_algorithm() == Some(Algorithm::Cleartext) {
        return None;
    }
    match used.scope.as_ref()? {
        Scope::Ospf { version: OspfVersion::V3, .. }
        | Scope::VirtualLink { version: OspfVersion::V3, .. } => Some(u16::MAX.into()),
        Scope::Ospf { .. } | Scope::VirtualLink { .. } | Scope::Rip { .. } | Scope::Bfd { .. } => {
            Some(u8::MAX.into())
        }
        _ => None,
    }
}

fn is_beyond_md5(algorithm: Algorithm) -> bool {
    algorithm != Algorithm::Cleartext && !algorithm.same_family(Algorithm::KeyedMd5)
}

fn is_bound_to(chain: &Chain, protocol: &str) -> bool {
    chain.bindings.iter().any(|binding| binding.protocol.as_str() == protocol)
}
