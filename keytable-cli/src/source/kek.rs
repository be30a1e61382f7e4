//! The files that hold key-encryption keys (KEKs).

use std::path::{Path, PathBuf};

use keytable::formats::Secrets;
use keytable::{Kek, KekFile};

use crate::app::App;
use crate::failure::Failure;
use crate::input;

impl App {
    /// The file of the store's KEK.
    pub(crate) fn kek_path(&self) -> PathBuf {
        match &self.global.kek_file {
            Some(path) => path.clone(),
            None => self.global.db.with_added_extension("kek"),
        }
    }

    /// A KEK for secrets that travel in files.
    pub(crate) fn transport_kek(&self, path: &Path) -> Result<Kek, Failure> {
        let file = KekFile::read(path).map_err(|error| input::unreadable(path, &error))?;
        Ok(self.kek(&file, path))
    }

    /// What `--wrap-with` and `--reveal` ask for.
    pub(crate) fn secrets(
        &self,
        wrap_with: Option<&Path>,
        reveal: bool,
    ) -> Result<Secrets, Failure> {
        Ok(match wrap_with {
            Some(path) => Secrets::Wrap(self.transport_kek(path)?),
            None if reveal => Secrets::Reveal,
            None => Secrets::Omit,
        })
    }

    /// The KEK of a file that has been read, with a notice if others can read it too.
    pub(crate) fn kek(&self, file: &KekFile, path: &Path) -> Kek {
        if let Some(mode) = file.exposed_mode() {
            self.out.notice(&format!(
                "the KEK file {} is readable by others (mode {mode:04o}); unless a daemon's group \
                 needs it, chmod 600 it",
                path.display()
            ));
        }
        file.kek().clone()
    }
}
