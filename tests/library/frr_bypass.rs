//! An FRR that has a chain's key, but not from the chain, would miss the chain's rollovers.

use keytable::formats::Format;
use keytable::internal::{Frr, Running, chains_for_router};

use crate::support::*;

/// The edits for a chain `c` with the secret `shared`, bound as `PROTOCOL PEER INTERFACE`.
fn edits(binding: &str, running: &str) -> Vec<String> {
    let [protocol, peer, interface] = Vec::from_iter(binding.split(' '))[..] else {
        panic!("{binding} is not a binding");
    };
    let table = load(format!(
        "AdminKeyName,LocalKeyName,Protocol,Peers,Interfaces,AlgID,KeyString,Chain\n\
         c/1,01,{protocol},{peer},{interface},keyed-md5,shared,c\n"
    ));
    let chains = chains_for_router(&table, None).unwrap();
    let running = Running::read(Format::Frr, running.as_bytes(), None).unwrap();
    Frr::new(running, Vec::new()).edits_for(&chains[0])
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
        ("ripv2 all all", rip("eth0", "c") + &rip("eth1", "narrower")),
    ] {
        assert_eq!(edits(binding, &running), [""; 0], "{binding}: {running}");
    }
}
