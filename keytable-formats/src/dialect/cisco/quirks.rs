//! All the ways in which the dialects of this grammar differ.

use keychain_view::SendRule;

use crate::algorithm_names::AlgorithmNames;

/// The longest `accept-tolerance` short of `infinite`: 100 days.
pub(super) const MAX_TOLERANCE_SECONDS: u32 = 8_640_000;

/// One dialect. Its reader, its writer and its detection all follow from this.
pub(crate) struct Quirks {
    pub(crate) system: System,
    /// The product, as messages name it.
    pub(crate) product: &'static str,
    /// How lines start that only this product prints.
    pub(crate) banners: &'static [&'static str],
    /// What ends the block of a key or a chain.
    pub(crate) block_end: &'static str,
    /// A chain, a key and a command may stand on one line.
    pub(crate) has_one_line_form: bool,
    /// A chain may be of the kind `tunnel-encryption`, with `key-octet-string`.
    pub(crate) has_tunnel_encryption: bool,
    /// A chain may have an `accept-tolerance`.
    pub(crate) has_tolerance: bool,

    pub(crate) max_key_id: u64,
    /// Which key the router sends when several are valid.
    pub(crate) send_rule: SendRule,
    pub(crate) secrets: SecretSyntax,
    pub(crate) tcp_ao: TcpAoSyntax,

    /// Read in any letter case, and written as they stand.
    pub(crate) algorithms: AlgorithmNames,
    /// The same for a TCP-AO chain.
    pub(crate) tcp_algorithms: AlgorithmNames,
    /// What to write for any HMAC-SHA-1 in a TCP-AO chain, if that is not its first name above.
    pub(crate) tcp_sha_1_name: Option<&'static str>,
    /// It has `cryptographic-algorithm null`.
    pub(crate) has_null_algorithm: bool,

    pub(crate) clock: Clock,
    /// How a time is written, for `strftime`.
    pub(crate) date_format: &'static str,
    pub(crate) has_lower_case_months: bool,
    /// A key with no lifetime is never valid, rather than always.
    pub(crate) needs_lifetimes: bool,
    /// `duration N` includes the second at which it runs out, and so lasts N + 1 seconds.
    pub(crate) duration_includes_end: bool,
    /// A lifetime that ends before it starts is never valid, rather than an error.
    pub(crate) takes_backward_lifetimes: bool,
}

impl Quirks {
    /// Whether only this product prints such a line.
    pub(crate) fn is_banner(&self, line: &str) -> bool {
        self.banners.iter().any(|banner| line.starts_with(banner))
    }

    pub(super) fn algorithm_names(&self, is_tcp_chain: bool) -> AlgorithmNames {
        if is_tcp_chain { self.tcp_algorithms } else { self.algorithms }
    }
}

/// Which router it is. Outside its chains, each has statements and habits of its own.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum System {
    Ios,
    IosXr,
    NxOs,
    Frr,
    /// It has shared-secret profiles in place of `key chain`.
    Eos,
}

impl System {
    /// Whether a BGP neighbour is a block, and not the start of each of its lines.
    pub(super) fn nests_neighbours(self) -> bool {
        matches!(self, Self::IosXr | Self::NxOs)
    }
}

/// What follows `key-string`.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum SecretSyntax {
    /// The secret itself, whatever it starts with.
    Literal,
    /// Perhaps a type first: `0`, `6` or `7`.
    NumberedTypes,
    /// Or a type as a word, which the router always prints: `clear`, `password6` or `password`.
    NamedTypes,
}

/// Where a key's TCP-AO ids stand.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum TcpAoSyntax {
    Absent,
    /// As `send-id` and `recv-id`, in a `key chain NAME tcp`.
    InKey,
    /// In a `tcp ao` block, apart from the chain.
    OwnBlock,
}

/// Which zone a lifetime is in.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Clock {
    /// UTC, or the router's zone if the lifetime starts with `local`.
    UtcUnlessLocal,
    /// The router's zone, or UTC if the chain has `timezone gmt`.
    LocalUnlessGmt,
    /// Always the host's zone, at the offset that it has when the line is entered.
    HostOffsetOnEntry,
}
