//! Writes a file that another program may read at any moment.

use std::fs;
use std::io::{self, Write};
use std::path::{Path, PathBuf};

use crate::failure::Failure;
use crate::output::Output;

/// `-` is standard output.
pub(super) fn save(path: &Path, text: &str, out: &Output) -> Result<(), Failure> {
    if path == "-" {
        out.raw(text);
        return Ok(());
    }
    replace(path, text)
        .map_err(|error| Failure::usage(format!("cannot write {}: {error}", path.display())))
}

/// A collector must never see half of the metrics, so the text takes the file's place when it is
/// whole. A link, a pipe or a device is written through.
fn replace(path: &Path, text: &str) -> io::Result<()> {
    let old = fs::symlink_metadata(path).ok();
    if old.as_ref().is_some_and(|old| !old.is_file()) {
        return fs::write(path, text);
    }
    let draft = draft_beside(path);
    let mut file = fs::File::create_new(&draft)?;
    let kept = old.map_or(Ok(()), |old| file.set_permissions(old.permissions()));
    let written = kept.and_then(|()| file.write_all(text.as_bytes()));
    written.and_then(|()| fs::rename(&draft, path)).inspect_err(|_| {
        // The first error is the one to tell.
        let _ = fs::remove_file(&draft);
    })
}

/// The name is random, since a run that is killed leaves its draft behind.
fn draft_beside(path: &Path) -> PathBuf {
    path.with_file_name(format!(".keytable-{:016x}.new", fastrand::u64(..)))
}

#[cfg(test)]
mod tests {
    use super::*;

    /// In a container every run may have the same process id.
    #[test]
    fn a_draft_that_a_killed_run_left_is_not_in_the_way() {
        let folder = tempfile::tempdir().unwrap();
        let path = folder.path().join("metrics");
        fs::write(draft_beside(&path), "half").unwrap();
        replace(&path, "whole").unwrap();
        assert_eq!(fs::read_to_string(path).unwrap(), "whole");
    }
}
