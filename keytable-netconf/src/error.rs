//! Why a request failed, as an `rpc-error` (RFC 6241 section 4.3 and appendix A).
//!
//! A value that is not of its type is never repeated, since it may be a secret in the wrong place.

use std::fmt;

use keytable_formats::internal::yang::{KEY_CHAIN, KEY_TABLE, OWN, TCP};
use keytable_store::StoreError;

use crate::path::Path;
use crate::xml::Text;

/// The namespace of YANG's own elements (RFC 7950 section 5.3.1).
const YANG: &str = "urn:ietf:params:xml:ns:yang:1";

/// The layer at which it failed.
#[derive(Clone, Copy)]
enum Layer {
    Rpc,
    Protocol,
    Application,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Tag {
    InUse,
    InvalidValue,
    TooBig,
    MissingAttribute,
    BadAttribute,
    UnknownAttribute,
    MissingElement,
    BadElement,
    UnknownElement,
    UnknownNamespace,
    AccessDenied,
    LockDenied,
    DataExists,
    DataMissing,
    OperationNotSupported,
    OperationFailed,
    MalformedMessage,
}

/// One `rpc-error`. It displays as the XML within that element.
pub(crate) struct RpcError {
    layer: Layer,
    tag: Tag,
    app_tag: Option<&'static str>,
    path: Option<String>,
    message: String,
    /// The elements of `error-info`, as XML.
    info: String,
}

/// All the errors of one reply; at least one.
pub(crate) struct Refusal(pub(crate) Vec<RpcError>);

impl RpcError {
    /// About the message as a whole.
    pub(crate) fn rpc(tag: Tag, message: impl Into<String>) -> Self {
        let message = message.into();
        Self { layer: Layer::Rpc, tag, app_tag: None, path: None, message, info: String::new() }
    }

    /// About the operation or its parameters.
    pub(crate) fn protocol(tag: Tag, message: impl Into<String>) -> Self {
        Self { layer: Layer::Protocol, ..Self::rpc(tag, message) }
    }

    /// About the data.
    pub(crate) fn application(tag: Tag, message: impl Into<String>) -> Self {
        Self { layer: Layer::Application, ..Self::rpc(tag, message) }
    }

    pub(crate) fn at(self, path: &Path<'_>) -> Self {
        Self { path: Some(path.to_string()), ..self }
    }

    pub(crate) fn bad_element(self, name: &str) -> Self {
        self.with_info("bad-element", name)
    }

    pub(crate) fn bad_attribute(self, name: &str, element: &str) -> Self {
        self.with_info("bad-attribute", name).bad_element(element)
    }

    pub(crate) fn with_info(mut self, element: &str, value: &str) -> Self {
        self.info += &format!("<{element}>{}</{element}>", Text(value));
        self
    }

    /// Marks it as that of a mandatory choice with no case (RFC 7950 section 15.6).
    pub(crate) fn missing_choice(mut self, choice: &str) -> Self {
        self.app_tag = Some("missing-choice");
        self.info += &format!(r#"<missing-choice xmlns="{YANG}">{choice}</missing-choice>"#);
        self
    }

    /// A failure of the store. `if_locked` is the tag for another session's lock.
    pub(crate) fn of_store(error: &StoreError, if_locked: Tag) -> Self {
        let message = error.to_string();
        match error {
            StoreError::Locked { session, .. } => {
                Self::protocol(if_locked, message).with_info("session-id", &session.to_string())
            }
            // RFC 6241 section 7.5: 0 stands for a holder that is no session.
            StoreError::Busy => Self::protocol(if_locked, message).with_info("session-id", "0"),
            _ => Self::application(Tag::OperationFailed, message),
        }
    }
}

impl From<RpcError> for Refusal {
    fn from(error: RpcError) -> Self {
        Self(vec![error])
    }
}

impl fmt::Display for RpcError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        writeln!(f, "  <error-type>{}</error-type>", self.layer.name())?;
        writeln!(f, "  <error-tag>{}</error-tag>", self.tag.name())?;
        writeln!(f, "  <error-severity>error</error-severity>")?;
        if let Some(app_tag) = self.app_tag {
            writeln!(f, "  <error-app-tag>{app_tag}</error-app-tag>")?;
        }
        if let Some(path) = &self.path {
            write!(f, "  <error-path")?;
            for module in [KEY_CHAIN, TCP, KEY_TABLE, OWN] {
                if path.contains(&format!("/{}:", module.name)) {
                    write!(f, r#" xmlns:{}="{}""#, module.name, module.namespace)?;
                }
            }
            writeln!(f, ">{}</error-path>", Text(path))?;
        }
        writeln!(f, r#"  <error-message xml:lang="en">{}</error-message>"#, Text(&self.message))?;
        if !self.info.is_empty() {
            writeln!(f, "  <error-info>{}</error-info>", self.info)?;
        }
        Ok(())
    }
}

impl Layer {
    fn name(self) -> &'static str {
        match self {
            Self::Rpc => "rpc",
            Self::Protocol => "protocol",
            Self::Application => "application",
        }
    }
}

impl Tag {
    fn name(self) -> &'static str {
        match self {
            Self::InUse => "in-use",
            Self::InvalidValue => "invalid-value",
            Self::TooBig => "too-big",
            Self::MissingAttribute => "missing-attribute",
            Self::BadAttribute => "bad-attribute",
            Self::UnknownAttribute => "unknown-attribute",
            Self::MissingElement => "missing-element",
            Self::BadElement => "bad-element",
            Self::UnknownElement => "unknown-element",
            Self::UnknownNamespace => "unknown-namespace",
            Self::AccessDenied => "access-denied",
            Self::LockDenied => "lock-denied",
            Self::DataExists => "data-exists",
            Self::DataMissing => "data-missing",
            Self::OperationNotSupported => "operation-not-supported",
            Self::OperationFailed => "operation-failed",
            Self::MalformedMessage => "malformed-message",
        }
    }
}
