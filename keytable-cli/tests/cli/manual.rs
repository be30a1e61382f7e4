//! The commands that the manual and `--help` show do run.

use std::path::Path;

use crate::support::*;

/// `cargo run` stands for the binaries that are already built.
const PRELUDE: &str = r#"set -eo pipefail
cargo() { case "$1 $2" in
    "run --release") shift 3; keytable "$@" ;;
    "run --example") "$EXAMPLES/$3" "${@:5}" ;;
    "test --workspace") ;;
    *) return 1 ;;
esac; }
"#;

fn shell(folder: &Folder, script: &str) -> Ran {
    let path = format!(
        "{}:{}",
        Path::new(KEYTABLE).parent().unwrap().display(),
        std::env::var("PATH").unwrap()
    );
    folder
        .program("bash")
        .env("PATH", path)
        .env("EXAMPLES", examples())
        .arg("-c")
        .arg([PRELUDE, script].concat())
        .output()
        .unwrap()
        .into()
}

fn blocks<'a>(page: &'a str, language: &str) -> Vec<&'a str> {
    page.split("```")
        .skip(1)
        .step_by(2)
        .filter_map(|block| block.strip_prefix(language)?.strip_prefix('\n'))
        .collect()
}

#[test]
fn each_pages_commands_run_in_order_in_a_fresh_folder() {
    let pages = std::fs::read_dir(project().join("docs"))
        .unwrap()
        .map(|entry| entry.unwrap().path())
        .chain([project().join("README.md")]);
    let mut ran = 0;
    for path in pages.filter(|path| path.extension().is_some_and(|extension| extension == "md")) {
        let (folder, page) = (Folder::new(), std::fs::read_to_string(&path).unwrap());
        for name in ["examples", "tests"] {
            std::os::unix::fs::symlink(project().join(name), folder.path(name)).unwrap();
        }
        let outcome = shell(&folder, &blocks(&page, "sh").concat());
        assert_eq!(
            outcome.status,
            Some(0),
            "{}\n{}{}",
            path.display(),
            outcome.stdout,
            outcome.stderr
        );
        ran += blocks(&page, "sh").len();
    }
    assert!(ran > 10);
}

#[test]
fn the_readme_shows_the_embedders_example_as_it_is() {
    let [readme, example] = ["README.md", "examples/embed.rs"]
        .map(|name| std::fs::read_to_string(project().join(name)).unwrap());
    assert_eq!(blocks(&readme, "rust,no_run"), [example.split_once("\n\n").unwrap().1]);
}

#[test]
fn every_command_has_examples_that_parse() {
    let folder = Folder::new();
    let help = folder.ok("--help");
    let listed = help.split_once("Commands:\n").unwrap().1.split("\n\n").next().unwrap();
    for command in listed
        .lines()
        .filter(|line| !line.starts_with("   "))
        .filter_map(|line| line.split_whitespace().next())
        .filter(|name| *name != "help")
    {
        let help = folder.ok(&format!("{command} --help")).replace("\\\n", " ");
        let examples: Vec<_> =
            help.lines().filter_map(|line| line.strip_prefix("  keytable ")).collect();
        assert!(!examples.is_empty(), "{command}");
        // The files that they name are missing, but only the parser prints a hint about --help.
        for example in examples.iter().filter_map(|line| line.split(['>', '&']).next()) {
            assert!(!Folder::new().run(example).stderr.contains("try '--help'"), "{example}");
        }
    }
}

#[test]
fn the_conformance_table_names_tests_that_exist() {
    let page = std::fs::read_to_string(project().join("docs/conformance.md")).unwrap();
    let mut sources = String::new();
    for folder in ["tests/library", "keytable-cli/tests/cli", "keytable-core/src"] {
        let files = std::fs::read_dir(project().join(folder)).unwrap();
        sources
            .extend(files.filter_map(|entry| std::fs::read_to_string(entry.unwrap().path()).ok()));
    }
    let named: Vec<_> =
        page.split('`').skip(1).step_by(2).filter(|word| word.matches('_').count() >= 3).collect();
    assert!(named.len() > 20);
    named.iter().for_each(|test| assert!(sources.contains(&format!("fn {test}(")), "{test}"));
}
