//! Plans the change of a running BIRD, whose configuration includes a file for each chain.

use std::fmt::Write as _;
use std::path::{Path, PathBuf};

use keychain_view::internal::sent_at;
use keychain_view::{Binding, Chain};
use keytable_core::{Diagnostic, DiagnosticKind, Invalid, Profiles, Protocol, Timestamp};
use zeroize::Zeroizing;

use super::bird_include::include_of;
use super::bird_lists::{is_bound_to, stands_for};
use crate::dialect::bird::Bird;
use crate::dialect::bird::list_place::Lines;
use crate::dialect::bird::places::{self, PlacedList, Places};
use crate::format::Format;
use crate::read::context::{Context, ReadOptions};
use crate::read::encoding;
use crate::time::zone::Zone;
use crate::update::held::HeldKey;
use crate::update::limits::refuse_silence;
use crate::write::algorithms::wire_algorithm;
use crate::write::options::{Secrets, WriteOptions};
use crate::write::output::Output;
use crate::{dialect, subject};

/// The lists of keys in BIRD's configuration, as its files have them.
pub struct BirdConfig {
    path: PathBuf,
    zone: Zone,
    lists: Vec<PlacedList>,
    files: Vec<PathBuf>,
}

/// The file of one chain, and how the configuration stands to it.
pub struct ChainFile {
    /// Where it goes.
    pub path: PathBuf,
    /// What it is to hold.
    pub text: Zeroizing<String>,
    /// The same with the secrets left out.
    pub masked: String,
    /// The chain as BIRD's files have it. It has no keys if they lack it.
    pub before: Chain,
    /// The chain as BIRD will have it.
    pub after: Chain,
    /// Whether the configuration includes the file.
    pub is_included: bool,
    /// Whether it is included in a block that has other keys as well.
    pub is_mixed: bool,
    /// What a person must still change in the configuration, in words.
    pub edits: Vec<String>,
    /// What may surprise.
    pub notices: Vec<Diagnostic>,
    /// The statement that includes it, in whichever of the configuration's files that stands.
    include: String,
}

impl ChainFile {
    /// For a chain that has no place in the configuration yet.
    pub fn how_to_include(&self) -> String {
        format!("to use it, give an interface this, on a line of its own:\n  {}", self.include)
    }
}

impl BirdConfig {
    /// Reads the main file, which is at `path`, and all that it includes.
    ///
    /// # Errors
    ///
    /// If a file cannot be parsed.
    pub fn read(bytes: &[u8], path: &Path, zone: &Zone) -> Result<Self, Invalid> {
        let decoded = encoding::decode(bytes, None)?;
        let mut context = Context::new(ReadOptions {
            path: Some(path.into()),
            is_on_router: true,
            zone: Some(zone.clone()),
            ..ReadOptions::default()
        });
        let Places { lists, files } = places::read(decoded.text(), &mut context)?;
        let folder = path.parent().unwrap_or(path);
        let files = files.iter().map(|file| folder.join(file)).chain([path.into()]).collect();
        Ok(Self { path: path.into(), zone: zone.clone(), lists, files })
    }

    /// Whether it has a list that stands for this chain.
    pub fn knows(&self, chain: &Chain, folder: &Path) -> bool {
        let file = file_of(chain, folder);
        self.lists.iter().any(|list| self.is_from(list, &file) || stands_for(list, chain))
    }

    /// Plans the file of a chain, in a folder whose path is absolute.
    ///
    /// # Errors
    ///
    /// For each key that BIRD cannot hold or sign with where the chain is used, and for a chain
    /// that would be left with no key to send.
    pub fn plan(
        &self,
        chain: &Chain,
        folder: &Path,
        profiles: &Profiles,
        now: Timestamp,
    ) -> Result<ChainFile, Invalid> {
        let path = file_of(chain, folder);
        let (included, others): (Vec<&PlacedList>, Vec<&PlacedList>) =
            self.lists.iter().partition(|list| self.is_from(list, &path));
        // A list that another file of ours gives is another chain's, whatever it looks like.
        let is_ours =
            |list: &PlacedList| self.files_of(list).any(|file| is_directly_in(&file, folder));
        let shares_block =
            |list: &PlacedList| included.iter().any(|own| own.place.block == list.place.block);
        let mut inline = others;
        inline.retain(|list| {
            // Once the file is included, a secret in common no longer shows a list to be the chain.
            let is_meant = if included.is_empty() {
                stands_for(list, chain)
            } else {
                is_bound_to(list, chain) && !list.is_shadowed
            };
            shares_block(list) || (!is_ours(list) && (is_meant || list.chain.name == chain.name))
        });
        let lists = [included.as_slice(), &inline].concat();

        let chain = as_used(chain, &lists);
        let options = WriteOptions::for_router(self.zone.clone());
        let mut out = Output::for_router(Format::Bird.name(), &options, profiles);
        let text = Zeroizing::new(write(&chain, &mut out));
        check_modes(&chain, &lists, &mut out);
        let before = match lists.first() {
            Some(list) => list.chain.clone(),
            None => Chain::new(&chain.name),
        };
        if sends(&before, now) && !sends(&chain, now) {
            refuse_silence(&chain.name, &mut out);
        }
        let mut notices = out.finish()?;
        notices.retain(|notice| notice.kind() != DiagnosticKind::AssumedTimeZone);

        let omitting = WriteOptions { secrets: Secrets::Omit, ..options.clone() };
        let masked = write(&chain, &mut Output::for_router("bird", &omitting, profiles));
        let mut places = self.files.clone();
        places.retain(|file| *file == self.path || !is_directly_in(file, folder));
        Ok(ChainFile {
            include: include_of(&path, &places, self.home()),
            edits: self.edits(&path, &included, &inline),
            is_included: !included.is_empty(),
            is_mixed: inline.iter().any(|list| shares_block(list))
                || included.iter().any(|list| !self.beside(list, &path).is_empty()),
            after: self.read_alone(&text, &chain)?,
            before,
            path,
            text,
            masked,
            notices,
        })
    }

    /// Whether each list that includes a chain's file has exactly the keys that it should.
    pub fn has(&self, file: &ChainFile) -> bool {
        let keys =
            |chain: &Chain| Vec::from_iter(chain.keys.iter().map(|key| (key.id, HeldKey::of(key))));
        let mut lists = self.lists.iter().filter(|list| self.is_from(list, &file.path)).peekable();
        lists.peek().is_some() && lists.all(|list| keys(&list.chain) == keys(&file.after))
    }

    /// All its files.
    pub fn files(&self) -> &[PathBuf] {
        &self.files
    }

    /// The chain that BIRD makes of the text that was written for `chain`.
    fn read_alone(&self, text: &str, chain: &Chain) -> Result<Chain, Invalid> {
        let list = Self::read(text.as_bytes(), &self.path, &self.zone)?.lists.pop();
        let read = list.map_or_else(|| Chain::new(&chain.name), |list| list.chain);
        if read.keys.len() != chain.keys.len() {
            let message = format!("{} does not read back whole", subject::chain(&chain.name));
            return Err(Diagnostic::of(DiagnosticKind::Unsupported, message).into());
        }
        Ok(read)
    }

    fn edits(&self, file: &Path, included: &[&PlacedList], inline: &[&PlacedList]) -> Vec<String> {
        let include = format!("the include of {}", file.display());
        let mut edits = Vec::new();
        for list in inline.iter().filter(|list| !list.place.statements.is_empty()) {
            let lines = self.in_words(&list.place.statements);
            if included.iter().any(|own| own.place.block == list.place.block) {
                edits.push(format!("{lines}: remove the keys, which stand beside {include}"));
            } else {
                let places = Vec::from_iter(self.files_of(list));
                let statement = include_of(file, &places, self.home());
                edits.push(format!(
                    "{lines}: replace the keys with this, on a line of its own:\n  {statement}"
                ));
            }
        }
        for list in included {
            let beside = self.beside(list, file);
            if !beside.is_empty() {
                let lines = self.in_words(&beside);
                edits.push(format!("{lines}: remove the keys, which stand beside {include}"));
            }
            if !list.place.is_switched_on {
                edits.push(format!(
                    "add the authentication statement that the file names, beside {include}"
                ));
            }
            if list.is_shadowed {
                edits.push(format!(
                    "an earlier interface statement takes all the interfaces of the one that has \
                     {include}, so BIRD does not use these keys there; put it first, or remove it"
                ));
            }
        }
        edits
    }

    /// The statements of a list that are not from this file.
    fn beside(&self, list: &PlacedList, file: &Path) -> Vec<Lines> {
        let mut statements = list.place.statements.clone();
        statements.retain(|lines| !is_same_file(&self.path_of(lines), file));
        statements
    }

    /// Such as `bird.conf, lines 4-9 and 12`.
    fn in_words(&self, statements: &[Lines]) -> String {
        let mut places = Vec::new();
        for in_file in statements.chunk_by(|one, next| one.file == next.file) {
            let mut runs = Vec::new();
            let touches =
                |one: &Lines, next: &Lines| *next.numbers.start() <= one.numbers.end() + 1;
            for run in in_file.chunk_by(touches) {
                let first = run[0].numbers.start();
                let last = run[run.len() - 1].numbers.end();
                runs.push(if first == last {
                    first.to_string()
                } else {
                    format!("{first}-{last}")
                });
            }
            let numbers = runs.join(" and ");
            let noun = if numbers.contains(['-', ' ']) { "lines" } else { "line" };
            places.push(format!("{}, {noun} {numbers}", self.path_of(&in_file[0]).display()));
        }
        places.join("; ")
    }

    fn is_from(&self, list: &PlacedList, file: &Path) -> bool {
        self.files_of(list).any(|own| is_same_file(&own, file))
    }

    fn files_of(&self, list: &PlacedList) -> impl Iterator<Item = PathBuf> {
        list.place.statements.iter().map(|lines| self.path_of(lines))
    }

    fn path_of(&self, lines: &Lines) -> PathBuf {
        match &lines.file {
            Some(file) => self.home().join(file),
            None => self.path.clone(),
        }
    }

    /// The folder of the main file.
    fn home(&self) -> &Path {
        self.path.parent().unwrap_or(&self.path)
    }
}

/// Any character of the name that could mean something in a path or an `include` is spelt `%XX`.
fn file_of(chain: &Chain, folder: &Path) -> PathBuf {
    let mut name = String::new();
    for byte in chain.name.bytes() {
        let is_inner_dot = byte == b'.' && !name.is_empty();
        if byte.is_ascii_alphanumeric() || matches!(byte, b'-' | b'_') || is_inner_dot {
            name.push(byte.into());
        } else {
            // Writing to a string cannot fail.
            let _ = write!(name, "%{byte:02X}");
        }
    }
    folder.join(name + ".conf")
}

fn is_same_file(one: &Path, other: &Path) -> bool {
    one == other || one.canonicalize().is_ok_and(|one| other.canonicalize().ok() == Some(one))
}

fn is_directly_in(file: &Path, folder: &Path) -> bool {
    file.parent().is_some_and(|parent| is_same_file(parent, folder))
}

/// BFD's passwords are written in their own way, whatever the table has the chain bound to.
fn as_used(chain: &Chain, lists: &[&PlacedList]) -> Chain {
    let mut chain = chain.clone();
    let is_for_bfd = |list: &&PlacedList| list.place.protocol == "bfd";
    if !lists.is_empty() && lists.iter().all(is_for_bfd) {
        chain.bindings.retain(|binding| binding.protocol.as_str() == "bfd");
        if chain.bindings.is_empty() {
            chain.bindings.push(Binding::new(Protocol::new("bfd"), ["all"]));
        }
    } else if !lists.is_empty() {
        chain.bindings.retain(|binding| binding.protocol.as_str() != "bfd");
    }
    chain
}

fn write(chain: &Chain, out: &mut Output<'_>) -> String {
    dialect::write::write(std::slice::from_ref(chain), Format::Bird, &Bird, out)
}

/// An `authentication` statement that fixes the algorithm overrides the keys. Under `simple`, BIRD
/// would send the secret of a digest in the clear.
fn check_modes(chain: &Chain, lists: &[&PlacedList], out: &mut Output<'_>) {
    for key in &chain.keys {
        let algorithm = wire_algorithm(key);
        let mut switched_on = lists.iter().filter(|list| list.place.is_switched_on);
        let used_with = switched_on.find_map(|list| match list.place.fixed_algorithm {
            Some(fixed) if fixed != algorithm => Some(fixed.name()),
            None if algorithm.digest_len() == 0 => Some("a digest"),
            _ => None,
        });
        if let Some(used_with) = used_with {
            let cause = format!(
                "it has {algorithm}, and the authentication statement in BIRD's configuration \
                 would use it with {used_with}"
            );
            out.refuse(&subject::key(&chain.name, key.id), cause);
        }
    }
}

fn sends(chain: &Chain, now: Timestamp) -> bool {
    sent_at(chain, chain.send_rule, now).is_some()
}
