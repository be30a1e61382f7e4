//! Which of FRR's daemons a saved configuration needs.

use std::collections::BTreeSet;

/// The daemons that a configuration has statements for. FRR forgets those of one that is down.
pub fn frr_daemons_of(configuration: &[u8]) -> BTreeSet<&'static str> {
    let lines = configuration.split(|byte| *byte == b'\n');
    lines.filter_map(|line| daemon_of(str::from_utf8(line).ok()?)).collect()
}

fn daemon_of(line: &str) -> Option<&'static str> {
    let words = Vec::from_iter(line.split_whitespace());
    Some(match words[..] {
        ["router", "rip", ..] => "ripd",
        ["router", "ripng", ..] => "ripngd",
        ["router", "ospf", ..] => "ospfd",
        ["router", "ospf6", ..] => "ospf6d",
        ["router", "eigrp", ..] => "eigrpd",
        ["router", "isis", ..] => "isisd",
        ["router", "openfabric", ..] => "fabricd",
        ["router", "bgp", ..] => "bgpd",
        ["router", "babel", ..] => "babeld",
        ["router" | "ip", "pim", ..] => "pimd",
        ["router", "pim6", ..] | ["ipv6", "pim", ..] => "pim6d",
        ["ip" | "ipv6", "route", ..] => "staticd",
        ["ip" | "ipv6", "nhrp", ..] => "nhrpd",
        ["mpls", "ldp"] => "ldpd",
        ["bfd"] => "bfdd",
        ["vrrp", ..] => "vrrpd",
        ["pbr-map", ..] => "pbrd",
        ["traffic-eng"] => "pathd",
        _ => return None,
    })
}
