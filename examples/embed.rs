//! Selects OSPF keys from the store in the current folder.

use keytable::protocols::ospfv2;
use keytable::{KekFile, Peer, Query, Timestamp};

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let kek = KekFile::read("keytable.redb.kek")?;
    let store = keytable::open("keytable.redb", kek.kek())?;

    // Once for each interface. The handle sees every later commit.
    let backbone = Query::scope(ospfv2::PROTOCOL, Peer::area(0));
    let mut keys = store.handle(&backbone.interface("eth0"))?;

    // For each packet: no lock, no allocation, no system call.
    let key = keys.send(Timestamp::now())?;
    println!("send with key {} ({})", key.id(), key.row().algorithm());
    match keys.accept(1, Timestamp::now()) {
        Ok(key) => println!("accept key 1 as {}", key.row().name()),
        Err(why) => println!("drop packets under key 1: {why}"),
    }
    Ok(())
}
