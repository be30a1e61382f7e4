//! `verify`.

mod local;
mod tally;

use std::collections::BTreeSet;
use std::io;
use std::net::IpAddr;
use std::path::PathBuf;

use clap::Args;
use keytable::Snapshot;
use keytable::protocols::capture::{Capture, PassedOver, Report};
use keytable::protocols::isis;
use keytable::protocols::{tcp_ao, tcp_md5};
use serde_json::{Value, json};

use self::local::Local;
use self::tally::{Counts, Tallies};
use crate::app::App;
use crate::failure::{Answer, Outcome};
use crate::filter::Filter;
use crate::input::{self, Opened};
use crate::output::{LISTED, plural};

/// Check the routing packets of a capture against the table; exit 1 unless all pass
///
/// Each packet is checked at its own timestamp, as received or as this router's own.
#[derive(Args)]
#[command(after_help = "\
Examples:
  keytable verify link.pcap --interface eth0
  tcpdump -w - -c 50 ip proto 89 | keytable verify - --json")]
pub(crate) struct Verify {
    /// A pcap or pcapng file, plain or gzip; - is standard input
    capture: PathBuf,
    /// The interface that it was taken on [default: try the rows of each]
    #[arg(long)]
    interface: Option<String>,
    /// Its VRF, which the rows of TCP name; "default" for none [default: as --interface]
    #[arg(long)]
    vrf: Option<String>,
    /// This router's addresses, so that only their packets are checked as sent. For IS-IS, its
    /// system id or MAC address
    #[arg(long, value_name = "ADDRESS", value_delimiter = ',')]
    local: Vec<Local>,
}

impl Verify {
    pub(crate) fn run(self, app: &App) -> Outcome {
        let table = app.table()?;
        let Opened { file, len } = input::open(&self.capture)?;
        let input = app.out.progress("verifying", len).wrap_read(file);
        let mut capture = Capture::new(input, table.clone())
            .map_err(|error| input::unreadable(&self.capture, &error))?;
        if let Some(interface) = &self.interface {
            capture = capture.on_interface(interface);
        }
        if let Some(vrf) = &self.vrf {
            capture = capture.in_vrf(vrf);
        }
        for &local in &self.local {
            capture = match local {
                Local::Address(address) => capture.with_local_address(address),
                Local::Id(id) => capture.with_local_id(id),
            };
        }

        // A capture that breaks off is an error, but what came before is summed up first.
        let mut tallies = Tallies::default();
        let read = count_packets(app, &mut capture, &mut tallies);
        let total = &tallies.total;
        let other = capture.other_traffic();
        let passed_over = capture.passed_over();
        if !app.global.json && total.all() > 0 {
            tallies.print(app);
            app.out.paragraph(0, &last_line(total, other, &passed_over));
        }
        notice_unread_packets(app, &passed_over);
        notice_one_direction(app, &tallies);
        // A mistyped interface or address changes which rows the packets are checked against.
        self.notice_unknown_interface(app, &table, &tallies);
        self.notice_silent_addresses(app, &tallies);
        self.notice_silent_ids(app, &tallies);
        read.map_err(|error| input::unreadable(&self.capture, &error))?;

        if total.all() == 0 {
            app.out.remark(&format!(
                "no routing packet was found among {}{}, so nothing was verified",
                plural(other as usize, "packet"),
                by_kind(&passed_over)
            ));
        } else if total.all() == total.exempt {
            app.out.remark("no packet was of a kind that needs a key, so nothing was verified");
        }
        let all_pass = total.verified > 0 && total.passed() == total.all();
        Ok(if all_pass { Answer::Yes } else { Answer::No })
    }

    fn notice_unknown_interface(&self, app: &App, table: &Snapshot, tallies: &Tallies) {
        let protocols: BTreeSet<_> = tallies.senders().map(|sender| sender.protocol).collect();
        for protocol in protocols {
            let is_tcp = matches!(protocol, tcp_md5::PROTOCOL | tcp_ao::PROTOCOL);
            let vrf = self.vrf.as_ref().filter(|_| is_tcp);
            let Some(interface) = vrf.or(self.interface.as_ref()) else { continue };
            let filter = Filter {
                protocol: Some(protocol),
                interface: Some(interface),
                ..Filter::default()
            };
            for notice in filter.apply(table).notices {
                let remedy =
                    if is_tcp && vrf.is_none() { "; name TCP's VRF with --vrf" } else { "" };
                app.out.notice(&format!("{notice}{remedy}"));
            }
        }
    }

    fn notice_silent_addresses(&self, app: &App, tallies: &Tallies) {
        // IS-IS has no IP addresses, and takes no notice of the local ones.
        let seen: BTreeSet<IpAddr> =
            tallies.senders().filter_map(|sender| sender.address.parse().ok()).collect();
        if seen.is_empty() {
            return;
        }
        for local in &self.local {
            if let Local::Address(address) = local
                && !seen.contains(address)
            {
                let notice = format!("no routing packet came from {address}, which --local names");
                app.out.notice(&notice);
            }
        }
    }

    fn notice_silent_ids(&self, app: &App, tallies: &Tallies) {
        let names_an_id = self.local.iter().any(|local| matches!(local, Local::Id(_)));
        let has_isis = tallies.senders().any(|sender| sender.protocol == isis::PROTOCOL);
        if names_an_id && has_isis && !tallies.local_protocols.contains(&isis::PROTOCOL) {
            app.out
                .notice("no IS-IS packet came from a system id or MAC address that --local names");
        }
    }
}

/// Reads up to the end or the first error. With `--json`, each packet is printed as it comes.
fn count_packets(
    app: &App,
    reports: impl Iterator<Item = io::Result<Report>>,
    tallies: &mut Tallies,
) -> io::Result<()> {
    for report in reports {
        let report = report?;
        if app.global.json {
            app.out.json(&report_json(&report));
        }
        tallies.count(report);
    }
    Ok(())
}

fn report_json(report: &Report) -> Value {
    let mut object = json!({
        "number": report.number,
        "time": report.time.to_string(),
        "protocol": report.protocol.as_str(),
        "sender": report.sender,
        "verdict": report.verdict.name(),
    });
    if let Some(id) = report.key_id {
        object["key-id"] = id.to_string().into();
    }
    if let Some(hint) = &report.hint {
        object["hint"] = hint.as_str().into();
    }
    if report.exempt {
        object["exempt"] = true.into();
    }
    object
}

fn last_line(total: &Counts, other: u64, passed_over: &[PassedOver]) -> String {
    let all = plural(total.all(), "routing packet");
    let mut line = format!("{all}: {} ok, {} failed", total.passed(), total.failed);
    if total.under_ipsec > 0 {
        line += &format!(", {} under IPsec and not checked", total.under_ipsec);
    }
    format!("{line}; {other} other passed over{}.", by_kind(passed_over))
}

/// Such as ` (ARP: 12, TCP: 3)`, or nothing.
fn by_kind(passed_over: &[PassedOver]) -> String {
    if passed_over.is_empty() {
        return String::new();
    }
    let (listed, rest) = passed_over.split_at(passed_over.len().min(LISTED));
    let mut kinds: Vec<_> = listed.iter().map(|kind| format!("{kind}: {}", kind.count())).collect();
    if !rest.is_empty() {
        let count: u64 = rest.iter().map(PassedOver::count).sum();
        kinds.push(format!("other kinds: {count}"));
    }
    format!(" ({})", kinds.join(", "))
}

/// A neighbour that is down may send nothing, and then all that is left passes.
fn notice_one_direction(app: &App, tallies: &Tallies) {
    let senders: Vec<_> = tallies.senders().collect();
    for of_protocol in senders.chunk_by(|one, next| one.protocol == next.protocol) {
        let protocol = of_protocol[0].protocol;
        if !tallies.other_protocols.contains(&protocol) {
            app.out.notice(&format!(
                "every {protocol} packet is this router's own, so nothing that it receives was \
                 checked"
            ));
        } else if let [only] = of_protocol {
            app.out.notice(&format!(
                "every {protocol} packet is from {}, so only one direction was checked",
                only.address
            ));
        }
    }
}

fn notice_unread_packets(app: &App, passed_over: &[PassedOver]) {
    let unread: Vec<_> = passed_over.iter().copied().filter(PassedOver::may_hide_routing).collect();
    let count: u64 = unread.iter().map(PassedOver::count).sum();
    if count > 0 {
        app.out.notice(&format!(
            "{} could not be read{}; any routing packet among them was not checked",
            plural(count as usize, "packet"),
            by_kind(&unread)
        ));
    }
}
