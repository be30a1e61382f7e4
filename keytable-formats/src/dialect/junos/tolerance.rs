//! Junos has only a start for each key and one tolerance for the chain. This finds whether those
//! can give a chain's behaviour.

use keychain_view::internal::Span;
use keychain_view::{Chain, ChainKey, SendRule};
use keytable_core::{Lifetime, Tolerance};

use crate::write::cannot_hold::CannotHold;

/// The most keys that a refusal names.
const MOST_NAMED: usize = 10;

/// A key, with the time for which it is the one sent.
struct Turn<'a> {
    key: &'a ChainKey,
    sent: Lifetime,
}

/// The one tolerance under which starts alone give the chain's behaviour.
pub(super) fn tolerance_for(chain: &Chain) -> Result<Tolerance, CannotHold> {
    let schedule = chain.send_schedule(SendRule::LatestStart);
    let turns: Vec<Turn<'_>> = schedule.into_iter().map(|(sent, key)| Turn { key, sent }).collect();
    if !each_lasts_until_the_next(chain, &turns) {
        return Err(CannotHold::new(
            "the end of a send lifetime: a Junos key is sent until the next starts, and the last \
             never ends",
        ));
    }
    let margins = || turns.iter().filter_map(|turn| margin(chain, turn));
    let mut nearest = Fit::of(chain.tolerance, chain, &turns);
    for tolerance in [margins().next(), margins().next_back()].into_iter().flatten() {
        let fit = Fit::of(tolerance, chain, &turns);
        if fit.misfits.len() < nearest.misfits.len() {
            nearest = fit;
        }
    }
    if nearest.misfits.is_empty() { Ok(nearest.tolerance) } else { Err(nearest.refusal()) }
}

fn each_lasts_until_the_next(chain: &Chain, turns: &[Turn<'_>]) -> bool {
    let each_has_one_turn = turns.len() == chain.keys.len();
    let each_starts_on_time = turns.iter().all(|turn| turn.sent.start() == turn.key.send.start());
    let spans: Vec<Span> = turns.iter().map(|turn| Span::from(turn.sent)).collect();
    let has_no_gap = spans.windows(2).all(|pair| pair[0].last + 1 == pair[1].first);
    let never_ends = spans.last().is_none_or(|last| last.is_open());
    each_has_one_turn && each_starts_on_time && has_no_gap && never_ends
}

/// How well one tolerance gives a chain's accept lifetimes.
struct Fit {
    tolerance: Tolerance,
    /// The ids of the keys that are not accepted for just their turn, widened by it.
    misfits: Vec<u64>,
}

impl Fit {
    fn of(tolerance: Tolerance, chain: &Chain, turns: &[Turn<'_>]) -> Self {
        let differs = |turn: &&Turn<'_>| {
            let widened = Span::from(turn.sent.widened(tolerance));
            chain.accept_window(turn.key).map(Span::from) != Some(widened)
        };
        Self { tolerance, misfits: turns.iter().filter(differs).map(|turn| turn.key.id).collect() }
    }

    fn refusal(&self) -> CannotHold {
        let ids = Vec::from_iter(self.misfits.iter().take(MOST_NAMED).map(u64::to_string));
        let more = if self.misfits.len() > MOST_NAMED { " and more" } else { "" };
        let what = if ids.len() == 1 { "lifetime of key" } else { "lifetimes of keys" };
        CannotHold::new(format!(
            "the accept {what} {}{more}: Junos accepts every key for the same time before and \
             after it is sent, here {}, so give all the keys one overlap",
            ids.join(", "),
            self.tolerance
        ))
    }
}

/// How long a key is accepted before its turn or, if that has no start, after it.
fn margin(chain: &Chain, turn: &Turn<'_>) -> Option<Tolerance> {
    let accepted = Span::from(chain.accept_window(turn.key)?);
    let sent = Span::from(turn.sent);
    let seconds = if turn.sent.start().is_some() {
        sent.first - accepted.first
    } else if turn.sent.end().is_some() {
        accepted.last - sent.last
    } else {
        return None;
    };
    match u32::try_from(seconds) {
        Ok(seconds) => Some(Tolerance::from_seconds(seconds)),
        Err(_) => Some(Tolerance::FOREVER),
    }
}
