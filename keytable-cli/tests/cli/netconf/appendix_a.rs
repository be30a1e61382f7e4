//! RFC 6241 appendix A, which every reply that the tests' client receives is held to.

use super::client::values;

/// What the appendix says of one tag.
struct Rule {
    types: &'static [&'static str],
    mandatory_info: &'static [&'static str],
}

fn rule_of(tag: &str) -> Rule {
    let types: &[&str] = match tag {
        "too-big" | "resource-denied" => &["transport", "rpc", "protocol", "application"],
        "missing-attribute" | "bad-attribute" | "unknown-attribute" | "operation-failed" => {
            &["rpc", "protocol", "application"]
        }
        "in-use"
        | "invalid-value"
        | "missing-element"
        | "bad-element"
        | "unknown-element"
        | "unknown-namespace"
        | "access-denied"
        | "rollback-failed"
        | "operation-not-supported" => &["protocol", "application"],
        "lock-denied" => &["protocol"],
        "data-exists" | "data-missing" => &["application"],
        "malformed-message" => &["rpc"],
        _ => panic!("no server may send the tag {tag}"),
    };
    let mandatory_info: &[&str] = match tag {
        "missing-attribute" | "bad-attribute" | "unknown-attribute" => {
            &["bad-attribute", "bad-element"]
        }
        "missing-element" | "bad-element" | "unknown-element" => &["bad-element"],
        "unknown-namespace" => &["bad-element", "bad-namespace"],
        "lock-denied" => &["session-id"],
        _ => &[],
    };
    Rule { types, mandatory_info }
}

/// Checks that each error of a reply has a type that its tag allows, and the details that it needs.
pub(super) fn check_errors(reply: &str) {
    for error in values(reply, "rpc-error") {
        let rule = rule_of(values(error, "error-tag")[0]);
        assert!(rule.types.contains(&values(error, "error-type")[0]), "{error}");
        let info = values(error, "error-info").concat();
        for name in rule.mandatory_info {
            assert_eq!(values(&info, name).len(), 1, "{name} in {error}");
        }
    }
}
