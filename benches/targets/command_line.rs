//! Import and export by the command: 100,000 rows against 10,000, in time and in peak memory.

use std::fs::File;
use std::io::{BufWriter, Write};
use std::path::Path;
use std::process::{Command, Stdio};

use keytable::formats::Format;

use crate::report::{Report, Target};
use crate::timing::{median, once};

/// Nanoseconds and peak bytes.
#[allow(clippy::zombie_processes, reason = "wait4 reaps it")]
fn run(command: &mut Command) -> [f64; 2] {
    // SAFETY: all zeros is a valid `rusage`.
    let (mut status, mut usage) = (0, unsafe { std::mem::zeroed::<libc::rusage>() });
    // SAFETY: the child is ours, and both pointers are to live locals.
    let time = once(|| unsafe {
        libc::wait4(
            command.stderr(Stdio::null()).spawn().unwrap().id() as i32,
            &mut status,
            0,
            &mut usage,
        )
    });
    assert_eq!(status, 0, "{command:?}");
    [time, usage.ru_maxrss as f64 * 1024.0]
}

/// Chains of two keys that every format can hold.
fn write_table(path: &Path, rows: u32) {
    let mut file = BufWriter::new(File::create(path).unwrap());
    writeln!(file, "Chain,KeyId,Protocol,Peers,AlgID,KeyString,SendLifetimeStart,SendLifetimeEnd,AcceptLifetimeStart,AcceptLifetimeEnd").unwrap();
    for n in 0..rows {
        let window = ["20250101000000Z,20251231235959Z", "20260101000000Z,"][n as usize % 2];
        writeln!(
            file,
            "chain-{0},{1},ospfv2,{0},hmac-sha-1,secret-{n:010},{window},{window}",
            n / 2,
            n % 2 + 1
        )
        .unwrap();
    }
}

pub(crate) fn measure(report: &mut Report) {
    let (program, folder) =
        (crate::build("keytable-cli").join("keytable"), tempfile::tempdir().unwrap());
    let keytable = |arguments: String| {
        let mut command = Command::new(&program);
        command.current_dir(&folder).args(arguments.split(' ')).stdout(Stdio::null());
        command
    };
    let sizes = [100_000, 10_000];
    for rows in sizes {
        write_table(&folder.path().join("table"), rows);
        run(&mut keytable(format!("--db source-{rows} import table")));
    }
    for format in Format::ALL {
        let export = |rows| {
            run(keytable(format!("--db source-{rows} export --reveal --format {format}"))
                .stdout(File::create(folder.path().join(format!("file-{rows}"))).unwrap()))
        };
        let import = |rows| {
            let measured = run(&mut keytable(format!("--db copy import file-{rows}")));
            std::fs::remove_file(folder.path().join("copy")).unwrap();
            measured
        };
        for (verb, job) in [("Export", &export as &dyn Fn(u32) -> [f64; 2]), ("Import", &import)] {
            let rounds = [(); 3].map(|()| sizes.map(job));
            let medians = |measure: usize| {
                [0, 1].map(|size| median(rounds.iter().map(|round| round[size][measure]).collect()))
            };
            report.time(&format!("{verb} {format}: time"), medians(0), Target::Within(12.0));
            report.memory(&format!("{verb} {format}: memory"), medians(1), Target::Within(12.0));
        }
    }
}
