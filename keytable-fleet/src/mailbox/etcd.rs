//! A mailbox in etcd, with the keys `PREFIX/bundles/ROUTER` and `PREFIX/acks/ROUTER`.
//!
//! It asks for single keys, so a router needs rights to just its own two. It uses no revision,
//! lease or watch, since a restored snapshot makes all of those lie.

use base64::Engine;
use base64::engine::general_purpose::STANDARD;
use serde_json::{Value, json};

use super::access::EtcdAccess;
use super::gateway::{Gateway, NoAnswer, not_etcd};
use super::slots::{Address, Mailbox, Posting, Slot};
use crate::error::{FleetError, Result};

const DEFAULT_PREFIX: &str = "/keytable";
/// etcd's default limit on a transaction.
const MAX_OPERATIONS: usize = 128;
/// A transaction of several letters stays below this, and etcd's default limit is 1.5 MiB.
const MAX_BATCH_LEN: usize = 1 << 20;

pub(super) struct Etcd {
    gateway: Gateway,
    /// Their URLs, with commas between them.
    members: String,
    prefix: String,
}

impl Etcd {
    pub(super) fn new(endpoints: &[String], access: &EtcdAccess) -> Result<Self> {
        let prefix = access.prefix.as_deref().unwrap_or(DEFAULT_PREFIX).trim_end_matches('/');
        let gateway = Gateway::new(endpoints, access)?;
        Ok(Self { gateway, members: endpoints.join(","), prefix: prefix.into() })
    }

    fn name(&self, address: &Address) -> String {
        format!("{}/{}/{}", self.prefix, address.shelf.name(), address.router)
    }

    /// In base64, as the gateway takes it.
    fn key(&self, address: &Address) -> String {
        STANDARD.encode(self.name(address))
    }

    /// Where that is too much at once it asks for each half, so that huge values stop nobody else.
    /// Reads are linearizable, which is etcd's default.
    fn read_batch(&mut self, addresses: &[Address]) -> Result<Vec<Slot>, NoAnswer> {
        let range = |address| json!({ "request_range": { "key": self.key(address) } });
        let operations: Vec<_> = addresses.iter().map(range).collect();
        match self.gateway.transact(&operations) {
            Ok(reply) => slots(&reply, addresses.len()).ok_or_else(not_etcd),
            Err(NoAnswer::TooLong) if addresses.len() == 1 => Ok(vec![Slot::oversized()]),
            Err(NoAnswer::TooLong) => {
                let (first, second) = addresses.split_at(addresses.len() / 2);
                let mut slots = self.read_batch(first)?;
                slots.extend(self.read_batch(second)?);
                Ok(slots)
            }
            Err(other) => Err(other),
        }
    }

    /// Members may have lower limits than the defaults, and then it writes each half. It returns a
    /// sentence for each letter that is too long even alone.
    fn write_batch(&mut self, letters: &[Posting]) -> Result<Vec<String>, NoAnswer> {
        let operations: Vec<_> = letters.iter().map(|posting| self.operation(posting)).collect();
        match (self.gateway.transact(&operations), letters) {
            (Ok(reply), _) if reply["succeeded"] == true => Ok(Vec::new()),
            (Ok(_), _) => Err(not_etcd()),
            (Err(NoAnswer::TooLong), [posting]) => Ok(vec![format!(
                "cannot write {}: a letter of {} bytes is more than etcd takes",
                self.name(&posting.0),
                len(posting)
            )]),
            (Err(NoAnswer::TooLong), _) => {
                let (first, second) = letters.split_at(letters.len() / 2);
                let mut failures = self.write_batch(first)?;
                failures.extend(self.write_batch(second)?);
                Ok(failures)
            }
            (Err(other), _) => Err(other),
        }
    }

    fn operation(&self, (address, letter): &Posting) -> Value {
        let key = self.key(address);
        match letter {
            Some(letter) => {
                json!({ "request_put": { "key": key, "value": STANDARD.encode(letter) } })
            }
            None => json!({ "request_delete_range": { "key": key } }),
        }
    }
}

impl Mailbox for Etcd {
    fn place(&self) -> String {
        format!("{} at {}", self.prefix, self.members)
    }

    fn read(&mut self, addresses: &[Address]) -> Result<Vec<Slot>> {
        let mut slots = Vec::new();
        for batch in addresses.chunks(MAX_OPERATIONS) {
            slots.extend(self.read_batch(batch).map_err(unusable)?);
        }
        Ok(slots)
    }

    fn write(&mut self, letters: &[Posting]) -> Result<Vec<String>> {
        let mut failures = Vec::new();
        let mut rest = letters;
        while !rest.is_empty() {
            let (batch, later) = rest.split_at(count_that_fit(rest));
            failures.extend(self.write_batch(batch).map_err(unusable)?);
            rest = later;
        }
        Ok(failures)
    }
}

/// How many of the first letters go into one transaction. The very first always does.
fn count_that_fit(letters: &[Posting]) -> usize {
    let mut batch_len = 0;
    for (count, posting) in letters.iter().enumerate() {
        batch_len += len(posting);
        if count == MAX_OPERATIONS || (count > 0 && batch_len > MAX_BATCH_LEN) {
            return count;
        }
    }
    letters.len()
}

fn len((_, letter): &Posting) -> usize {
    letter.as_ref().map_or(0, Vec::len)
}

/// The gateway leaves out whatever is empty.
fn slots(reply: &Value, count: usize) -> Option<Vec<Slot>> {
    let responses = reply["responses"].as_array().filter(|responses| responses.len() == count)?;
    let mut slots = Vec::new();
    for response in responses {
        slots.push(match response.get("response_range")?["kvs"][0]["value"].as_str() {
            Some(value) => Slot::holding(STANDARD.decode(value).ok()?),
            None => Slot::Empty,
        });
    }
    Some(slots)
}

fn unusable(failure: NoAnswer) -> FleetError {
    FleetError::Mailbox(match failure {
        NoAnswer::TooLong => "the request is longer than etcd allows".into(),
        NoAnswer::Away(why) | NoAnswer::Refused(why) | NoAnswer::Denied(why) => why,
    })
}
