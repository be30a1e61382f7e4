//! Which key of a chain a router sends, and when.

use keytable_core::internal::SendRank;
use keytable_core::{Lifetime, SendRule, Timestamp};

use crate::model::{Chain, ChainKey};
use crate::spans::Span;
use crate::winners::{Contender, winners};

impl Chain {
    /// The key that a router with this rule sends, for each stretch of time in which there is one.
    pub fn send_schedule(&self, rule: SendRule) -> Vec<(Lifetime, &ChainKey)> {
        let mut contenders = Vec::new();
        for key in &self.keys {
            if let Some(window) = key.send_window() {
                let rank = SendRank::new(rule, key.id, window);
                contenders.push(Contender { span: Span::from(window), rank, item: key });
            }
        }
        winners(&contenders).into_iter().map(|win| (win.span.lifetime(), win.item)).collect()
    }
}

/// The key that a router with this rule sends at `time`, and the stretch for which it does.
pub fn sent_at(chain: &Chain, rule: SendRule, time: Timestamp) -> Option<(Lifetime, &ChainKey)> {
    chain.send_schedule(rule).into_iter().find(|(stretch, _)| stretch.contains(time))
}

/// A stretch in which keytable and a router with another rule send different keys.
#[derive(Clone, Copy, Debug)]
pub struct Disagreement {
    /// When they do.
    pub stretch: Lifetime,
    /// The id of the key that keytable sends.
    pub ours: u64,
    /// The id of the key that the router sends.
    pub theirs: u64,
}

/// In order, each stretch in which a router with this rule sends another key than keytable does.
pub fn disagreements(chain: &Chain, rule: SendRule) -> Vec<Disagreement> {
    let mut ours = chain.send_schedule(SendRule::LatestStart).into_iter().peekable();
    let mut theirs = chain.send_schedule(rule).into_iter().peekable();
    let mut found = Vec::new();
    while let Some(&(our_window, our_key)) = ours.peek()
        && let Some(&(their_window, their_key)) = theirs.peek()
    {
        if our_key.id != their_key.id
            && let Some(stretch) = our_window.intersection(their_window)
        {
            found.push(Disagreement { stretch, ours: our_key.id, theirs: their_key.id });
        }
        // The window that ends first can meet no later one of the other schedule.
        if Span::from(our_window).last < Span::from(their_window).last {
            ours.next();
        } else {
            theirs.next();
        }
    }
    found
}
