//! Beside FRR's own key chain lookup. libfrr is GPL, so it is only ever loaded here, at run time.

use std::ffi::{CString, c_char, c_int, c_void};
use std::hint::black_box;
use std::path::Path;
use std::process::Command;
use std::ptr::null;

use keytable::formats::{Format, Reader};
use keytable::{KekFile, Query, Store, Timestamp};
use libloading::Library;

use crate::report::{Report, Target};
use crate::timing::{compare, compare_loops};

type Pointer = *const c_void;
/// A key starts with its id.
type KeyLookup = unsafe extern "C" fn(Pointer) -> *const u32;

struct Frr {
    library: Library,
    vty: Pointer,
    find: unsafe extern "C" fn(*const c_char) -> Pointer,
    send: KeyLookup,
    accept: unsafe extern "C" fn(Pointer, u32) -> *const u32,
}

impl Frr {
    /// The calls are those of FRR 8. `KEYTABLE_LIBFRR` names another file.
    fn load() -> Result<Self, libloading::Error> {
        let path = std::env::var("KEYTABLE_LIBFRR")
            .unwrap_or(format!("/usr/lib/{}-linux-gnu/frr/libfrr.so.0", std::env::consts::ARCH));
        // SAFETY: the signatures are those of FRR's headers, and the library is never unloaded.
        unsafe {
            let library = Library::new(&path)?;
            library.get::<unsafe extern "C" fn(c_int)>("cmd_init")?(1);
            library.get::<unsafe extern "C" fn(Pointer, Pointer, usize, bool)>("nb_init")?(
                null(),
                null(),
                0,
                false,
            );
            library.get::<unsafe extern "C" fn()>("keychain_init")?();
            let vty = library.get::<unsafe extern "C" fn() -> Pointer>("vty_new")?();
            library
                .get::<unsafe extern "C" fn(Pointer, bool, bool) -> c_int>("vty_config_enter")?(
                vty, false, false,
            );
            Ok(Self {
                vty,
                find: *library.get("keychain_lookup")?,
                send: *library.get("key_lookup_for_send")?,
                accept: *library.get("key_lookup_for_accept")?,
                library,
            })
        }
    }

    /// Gives both sides the same chain, of which only the key `live` is valid.
    fn add_chain(&self, store: &Store, name: &str, keys: u32, live: u32) {
        let key = |id| {
            let window = if id == live {
                "00:00:00 Jan 1 2020 infinite"
            } else {
                "00:00:00 Jan 1 2000 00:00:00 Jan 1 2001"
            };
            format!(
                "key {id}\nkey-string secret{id}\ncryptographic-algorithm hmac-sha-256\nsend-lifetime {window}\naccept-lifetime {window}\nexit\n"
            )
        };
        let config = format!("key chain {name}\n{}exit", (1..=keys).map(key).collect::<String>());
        for line in config.lines().map(|line| CString::new(line).unwrap()) {
            // SAFETY: as in `load`.
            let status = unsafe {
                self.library
                    .get::<unsafe extern "C" fn(Pointer, *const c_char, Pointer, c_int) -> c_int>(
                        "cmd_execute",
                    )
                    .unwrap()(self.vty, line.as_ptr(), null(), 0)
            };
            assert_eq!(status, 0, "FRR refused {line:?}");
        }
        let import = Reader::new()
            .format(Format::Frr)
            .zone("UTC".parse().unwrap())
            .read(config.as_bytes())
            .unwrap()
            .into_import();
        store.update(|edit| import.stage(edit)).unwrap();
    }

    fn chain(&self, name: &CString) -> Pointer {
        // SAFETY: the name is NUL-terminated.
        unsafe { (self.find)(name.as_ptr()) }
    }

    #[inline]
    fn send_id(&self, chain: Pointer) -> u64 {
        // SAFETY: the chain is FRR's own, and a key is null or starts with its id.
        (*unsafe { (self.send)(chain).as_ref() }.unwrap()).into()
    }

    #[inline]
    fn accept_id(&self, chain: Pointer, id: u32) -> u64 {
        // SAFETY: as for `send_id`.
        (*unsafe { (self.accept)(chain, id).as_ref() }.unwrap()).into()
    }
}

pub(crate) fn measure(report: &mut Report) {
    let frr = match Frr::load() {
        Ok(frr) => &*Box::leak(Box::new(frr)),
        Err(error) => {
            return println!(
                "| libfrr cannot be loaded ({error}), so FRR is left out; Debian's frr package has it | | | | |"
            );
        }
    };
    let folder = tempfile::tempdir().unwrap();
    let store = keytable::open_or_create(
        folder.path().join("store"),
        KekFile::read_or_create(folder.path().join("kek")).unwrap().kek(),
    )
    .unwrap();

    // FRR searches its chains in order, so these come first and are all that it has.
    let mut names = Vec::new();
    for (count, label, target) in [(10, "10", 2.0), (1000, "1,000", 100.0)] {
        for name in (names.len()..count).map(|n| format!("chain-{n}")) {
            frr.add_chain(&store, &name, 2, 1);
            names.push((CString::new(&*name).unwrap(), name));
        }
        let (table, mut random) = (store.snapshot(), fastrand::Rng::with_seed(2));
        let order: Vec<_> = (0..1 << 14).map(|_| &names[random.usize(..count)]).collect();
        let ours = |n: usize| {
            table.send(&Query::chain(&order[n % (1 << 14)].1), Timestamp::now()).unwrap().id()
        };
        let theirs = |n: usize| frr.send_id(frr.chain(&order[n % (1 << 14)].0));
        assert!((0..1 << 14).all(|n| ours(n) == theirs(n)));
        report.time(
            &format!("By name, among {label} chains"),
            compare(ours, theirs),
            Target::Faster(target),
        );
    }

    for (keys, live, label, target) in [
        (2, 1, "live key first", 1.4),
        (8, 8, "live key last of 8", 3.5),
        (64, 64, "live key last of 64", 20.0),
    ] {
        let name = format!("of-{keys}");
        frr.add_chain(&store, &name, keys, live);
        let (mut handle, chain) =
            (store.handle(&Query::chain(&name)).unwrap(), frr.chain(&CString::new(name).unwrap()));
        let (now, id) = (Timestamp::now(), u64::from(live));
        assert_eq!(
            [
                handle.send(now).unwrap().id(),
                frr.send_id(chain),
                handle.accept(id, now).unwrap().id(),
                frr.accept_id(chain, live)
            ],
            [id; 4]
        );
        // The call to the clock keeps the compiler from carrying anything over between rounds.
        let handle = black_box(&mut handle);
        let times =
            compare(|_| handle.send(Timestamp::now()).unwrap().id(), |_| frr.send_id(chain));
        report.time(&format!("Handle to send, {label}"), times, Target::Faster(target));
        let (id, live) = black_box((id, live));
        let times = compare(
            |_| handle.accept(id, Timestamp::now()).unwrap().id(),
            |_| frr.accept_id(chain, live),
        );
        report.time(&format!("Handle to accept, {label}"), times, Target::Faster(target));
    }
    from_c(report, frr, folder.path());
}

fn from_c(report: &mut Report, frr: &Frr, folder: &Path) {
    let (libraries, project, built) =
        (crate::build("keytable-ffi"), env!("CARGO_MANIFEST_DIR"), folder.join("caller.so"));
    let mut cc = Command::new("cc");
    cc.args([
        "-O2",
        "-shared",
        "-fPIC",
        "-fno-plt",
        &format!("-I{project}/keytable-ffi/include"),
        &format!("{project}/benches/targets/caller.c"),
        "-o",
    ]);
    assert!(cc.arg(&built).arg(libraries.join("libkeytable_ffi.so")).status().unwrap().success());
    let [store, kek] =
        ["store", "kek"].map(|name| CString::new(folder.join(name).to_str().unwrap()).unwrap());
    for (name, label) in [(c"of-2", "live key first"), (c"of-8", "live key last of 8")] {
        let chain = frr.chain(&name.into());
        // SAFETY: the signatures are those of caller.c, and the library is never unloaded.
        unsafe {
            // The caller finds ours by its soname only once that is loaded.
            std::mem::forget(Library::new(libraries.join("libkeytable_ffi.so")).unwrap());
            let caller = Box::leak(Box::new(Library::new(&built).unwrap()));
            let open = caller
                .get::<unsafe extern "C" fn(*const c_char, *const c_char, *const c_char) -> c_int>(
                    "caller_open",
                )
                .unwrap();
            assert_eq!(open(store.as_ptr(), kek.as_ptr(), name.as_ptr()), 0);
            let ours = *caller.get::<unsafe extern "C" fn(usize) -> u64>("caller_ours").unwrap();
            let theirs = *caller
                .get::<unsafe extern "C" fn(KeyLookup, Pointer, usize) -> u64>("caller_frr")
                .unwrap();
            assert_eq!(ours(1), theirs(frr.send, chain, 1));
            report.time(
                &format!("From C, handle to send, {label}"),
                compare_loops(|count| ours(count), |count| theirs(frr.send, chain, count)),
                Target::Compared,
            );
        }
    }
}
