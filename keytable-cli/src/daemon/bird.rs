//! Makes a running BIRD hold chains. BIRD shows no secret, so what is read back is its files, and
//! its word that it has loaded them.

use std::fs;
use std::os::unix::fs::MetadataExt;
use std::path::{Path, PathBuf};

use keytable::Timestamp;
use keytable::chains::Chain;
use keytable::formats::Zone;
use keytable::internal::{BirdConfig, ChainFile, instant_in};
use zeroize::Zeroizing;

use super::birdc::{Birdc, Reply};
use super::lock::lock;
use super::process::Process;
use super::report::{ChainReport, Report, State, untouched};
use super::request::Request;
use super::staged_files::{self, Owner, StagedFiles};
use crate::app::App;
use crate::failure::Failure;

/// No two zones are closer than a quarter of an hour, and BIRD's clock is this host's.
const MAX_CLOCK_DIFFERENCE: i64 = 5 * 60;

/// A file in the include folder. It has the time that BIRD gave for our last `configure`. At any
/// other time BIRD has loaded something since, which may have been another file.
const MARK: &str = ".loaded";

const MILLISECONDS_IN_A_SECOND: i64 = 1000;
/// BIRD works the time out from two clocks at each asking, so its last digit can move.
const ROUNDING: u64 = 2;
const NANOSECONDS_IN_A_MILLISECOND: i64 = 1_000_000;

pub(crate) struct BirdHost {
    birdc: Birdc,
    /// Its path is absolute.
    folder: PathBuf,
    /// The zone that the user has given.
    zone: Option<Zone>,
}

impl BirdHost {
    pub(super) fn new(birdc: Birdc, folder: &Path, zone: Option<Zone>) -> Result<Self, Failure> {
        let is_special = |c: char| c.is_control() || "\"\\*?[".contains(c);
        let absolute = std::path::absolute(folder).ok();
        match absolute.filter(|path| path.to_str().is_some_and(|text| !text.contains(is_special))) {
            Some(folder) => Ok(Self { birdc, folder, zone }),
            None => Err(Failure::usage(
                "BIRD's include cannot name this --include-dir: it has a quote, a backslash, a \
                 wildcard or a control character",
            )),
        }
    }
}

pub(super) fn hold(host: &BirdHost, app: &App, request: &Request<'_>) -> Result<Report, Failure> {
    let session = Session::open(host)?;
    let mut staged = StagedFiles::new(Owner::of(host.birdc.socket()));
    if !request.is_dry_run {
        let made = staged.make_folder(&host.folder);
        made.map_err(|error| untouched(format!("cannot make {}: {error}", host.folder.display())))?;
    }
    let _lock = lock(&host.folder, app.global.wait).map_err(untouched)?;
    let config = session.read()?;
    let chains = request.chains(app, |chain| config.knows(chain, &host.folder))?;
    let files = session.plan(&config, &chains)?;
    let differs = Vec::from_iter(files.iter().map(|file| !is_written(file)));
    let changed = || files.iter().zip(&differs).filter(|(_, differs)| **differs).map(|pair| pair.0);
    for file in changed() {
        app.out.notices(None, &file.notices);
    }
    let changes = changed().map(|file| (&file.before, &file.after));
    request.confirm(app, changes, Timestamp::now())?;
    if request.is_dry_run {
        return Ok(report(&chains, &files, &differs, request));
    }

    let loaded = write(&files, &mut staged)
        .and_then(|()| session.load(&chains, &differs, &mut staged))
        .map_err(|setback| put_back(&staged, setback))?;
    let mut report = report(&chains, &loaded.files, &differs, request);
    report.also = loaded.is_reconfigured.then_some("BIRD has loaded its configuration.");
    Ok(report)
}

/// A BIRD that answers.
struct Session<'a> {
    host: &'a BirdHost,
    main_file: PathBuf,
    zone: Zone,
}

struct Loaded {
    /// The chains' files, as the configuration stands to them now that they exist.
    files: Vec<ChainFile>,
    is_reconfigured: bool,
}

/// What went wrong after files were replaced.
enum Setback {
    NotLoaded(String),
    PerhapsLoaded(String),
}

impl<'a> Session<'a> {
    fn open(host: &'a BirdHost) -> Result<Self, Failure> {
        let status = host.birdc.status().map_err(untouched)?;
        let process = process_of(&host.birdc);
        let zone = zone_of(host, process.as_ref(), &status)?;
        let check = host.birdc.check().map_err(untouched)?;
        let Some(named) = check.configuration_file() else {
            return Err(untouched(format!(
                "BIRD does not check its files ({})",
                check.last_words()
            )));
        };
        let main_file = match &process {
            Some(process) => process.resolve(named),
            None => named.is_absolute().then(|| named.into()),
        };
        let main_file = main_file.ok_or_else(|| {
            untouched(format!(
                "BIRD was started with the relative path {}, and its working folder cannot be seen",
                named.display()
            ))
        })?;
        Ok(Self { host, main_file, zone })
    }

    fn read(&self) -> Result<BirdConfig, Failure> {
        let name = self.main_file.display().to_string();
        let bytes = fs::read(&self.main_file).map(Zeroizing::new);
        let bytes = bytes.map_err(|error| untouched(format!("cannot read {name}: {error}")))?;
        let config = BirdConfig::read(&bytes, &self.main_file, &self.zone);
        config.map_err(|invalid| Failure::from(invalid).in_file(&name))
    }

    fn plan(&self, config: &BirdConfig, chains: &[Chain]) -> Result<Vec<ChainFile>, Failure> {
        let profiles = keytable::profiles();
        let plan = |chain| config.plan(chain, &self.host.folder, &profiles, Timestamp::now());
        Ok(chains.iter().map(plan).collect::<Result<_, _>>()?)
    }

    /// Reads the files back, and has BIRD check and load them unless it runs them already.
    fn load(
        &self,
        chains: &[Chain],
        differed: &[bool],
        staged: &mut StagedFiles,
    ) -> Result<Loaded, Setback> {
        let not_loaded = |failure: Failure| Setback::NotLoaded(failure.lines().join("; "));
        // A file that was included before it existed only now shows what it is used for.
        let files = self.read().and_then(|config| self.plan(&config, chains));
        let files = files.map_err(not_loaded)?;
        write(&files, staged)?;
        let config = self.read().map_err(not_loaded)?;
        let included = || files.iter().filter(|file| file.is_included);
        // In a block that is half edited, BIRD might send any of its keys.
        if let Some(file) = included().find(|file| file.is_mixed) {
            return Err(Setback::NotLoaded(file.edits.join("; ").replace('\n', " ")));
        }
        if let Some(file) = included().find(|file| !config.has(file)) {
            let path = file.path.display();
            return Err(Setback::NotLoaded(format!("{path} reads back with other keys")));
        }
        let is_new =
            files.iter().zip(differed).any(|(file, differed)| file.is_included && *differed);
        if included().count() == 0 || (!is_new && self.runs(&config)) {
            return Ok(Loaded { files, is_reconfigured: false });
        }

        let birdc = &self.host.birdc;
        let refused =
            |words| Setback::NotLoaded(format!("BIRD refuses its configuration ({words})"));
        let check = birdc.check().map_err(Setback::NotLoaded)?;
        if !check.is_configuration_ok() {
            return Err(refused(check.last_words()));
        }
        if let Some(words) = birdc.configure().map_err(Setback::PerhapsLoaded)? {
            return Err(refused(words));
        }
        if let Some(time) = self.last_reconfiguration() {
            // Without the mark, the next run only has BIRD load its files once more.
            let _ = staged.replace(&self.host.folder.join(MARK), &time);
        }
        Ok(Loaded { files, is_reconfigured: true })
    }

    /// As BIRD prints it.
    fn last_reconfiguration(&self) -> Option<String> {
        let status = self.host.birdc.status().ok()?;
        status.after("Last reconfiguration on ").map(String::from)
    }

    /// Whether BIRD is known to have loaded its files after their last change.
    fn runs(&self, config: &BirdConfig) -> bool {
        let mark = staged_files::read(&self.host.folder.join(MARK)).ok().flatten();
        let ours = mark.and_then(|mark| milliseconds(str::from_utf8(&mark).ok()?, &self.zone));
        let latest = self.last_reconfiguration().and_then(|time| milliseconds(&time, &self.zone));
        let (Some(ours), Some(loaded)) = (ours, latest) else { return false };
        if ours.abs_diff(loaded) > ROUNDING {
            return false;
        }
        config.files().iter().all(|path| {
            fs::metadata(path).is_ok_and(|file| {
                let within_second = file.ctime_nsec() / NANOSECONDS_IN_A_MILLISECOND;
                file.ctime() * MILLISECONDS_IN_A_SECOND + within_second <= loaded
            })
        })
    }
}

/// The BIRD whose `-s` names this socket, or that has no `-s` if we were given none.
fn process_of(birdc: &Birdc) -> Option<Process> {
    let socket = birdc.socket().canonicalize().ok()?;
    let mut processes = Process::all("bird");
    processes.retain(|process| {
        let arguments = process.arguments();
        let names_it = |argument: &PathBuf| {
            let joined = argument.to_str().and_then(|text| text.strip_prefix("-s"));
            let path = process.resolve(joined.map_or(argument, Path::new));
            path.and_then(|path| path.canonicalize().ok()).as_ref() == Some(&socket)
        };
        let is_socket_flag = |argument: &PathBuf| {
            let flags = argument.to_str().and_then(|text| text.strip_prefix('-'));
            flags.is_some_and(|flags| !flags.starts_with('-') && flags.contains(['s', 'l']))
        };
        arguments.iter().any(names_it)
            || (birdc.socket.is_none() && !arguments.iter().any(is_socket_flag))
    });
    if processes.len() == 1 { processes.pop() } else { None }
}

/// The given zone, or that of its process, or else this host's if BIRD's clock bears that out.
fn zone_of(host: &BirdHost, process: Option<&Process>, status: &Reply) -> Result<Zone, Failure> {
    let clock = status.after("Current server time is ");
    // `None` if BIRD prints times in a format of its own.
    let fits_clock = |zone: &Zone| {
        let seconds = milliseconds(clock?, zone)? / MILLISECONDS_IN_A_SECOND;
        Some((seconds - Timestamp::now().unix()).abs() <= MAX_CLOCK_DIFFERENCE)
    };
    let known = host.zone.clone().or_else(|| process?.zone());
    let of_this_host = || Process::this_one().zone().filter(|zone| fits_clock(zone) == Some(true));
    let Some(zone) = known.or_else(of_this_host) else {
        return Err(Failure::usage(
            "BIRD reads times as local, and its time zone cannot be seen; name it with \
             --router-timezone",
        ));
    };
    if fits_clock(&zone) == Some(false) {
        return Err(Failure::usage(format!(
            "BIRD's clock shows {}, which is not the time in {zone}; name its zone with \
             --router-timezone",
            clock.unwrap_or_default()
        )));
    }
    Ok(zone)
}

/// Unix time in milliseconds, of a local time such as `2026-12-21 04:50:19.803`.
fn milliseconds(local: &str, zone: &Zone) -> Option<i64> {
    let (whole, fraction) = local.split_once('.').unwrap_or((local, "000"));
    let within_second: i64 = fraction.get(.."803".len())?.parse().ok()?;
    Some(instant_in(zone, whole)?.unix() * MILLISECONDS_IN_A_SECOND + within_second)
}

/// Writes those that differ.
fn write(files: &[ChainFile], staged: &mut StagedFiles) -> Result<(), Setback> {
    for file in files.iter().filter(|file| !is_written(file)) {
        staged.replace(&file.path, &file.text).map_err(|error| {
            Setback::NotLoaded(format!("cannot write {}: {error}", file.path.display()))
        })?;
    }
    Ok(())
}

fn is_written(file: &ChainFile) -> bool {
    let present = staged_files::read(&file.path).ok().flatten();
    present.is_some_and(|bytes| bytes.as_slice() == file.text.as_bytes())
}

fn put_back(staged: &StagedFiles, setback: Setback) -> Failure {
    let files = match staged.put_back() {
        Ok(()) => "its files are as they were".into(),
        Err(error) => format!("its files could not be put back ({error})"),
    };
    Failure::Unusable(match setback {
        Setback::NotLoaded(cause) => format!("{cause}; BIRD runs as before, and {files}"),
        Setback::PerhapsLoaded(cause) => format!(
            "{cause}; BIRD may run the earlier keys or the table's, and {files}; run this again \
             once it answers"
        ),
    })
}

fn report(
    chains: &[Chain],
    files: &[ChainFile],
    differs: &[bool],
    request: &Request<'_>,
) -> Report {
    let has_any_place = files.iter().any(|file| file.is_included || !file.edits.is_empty());
    let mut reports = Vec::new();
    for ((chain, file), &differs) in chains.iter().zip(files).zip(differs) {
        let mut edits = file.edits.clone();
        let mut state = if edits.is_empty() { State::InForce } else { State::Waiting };
        if edits.is_empty() && !file.is_included {
            let may_be_unused = request.is_whole_table && has_any_place;
            state = if may_be_unused { State::Unused } else { State::Waiting };
            edits.push(file.how_to_include());
        }
        let mut commands = String::new();
        if differs {
            commands = format!("# {}\n{}", file.path.display(), file.masked);
        }
        reports.push(ChainReport { name: chain.name.clone(), commands, state, edits });
    }
    Report { daemon: "BIRD", is_dry_run: request.is_dry_run, chains: reports, also: None }
}
