//! An FRR that has a chain's key, but not from the chain, would miss the chain's rollovers.

use keytable::formats::Format;
use keytable::internal::{Frr, Running, chains_for_router};

use crate::support::*;

/// The edits for a chain `c`, bound as `PROTOCOL PEER INTERFACE`. Every key's secret is `shared`.
fn edits(binding: &str, running: &str) -> Vec<String> {
    edits_beside(&[], binding, running)
}

/// The table has `others` too, each a chain's name or none, and a binding.
fn edits_beside(others: &[(&str, &str)], binding: &str, running: &str) -> Vec<String> {
    let mut csv =
        String::from("AdminKeyName,KeyId,Protocol,Peers,Interfaces,AlgID,KeyString,Chain");
    for (chain, binding) in others.iter().chain(&[("c", binding)]) {
        csv += &format!("\nrow-{chain},1,{},keyed-md5,shared,{chain}", binding.replace(' ', ","));
    }
    let table = load(csv + "\n");
    let chains = chains_for_router(&table, Some("c")).unwrap();
    let running = Running::read(Format::Frr, running.as_bytes(), None).unwrap();
    Frr::new(running, Vec::new()).edits_for(&chains[0], &table, at(0))
}

fn inline_ospf(interface: &str, area: u8, secret: &str) -> String {
    format!(
        "interface {interface}\n ip ospf area {area}\n ip ospf authentication message-digest\n \
         ip ospf message-digest-key 1 md5 {secret}\n"
    )
}

fn rip(interface: &str, chain: &str) -> String {
    format!(
        "key chain {chain}\n key 1\n  key-string shared\ninterface {interface}\n \
         ip rip authentication mode md5\n ip rip authentication key-chain {chain}\n"
    )
}

#[test]
fn an_inline_key_with_the_chains_secret_needs_an_edit() {
    for binding in ["ospfv2 0.0.0.0 eth0", "ospfv2 0.0.0.0 all", "ospfv2 all all"] {
        let running = format!("frr version 10.3\n{}", inline_ospf("eth0", 0, "shared"));
        let [edit] = &edits(binding, &running)[..] else { panic!("{binding}") };
        assert_says(edit, "line 5 of the running configuration: ospfv2 on eth0 uses an inline key");
        assert_says(edit, "ip ospf authentication key-chain c");
        assert!(!edit.contains("shared"));
    }
    let running = format!("frr version 8.4.4\n{}", inline_ospf("eth0", 0, "shared"));
    assert_says(&edits("ospfv2 all all", &running)[0], "this FRR takes no chain there");
}

#[test]
fn so_does_a_chain_of_another_name() {
    let running = rip("eth0", "old") + &rip("eth1", "c");
    let [edit] = &edits("ripv2 all eth0|eth1", &running)[..] else { panic!("one edit is due") };
    assert_says(edit, "ripv2 on eth0 uses the chain \"old\"");
    assert_says(edit, "ip rip authentication key-chain c");
}

#[test]
fn keys_that_the_chain_is_not_meant_to_replace_need_none() {
    for (binding, running) in [
        ("ospfv2 0.0.0.0 eth0", inline_ospf("eth0", 0, "another")),
        ("ospfv2 0.0.0.0 eth0", inline_ospf("eth1", 0, "shared")),
        ("ospfv2 0.0.0.0 all", inline_ospf("eth0", 1, "shared")),
        ("ripv2 all eth0", inline_ospf("eth0", 0, "shared")),
        ("ripv2 all eth0", rip("eth0", "c")),
        ("tcp-md5 192.0.2.1 all", "router bgp 1\n neighbor 192.0.2.9 password shared\n".into()),
    ] {
        assert_eq!(edits(binding, &running), [""; 0], "{binding}: {running}");
    }
}

#[test]
fn the_table_says_whose_place_it_is() {
    let everywhere = "ripv2 all all";
    let narrower = [("n", "ripv2 all eth1")];
    let both = rip("eth0", "c") + &rip("eth1", "n");
    assert_eq!(edits(everywhere, &both).len(), 1);
    assert_eq!(edits_beside(&narrower, everywhere, &both), [""; 0]);
    assert_eq!(edits_beside(&narrower, everywhere, &rip("eth1", "n")), [""; 0]);

    // A row for an inline key keeps its place only beside a chain that FRR does use.
    let imported = [("", "ospfv2 0.0.0.0 eth1")];
    let inline = inline_ospf("eth1", 0, "shared");
    let chained = "interface eth0\n ip ospf area 0\n ip ospf authentication key-chain c\n";
    let area = "ospfv2 0.0.0.0 all";
    assert_eq!(edits_beside(&imported, area, &inline).len(), 1);
    assert_eq!(edits_beside(&imported, area, &(inline.clone() + chained)), [""; 0]);
    assert_eq!(edits(area, &(inline + chained)).len(), 1);
}
