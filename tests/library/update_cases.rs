//! What an update says in the cases that operators meet, and what it refuses.

use keytable::formats::{Format, Reader};
use keytable::internal::{Frr, Running, Update, chains_for_router, loses_lagging_peer};
use keytable::{Invalid, Snapshot};

use crate::support::*;

const NOW: &str = "2026-06-01T00:00:00Z";

const RIP: &str = "\
interface eth0
 ip rip authentication mode md5
 ip rip authentication key-chain c
";

const ONE_KEY: &str = "\
key chain c
 key 1
  key-string first
  cryptographic-algorithm md5
";

const ROTATED: &str = "\
key chain c
 key 1
  send-lifetime 00:00:00 Jan 01 1993 23:59:59 Jun 30 2026
  accept-lifetime 00:00:00 Jan 01 1993 04:00:00 Jul 01 2026
  key-string first
  cryptographic-algorithm md5
 exit
 key 2
  send-lifetime 00:00:00 Jul 01 2026 infinite
  accept-lifetime 20:00:00 Jun 30 2026 infinite
  key-string second
  cryptographic-algorithm md5
 exit
exit
";

fn table_of(format: Format, text: &str) -> Snapshot {
    let table = empty();
    let reader = Reader::new().format(format).zone("UTC".parse().unwrap()).chains_only(true);
    let import = reader.read(text.as_bytes()).unwrap().into_import();
    table.update(|edit| import.stage(edit)).unwrap();
    table.snapshot()
}

fn plan_in(zone: &str, format: Format, running: &str, table: &Snapshot) -> Result<Update, Invalid> {
    let running = Running::read(format, running.as_bytes(), Some(zone.parse().unwrap()))?;
    Update::plan(&running, &chains_for_router(table, None)?, table.profiles(), time(NOW))
}

/// The commands without their comments. `wanted` is in the same dialect.
fn commands(format: Format, running: &str, wanted: &str) -> String {
    without_comments(&plan_in("UTC", format, running, &table_of(format, wanted)).unwrap())
}

fn without_comments(update: &Update) -> String {
    let text = update.text(true);
    text.split_inclusive('\n').filter(|line| !line.starts_with(['!', '#'])).collect()
}

fn refusal_of(format: Format, running: &str, wanted: &str) -> String {
    plan_in("UTC", format, running, &table_of(format, wanted)).err().unwrap().to_string()
}

#[test]
fn a_plain_export_has_lifetimes_first_and_dates_as_frr_prints_them() {
    let exported = export(&table_of(Format::Frr, ROTATED), Format::Frr).unwrap();
    assert_eq!(exported.split_once('\n').unwrap().1, ROTATED);
}

#[test]
fn a_new_key_is_whole_before_it_has_its_send_lifetime_and_before_the_old_one_ends() {
    let expected = "\
key chain c
 key 2
  send-lifetime 16:40:00 Jan 01 1993 16:40:02 Jan 01 1993
  cryptographic-algorithm md5
  key-string second
  accept-lifetime 20:00:00 Jun 30 2026 infinite
  send-lifetime 00:00:00 Jul 01 2026 infinite
 exit
";
    let update = commands(Format::Frr, ONE_KEY, ROTATED);
    assert_says(&update, "key 1\n  send-lifetime 00:00:00 Jan 01 1993 23:59:59 Jun 30 2026\n");
    assert!(update.starts_with(expected), "{update}");
}

#[test]
fn a_rotation_that_is_called_off_reopens_the_old_key_and_then_removes_the_new() {
    let expected =
        "key chain c\n key 1\n  no accept-lifetime\n  no send-lifetime\n exit\n no key 2\nexit\n";
    assert_eq!(commands(Format::Frr, &format!("frr version 8.4.4\n{ROTATED}"), ONE_KEY), expected);
}

#[test]
fn frr_10_is_never_told_to_remove_a_lifetime() {
    let for_ever = "-lifetime 00:00:00 Jan 01 1993 infinite\n";
    let expected =
        format!("key chain c\n key 1\n  accept{for_ever}  send{for_ever} exit\n no key 2\nexit\n");
    for release in ["frr version 10.3\n", ""] {
        let running = format!("{release}{ROTATED}");
        assert_eq!(commands(Format::Frr, &running, ONE_KEY), expected);
        assert_eq!(commands(Format::Frr, &(running + &expected), ONE_KEY), "");
        assert_eq!(commands(Format::Frr, &format!("{release}{ONE_KEY}"), ONE_KEY), "");
    }
}

/// Given midnight in summer, it would save 23:00 on the last day of 1992, and refuse to load that.
#[test]
fn frr_10_with_daylight_saving_gets_an_open_start_well_within_1993() {
    let running = format!("frr version 10.3\n{ONE_KEY}");
    let update = plan_in("Europe/Berlin", Format::Frr, &running, &table_of(Format::Frr, ROTATED));
    assert_says(&update.unwrap().text(true), "send-lifetime 02:00:00 Jan 02 1993 01:59:59 Jul 01");
}

/// The first daemon of each case has the chain, and the second has lost it. In FRR 10, `ripd` shows
/// no configuration, and `mgmtd` shows it instead.
#[test]
fn a_daemon_of_frr_that_has_lost_its_chain_is_given_it() {
    const OSPF: &str = "interface eth0\n ip ospf area 0\n ip ospf authentication key-chain c\n";
    let table = table_of(Format::Frr, ONE_KEY);
    let chains = chains_for_router(&table, None).unwrap();
    for (release, keeper, loser, left) in [
        ("9.1", "ripd", "ospfd", OSPF),
        ("10.3", "mgmtd", "ospf6d", ""),
        ("10.3", "mgmtd", "ospfd", ""),
        ("10.3", "ospf6d", "mgmtd", ""),
    ] {
        let shows = |text: &str| {
            let text = format!("frr version {release}\n{text}");
            Running::read(Format::Frr, text.as_bytes(), Some("UTC".parse().unwrap())).unwrap()
        };
        let mut daemons = vec![(keeper, shows(ONE_KEY)), (loser, shows(left)), ("bfdd", shows(""))];
        if keeper != "ripd" {
            daemons.push(("ripd", shows("")));
        }
        let update = Frr::new(shows(ONE_KEY), daemons).plan(&chains, table.profiles(), time(NOW));
        let mut given = Vec::from_iter(update.unwrap().batches().iter().map(|batch| batch.daemon));
        given.dedup();
        assert_eq!(given, [Some(loser)], "{release}");
    }
}

#[test]
fn other_chains_and_keys_that_agree_are_left_alone() {
    let running = format!(
        "key chain other\n key 9\n  key-string x\nkey chain c\n key 1\n  key-string first\n{RIP}"
    );
    assert_eq!(commands(Format::Frr, &running, ONE_KEY), "");
    assert_eq!(
        commands(
            Format::Ios,
            &running.replace("first", "7 00021A141742"),
            &ONE_KEY.replace("first", "7 00021A141742")
        ),
        ""
    );
}

#[test]
fn what_a_use_cannot_sign_with_is_refused() {
    let sha = ROTATED.replace(
        "second\n  cryptographic-algorithm md5",
        "second\n  cryptographic-algorithm hmac-sha-256",
    );
    let running = [ONE_KEY, RIP].concat();
    assert_says(
        &refusal_of(Format::Frr, &running, &sha),
        "key 2: it has hmac-sha-256, and FRR's RIP signs only with MD5",
    );
    assert_says(&refusal_of(Format::Ios, &running, &sha), "would use it with keyed-md5");
    assert_says(
        &refusal_of(Format::Frr, &running, &ROTATED.replace("key 2", "key 256")),
        "key ids end at 255",
    );
    // In text mode the secret of a digest would go out in the clear.
    assert_says(
        &refusal_of(Format::Frr, &running.replace("mode md5", "mode text"), ROTATED),
        "with cleartext",
    );
}

#[test]
fn a_chain_with_no_key_to_send_does_not_replace_one_that_has() {
    let expired = format!("{ONE_KEY}  send-lifetime 00:00:00 Jan 01 2020 00:00:00 Jan 01 2021\n");
    assert_says(&refusal_of(Format::Frr, ONE_KEY, &expired), "no key to send now");
}

#[test]
fn the_wrong_file_is_refused_and_an_empty_one_is_a_router_with_no_chains() {
    assert_says(&refusal_of(Format::Frr, "shopping list\n", ONE_KEY), "not a configuration of frr");
    assert_says(&refusal_of(Format::Frr, "version 15.2\nhostname r1\n", ONE_KEY), "looks like ios");
    let junos = "set security authentication-key-chains key-chain c tolerance 0\n";
    assert_says(&refusal_of(Format::Ios, junos, ONE_KEY), "looks like junos");
    assert_says(&commands(Format::Frr, "", ONE_KEY), "key-string first");
    let empty = Running::read(Format::Frr, b"\n", None).unwrap();
    assert_says(empty.notices()[0].message(), "the file is empty");
}

#[test]
fn a_secret_that_cannot_be_compared_is_entered_again_and_its_key_stays_in_use() {
    let running = ONE_KEY.replace("first", "6 ZW5jcnlwdGVk");
    let update = plan_in("UTC", Format::Ios, &running, &table_of(Format::Ios, ONE_KEY)).unwrap();
    assert_eq!(without_comments(&update), "key chain c\n key 1\n  key-string first\n exit\nexit\n");
    assert_says(update.notices[0].message(), "not compared");
    assert_says(&update.text(false), "  ! key-string <hidden>\n");
    assert!(!update.text(false).contains("first"));
}

/// FRR 8.4.4 in Berlin, given `00:00:00 Jul 1 2027`, prints `01:00:00 Jul 01 2027`.
#[test]
fn old_frr_is_given_standard_time_and_prints_daylight_time() {
    let table = table_of(Format::Frr, ROTATED);
    let running = format!("frr version 8.4.4\n{ONE_KEY}");
    let update = plan_in("Europe/Berlin", Format::Frr, &running, &table).unwrap();
    assert_says(&update.text(true), "send-lifetime 01:00:00 Jul 01 2026 infinite");
    let printed = format!("frr version 8.4.4\n{ROTATED}").replace("00:00:00 Jul", "02:00:00 Jul");
    let update = plan_in("Europe/Berlin", Format::Frr, &printed, &table).unwrap();
    assert!(!update.text(true).contains("Jul 01 2026 infinite"), "{}", *update.text(true));
}

#[test]
fn an_ios_xr_chain_on_local_time_keeps_its_clock() {
    let running = ONE_KEY.replace("first", "clear first")
        + "  send-lifetime 00:00:00 january 01 2020 infinite\n";
    let table = table_of(Format::Frr, ROTATED);
    let update = without_comments(&plan_in("+09:00", Format::IosXr, &running, &table).unwrap());
    assert_says(&update, "send-lifetime 09:00:00 july 01 2026 infinite");
    assert!(!update.contains("timezone"), "{update}");
    let update = without_comments(&plan_in("+09:00", Format::IosXr, "", &table).unwrap());
    assert!(update.starts_with("key chain c\n timezone gmt\n"), "{update}");
    assert_says(&update, "send-lifetime 00:00:00 july 01 2026 infinite");
}

#[test]
fn a_start_that_ties_with_an_open_one_is_noticed() {
    let second = ONE_KEY.replace("key 1", "key 2");
    let wanted = format!("{ONE_KEY}  send-lifetime 00:00:00 Jan 01 1993 infinite\n{second}");
    let mut chains = chains_for_router(&table_of(Format::NxOs, &wanted), None).unwrap();
    chains[0].keys[1].send = window(None, 100_000_000);
    let running = Running::read(Format::NxOs, b"", None).unwrap();
    let update = Update::plan(&running, &chains, &keytable::profiles(), time(NOW)).unwrap();
    assert_says(update.notices[0].message(), "it sends key 2 and not key 1");
}

#[test]
fn tcp_ao_ids_go_where_each_router_has_them() {
    let chain = |id: u8| {
        format!(
            "key chain c tcp\n key {id}\n  key-string secret{id}\n  send-id {id}\n  \
             recv-id 1{id}\n  include-tcp-options\n  cryptographic-algorithm aes-128-cmac\n"
        )
    };
    let (before, after) = (table_of(Format::Ios, &chain(1)), table_of(Format::Ios, &chain(2)));
    for (format, lines) in [
        (Format::Ios, ["key chain c tcp\n", "  send-id 2\n  recv-id 12\n  include-tcp-options\n"]),
        (Format::IosXr, ["  key 2 SendID 2 ReceiveID 12\n", " keychain c\n  no key 1\n"]),
        (Format::Junos, ["key 2 ao-attribute recv-id 12\n", "key-chain c key 1\n"]),
    ] {
        let running = export(&before, format).unwrap();
        assert!(plan_in("UTC", format, &running, &before).unwrap().is_empty(), "{format}");
        let update = without_comments(&plan_in("UTC", format, &running, &after).unwrap());
        lines.iter().for_each(|line| assert_says(&update, line));
        let rest = plan_in("UTC", format, &(running + &update), &after).unwrap();
        assert_eq!(without_comments(&rest), "", "{format}");
    }
    assert_says(&refusal_of(Format::Ios, ONE_KEY, &chain(2)), "cannot change its kind");
}

#[test]
fn a_junos_key_that_delete_would_not_reach_is_refused() {
    let key = |id: u8| {
        format!(
            "security authentication-key-chains key-chain c key {id} secret s{id} \
             start-time \"202{id}-01-01.00:00:00 +0000\"\n"
        )
    };
    let own = format!("set {}", key(2));
    assert_says(&commands(Format::Junos, &format!("set {}{own}", key(1)), &own), "delete security");
    let inherited = format!("set groups g {}set apply-groups g\n{own}", key(1));
    assert_says(&refusal_of(Format::Junos, &inherited, &own), "comes from a group");
}

#[test]
fn a_peer_that_lags_is_lost_when_the_two_ends_first_differ() {
    let lost_at = |running: &str, wanted: &str| {
        let update = plan_in("UTC", Format::Frr, running, &table_of(Format::Frr, wanted)).unwrap();
        loses_lagging_peer(&update.chains[0].before, &update.chains[0].after, time(NOW))
    };
    assert_eq!(lost_at(ONE_KEY, ROTATED), Some(time("2026-07-01T00:00:00Z")));
    assert_eq!(lost_at(ROTATED, ONE_KEY), Some(time("2026-07-01T00:00:00Z")));
    assert_eq!(lost_at(ONE_KEY, &ONE_KEY.replace("first", "other")), Some(time(NOW)));
    assert_eq!(lost_at(ONE_KEY, &[ONE_KEY, &ONE_KEY.replace("key 1", "key 2")].concat()), None);
    assert_eq!(lost_at("", ONE_KEY), None);
}
