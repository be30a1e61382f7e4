//! The keys to look for, and all that is as good as a key. They are worked out on other threads.

use std::fs;
use std::path::Path;

use hmac::{Hmac, KeyInit, Mac};
use keytable::protocols::tcp_ao::TrafficKey;
use keytable::{Algorithm, Digest, Draft, KekFile, Row, Secret};
use redb::{ReadableDatabase, ReadableTable, TableDefinition};
use sha1::Sha1;
use sha2::digest::common::hazmat::SerializableState;
use sha2::{Digest as _, Sha256, Sha512};

use crate::memory::{Memory, elsewhere};
use crate::packets::Case;

/// Makes a secret that follows from its name, and looks for it.
pub(crate) fn secret(memory: &mut Memory, name: &str, len: usize) -> Vec<u8> {
    elsewhere(|| {
        let secret = Sha512::digest(name)[..len].to_vec();
        look_for_mac_key(memory, name, &secret);
        // RFC 5709 section 3.3 and RFC 4615 section 3 first shorten some keys.
        look_for_mac_key(memory, &format!("{name}, hashed"), &Sha256::digest(&secret));
        let reduced = Digest::compute(Algorithm::Aes128Cmac, &[0; 16], &[&secret]).unwrap();
        memory.look_for(&format!("{name}, reduced"), reduced.as_bytes());
        secret
    })
}

/// A row for a case's packets.
pub(crate) fn row(case: &Case, id: u64, secret: &[u8]) -> Draft {
    let mut row = case.row(id, "");
    row.key = Secret::from_bytes(secret).into();
    row
}

/// Looks for the key that TCP-AO derives for a case's segment.
pub(crate) fn look_for_traffic_key(memory: &mut Memory, case: &Case, secret: &[u8]) {
    elsewhere(|| {
        let row = Row::new(row(case, 1, secret), &keytable::profiles()).unwrap();
        let source = "192.0.2.2:49152".parse().unwrap();
        let destination = "192.0.2.1:179".parse().unwrap();
        let key = TrafficKey::derive(&row, source, destination, 100, 200).unwrap();
        look_for_mac_key(memory, "the traffic key", key.expose());
    });
}

/// Looks for the KEK in a file, as bytes and as hex.
pub(crate) fn look_for_kek(memory: &mut Memory, path: &Path) {
    elsewhere(|| {
        let text = fs::read_to_string(path).unwrap();
        memory.look_for("a KEK's hex", text.trim().as_bytes());
        memory.look_for("a KEK", &hex::decode(text.trim()).unwrap());
    });
}

/// Looks for a store's data key and the two derived from it, as docs/store-format.md has it.
pub(crate) fn look_for_data_keys(memory: &mut Memory, store: &Path, kek: &Path) {
    elsewhere(|| {
        let copy = store.with_extension("copy");
        fs::copy(store, &copy).unwrap();
        let file = redb::Database::open(copy).unwrap();
        let meta = TableDefinition::<&[u8], &[u8]>::new("meta");
        let meta = file.begin_read().unwrap().open_table(meta).unwrap();
        let value = |name: &str| meta.get(name.as_bytes()).unwrap().unwrap().value().to_vec();

        let data_key = KekFile::read(kek).unwrap().kek().unwrap(&value("key")).unwrap();
        look_for_mac_key(memory, "a data key", data_key.expose());
        for label in ["keytable 1 head", "keytable 1 records"] {
            let mut mac = Hmac::<Sha256>::new_from_slice(data_key.expose()).unwrap();
            mac.update(label.as_bytes());
            mac.update(&value("id"));
            look_for_mac_key(memory, label, &mac.finalize().into_bytes());
        }
    });
}

/// Whoever has the hash states after HMAC's two pads can sign, so they count as the key.
fn look_for_mac_key(memory: &mut Memory, name: &str, key: &[u8]) {
    memory.look_for(name, key);
    let name = format!("{name}, as a hash state");
    for pad in [0x36, 0x5c] {
        let mut block = [pad; 128];
        for (byte, key_byte) in block.iter_mut().zip(key) {
            *byte ^= key_byte;
        }
        memory.look_for(&name, &Sha1::new_with_prefix(&block[..64]).serialize()[..20]);
        memory.look_for(&name, &Sha256::new_with_prefix(&block[..64]).serialize()[..32]);
        memory.look_for(&name, &Sha512::new_with_prefix(block).serialize()[..64]);
    }
}
