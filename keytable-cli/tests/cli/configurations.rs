//! What the commands make of a router's whole configuration.

use crate::support::*;

/// With the files on which a key was once lost or misread.
fn folder() -> Folder {
    let folder = Folder::new();
    for entry in std::fs::read_dir(project().join("tests/fixtures/faulty-routers")).unwrap() {
        let path = entry.unwrap().path();
        std::fs::copy(&path, folder.path("").join(path.file_name().unwrap())).unwrap();
    }
    folder
}

/// The findings of a check that have one of these codes, each as `CODE SUBJECT`.
#[track_caller]
fn findings(folder: &Folder, arguments: &str, status: i32, codes: &[&str]) -> Vec<String> {
    let mut all =
        folder.run(&format!("--json --timezone UTC {arguments}")).expect(status).objects();
    all.retain(|finding| {
        finding["severity"] == "error" || codes.iter().any(|it| finding["code"] == *it)
    });
    all.iter().map(|finding| text_fields(finding, &["code", "subject"])).collect()
}

#[track_caller]
fn errors(folder: &Folder, arguments: &str) -> Vec<String> {
    findings(folder, arguments, 1, &[])
}

fn rows(folder: &Folder, file: &str) -> Vec<String> {
    let rows = folder.json(&format!("--timezone UTC --from {file} list"));
    rows.iter().map(|row| text_fields(row, &["admin-key-name", "protocol", "alg-id"])).collect()
}

#[test]
fn inline_keys_are_rows_and_used_chains_are_bound() {
    let folder = folder();
    let expected = [
        "inline/bgp/192.0.2.9@default tcp-md5 keyed-md5",
        "inline/isis/link@GigabitEthernet2 isis cleartext",
        "inline/ospfv2/all@GigabitEthernet2/5 ospfv2 keyed-md5",
        "wan/1 ospfv2 hmac-sha-256",
    ];
    assert_eq!(rows(&folder, "inline-keys-dropped.cfg"), expected);
    assert_eq!(rows(&folder, "inline-only.conf"), expected[..1]);
    assert_eq!(rows(&folder, "isis-mode-md5.cfg"), ["gw/1 all keyed-md5", "igp/1 isis hmac-md5"]);

    let expected = [
        "undefined-chain inline-keys-dropped.cfg, line 13",
        "forbidden-algorithm inline/isis/link@GigabitEthernet2",
    ];
    assert_eq!(
        errors(&folder, "--from inline-keys-dropped.cfg check --forbid cleartext"),
        expected
    );
}

#[test]
fn frrs_rip_signs_with_md5_whatever_the_key_says() {
    let found = errors(&folder(), "--from rip-md5-sha.conf check --forbid md5");
    assert_eq!(found, ["forbidden-algorithm R/1"]);
}

#[test]
fn a_key_with_no_secret_is_an_error_and_a_masked_one_is_not() {
    let folder = folder();
    for file in ["no-key-string.conf", "xr-secret-left-out.cfg"] {
        let found = errors(&folder, &format!("--from {file} check"));
        assert_eq!(found, [format!("missing-secret {file}, line 3")]);
        folder.fails(&format!("import {file} --timezone UTC"), 2, "no secret");
    }
    folder.ok("--from rancid-xr.cfg --timezone UTC check");
    let too_long = errors(&folder, "--from rancid-xr.cfg check --max-lifetime 180d");
    assert_eq!(too_long, ["lifetime-too-long igp/1"]);
    folder.fails("import rancid-xr.cfg --timezone UTC", 2, "RANCID has removed the ids");
}

#[test]
fn a_router_with_no_keys_passes_a_check_and_cannot_empty_a_store() {
    let folder = Folder::with_example();
    folder.write("open.cfg", "hostname r1\nrouter bgp 1\n neighbor 192.0.2.1 remote-as 2\n");
    assert!(folder.run("--from open.cfg check").expect(0).stderr.contains("has no keys"));
    folder.fails("import open.cfg --replace", 2, "no key chain");
    assert_eq!(folder.names().len(), 4);
}

#[test]
fn an_export_to_a_router_says_which_inline_keys_it_leaves_out() {
    let ran = folder().run("--from inline-r1.conf export --format frr --reveal").expect(0);
    assert!(ran.stdout.contains("key chain RIP") && !ran.stdout.contains("ospfCore"));
    assert_eq!(ran.stderr.matches("it is an inline key").count(), 3, "{}", ran.stderr);
}

#[test]
fn without_addresses_keys_pair_by_the_name_of_their_interface() {
    let found = errors(&folder(), "--from inline-r1.conf check --against inline-r2-wrong.conf");
    assert_eq!(found, ["secret-mismatch ospfv2/0.0.0.0@core0"]);
}

/// An IOS interface with an OSPF key.
fn interface(name: &str, vrf: &str, address: &str, secret: &str) -> String {
    format!(
        "interface {name}\n vrf forwarding {vrf}\n ip address {address} 255.255.255.0\n \
         ip ospf 1 area 0\n ip ospf authentication message-digest\n \
         ip ospf message-digest-key 1 md5 {secret}\n"
    )
}

fn compare(ours: &[String], theirs: &[String], status: i32) -> Vec<String> {
    let folder = Folder::new();
    folder.write("a.cfg", format!("version 17.9\n{}", ours.concat()));
    folder.write("b.cfg", format!("version 17.9\n{}", theirs.concat()));
    findings(&folder, "--from a.cfg check --against b.cfg", status, &["not-checked"])
}

#[test]
fn subnets_come_before_names_and_each_vrf_has_its_own() {
    let ours =
        [interface("e0", "red", "10.0.0.1", "one"), interface("e1", "red", "10.0.1.1", "two")];
    let crossed = |secret| {
        [interface("e1", "red", "10.0.0.2", "one"), interface("e0", "red", "10.0.1.2", secret)]
    };
    assert_eq!(compare(&ours, &crossed("two"), 0), [""; 0]);
    assert_eq!(compare(&ours, &crossed("wrong"), 1), ["secret-mismatch ospfv2/0.0.0.0@e1"]);

    let two_vrfs = |address, secret| {
        [interface("e0", "red", address, "red"), interface("e1", "blue", address, secret)]
    };
    let ours = two_vrfs("10.0.0.1", "blue");
    assert_eq!(compare(&ours, &two_vrfs("10.0.0.2", "blue"), 0), [""; 0]);
    let found = compare(&ours, &two_vrfs("10.0.0.2", "red"), 1);
    assert_eq!(found, ["secret-mismatch ospfv2/0.0.0.0@e1"]);
}

#[test]
fn chains_of_one_name_do_not_pair_if_both_lead_to_a_third_router() {
    let chained = |name: &str, address: &str, secret: &str| {
        format!(
            "key chain up\n key 1\n  key-string {secret}\n  cryptographic-algorithm hmac-sha-256\n\
             interface {name}\n ip address {address} 255.255.255.0\n ip ospf 1 area 0\n \
             ip ospf authentication key-chain up\n"
        )
    };
    let ours = [interface("e0", "red", "10.0.0.1", "same"), chained("e1", "10.0.1.1", "one")];
    let theirs = [interface("e0", "red", "10.0.0.2", "same"), chained("e1", "10.0.2.1", "two")];
    assert_eq!(compare(&ours, &theirs, 0), ["not-checked up"]);

    // Unnumbered interfaces may well face each other.
    let unnumbered = |router: &[String; 2]| {
        [router[0].clone(), router[1].replace("255.255.255.0", "255.255.255.255")]
    };
    assert_eq!(compare(&unnumbered(&ours), &unnumbered(&theirs), 1), ["secret-mismatch up"]);

    // With no link between the routers, the name is all that there is to go by.
    assert_eq!(compare(&ours[1..], &theirs[1..], 1), ["secret-mismatch up"]);
}

#[test]
fn sessions_pair_by_their_addresses_and_one_with_a_third_router_is_not_checked() {
    let router = |own: u8, peer: u8, secret: &str| {
        [format!(
            "interface Loopback0\n ip address 10.255.0.{own} 255.255.255.255\nrouter bgp 1\n \
             neighbor 10.255.0.{peer} password {secret}\n neighbor 10.255.0.9 password of-{own}\n"
        )]
    };
    let third = "not-checked tcp-md5/10.255.0.9@default";
    assert_eq!(compare(&router(1, 2, "same"), &router(2, 1, "same"), 0), [third]);
    let found = compare(&router(1, 2, "same"), &router(2, 1, "other"), 1);
    assert_eq!(found.last().unwrap(), third);
    assert_eq!(found[0], "not-accepted tcp-md5/10.255.0.2@default");
}

#[test]
fn the_only_keys_of_a_protocol_pair_unless_both_may_be_for_other_links() {
    let isis = |name: &str, secret: &str| format!("interface {name}\n isis password {secret}\n");
    let ospf = |name: &str| {
        format!("interface {name}\n ip ospf authentication\n ip ospf authentication-key same\n")
    };
    let found = compare(&[isis("a1", "one")], &[isis("b1", "other")], 1);
    assert_eq!(found[0], "not-accepted isis/link@a1");

    // The two meet on e0, and each runs IS-IS with some third router.
    let found = compare(&[ospf("e0"), isis("a1", "one")], &[ospf("e0"), isis("b1", "other")], 0);
    assert_eq!(found, ["not-checked isis/link@a1", "not-checked isis/link@b1"]);
}
