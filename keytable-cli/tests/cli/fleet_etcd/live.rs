//! Rollovers on live routers, while etcd fails.

use std::collections::BTreeSet;
use std::time::Duration;

use base64::Engine;
use base64::engine::general_purpose::STANDARD;
use serde_json::Value;

use super::cluster::{AS_ROOT, Cluster};
use crate::lab::{End, Lab};
use crate::routers::*;
use crate::support::*;

const FRR: Frr = Frr { name: "frr", end: End::Near, zone: "UTC" };
/// etcd's default. Such a token does not outlast a restored snapshot, which the manual's kind does.
const SIMPLE_TOKENS: &str = "--auth-token simple";

const RIP: &str = "\
key chain rip
 key 1
  key-string the-first-of-rip
interface eth0
 ip rip authentication mode md5 auth-length rfc
 ip rip authentication key-chain rip
router rip
 version 2
 network eth0
 route 198.51.100.0/24
 timers basic 5 20 5
";

const BIRD: &str = r#"log stderr all; router id 192.0.2.2; protocol device {}
protocol static { ipv4; route 203.0.113.0/24 blackhole; }
protocol rip {
  debug { events }; ipv4 { import all; export all; };
  interface "eth0" {
    update time 1; timeout time 20; authentication cryptographic;
    include "keys/rip.conf";
  };
}
protocol bfd {
  debug { states }; neighbor 192.0.2.3 dev "eth0";
  interface "eth0" {
    interval 300 ms; multiplier 10; authentication meticulous keyed sha1;
    include "keys/bfd.conf";
  };
}
"#;

/// r1 is FRR, r2 is BIRD, and r3 is the example that embeds the library.
const AGENTS: [(&str, &str); 3] = [
    ("r1", "--apply frr --vty-socket frr --config-dir frr"),
    ("r2", "--apply bird --socket bird.ctl --include-dir keys"),
    ("r3", ""),
];

/// FRR and BIRD exchange RIP, and BIRD and the example have a BFD session, all on their first keys.
fn start_routers(lab: &mut Lab) {
    lab.folder.write("rip.secret", "the-first-of-rip");
    lab.folder.write("bfd.secret", "the-first-of-bfd");
    let add_bfd = "add --chain bfd --key-id 1 --algorithm keyed-sha-1 --secret-file bfd.secret";
    lab.folder.ok("add --chain rip --key-id 1 --algorithm md5 --secret-file rip.secret");
    lab.folder.ok(add_bfd);
    lab.folder.ok(&format!(
        "--db r3.redb {add_bfd} --protocol bfd --peer 192.0.2.2 --info meticulous=true"
    ));
    lab.shell(
        r#"install -d -o bird keys
           echo 'password "the-first-of-rip" { id 1; };' > keys/rip.conf
           echo 'password "the-first-of-bfd" { id 1; };' > keys/bfd.conf"#,
    );
    FRR.start(lab, &["ripd"], RIP);
    start_bird(lab, "UTC", BIRD);
    let speaker = format!("{} r3.redb 192.0.2.3 192.0.2.2", examples().join("bfd_peer").display());
    lab.start(End::Middle, "speaker", &speaker);
    lab.wait_for("neighbours", || is_up(lab));
}

fn is_up(lab: &Lab) -> bool {
    let is_birds_route = |line: &str| line.contains("203.0.113.0/24") && !line.contains(" 16 ");
    FRR.vtysh(lab, "-c 'show ip rip'").lines().any(is_birds_route)
        && lab.bird("show route").contains("198.51.100.0/24")
        && lab.bird("show bfd sessions").contains(" Up ")
}

fn start_agent(cluster: &mut Cluster, (router, flags): (&str, &str)) {
    cluster.start(
        router,
        &format!("exec keytable --db {router}.redb agent run --interval 1s {flags}"),
    );
}

/// Waits until this holds of both chains' status. No neighbour may be lost meanwhile.
#[track_caller]
fn wait_until(lab: &Lab, what: &str, holds: impl Fn(&Value) -> bool) {
    lab.wait_for(what, || {
        assert!(is_up(lab), "{}", lab.log("bird"));
        std::thread::sleep(Duration::from_millis(400));
        lab.folder.json("fleet status --chains").iter().all(&holds)
    });
}

fn rests_on(chain: &Value, id: &str) -> bool {
    chain["key-id"] == id && chain["rollover"].is_null() && chain["confirmed"] == 2
}

/// Starts a rollover of both chains, and returns all their secrets.
fn rotate(lab: &Lab) -> Vec<String> {
    lab.folder.ok("fleet rotate rip");
    lab.folder.ok("fleet rotate bfd");
    lab.folder.json("list --reveal").iter().map(|row| text_fields(row, &["key-string"])).collect()
}

/// The files of etcd's that hold one of these texts.
fn files_with(lab: &Lab, texts: &[String]) -> String {
    lab.folder.write("texts", texts.join("\n"));
    lab.shell("LC_ALL=C grep -rlF -f texts *.etcd || test $? = 1")
}

/// As it is, in hex, and in base64 at each of its three alignments.
fn spellings(secret: &str) -> Vec<String> {
    let in_base64 = |skipped: usize| STANDARD.encode(&secret[skipped..skipped + 12]);
    vec![secret.into(), hex::encode(secret), in_base64(0), in_base64(1), in_base64(2)]
}

#[test]
#[ignore = "needs root, etcd, BIRD, FRR and tcpdump"]
fn live_routers_lose_no_neighbour_in_two_rollovers_while_etcd_and_an_agent_fail() {
    let mut cluster = Cluster::new();
    cluster.start_members(SIMPLE_TOKENS);
    start_routers(&mut cluster.lab);
    cluster.wait_until_healthy();
    cluster.run(&cluster.manual.users).expect(0);
    cluster.run(&cluster.manual.enrolment).expect(0);
    // RIP's overlap lets FRR, which sends every 5 seconds or so, be seen to use each key.
    let roster = "chain rip overlap 7s\nchain bfd overlap 2s settle 1s
        router r1 $(cat r1.pub) rip\nrouter r2 $(cat r2.pub) rip bfd\nrouter r3 $(cat r3.pub) bfd";
    cluster.run(&format!("echo \"{roster}\" | keytable fleet load -")).expect(0);
    let as_r1 = "--via $MEMBERS --etcd-ca ca.crt --etcd-user r1 --etcd-password-file r1.password";
    let trespass =
        cluster.run(&format!("keytable --db r3.redb agent run --once {as_r1}")).expect(3);
    assert_says(&trespass.stderr, "permission denied");

    // FRR's first RIP Request is unauthenticated, so counting begins after it.
    let failures = |lab: &Lab| lab.log("bird").matches("<AUTH>").count();
    let at_first = failures(&cluster.lab);
    cluster.lab.start_capture("udp port 520 or udp port 3784");
    cluster.start("controller", "exec keytable fleet sync --follow --interval 1s");
    for agent in AGENTS {
        start_agent(&mut cluster, agent);
    }
    wait_until(&cluster.lab, "the first bundles", |chain| rests_on(chain, "1"));

    let leader = cluster.leader();
    cluster
        .run(&format!(
            "{AS_ROOT}; ETCDCTL_ENDPOINTS=${{MEMBERS%%,*}} etcdctl snapshot save snapshot.etcd"
        ))
        .expect(0);
    let mut secrets = BTreeSet::from_iter(rotate(&cluster.lab));
    cluster.lab.folder.ok("backup all-keys-1.redb");
    cluster.kill(&format!("m{leader}"));
    wait_until(&cluster.lab, "the first rollover", |chain| rests_on(chain, "2"));
    cluster.start_member(leader, SIMPLE_TOKENS);

    cluster.kill("r2");
    secrets.extend(rotate(&cluster.lab));
    cluster.lab.folder.ok("backup all-keys-2.redb");
    let waits_for_r2 = |chain: &Value| {
        chain["confirmed"] == 1
            && chain["waiting-for"][0] == "r2"
            && chain["rollover"]["step"] == "accept"
    };
    wait_until(&cluster.lab, "all but r2", waits_for_r2);
    cluster.restore_snapshot();
    cluster.start_members(SIMPLE_TOKENS);
    cluster.lab.wait_for("the old letters to be refused", || {
        cluster.lab.log("controller").contains("r2: refused an acknowledgement: it is older")
    });
    assert!(cluster.lab.folder.json("fleet status --chains").iter().all(waits_for_r2));
    start_agent(&mut cluster, AGENTS[1]);
    wait_until(&cluster.lab, "the second rollover", |chain| rests_on(chain, "3"));

    let lab = &mut cluster.lab;
    lab.stop("tcpdump");
    let (bird, speaker) = (lab.log("bird"), lab.log("speaker"));
    assert!(failures(lab) == at_first && !bird.contains("from Up"), "{bird}");
    assert!(speaker.ends_with("state Up\nsending with key 2\nsending with key 3\n"), "{speaker}");
    assert!(!speaker.contains("Down") && !speaker.contains("dropped"), "{speaker}");
    let peers = FRR.vtysh(lab, "-c 'show ip rip status'");
    let bad_packets = peers.lines().find_map(|line| line.trim().strip_prefix("192.0.2.2 "));
    assert_eq!(bad_packets.unwrap().split_whitespace().next(), Some("0"), "{peers}");
    check_capture(lab);

    assert_eq!(secrets.len(), 6);
    assert!(files_with(lab, &["keytable bundle 1".into()]).lines().count() >= 7);
    let spelt = Vec::from_iter(secrets.iter().flat_map(|secret| spellings(secret)));
    assert_eq!(files_with(lab, &spelt), "");
    for name in ["controller", "r1", "r2", "r3"] {
        assert!(secrets.iter().all(|secret| !lab.log(name).contains(secret)));
    }
}

/// Every packet verifies under one of the controller's keys, and each router has used each new one.
fn check_capture(lab: &Lab) {
    let verify = |store: &str| {
        let store = format!("--db {store} --kek-file keytable.redb.kek");
        lab.folder.ok(&format!("{store} bind rip --protocol ripv2 --peer all"));
        lab.folder
            .ok(&format!("{store} bind bfd --protocol bfd --peer all --info meticulous=true"));
        lab.folder.run(&format!("--json {store} verify link.pcap")).objects()
    };
    let mut used = BTreeSet::new();
    let verdicts = ["all-keys-1.redb", "all-keys-2.redb"].map(verify);
    for (one, other) in verdicts[0].iter().zip(&verdicts[1]) {
        if one.get("number").is_some() {
            assert!(one["verdict"] == "ok" || other["verdict"] == "ok", "{one} {other}");
            used.insert(text_fields(one, &["protocol", "sender", "key-id"]));
        }
    }
    for sender in ["ripv2 192.0.2.1", "ripv2 192.0.2.2", "bfd 192.0.2.2", "bfd 192.0.2.3"] {
        for id in [2, 3] {
            assert!(used.contains(&format!("{sender} {id}")), "{sender} {id}: {used:?}");
        }
    }
}
