//! What `apply frr` says of a restart is true, and FRR's own tools agree with an export.

use crate::apply_faults::{CONFIGURATION, FRR, lab_with_frr, new_secret};
use crate::lab::{End, Lab};
use crate::routers::*;

#[test]
#[ignore = "needs root and FRR"]
fn with_a_file_for_each_daemon_every_one_must_be_saved_and_frr_conf_must_be_gone() {
    let mut lab = lab_with_frr();
    let secret = new_secret(&lab);
    let has_key_after_restart = |lab: &mut Lab| {
        lab.stop("r1-ospf6d");
        FRR.start_daemon(lab, "ospf6d");
        FRR.vtysh(lab, "-c 'show running-config ospf6d'").contains(&secret)
    };
    lab.folder.write("r1/vtysh.conf", "no service integrated-vtysh-config\n");
    lab.shell("mv r1/frr.conf stale");
    FRR.vtysh(&lab, "-c 'write memory'");

    // One daemon cannot put its backup aside, and `vtysh` succeeds all the same.
    lab.shell("mkdir -p r1/ospf6d.conf.sav/x");
    assert_says(&FRR.apply(&lab, "").expect(3).stderr, "would lose them in a restart");
    FRR.vtysh(&lab, "-c 'write memory'");
    assert!(!has_key_after_restart(&mut lab));

    lab.shell("rm -r r1/ospf6d.conf.sav");
    if is_frr_10() {
        // It saves RIP's chains only in `frr.conf`.
        assert_says(&FRR.apply(&lab, "").expect(3).stderr, "would lose them in a restart");
        return;
    }
    assert_says(&FRR.apply(&lab, "").expect(0).stdout, "configuration is saved");
    assert!(has_key_after_restart(&mut lab));
    assert_says(&FRR.apply(&lab, "").expect(0).stdout, "Nothing was changed");

    lab.shell("mv stale r1/frr.conf");
    assert_says(&FRR.apply(&lab, "").expect(3).stderr, "FRR starts from r1/frr.conf");
    assert!(!has_key_after_restart(&mut lab));
}

#[test]
#[ignore = "needs root and FRR"]
fn vtysh_needs_no_file_of_its_own() {
    let lab = lab_with_frr();
    lab.shell("rm r1/vtysh.conf");
    FRR.apply(&lab, "").expect(0);
    assert_says(&FRR.saved(&lab), &new_secret(&lab));
}

#[test]
#[ignore = "needs root and FRR"]
fn static_routes_are_not_saved_away_while_their_daemon_is_stopped() {
    const ROUTE: &str = "ip route 198.51.100.0/24 blackhole";
    let mut lab = lab_with_frr();
    FRR.start_daemon(&mut lab, "staticd");
    FRR.enter(&lab, "", &format!("{ROUTE}\n"));
    FRR.vtysh(&lab, "-c 'write memory'");
    // FRR's own scripts remove the pid file of a daemon that they stop.
    lab.stop("r1-staticd");
    lab.shell("rm -f r1/staticd.pid");
    let ran = FRR.apply(&lab, "");
    assert_says(&FRR.saved(&lab), ROUTE);
    assert_says(&ran.expect(3).stderr, "FRR's staticd is down");
}

#[test]
#[ignore = "needs root and FRR"]
fn a_daemon_that_was_started_with_no_configuration_does_not_have_it_saved_away() {
    let mut lab = lab_with_frr();
    FRR.start_daemon(&mut lab, "staticd");
    FRR.enter(&lab, "", "ip route 198.51.100.0/24 blackhole\ninterface eth0\n ipv6 ospf6 cost 7\n");
    FRR.vtysh(&lab, "-c 'write memory'");
    let saved = FRR.saved(&lab);
    // In FRR 10 a daemon that starts again may be given its statements by `mgmtd`.
    let daemons: &[&str] = if is_frr_10() { &["ospf6d"] } else { &["ripd", "staticd", "ospf6d"] };
    for daemon in daemons {
        lab.stop(&format!("r1-{daemon}"));
        FRR.start_daemon(&mut lab, daemon);
        let running = FRR.running(&lab);
        for flags in ["--dry-run", ""] {
            let ran = FRR.apply(&lab, flags);
            assert_eq!(FRR.saved(&lab), saved);
            assert_says(&ran.expect(3).stderr, &format!("FRR's {daemon} runs with none of"));
        }
        assert_eq!(FRR.running(&lab), running);
        FRR.vtysh(&lab, "-b");
    }
    FRR.apply(&lab, "").expect(0);
    for kept in ["router rip", "rip authentication", "blackhole", "cost 7", &new_secret(&lab)] {
        assert_says(&FRR.saved(&lab), kept);
    }
}

#[test]
#[ignore = "needs root and FRR"]
fn a_saved_file_that_cannot_be_read_is_not_passed_off_as_checked() {
    let lab = lab_with_frr();
    lab.shell("rm r1/frr.conf; mkdir r1/frr.conf");
    assert_says(&FRR.apply(&lab, "--dry-run").expect(0).stderr, "cannot read r1/frr.conf");
}

#[test]
#[ignore = "needs root and FRR"]
fn an_open_start_can_be_loaded_again_in_a_zone_that_has_moved_east() {
    // It is an hour further east than at the start of 1993, as many zones are in summer.
    let frr = Frr { name: "r1", end: End::Near, zone: "Europe/Istanbul" };
    let mut lab = Lab::new();
    frr.start(&mut lab, &["ripd", "ospf6d"], CONFIGURATION);
    lab.folder.ok("import r1/frr.conf --algorithm md5");
    lab.folder.ok("rotate c --start 2034-06-01T00:00:00Z");
    frr.apply(&lab, "").expect(0);
    frr.vtysh(&lab, "--dryrun -f r1/frr.conf");
}

/// `frr-reload.py` compares lines as text, so an export must have each as FRR prints it.
#[test]
#[ignore = "needs root, FRR and frr-pythontools"]
fn frr_reload_finds_no_difference_between_an_export_and_what_frr_runs() {
    let script = std::env::var("KEYTABLE_FRR_RELOAD");
    let script = script.as_deref().unwrap_or("/usr/lib/frr/frr-reload.py");
    let lab = lab_with_frr();
    let differences = || {
        let export = lab.folder.ok("export --format frr --reveal --router-timezone Asia/Tokyo");
        let running = FRR.running(&lab);
        let blocks = running.split_inclusive("\n!\n").skip(1);
        let others = String::from_iter(blocks.filter(|block| !block.starts_with("key chain c\n")));
        lab.folder.write("wanted.conf", export + &others);
        let printed = lab.shell(&format!(
            "HOME=$PWD python3 {script} --test --confdir r1 --vty_socket r1 --rundir r1 wanted.conf"
        ));
        let is_heading = |line: &str| line.starts_with("Lines To ") || line.starts_with('=');
        Vec::from_iter(printed.lines().filter(|line| !is_heading(line))).concat()
    };
    assert_says(&differences(), &new_secret(&lab));
    FRR.apply(&lab, "").expect(0);
    let left = differences();
    // FRR 10 pads a day with a space, and its script takes each such lifetime for a change.
    let are_only_dates = !left.contains("key-string") && !left.contains("algorithm");
    assert!(left.is_empty() || (is_frr_10() && are_only_dates), "{left}");
}
