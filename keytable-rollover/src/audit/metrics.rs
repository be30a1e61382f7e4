//! The gauges of an audit.

use super::report::{Coverage, Report};
use crate::metrics::{Metrics, add_chain, add_findings};

/// Adds an audit's counts, and the state of each chain that a router uses.
pub fn add_audit(metrics: &mut Metrics, report: &Report) {
    let help = "The time from which the audit looked ahead.";
    metrics.gauge("keytable_audit_timestamp_seconds", help).add(&[], report.at.unix() as f64);
    let help = "The routers that were read.";
    metrics.gauge("keytable_audit_routers", help).add(&[], report.router_count() as f64);
    let links = metrics.gauge("keytable_audit_links", "The links, by how much was compared.");
    for &coverage in Coverage::ALL {
        links.add(&[("coverage", coverage.name())], report.links_with(coverage) as f64);
    }
    let findings = metrics.gauge("keytable_audit_findings", "What the audit finds, by code.");
    add_findings(findings, report.findings.iter().map(|found| &found.finding));
    let help = "The findings that are known, and are not counted by code.";
    metrics.gauge("keytable_audit_findings_ignored", help).add(&[], report.ignored as f64);

    let first_failure = report.failures().into_iter().flatten().min();
    let help = "When the first link fails, or the audit's time if one has; +Inf if none is found.";
    let time = first_failure.map_or(f64::INFINITY, |time| time.unix() as f64);
    metrics.gauge("keytable_audit_first_failure_timestamp_seconds", help).add(&[], time);

    for router in &report.routers {
        for chain in &router.chains {
            add_chain(metrics, &[("router", &router.name)], chain, report.at);
        }
    }
}
