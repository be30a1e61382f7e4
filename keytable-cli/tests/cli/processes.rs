//! Several processes share one store, and any of them may die.

use std::os::unix::fs::PermissionsExt;
use std::os::unix::process::CommandExt;
use std::time::Instant;

use keytable::KekFile;

use crate::support::*;

#[test]
fn eight_processes_adding_fifty_rows_each_end_with_four_hundred() {
    // There is no store yet, so they also race to create it.
    let folder = &Folder::new();
    std::thread::scope(|scope| {
        (0..8).for_each(|process| {
            drop(scope.spawn(move || (0..50).for_each(|n| drop(folder.ok(&add(process * 50 + n))))))
        })
    });
    assert_eq!((folder.names().len(), folder.json("log").len()), (400, 400));
}

#[test]
fn first_runs_that_race_end_with_one_store_and_its_kek() {
    for _ in 0..10 {
        let folder = Folder::new();
        let racers: Vec<_> = (0..4).map(|n| folder.command(&add(n)).spawn().unwrap()).collect();
        racers
            .into_iter()
            .for_each(|racer| drop(Ran::from(racer.wait_with_output().unwrap()).expect(0)));
        assert_eq!(
            (folder.names().len(), std::fs::read_dir(folder.path("")).unwrap().count()),
            (4, 2)
        );
    }
}

#[test]
fn two_hundred_kills_lose_no_acknowledged_commit() {
    let (folder, mut random) = (Folder::new(), fastrand::Rng::with_seed(9));
    folder.ok(&add(0));
    let kek = KekFile::read(folder.path("keytable.redb.kek")).unwrap();
    let daemon = keytable::open(folder.path("keytable.redb"), kek.kek()).unwrap();
    let (mut acknowledged, mut killed, mut lifetime) = (vec![0], 0, std::time::Duration::ZERO);
    for n in 1.. {
        let (began, mut writer) = (Instant::now(), folder.command(&add(n)).spawn().unwrap());
        // Every fifth runs to its end, which measures how long a run now takes.
        if n % 5 != 1 {
            std::thread::sleep(lifetime.mul_f64(random.f64()));
            writer.kill().unwrap();
        }
        let ran = Ran::from(writer.wait_with_output().unwrap());
        lifetime = if n % 5 == 1 { began.elapsed() } else { lifetime };
        assert!(matches!(ran.status, None | Some(0)), "{}", ran.stderr);
        acknowledged.extend(ran.stdout.contains("added").then_some(n));
        killed += usize::from(ran.status.is_none());

        daemon.refresh().unwrap();
        for table in [
            daemon.snapshot(),
            keytable::open(folder.path("keytable.redb"), kek.kek()).unwrap().snapshot(),
        ] {
            assert!(
                acknowledged.iter().all(|n| table.row(&format!("row-{n}")).is_some()),
                "after run {n}"
            );
        }
        if killed == 200 {
            break;
        }
    }
    assert!(acknowledged.len() >= 50);
}

#[test]
fn a_writer_that_waits_says_so_and_gives_up() {
    let folder = Folder::with_example();
    let holder = keytable::open(
        folder.path("keytable.redb"),
        KekFile::read(folder.path("keytable.redb.kek")).unwrap().kek(),
    )
    .unwrap();
    let held = holder.update(|_| {
        let ran = folder.run("remove core-v6 --wait 2s").expect(3);
        assert!(ran.stderr.contains("waiting") && ran.stderr.contains("busy"), "{}", ran.stderr);
        assert_eq!(folder.names().len(), 4);
        Ok(())
    });
    held.unwrap();
}

#[test]
#[ignore = "needs root, to become another user"]
fn a_user_with_only_read_permission_opens_a_store_that_awaits_repair() {
    let folder = Folder::with_example();
    let writer = keytable::open(
        folder.path("keytable.redb"),
        KekFile::read(folder.path("keytable.redb.kek")).unwrap().kek(),
    )
    .unwrap();
    writer.update(|edit| edit.remove("core-v6")).unwrap();
    // The bytes of a file that a writer has open are those that its crash would leave.
    folder.write("crashed", folder.read("keytable.redb"));
    // The build folder may be closed to other users. Another process copies, so that no thread of
    // this one can fork while the copy is open for writing.
    assert!(folder.program("cp").args([KEYTABLE, "keytable"]).status().unwrap().success());
    for (name, mode) in [("", 0o755), ("crashed", 0o444), ("keytable.redb.kek", 0o444)] {
        std::fs::set_permissions(folder.path(name), PermissionsExt::from_mode(mode)).unwrap();
    }
    let as_nobody = |arguments: &[&str]| {
        let mut command = folder.program(folder.path("keytable"));
        Ran::from(
            command
                .uid(65534)
                .gid(65534)
                .args(["--db", "crashed", "--kek-file", "keytable.redb.kek", "--json"])
                .args(arguments)
                .output()
                .unwrap(),
        )
    };
    assert_eq!(as_nobody(&["list"]).expect(0).objects().len(), 3);
    assert!(as_nobody(&["remove", "edge-bfd"]).expect(3).stderr.contains("Permission denied"));
}
