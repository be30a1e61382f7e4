//! What breaks next: a bar for each outage, on an axis that gives near times more room.

use keytable_core::Timestamp;

use crate::audit::report::{NetworkFinding, Report};
use crate::durations::{DAY, HOUR, in_words};
use crate::finding::Code;
use crate::markup::Text;
use crate::wording::{counted, listed};

/// The most bars for what has begun, and for what is to come.
const MOST_NOW: usize = 4;
const MOST_LATER: usize = 10;

/// Seconds from now. They stand evenly along the axis, and time runs evenly between two of them.
const TICKS: [(i64, &str); 8] = [
    (0, "now"),
    (HOUR, "1 hour"),
    (DAY, "1 day"),
    (7 * DAY, "1 week"),
    (30 * DAY, "30 days"),
    (90 * DAY, "90 days"),
    (365 * DAY, "1 year"),
    (3650 * DAY, "10 years"),
];

/// How far the last tick is along the axis, in per cent. All later times are just after it.
const LAST_TICK: f64 = 94.0;

pub(super) fn draw(report: &Report) -> String {
    let is_event = |found: &&NetworkFinding| {
        found.start().is_some() && (found.is_error() || found.finding.code == Code::LastKeyEnds)
    };
    let events = report.findings.iter().filter(is_event);
    let (now, later): (Vec<_>, Vec<_>) = events.partition(|found| found.start() <= Some(report.at));
    if now.is_empty() && later.is_empty() {
        return "<p>Nothing that was compared is seen to break.</p>\n".into();
    }

    let mut html = String::from(r#"<div id="axis"><div></div><div class="ticks">"#);
    for (seconds, name) in TICKS {
        html += &format!(r#"<span style="left:{:.2}%">{name}</span>"#, position(seconds));
    }
    html += "</div>\n";
    for (events, most, when) in [(now, MOST_NOW, "now"), (later, MOST_LATER, "later")] {
        for found in events.iter().take(most) {
            html += &row(found, report.at, when);
        }
        if events.len() > most {
            let more = counted(events.len() - most, "more finding");
            html += &format!("<p>and {more} {when}, in the table</p><div class=\"track\"></div>\n");
        }
    }
    html + "</div>\n"
}

/// `when` is the class of its bar.
fn row(found: &NetworkFinding, at: Timestamp, when: &str) -> String {
    let Some(stretch) = found.finding.stretch else { return String::new() };
    let wait = found.start().map_or(0, |start| start.unix() - at.unix());
    let left = position(wait);
    let right = stretch.end().map_or(100.0, |end| position(end.unix() + 1 - at.unix()));
    let class = if found.is_error() { when } else { "ending" };
    let time = match wait {
        0 => "now".into(),
        _ => format!("in {}", in_words(wait)),
    };
    let subject = Text(&found.finding.subject);
    format!(
        "<button data-filter=\"{subject}\"><b class=\"{class}\">{time}</b> {} \
         <small>{subject}, {}</small></button><div class=\"track\"><i class=\"{class}\" \
         title=\"{stretch}\" style=\"left:{left:.2}%;width:{:.2}%\"></i></div>\n",
        Text(&listed(found.at_fault())),
        found.finding.code,
        right - left,
    )
}

/// In per cent.
fn position(seconds: i64) -> f64 {
    let step = LAST_TICK / (TICKS.len() - 1) as f64;
    for (number, [(from, _), (to, _)]) in TICKS.array_windows().enumerate() {
        if seconds <= *to {
            return step * (number as f64 + (seconds - from) as f64 / (to - from) as f64);
        }
    }
    LAST_TICK + 1.0
}
