//! A profile for a made-up protocol, from the public API alone.
//!
//! "Beacon" packets carry a 12-bit key id, and are sent within named sites.
//!
//!     cargo run --example custom_profile -- beacon.redb

use keytable::{
    Algorithm, Diagnostic, Draft, Info, KekFile, Peer, Profile, Protocol, Query, Secret, Setting,
    StoreOptions, Support, Timestamp,
};

const BEACON: Protocol = Protocol::new("beacon");

struct Beacon;

impl Profile for Beacon {
    fn protocol(&self) -> Protocol {
        BEACON
    }

    fn key_id_bits(&self) -> u32 {
        12
    }

    fn peer(&self, text: &str) -> Result<Peer, Diagnostic> {
        match text.to_ascii_lowercase() {
            site if site.starts_with("site-") => site.parse(),
            _ => Err(Diagnostic::new("a beacon peer is a site, such as site-north")),
        }
    }

    fn support(&self, algorithm: Algorithm) -> Option<Support> {
        (algorithm == Algorithm::HmacSha256).then_some(Support::Standard)
    }

    fn settings(&self) -> &[Setting] {
        const { &[Setting::number("hops", 1..=16)] }
    }
}

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let path = std::env::args().nth(1).ok_or("usage: custom_profile STORE")?;
    let kek_path = format!("{path}.kek");
    let kek = if std::fs::exists(&path)? {
        KekFile::read(kek_path)?
    } else {
        KekFile::read_or_create(kek_path)?
    };
    let store =
        StoreOptions::new(keytable::profiles().with(Beacon)).open_or_create(&path, kek.kek())?;

    let mut draft = Draft::new("north", BEACON, Algorithm::HmacSha256, Secret::generate(32)?)
        .key_id(300)
        .peer("Site-North");
    draft.info = Info::parse(["hops=3"])?;
    store.update(|table| table.put(draft))?;

    let mut keys = store.handle(&Query::scope(BEACON, "site-north".parse()?))?;
    let key = keys.send(Timestamp::now())?;
    let digest = key.row().digest(&[b"a beacon packet"]).ok_or("the row cannot sign")?;
    println!("key {} signs with a digest of {} bytes", key.id(), digest.as_bytes().len());
    Ok(())
}
