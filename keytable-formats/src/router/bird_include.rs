//! The `include` by which BIRD's configuration takes in a chain's file.

use std::iter;
use std::path::{Path, PathBuf};

/// The statement for `file`, which is to stand in one of the files `places`.
///
/// Its path is relative if it can be, since only then does it hold in a copy of `home`, the folder
/// of the main file.
pub(super) fn include_of(file: &Path, places: &[PathBuf], home: &Path) -> String {
    let relative = relative_path(file, places, home);
    format!("include \"{}\";", relative.as_deref().unwrap_or(file).display())
}

/// BIRD starts a relative path at the folder of the file that has the `include`. So there is one
/// only if all the places have the same folder.
fn relative_path(file: &Path, places: &[PathBuf], home: &Path) -> Option<PathBuf> {
    // `..` leads out of the real folder, and not back along a symbolic link.
    let real_folder = |place: &PathBuf| place.parent()?.canonicalize().ok();
    let folder = real_folder(places.first()?)?;
    if places.iter().any(|place| real_folder(place).as_ref() != Some(&folder)) {
        return None;
    }
    let real_home = home.canonicalize().ok()?;
    let from = folder.strip_prefix(&real_home).ok()?;
    let to = file.strip_prefix(home).or_else(|_| file.strip_prefix(&real_home)).ok()?;
    let climb: PathBuf = iter::repeat_n("..", from.components().count()).collect();
    Some(climb.join(to))
}
