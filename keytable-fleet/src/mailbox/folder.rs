//! A mailbox that is a folder, with the files `bundles/ROUTER` and `acks/ROUTER`.
//!
//! Others can write there. So no link within it is followed, and only regular files are read.

use std::fs::{self, File};
use std::io::{self, Read, Write};
use std::os::fd::OwnedFd;
use std::path::{Path, PathBuf};

use nix::errno::Errno;
use nix::fcntl::{OFlag, open, openat, renameat};
use nix::sys::stat::Mode;
use nix::unistd::{UnlinkatFlags, unlinkat};

use super::slots::{Address, Mailbox, Posting, Shelf, Slot};
use crate::error::{FleetError, Result};

/// Opening a named pipe would wait for a writer.
const WARY: OFlag = OFlag::O_NOFOLLOW.union(OFlag::O_NONBLOCK).union(OFlag::O_CLOEXEC);

pub(super) struct Folder(pub(super) PathBuf);

impl Folder {
    /// The folder of a shelf, or `None` if there is none. Its files are reached through the
    /// descriptor, so a link that takes its place meanwhile leads nowhere.
    fn shelf(&self, shelf: Shelf) -> Result<Option<OwnedFd>> {
        let path = self.0.join(shelf.name());
        match open(&path, WARY | OFlag::O_DIRECTORY, Mode::empty()) {
            Ok(folder) => Ok(Some(folder)),
            Err(Errno::ENOENT) => Ok(None),
            Err(error) => Err(unusable(&path, &error.into())),
        }
    }
}

impl Mailbox for Folder {
    fn place(&self) -> String {
        self.0.display().to_string()
    }

    fn read(&mut self, addresses: &[Address]) -> Result<Vec<Slot>> {
        let mut slots = Vec::new();
        for address in addresses {
            let shelf = self.shelf(address.shelf)?;
            slots.push(match shelf.map(|shelf| read(&shelf, &address.router)) {
                Some(Ok(bytes)) => Slot::holding(bytes),
                Some(Err(error)) if error.kind() != io::ErrorKind::NotFound => {
                    Slot::Unreadable(format!("it cannot be read: {error}"))
                }
                _ => Slot::Empty,
            });
        }
        Ok(slots)
    }

    fn write(&mut self, letters: &[Posting]) -> Result<Vec<String>> {
        let mut failures = Vec::new();
        for (Address { shelf, router }, letter) in letters {
            let path = self.0.join(shelf.name());
            fs::create_dir_all(&path).map_err(|error| unusable(&path, &error))?;
            let outcome = match (self.shelf(*shelf)?, letter) {
                (Some(shelf), Some(letter)) => replace(&shelf, router, letter),
                (Some(shelf), None) => remove(&shelf, router),
                (None, _) => Err(io::ErrorKind::NotFound.into()),
            };
            if let Err(error) = outcome {
                failures.push(format!("cannot write {}: {error}", path.join(router).display()));
            }
        }
        Ok(failures)
    }
}

/// Reads no further than it takes to see that a file is too long.
fn read(shelf: &OwnedFd, name: &str) -> io::Result<Vec<u8>> {
    let file = File::from(openat(shelf, name, WARY, Mode::empty())?);
    if !file.metadata()?.is_file() {
        return Err(io::Error::other("it is not a regular file"));
    }
    let mut bytes = Vec::new();
    file.take(Slot::MAX_LEN as u64 + 1).read_to_end(&mut bytes)?;
    Ok(bytes)
}

/// A reader sees the old letter or the new one. One that a power cut spoils is written again.
fn replace(shelf: &OwnedFd, name: &str, letter: &[u8]) -> io::Result<()> {
    // No router's name starts with a dot.
    let temporary = &format!(".{:016x}", fastrand::u64(..))[..];
    let flags = WARY | OFlag::O_WRONLY | OFlag::O_CREAT | OFlag::O_EXCL;
    let mut file = File::from(openat(shelf, temporary, flags, Mode::from_bits_truncate(0o666))?);
    let outcome =
        file.write_all(letter).and_then(|()| Ok(renameat(shelf, temporary, shelf, name)?));
    if outcome.is_err() {
        let _ = remove(shelf, temporary);
    }
    outcome
}

fn remove(shelf: &OwnedFd, name: &str) -> io::Result<()> {
    match unlinkat(shelf, name, UnlinkatFlags::NoRemoveDir) {
        Ok(()) | Err(Errno::ENOENT) => Ok(()),
        Err(error) => Err(error.into()),
    }
}

fn unusable(path: &Path, error: &io::Error) -> FleetError {
    FleetError::Mailbox(format!("{}: {error}", path.display()))
}
