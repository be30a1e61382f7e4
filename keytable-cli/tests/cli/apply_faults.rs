//! What `apply` does when a real daemon refuses, hangs, is down or has drifted.

use std::os::unix::fs::PermissionsExt;

use nix::sys::signal::Signal;

use crate::lab::{End, Lab};
use crate::routers::*;
use crate::support::*;

pub(crate) const FRR: Frr = Frr { name: "r1", end: End::Near, zone: "Asia/Tokyo" };

const ROTATE: &str = "rotate c --start 2034-01-01T00:00:00Z";

pub(crate) const CONFIGURATION: &str = "\
key chain c
 key 1
  key-string the-first-secret
  cryptographic-algorithm md5
key chain not-ours
 key 1
  key-string another
interface eth0
 ip rip authentication mode md5
 ip rip authentication key-chain c
router rip
 network eth0
";

/// The table has a rotation that FRR lacks.
pub(crate) fn lab_with_frr() -> Lab {
    let mut lab = Lab::new();
    FRR.start(&mut lab, &["ripd", "ospf6d"], CONFIGURATION);
    add_chain(&lab);
    lab.folder.ok(ROTATE);
    lab
}

fn add_chain(lab: &Lab) {
    lab.folder.write("secret", "the-first-secret");
    lab.folder.ok("add --chain c --key-id 1 --algorithm md5 --secret-file secret");
}

#[test]
#[ignore = "needs root and FRR"]
fn frr_must_use_a_chain_where_it_is_bound() {
    let mut lab = Lab::new();
    FRR.start(&mut lab, &["ripd", "ospf6d"], CONFIGURATION);
    lab.folder.write("secret", "the-first-secret");
    lab.folder.ok("add --chain renamed --key-id 1 --algorithm md5 --secret-file secret");
    lab.folder.ok("bind renamed --protocol ripv2 --peer all --interface eth0");

    let ran = FRR.apply(&lab, "").expect(1);
    assert_says(&ran.stderr, "no statement in FRR uses the chain \"renamed\"");
    assert_says(&ran.stdout, "ripv2 on eth0 uses the chain \"c\"");
    let edit = ran.stdout.lines().find(|line| line.contains("ip rip authentication")).unwrap();
    FRR.apply(&lab, "").expect(1);

    FRR.enter(&lab, "", &format!("interface eth0\n{edit}\n"));
    assert_says(&FRR.apply(&lab, "").expect(0).stdout, "FRR has it already");
}

#[test]
#[ignore = "needs root and FRR"]
fn an_agent_does_not_confirm_a_chain_that_frr_would_not_follow() {
    let mut lab = Lab::new();
    FRR.start(&mut lab, &["ripd", "ospf6d"], CONFIGURATION);
    let folder = &lab.folder;
    let key_of = |command: &str| text_fields(&folder.json(command)[0], &["public-key"]);
    folder.write("secret", "the-first-secret");
    folder.ok("--db hq add --chain renamed --key-id 1 --algorithm md5 --secret-file secret");
    let controller = key_of("--db hq fleet init --via mailbox");
    let router = key_of(&format!("agent init r1 --controller {controller} --via mailbox"));
    folder.ok(&format!("--db hq fleet add r1 {router} --chain renamed"));
    let is_confirmed_after = |status| {
        folder.ok("--db hq fleet sync");
        folder.run("agent run --once --apply frr --vty-socket r1 --config-dir r1").expect(status);
        folder.ok("--db hq fleet sync");
        folder.json("--db hq fleet status")[0]["in-step"] == true
    };
    assert!(is_confirmed_after(0));

    folder.ok("bind renamed --protocol ripv2 --peer all");
    folder.ok("--db hq fleet rotate renamed");
    assert!(!is_confirmed_after(1));
    FRR.enter(&lab, "", "interface eth0\nip rip authentication key-chain renamed\n");
    is_confirmed_after(0);
    assert_eq!(folder.json("--db hq fleet status --chains")[0]["rollover"]["step"], "send");
}

pub(crate) fn new_secret(lab: &Lab) -> String {
    let export = lab.folder.ok("export --format frr --reveal");
    export.rsplit_once("key-string ").unwrap().1.lines().next().unwrap().into()
}

/// FRR 10 has these where FRR 8 has had a lifetime removed.
fn without_open_lifetimes(configuration: &str) -> String {
    let is_open = |line: &str| line.ends_with("-lifetime 00:00:00 Jan  1 1993 infinite\n");
    configuration.split_inclusive('\n').filter(|line| !is_open(line)).collect()
}

/// Applies through a `vtysh` that notes its arguments, and has `sed` change the lines on their way.
fn apply_through(lab: &Lab, sed: &str) -> Ran {
    apply_with_vtysh(lab, &format!("echo \"$@\" >>arguments; sed '{sed}' | /usr/bin/vtysh \"$@\""))
}

/// Applies with this script in the place of `vtysh`.
fn apply_with_vtysh(lab: &Lab, script: &str) -> Ran {
    std::fs::create_dir_all(lab.folder.path("bin")).unwrap();
    lab.folder.write("bin/vtysh", format!("#!/bin/sh\n{script}\n"));
    std::fs::set_permissions(lab.folder.path("bin/vtysh"), PermissionsExt::from_mode(0o755))
        .unwrap();
    let path = format!("{}:/usr/bin:/bin", lab.folder.path("bin").display());
    Ran::of(FRR.apply_command(lab, "").env("PATH", path))
}

#[test]
#[ignore = "needs root and FRR"]
fn frr_is_put_back_if_it_refuses_a_line_or_reads_back_otherwise() {
    let lab = lab_with_frr();
    let (running, saved, secret) = (FRR.running(&lab), FRR.saved(&lab), new_secret(&lab));
    let shown = FRR.apply(&lab, "--dry-run").expect(0).stdout;
    assert_says(&shown, "key-string <hidden>");
    assert_says(&shown, "send-lifetime 09:00:00 Jan 01 2034 infinite");
    let mut printed = shown;

    for (sed, cause) in [
        ("s/key-string/key-strung/", "FRR refused the line \"key-string <hidden>\""),
        ("s/accept-lifetime 00:00:00/accept-lifetime noon/", "FRR refused the line \"accept-"),
        ("s/2034 infinite/2035 infinite/", "what it reads back lacks"),
    ] {
        let ran = apply_through(&lab, sed).expect(3);
        assert_says(&ran.stderr, cause);
        assert_says(&ran.stderr, "earlier keys are put back");
        assert_eq!(without_open_lifetimes(&FRR.running(&lab)), running);
        assert_eq!(FRR.saved(&lab), saved);
        printed += &ran.stderr;
    }
    let ran = apply_through(&lab, "s/2034 infinite/2035 infinite/; /no key/d").expect(3);
    assert_says(&ran.stderr, "may hold a part of the update");

    printed += &apply_through(&lab, "").expect(0).stdout;
    printed += &lab.shell("cat arguments .history_frr");
    assert!(!printed.contains(&secret) && !printed.contains("first-secret"), "{printed}");
    assert_says(&FRR.saved(&lab), &secret);
    assert_says(&FRR.saved(&lab), "key chain not-ours");
}

/// Each script gives any `vtysh` a habit that was seen in that of FRR 10.3.
#[test]
#[ignore = "needs root and FRR"]
fn a_vtysh_that_drops_a_batch_and_succeeds_or_that_forks_is_allowed_for() {
    const SEND: &str = "send-lifetime 09:00:00 Jan 01 2034 infinite";
    const DROPS_NEW_KEYS: &str = r#"
        lines=$(cat); echo "$lines" >>entered
        case $lines in *key-string*) echo '% Configuration failed.'; exit 0; esac
        echo "$lines" | /usr/bin/vtysh "$@""#;
    const FORKS: &str = r#"
        case $* in
            *--help) echo "    --no-fork    Don't fork clients to handle daemons";;
            *--no-fork*) own=$(/usr/bin/vtysh --help | grep -o -e --no-fork)
                /usr/bin/vtysh $(echo "$@" | sed "s/--no-fork/$own/");;
            *) /usr/bin/vtysh "$@" </dev/null;;
        esac"#;
    let lab = lab_with_frr();
    let ran = apply_with_vtysh(&lab, DROPS_NEW_KEYS).expect(3);
    let entered = lab.shell("cat entered");
    assert!(!entered.contains(SEND), "a key with no secret would be sent: {entered}");
    assert_says(&ran.stderr, "FRR did not take the lines (% Configuration failed.)");

    apply_with_vtysh(&lab, FORKS).expect(0);
    assert_says(&FRR.saved(&lab), &new_secret(&lab));
}

#[test]
#[ignore = "needs root and FRR"]
fn a_chain_that_frr_would_not_use_is_pointed_out_when_it_changes() {
    let lab = lab_with_frr();
    FRR.enter(&lab, "", "interface eth0\n no ip rip authentication mode\n");
    assert_says(&FRR.apply(&lab, "").expect(0).stderr, "has no authentication mode");
    assert_eq!(FRR.apply(&lab, "").expect(0).stderr, "");
}

#[test]
#[ignore = "needs root and FRR"]
fn frr_that_hangs_is_down_has_drifted_or_cannot_save_is_told_and_mended() {
    let mut lab = lab_with_frr();
    let saved = FRR.saved(&lab);
    lab.signal("r1-ripd", Signal::SIGSTOP);
    let ran = FRR.apply(&lab, "--timeout 2s");
    lab.signal("r1-ripd", Signal::SIGCONT);
    assert_says(&ran.expect(3).stderr, "the daemon hangs; nothing was changed");

    for daemon in ["ripd", "ospf6d"] {
        lab.stop(&format!("r1-{daemon}"));
        assert_says(&FRR.apply(&lab, "").expect(3).stderr, &format!("FRR's {daemon} is down"));
        FRR.start_daemon(&mut lab, daemon);
    }
    assert_eq!(FRR.saved(&lab), saved);

    // Only ripd gets its configuration back, which hides that ospf6d has no chain.
    FRR.enter(&lab, if is_frr_10() { "-d mgmtd" } else { "-d ripd" }, CONFIGURATION);
    lab.shell("mv r1/frr.conf saved; mkdir -p r1/frr.conf r1/frr.conf.sav/x");
    assert_says(&FRR.apply(&lab, "").expect(3).stderr, "would lose them in a restart");
    assert_says(&FRR.vtysh(&lab, "-c 'show running-config ospf6d'"), &new_secret(&lab));
    lab.shell("rm -r r1/frr.conf r1/frr.conf.sav; mv saved r1/frr.conf");
    assert_says(&FRR.apply(&lab, "").expect(0).stdout, "configuration is saved");
    assert_says(&FRR.saved(&lab), &new_secret(&lab));

    let files = || lab.shell("stat -c '%n %i %z' r1/frr.conf*");
    let before = files();
    assert_eq!(FRR.apply(&lab, "--json").expect(0).objects()[0]["changed"], false);
    assert_eq!(files(), before);

    // The pathspace's folders are the lab's, in a view of the file system that only this run has.
    let in_pathspace = lab.shell(&format!(
        "HOME=$PWD unshare -m sh -ec 'mount -t tmpfs none /run; mount -t tmpfs none /etc/frr
         mkdir /run/frr; ln -s $PWD/r1 /run/frr/lab; ln -s $PWD/r1 /etc/frr/lab
         {KEYTABLE} undo; {KEYTABLE} apply frr --pathspace lab'"
    ));
    assert_says(&in_pathspace, "updated in FRR");
    assert_eq!(chains_in(&without_open_lifetimes(&FRR.saved(&lab))), chains_in(&saved));

    lab.shell("rm r1/*.pid");
    assert_says(&FRR.apply(&lab, "").expect(2).stderr, "name it with --router-timezone");
    FRR.apply(&lab, "--router-timezone Asia/Tokyo").expect(0);
}

const BIRD: &str = r#"log stderr all; router id 192.0.2.2; protocol device {}
protocol ospf v2 { area 0 { interface "eth0" {
  authentication cryptographic;
  password "the-first-secret"
    { id 1; };
}; }; }
"#;

#[test]
#[ignore = "needs root and BIRD"]
fn bird_keeps_its_files_and_its_keys_if_anything_fails() {
    let mut lab = Lab::new();
    start_bird(&mut lab, "Asia/Tokyo", BIRD);
    add_chain(&lab);
    assert_says(&apply_bird(&lab, "--dry-run").expect(1).stdout, "lines 4-5: replace");
    assert!(!lab.folder.path("keys").exists());
    follow_advice(&lab, &apply_bird(&lab, "").expect(1).stdout);
    apply_bird(&lab, "").expect(0);
    assert_eq!(lab.shell("stat -c '%a %U' keys keys/c.conf"), "700 bird\n600 bird\n");

    let state = |lab: &Lab| {
        lab.shell("cat keys/c.conf; ls -A keys; birdc -s bird.ctl show status | grep reconfig")
    };
    let before = state(&lab);
    assert_says(&apply_bird(&lab, "").expect(0).stdout, "Nothing was changed");
    lab.folder.ok(ROTATE);
    let shown = apply_bird(&lab, "--dry-run").expect(0).stdout;
    assert_says(&shown, "generate from \"2034-01-01 09:00:00\";");
    assert!(!shown.contains(&new_secret(&lab)) && !shown.contains("first-secret"), "{shown}");
    assert_says(&apply_bird(&lab, "--router-timezone UTC").expect(2).stderr, "not the time in UTC");

    let good = String::from_utf8(lab.folder.read("bird.conf")).unwrap();
    let beside = "cryptographic; password \"stray\" { id 9; };";
    for (from, to, status, cause) in [
        ("ospf v2", "ospf v3", 3, "BIRD refuses its configuration"),
        ("cryptographic;", "simple;", 2, "would use it with cleartext"),
        ("cryptographic;", beside, 3, "bird.conf, line 3: remove the keys"),
    ] {
        lab.folder.write("bird.conf", good.replace(from, to));
        assert_says(&apply_bird(&lab, "").expect(status).stderr, cause);
        assert_eq!(state(&lab), before);
    }
    lab.folder.write("bird.conf", good);

    lab.signal("bird", Signal::SIGSTOP);
    let ran = apply_bird(&lab, "--timeout 2s");
    lab.signal("bird", Signal::SIGCONT);
    assert_says(&ran.expect(3).stderr, "the daemon hangs; nothing was changed");
    assert_eq!(state(&lab), before);
    assert_says(&apply_bird(&lab, "").expect(0).stdout, "updated in BIRD");
    assert_says(&state(&lab), &new_secret(&lab));

    // BIRD has been given another file, with other keys, although none of ours has changed.
    lab.folder.write("other.conf", BIRD);
    lab.shell("chmod 644 other.conf; birdc -s bird.ctl 'configure \"other.conf\"' | grep Reconf");
    assert_says(&apply_bird(&lab, "").expect(0).stdout, "BIRD has loaded its configuration");

    // An unbound chain whose file is included before it exists, in BFD, which takes no algorithm
    // lines. The table's other chain has no place in BIRD.
    lab.folder.ok("add --chain bfd/eth0 --key-id 1 --algorithm keyed-sha-1 --generate");
    lab.folder.ok("add --chain spare --key-id 1 --algorithm md5 --generate");
    let bfd = "protocol bfd { interface \"eth0\" { authentication keyed sha1;\n\
               include \"keys/bfd%2Feth0.conf\";\n}; }";
    lab.folder.write("bird.conf", [lab.folder.read("bird.conf"), bfd.into()].concat());
    let printed = apply_bird(&lab, "").expect(0).stdout;
    assert_says(&printed, "\"bfd/eth0\": updated in BIRD");
    assert_says(&printed, "\"spare\": BIRD does not use it");
    assert_says(&apply_bird(&lab, "--chain spare").expect(1).stdout, "keys/spare.conf\";");

    lab.stop("bird");
    assert_says(&apply_bird(&lab, "").expect(3).stderr, "BIRD is down");
}
