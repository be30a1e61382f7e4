//! Real clients through a real sshd, another server, and a validator.

use std::io::{BufRead, BufReader, Write};
use std::net::{TcpListener, TcpStream};
use std::path::PathBuf;
use std::process::{Child, Command, Stdio};
use std::time::Duration;

use keytable::{Handle, Query, Store, Timestamp};

use super::client::*;
use crate::support::*;

fn installed(variable: &str) -> PathBuf {
    std::env::var_os(variable).unwrap_or_else(|| panic!("set {variable} as .ci/run does")).into()
}

/// Python, with the packages of `.ci/install-python`.
fn python(folder: &Folder) -> Command {
    let mut python = folder.program("python3");
    python.env("PYTHONPATH", installed("KEYTABLE_PYTHON")).env("HOME", folder.path(""));
    python.env("PYTHONPYCACHEPREFIX", installed("KEYTABLE_PYTHON").join("cache"));
    python
}

fn script(folder: &Folder, name: &str) -> Command {
    let mut python = python(folder);
    python.arg(project().join("keytable-cli/tests/cli/netconf/python").join(name));
    python
}

/// On loopback, with the manual's lines for an account that can do nothing else.
struct Sshd {
    server: Child,
    port: u16,
    /// What stands for port 22.
    login_port: u16,
    user: String,
}

impl Sshd {
    fn start(folder: &Folder, flags: &str) -> Self {
        for name in ["host", "client"] {
            let mut keygen = folder.program("ssh-keygen");
            Ran::of(keygen.args(["-q", "-t", "ed25519", "-N", "", "-f", name])).expect(0);
        }
        let user = Ran::of(folder.program("id").arg("-un")).stdout.trim().to_owned();
        let free = [(); 2].map(|()| TcpListener::bind("127.0.0.1:0").unwrap());
        let [port, login_port] = free.map(|listener| listener.local_addr().unwrap().port());
        let here = folder.path("");
        let here = here.display();

        let manual = std::fs::read_to_string(project().join("docs/netconf.md")).unwrap();
        let (_, from_lines) = manual.split_once("```text\n# /etc/ssh/").unwrap();
        let (lines, _) = from_lines.split_once("```").unwrap();
        let lines = format!("# {lines}")
            .replace("Port 22\nPort 830\n", "")
            .replace("LocalPort 22", &format!("LocalPort {login_port}"))
            .replace("DenyUsers netconf", &format!("DenyUsers {user}"))
            .replace("User netconf", &format!("User {user}"))
            .replace("/usr/bin/keytable", KEYTABLE)
            .replace("/var/lib/keytable-netconf/keys.redb", &format!("{here}keytable.redb {flags}"))
            .replace("/etc/ssh/netconf_keys", &format!("{here}client.pub"));
        folder.write(
            "sshd_config",
            format!(
                "ListenAddress 127.0.0.1:{port}\nListenAddress 127.0.0.1:{login_port}\n\
                 HostKey {here}host\nPidFile none\nStrictModes no\nUsePAM yes\n{lines}"
            ),
        );

        std::fs::create_dir_all("/run/sshd").unwrap();
        let mut sshd = folder.program("/usr/sbin/sshd");
        sshd.arg("-D").arg("-f").arg(folder.path("sshd_config")).arg("-E").arg(folder.path("log"));
        let mut server = sshd.spawn().expect("sshd must be installed");
        while TcpStream::connect(("127.0.0.1", port)).is_err() {
            let has_ended = server.try_wait().unwrap().is_some();
            assert!(!has_ended, "{}", String::from_utf8_lossy(&folder.read("log")));
            std::thread::sleep(Duration::from_millis(20));
        }
        Self { server, port, login_port, user }
    }
}

impl Drop for Sshd {
    fn drop(&mut self) {
        let _ = self.server.kill();
        let _ = self.server.wait();
    }
}

/// One that has had the store open from the start.
struct Daemon {
    store: Store,
    handle: Handle,
}

impl Daemon {
    fn new(folder: &Folder) -> Self {
        let store = open_as_a_daemon(folder);
        let query = Query::scope("ospfv2".parse().unwrap(), "0.0.0.0".parse().unwrap());
        let handle = store.handle(&query.interface("eth0")).unwrap();
        Self { store, handle }
    }

    /// The secret with which it would accept this key id.
    fn secret(&mut self, id: u64) -> Option<String> {
        // A session that is closing the store may have it locked for a moment.
        self.store.refresh().unwrap();
        while self.store.behind_for().is_some() {
            self.store.refresh().unwrap();
        }
        let key = self.handle.accept(id, Timestamp::now()).ok()?;
        Some(String::from_utf8(key.row().secret()?.expose().into()).unwrap())
    }
}

fn delete_key_3(operation: &str) -> String {
    let attribute = format!("xmlns:nc='{BASE}' nc:operation='{operation}'");
    chain("core", &format!("<key {attribute}><key-id>3</key-id></key>"))
}

#[test]
#[ignore = "needs root, sshd, and the packages in KEYTABLE_PYTHON"]
fn ncclient_adds_changes_and_deletes_keys_in_both_framings() {
    let folder = router();
    let sshd = Sshd::start(&folder, "");
    let mut daemon = Daemon::new(&folder);
    for version in ["1.0", "1.1"] {
        let mut ncclient = script(&folder, "edit_with_ncclient.py");
        ncclient.args([&sshd.port.to_string(), "client", version]);
        let mut ncclient = ncclient.stdin(Stdio::piped()).stderr(Stdio::inherit()).spawn().unwrap();
        let mut answers = BufReader::new(ncclient.stdout.take().unwrap()).lines();
        // With each answer come the key ids of all the chains, as ncclient reads them.
        for (config, answer, secret) in [
            (chain("core", &new_key(3, "näh &amp; fern")), "ok 7 1 1 2 3 1", Some("näh & fern")),
            (chain("core", &new_key(3, "changed")), "ok 7 1 1 2 3 1", Some("changed")),
            (delete_key_3("delete"), "ok 7 1 1 2 1", None),
            (delete_key_3("delete"), "data-missing", None),
        ] {
            writeln!(ncclient.stdin.as_mut().unwrap(), "{config}").unwrap();
            assert_eq!(answers.next().unwrap().unwrap(), answer);
            assert_eq!(daemon.secret(3).as_deref(), secret);
        }
        assert!(ncclient.wait().unwrap().success());
    }
    let last = folder.json("log").pop().unwrap();
    assert_eq!(last["user"], format!("{} (NETCONF from 127.0.0.1)", sshd.user));
}

#[test]
#[ignore = "needs root and sshd"]
fn the_manuals_account_can_do_nothing_else() {
    let folder = router();
    let sshd = Sshd::start(&folder, "");
    let ssh_on = |port: u16, arguments: &[&str]| {
        let mut ssh = folder.program("ssh");
        ssh.args(["-F", "none", "-i", "client", "-p", &port.to_string()]);
        for option in ["IdentitiesOnly=yes", "StrictHostKeyChecking=no", "UserKnownHostsFile=known"]
        {
            ssh.args(["-o", option]);
        }
        Ran::of(ssh.arg("127.0.0.1").args(arguments))
    };
    // RFC 6242 section 3: by default, NETCONF is only on its own port.
    assert!(ssh_on(sshd.login_port, &["-s", "netconf"]).expect(255).stderr.contains("denied"));

    let ssh = |arguments: &[&str]| ssh_on(sshd.port, arguments);
    assert!(ssh(&["echo", "a-shell"]).expect(0).stdout.ends_with("</hello>\n]]>]]>"));
    assert!(ssh(&["-s", "sftp"]).stdout.is_empty());
    let own_port = format!("127.0.0.1:{}", sshd.port);
    assert!(ssh(&["-W", &own_port]).expect(255).stderr.contains("administratively prohibited"));
}

/// Runs the manual's task with this `config`, and says whether Ansible reports a change.
fn ansible_changes(folder: &Folder, sshd: &Sshd, config: &str) -> bool {
    folder.write("chains.xml", format!("<config>{config}</config>"));
    let manual = std::fs::read_to_string(project().join("docs/netconf.md")).unwrap();
    let (_, from_playbook) = manual.split_once("```yaml\n").unwrap();
    let (playbook, _) = from_playbook.split_once("```").unwrap();
    let as_this_user = format!("remote_user: {}", sshd.user);
    folder.write("playbook.yml", playbook.replace("remote_user: netconf", &as_this_user));
    folder.write("hosts", "[routers]\n127.0.0.1\n");
    let mut keyscan = folder.program("ssh-keyscan");
    keyscan.args(["-t", "ed25519", "-p", &sshd.port.to_string(), "127.0.0.1"]);
    std::fs::create_dir_all(folder.path(".ssh")).unwrap();
    folder.write(".ssh/known_hosts", Ran::of(&mut keyscan).expect(0).stdout);

    let mut ansible = python(folder);
    ansible.arg(installed("KEYTABLE_PYTHON").join("bin/ansible-playbook"));
    ansible.args(["playbook.yml", "-i", "hosts", "--private-key", "client", "-vvv", "-e"]);
    ansible.arg(format!("ansible_port={}", sshd.port));
    ansible.env("ANSIBLE_COLLECTIONS_PATH", installed("KEYTABLE_PYTHON"));
    ansible.env("ANSIBLE_HOME", folder.path("ansible"));
    ansible.env("ANSIBLE_PERSISTENT_CONTROL_PATH_DIR", folder.path("ansible"));
    ansible.env("LC_ALL", "C.UTF-8");
    let ran = Ran::of(&mut ansible).expect(0);
    let report = ran.stdout + &ran.stderr;
    assert!(!report.contains("keystring"), "the edit is shown, with its secret: {report}");
    assert!(report.contains("ok=1"), "{report}");
    report.contains("changed=1")
}

#[test]
#[ignore = "needs root, sshd, and the packages in KEYTABLE_PYTHON"]
fn ansible_adds_changes_and_deletes_keys_and_reports_what_changed() {
    let folder = router();
    let sshd = Sshd::start(&folder, "");
    let mut daemon = Daemon::new(&folder);
    let stronger = new_key(3, "second").replace("sha-256", "sha-512");
    for (config, is_reported, secret) in [
        (chain("core", &new_key(3, "first")), true, Some("first")),
        (chain("core", &new_key(3, "first")), false, Some("first")),
        // Ansible compares two replies, and neither has the secret.
        (chain("core", &new_key(3, "second")), false, Some("second")),
        (chain("core", &stronger), true, Some("second")),
        (delete_key_3("remove"), true, None),
    ] {
        assert_eq!(ansible_changes(&folder, &sshd, &config), is_reported, "{config}");
        assert_eq!(daemon.secret(3).as_deref(), secret);
    }
    assert_eq!(commits(&folder), 5);
}

#[test]
#[ignore = "needs root, sshd, and the packages in KEYTABLE_PYTHON"]
fn ansible_reports_a_new_secret_if_replies_have_them_wrapped() {
    let folder = router();
    folder.write("transport.kek", "07".repeat(16));
    let sshd =
        Sshd::start(&folder, &format!("--wrap-with {}", folder.path("transport.kek").display()));
    let config = chain("core", &new_key(2, "another"));
    assert!(ansible_changes(&folder, &sshd, &config));
    assert!(!ansible_changes(&folder, &sshd, &config));
}

#[test]
#[ignore = "needs netconfd, KEYTABLE_YANG_MODULES, and the packages in KEYTABLE_PYTHON"]
fn netconfd_answers_the_same_edits_alike_but_for_the_manuals_differences() {
    let folder = Folder::new();
    let mut compare = script(&folder, "beside_netconfd.py");
    compare.arg(KEYTABLE).arg(installed("KEYTABLE_YANG_MODULES")).arg(folder.path("")).arg("1000");
    print!("{}", Ran::of(&mut compare).expect(0).stdout);
}

#[test]
#[ignore = "needs ../shared, yanglint, and pyang's modules in KEYTABLE_YANG_MODULES"]
fn yanglint_validates_the_replies() {
    let folder = router();
    folder.write("transport.kek", "07".repeat(16));
    let published = installed("KEYTABLE_YANG_MODULES").join("ietf");
    let modules = [
        published.join("ietf-netconf.yang"),
        published.join("ietf-netconf-monitoring.yang"),
        published.join("ietf-yang-library.yang"),
        published.join("ietf-datastores.yang"),
        published.join("ietf-key-chain.yang"),
        project().join("tests/fixtures/netconf/ietf-tcp.yang"),
        shared("yang/key-table/ietf-key-table@2015-08-28.yang"),
        project().join("yang/keytable.yang"),
        project().join("keytable-netconf/keytable-netconf-deviations.yang"),
    ];
    let is_valid = |kind: &[&str], data: &str| {
        folder.write("data.xml", data);
        let mut yanglint = folder.program("yanglint");
        yanglint.args(kind).arg("-p").arg(&published).args(&modules).arg("data.xml");
        let ran = Ran::of(&mut yanglint);
        eprint!("{}", ran.stderr);
        ran.status == Some(0)
    };
    let filter = "<filter><key-chains><key-chain><key><crypto-algorithm/></key></key-chain>\
                  </key-chains><key-table><security-association-entry><alg-id/><protocol/>\
                  </security-association-entry></key-table><yang-library><datastore><schema/>\
                  </datastore></yang-library><modules-state><module><feature/></module>\
                  </modules-state></filter>";

    for flags in ["", "--reveal", "--wrap-with transport.kek"] {
        let mut client = Client::new(&folder, flags);
        let config = client.config();
        assert!(is_valid(&["-t", "config"], &config));
        assert!(!is_valid(&["-t", "config"], &config.replace("<key-id>2<", "<key-id>1<")));
        assert!(is_valid(&["-t", "get"], &client.data("<get/>")));
        assert!(is_valid(&["-t", "get"], &client.data(&format!("<get>{filter}</get>"))));
    }

    let mut client = Client::new(&folder, "");
    let monitoring = "xmlns='urn:ietf:params:xml:ns:yang:ietf-netconf-monitoring'";
    for operation in [
        "<get/>".into(),
        LOCK.into(),
        LOCK.into(),
        edit_config("", &chain("core", &key(9, ""))),
        format!("<get-schema {monitoring}><identifier>keytable</identifier></get-schema>"),
    ] {
        folder.write("request.xml", rpc(&operation));
        let reply = client.call(&operation);
        assert!(is_valid(&["-t", "nc-reply", "-R", "request.xml"], &reply), "{reply}");
    }
}
