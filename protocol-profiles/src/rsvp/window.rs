//! The reordering window of RFC 2747 section 4.2.

/// The highest sequence number seen, and which of those just below it were.
#[derive(Clone, Debug)]
pub(super) struct Window {
    highest: u64,
    /// A ring of bits, indexed by the number itself.
    seen: [u64; Self::MAX as usize / 64],
}

impl Window {
    pub(super) const MAX: u64 = 1024;

    /// `earlier_seen` closes the numbers below `first`, as a handshake must.
    pub(super) fn starting_at(first: u64, earlier_seen: bool) -> Self {
        let mut window =
            Self { highest: first, seen: [if earlier_seen { u64::MAX } else { 0 }; _] };
        window.mark(first, true);
        window
    }

    /// Records the number if it is new and within `size` of the highest, or above it modulo 2⁶⁴.
    pub(super) fn admit(&mut self, sequence: u64, size: u64) -> bool {
        let ahead = sequence.wrapping_sub(self.highest);
        if ahead as i64 > 0 {
            for back in 0..ahead.min(Self::MAX) {
                self.mark(sequence.wrapping_sub(back), false);
            }
            self.highest = sequence;
        } else if ahead.wrapping_neg() >= size.min(Self::MAX) {
            return false;
        }
        !self.mark(sequence, true)
    }

    /// Returns the bit as it was.
    fn mark(&mut self, sequence: u64, seen: bool) -> bool {
        let (word, bit) =
            (&mut self.seen[(sequence % Self::MAX / 64) as usize], 1 << (sequence % 64));
        std::mem::replace(word, if seen { *word | bit } else { *word & !bit }) & bit != 0
    }
}
