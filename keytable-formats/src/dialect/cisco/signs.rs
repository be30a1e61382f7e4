//! Statements outside chains that show a router's configuration, or rule some systems out.

use super::quirks::{Quirks, System};
use crate::dialect::indented::statement::Statement;

/// Whether this one line shows a configuration with this command line.
pub(super) fn shows_a_router(line: &str, quirks: &Quirks) -> bool {
    let Some(statement) = Statement::parse(line, 1) else { return quirks.is_banner(line) };
    // BIRD and Junos have some of the same words.
    if line.contains([';', '{']) {
        return false;
    }
    let is_telling = match (statement.command, statement.words().as_slice()) {
        ("router", [protocol, ..]) => matches!(
            *protocol,
            "bgp" | "eigrp" | "isis" | "msdp" | "ospf" | "ospf6" | "ospfv3" | "rip"
        ),
        ("hostname" | "switchname", [name]) => *name != "=",
        ("ip", ["ospf" | "rip" | "msdp" | "rsvp", _, ..] | ["router", _, ..])
        | ("ipv6", ["ospf" | "ospf6", _, ..])
        | ("isis", ["password" | "authentication", _, ..])
        | ("mpls", ["ldp", ..])
        | ("neighbor", [_, "password", _, ..])
        | ("session", ["shared-secret", "profile", _]) => true,
        _ => false,
    };
    is_telling || quirks.is_banner(line)
}

/// The systems that have a statement, if not all do.
pub(super) fn systems_with(statement: &Statement<'_>) -> Option<&'static [System]> {
    use System::{Eos, Frr, Ios, IosXr, NxOs};

    let words = statement.words();
    Some(match (statement.command, words.as_slice()) {
        ("description" | "remark", _) => return None,

        ("ipv4", ["address" | "unnumbered", ..])
        | ("hello-password" | "lsp-password" | "neighbor-group" | "session-group", [_, ..])
        | ("password" | "authentication-key", ["encrypted" | "clear", _])
        | ("message-digest-key", [_, _, "encrypted" | "clear", _])
        | ("authentication", ["keychain", ..] | ["message-digest", "keychain", _])
        | ("key-source", ["key-chain", _]) => &[IosXr],
        // Its formal style, which has a whole path on each line.
        ("interface", [_, "ipv4", "address", ..])
        | ("router" | "mpls", [.., "encrypted" | "clear", _]) => &[IosXr],

        ("vrf", ["member" | "context", _])
        | ("ip" | "ipv6", ["router", "ospf" | "ospfv3", _, "area", ..])
        | ("template", ["peer", _])
        | ("authentication-type", _)
        | ("isis", ["authentication-type", ..])
        | ("password", ["3", _])
        | ("ip", ["ospf", "authentication-key", "3", _] | ["ospf", .., "md5", "3", _]) => &[NxOs],

        ("ipv6", ["ospf6", ..])
        | ("router", ["ospf6", ..] | ["bgp", _, "vrf", _] | ["ospf"])
        | ("isis", ["password", "md5" | "clear", _, ..])
        | ("area-password" | "domain-password", ["md5" | "clear", _, ..])
        | ("ip", ["rip", "authentication", "string", ..] | ["rip", .., "auth-length", _])
        | ("interface", [_, "vrf", _])
        | ("neighbor", [_, "interface", ..])
        | ("tcp-md5-auth" | "exit-vrf", _) => &[Frr],

        ("vrf", ["instance", _])
        | ("management", ["security"] | ["api", ..])
        | ("session", ["shared-secret", ..])
        | ("neighbor", [_, "peer", "group", ..] | [_, "password", "shared-secret", _, ..])
        | ("isis", ["enable", _] | ["authentication", "key" | "key-id", ..]) => &[Eos],
        ("ip", ["ospf", "message-digest-key", _, name, ..]) if name.starts_with("sha") => &[Eos],
        ("ip" | "neighbor", [.., "7", text]) if is_eos_type_7(text) => &[Eos],

        ("neighbor", [_, "password", "0" | "6" | "7", _, ..]) => &[Ios, Eos],
        ("ip", ["ospf", .., "md5" | "authentication-key", "0" | "6" | "7", _]) => &[Ios, NxOs, Eos],
        ("ip", ["ospf", "area", _]) => &[Frr, Eos],
        ("ip", ["address", prefix, ..]) if prefix.contains('/') => &[NxOs, Frr, Eos],
        ("network", [prefix, "area", _]) if prefix.contains('/') => &[NxOs, Frr, Eos],
        ("ip", ["address", _, mask, ..]) if mask.starts_with("255.") => &[Ios, NxOs, IosXr, Eos],
        _ => return None,
    })
}

/// It is base64, where Cisco's is hex. No short word is taken for it.
fn is_eos_type_7(text: &str) -> bool {
    const SHORTEST: usize = 12;
    let is_base64 = |byte: u8| byte.is_ascii_alphanumeric() || b"+/=".contains(&byte);
    let is_hex = text.bytes().all(|byte| byte.is_ascii_hexdigit());
    let has_shape = text.len() >= SHORTEST && text.len().is_multiple_of(4);
    text.starts_with("$1c$") || (has_shape && !is_hex && text.bytes().all(is_base64))
}
