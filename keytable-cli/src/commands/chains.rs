use clap::Args;
use keytable::chains::{Chain, ChainKey};
use keytable::{Lifetime, Timestamp, Tolerance};
use serde_json::{Map, Value, json};

use crate::app::App;
use crate::failure::{Answer, Outcome};
use crate::output::{json_time, reveal_in, shown, window_cell};

/// Show the table as key chains, with what is active now
///
/// Rows that are in no chain appear under a name made from their scope.
#[derive(Args)]
#[command(after_help = "\
Examples:
  keytable chains
  keytable chains core --at 2025-12-31T22:00:00Z
  keytable --from r1.cfg chains")]
pub(crate) struct Chains {
    /// Only this chain
    name: Option<String>,
    /// Show the secrets too
    #[arg(long)]
    reveal: bool,
}

impl Chains {
    pub(crate) fn run(self, app: &App) -> Outcome {
        let chains = app.chains(self.name.as_deref())?;
        for (n, chain) in chains.iter().enumerate() {
            if app.global.json {
                app.out.json(&self.json(chain, app.at));
            } else {
                (n > 0).then(|| app.out.line(""));
                self.print(app, chain);
            }
        }
        if chains.is_empty() && !app.global.json {
            app.out.line("There are no chains.");
        }
        Ok(Answer::Yes)
    }

    fn print(&self, app: &App, chain: &Chain) {
        app.out.line(&format!(
            "{}{}",
            chain.name,
            if chain.derived { " (derived from its scope)" } else { "" }
        ));
        chain.description.as_ref().inspect(|text| {
            app.out.paragraph(2, &text.split_whitespace().collect::<Vec<_>>().join(" "))
        });
        chain
            .bindings
            .iter()
            .for_each(|binding| app.out.paragraph(2, &format!("bound to {binding}")));
        if chain.bindings.is_empty() {
            app.out.line("  unbound: it answers only by name");
        }
        if chain.tolerance != Tolerance::NONE {
            app.out.line(&format!("  accept tolerance {}", chain.tolerance));
        }
        let sending = sent_at(chain, app.at).map(|(_, key)| key.id);
        let row = |key: &ChainKey| {
            let state = match (sending == Some(key.id), active(chain, key, app.at)) {
                (true, [_, true]) => "sent, accepted",
                (true, _) => "sent",
                (false, [_, true]) => "accepted",
                (false, [true, _]) => "outranked",
                _ => "-",
            };
            let mut id = vec![format!("{} {}", key.id, key.algorithm)];
            id.extend(key.tcp_ao.map(|ids| format!("send {} recv {}", ids.send, ids.receive)));
            id.extend(key.key.secret().filter(|_| self.reveal).map(shown));
            vec![
                id,
                window_cell(key.send_window()),
                window_cell(key.direction.accepts().then_some(key.accept)),
                vec![state.into()],
            ]
        };
        app.out.table(
            &["KEY", "SEND (UTC)", "ACCEPT (UTC)", "NOW"],
            &[0],
            chain.keys.iter().map(row),
        );
        if sending.is_none() {
            app.out.line(&format!("There is no key to send at {}.", app.at));
        }
    }

    fn json(&self, chain: &Chain, at: Timestamp) -> Value {
        let key = |key: &ChainKey| {
            let [sendable, acceptable] = active(chain, key, at);
            let mut object = json!({
                "key-id": key.id.to_string(),
                "algorithm": key.algorithm.name(),
                "direction": key.direction.name(),
                "send-lifetime-start": json_time(key.send.start()),
                "send-lifetime-end": json_time(key.send.end()),
                "accept-lifetime-start": json_time(key.accept.start()),
                "accept-lifetime-end": json_time(key.accept.end()),
                "send-lifetime-active": sendable,
                "accept-lifetime-active": acceptable,
                "send-id": key.tcp_ao.map(|ids| ids.send.to_string()),
                "recv-id": key.tcp_ao.map(|ids| ids.receive.to_string()),
                "rows": key.rows.iter().map(|row| row.name()).collect::<Vec<_>>(),
            });
            reveal_in(&mut object, key.key.secret().filter(|_| self.reveal));
            object
        };
        let bindings = chain.bindings.iter().map(|binding| {
            json!({
                "protocol": binding.protocol.as_str(),
                "peers": binding.peers,
                "interfaces": if binding.interfaces.is_empty() { json!(["all"]) } else { json!(binding.interfaces) },
                "protocol-specific-info": binding.info.iter().map(|(name, value)| (name.into(), value.into())).collect::<Map<_, _>>(),
            })
        });
        json!({
            "name": chain.name,
            "description": chain.description,
            "derived": chain.derived,
            "accept-tolerance": chain.tolerance.seconds(),
            "last-modified": json_time(chain.last_modified),
            "bindings": bindings.collect::<Vec<_>>(),
            "sending": sent_at(chain, at).map(|(_, key)| key.id.to_string()),
            "keys": chain.keys.iter().map(key).collect::<Vec<_>>(),
        })
    }
}

/// The key in use, and the stretch for which it is.
pub(super) fn sent_at(chain: &Chain, at: Timestamp) -> Option<(Lifetime, &ChainKey)> {
    chain.send_schedule(chain.send_rule).into_iter().find(|(window, _)| window.contains(at))
}

fn active(chain: &Chain, key: &ChainKey, at: Timestamp) -> [bool; 2] {
    [key.send_window(), chain.accept_window(key)]
        .map(|window| window.is_some_and(|window| window.contains(at)))
}
