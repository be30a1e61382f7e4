//! Stores that go back to a backup, and a controller that is run twice.

use std::path::PathBuf;

use keytable_core::Kek;

use super::world::{Site, World};
use crate::FleetError;
use crate::controller::{self, Assurances, Step};
use crate::error::Result;
use crate::mailbox::Shelf;

const ALL: [&str; 3] = ["r1", "r2", "r3"];

fn backup(world: &World) -> PathBuf {
    let path = world.new_path();
    world.controller.store.backup(&path).unwrap();
    path
}

fn resume(world: &mut World, trust_roster: bool) -> Result<Vec<String>> {
    let assurances = Assurances { roster: trust_roster, links: false };
    controller::resume(&world.controller.store, &mut world.post, assurances, world.now)
}

/// By orders of the controller's own, which no router answers.
fn raise_the_serial(world: &mut World) {
    for _ in 0..3 {
        world.rotate();
        world.sync();
        world.cancel();
        world.sync();
    }
}

#[track_caller]
fn assert_halted(world: &mut World) {
    let letters = world.post.archive.len();
    let synced = world.sync();
    assert!(synced.halted.unwrap().contains("never issued"));
    assert_eq!(world.post.archive.len(), letters);
}

#[test]
fn a_restored_controller_halts_and_resumes_with_the_routers_keys() {
    for steps in 1..=3 {
        for ahead in 1..=3 {
            let mut world = World::of_three();
            let older = backup(&world);
            world.rotate();
            world.run(steps - 1, &ALL);
            world.run(1, &ALL[..ahead]);
            let newest = world.controller.keys();

            // The acknowledgements alone tell it.
            world.controller = Site::open(&older);
            world.post.slots.retain(|address, _| address.shelf == Shelf::Acks);
            assert_halted(&mut world);
            assert!(world.try_rotate("core").unwrap_err().to_string().contains("halted"));
            assert!(!world.status_of("r3").is_in_step);
            world.post.slots.clear();
            assert_halted(&mut world);
            assert!(matches!(resume(&mut world, true), Err(FleetError::Unsafe(_))));

            world.run(1, &ALL);
            resume(&mut world, false).unwrap();
            world.settle();
            assert_eq!(ALL.map(|name| world.keys(name)), [newest.as_str(); 3]);
            world.rotate();
            world.settle();
            assert_eq!(world.routers["r3"].site.chain("core").unwrap().keys.len(), 1);
        }
    }
}

#[test]
fn a_controller_that_is_restored_with_its_mailbox_changes_no_router_that_is_ahead() {
    let mut world = World::of_three();
    let (older, snapshot) = (backup(&world), world.post.slots.clone());
    world.rotate();
    world.settle();

    // Its own orders take its serial past the routers' before any of them has answered.
    world.controller = Site::open(&older);
    world.post.slots = snapshot;
    raise_the_serial(&mut world);
    let round = world.round("r2");
    assert!(round.refusal.unwrap().contains("does not know of bundle"));
    assert_halted(&mut world);

    // r2 alone has answered. The others refuse in their turn, and it takes a second word.
    resume(&mut world, false).unwrap();
    world.run(2, &ALL);
    resume(&mut world, false).unwrap();
    world.settle();
    assert_eq!(ALL.map(|name| world.keys(name)), ["2 both"; 3]);
}

#[test]
fn a_restored_controller_takes_no_step_on_acknowledgements_that_it_only_remembers() {
    let mut world = World::of_three();
    world.set_policy("core", |policy| policy.overlap = Some(std::time::Duration::from_secs(60)));
    world.rotate();
    world.run(3, &ALL);
    let older = backup(&world);
    world.cancel();
    world.run(1, &["r2"]);

    // r2 sends the old key again, and r1 would obey a step that drops it.
    world.controller = Site::open(&older);
    world.post.slots.clear();
    world.now = world.now.plus(3600);
    world.run(3, &["r1", "r3"]);
    assert_eq!((world.step(), world.core().awaited), (Some(Step::Send), vec!["r2".into()]));
    world.round("r2");
    assert_halted(&mut world);
}

#[test]
fn a_resumed_controller_publishes_no_new_key_until_every_router_has_answered() {
    let mut world = World::of_three();
    let older = backup(&world);
    world.rotate();
    world.settle();
    world.controller = Site::open(&older);
    assert_halted(&mut world);
    resume(&mut world, false).unwrap();
    world.rotate();
    world.run(3, &["r1", "r2"]);
    assert_eq!(world.keys("r1"), "2 both");
    world.settle();
    assert_eq!(world.keys("r1"), "3 both");
}

#[test]
fn two_controllers_that_have_each_taken_routers_their_own_way_are_not_joined_unasked() {
    let mut world = World::of_three();
    let (older, snapshot) = (backup(&world), world.post.slots.clone());
    world.rotate();
    world.run(1, &["r1", "r2"]);
    world.skip("r3").unwrap();
    world.run(3, &["r1", "r2"]);

    world.controller = Site::open(&older);
    world.post.slots = snapshot;
    raise_the_serial(&mut world);
    world.unchecked_round("r3");
    world.unchecked_round("r1");
    assert_halted(&mut world);
    assert!(resume(&mut world, true).unwrap_err().to_string().contains("do not work with"));
}

#[test]
fn a_second_controller_halts_at_the_first_ones_bundles() {
    let mut world = World::of_three();
    let mut second = Site::open(&backup(&world));
    controller::rotate(&second.store, world.order("core"), Default::default()).unwrap();
    world.rotate();
    world.sync();

    std::mem::swap(&mut world.controller, &mut second);
    assert_halted(&mut world);
    std::mem::swap(&mut world.controller, &mut second);
    world.settle();
    assert!(resume(&mut world, true).unwrap_err().to_string().contains("not halted"));
}

#[test]
fn a_restored_controller_gives_no_keys_to_a_router_that_was_removed_since() {
    let mut world = World::of_three();
    let older = backup(&world);
    world.remove("r3");
    world.settle();

    world.controller = Site::open(&older);
    assert_halted(&mut world);
    assert!(matches!(resume(&mut world, false), Err(FleetError::OtherRoster)));
    controller::change_roster(&world.controller.store, world.now, |roster| roster.remove("r3"))
        .unwrap();
    let letters = world.post.archive.len();
    resume(&mut world, false).unwrap();
    world.settle();
    assert!(world.post.archive[letters..].iter().all(|(address, _)| address.router != "r3"));
}

#[test]
fn a_router_that_goes_back_to_a_backup_is_waited_for_and_catches_up() {
    let mut world = World::of_three();
    let older = world.new_path();
    world.routers["r2"].site.store.backup(&older).unwrap();
    world.rotate();
    world.run(1, &ALL);
    world.set_policy("core", |policy| policy.settle = Some(std::time::Duration::from_secs(2)));
    world.sync();

    // It comes up with no bundle to fetch, and its daemon fails, which is news.
    world.router("r2").site = Site::open(&older);
    world.give_daemon("r2");
    world.router("r2").daemon.as_mut().unwrap().is_down = true;
    world.post.slots.clear();
    world.now = world.now.plus(10);
    world.round("r2");
    world.run(4, &["r1", "r3"]);
    assert_eq!((world.step(), world.core().awaited), (Some(Step::Accept), vec!["r2".into()]));

    world.router("r2").daemon.as_mut().unwrap().is_down = false;
    world.settle();
    assert_eq!(world.keys("r2"), "2 both");
}

#[test]
fn identities_outlast_a_rekey_in_the_middle_of_a_rollover() {
    let mut world = World::of_three();
    world.rotate();
    world.run(1, &ALL);
    for site in [&world.controller, &world.routers["r2"].site] {
        site.store.rekey(&Kek::from_bytes(&[8; 32]).unwrap()).unwrap();
    }
    world.settle();
    assert_eq!(world.keys("r2"), "2 both");
}
