//! One line of a configuration, or of a pasted session.

/// The commands of a key or a chain, which routers let be abbreviated.
pub(super) const COMMANDS: [&str; 11] = [
    "key-string",
    "cryptographic-algorithm",
    "send-lifetime",
    "accept-lifetime",
    "accept-tolerance",
    "accept-ao-mismatch",
    "send-id",
    "recv-id",
    "include-tcp-options",
    "timezone",
    "macsec",
];

#[derive(Clone, Copy)]
pub(super) struct Line<'a> {
    pub(super) indented: bool,
    /// It began with `no`.
    pub(super) negated: bool,
    pub(super) command: &'a str,
    /// All that follows the command, with any trailing space.
    pub(super) rest: &'a str,
}

impl<'a> Line<'a> {
    /// `None` for a blank line or a comment.
    pub(super) fn new(text: &'a str) -> Option<Self> {
        let text = without_prompt(text.trim_end_matches('\r'));
        let (first, rest) = split_word(text);
        let negated = first == "no";
        let (command, rest) = if negated { split_word(rest) } else { (first, rest) };
        let mut meant = COMMANDS.iter().filter(|known| {
            command.len() >= 5
                && command != "crypto"
                && known
                    .get(..command.len())
                    .is_some_and(|start| start.eq_ignore_ascii_case(command))
        });
        let command = match (meant.next(), meant.next()) {
            (Some(known), None) => known,
            _ if command.eq_ignore_ascii_case("key") => "key",
            _ => command,
        };
        (!first.is_empty() && !first.starts_with(['!', '#'])).then_some(Self {
            indented: text.starts_with(char::is_whitespace),
            negated,
            command,
            rest,
        })
    }

    /// The words after the command, up to a comment.
    pub(super) fn words(&self) -> Vec<&'a str> {
        self.rest.split_whitespace().take_while(|word| !word.starts_with('!')).collect()
    }

    /// For `key chain NAME`, the name and what follows it.
    pub(super) fn chain_name(&self) -> Option<(&'a str, &'a str)> {
        let (word, rest) = split_word(self.rest);
        Some(split_word(rest)).filter(|(name, _)| {
            self.command == "key" && word.eq_ignore_ascii_case("chain") && !name.is_empty()
        })
    }
}

pub(super) fn split_word(text: &str) -> (&str, &str) {
    let text = text.trim_start();
    let (word, rest) = text.split_at(text.find(char::is_whitespace).unwrap_or(text.len()));
    (word, rest.trim_start())
}

/// Drops `R1(config-keychain)#`, `RP/0/RP0/CPU0:r1#` or `switch>`, and a pager's `--More--`.
fn without_prompt(text: &str) -> &str {
    let text = text
        .trim_start_matches(' ')
        .strip_prefix("--More--")
        .map_or(text, |rest| rest.rsplit('\u{8}').next().unwrap_or(rest));
    let name_len =
        text.find(|c: char| !c.is_ascii_alphanumeric() && !"-_./:()@".contains(c)).unwrap_or(0);
    text[name_len..].strip_prefix(['#', '>']).filter(|_| name_len > 0).map_or(text, str::trim_start)
}
