//! A store of each released format version opens whole. The fixtures are never written again.

use keytable::formats::Format;
use keytable::{Change, KekFile, Secret};

use crate::support::*;

#[test]
fn the_store_of_format_version_1_opens_whole_and_takes_a_commit() {
    let directory = tempfile::tempdir().unwrap();
    let path = directory.path().join("store");
    std::fs::write(&path, std::fs::read(fixture("store-v1/keytable.redb")).unwrap()).unwrap();
    let kek = KekFile::read(fixture("store-v1/test.kek")).unwrap();
    let store = keytable::open(&path, kek.kek()).unwrap();

    // The files that it was made from, in their order.
    let expected = empty();
    for name in ["rows.csv", "chains.xml"] {
        import(&expected, std::fs::read(fixture("store-v1").join(name)).unwrap()).unwrap();
    }
    expected.update(|edit| edit.remove("removed")).unwrap();
    assert_eq!(rows(&store.snapshot()), rows(&expected.snapshot()));
    assert_eq!(
        export(&store.snapshot(), Format::KeyTableJson),
        export(&expected.snapshot(), Format::KeyTableJson)
    );
    assert_eq!(
        store.snapshot().row("binary").unwrap().secret(),
        Some(&Secret::from_bytes(&[0, 0xff, 0]))
    );

    let log = store.log().unwrap();
    assert_eq!(
        (log.len(), &log[2].rows[..], log[3].rekey),
        (4, &[(Change::Removed, "removed".into())][..], true)
    );
    store.update(|edit| edit.remove("binary")).unwrap();
    assert_eq!(keytable::open(&path, kek.kek()).unwrap().snapshot().generation(), 5);
}
