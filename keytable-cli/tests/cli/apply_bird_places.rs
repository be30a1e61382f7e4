//! `apply bird` does not succeed while one of a chain's interfaces goes on with other keys.

use crate::lab::Lab;
use crate::routers::*;
use crate::support::*;

const INCLUDED: &str = "authentication cryptographic;\ninclude \"keys/c.conf\";\n";
const INLINE: &str = "authentication cryptographic; password \"another\";";

/// The chain is bound to OSPFv2 on eth0 and eth1.
fn lab_with_bird() -> Lab {
    let mut lab = Lab::new();
    start_bird(&mut lab, "UTC", &configuration("", ""));
    lab.folder.ok("add --chain c --key-id 1 --algorithm hmac-sha-256 --generate \
                   --protocol ospfv2 --peer all --interface eth0 --interface eth1");
    lab
}

fn configuration(version_2: &str, version_3: &str) -> String {
    format!(
        "log stderr all; router id 192.0.2.2; protocol device {{}}
         protocol ospf v2 {{ area 0 {{ {version_2} }}; }}
         protocol ospf v3 {{ area 0 {{ {version_3} }}; }}"
    )
}

fn interface(name: &str, options: &str) -> String {
    format!("interface \"{name}\" {{ {options} }};")
}

fn apply_to(lab: &Lab, version_2: &[String], version_3: &str) -> Ran {
    lab.folder.write("bird.conf", configuration(&version_2.concat(), version_3));
    apply_bird(lab, "")
}

#[test]
#[ignore = "needs root and BIRD"]
fn a_bound_interface_that_keeps_its_own_keys_needs_an_edit() {
    let lab = lab_with_bird();
    let half_edited = [interface("eth0", INCLUDED), interface("eth1", INLINE)];
    assert_says(&apply_to(&lab, &half_edited, "").expect(1).stdout, "line 4: replace the keys");

    let edited = [interface("eth0", INCLUDED), interface("eth1", INCLUDED)];
    apply_to(&lab, &edited, &interface("eth0", INLINE)).expect(0);
}

#[test]
#[ignore = "needs root and BIRD"]
fn keys_that_an_earlier_interface_statement_hides_need_an_edit() {
    let lab = lab_with_bird();
    let (any, named) = (interface("eth*", "cost 77;"), interface("eth0", INCLUDED));
    let ran = apply_to(&lab, &[any.clone(), named.clone()], "");
    lab.wait_for("BIRD to take the first", || lab.bird("show ospf interface ospf1").contains("77"));
    assert_says(&ran.expect(1).stdout, "an earlier interface statement takes");
    apply_to(&lab, &[named, any], "").expect(0);
}

#[test]
#[ignore = "needs root and BIRD"]
fn the_include_that_is_asked_for_is_followed_by_bird_and_in_a_backup() {
    let lab = lab_with_bird();
    let both = |options: &str| format!("interface \"eth0\", \"eth1\" {{\n{options}\n}};\n");
    let ran = apply_to(&lab, &[], "").expect(1);
    assert_says(&ran.stdout, "include \"keys/c.conf\";");
    let ran = apply_to(&lab, &[both(INLINE)], "").expect(1);
    assert_says(&ran.stdout, "include \"keys/c.conf\";");

    lab.shell("mkdir -m 755 parts");
    lab.folder.write("parts/area.conf", both(INLINE));
    let in_part = ["\ninclude \"parts/area.conf\";\n".to_owned()];
    let advice = apply_to(&lab, &in_part, "").expect(1).stdout;
    let include = advice.lines().find(|line| line.contains("include \"")).unwrap();
    lab.folder.write("parts/area.conf", both(&format!("authentication cryptographic;\n{include}")));
    assert_says(&apply_bird(&lab, "").expect(0).stdout, "BIRD has loaded");
    lab.shell("mkdir backup; cp -r bird.conf parts keys backup");
    let summary = lab.folder.json("audit backup").pop().unwrap();
    assert_eq!(summary["summary"]["routers"], 1, "{include}");

    // A backup of the configuration's folder would not have this one.
    let elsewhere = Folder::new();
    let keys = elsewhere.path("keys").display().to_string();
    let ran = lab.folder.run(&format!("apply bird --socket bird.ctl --include-dir {keys}"));
    assert_says(&ran.expect(1).stdout, &format!("include \"{keys}/c.conf\";"));
}
