//! `verify` says ok only when it is true.

use std::path::{Path, PathBuf};

use serde_json::Value;

use crate::support::*;

fn faulty(name: &str) -> PathBuf {
    project().join("tests/fixtures/faulty-captures").join(name)
}

fn verify(table: &Path, capture: &Path, flags: &str) -> Ran {
    let folder = Folder::new();
    Ran::of(folder.command(&format!("verify {flags}")).arg(capture).arg("--from").arg(table))
}

/// A capture against the table of the same name.
fn verify_faulty(name: &str, flags: &str) -> Ran {
    verify(&faulty(&format!("{name}.csv")), &faulty(&format!("{name}.pcap")), flags)
}

fn verdicts(packets: &[Value]) -> Vec<&str> {
    packets.iter().map(|packet| packet["verdict"].as_str().unwrap()).collect()
}

/// What a capture must give.
struct Expected {
    name: &'static str,
    packets: usize,
    /// The number and verdict of each packet that fails.
    failures: &'static [(usize, &'static str)],
    /// Packet numbers, and words of their hints.
    hints: &'static [(usize, &'static str)],
}

const fn passes(name: &'static str, packets: usize) -> Expected {
    Expected { name, packets, failures: &[], hints: &[] }
}

const EXPECTED: &[Expected] = &[
    // The detection time comes from the receiver's timer (RFC 5880 section 6.8.4).
    Expected { failures: &[(9, "replay")], ..passes("bfd-replay-asymmetric-timers", 9) },
    Expected {
        failures: &[(2, "key-not-valid")],
        hints: &[(1, "only as this router's own")],
        ..passes("bfd-accept-expired-two-senders", 2)
    },
    Expected {
        failures: &[(1, "bad-digest")],
        hints: &[(1, "keyed-sha-1"), (1, "meticulous=true")],
        ..passes("bfd-algorithm-and-meticulous-differ", 1)
    },
    Expected { failures: &[(2, "bad-digest")], ..passes("link-mixed-gre-bad-digest", 2) },
    passes("link-chdlc", 18),
    passes("link-frame-relay", 18),
    passes("link-juniper-ether", 18),
    passes("link-mpls", 18),
    passes("link-tzsp", 18),
    passes("link-vxlan", 18),
    passes("ospfv2-vlink-transit-area-row", 4),
    // RFC 2328 appendix D.5.2.
    Expected {
        failures: &[(1, "malformed")],
        hints: &[(1, "checksum")],
        ..passes("ospfv2-simple-bad-checksum", 1)
    },
    // The second block has a wrong digest, the third a wrong length, and the fourth is missing.
    Expected {
        failures: &[(2, "bad-digest")],
        hints: &[(3, "is dropped"), (4, "is dropped")],
        ..passes("ospfv2-lls-length", 4)
    },
    Expected {
        failures: &[(3, "replay")],
        hints: &[(3, "probably reordered")],
        ..passes("ospfv2-reordered", 4)
    },
    // RFC 7166 section 4.1.
    Expected {
        failures: &[(3, "replay"), (4, "replay")],
        hints: &[(4, "a duplicate of packet")],
        ..passes("ospfv3-replay-after-dead-interval", 4)
    },
    // The window counts messages (RFC 2747 section 4.2).
    passes("rsvp-clock-numbers-swapped", 4),
    // A response that nobody asked for moves nothing (section 4.3).
    Expected {
        failures: &[(3, "replay"), (4, "replay"), (5, "replay"), (6, "replay")],
        ..passes("rsvp-old-response-rewinds", 6)
    },
    // RFC 6233 section 3.
    Expected { failures: &[(5, "malformed"), (6, "malformed")], ..passes("isis-purges", 6) },
    Expected {
        failures: &[(1, "bad-digest")],
        hints: &[(1, "\"r0\""), (1, "hmac-md5"), (1, "hmac-sha-256")],
        ..passes("isis-packet-sha256-row-md5", 1)
    },
];

#[test]
fn each_awkward_capture_gets_its_verdicts() {
    for Expected { name, packets: count, failures, hints } in EXPECTED {
        let ran = verify_faulty(name, "--json");
        let packets = ran.objects();
        let mut expected = vec!["ok"; *count];
        for (number, verdict) in *failures {
            expected[number - 1] = verdict;
        }
        assert_eq!(verdicts(&packets), expected, "{name}");
        assert_eq!(ran.status, Some(i32::from(!failures.is_empty())), "{name}");
        for (number, words) in *hints {
            let hint = packets[number - 1]["hint"].as_str().unwrap();
            assert!(hint.contains(words), "{name}: {hint}");
        }
    }
}

#[test]
fn packets_that_need_no_key_are_no_success() {
    let ran = verify_faulty("rsvp-challenge-only", "--json").expect(1);
    assert_eq!(ran.objects()[0]["exempt"], true);
    assert!(ran.stderr.contains("nothing was verified"), "{}", ran.stderr);
}

#[test]
fn a_capture_of_one_direction_says_so() {
    const NOTHING_RECEIVED: &str = "nothing that it receives was checked";
    const ONE_SENDER: &str = "only one direction was checked";
    let senders = |name| -> Vec<String> {
        let packets = verify_faulty(name, "--json").objects();
        packets.iter().map(|packet| text_fields(packet, &["sender"])).collect()
    };
    let one_way = "rsvp-clock-numbers-swapped";
    let only = &senders(one_way)[0];
    assert!(senders(one_way).iter().all(|sender| sender == only));
    let stderr = verify_faulty(one_way, "").expect(0).stderr;
    assert!(stderr.contains(ONE_SENDER), "{stderr}");

    let two_way = "bfd-accept-expired-two-senders";
    let both = senders(two_way);
    for flags in ["", "--json"] {
        let stderr = verify_faulty(two_way, &format!("{flags} --local {}", both.join(","))).stderr;
        assert!(stderr.contains(NOTHING_RECEIVED), "{stderr}");
    }
    assert_eq!(verify_faulty(two_way, &format!("--local {}", both[0])).stderr, "");
}

#[test]
fn the_summary_gives_the_key_ids_of_packets_that_fail_as_the_manual_shows() {
    let folder = Folder::new();
    folder.ok("add lab --protocol bfd --peer all --key-id 72 --algorithm keyed-md5 --generate");
    let capture = project().join("tests/fixtures/captures/bfd-bird-keyed-md5.pcap");
    let printed = Ran::of(folder.command("verify").arg(capture)).expect(1).stdout;
    assert!(printed.contains("failed: 72"), "{printed}");
    let page = crate::manual::read("docs/neighbour-down.md");
    assert!(page.contains(&printed), "{printed}");
}

#[test]
fn a_stricter_rule_for_purges_is_a_setting() {
    let folder = Folder::new();
    let table = std::fs::read_to_string(faulty("isis-purges.csv")).unwrap();
    folder.write("strict.csv", table.replace("all,all,,", "all,all,purges=strict,"));
    let ran = verify(&folder.path("strict.csv"), &faulty("isis-purges.pcap"), "--json");
    assert_eq!(
        verdicts(&ran.objects()),
        ["ok", "ok", "malformed", "malformed", "malformed", "malformed"]
    );
}

#[test]
fn a_local_name_may_be_a_system_id_or_a_mac_address() {
    const SILENT: &str = "no IS-IS packet came from";
    let name = "isis-packet-sha256-row-md5";
    let packets = verify_faulty(name, "--json").objects();
    let mac = packets[0]["sender"].as_str().unwrap();
    for known in [mac, &mac.replace(':', "-"), "0000.0000.0001"] {
        let ran = verify_faulty(name, &format!("--local {known}")).expect(1);
        assert!(!ran.stderr.contains(SILENT), "{known}: {}", ran.stderr);
    }
    assert!(verify_faulty(name, "--local 0000.0000.0099").stderr.contains(SILENT));
    for neither in ["0000.0000.01", "00:00:00:00:01", "é0000.0000.0001"] {
        let ran = verify_faulty(name, &format!("--local {neither}")).expect(2);
        assert!(ran.stderr.contains("a system id such as"), "{}", ran.stderr);
    }
}

#[test]
fn an_unknown_link_type_is_named() {
    const LINK_TYPE: usize = 20;
    const WIFI: u8 = 105;
    let folder = Folder::new();
    let mut capture = std::fs::read(faulty("link-chdlc.pcap")).unwrap();
    capture[LINK_TYPE] = WIFI;
    folder.write("wifi.pcap", capture);
    for flags in ["", "--json"] {
        let ran = verify(&faulty("link-chdlc.csv"), &folder.path("wifi.pcap"), flags).expect(1);
        assert!(ran.stderr.contains("link type 105 (IEEE802_11): 18"), "{}", ran.stderr);
    }
}

fn verify_vendors(table: &str, capture: &str) -> Vec<Value> {
    let vendor = shared("captures/vendor");
    verify(&vendor.join(table), &vendor.join(capture), "--json").objects()
}

#[test]
#[ignore = "needs ../shared"]
fn cisco_routers_packets_pass() {
    let count = |packets: &[Value], verdict| {
        verdicts(packets).iter().filter(|one| **one == verdict).count()
    };
    for (capture, passed) in [("tcp-ao-iosxr-1.pcap", 5), ("tcp-ao-iosxr-2.pcap", 21)] {
        let packets = verify_vendors("tcp-ao-iosxr.csv", capture);
        assert_eq!(count(&packets, "ok"), passed);
        let unprovable = count(&packets, "no-handshake") + count(&packets, "unauthenticated");
        assert_eq!(passed + unprovable, packets.len());
    }

    let packets = verify_vendors("ospfv2-simple-lls.csv", "ospfv2-simple-lls.pcap");
    assert_eq!(verdicts(&packets), ["ok"; 7]);
    // A dropped LLS block would have one.
    assert!(packets.iter().all(|packet| packet["hint"].is_null()));
}

#[test]
#[ignore = "needs ../shared and tshark"]
fn every_routing_packet_that_tshark_finds_is_found() {
    for name in ["isis-hdlc", "ospfv2-frame-relay", "ospfv2-gre", "ospfv3-ipsec"] {
        let capture = format!("{name}.pcap");
        let folder = Folder::new();
        let mut tshark = folder.program("tshark");
        tshark.args([
            "-Y",
            "(ospf or isis) and not icmp",
            "-T",
            "fields",
            "-e",
            "frame.number",
            "-r",
        ]);
        let theirs = Ran::of(tshark.arg(shared("captures/vendor").join(&capture))).expect(0).stdout;
        assert!(!theirs.is_empty());

        let packets = verify_vendors("ospfv2-simple-lls.csv", &capture);
        let ours: String = packets.iter().map(|packet| format!("{}\n", packet["number"])).collect();
        assert_eq!(ours, theirs, "{name}");
        let verdict = if name == "ospfv3-ipsec" { "ipsec" } else { "unauthenticated" };
        assert_eq!(verdicts(&packets), vec![verdict; packets.len()], "{name}");
    }
}
