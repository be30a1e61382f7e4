//! `openconfig-keychain` 0.5.0.

use keychain_view::{Chain, ChainKey};
use keytable_core::{
    Algorithm, Diagnostic, Direction, KeyMaterial, Lifetime, Secret, Timestamp, Tolerance,
};

use super::emit::Emitter;
use super::tree::Node;
use super::{Encoding, OPENCONFIG};
use crate::dialect::secrets::{is_placeholder, looks_encrypted, printable};
use crate::reader::{Context, chain_at, number};
use crate::time;
use crate::writer::{Output, Subject, wire_algorithm_name};

const ALGORITHMS: [(&str, Algorithm); 12] = [
    ("MD5", Algorithm::KeyedMd5),
    ("SHA_1", Algorithm::KeyedSha1),
    ("HMAC_MD5", Algorithm::HmacMd5),
    ("HMAC_SHA_1", Algorithm::HmacSha1),
    ("HMAC_SHA_1_20", Algorithm::HmacSha1),
    ("HMAC_SHA_1_96", Algorithm::HmacSha1_96),
    ("HMAC_SHA_1_12", Algorithm::HmacSha1_96),
    ("HMAC_SHA_256", Algorithm::HmacSha256),
    ("HMAC_SHA_384", Algorithm::HmacSha384),
    ("HMAC_SHA_512", Algorithm::HmacSha512),
    ("AES_128_CMAC_96", Algorithm::Aes128Cmac96),
    ("AES_128_CMAC", Algorithm::Aes128Cmac),
];

const NANOSECONDS: u64 = 1_000_000_000;

pub(super) fn read(roots: &[&Node<'_>], context: &mut Context<'_>) -> Vec<Chain> {
    let nodes = roots.iter().flat_map(|root| {
        if root.name == "keychains" { root.list("keychain").collect() } else { vec![*root] }
    });
    let (chains, macsec): (Vec<_>, Vec<_>) = nodes.partition(|node| !is_macsec(node));
    for node in &macsec {
        let name = node.child("name").map_or("", Node::value);
        context.pass_over_macsec(node.line, name);
        node.skip();
    }
    chains.into_iter().map(|node| read_chain(node, context)).collect()
}

/// MACsec names its keys in hex, beyond 64 bits, and has an algorithm of its own.
fn is_macsec(chain: &Node<'_>) -> bool {
    let (mut ids, mut algorithms) = (Vec::new(), Vec::new());
    chain.descendants("key-id", &mut ids);
    chain.descendants("crypto-algorithm", &mut algorithms);
    ids.iter().any(|id| {
        id.text.len() > 20
            && id.text.trim_start_matches("0x").bytes().all(|b| b.is_ascii_hexdigit())
            && key_id(&id.text).is_err()
    }) || algorithms.iter().any(|algorithm| algorithm.text.ends_with("AES_256_CMAC"))
}

/// `config`, or its `state` twin where a dump has only that.
fn config<'n, 'a>(parent: &'n Node<'a>) -> Option<&'n Node<'a>> {
    let found = parent.child("config").or_else(|| parent.child("state"));
    parent.pass_over(&["state"]);
    found
}

fn key_id(text: &str) -> Result<u64, Diagnostic> {
    text.strip_prefix("0x")
        .and_then(|digits| u64::from_str_radix(digits, 16).ok())
        .map_or_else(|| number(text, u64::MAX), Ok)
}

fn read_chain(node: &Node<'_>, context: &mut Context<'_>) -> Chain {
    let mut chain = chain_at(node.required("name", context).map_or("", Node::value), node.line);
    let settings = config(node).inspect(|settings| settings.pass_over(&["name"]));
    let tolerance = |text: &str| {
        if text == "FOREVER" {
            Ok(Tolerance::FOREVER)
        } else {
            number(text, u32::MAX.into()).map(Tolerance::from_seconds)
        }
    };
    chain.tolerance = settings
        .and_then(|settings| settings.child("tolerance")?.parse(context, tolerance))
        .unwrap_or_default();
    let keys = node.child("keys").into_iter().flat_map(|keys| keys.list("key"));
    chain.keys = keys.filter_map(|key| read_key(&chain.name, key, context)).collect();
    chain
}

fn read_key(chain: &str, node: &Node<'_>, context: &mut Context<'_>) -> Option<ChainKey> {
    let problems = context.problems.count();
    let id = node.required("key-id", context).and_then(|leaf| leaf.parse(context, key_id));
    let (subject, settings) =
        (Subject(chain, id), config(node).inspect(|settings| settings.pass_over(&["key-id"])));
    let algorithm = match settings
        .and_then(|settings| settings.child("crypto-algorithm"))
        .filter(|leaf| leaf.identity() != "CRYPTO_NONE")
    {
        None => context.algorithm(None, node.line, subject),
        Some(leaf) => {
            let known = ALGORITHMS
                .iter()
                .find(|(name, _)| *name == leaf.identity())
                .map(|(_, algorithm)| *algorithm);
            let unknown = || {
                Diagnostic::new(format!(
                    "the algorithm is not supported; use one of {}",
                    ALGORITHMS.map(|(name, _)| name).join(", ")
                ))
            };
            context.keep(leaf.line, subject, known.ok_or_else(unknown))
        }
    };
    let material = match settings.and_then(|settings| settings.child("secret-key")) {
        None => KeyMaterial::Omitted,
        Some(leaf) if is_placeholder(leaf.value()) => KeyMaterial::Omitted,
        Some(leaf) if looks_encrypted(leaf.value()) => KeyMaterial::DeviceEncrypted,
        Some(leaf) if leaf.unquoted => {
            context.error(leaf.line, format!("{subject}: a secret must be a JSON string, since a number's spelling is not kept"));
            KeyMaterial::Omitted
        }
        Some(leaf) => {
            context.notice(leaf.line, "secret-key has no mark of encryption, so it is taken as the secret itself; a device may return it encrypted");
            Secret::from_text(leaf.value()).into()
        }
    };

    let [send, receive] =
        ["send-lifetime", "receive-lifetime"].map(|name| config(node.child(name)?));
    let shared =
        send.and_then(|send| send.child("send-and-receive")).is_none_or(|leaf| leaf.flag(context));
    let [sent, mut received] = [send, receive].map(|window| read_window(subject, window, context));
    if shared && std::mem::replace(&mut received, sent) != sent && receive.is_some() {
        context.notice(node.line, format!("{subject}: send-and-receive is true, as it is by default, so its differing receive-lifetime has no effect"));
    }
    let mut key = ChainKey::new(id?, algorithm?, material);
    (key.send, key.accept) =
        (sent.unwrap_or(Lifetime::ALWAYS), received.unwrap_or(Lifetime::ALWAYS));
    (key.direction, key.line) =
        (Direction::new(sent.is_some(), received.is_some()), Some(node.line));
    (context.problems.count() == problems).then_some(key)
}

/// `None` for a window that holds no second. The end is the first instant that is not valid.
fn read_window(
    subject: Subject<'_>,
    node: Option<&Node<'_>>,
    context: &mut Context<'_>,
) -> Option<Lifetime> {
    let Some(node) = node else { return Some(Lifetime::ALWAYS) };
    let zone = context.zone.clone();
    let instant = |text: &str| match text.parse::<u64>() {
        Ok(0) => Ok(None),
        // Up to 1973 in nanoseconds, but any date since 2001 in seconds or another coarser unit.
        Ok(count) if count > NANOSECONDS && count < 100_000_000 * NANOSECONDS => {
            Err(Diagnostic::new(
                "the number is too small for a time in nanoseconds since 1970; is it in seconds?",
            ))
        }
        Ok(count) => Ok(Some(Timestamp::from_unix(count.div_ceil(NANOSECONDS) as i64))),
        // ArcOS writes dates here.
        Err(_) => time::parse(text, zone.as_ref()).map(Some),
    };
    let [start, end] =
        ["start-time", "end-time"].map(|name| node.child(name)?.parse(context, instant)?);
    if start.is_some() && start == end {
        return None;
    }
    context.keep(node.line, subject, Lifetime::new(start, end.map(|end| end.plus(-1))))
}

pub(crate) fn write(chains: &[Chain], out: &mut Output<'_>) -> String {
    Emitter::document(Encoding::Json, OPENCONFIG, "keychains", |yang| {
        yang.list("keychain", chains, |yang, chain| {
            if chain.description.is_some() {
                out.lose(Subject(&chain.name, None), "its description");
            }
            yang.leaf("name", &chain.name);
            yang.container("config", |yang| {
                yang.leaf("name", &chain.name);
                match chain.tolerance {
                    Tolerance::NONE => {}
                    Tolerance::FOREVER => yang.leaf("tolerance", "FOREVER"),
                    tolerance => yang.literal("tolerance", tolerance.seconds()),
                }
            });
            let keys: Vec<_> = chain
                .keys
                .iter()
                .filter_map(|key| Written::new(Subject(&chain.name, Some(key.id)), key, out))
                .collect();
            yang.container("keys", |yang| yang.list("key", keys, |yang, key| key.write(yang)));
        });
    })
}

struct Written<'a> {
    id: String,
    algorithm: &'static str,
    secret: Option<&'a str>,
    /// Start and end in nanoseconds, for sending and receiving.
    windows: [[Option<u64>; 2]; 2],
}

impl<'a> Written<'a> {
    fn new(subject: Subject<'_>, key: &'a ChainKey, out: &mut Output<'_>) -> Option<Self> {
        let (algorithm, read_as) = out.hold(subject, wire_algorithm_name(&ALGORITHMS, key))?;
        out.check_rows(subject, key, read_as);
        if key.tcp_ao.is_some_and(|ids| [ids.send, ids.receive].map(u64::from) != [key.id; 2]) {
            out.lose(subject, "its TCP-AO send and receive ids");
        }
        let secret = out.secret(subject, &key.key).map(|secret| match printable(secret) {
            Ok(text) if looks_encrypted(text) || is_placeholder(text) => {
                Err("a secret that would be read as an encrypted or masked one".into())
            }
            other => other,
        });
        let nanoseconds = |time: Timestamp| {
            let count = u64::try_from(time.unix())
                .ok()
                .filter(|seconds| *seconds >= 100_000_000)
                .and_then(|seconds| seconds.checked_mul(NANOSECONDS));
            count.ok_or_else(|| format!("the time {time}, which is outside the years 1974 to 2553"))
        };
        let window = |lifetime: Lifetime, enabled: bool| match enabled {
            true => Ok([
                lifetime.start().map(nanoseconds).transpose()?,
                lifetime.end().map(|end| nanoseconds(end.plus(1))).transpose()?,
            ]),
            false => Ok([Some(NANOSECONDS); 2]),
        };
        let windows = [
            out.hold(subject, window(key.send, key.direction.sends()))?,
            out.hold(subject, window(key.accept, key.direction.accepts()))?,
        ];
        Some(Self {
            id: key.id.to_string(),
            algorithm,
            secret: out.hold(subject, secret.transpose())?,
            windows,
        })
    }

    fn write(&self, yang: &mut Emitter) {
        yang.leaf("key-id", &self.id);
        yang.container("config", |yang| {
            yang.leaf("key-id", &self.id);
            self.secret.inspect(|secret| yang.leaf("secret-key", secret));
            yang.leaf("crypto-algorithm", &format!("openconfig-keychain-types:{}", self.algorithm));
        });
        let shared = self.windows[0] == self.windows[1];
        for (name, window) in ["send-lifetime", "receive-lifetime"]
            .into_iter()
            .zip(self.windows)
            .take(if shared { 1 } else { 2 })
        {
            let settings = |yang: &mut Emitter| {
                for (bound, count) in ["start-time", "end-time"].into_iter().zip(window) {
                    count.inspect(|count| yang.leaf(bound, &count.to_string()));
                }
                (name == "send-lifetime").then(|| yang.literal("send-and-receive", shared));
            };
            yang.container(name, |yang| yang.container("config", settings));
        }
    }
}
