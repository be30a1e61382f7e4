//! Reports the nodes that a model's reader did not take, or took as something that they are not.

use keytable_core::DiagnosticKind;

use super::module::{NETCONF, is_wholly_known};
use super::tree::{Node, Taken};
use crate::read::context::Context;
use crate::read::place::Place;

/// Goes through a node and all that is in it.
pub(super) fn report(node: &Node<'_>, context: &mut Context) {
    let fault = match node.taken() {
        Taken::No => return report_unknown(node, context),
        Taken::Whole => return,
        Taken::Twice => "is given twice",
        Taken::AsLeaf if node.children.is_empty() => return,
        Taken::AsLeaf => "must hold a value, and not further nodes",
        Taken::AsContainer if !node.text.trim().is_empty() => "must hold nodes, and not a value",
        Taken::AsContainer => {
            for child in &node.children {
                if node.name == "key-string" && child.taken() == Taken::No {
                    report_unknown_in_key_string(child, context);
                } else {
                    report(child, context);
                }
            }
            return;
        }
    };
    let message = format!("{} {fault}", node.name);
    context.error(Place::line(node.line), DiagnosticKind::Syntax, message);
}

/// It is an error in a model's own namespace. In another's it is a notice, unless it seems to have
/// been meant for the model's.
fn report_unknown(node: &Node<'_>, context: &mut Context) {
    let Node { name, module, .. } = node;
    let place = Place::line(node.line);
    if is_of_model(node) {
        let message = format!(
            "the model has no node \"{name}\" here; a misspelt node is not ignored, since it may \
             be a limit"
        );
        context.error(place, DiagnosticKind::Syntax, message);
    } else if seems_meant_for_model(node) {
        let message = format!(
            "{name} is in the namespace of {module}, and not in the model's; ignoring it could \
             lose a limit"
        );
        context.error(place, DiagnosticKind::Syntax, message);
    } else {
        let message = format!("the node {module}:{name} is not part of the model, and is ignored");
        context.notice(place, DiagnosticKind::PassedOver, message);
    }
}

/// As for any other unknown node, but its name is not shown, since that may be the secret.
fn report_unknown_in_key_string(node: &Node<'_>, context: &mut Context) {
    let place = Place::line(node.line);
    if is_of_model(node) || seems_meant_for_model(node) {
        let message = "key-string holds a node other than keystring and hexadecimal-string";
        context.error(place, DiagnosticKind::Syntax, message);
    } else {
        let message = "another module's node in key-string is ignored";
        context.notice(place, DiagnosticKind::PassedOver, message);
    }
}

fn is_of_model(node: &Node<'_>) -> bool {
    node.module.is_empty() || is_wholly_known(&node.module)
}

fn seems_meant_for_model(node: &Node<'_>) -> bool {
    is_about_time(&node.name) || &*node.module == NETCONF
}

fn is_about_time(name: &str) -> bool {
    let endings = ["-lifetime", "-date-time", "-lifetime-end", "-lifetime-start"];
    name == "lifetime" || endings.iter().any(|ending| name.ends_with(ending))
}
