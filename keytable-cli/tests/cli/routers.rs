//! FRRs and a BIRD in a lab, for `apply`. Each FRR has a folder for its sockets and its `frr.conf`.

use std::os::unix::fs::PermissionsExt;

use crate::lab::{End, Lab};
use crate::support::*;

pub(crate) struct Frr {
    pub(crate) name: &'static str,
    pub(crate) end: End,
    /// Its `TZ`.
    pub(crate) zone: &'static str,
}

impl Frr {
    /// Starts zebra and these daemons, and loads and saves a configuration.
    pub(crate) fn start(&self, lab: &mut Lab, daemons: &[&str], configuration: &str) {
        let home = lab.folder.path(self.name);
        std::fs::create_dir(&home).unwrap();
        std::fs::set_permissions(&home, PermissionsExt::from_mode(0o777)).unwrap();
        std::fs::write(home.join("vtysh.conf"), "service integrated-vtysh-config\n").unwrap();
        if is_frr_10() {
            self.start_daemon(lab, "mgmtd");
        }
        for daemon in ["zebra"].iter().chain(daemons) {
            self.start_daemon(lab, daemon);
        }
        self.enter(lab, "", configuration);
        self.vtysh(lab, "-c 'write memory'");
    }

    /// To the daemon, the FRR's folder is both `/run/frr` and `/etc/frr`. It starts with no
    /// configuration, unless that folder has a file for it and no `frr.conf`.
    pub(crate) fn start_daemon(&self, lab: &mut Lab, daemon: &str) {
        let home = lab.folder.path(self.name).display().to_string();
        let command = format!(
            "env TZ={} unshare -m sh -ec 'mount -t tmpfs none /run; mkdir /run/frr; \
             mount --bind {home} /run/frr; mount --bind {home} /etc/frr; \
             exec /usr/lib/frr/{daemon} -P 0 --log stdout -i {home}/{daemon}.pid \
             -z {home}/zserv --vty_socket {home}'",
            self.zone
        );
        lab.start(self.end, &format!("{}-{daemon}", self.name), &command);
        lab.wait_for(daemon, || self.vtysh(lab, "-c 'show daemons' || true").contains(daemon));
    }

    /// `options` are for `vtysh`.
    pub(crate) fn enter(&self, lab: &Lab, options: &str, lines: &str) {
        lab.folder.write("lines", lines);
        self.vtysh(lab, &format!("{options} -f lines"));
    }

    pub(crate) fn vtysh(&self, lab: &Lab, arguments: &str) -> String {
        let name = self.name;
        lab.shell(&format!("HOME=$PWD vtysh --vty_socket {name} --config_dir {name} {arguments}"))
    }

    pub(crate) fn running(&self, lab: &Lab) -> String {
        self.vtysh(lab, "-c 'show running-config'")
    }

    pub(crate) fn saved(&self, lab: &Lab) -> String {
        String::from_utf8(lab.folder.read(&format!("{}/frr.conf", self.name))).unwrap()
    }

    pub(crate) fn apply_command(&self, lab: &Lab, arguments: &str) -> std::process::Command {
        let name = self.name;
        let arguments = format!("apply frr --vty-socket {name} --config-dir {name} {arguments}");
        let mut command = lab.folder.command(&arguments);
        command.env("HOME", lab.folder.path(""));
        command
    }

    pub(crate) fn apply(&self, lab: &Lab, arguments: &str) -> Ran {
        Ran::of(&mut self.apply_command(lab, arguments))
    }
}

/// The tests are for FRR 8 and FRR 10, whose RIP needs `mgmtd`.
pub(crate) fn is_frr_10() -> bool {
    std::path::Path::new("/usr/lib/frr/mgmtd").exists()
}

/// Starts BIRD at 192.0.2.2, as its own user.
pub(crate) fn start_bird(lab: &mut Lab, zone: &str, configuration: &str) {
    lab.folder.write("bird.conf", configuration);
    let command = format!("env TZ={zone} bird -f -u bird -g bird -c bird.conf -s bird.ctl");
    lab.start(End::Far, "bird", &command);
    lab.wait_for("BIRD to start", || lab.bird("show status").contains("up and running"));
}

pub(crate) fn apply_bird(lab: &Lab, arguments: &str) -> Ran {
    lab.folder.run(&format!("apply bird --socket bird.ctl --include-dir keys {arguments}"))
}

/// Does what the first `apply bird` says: its output has `lines A-B` and then the `include`.
pub(crate) fn follow_advice(lab: &Lab, advice: &str) {
    let (_, from_lines) = advice.split_once("bird.conf, lines ").expect(advice);
    let (first, last) = from_lines.split_once(':').unwrap().0.split_once('-').unwrap();
    let include = from_lines.lines().nth(1).unwrap();
    let text = String::from_utf8(lab.folder.read("bird.conf")).unwrap();
    let mut lines = Vec::from_iter(text.lines());
    lines.splice(first.parse::<usize>().unwrap() - 1..last.parse().unwrap(), [include]);
    lab.folder.write("bird.conf", lines.join("\n") + "\n");
}

/// The `key chain` blocks of one of FRR's configurations.
pub(crate) fn chains_in(configuration: &str) -> String {
    let blocks = configuration.split("\n!\n").filter(|block| block.starts_with("key chain"));
    blocks.collect()
}

#[track_caller]
pub(crate) fn assert_says(text: &str, words: &str) {
    assert!(text.contains(words), "expected {words:?} in: {text}");
}
