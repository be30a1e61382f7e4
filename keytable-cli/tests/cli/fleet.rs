//! `fleet` and `agent`, around a folder. The library's own tests have the protocol.

use std::fs::File;
use std::process::Child;
use std::time::{Duration, Instant};

use serde_json::{Value, json};

use crate::manual;
use crate::support::*;

const ROUTERS: [&str; 2] = ["r1", "r2"];

/// The controller has the default store. r1 and r2 are in step, on the chain `core` with key 1.
pub(crate) fn fleet() -> Folder {
    let folder = Folder::new();
    folder.ok("add --chain core --key-id 1 --algorithm hmac-sha-256 --generate");
    let controller = text_fields(&folder.json("fleet init --via mailbox")[0], &["public-key"]);
    for router in ROUTERS {
        let init =
            format!("--db {router} agent init {router} --controller {controller} --via mailbox");
        let key = text_fields(&folder.json(&init)[0], &["public-key"]);
        folder.ok(&format!("fleet add {router} {key} --chain core"));
    }
    rounds(&folder, 1, &ROUTERS);
    folder
}

/// It ends with a round of the controller.
pub(crate) fn rounds(folder: &Folder, times: usize, routers: &[&str]) {
    for _ in 0..times {
        folder.ok("fleet sync");
        for router in routers {
            folder.ok(&format!("--db {router} agent run --once"));
        }
    }
    folder.ok("fleet sync");
}

fn in_step(folder: &Folder) -> Vec<Value> {
    folder.json("fleet status").iter().map(|router| router["in-step"].clone()).collect()
}

fn sent_id(folder: &Folder, store: &str) -> String {
    text_fields(&folder.json(&format!("--db {store} select send --chain core"))[0], &["key-id"])
}

#[test]
fn the_how_to_takes_three_routers_through_a_rollover() {
    let (folder, page) = (Folder::new(), manual::read("docs/fleet.md"));
    let (how_to, _) = page.split_once("## The three steps").unwrap();
    let ran = manual::shell(&folder, &manual::blocks(how_to, "sh").concat()).expect(0);
    // The last line of the output that it shows has a time.
    for line in manual::blocks(how_to, "text")[0].trim().lines().take(4) {
        assert!(ran.stdout.contains(line.trim()), "{line} is not in\n{}", ran.stdout);
    }
    let keys = |store: &str| {
        let rows = folder.json(&format!("--db {store}.redb list --reveal"));
        Vec::from_iter(rows.iter().map(|row| text_fields(row, &["admin-key-name", "key"])))
    };
    assert!(keys("keytable").len() == 1 && keys("keytable")[0].starts_with("core/2 "));
    assert_eq!(["r1", "r2", "r3"].map(keys), [(); 3].map(|()| keys("keytable")));
    assert_eq!(in_step(&folder), [true; 3]);
}

#[test]
fn status_and_metrics_name_the_step_the_count_and_who_is_missing_since_when() {
    let folder = fleet();
    assert_eq!(folder.json("fleet rotate core"), [json!({"chain": "core", "key-id": "2"})]);
    folder.ok("--at 2040-02-01T00:00:00Z fleet sync");
    rounds(&folder, 1, &["r1"]);
    assert_eq!(in_step(&folder), [true, false]);
    assert_eq!(folder.json("fleet status")[1]["missing-since"], "2040-02-01T00:00:00Z");
    let core = &folder.json("fleet status --chains")[0];
    assert_eq!(
        (&core["rollover"]["step"], &core["waiting-for"]),
        (&json!("accept"), &json!(["r2"]))
    );
    assert!(folder.ok("fleet status").contains("r2      2040-02-01T00:00:00Z"));

    let metrics = folder.ok("metrics");
    for line in [
        r#"keytable_fleet_rollover_step{chain="core"} 1"#,
        r#"keytable_fleet_chain_routers{chain="core"} 2"#,
        r#"keytable_fleet_chain_routers_confirmed{chain="core"} 1"#,
        r#"keytable_fleet_router_in_step{router="r2"} 0"#,
        r#"keytable_fleet_router_missing_since_timestamp_seconds{router="r2"} 2211667200"#,
    ] {
        assert!(metrics.lines().any(|printed| printed == line), "{line} is not in\n{metrics}");
    }
    let ages = |store: &str| {
        let mut samples = folder.json(&format!("--db {store} metrics"));
        samples.retain(|sample| sample["metric"] == "keytable_sending_key_age_seconds");
        Vec::from_iter(samples.iter().map(|sample| sample["value"].is_number()))
    };
    assert_eq!((ages("keytable.redb"), ages("r1")), (vec![true], vec![]));

    // With the default overlap it stops after the second step.
    folder.ok("fleet skip r2");
    rounds(&folder, 3, &["r1"]);
    assert!(
        folder.ok("fleet status").contains("step 2 of 3, send the new key; 1/2 confirmed; next")
    );
    assert!(folder.ok("fleet log").contains("going on without r2"));
}

#[test]
fn each_way_to_fail_has_its_exit_status_and_its_remedy() {
    let folder = fleet();
    folder.ok("set core/1 --generate");
    folder.fails("fleet sync", 1, "keytable fleet revert");
    folder.ok("undo");
    folder.ok("fleet sync");

    folder.write("mailbox/bundles/r1", folder.read("mailbox/bundles/r2"));
    folder.fails("--db r1 agent run --once", 1, "addressed to r2");
    folder.fails("fleet sync", 0, "r1: found a wrong letter");
    folder.write("a-file", "");
    folder.fails("fleet sync --via a-file", 3, "the mailbox cannot be used");
    folder.fails("--db r1 agent run --once --via a-file", 3, "the mailbox cannot be used");

    folder.fails("agent run --once", 2, "keytable agent init");
    folder.fails("--db r1 fleet status", 2, "keytable fleet init");
    folder.fails("--db r1 fleet init", 2, "--replace");
    folder.ok("add --chain edge --key-id 1 --algorithm hmac-sha-256 --generate");
    let key = text_fields(&folder.json("fleet roster")[0], &["public-key"]);
    folder.fails(&format!("fleet add r1 {key} --chain edge"), 2, "would lose the chain \"core\"");
    folder.fails("--db r1 agent run --once --socket bird.ctl", 2, "need --apply");
    folder.fails("fleet remove r9", 2, "no router named r9");
    folder.fails("fleet cancel core", 2, "no rollover");
    folder.fails("fleet skip r1", 2, "holds nothing up");
    folder.fails("--if-generation 1 fleet rotate core", 2, "generation");
    folder.fails("--at now fleet sync --follow", 2, "--at");

    let controller = folder.ok("fleet init");
    for arguments in [format!("../r3 --controller {controller}"), "r3 --controller kt1".into()] {
        folder.run(&format!("--db new agent init {arguments} --via mailbox")).expect(2);
        assert!(!folder.path("new").exists() && !folder.path("new.kek").exists());
    }
    assert_eq!(in_step(&folder), [true; 2]);
}

#[test]
fn a_roster_loads_however_it_was_saved_and_removes_nobody_unasked() {
    let folder = fleet();
    let roster = format!("chain core rotate-after 90d\n{}", folder.ok("fleet roster"));
    let from_windows = format!("\u{feff}{}", roster.replace('\n', "\r\n"));
    folder.write("roster", Vec::from_iter(from_windows.encode_utf16().flat_map(u16::to_le_bytes)));
    folder.ok("fleet load roster");
    assert_eq!(folder.ok("fleet roster"), roster);
    assert_eq!(folder.ok("fleet load roster"), "Nothing changed.\n");

    folder.write("roster", roster.replace("90d", "90"));
    folder.fails("fleet load roster", 2, "roster, line 1: rotate-after");
    folder.write("roster", roster.split("router r2").next().unwrap());
    folder.fails("fleet load roster", 2, "add --yes");
    assert!(folder.ok("fleet load roster --yes").contains("started a rollover to key 2"));
}

#[test]
fn a_restored_controller_is_told_what_to_do() {
    let folder = fleet();
    folder.ok("backup older");
    folder.ok("fleet rotate core --overlap 0s");
    rounds(&folder, 3, &ROUTERS);
    std::fs::rename(folder.path("older"), folder.path("keytable.redb")).unwrap();

    let bundle = folder.read("mailbox/bundles/r1");
    folder.fails("fleet sync", 1, "keytable fleet resume");
    assert!(folder.read("mailbox/bundles/r1") == bundle);
    assert!(folder.ok("metrics").contains("keytable_fleet_halted 1"));
    folder.ok("fleet resume");
    rounds(&folder, 1, &ROUTERS);
    assert_eq!(
        (sent_id(&folder, "keytable.redb"), in_step(&folder)),
        ("2".into(), vec![true.into(); 2])
    );
}

#[test]
fn an_agent_says_when_the_mailbox_has_no_bundle_for_it() {
    let folder = fleet();
    assert_eq!(folder.ok("--db r1 agent run --once"), "Nothing is new.\n");
    assert_eq!(folder.json("--db r1 agent run --once")[0]["no-bundle"], false);
    let said = folder.ok("--db r1 agent run --once --via typo");
    assert!(said.contains("typo has no bundle for r1"), "{said}");

    folder.ok("fleet remove r2");
    folder.ok("fleet sync");
    let said = folder.ok("--db r2 agent run --once");
    assert!(said.contains("mailbox has no bundle for r2"), "{said}");
    assert_eq!(folder.json("--db r2 agent run --once")[0]["no-bundle"], true);

    std::fs::remove_dir_all(folder.path("mailbox")).unwrap();
    assert!(folder.ok("--db r1 agent run --once").contains("has no bundle for r1"));
    rounds(&folder, 2, &["r1"]);
    assert_eq!(sent_id(&folder, "r1"), "2");
}

#[test]
fn a_carried_folder_takes_a_router_through_a_rollover_and_is_no_fault() {
    let folder = fleet();
    let first_answer = folder.read("mailbox/acks/r2");
    folder.ok("fleet rotate core --overlap 0s");
    for _step in 0..3 {
        rounds(&folder, 1, &["r1"]);
        folder.ok("fleet sync --via stick");
        folder.ok("--db r2 agent run --once --via stick");
        let said = folder.ok("fleet sync --via stick");
        let paused = "2/2 confirmed; paused until the mailbox has an answer from r1\n";
        assert!(said.ends_with(paused), "{said}");
        assert_eq!(folder.json("fleet status --chains")[0]["waiting-for"], json!(["r1"]));

        assert_eq!(folder.run("fleet sync").expect(0).stderr, "");
        assert_eq!(folder.json("fleet status")[1]["refused"], Value::Null);
    }
    assert_eq!((sent_id(&folder, "r2"), in_step(&folder)), ("2".into(), vec![true.into(); 2]));

    // Once this mailbox has had the later answer, the earlier one is a replay.
    rounds(&folder, 1, &ROUTERS);
    folder.write("mailbox/acks/r2", first_answer);
    folder.fails("fleet sync", 0, "r2: refused an acknowledgement: it is older");
}

#[test]
fn what_the_mailbox_did_not_take_is_not_called_published() {
    let folder = fleet();
    let unpublished =
        || Vec::from_iter(folder.json("fleet status").iter().map(|one| one["unpublished"].clone()));
    folder.ok("fleet rotate core");
    std::fs::remove_file(folder.path("mailbox/bundles/r2")).unwrap();
    std::fs::create_dir(folder.path("mailbox/bundles/r2")).unwrap();
    let said = folder.ok("fleet sync") + &folder.ok("fleet log");
    assert!(!said.contains("published step"), "{said}");
    assert!(said.contains("Published 1 bundle.\nCould not publish 1 bundle."), "{said}");
    assert_eq!(unpublished(), [false, true]);
    folder.fails("fleet status", 0, "the mailbox failed in the last sync: cannot write");

    // This one reads as empty, and cannot be written at all.
    std::os::unix::fs::symlink("nowhere", folder.path("dangling")).unwrap();
    let synced = &folder.run("--json fleet sync --via dangling").expect(3).objects()[0];
    assert_eq!((&synced["published"], &synced["unpublished"]), (&json!(0), &json!(2)));
    let status = folder.ok("fleet status");
    assert!(status.contains("; not yet published;"), "{status}");
    assert_eq!(status.matches("its bundle could not be published").count(), 2, "{status}");

    folder.write("a-file", "");
    folder.run("fleet sync --via a-file").expect(3);
    folder.fails("fleet status", 0, "a-file");
    assert_eq!(unpublished(), [true, true]);

    std::fs::remove_dir(folder.path("mailbox/bundles/r2")).unwrap();
    folder.ok("fleet sync");
    assert_eq!(unpublished(), [false, false]);
    assert_eq!(folder.run("fleet status").expect(0).stderr, "");
}

/// It is killed when it is dropped.
struct Running(Child);

impl Drop for Running {
    fn drop(&mut self) {
        self.0.kill().unwrap();
        self.0.wait().unwrap();
    }
}

#[test]
fn left_running_they_keep_the_policy_through_a_rekey_and_an_outage() {
    let folder = fleet();
    let start = |name: &str, arguments: &str| {
        let log = File::create(folder.path(&format!("{name}.log"))).unwrap();
        let mut command = folder.command(&format!("{arguments} --interval 1s"));
        Running(command.stdout(log.try_clone().unwrap()).stderr(log).spawn().unwrap())
    };
    let log = |name: &str| String::from_utf8(folder.read(&format!("{name}.log"))).unwrap();
    let wait_for = |name: &str, words: &str| {
        let began = Instant::now();
        while !log(name).contains(words) {
            assert!(began.elapsed() < Duration::from_secs(90), "{words}: {}", log(name));
            std::thread::sleep(Duration::from_millis(100));
        }
    };
    std::fs::remove_dir_all(folder.path("mailbox")).unwrap();
    folder.write("mailbox", "");
    let _controller = start("controller", "fleet sync --follow");
    let _agents = ROUTERS.map(|router| start(router, &format!("--db {router} agent run")));
    wait_for("controller", "trying again");
    wait_for("r1", "trying again");
    std::fs::remove_file(folder.path("mailbox")).unwrap();
    folder.fails("--db r1 agent run --once", 3, "another agent");

    folder.ok("rekey");
    folder.ok("--db r1 rekey");
    folder.write("roster", folder.ok("fleet roster") + "chain core rotate-after 1s overlap 0s");
    folder.ok("fleet load roster");
    wait_for("controller", "the rollover is finished");
    assert_ne!(sent_id(&folder, "r1"), "1");
    assert!(log("r1").contains("can be used again"), "{}", log("r1"));
    folder.ok("fleet remove r2");
    wait_for("r2", "has no bundle for r2");
}

#[test]
fn every_command_of_the_two_has_examples_that_parse() {
    for group in ["fleet", "agent"] {
        let folder = Folder::new();
        for command in manual::commands_in(&folder.ok(&format!("{group} --help"))) {
            let help = folder.ok(&format!("{group} {command} --help")).replace("\\\n", " ");
            let examples =
                Vec::from_iter(help.lines().filter_map(|line| line.strip_prefix("  keytable ")));
            assert!(!examples.is_empty(), "{command}");
            // With --from, each stops before it makes a store or uses a mailbox.
            for example in examples {
                let arguments = format!("--from nothing {}", example.split('>').next().unwrap());
                assert!(
                    !folder.run(&arguments).expect(2).stderr.contains("try '--help'"),
                    "{example}"
                );
            }
        }
    }
}
