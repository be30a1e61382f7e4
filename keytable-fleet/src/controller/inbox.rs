//! Reading the mailbox: acknowledgements, and signs that a copy of this controller is at work.

use std::collections::BTreeMap;

use keytable_core::Timestamp;
use keytable_store::Store;

use super::member::{Heard, Origin};
use super::state::{Halt, State};
use crate::ack::Ack;
use crate::bundle::{Bundle, Stamp};
use crate::envelope::Fingerprint;
use crate::error::Result;
use crate::identity::Keys;
use crate::mailbox::{Address, Mailbox, Slot};
use crate::vault;

/// Both slots of every router.
pub(super) struct Inbox {
    slots: BTreeMap<Address, Slot>,
    /// Of the mailbox's place.
    mailbox: Fingerprint,
}

impl Inbox {
    /// The state must be read again after this. Then it knows all that this store has published,
    /// even by another process, and whatever else is here comes from a copy.
    pub(super) fn fetch(store: &Store, mailbox: &mut dyn Mailbox) -> Result<Self> {
        let (_, state) = vault::read::<State>(store)?;
        let mut addresses = Vec::new();
        for router in state.roster.routers.keys() {
            addresses.extend([Address::bundle(router), Address::ack(router)]);
        }
        let slots = mailbox.read(&addresses)?;
        Ok(Self {
            slots: addresses.into_iter().zip(slots).collect(),
            mailbox: Fingerprint::of(mailbox.place().as_bytes()),
        })
    }

    pub(super) fn bundle(&self, router: &str) -> &Slot {
        self.slots.get(&Address::bundle(router)).unwrap_or(&Slot::Empty)
    }

    pub(super) fn ack(&self, router: &str) -> &Slot {
        self.slots.get(&Address::ack(router)).unwrap_or(&Slot::Empty)
    }

    /// Takes in what is new, and returns a warning for each letter that is refused.
    pub(super) fn read(&self, state: &mut State, keys: &Keys, now: Timestamp) -> Vec<String> {
        let mut warnings = Vec::new();
        let routers: Vec<_> = state.members.keys().cloned().collect();
        for router in &routers {
            let mut reading = Reading { state, router, mailbox: &self.mailbox, now };
            let refusal = reading.take_ack(self.ack(router), keys).err();
            if let Err(why) = reading.look_at_bundle(self.bundle(router)) {
                warnings
                    .push(format!("{router}: found a wrong letter in place of its bundle: {why}"));
            }
            if let Some(why) = &refusal {
                warnings.push(format!("{router}: refused an acknowledgement: {why}"));
            }
            let member = state.member(router);
            if let Some(fault) = member.heard.as_ref().and_then(|heard| heard.fault.as_ref()) {
                warnings.push(format!("{router}: its agent {fault}"));
            }
            member.refusal = refusal;
            member.is_silent = member.heard.is_some() && *self.ack(router) == Slot::Empty;
        }
        warnings
    }
}

/// Reading the slots of one router.
struct Reading<'a> {
    state: &'a mut State,
    router: &'a str,
    mailbox: &'a Fingerprint,
    now: Timestamp,
}

impl Reading<'_> {
    fn take_ack(&mut self, slot: &Slot, keys: &Keys) -> Result<(), String> {
        let Some(letter) = slot.letter()? else { return Ok(()) };
        let fingerprint = Fingerprint::of(letter);
        if let Some(heard) = &mut self.state.member(self.router).heard
            && heard.letter == fingerprint
        {
            heard.mailbox = Some(self.mailbox.clone());
            return Ok(());
        }
        let heard = self.state.members[self.router].heard.as_ref();
        let last_mailbox = heard.and_then(|heard| heard.mailbox.as_ref());
        let was_heard_elsewhere = last_mailbox.is_some_and(|last| last != self.mailbox);
        let highest = heard.map(|heard| (heard.number, heard.serial));
        let ack = Ack::check(letter, &self.state.parties(self.router), keys)?;
        let stamp = ack.bundle.as_ref().map(|bundle| &bundle.header.stamp);
        let origin = stamp.map_or(Origin::Past, |stamp| self.origin_of(stamp));
        if origin == Origin::Foreign {
            return Ok(());
        }
        let (highest_number, highest_serial) = highest.unwrap_or_default();
        let serial = stamp.map_or(0, |stamp| stamp.serial);
        if ack.header.number <= highest_number && serial <= highest_serial {
            // A later one came by another way, as in a carried folder, so this is no replay.
            if was_heard_elsewhere {
                return Ok(());
            }
            return Err("it is older than one that has been read before".into());
        }

        let clock_offset = self.clock_offset(Timestamp::from_unix(ack.header.clock), origin);
        self.learn(origin, ack.header.in_force);
        self.state.member(self.router).heard = Some(Heard {
            letter: fingerprint,
            mailbox: Some(self.mailbox.clone()),
            number: highest_number.max(ack.header.number),
            serial: highest_serial.max(serial),
            clock_offset,
            fault: ack.fault,
        });
        Ok(())
    }

    /// The router has a bundle of this origin.
    fn learn(&mut self, origin: Origin, in_force: bool) {
        let member = self.state.member(self.router);
        match origin {
            Origin::Issued(index) if in_force => {
                member.issued.drain(..index);
                member.is_confirmed = true;
                member.doubted_since = None;
            }
            // Its daemon is still somewhere between the bundle that it confirmed and this one.
            Origin::Issued(1..) => {}
            _ => member.doubt(self.now),
        }
        member.must_confirm_again &= !member.is_up_to_date();
        if member.is_skipped && member.is_up_to_date() {
            member.is_skipped = false;
            let text = format!("{} has caught up, and the fleet waits for it again", self.router);
            self.state.journal.note(self.now, text);
        }
    }

    /// A letter may be days on its way. All that is sure is that it was written after its bundle
    /// was issued, and before now.
    fn clock_offset(&self, clock: Timestamp, origin: Origin) -> i64 {
        let earliest = match origin {
            Origin::Issued(index) => self.state.members[self.router].issued[index].at,
            _ => Timestamp::MIN,
        };
        clock.unix() - clock.max(earliest).min(self.now).unix()
    }

    /// Notes whether the slot holds the router's latest bundle. Anything else is overwritten.
    fn look_at_bundle(&mut self, slot: &Slot) -> Result<(), String> {
        let posted = self.state.member(self.router).posted.take();
        let Some(letter) = slot.letter()? else { return Ok(()) };
        let found = Some(Fingerprint::of(letter));
        if found != posted {
            let bundle = Bundle::check(letter, &self.state.parties(self.router));
            // Until a replaced router has been given a bundle, its predecessor's lies there.
            let is_new = self.state.members[self.router].issued.is_empty();
            if is_new && bundle.is_err() {
                return Ok(());
            }
            let origin = self.origin_of(&bundle?.header.stamp);
            let count = self.state.members[self.router].issued.len();
            if !matches!(origin, Origin::Issued(index) if index + 1 == count) {
                return Ok(());
            }
        }
        self.state.member(self.router).posted = found;
        Ok(())
    }

    /// It halts the controller at a foreign bundle.
    fn origin_of(&mut self, stamp: &Stamp) -> Origin {
        let origin = self.state.members[self.router].origin_of(stamp, self.state.serial);
        if origin == Origin::Foreign && self.state.halt.is_none() {
            let halt = Halt { router: self.router.into(), serial: stamp.serial };
            self.state.journal.note(self.now, format!("halted: {}", halt.cause()));
            self.state.halt = Some(halt);
        }
        origin
    }
}
