//! Two network namespaces on one link, 192.0.2.1 and 192.0.2.2, with the daemons in them.

use std::fs::File;
use std::os::unix::fs::PermissionsExt;
use std::process::Child;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::time::{Duration, Instant};

use nix::sched::{CloneFlags, setns};
use nix::sys::signal::{Signal, kill};
use nix::unistd::Pid;

use crate::support::*;

pub(crate) struct Lab {
    pub(crate) folder: Folder,
    namespaces: [String; 2],
    daemons: Vec<(String, Child)>,
}

impl Lab {
    pub(crate) fn new() -> Self {
        static NEXT: AtomicUsize = AtomicUsize::new(0);
        let n = NEXT.fetch_add(1, Ordering::Relaxed);
        let lab = Self {
            folder: Folder::new(),
            namespaces: [0, 1].map(|end| format!("keytable-{}-{n}-{end}", std::process::id())),
            daemons: Vec::new(),
        };
        // FRR drops to a user of its own, and keeps its sockets here.
        std::fs::set_permissions(lab.folder.path(""), PermissionsExt::from_mode(0o777)).unwrap();
        let [a, b] = &lab.namespaces;
        lab.shell(None, &format!("ip netns add {a}; ip netns add {b}; ip link add eth0 netns {a} type veth peer name eth0 netns {b}"));
        for (end, host) in [(0, 1), (1, 2)] {
            let addresses = format!(
                "ip addr add 192.0.2.{host}/24 dev eth0; ip addr add fe80::{host}/64 dev eth0 nodad"
            );
            lab.shell(Some(end), &format!("ip link set eth0 addrgenmode none; ethtool -K eth0 tx off; {addresses}; ip link set lo up; ip link set eth0 up"));
        }
        lab
    }

    fn command(&self, end: Option<usize>, script: &str) -> std::process::Command {
        let mut command = self.folder.program("env");
        command
            .env("TZ", "UTC")
            .args(end.iter().flat_map(|end| ["ip", "netns", "exec", &self.namespaces[*end]]))
            .args(["sh", "-ec", script]);
        command
    }

    #[track_caller]
    pub(crate) fn shell(&self, end: Option<usize>, script: &str) -> String {
        Ran::from(self.command(end, script).output().unwrap()).expect(0).stdout
    }

    /// Starts a daemon, whose output goes to `NAME.log`.
    pub(crate) fn start(&mut self, end: usize, name: &str, command: &str) {
        let child =
            self.command(Some(end), &format!("exec {command} >{name}.log 2>&1")).spawn().unwrap();
        self.daemons.push((name.into(), child));
    }

    pub(crate) fn stop(&mut self, name: &str) {
        let (_, mut child) =
            self.daemons.remove(self.daemons.iter().position(|(known, _)| known == name).unwrap());
        kill(Pid::from_raw(child.id() as i32), Signal::SIGTERM).unwrap();
        child.wait().unwrap();
    }

    pub(crate) fn log(&self, name: &str) -> String {
        std::fs::read_to_string(self.folder.path(&format!("{name}.log"))).unwrap_or_default()
    }

    /// Starts BIRD at 192.0.2.2.
    pub(crate) fn start_bird(&mut self, protocols: &str) {
        self.folder.write(
            "bird.conf",
            format!("log stderr all; router id 192.0.2.2; protocol device {{}}\n{protocols}"),
        );
        self.start(1, "bird", "bird -f -c bird.conf -s bird.ctl");
        self.wait_for("BIRD to start", || self.bird("show status").contains("up and running"));
    }

    pub(crate) fn bird(&self, command: &str) -> String {
        self.shell(None, &format!("birdc -s bird.ctl {command} || true"))
    }

    #[track_caller]
    pub(crate) fn wait_for(&self, what: &str, mut happened: impl FnMut() -> bool) {
        let began = Instant::now();
        while !happened() {
            let logs = || {
                self.daemons
                    .iter()
                    .map(|(name, _)| format!("{name}:\n{}", self.log(name)))
                    .collect::<String>()
            };
            assert!(
                began.elapsed() < Duration::from_secs(60),
                "gave up waiting for {what}\n{}",
                logs()
            );
            std::thread::sleep(Duration::from_millis(100));
        }
    }

    /// Runs `work` on a thread within a namespace. A socket that it opens stays there.
    pub(crate) fn within<T: Send>(&self, end: usize, work: impl FnOnce() -> T + Send) -> T {
        let namespace = File::open(format!("/run/netns/{}", self.namespaces[end])).unwrap();
        std::thread::scope(|scope| {
            scope
                .spawn(|| setns(namespace, CloneFlags::CLONE_NEWNET).map(|()| work()).unwrap())
                .join()
                .unwrap()
        })
    }
}

impl Drop for Lab {
    fn drop(&mut self) {
        while let Some((name, _)) = self.daemons.last() {
            self.stop(&name.clone());
        }
        let [a, b] = &self.namespaces;
        let _ = self.command(None, &format!("ip netns del {a} || true; ip netns del {b}")).output();
    }
}
