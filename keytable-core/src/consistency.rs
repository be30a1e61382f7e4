//! The rules that hold between rows, checked at each commit for the rows that it touches.

use crate::index::Entry;
use crate::{Changes, Diagnostic, Invalid, Peer, Problems, Purpose, Row, Snapshot};

pub(crate) fn check(
    next: &Snapshot,
    changes: &Changes,
    line_of: impl Fn(&str) -> Option<u32>,
) -> Result<(), Invalid> {
    let mut problems = Problems::default();
    // The pair is named in a fixed order, so that finding it from both sides reports it once.
    let mut report = |a: &Row, b: &Row, message: String| {
        let (a, b) = if a.name() < b.name() { (a.name(), b.name()) } else { (b.name(), a.name()) };
        problems.push(
            Diagnostic::new(format!("rows \"{a}\" and \"{b}\" {message}"))
                .at(line_of(a).max(line_of(b))),
        );
    };

    let mut suspects: Vec<&Row> =
        changes.rows.iter().filter_map(|change| change.after.as_ref()).collect();
    for change in changes.chains.iter() {
        let rows = next.chain_rows(&change.name);
        for pair in rows.windows(2) {
            if let Some((id, column)) = disagreement(pair[0], pair[1]) {
                report(
                    pair[0],
                    pair[1],
                    format!(
                        "are both key {id} of chain \"{}\", but differ in {column}",
                        change.name
                    ),
                );
            }
        }
        if change
            .before
            .as_ref()
            .zip(change.after.as_ref())
            .is_some_and(|(old, new)| new.tolerance > old.tolerance)
        {
            suspects.extend(rows);
        }
    }
    for row in suspects {
        if let Some((other, peer, id)) = rival(next, row) {
            let overlap = next
                .accept_window(row)
                .intersection(next.accept_window(other))
                .expect("rivals overlap");
            let message = format!(
                "both accept {} key id {id} from peer {peer} ({overlap}), with different secrets or algorithms; \
                 give one another id, or part their accept lifetimes",
                row.protocol()
            );
            report(row, other, message);
        }
    }
    problems.finish()
}

/// The rows of one key of a chain are one key.
fn disagreement(a: &Row, b: &Row) -> Option<(u64, &'static str)> {
    let id = a.membership()?.key_id();
    let column = match () {
        () if b.membership()?.key_id() != id => return None,
        () if a.key() != b.key() => "their secret",
        () if a.send() != b.send() || a.accept() != b.accept() => "their lifetimes",
        () if !a.algorithm().same_family(b.algorithm()) => "their algorithm",
        () => return None,
    };
    Some((id, column))
}

/// Another key that a received packet could equally mean: it has the same name at the same instant,
/// and ties with `row` on peer and interface.
fn rival<'a>(table: &'a Snapshot, row: &'a Row) -> Option<(&'a Row, &'a Peer, u64)> {
    let id =
        row.local_key_name().filter(|_| row.carries_key_id() && row.direction().accepts())?.id();
    let (purpose, window) = (Purpose::Accept(id), table.accept_window(row));
    let index = table.index().protocol(&row.protocol())?;
    let clashes = |entry: &&Entry| {
        let other = &entry.row;
        entry.window(purpose).is_some_and(|accept| accept.intersection(window).is_some())
            && other.address() != row.address()
            && other.carries_key_id()
            && (other.algorithm() != row.algorithm()
                || other.secret().zip(row.secret()).is_some_and(|(a, b)| a != b))
            && match row.interfaces().len() {
                0 => !entry.names_interfaces,
                _ => row.interfaces().any(|name| other.names_interface(name)),
            }
    };
    row.peers().iter().find_map(|peer| {
        let entry = index.node(&peer.key)?.neighbours(purpose, row).find(clashes)?;
        Some((&entry.row, peer, id))
    })
}
