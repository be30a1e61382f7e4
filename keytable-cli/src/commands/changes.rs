//! What every writing command prints of its commit.

use keytable::{Change, Changes, Invalid, Transaction};
use serde_json::json;

use crate::app::{App, Writing};
use crate::failure::{Answer, Outcome};
use crate::output::{LISTED, plural};

/// Commits an edit, and prints what changed.
pub(super) fn commit(
    app: &App,
    how: Writing,
    edit: impl FnMut(&mut Transaction) -> Result<(), Invalid>,
) -> Outcome {
    let (_, changes) = app.write(how, edit)?;
    print(app, None, &changes, how);
    Ok(Answer::Yes)
}

pub(super) fn print(app: &App, file: Option<&str>, changes: &Changes, how: Writing) {
    app.out.notices(file, changes.notices());
    let count = |wanted| changes.rows().filter(|(change, _)| *change == wanted).count();
    let [added, updated, removed] = [Change::Added, Change::Updated, Change::Removed].map(count);
    if app.global.json {
        changes.rows().for_each(|(change, row)| {
            app.out.json(&json!({"change": change.name(), "admin-key-name": row.name()}))
        });
        changes.chains().for_each(|(change, name)| {
            app.out.json(&json!({"change": change.name(), "chain": name}))
        });
        return app.out.json(&json!({"generation": changes.generation(), "added": added, "updated": updated, "removed": removed, "dry-run": how.dry_run}));
    }

    changes
        .rows()
        .take(LISTED)
        .for_each(|(change, row)| app.out.line(&format!("{change:7}  {}", row.name())));
    if changes.rows().len() > LISTED {
        app.out.line(&format!("and {} more", changes.rows().len() - LISTED));
    }
    if changes.rows().len() == 0 {
        changes
            .chains()
            .take(LISTED)
            .for_each(|(change, name)| app.out.line(&format!("{change:7}  chain {name}")));
    }
    let tally = format!("{} added, {updated} updated, {removed} removed", plural(added, "row"));
    app.out.line(&match () {
        () if changes.is_empty() => "Nothing changed.".into(),
        () if how.dry_run => format!("Dry run: {tally}; nothing was written."),
        () => format!("{tally}; the store is at generation {}.", changes.generation()),
    });
}
