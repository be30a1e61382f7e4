//! `write memory` saves what FRR runs. These checks keep it from erasing what only a file has.

use std::fs;
use std::io;
use std::path::PathBuf;

use keytable::internal::{emptied_frr_daemon, frr_daemons_of};
use zeroize::Zeroizing;

use super::vtysh::Vtysh;

/// To save while a daemon is down would drop all of its configuration.
pub(super) fn check_none_is_down(vtysh: &Vtysh, answering: &[String]) -> Result<(), String> {
    let is_down = |daemon: &str| !answering.iter().any(|name| name == daemon);
    let path = vtysh.saved_file("frr");
    let saved = Zeroizing::new(fs::read(&path).unwrap_or_default());
    if let Some(daemon) = frr_daemons_of(&saved).into_iter().find(|daemon| is_down(daemon)) {
        let path = path.display();
        return Err(format!("FRR's {daemon} is down, and saving would drop its part of {path}"));
    }
    for entry in fs::read_dir(vtysh.run_folder()).into_iter().flatten().flatten() {
        let name = entry.file_name().to_string_lossy().into_owned();
        // An instance of ospfd has its number after a hyphen.
        let daemon = name.split(['-', '.']).next().unwrap_or_default();
        let has_socket = entry.path().with_extension("vty").exists();
        if name.ends_with(".pid") && has_socket && is_down(daemon) {
            return Err(format!(
                "FRR's {daemon} is down, and saving would drop its configuration (start it, or if \
                 it is not meant to run, remove {})",
                entry.path().display()
            ));
        }
    }
    Ok(())
}

/// So would saving while a daemon is up, but has not been given its configuration. Returns a notice
/// for each file that could not be checked.
pub(super) fn check_none_is_emptied(
    vtysh: &Vtysh,
    answering: &[String],
) -> Result<Vec<String>, String> {
    let running = vtysh.running(None)?;
    let mut notices = Vec::new();
    for path in files_to_start_from(vtysh, answering) {
        let name = path.display();
        let saved = match fs::read(&path) {
            Ok(saved) => Zeroizing::new(saved),
            Err(error) if error.kind() == io::ErrorKind::NotFound => continue,
            Err(error) => {
                notices.push(format!(
                    "cannot read {name} ({error}), so it is not known what saving drops from it"
                ));
                continue;
            }
        };
        if let Some(daemon) = emptied_frr_daemon(&saved, &running) {
            return Err(format!(
                "FRR's {daemon} runs with none of its statements in {name}, and saving would drop \
                 them (load them with \"vtysh -b\", or if they are meant to go, run \"write \
                 memory\")"
            ));
        }
    }
    Ok(notices)
}

fn files_to_start_from(vtysh: &Vtysh, daemons: &[String]) -> Vec<PathBuf> {
    let for_all = vtysh.saved_file("frr");
    if for_all.exists() {
        return vec![for_all];
    }
    daemons.iter().map(|daemon| vtysh.saved_file(daemon)).collect()
}
