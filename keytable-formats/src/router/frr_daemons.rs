//! Which of FRR's daemons a saved configuration needs.

use std::collections::BTreeSet;

/// The daemons that a configuration has statements for. FRR forgets those of one that is down.
pub fn frr_daemons_of(configuration: &[u8]) -> BTreeSet<&'static str> {
    owners_in(configuration).into_iter().map(|owner| owner.daemon).collect()
}

/// A daemon that has statements in `saved`, and none in `running`. So it is with one that was
/// started by hand, since a daemon does not read `frr.conf` itself.
pub fn emptied_frr_daemon(saved: &[u8], running: &[u8]) -> Option<&'static str> {
    let (saved, running) = (owners_in(saved), owners_in(running));
    saved.difference(&running).next().map(|owner| owner.daemon)
}

/// The process that holds a statement.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
struct Owner {
    daemon: &'static str,
    /// Each instance of ospfd is a process of its own.
    instance: Option<u16>,
}

fn owners_in(configuration: &[u8]) -> BTreeSet<Owner> {
    let lines = configuration.split(|byte| *byte == b'\n');
    lines.filter_map(|line| owner_of(str::from_utf8(line).ok()?)).collect()
}

fn owner_of(line: &str) -> Option<Owner> {
    let words = Vec::from_iter(line.split_whitespace());
    let instance = match words[..] {
        ["router" | "ip", "ospf", number, ..] => number.parse().ok(),
        _ => None,
    };
    Some(Owner { daemon: daemon_of(&words)?, instance })
}

fn daemon_of(words: &[&str]) -> Option<&'static str> {
    Some(match words {
        ["router" | "ip", "rip", ..] => "ripd",
        ["router" | "ipv6", "ripng", ..] => "ripngd",
        ["router" | "ip", "ospf", ..] => "ospfd",
        ["router" | "ipv6", "ospf6", ..] => "ospf6d",
        ["router", "eigrp", ..] => "eigrpd",
        ["router", "isis", ..] | ["ip" | "ipv6", "router", "isis", ..] | ["isis", ..] => "isisd",
        ["router", "openfabric", ..] | ["ip" | "ipv6", "router", "openfabric", ..] => "fabricd",
        ["router", "bgp", ..] | ["rpki"] => "bgpd",
        [
            "bgp",
            "as-path" | "community-list" | "extcommunity-list" | "large-community-list",
            ..,
        ] => "bgpd",
        ["router", "babel", ..] | ["babel", ..] => "babeld",
        ["router", "pim", ..] | ["ip", "pim" | "igmp" | "msdp", ..] => "pimd",
        ["router", "pim6", ..] | ["ipv6", "pim" | "mld", ..] => "pim6d",
        ["ip" | "ipv6", "route", ..] => "staticd",
        ["ip" | "ipv6", "nhrp", ..] => "nhrpd",
        ["ip" | "ipv6", "address" | "protocol", ..] | ["link-params"] => "zebra",
        ["mpls", "ldp"] => "ldpd",
        ["bfd"] => "bfdd",
        ["vrrp", ..] => "vrrpd",
        ["pbr-map" | "pbr-policy", ..] => "pbrd",
        ["traffic-eng"] => "pathd",
        _ => return None,
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_daemon_or_an_instance_is_emptied_only_if_it_has_no_statement_left() {
        for (saved, running, emptied) in [
            ("router rip\n network eth0\n", "key chain c\n", Some("ripd")),
            ("router rip\n network eth0\n", "router rip\n", None),
            ("", "router rip\n", None),
            ("interface eth0\r\n ip ospf cost 5\r\n", "interface eth0\n", Some("ospfd")),
            ("interface eth0\n ip address 192.0.2.1/24\n", "", Some("zebra")),
            ("router ospf 1\nrouter ospf 2\n", "router ospf 1\n", Some("ospfd")),
            ("! router bgp 1\nroute-map m permit 1\n match ip address 1\n", "", None),
        ] {
            let found = emptied_frr_daemon(saved.as_bytes(), running.as_bytes());
            assert_eq!(found, emptied, "{saved}");
        }
    }
}
