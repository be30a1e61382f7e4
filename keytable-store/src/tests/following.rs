//! A process that has the store open ends up with what the others wrote.

use std::sync::mpsc;
use std::time::Duration;

use keytable_core::{ChainInfo, Change, Query, Timestamp, Tolerance};

use super::*;
use crate::StoreError;

const PATIENCE: Duration = Duration::from_secs(30);

#[test]
fn subscribers_learn_the_net_change_of_several_commits() {
    let place = Place::new();
    let (writer, daemon) = (place.open(), place.open());
    put(&writer, 0..3, "first");
    daemon.refresh().unwrap();
    let changes = daemon.subscribe();
    put(&writer, 2..5, "second");
    writer.update(|edit| edit.remove("key-0").and_then(|()| edit.remove("key-4"))).unwrap();
    daemon.refresh().unwrap();

    let changes = changes.try_recv().unwrap();
    let mut seen: Vec<_> = changes.rows().map(|(change, row)| (row.name(), change)).collect();
    seen.sort();
    assert_eq!(
        seen,
        [("key-0", Change::Removed), ("key-2", Change::Updated), ("key-3", Change::Added)]
    );
    assert_eq!(changes.chains().collect::<Vec<_>>(), [(Change::Updated, "chain")]);
    assert!(daemon.refresh().unwrap().is_empty());
}

#[test]
fn a_daemon_that_fell_behind_the_log_reloads() {
    let place = Place::new();
    let writer = place.open();
    put(&writer, 0..3, "first");
    let daemon = place.open();
    let mut info = ChainInfo::default();
    info.tolerance = Tolerance::from_seconds(9);
    writer
        .update(|edit| edit.remove("key-0").and_then(|()| edit.put_chain("chain", info)))
        .unwrap();
    for n in 0..crate::write::LOG_COMMITS {
        put(&writer, [1], &format!("secret {n}"));
    }
    assert_eq!(writer.log().unwrap()[0].generation, 3);
    assert_eq!(daemon.refresh().unwrap().rows().len(), 2);
    assert_eq!(rows(&daemon.snapshot()), rows(&writer.snapshot()));
    assert_eq!(daemon.snapshot().chain_info("chain").unwrap().tolerance.seconds(), 9);
}

#[test]
fn a_restored_backup_is_followed_even_at_the_same_generation() {
    let (place, other) = (Place::new(), Place::new());
    let daemon = place.open();
    put(&daemon, [1], "first");
    daemon.backup(&other.path).unwrap();
    assert!(matches!(daemon.backup(&other.path), Err(StoreError::Invalid(_))));
    put(&daemon, [2], "only here");
    put(&other.open(), [3], "only there");

    std::fs::rename(&other.path, &place.path).unwrap();
    daemon.refresh().unwrap();
    assert_eq!(
        daemon.snapshot().rows().iter().map(|row| row.name()).collect::<Vec<_>>(),
        ["key-1", "key-3"]
    );
}

#[test]
fn backups_copied_over_the_file_are_followed() {
    let (place, backups) = (Place::new(), [Place::new(), Place::new()]);
    for (id, backup) in (1..).zip(&backups) {
        let writer = place.open();
        put(&writer, [id], "secret");
        writer.backup(&backup.path).unwrap();
    }
    let daemon = place.open();
    for rows in [1, 2, 1] {
        std::fs::copy(&backups[rows - 1].path, &place.path).unwrap();
        daemon.refresh().unwrap();
        assert_eq!(daemon.snapshot().len(), rows);
    }
}

#[test]
fn a_commit_that_waited_goes_to_the_file_that_is_then_in_place() {
    let (place, backup) = (Place::new(), Place::new());
    let (first, second) = (place.open(), place.open());
    put(&second, [1], "secret");
    second.backup(&backup.path).unwrap();
    std::thread::scope(|scope| {
        let replace_meanwhile = |_: &mut keytable_core::Transaction| {
            scope.spawn(|| put(&second, [2], "secret"));
            std::thread::sleep(Duration::from_millis(200));
            std::fs::rename(&backup.path, &place.path).unwrap();
            Ok(())
        };
        first.update(replace_meanwhile).unwrap();
    });
    assert_eq!(place.open().snapshot().len(), 2);
}

#[test]
fn after_a_rekey_a_watcher_is_told_keeps_serving_and_resumes_with_the_new_kek() {
    let place = Place::new();
    let writer = place.open();
    put(&writer, [1], "first");
    let daemon = place.open();
    let (mut handle, changes) =
        (daemon.handle(&Query::chain("chain")).unwrap(), daemon.subscribe());
    let (tell, errors) = mpsc::channel();
    let _watcher =
        daemon.watch(Duration::from_millis(2), move |error| drop(tell.send(error))).unwrap();

    assert!(matches!(writer.rekey(&kek(1)), Err(StoreError::Invalid(_))));
    writer.rekey(&kek(2)).unwrap();
    put(&writer, [2], "second");
    assert!(matches!(errors.recv_timeout(PATIENCE), Ok(StoreError::WrongKek)));
    assert_eq!(handle.send(Timestamp::now()).unwrap().id(), 1);

    daemon.set_kek(&kek(2));
    assert_eq!(changes.recv_timeout(PATIENCE).unwrap().generation(), 3);
    assert_eq!(handle.send(Timestamp::now()).unwrap().id(), 2);
    assert_eq!(
        daemon.log().unwrap().iter().map(|entry| entry.rekey).collect::<Vec<_>>(),
        [false, true, false]
    );
}

#[test]
fn a_conditional_commit_fails_once_another_process_has_written() {
    let place = Place::new();
    let (ours, theirs) = (place.open(), place.open());
    let mut edit = ours.snapshot().edit();
    edit.put(key(1, "ours")).unwrap();
    put(&theirs, [1], "theirs");
    assert!(matches!(ours.commit(edit), Err(StoreError::Invalid(_))));
    assert!(ours.update(|edit| edit.require_generation(0)).is_err());
    assert_eq!(rows(&ours.snapshot()), rows(&theirs.snapshot()));
}

#[test]
fn a_waiting_writer_says_so_and_gives_up_at_its_limit() {
    let place = Place::new();
    let (holder, (tell, told)) = (place.open(), mpsc::channel());
    let impatient =
        options().wait_limit(Duration::from_millis(1200)).on_wait(move || tell.send(()).unwrap());
    let waiter = impatient.open(&place.path, &kek(1)).unwrap();
    let held = holder.update(|edit| {
        assert!(matches!(waiter.update(|edit| edit.put(key(2, "x"))), Err(StoreError::Busy)));
        edit.put(key(1, "x"))
    });
    held.unwrap();
    assert!(told.try_recv().is_ok());
    put(&waiter, [2], "x");
    assert_eq!(waiter.snapshot().len(), 2);
}

#[test]
fn a_backup_taken_beside_a_writer_holds_whole_commits() {
    let place = Place::new();
    let (writer, reader) = (place.open(), place.open());
    std::thread::scope(|scope| {
        scope.spawn(|| (0..60).for_each(|n| put(&writer, n * 10..n * 10 + 10, "x")));
        for _ in 0..15 {
            let copy = Place::new();
            reader.backup(&copy.path).unwrap();
            let table = copy.open().snapshot();
            assert_eq!(table.len() as u64, table.generation() * 10);
        }
    });
}
