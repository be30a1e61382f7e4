//! C programs build against the header and both libraries, and run clean.

use std::path::{Path, PathBuf};
use std::process::Command;

use keytable::{
    Algorithm, Draft, Info, KekFile, Lifetime, Membership, Protocol, Secret, Timestamp,
};

const CRATE: &str = env!("CARGO_MANIFEST_DIR");
const PROGRAMS: [(&str, &str); 2] = [
    ("examples/hello.c", "signed 76 octets with key 2 (hmac-sha-256), and verified 44\n"),
    ("tests/contract.c", ""),
];

/// Where cargo has put the libraries: beside this test.
fn libraries() -> PathBuf {
    std::env::current_exe().unwrap().parent().unwrap().into()
}

fn run(command: &mut Command) -> String {
    let output = command.output().unwrap_or_else(|error| panic!("{command:?}: {error}"));
    assert!(output.status.success(), "{command:?}\n{}", String::from_utf8_lossy(&output.stderr));
    String::from_utf8(output.stdout).unwrap()
}

/// Builds each program with `flags`, and runs it under `runner` on a store made for it.
fn build_and_run(folder: &Path, flags: &[String], runner: &[&str]) {
    let [kek, _] =
        ["kek", "other-kek"].map(|name| KekFile::read_or_create(folder.join(name)).unwrap());
    let window =
        Lifetime::new(Some(Timestamp::from_unix(100)), Some(Timestamp::from_unix(200))).unwrap();
    let mut bfd =
        Draft::new("bfd", Protocol::new("bfd"), Algorithm::KeyedSha1, Secret::from_bytes(b"a\0b"))
            .key_id(7)
            .peer("all")
            .lifetimes(window, window);
    (bfd.membership, bfd.info) =
        (Some(Membership::new("c", 7)), Info::parse(["meticulous=true"]).unwrap());
    let ospf = Draft::new(
        "ospf",
        Protocol::new("ospfv2"),
        Algorithm::HmacSha256,
        Secret::from_text("secret"),
    )
    .key_id(2)
    .peer(0);
    keytable::open_or_create(folder.join("store"), kek.kek())
        .unwrap()
        .update(|edit| edit.put(bfd).and_then(|()| edit.put(ospf)))
        .unwrap();

    for ((source, expected), arguments) in PROGRAMS.into_iter().zip([2, 3]) {
        let program = folder.join("program");
        run(Command::new("cc")
            .args(["-std=c99", "-Wall", "-Wextra", "-Werror", "-pedantic", "-o"])
            .arg(&program)
            .arg(Path::new(CRATE).join(source))
            .args(flags));
        let mut command = Command::new("env");
        command
            .current_dir(folder)
            .env("LD_LIBRARY_PATH", folder.join("lib"))
            .args(runner)
            .arg(program)
            .args(&["store", "kek", "other-kek"][..arguments]);
        assert_eq!(run(&mut command), expected);
    }
}

#[test]
fn the_programs_run_with_the_static_library() {
    let library = libraries().join("libkeytable_ffi.a").display().to_string();
    let flags =
        [format!("-I{CRATE}/include"), library, "-lpthread".into(), "-ldl".into(), "-lm".into()];
    build_and_run(tempfile::tempdir().unwrap().path(), &flags, &[]);
}

#[test]
#[ignore = "needs pkg-config and valgrind"]
fn the_programs_run_clean_under_valgrind_with_the_installed_shared_library() {
    let prefix = tempfile::tempdir().unwrap();
    run(Command::new("sh")
        .arg(Path::new(CRATE).join("install.sh"))
        .arg(prefix.path())
        .arg(libraries()));
    let pkg_config = |arguments: &[&str]| {
        run(Command::new("pkg-config")
            .env("PKG_CONFIG_PATH", prefix.path().join("lib/pkgconfig"))
            .args(arguments)
            .arg("keytable"))
    };
    assert_eq!(pkg_config(&["--modversion"]).trim(), env!("CARGO_PKG_VERSION"));
    let flags: Vec<_> =
        pkg_config(&["--cflags", "--libs"]).split_whitespace().map(Into::into).collect();
    build_and_run(
        prefix.path(),
        &flags,
        &["valgrind", "--quiet", "--error-exitcode=9", "--leak-check=full"],
    );
}

#[test]
fn the_header_is_what_cbindgen_makes() {
    let mut config = cbindgen::Config::from_file(Path::new(CRATE).join("cbindgen.toml")).unwrap();
    config.after_includes = Some(format!("\n#define KT_VERSION \"{}\"", env!("CARGO_PKG_VERSION")));
    let (mut made, path) = (Vec::new(), Path::new(CRATE).join("include/keytable.h"));
    cbindgen::Builder::new()
        .with_config(config)
        .with_src(Path::new(CRATE).join("src/lib.rs"))
        .generate()
        .unwrap()
        .write(&mut made);
    if std::env::var_os("KEYTABLE_WRITE_HEADER").is_some() {
        std::fs::write(&path, &made).unwrap();
    }
    assert!(
        std::fs::read(path).unwrap() == made,
        "the header is stale; run this test with KEYTABLE_WRITE_HEADER=1"
    );
}
