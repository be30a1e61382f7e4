//! The frame of the page, and its counts.

use super::{axis, map, table};
use crate::audit::report::{Coverage, Report};
use crate::durations::in_words;
use crate::finding::Code;
use crate::wording::counted;

const STYLE: &str = include_str!("page.css");
const SCRIPT: &str = include_str!("page.js");

/// The browser is told to fetch nothing, whatever the page may come to hold.
const POLICY: &str = "default-src 'none'; style-src 'unsafe-inline'; script-src 'unsafe-inline'";

/// The whole page.
pub fn page(report: &Report) -> String {
    let at = report.at;
    let headline = headline(report);
    let counts = counts(report);
    let axis = axis::draw(report);
    let map = map::draw(report);
    let table = table::draw(report);
    format!(
        r#"<!DOCTYPE html>
<html lang="en">
<head>
<meta charset="utf-8">
<meta http-equiv="Content-Security-Policy" content="{POLICY}">
<meta name="viewport" content="width=device-width, initial-scale=1">
<title>Key audit: {headline}</title>
<style>
{STYLE}</style>
</head>
<body>
<header><p>Key audit from {at} on</p><h1>{headline}</h1></header>
<div id="counts">{counts}</div>
<section><h2>What breaks next</h2>
{axis}</section>
<section><h2>Routers and links</h2>
{map}</section>
<section id="findings"><h2>Findings</h2>
{table}</section>
<script>
{SCRIPT}</script>
</body>
</html>
"#
    )
}

fn headline(report: &Report) -> String {
    let failures: Vec<_> = report.failures().into_iter().flatten().collect();
    let failing_now = failures.iter().filter(|start| **start <= report.at).count();
    let next = failures.iter().filter(|start| **start > report.at).min();
    let wait = next.map(|next| in_words(next.unix() - report.at.unix()));
    let errors = report.findings.iter().filter(|found| found.is_error()).count();
    let has_ending = report.findings.iter().any(|found| found.finding.code == Code::LastKeyEnds);
    let now = match failing_now {
        1 => "1 link fails now".into(),
        count => format!("{count} links fail now"),
    };
    match (failing_now, wait) {
        (0, Some(wait)) => format!("A link fails in {wait}"),
        (0, None) if errors > 0 => {
            format!("{}, on no link that was found", counted(errors, "error"))
        }
        (0, None) if has_ending => "A last key ends soon".into(),
        (0, None) if report.ignored > 0 => "No fault but what is ignored".into(),
        (0, None) if report.links_with(Coverage::Compared) < report.link_count() => {
            "No fault in what could be compared".into()
        }
        (0, None) if report.link_count() == 0 => "No link was found".into(),
        (0, None) => "The ends of every link agree".into(),
        (_, Some(wait)) => format!("{now}, and the next in {wait}"),
        (_, None) => now,
    }
}

fn counts(report: &Report) -> String {
    let errors = report.findings.iter().filter(|found| found.is_error()).count();
    let mut counts = vec![
        ("routers", report.router_count(), ""),
        ("links", report.link_count(), ""),
        ("compared", report.links_with(Coverage::Compared), ""),
        ("partly compared", report.links_with(Coverage::Partly), ""),
        ("not compared", report.links_with(Coverage::NotCompared), ""),
        ("errors", errors, "error"),
        ("warnings", report.findings.len() - errors, "warning"),
    ];
    if report.ignored > 0 {
        counts.push(("ignored", report.ignored, ""));
    }
    let mut html = String::new();
    for (what, count, class) in counts {
        let class = if count == 0 { "" } else { class };
        let what = if count == 1 { what.trim_end_matches('s') } else { what };
        html += &format!(r#"<div class="{class}"><b>{count}</b> {what}</div>"#);
    }
    html
}
