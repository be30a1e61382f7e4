//! What `rotate`, `check` and `export` tell someone to do is right, and is said once.

use std::os::unix::fs::PermissionsExt;

use crate::fleet::fleet;
use crate::routers::assert_says;
use crate::support::*;

const ROTATE: &str = "rotate core --start 2034-01-01T12:00:00Z";

/// With its lines joined, wherever they were broken.
fn unwrapped(text: &str) -> String {
    Vec::from_iter(text.split_whitespace()).join(" ")
}

#[test]
fn rotates_deadline_is_the_second_at_which_a_peer_without_the_key_is_lost() {
    let folder = Folder::with_example();
    let advice = folder.ok(ROTATE);
    let found = folder.run("--json check --against keys.csv").expect(1).objects();
    assert_eq!(found[0]["from"], "2034-01-01T12:00:00Z");
    assert_says(&advice, "Next, before 2034-01-01T12:00:00Z,");
    assert_says(&advice, "| ssh PEER keytable --from - apply");
}

#[test]
fn on_a_controller_rotate_points_to_the_fleets_own_rollover() {
    let folder = fleet();
    let preview = folder.run(&format!("{ROTATE} --dry-run")).expect(0);
    assert_says(&preview.stderr, "this chain is a fleet's");
    let ran = folder.run(ROTATE).expect(0);
    assert!(!ran.stdout.contains("keytable export"), "{}", ran.stdout);
    assert_says(&unwrapped(&ran.stderr), "run \"keytable fleet revert core\", and then");
    folder.run("fleet sync").expect(1);
    folder.ok("fleet revert core");
    folder.ok("fleet rotate core");

    folder.ok("add --chain own --key-id 1 --algorithm hmac-sha-256 --generate");
    assert_says(&folder.ok("rotate own"), "keytable export");
}

#[test]
fn the_kek_that_rotate_has_one_make_is_private() {
    let folder = Folder::with_example();
    let advice = folder.ok(ROTATE);
    let line = advice.lines().find(|line| line.contains("openssl rand")).unwrap();
    let command = line.rsplit(": ").next().unwrap();
    let script = format!("umask 022; openssl() {{ echo; }}; {command}");
    Ran::of(folder.program("sh").args(["-c", &script])).expect(0);
    let mode = folder.path("transport.kek").metadata().unwrap().permissions().mode();
    assert_eq!(mode & 0o777, 0o600);
}

#[test]
fn rotates_plan_allows_for_the_chains_tolerance() {
    let folder = Folder::with_example();
    folder.ok("set core-2026 --tolerance 1h");
    let rotate = format!("{ROTATE} --overlap 0s");
    assert_eq!(folder.json(&format!("{rotate} --dry-run"))[0]["accept-tolerance"], 3600);
    let plan = folder.ok(&rotate);
    assert_says(&plan, "2034-01-01T11:00:00Z  accept key 3");
    assert_says(&plan, "2034-01-01T13:00:00Z  stop accepting key 2");
    for (id, time, status) in
        [(3, "10:59:59", 1), (3, "11:00:00", 0), (2, "12:59:59", 0), (2, "13:00:00", 1)]
    {
        let select = format!("select accept --chain core --key-id {id} --at 2034-01-01T{time}Z");
        folder.run(&select).expect(status);
    }
}

#[test]
fn junos_names_the_keys_whose_overlap_differs() {
    const EXPORT: &str = "export --format junos --chain core";
    let folder = Folder::with_example();
    folder.ok("set core-2026 --tolerance 1h");
    folder.ok(&format!("{ROTATE} --overlap 0s"));
    folder.fails(EXPORT, 2, "the accept lifetimes of keys 1, 2:");
    folder.ok("remove core-2025");
    folder.fails(EXPORT, 2, "the accept lifetime of key 2:");
    folder.fails(EXPORT, 2, "here 3600s");
    folder.ok("set core-2026 --accept-start 2026-01-01T00:00:00Z");
    assert_says(&folder.ok(EXPORT), "tolerance 3600;");
}

#[test]
fn a_peer_that_stays_on_the_old_key_is_to_be_given_the_next() {
    let folder = Folder::with_example();
    folder.ok(ROTATE);
    let found = folder.run("--json check --against keys.csv").expect(1).objects();
    assert_says(&text_fields(&found[0], &["message"]), "add it there");
    assert_says(&text_fields(&found[1], &["message"]), "give the other end the next key");

    let router = |name: &str, host: u8, keys: &str| {
        let interface = format!(
            "interface e0\n ip address 10.0.0.{host} 255.255.255.0\n ip ospf 1 area 0\n \
             ip ospf authentication key-chain core\nrouter ospf 1\nend\n"
        );
        folder.write(&format!("{name}.cfg"), format!("{keys}hostname {name}\n{interface}"));
    };
    let export = "export --format ios --chain core --reveal";
    router("ahead", 1, &folder.ok(export));
    router("behind", 2, &folder.ok(&format!("--from keys.csv {export}")));
    let printed = folder.run("audit ahead.cfg behind.cfg").expect(1).stdout;
    assert_says(&unwrapped(&printed), "give the sender the next key");
}

const UNREAD_INCLUDE: &str = r#"router id 192.0.2.2;
protocol rip { interface "eth0" { authentication cryptographic;
include "/nowhere/core.conf";
}; }
"#;

#[test]
fn an_end_with_no_chain_is_explained_and_is_not_to_be_paired() {
    let folder = Folder::with_example();
    folder.write("bird.conf", UNREAD_INCLUDE);
    let stderr = folder.run("check --against bird.conf").expect(2).stderr;
    assert_says(&stderr, "bird.conf, line 3: an included file is not read");
    assert!(!stderr.contains("--pair"), "{stderr}");
}

#[test]
fn check_says_each_thing_about_a_configuration_once() {
    let folder = Folder::new();
    let berlin = crate::manual::read("examples/network/berlin.cfg");
    folder.write("good.cfg", &berlin);
    folder.write("typo.cfg", berlin.replace("key-chain to-paris", "key-chain to-pairs"));
    folder.write("bird.conf", UNREAD_INCLUDE);
    for (arguments, words) in [
        ("--from typo.cfg check", "but not defined"),
        ("--from typo.cfg check --json", "but not defined"),
        ("--from typo.cfg check --against good.cfg", "but not defined"),
        ("--from good.cfg check --against typo.cfg", "but not defined"),
        ("--from typo.cfg list", "but not defined"),
        ("--from bird.conf check", "is not read"),
    ] {
        let ran = folder.run(arguments);
        let printed = unwrapped(&(ran.stdout + &ran.stderr));
        assert_eq!(printed.matches(words).count(), 1, "{arguments}: {printed}");
    }
}
