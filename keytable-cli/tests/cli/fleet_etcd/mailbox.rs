//! The mailbox against etcd's limits, certificates, tokens and quota.

use std::fs;

use keytable_fleet::mailbox::{Address, EtcdAccess, Mailbox, Shelf, Slot, Via};

use super::cluster::{AS_ROOT, Cluster, HOST};
use crate::routers::assert_says;
use crate::support::*;

const ALONE: &str = "--initial-cluster m0=https://127.0.0.1:2380";
const FIRST_MEMBER: &str = "https://127.0.0.1:2379";

fn address(number: usize) -> Address {
    Address { shelf: Shelf::Acks, router: format!("r{number}") }
}

fn open(members: &str, access: EtcdAccess) -> Box<dyn Mailbox + Send> {
    Via::parse(members, access).unwrap().open().unwrap()
}

fn trusting(cluster: &Cluster, authority: &str) -> EtcdAccess {
    EtcdAccess { ca_file: Some(cluster.lab.folder.path(authority)), ..EtcdAccess::default() }
}

fn as_r1(cluster: &Cluster) -> EtcdAccess {
    EtcdAccess {
        user: Some("r1".into()),
        password_file: Some(cluster.lab.folder.path("r1.password")),
        ..trusting(cluster, "ca.crt")
    }
}

#[test]
#[ignore = "needs root and etcd"]
fn etcds_limits_and_certificates_are_kept_to() {
    let mut cluster = Cluster::new();
    cluster.run(&cluster.manual.client_certificates).expect(0);
    cluster.start_member(0, &format!("{ALONE} --client-cert-auth --trusted-ca-file trusted.crt"));
    let path = |name| cluster.lab.folder.path(name);
    let with_certificate = |authority| EtcdAccess {
        cert_file: Some(path("r1.crt")),
        key_file: Some(path("r1.key")),
        ..trusting(&cluster, authority)
    };
    // Nothing listens on the first.
    let members = "https://127.0.0.2:2379,https://127.0.0.1:2379";
    let addresses = Vec::from_iter((0..300).map(address));

    cluster.lab.within(HOST, || {
        let mut mailbox = open(members, with_certificate("ca.crt"));
        cluster.lab.wait_for("etcd", || mailbox.read(&addresses[..1]).is_ok());
        assert!(open(members, trusting(&cluster, "ca.crt")).read(&addresses).is_err());

        // More than a transaction takes, and more than a reply may hold.
        let letter = |number: usize| vec![number as u8; if number < 10 { 1_500_000 } else { 10 }];
        let mut letters =
            Vec::from_iter((0..300).map(|number| (address(number), Some(letter(number)))));
        assert_eq!(mailbox.write(&letters).unwrap(), [""; 0]);
        letters[299].1 = None;
        mailbox.write(&letters[299..]).unwrap();
        for (number, slot) in mailbox.read(&addresses).unwrap().into_iter().enumerate() {
            match number {
                0..10 => assert!(matches!(slot, Slot::Unreadable(_))),
                299 => assert_eq!(slot, Slot::Empty),
                _ => assert_eq!(slot, Slot::Letter(letter(number))),
            }
        }

        // The wrong authority is refused, until its file is renewed.
        fs::copy(path("clients-ca.crt"), path("renewed.crt")).unwrap();
        let mut mailbox = open(members, with_certificate("renewed.crt"));
        assert_says(&mailbox.read(&addresses).unwrap_err().to_string(), "UnknownIssuer");
        fs::copy(path("ca.crt"), path("renewed.crt")).unwrap();
        assert_eq!(mailbox.read(&[address(299)]).unwrap(), [Slot::Empty]);
    });
}

#[test]
#[ignore = "needs root and etcd"]
fn lower_limits_than_etcds_defaults_stop_only_a_letter_that_cannot_fit() {
    let mut cluster = Cluster::new();
    cluster.start_member(0, &format!("{ALONE} --max-txn-ops 8 --max-request-bytes 100000"));
    // etcd refuses the first of the two large ones, and gRPC the second, each in its own words.
    let letter = |number: usize| match number {
        3 => vec![3; 200_000],
        7 => vec![7; 900_000],
        _ => vec![number as u8; 20_000],
    };
    let addresses = Vec::from_iter((0..30).map(address));
    let letters = Vec::from_iter((0..30).map(|number| (address(number), Some(letter(number)))));

    cluster.lab.within(HOST, || {
        let mut mailbox = open(FIRST_MEMBER, trusting(&cluster, "ca.crt"));
        cluster.lab.wait_for("etcd", || mailbox.read(&addresses[..1]).is_ok());
        let failures = mailbox.write(&letters).unwrap();
        assert_eq!(failures.len(), 2, "{failures:?}");
        assert_says(&failures[0], "/keytable/acks/r3: a letter of 200000 bytes is more than etcd");
        assert_says(&failures[1], "/keytable/acks/r7");
        for (number, slot) in mailbox.read(&addresses).unwrap().into_iter().enumerate() {
            match number {
                3 | 7 => assert_eq!(slot, Slot::Empty),
                _ => assert_eq!(slot, Slot::Letter(letter(number))),
            }
        }
    });
}

#[test]
#[ignore = "needs root and etcd"]
fn a_login_outlasts_a_change_of_roles_and_a_full_etcd_which_the_manual_empties() {
    let mut cluster = Cluster::new();
    cluster.start_members("--quota-backend-bytes 4000000 --bcrypt-cost 4");
    cluster.wait_until_healthy();
    cluster.run(&cluster.manual.users).expect(0);
    cluster.run(&cluster.manual.enrolment).expect(0);
    let said = cluster.run(&cluster.manual.first_bundles).expect(0).stdout;
    assert_says(&said, "3 of 3 routers in step.");
    let as_root = |script: &str| cluster.run(&format!("{AS_ROOT}\n{script}")).expect(0);
    let letter = [(address(1), Some(vec![1; 200_000]))];

    cluster.lab.within(HOST, || {
        let mut mailbox = open(FIRST_MEMBER, as_r1(&cluster));
        mailbox.write(&letter).unwrap();
        as_root("etcdctl role add r4");
        mailbox.write(&letter).unwrap();

        // From here on it could not log in again, and must not need to.
        fs::remove_file(cluster.lab.folder.path("r1.password")).unwrap();
        let full = (0..500).find_map(|_| mailbox.write(&letter).err()).unwrap();
        assert_says(&full.to_string(), "2379: etcdserver: mvcc: database space exceeded");
        cluster
            .lab
            .wait_for("the alarm", || as_root("etcdctl alarm list").stdout.contains("NOSPACE"));
        let refused = cluster.run("keytable fleet rotate core; keytable fleet sync").expect(3);
        assert_says(&refused.stdout, "Could not publish 3 bundles.");
        assert!(!refused.stdout.contains("published step"), "{}", refused.stdout);
        cluster.lab.folder.fails("fleet status", 0, "database space exceeded");

        as_root(&cluster.manual.making_room);
        assert_says(&cluster.run("keytable fleet sync").expect(0).stdout, "Published 3 bundles.");
        assert_says(&mailbox.read(&[address(2)]).unwrap_err().to_string(), "permission denied");
        assert_eq!(mailbox.write(&letter).unwrap(), [""; 0]);
    });
}

/// Nothing is sent, since `init` only reads the files.
#[test]
fn a_client_certificate_that_cannot_be_used_is_refused_at_once() {
    let folder = Folder::new();
    let script = r"
        new_key=(-newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes)
        for name in one other; do
            openssl req -x509 ${new_key[@]} -subj /O=$name -keyout $name.key -out $name.crt
        done
        openssl req -x509 ${new_key[@]/P-256/secp256k1} -subj /O=odd -keyout odd.key -out odd.crt
        openssl x509 -in one.crt -outform der | head -c 100 | openssl base64 > cut.base64
        (head -1 one.crt; cat cut.base64; tail -1 one.crt) > cut.crt
        for file in one.crt one.key; do
            (printf '\xef\xbb\xbf'; sed 's/$/\r/' $file) > windows-$file
        done";
    crate::manual::shell(&folder, script).expect(0);
    let init = |certificate: &str, key: &str| {
        format!(
            "fleet init --via {FIRST_MEMBER} --etcd-ca {certificate} \
             --etcd-cert {certificate} --etcd-key {key}"
        )
    };
    folder.fails(&init("one.crt", "other.key"), 2, "other.key is not the private key of");
    folder.fails(&init("odd.crt", "odd.key"), 2, "odd.key cannot be used");
    folder.fails(&init("cut.crt", "one.key"), 2, "cut.crt is not a well-formed X.509");
    folder.ok(&init("windows-one.crt", "windows-one.key"));
}
