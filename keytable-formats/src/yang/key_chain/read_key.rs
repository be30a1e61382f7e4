//! Reads one key of a chain.

use keychain_view::internal::MAX_DURATION;
use keychain_view::{ChainKey, TcpAoIds};
use keytable_core::{
    Algorithm, Diagnostic, DiagnosticKind, Direction, KeyMaterial, Lifetime, Secret, Timestamp,
};

use super::vocabulary::{Revision, TCP_AES, stand_in};
use crate::read::context::Context;
use crate::read::text::{key_id, number, tcp_ao_id};
use crate::subject;
use crate::yang::hex_string::from_hex_string;
use crate::yang::leaves::{Leaves, unquoted_secret};
use crate::yang::module::{KEY_CHAIN, TCP};
use crate::yang::tree::Node;

/// What RFC 9986 adds to `crypto-algorithm` for BFD, and we do not have.
const BFD_ALGORITHMS: [&str; 2] =
    ["optimized-md5-meticulous-keyed-isaac", "optimized-sha1-meticulous-keyed-isaac"];

/// What holds for all the keys under one root.
#[derive(Clone, Copy)]
pub(super) struct KeyRules {
    pub(super) revision: Revision,
    pub(super) is_wrapped: bool,
}

/// A node, or in the drafts its `-state` twin, which is all that an operational dump may have.
pub(super) fn configured<'n, 'a>(
    parent: &'n Node<'a>,
    name: &str,
    revision: Revision,
) -> Option<&'n Node<'a>> {
    let own = parent.child(name);
    if revision == Revision::Rfc {
        return own;
    }
    let twin = parent.child(&format!("{name}-state"));
    if let (Some(_), Some(twin)) = (own, twin) {
        twin.skip();
    }
    own.or(twin)
}

/// `None` if an error has been reported.
pub(super) fn read_key(
    node: &Node<'_>,
    chain: &str,
    rules: KeyRules,
    context: &mut Context,
) -> Option<ChainKey> {
    let errors_before = context.error_count();
    node.pass_over(&["key-id-state", "send-lifetime-active", "accept-lifetime-active"]);
    let mut leaves = Leaves { context, subject: Some(subject::chain(chain)) };
    let id_leaf = leaves.required(node, "key-id");
    let id = leaves.parse(id_leaf, key_id);
    leaves.subject = Some(subject::key_or_chain(chain, id));

    let algorithm = algorithm(node, rules.revision, &mut leaves);
    let secret = secret(node, rules.is_wrapped, &mut leaves);
    let windows = Windows::read(node, rules.revision, &mut leaves);
    let tcp_ao = TcpAo::read(node, &mut leaves);
    if context.error_count() > errors_before {
        return None;
    }

    let mut key = ChainKey::new(id?, algorithm?, secret?);
    key.line = Some(node.line);
    key.send = windows.send.lifetime;
    key.accept = windows.accept.lifetime;
    key.direction = Direction::new(windows.send.is_used, windows.accept.is_used);
    key.spelling.separate_windows = windows.are_separate;
    key.spelling.send_duration = windows.send.is_duration;
    key.spelling.accept_duration = windows.accept.is_duration;
    key.tcp_ao = tcp_ao.ids;
    key.include_tcp_options = tcp_ao.include_tcp_options;
    Some(key)
}

fn algorithm(key: &Node<'_>, revision: Revision, leaves: &mut Leaves<'_>) -> Option<Algorithm> {
    let own = match (configured(key, "crypto-algorithm", revision), revision) {
        (None, _) => None,
        (Some(choice), Revision::Draft) => algorithm_of_choice(choice, leaves),
        (Some(leaf), Revision::Rfc) => {
            let named = algorithm_of_identity(leaf.value().trim());
            Some(leaves.keep_part(leaf.line, "crypto-algorithm", named)?)
        }
    };
    let own_or_default = leaves.context.algorithm(own);
    leaves.keep(key.line, own_or_default)
}

/// The drafts have an empty leaf for each algorithm.
fn algorithm_of_choice(choice: &Node<'_>, leaves: &mut Leaves<'_>) -> Option<Algorithm> {
    let mut chosen = None;
    for known in Revision::Draft.algorithms().iter() {
        if !leaves.flag(choice.child(known.name)) {
            continue;
        }
        if chosen.is_some() {
            leaves.error(choice.line, DiagnosticKind::Conflict, "it names more than one algorithm");
            break;
        }
        chosen = Some(known.read_as);
    }
    chosen
}

/// Whether RFC 8177's `crypto-algorithm` can have this value here.
pub fn is_chain_algorithm(identity: &str) -> bool {
    algorithm_of_identity(identity).is_ok()
}

fn algorithm_of_identity(identity: &str) -> Result<Algorithm, Diagnostic> {
    let names = Revision::Rfc.algorithms();
    let (module, name) = identity.rsplit_once(':').unwrap_or((KEY_CHAIN.name, identity));
    // Some files have the module's prefix in place of its name.
    let is_of_model = module == KEY_CHAIN.name || module == "key-chain";
    if is_of_model && let Some(algorithm) = names.algorithm(name) {
        return Ok(algorithm);
    }
    if module == TCP.name && name == TCP_AES {
        return Ok(Algorithm::Aes128Cmac96);
    }

    // The value could be a secret out of place, so only a name that we know is shown.
    let mut published = Algorithm::ALL.iter().map(|known| known.name()).chain(BFD_ALGORITHMS);
    let shown = published.find(|known| known.eq_ignore_ascii_case(name));
    let what = match shown {
        Some(name) if is_of_model => format!("the algorithm {name}"),
        Some(name) => format!("another module's algorithm {name}"),
        None if is_of_model => "the algorithm given".into(),
        None => "the algorithm given, of another module,".into(),
    };
    let message = format!("{what} is not supported; RFC 8177 has {}", names.listed());
    Err(Diagnostic::of(DiagnosticKind::Unsupported, message))
}

fn secret(key: &Node<'_>, is_wrapped: bool, leaves: &mut Leaves<'_>) -> Option<KeyMaterial> {
    let Some(choice) = key.child("key-string") else { return Some(KeyMaterial::Omitted) };
    match (choice.leaf("keystring"), choice.leaf("hexadecimal-string")) {
        (None, None) => Some(KeyMaterial::Omitted),
        (Some(text), None) => {
            let secret = text_secret(text, is_wrapped, leaves);
            leaves.keep(text.line, secret)
        }
        (None, Some(hex)) => {
            let secret = hex_secret(hex, is_wrapped, leaves.context);
            leaves.keep(hex.line, secret)
        }
        (Some(text), Some(_)) => {
            let message = "give keystring or hexadecimal-string, and not both";
            leaves.error(text.line, DiagnosticKind::Conflict, message);
            None
        }
    }
}

fn text_secret(
    leaf: &Node<'_>,
    is_wrapped: bool,
    leaves: &mut Leaves<'_>,
) -> Result<KeyMaterial, Diagnostic> {
    if leaf.is_unquoted {
        return Err(unquoted_secret());
    }
    if is_wrapped {
        let message = "with aes-key-wrap enabled, a secret is a wrapped hexadecimal-string";
        return Err(Diagnostic::of(DiagnosticKind::Conflict, message));
    }
    let text = leaf.value();
    if text.trim() != text {
        leaves.caution(leaf.line, "the white space around keystring is kept as part of the secret");
    }
    Ok(stand_in(text).unwrap_or_else(|| Secret::from_text(text).into()))
}

fn hex_secret(
    leaf: &Node<'_>,
    is_wrapped: bool,
    context: &mut Context,
) -> Result<KeyMaterial, Diagnostic> {
    if leaf.is_unquoted {
        return Err(unquoted_secret());
    }
    let bytes = from_hex_string(leaf.value())?;
    if is_wrapped { context.unwrap(&bytes) } else { Ok(bytes.into()) }
}

/// A key's `lifetime` container.
struct Windows {
    send: Window,
    accept: Window,
    are_separate: bool,
}

impl Windows {
    fn read(key: &Node<'_>, revision: Revision, leaves: &mut Leaves<'_>) -> Self {
        let Some(node) = configured(key, "lifetime", revision) else {
            return Self { send: Window::ALWAYS, accept: Window::ALWAYS, are_separate: false };
        };
        node.pass_over(&["send-valid", "accept-valid"]);
        let shared = node.child("send-accept-lifetime");
        let send = node.child("send-lifetime");
        let accept = node.child("accept-lifetime");
        let are_separate = send.is_some() || accept.is_some();
        if shared.is_some() && are_separate {
            leaves.error(
                key.line,
                DiagnosticKind::Conflict,
                "it has both send-accept-lifetime and a separate lifetime; give one or the other",
            );
        }
        Self {
            send: Window::read(send.or(shared), leaves),
            accept: Window::read(accept.or(shared), leaves),
            are_separate,
        }
    }
}

/// One of RFC 8177's `lifetime` groupings.
struct Window {
    lifetime: Lifetime,
    is_duration: bool,
    is_used: bool,
}

/// The leaves of such a grouping.
struct WindowLeaves {
    always: bool,
    no_end_time: bool,
    /// There is a `start-date-time`, even if it could not be read.
    has_start: bool,
    start: Option<Timestamp>,
    end: Option<Timestamp>,
    duration: Option<i64>,
}

impl Window {
    const ALWAYS: Self = Self { lifetime: Lifetime::ALWAYS, is_duration: false, is_used: true };

    fn read(node: Option<&Node<'_>>, leaves: &mut Leaves<'_>) -> Self {
        let Some(node) = node else { return Self::ALWAYS };
        let start_leaf = node.child("start-date-time");
        let given = WindowLeaves {
            always: leaves.flag(node.child("always")),
            no_end_time: leaves.flag(node.child("no-end-time")),
            has_start: start_leaf.is_some(),
            start: leaves.time(start_leaf),
            end: leaves.time(node.child("end-date-time")),
            duration: leaves.parse(node.child("duration"), duration),
        };
        let lifetime = leaves.keep_part(node.line, &node.name, given.lifetime());
        // RFC 8177 section 2.2: an end equal to the start says that the key is not for this use.
        let ends_as_it_starts = given.start.is_some() && given.start == given.end;
        Self {
            lifetime: lifetime.unwrap_or(Lifetime::ALWAYS),
            is_duration: given.duration.is_some(),
            is_used: !ends_as_it_starts,
        }
    }
}

impl WindowLeaves {
    fn lifetime(&self) -> Result<Lifetime, Diagnostic> {
        let endings = [self.always, self.no_end_time, self.end.is_some(), self.duration.is_some()];
        let endings_given = endings.into_iter().filter(|is_given| *is_given).count();
        if endings_given > 1 || (self.always && self.start.is_some()) {
            let message = "give only one of always, no-end-time, duration and end-date-time";
            return Err(Diagnostic::of(DiagnosticKind::Conflict, message));
        }
        let Some(seconds) = self.duration else { return Lifetime::new(self.start, self.end) };
        if seconds == 0 {
            let message = "a duration is at least 1 second";
            return Err(Diagnostic::of(DiagnosticKind::InvalidValue, message));
        }
        if !self.has_start {
            let message = "a duration needs a start-date-time";
            return Err(Diagnostic::of(DiagnosticKind::InvalidValue, message));
        }
        let last_second = self.start.map(|start| start.plus(seconds - 1));
        Lifetime::new(self.start, last_second)
    }
}

fn duration(text: &str) -> Result<i64, Diagnostic> {
    number(text, MAX_DURATION as u64)
}

/// What RFC 9648 adds to a key.
#[derive(Default)]
struct TcpAo {
    ids: Option<TcpAoIds>,
    include_tcp_options: Option<bool>,
}

impl TcpAo {
    fn read(key: &Node<'_>, leaves: &mut Leaves<'_>) -> Self {
        let mut tcp_ao = Self::default();
        let added = key.named("authentication").find(|node| *node.module == *TCP.name);
        let Some(authentication) = added.map(Node::enter) else { return tcp_ao };
        authentication.pass_over(&["keychain"]);
        let Some(ao) = authentication.child("ao") else { return tcp_ao };

        let send_leaf = ao.child("send-id");
        let receive_leaf = ao.child("recv-id");
        let send = leaves.parse(send_leaf, tcp_ao_id);
        let receive = leaves.parse(receive_leaf, tcp_ao_id);
        if send_leaf.is_some() != receive_leaf.is_some() {
            let message = "TCP-AO needs both send-id and recv-id";
            leaves.error(ao.line, DiagnosticKind::InvalidValue, message);
        }
        if let (Some(send), Some(receive)) = (send, receive) {
            tcp_ao.ids = Some(TcpAoIds { send, receive });
        }
        if let Some(leaf) = ao.child("include-tcp-options") {
            tcp_ao.include_tcp_options = Some(leaves.flag(Some(leaf)));
        }
        tcp_ao
    }
}
