//! Key chains to XML or JSON.

use keychain_view::{Chain, ChainKey, TcpAoIds};
use keytable_core::{Algorithm, Lifetime, Timestamp, Tolerance};

use super::{Revision, TCP_AES};
use crate::Secrets;
use crate::dialect::secrets::stand_in;
use crate::escape::is_plain;
use crate::writer::{Output, Subject, algorithm_name};
use crate::yang::emit::Emitter;
use crate::yang::{Encoding, KEY_CHAIN, TCP, hex_string};

pub(crate) fn write(
    chains: &[Chain],
    revision: Revision,
    encoding: Encoding,
    out: &mut Output<'_>,
) -> String {
    let (state, wrapped) = (out.writer.state_at, matches!(out.writer.secrets, Secrets::Wrap(_)));
    let mut writing = Writing { revision, encoding, state, out };
    Emitter::document(encoding, KEY_CHAIN, "key-chains", |yang| {
        yang.list(revision.lists()[0], chains, |yang, chain| writing.chain(yang, chain));
        if wrapped {
            writing.with_twin(yang, "aes-key-wrap", |yang, name| {
                yang.container(name, |yang| yang.literal("enable", true))
            });
        }
    })
}

struct Writing<'w, 'o> {
    revision: Revision,
    encoding: Encoding,
    state: Option<Timestamp>,
    out: &'w mut Output<'o>,
}

impl Writing<'_, '_> {
    /// The drafts show state as a second copy of a node.
    fn with_twin(&self, yang: &mut Emitter, name: &str, write: impl Fn(&mut Emitter, &str)) {
        write(yang, name);
        if self.revision == Revision::Draft && self.state.is_some() {
            write(yang, &format!("{name}-state"));
        }
    }

    fn chain(&mut self, yang: &mut Emitter, chain: &Chain) {
        let subject = Subject(&chain.name, None);
        let description = chain.description.as_ref().filter(|_| self.revision == Revision::Rfc);
        if description != chain.description.as_ref() {
            self.out.lose(subject, "its description");
        }
        if !chain.name.chars().chain(description.iter().flat_map(|text| text.chars())).all(is_plain)
        {
            match self.encoding {
                Encoding::Xml => self.out.lose(subject, "the control characters in its name or description"),
                Encoding::Json => self.out.notice(format!("{subject}: its name or description has control characters, which YANG tools may refuse")),
            }
        }

        self.with_twin(yang, "name", |yang, name| yang.leaf(name, &chain.name));
        description.inspect(|text| yang.leaf("description", text));
        if chain.tolerance != Tolerance::NONE {
            self.with_twin(yang, "accept-tolerance", |yang, name| {
                yang.container(name, |yang| yang.literal("duration", chain.tolerance.seconds()))
            });
        }
        if let Some(time) =
            chain.last_modified.filter(|_| self.revision == Revision::Rfc && self.state.is_some())
        {
            yang.leaf("last-modified-timestamp", &time.to_string());
        }
        let mut name = |key: &ChainKey| {
            self.out.hold(
                Subject(&chain.name, Some(key.id)),
                algorithm_name(self.revision.algorithms(), key),
            )
        };
        let keys: Vec<_> = chain.keys.iter().filter_map(|key| Some((key, name(key)?))).collect();
        yang.list(self.revision.lists()[1], keys, |yang, (key, algorithm)| {
            self.key(yang, chain, key, algorithm)
        });
    }

    fn key(
        &mut self,
        yang: &mut Emitter,
        chain: &Chain,
        key: &ChainKey,
        (algorithm, read_as): (&str, Algorithm),
    ) {
        let subject = Subject(&chain.name, Some(key.id));
        self.out.check_rows(subject, key, read_as);
        // Binding gives a row its key id as both names, so those need no saying.
        let implied = |ids: &TcpAoIds| {
            [ids.send, ids.receive].map(u64::from) == [key.id; 2]
                && key.rows.iter().all(|row| row.peer_key_name().is_none())
        };
        let mut tcp_ao =
            key.tcp_ao.filter(|ids| !implied(ids) || key.include_tcp_options.is_some());
        if self.revision == Revision::Draft && tcp_ao.take().is_some() {
            self.out.lose(subject, "its TCP-AO send and receive ids");
        }

        self.with_twin(yang, "key-id", |yang, name| yang.leaf(name, &key.id.to_string()));
        let spelling = key.written_as();
        let send = |yang: &mut Emitter| {
            window(yang, key.send, key.direction.sends(), spelling.send_duration)
        };
        let accept = |yang: &mut Emitter| {
            window(yang, key.accept, key.direction.accepts(), spelling.accept_duration)
        };
        yang.container("lifetime", |yang| {
            yang.container(
                if spelling.separate_windows { "send-lifetime" } else { "send-accept-lifetime" },
                send,
            );
            if spelling.separate_windows {
                yang.container("accept-lifetime", accept);
            }
        });
        match self.revision {
            Revision::Rfc if tcp_ao.is_some() && key.algorithm == Algorithm::Aes128Cmac96 => {
                yang.identity("crypto-algorithm", TCP, TCP_AES)
            }
            Revision::Rfc => yang.leaf("crypto-algorithm", algorithm),
            Revision::Draft => self.with_twin(yang, "crypto-algorithm", |yang, name| {
                yang.container(name, |yang| yang.empty(algorithm, true))
            }),
        }
        if let Some(secret) = self.out.secret(subject, &key.key) {
            yang.container("key-string", |yang| {
                match (&self.out.writer.secrets, secret.expose_text()) {
                    (Secrets::Wrap(kek), _) => {
                        yang.leaf("hexadecimal-string", &hex_string(&kek.wrap(secret)))
                    }
                    // Some tools drop a value that is nothing but white space.
                    (_, Some(text))
                        if text.chars().all(is_plain)
                            && !text.trim().is_empty()
                            && stand_in(text).is_none() =>
                    {
                        yang.leaf("keystring", text)
                    }
                    _ => yang.leaf("hexadecimal-string", &hex_string(secret.expose())),
                }
            });
        }

        if let Some(now) = self.state {
            let [sending, accepting] = [key.send_window(), chain.accept_window(key)]
                .map(|window| window.is_some_and(|window| window.contains(now)));
            if self.revision == Revision::Rfc {
                yang.literal("send-lifetime-active", sending);
                yang.literal("accept-lifetime-active", accepting);
            } else {
                yang.container("lifetime-state", |yang| {
                    yang.container("send-lifetime", send);
                    yang.literal("send-valid", sending);
                    yang.container("accept-lifetime", accept);
                    yang.literal("accept-valid", accepting);
                });
            }
        }
        if let Some(ids) = tcp_ao {
            let ao = |yang: &mut Emitter| {
                yang.literal("send-id", ids.send);
                yang.literal("recv-id", ids.receive);
                key.include_tcp_options
                    .inspect(|include| yang.literal("include-tcp-options", include));
            };
            yang.augment(TCP, |yang| {
                yang.container("authentication", |yang| yang.container("ao", ao))
            });
        }
    }
}

fn window(yang: &mut Emitter, lifetime: Lifetime, enabled: bool, as_duration: bool) {
    let never = lifetime.start().or(Some(Timestamp::from_unix(0)));
    let (start, end) = if enabled { (lifetime.start(), lifetime.end()) } else { (never, never) };
    yang.empty("always", start.or(end).is_none());
    start.inspect(|start| yang.leaf("start-date-time", &start.to_string()));
    match (start, end) {
        (Some(start), Some(end)) if as_duration => {
            yang.literal("duration", end.unix() - start.unix() + 1)
        }
        (_, Some(end)) => yang.leaf("end-date-time", &end.to_string()),
        (start, None) => yang.empty("no-end-time", start.is_some()),
    }
}
