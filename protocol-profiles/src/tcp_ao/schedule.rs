//! For stacks that hand their keys to the kernel: what to add and remove, and when.

use std::net::IpAddr;

use keytable_core::{Peer, Purpose, Query, Row, Snapshot, Timestamp};

use super::PROTOCOL;

/// One change to a socket's master key tuples.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Step {
    /// When to make it.
    pub time: Timestamp,
    /// What to do.
    pub action: Action,
    /// The tuple. SendID is [`Row::send_key_name`], and RecvID is [`Row::local_key_name`].
    pub row: Row,
}

/// What a [`Step`] does.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Action {
    /// Install the tuple.
    Add,
    /// Make it the current key, and ask the peer for it in RNextKeyID.
    Prefer,
    /// Remove the tuple.
    Remove,
    /// Remove the last tuple, with none to follow. A socket without one takes unsigned segments
    /// (RFC 5925 section 7.3), so close the connection and refuse new ones.
    RemoveLast,
}

/// The steps for one peer from `from` on, in order, starting from a socket that has no tuples.
/// Make a new schedule after each commit.
///
/// A tuple is installed while it is the key to send or the key that its RecvID selects. Within one
/// second additions come first, except that a tuple goes before another that needs its id.
pub fn schedule(table: &Snapshot, peer: IpAddr, from: Timestamp) -> Vec<Step> {
    let query = Query::scope(PROTOCOL, Peer::address(peer));
    let (mut steps, mut installed, mut preferred) = (Vec::new(), Vec::<&Row>::new(), None);
    for time in std::iter::successors(Some(from), |time| table.next_change(&query, *time)) {
        let sending = table.send(&query, time).ok().map(|key| key.row());
        let mut wanted: Vec<&Row> = Vec::from_iter(sending);
        for key in table.candidates(&query, Purpose::AcceptAny, time) {
            if !wanted.iter().any(|other| share_an_id(other, key.row())) {
                wanted.push(key.row());
            }
        }
        let gone = installed.iter().filter(|row| !wanted.contains(row));
        let (blocking, others): (Vec<&Row>, Vec<&Row>) =
            gone.partition(|row| wanted.iter().any(|new| share_an_id(new, row)));

        let mut push = |action, row: &Row| steps.push(Step { time, action, row: row.clone() });
        blocking.iter().for_each(|row| push(Action::Remove, row));
        wanted.iter().filter(|row| !installed.contains(row)).for_each(|row| push(Action::Add, row));
        sending.iter().filter(|_| sending != preferred).for_each(|row| push(Action::Prefer, row));
        for (left, row) in (0..others.len()).rev().zip(others) {
            push(
                if left == 0 && wanted.is_empty() { Action::RemoveLast } else { Action::Remove },
                row,
            );
        }
        (installed, preferred) = (wanted, sending);
    }
    steps
}

/// RFC 5925 section 3.1: the tuples of one connection never share a SendID or a RecvID.
fn share_an_id(a: &Row, b: &Row) -> bool {
    a.send_key_name() == b.send_key_name() || super::receive_id(a) == super::receive_id(b)
}
