//! The messages: `hello`, `rpc` and `rpc-reply` (RFC 6241 sections 3, 4 and 8.1).

use keytable_formats::internal::yang::{
    Attribute, Element, MONITORING, Node, parse_message, parse_opening,
};

use crate::error::{Refusal, RpcError, Tag};
use crate::library::{BASE_1_0, BASE_1_1};
use crate::xml::{
    BASE_NAMESPACE, Text, has_text, is_element, is_name, is_of_protocol, is_xml_character,
};

const DECLARATION: &str = r#"<?xml version="1.0" encoding="UTF-8"?>"#;

#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Version {
    Base1_0,
    Base1_1,
}

/// What an operation that succeeds has to say.
pub(crate) enum Answer {
    Ok,
    Data(Vec<Element>),
    /// The text of a YANG module.
    Schema(&'static str),
}

/// The one element of a message, or why the message is not well-formed.
pub(crate) fn parse(message: &[u8]) -> Result<Node<'_>, String> {
    let text = str::from_utf8(message).map_err(|_| "the message is not UTF-8")?;
    let mut document = parse_message(text).map_err(|problem| problem.to_string())?;
    if !has_sound_names_and_text(&document) {
        return Err("the XML is not well-formed: it has a name or a character that XML does not \
                    allow"
            .into());
    }
    match document.children.pop() {
        Some(root) if document.children.is_empty() && !has_text(&document) => Ok(root),
        _ => Err("the XML is not well-formed: a message is one element, and nothing else".into()),
    }
}

/// The parser leaves these unchecked, and a reply repeats some of them.
fn has_sound_names_and_text(node: &Node<'_>) -> bool {
    let is_text = |text: &str| text.chars().all(is_xml_character);
    let has_sound_attributes = node.attributes().iter().all(|attribute| {
        attribute.written_name.splitn(2, ':').all(is_name) && is_text(&attribute.value)
    });
    has_sound_attributes
        && is_text(&node.text)
        && node.children.iter().all(|child| is_name(&child.name) && has_sound_names_and_text(child))
}

pub(crate) fn our_hello(capabilities: &[String], session_id: u32) -> String {
    let mut hello = format!("{DECLARATION}\n<hello xmlns=\"{BASE_NAMESPACE}\">\n<capabilities>\n");
    for capability in capabilities {
        hello += &format!("  <capability>{}</capability>\n", Text(capability));
    }
    hello + &format!("</capabilities>\n<session-id>{session_id}</session-id>\n</hello>\n")
}

/// The highest version that the client's hello shares with ours, or why the session cannot go on.
pub(crate) fn version_of_hello(hello: &Node<'_>) -> Result<Version, String> {
    if !is_element(hello, "hello") {
        return Err("its first message is not a hello".into());
    }
    if hello.children.iter().any(|child| is_element(child, "session-id")) {
        return Err("its hello has a session-id, which only a server's may".into());
    }
    let mut offered = Vec::new();
    for list in hello.children.iter().filter(|child| is_element(child, "capabilities")) {
        for capability in list.children.iter().filter(|child| is_element(child, "capability")) {
            // Parameters play no part in the comparison.
            offered.extend(capability.text.trim().split('?').next());
        }
    }
    if offered.contains(&BASE_1_1) {
        Ok(Version::Base1_1)
    } else if offered.contains(&BASE_1_0) {
        Ok(Version::Base1_0)
    } else {
        Err(format!("its hello has neither {BASE_1_0} nor {BASE_1_1}"))
    }
}

/// The error for a message that is not well-formed. A client of version 1.0 must not be sent the
/// tag for that (appendix A).
pub(crate) fn malformed(cause: String, version: Version) -> RpcError {
    match version {
        Version::Base1_0 => RpcError::rpc(Tag::OperationFailed, cause),
        Version::Base1_1 => RpcError::rpc(Tag::MalformedMessage, cause),
    }
}

/// The operation that a request asks for.
pub(crate) fn operation_of<'n, 'a>(rpc: &'n Node<'a>) -> Result<&'n Node<'a>, RpcError> {
    if !is_element(rpc, "rpc") {
        let message = format!("after the hello, each message is an rpc of {BASE_NAMESPACE}");
        return Err(RpcError::protocol(Tag::UnknownElement, message).bad_element(&rpc.name));
    }
    let mut attributes = rpc.attributes().iter().filter(|one| is_of_protocol(&one.module));
    if !attributes.any(|attribute| attribute.name() == "message-id") {
        let error = RpcError::rpc(Tag::MissingAttribute, "the rpc has no message-id");
        return Err(error.bad_attribute("message-id", "rpc"));
    }
    match &rpc.children[..] {
        [operation] => Ok(operation),
        [] => Err(RpcError::protocol(Tag::MissingElement, "the rpc is empty").bad_element("rpc")),
        [_, second, ..] => {
            let message = "an rpc holds only one operation";
            Err(RpcError::protocol(Tag::UnknownElement, message).bad_element(&second.name))
        }
    }
}

/// An `rpc-reply`.
pub(crate) struct Reply {
    opening: String,
    /// These may be large and hold secrets, so they are not copied.
    data: Vec<Element>,
    closing: String,
}

impl Reply {
    /// Section 4.2: every attribute of the request comes back.
    pub(crate) fn new(attributes: &[Attribute], outcome: Result<Answer, Refusal>) -> Self {
        let base = format!(" xmlns=\"{BASE_NAMESPACE}\"");
        let prefix = prefix_for_reply(attributes);
        // NETCONF's namespace is made the default either on the reply or on each element in it.
        let (name, on_reply, on_child) = match prefix {
            Some(prefix) => (format!("{prefix}:rpc-reply"), "", base.as_str()),
            None => ("rpc-reply".into(), base.as_str(), ""),
        };
        let mut opening = format!("{DECLARATION}\n<{name}{on_reply}");
        for attribute in attributes {
            if prefix.is_some() || attribute.written_name != "xmlns" {
                opening += &format!(" {}=\"{}\"", attribute.written_name, Text(&attribute.value));
            }
        }
        opening += ">\n";
        let closing = format!("</{name}>\n");

        match outcome {
            Ok(Answer::Data(data)) => {
                opening += &format!("<data{on_child}>");
                return Self { opening, data, closing: format!("</data>\n{closing}") };
            }
            Ok(Answer::Ok) => opening += &format!("<ok{on_child}/>\n"),
            Ok(Answer::Schema(module)) => {
                opening += &format!("<data xmlns=\"{}\">", MONITORING.namespace);
                for line in module.lines() {
                    opening += &format!("{}\n", Text(line));
                }
                opening += "</data>\n";
            }
            Err(Refusal(errors)) => {
                for error in errors {
                    opening += &format!("<rpc-error{on_child}>\n{error}</rpc-error>\n");
                }
            }
        }
        Self { opening, data: Vec::new(), closing }
    }

    /// For a request that is malformed or too big. A client finds the reply by its `message-id`
    /// (section 4.3), so the attributes come back if the start tag can be read.
    pub(crate) fn to_unread(request: &[u8], error: RpcError) -> Self {
        let readable = request.utf8_chunks().next().map_or("", |chunk| chunk.valid());
        let rpc = parse_opening(readable).filter(has_sound_names_and_text);
        Self::new(rpc.as_ref().map_or(&[], Node::attributes), Err(error.into()))
    }

    /// Its text, in order.
    pub(crate) fn parts(&self) -> Vec<&str> {
        let mut parts = vec![self.opening.as_str()];
        parts.extend(self.data.iter().map(Element::text));
        parts.push(&self.closing);
        parts
    }
}

/// The request's prefix for NETCONF's namespace, if its default namespace is another. That comes
/// back too (section 4.1), so the reply then needs the prefix.
fn prefix_for_reply(attributes: &[Attribute]) -> Option<&str> {
    attributes.iter().find(|one| one.written_name == "xmlns" && one.value != BASE_NAMESPACE)?;
    let mut naming_base = attributes.iter().filter(|one| one.value == BASE_NAMESPACE);
    naming_base.find_map(|one| one.written_name.strip_prefix("xmlns:"))
}
