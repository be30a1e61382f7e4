//! Writes key chains for IOS, IOS XR, NX-OS or FRR.

use keychain_view::{Chain, ChainKey, TcpAoIds};
use keytable_core::{Algorithm, Lifetime, Secret, Timestamp, Tolerance};

use super::{YEARS, algorithms, max_id, send_rule};
use crate::dialect::secrets::{is_placeholder, printable, to_type_7};
use crate::dialect::{Config, check_id, notice_differences, tcp_ao_ids, windows};
use crate::writer::{Output, Subject, wire_algorithm_name};
use crate::{Format, Zone};

pub(in crate::dialect) fn write(
    chains: &[Chain],
    zone: &Zone,
    config: &mut Config,
    out: &mut Output<'_>,
) {
    let format = out.writer.format;
    if format == Format::Frr && zone.has_daylight_saving() {
        out.notice(format!("each date is written with its own offset in {zone}, but FRR applies the offset in force when it reads the line; run FRR in UTC"));
    }
    let mut tcp_ao = Vec::new();
    for chain in chains {
        if !chain.name.bytes().all(|b| b.is_ascii_graphic() && !b"?\"|".contains(&b))
            || chain.name.starts_with('!')
        {
            out.lose(
                Subject(&chain.name, None),
                "a name with a space, a newline, a quote, '?', '|' or a character beyond ASCII",
            );
            continue;
        }
        let ids = Writing::new(chain, format, zone).chain(config, out);
        tcp_ao.extend((!ids.is_empty()).then_some((&chain.name, ids)));
    }
    if format == Format::IosXr && !tcp_ao.is_empty() {
        config.line(0, "tcp ao");
        for (name, keys) in tcp_ao {
            config.line(1, format_args!("keychain {name}"));
            keys.iter().for_each(|(id, ids)| {
                config
                    .line(2, format_args!("key {id} SendID {} ReceiveID {}", ids.send, ids.receive))
            });
            config.line(1, "!");
        }
        config.line(0, "!");
    }
}

struct Writing<'a> {
    chain: &'a Chain,
    format: Format,
    zone: &'a Zone,
    tcp: bool,
    /// Only IOS XR has a tolerance, and only up to 100 days.
    folds_tolerance: bool,
    /// An open start needs a date once there is an end. Then all get it, so that they still tie.
    dates_open_starts: bool,
}

impl<'a> Writing<'a> {
    fn new(chain: &'a Chain, format: Format, zone: &'a Zone) -> Self {
        // A tolerance would also widen the past window that stands for "never accepted".
        let holds_tolerance = format == Format::IosXr
            && chain.keys.iter().all(|key| key.direction.accepts())
            && (chain.tolerance == Tolerance::FOREVER || chain.tolerance.seconds() <= 8_640_000);
        let ends_without_start = |key: &ChainKey| {
            key.send_window()
                .is_some_and(|window| window.start().is_none() && window.end().is_some())
        };
        Self {
            chain,
            format,
            zone,
            tcp: chain.keys.iter().any(|key| key.tcp_ao.is_some()),
            folds_tolerance: !holds_tolerance,
            dates_open_starts: format == Format::IosXr || chain.keys.iter().any(ends_without_start),
        }
    }

    /// Returns the TCP-AO ids of the keys that it wrote.
    fn chain(&self, config: &mut Config, out: &mut Output<'_>) -> Vec<(u64, TcpAoIds)> {
        let Self { chain, format, .. } = *self;
        notice_differences(chain, send_rule(format), self.folds_tolerance, out);
        chain.description.as_ref().inspect(|text| config.comment(&format!("Description: {text}")));
        config.line(
            0,
            format_args!(
                "key chain {}{}",
                chain.name,
                if self.tcp && matches!(format, Format::Ios | Format::NxOs) { " tcp" } else { "" }
            ),
        );
        if format == Format::IosXr {
            config.line(1, "timezone gmt");
            match chain.tolerance {
                tolerance if self.folds_tolerance || tolerance == Tolerance::NONE => {}
                Tolerance::FOREVER => config.line(1, "accept-tolerance infinite"),
                tolerance => {
                    config.line(1, format_args!("accept-tolerance {}", tolerance.seconds()))
                }
            }
        }
        let (close, mut ids) = (if format == Format::IosXr { "!" } else { "exit" }, Vec::new());
        for key in &chain.keys {
            let subject = Subject(&chain.name, Some(key.id));
            let lines = self.key(subject, key, out);
            let Some(lines) = out.hold(subject, lines) else { continue };
            config.line(1, format_args!("key {}", key.id));
            lines.into_iter().for_each(|line| config.line(2, line));
            config.line(1, close);
            ids.extend(tcp_ao_ids(key).ok().filter(|_| self.tcp).map(|ids| (key.id, ids)));
        }
        config.line(0, close);
        ids
    }

    fn key(
        &self,
        subject: Subject<'_>,
        key: &ChainKey,
        out: &mut Output<'_>,
    ) -> Result<Vec<String>, String> {
        let format = self.format;
        check_id(key, max_id(format))?;
        let mut lines = Vec::new();
        if let Some(secret) = out.secret(subject, &key.key) {
            lines.push(format!("key-string {}", self.secret(secret)?));
        }
        let ids = self.tcp.then(|| tcp_ao_ids(key)).transpose()?;
        match (ids, format) {
            (Some(_), Format::Frr) => {
                return Err("a TCP-AO key, with its send and receive ids".into());
            }
            (Some(ids), Format::Ios | Format::NxOs) => {
                lines.extend([format!("send-id {}", ids.send), format!("recv-id {}", ids.receive)]);
                lines.extend(
                    (key.include_tcp_options != Some(false)).then(|| "include-tcp-options".into()),
                );
            }
            (Some(_), _) if key.include_tcp_options == Some(false) => {
                out.lose(subject, "include-options=false, which it sets on the neighbour")
            }
            _ => {}
        }
        let (algorithm, read_as) = wire_algorithm_name(algorithms(format, self.tcp), key)?;
        out.check_rows(subject, key, read_as);
        let for_tcp_ao =
            format == Format::IosXr && self.tcp && read_as.same_family(Algorithm::HmacSha1);
        lines.push(format!(
            "cryptographic-algorithm {}",
            if for_tcp_ao { "HMAC-SHA1-96" } else { algorithm }
        ));
        for (command, window) in ["send-lifetime", "accept-lifetime"].into_iter().zip(windows(
            self.chain,
            key,
            self.folds_tolerance,
        )) {
            if window != Lifetime::ALWAYS || self.dates_open_starts {
                let start = window.start().map_or_else(
                    || Ok(self.spell(jiff::civil::date(*YEARS.start(), 1, 1).into())),
                    |start| self.date(start),
                )?;
                lines.push(format!(
                    "{command} {start} {}",
                    window.end().map_or(Ok("infinite".into()), |end| self.date(end))?
                ));
            }
        }
        Ok(lines)
    }

    /// A secret that the command line would change, or take for a type, goes in type 7.
    fn secret(&self, secret: &Secret) -> Result<String, String> {
        let text = printable(secret)?;
        let is_word = !text.contains([' ', '?', '"']) && !is_placeholder(text);
        match self.format {
            Format::Frr if text.contains(' ') || is_placeholder(text) => {
                Err("a secret with a space, which FRR would not read as it is".into())
            }
            Format::Frr => Ok(text.into()),
            _ if text.len() > 80 => Err("a secret of more than 80 characters".into()),
            Format::IosXr if is_word => Ok(format!("clear {text}")),
            Format::IosXr => Ok(format!("password {}", to_type_7(text))),
            _ if is_word && !matches!(text, "0" | "6" | "7") => Ok(text.into()),
            _ => Ok(format!("7 {}", to_type_7(text))),
        }
    }

    fn date(&self, time: Timestamp) -> Result<String, String> {
        let local =
            self.zone.local(time).map_err(|problem| format!("the time {time}: {problem}"))?;
        if !YEARS.contains(&local.year()) {
            return Err(format!(
                "the time {time}, which is outside its years {} to {}",
                YEARS.start(),
                YEARS.end()
            ));
        }
        Ok(self.spell(local))
    }

    fn spell(&self, local: jiff::civil::DateTime) -> String {
        match self.format {
            Format::IosXr => local.strftime("%H:%M:%S %B %d %Y").to_string().to_lowercase(),
            Format::NxOs => local.strftime("%H:%M:%S %b %d %Y").to_string(),
            _ => local.strftime("%H:%M:%S %b %-d %Y").to_string(),
        }
    }
}
