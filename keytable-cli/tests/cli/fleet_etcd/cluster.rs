//! Members of etcd, started as the manual says.

use std::path::Path;

use nix::sys::signal::Signal;

use crate::lab::{End, Lab};
use crate::manual;
use crate::support::*;

pub(super) const HOST: End = End::Middle;
pub(super) const AS_ROOT: &str = "export ETCDCTL_USER=root:$(cat root.password)";
const MEMBERS: [usize; 3] = [0, 1, 2];

/// The `bash` blocks of the manual's page.
pub(super) struct Manual {
    variables: String,
    certificates: String,
    member: String,
    pub(super) users: String,
    pub(super) enrolment: String,
    pub(super) first_bundles: String,
    pub(super) client_certificates: String,
    pub(super) making_room: String,
}

pub(super) struct Cluster {
    pub(super) lab: Lab,
    pub(super) manual: Manual,
}

impl Cluster {
    /// With certificates, and as yet no member.
    pub(super) fn new() -> Self {
        let page = manual::read("docs/fleet-etcd.md");
        let blocks: [&str; 8] = manual::blocks(&page, "bash").try_into().unwrap();
        let [
            variables,
            certificates,
            member,
            users,
            enrolment,
            first_bundles,
            client_certificates,
            making_room,
        ] = blocks.map(String::from);
        let manual = Manual {
            variables,
            certificates,
            member,
            users,
            enrolment,
            first_bundles,
            client_certificates,
            making_room,
        };
        let cluster = Self { lab: Lab::with_three_hosts(), manual };
        cluster.run(&cluster.manual.certificates).expect(0);
        cluster
    }

    /// The command that runs a script with the manual's variables.
    fn script(&self, name: &str, script: &str) -> String {
        let binaries = Path::new(KEYTABLE).parent().unwrap().display();
        let variables = &self.manual.variables;
        let text = format!("PATH={binaries}:$PATH HOME=$PWD\n{variables}\n{script}");
        self.lab.folder.write(&format!("{name}.sh"), text);
        format!("bash -eo pipefail {name}.sh")
    }

    pub(super) fn run(&self, script: &str) -> Ran {
        Ran::of(&mut self.lab.command(Some(HOST), &self.script("once", script)))
    }

    pub(super) fn start(&mut self, name: &str, script: &str) {
        let command = self.script(name, script);
        self.lab.start(HOST, name, &command);
    }

    pub(super) fn start_member(&mut self, number: usize, flags: &str) {
        let script = format!("N={number}\n{} {flags}", self.manual.member.trim_end());
        self.start(&format!("m{number}"), &script);
    }

    pub(super) fn start_members(&mut self, flags: &str) {
        for number in MEMBERS {
            self.start_member(number, flags);
        }
    }

    pub(super) fn wait_until_healthy(&self) {
        self.lab.wait_for("etcd", || self.run("etcdctl endpoint health").status == Some(0));
    }

    pub(super) fn kill(&mut self, name: &str) {
        self.lab.signal(name, Signal::SIGKILL);
        self.lab.stop(name);
    }

    pub(super) fn leader(&self) -> usize {
        let table = self.run(&format!("{AS_ROOT}; etcdctl endpoint status")).expect(0).stdout;
        table.lines().position(|line| line.split(", ").nth(4) == Some("true")).expect(&table)
    }

    /// The members are left stopped.
    pub(super) fn restore_snapshot(&mut self) {
        for number in MEMBERS {
            self.kill(&format!("m{number}"));
        }
        self.run(
            "for N in 0 1 2; do
                 mv m$N.etcd m$N-before.etcd
                 etcdctl snapshot restore snapshot.etcd --name m$N --data-dir m$N.etcd \\
                     --initial-cluster $CLUSTER \\
                     --initial-advertise-peer-urls https://${HOSTS[N]}:2380
             done",
        )
        .expect(0);
    }
}
