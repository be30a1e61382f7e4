//! Reading a key table or a router's configuration from a file, as the global flags say.

use std::collections::HashMap;
use std::path::Path;

use keytable::chains::{Chain, Content, Import, SendRule};
use keytable::formats::{Document, Reader};
use keytable::internal::{Device, configuration, following_includes_of};
use keytable::{Diagnostic, Snapshot, Table};

use crate::app::App;
use crate::failure::Failure;
use crate::input;

/// A file as a table, for read-only commands.
pub(crate) struct Inspected {
    pub(crate) table: Snapshot,
    /// What reading and loading it had to say.
    pub(crate) notices: Vec<Diagnostic>,
    /// The router, if the file is its whole configuration.
    pub(crate) device: Option<Device>,
    import: Import,
}

impl Inspected {
    /// A file's own chains keep its order of keys and its router's send rule.
    pub(crate) fn chains(&self) -> Vec<Chain> {
        match self.import.content() {
            Content::Chains(chains) if self.device.is_none() => chains.clone(),
            _ => {
                let mut chains = keytable::chains::chains(&self.table);
                self.adopt_send_rules(&mut chains);
                chains
            }
        }
    }

    /// Has the table's chains show the key that the file's router would send, which may go by the
    /// file's order.
    pub(crate) fn adopt_send_rules(&self, chains: &mut [Chain]) {
        let Content::Chains(in_file) = self.import.content() else { return };
        let by_name: HashMap<_, _> = in_file.iter().map(|chain| (&chain.name, chain)).collect();
        for chain in chains {
            let Some(original) = by_name.get(&chain.name) else { continue };
            chain.send_rule = original.send_rule;
            if original.send_rule == SendRule::LatestStartFirstListed {
                let place_in_file = |id| original.keys.iter().position(|listed| listed.id == id);
                chain.keys.sort_by_cached_key(|key| place_in_file(key.id));
            }
        }
    }
}

impl App {
    /// A reader that is set up by the global flags.
    pub(crate) fn reader(&self) -> Result<Reader, Failure> {
        let global = &self.global;
        let mut reader = Reader::new().chains_only(global.chains_only);
        if let Some(format) = global.input_format {
            reader = reader.format(format);
        }
        if let Some(zone) = &global.timezone {
            reader = reader.zone(zone.clone());
        }
        if let Some(algorithm) = global.algorithm {
            reader = reader.algorithm(algorithm);
        }
        if let Some(label) = &global.encoding {
            reader = reader.encoding(label)?;
        }
        if let Some(path) = &global.unwrap_with {
            reader = reader.unwrap_with(&self.transport_kek(path)?);
        }
        Ok(reader)
    }

    /// Parses a file, and prints its notices.
    pub(crate) fn read(&self, path: &Path, reader: Reader) -> Result<Document, Failure> {
        let document = self.parse(path, reader)?;
        self.out.notices(Some(&input::name(path)), document.notices());
        Ok(document)
    }

    /// Loads a file into a table of its own, in memory, and prints its notices.
    pub(crate) fn inspect(&self, path: &Path, reader: Reader) -> Result<Inspected, Failure> {
        let file = self.inspect_quietly(path, reader)?;
        self.out.notices(Some(&input::name(path)), &file.notices);
        Ok(file)
    }

    /// The same, but it prints the notices only if it fails.
    pub(crate) fn inspect_quietly(
        &self,
        path: &Path,
        reader: Reader,
    ) -> Result<Inspected, Failure> {
        let name = input::name(path);
        let document = self.parse(path, reader)?;
        let mut notices = document.notices().to_vec();
        let device = configuration(&document).map(|configuration| configuration.device.clone());
        let import = document.into_import();
        let table = Table::for_inspection(keytable::profiles());
        let changes = table
            .update(|transaction| import.stage(transaction))
            .inspect_err(|_| self.out.notices(Some(&name), &notices))
            .map_err(|invalid| Failure::from(invalid).in_file(&name))?;
        notices.extend_from_slice(changes.notices());
        Ok(Inspected { table: table.snapshot(), notices, device, import })
    }

    fn parse(&self, path: &Path, reader: Reader) -> Result<Document, Failure> {
        let bytes = input::document(path, &self.out)?;
        self.out.progress("parsing", None);
        for_file(reader, path)
            .read_deferring_errors(&bytes)
            .map_err(|invalid| Failure::from(invalid).in_file(&input::name(path)))
    }
}

/// The reader for this one file, whose includes it follows.
pub(crate) fn for_file(reader: Reader, path: &Path) -> Reader {
    // Standard input and pipes have no folder for an `include` to start from.
    let is_named =
        path != "-" && path.is_file() && !path.starts_with("/dev/fd") && path != "/dev/stdin";
    if is_named { following_includes_of(reader, path) } else { reader }
}
