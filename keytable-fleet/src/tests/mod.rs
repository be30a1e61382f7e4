//! Controllers and agents with real stores, around a mailbox in memory that can misbehave.

mod gate;
mod gateway;
mod letters;
mod mailboxes;
mod others_failures;
mod post;
mod restoring;
mod rollovers;
mod rosters;
mod simulation;
mod world;
