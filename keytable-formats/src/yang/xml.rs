//! XML to the tree. No DTD is read, and no entity is expanded beyond XML's five and character
//! references.

use std::borrow::Cow;
use std::collections::HashMap;
use std::mem;
use std::rc::Rc;

use keytable_core::{Diagnostic, DiagnosticKind};
use quick_xml::escape::resolve_predefined_entity;
use quick_xml::events::{BytesRef, BytesStart, Event};
use quick_xml::name::{NamespaceError, QName, ResolveResult};
use quick_xml::{NsReader, XmlVersion};

use super::module::{IETF_NAMESPACES, MODULES, NETCONF, SERVED_MODULES, is_known};
use super::tree::{Attribute, Node, Operation, too_deep};
use crate::limits::MAX_DEPTH;
use crate::read::text::{Lines, without_http_header};

/// How many `xmlns` declarations may be in scope at once. Each element's name is sought among them.
const MAX_NAMESPACE_BINDINGS: usize = 1024;

/// The result's children are the top-level elements, of which YANG data may have several.
pub(super) fn parse(text: &str) -> Result<Node<'_>, Diagnostic> {
    parse_as(Source::File, text)
}

/// As for a file, but the attributes are kept, and nothing that a saved file may have around the
/// XML is allowed for.
///
/// # Errors
/// If the text is not XML, has a DTD or passes a limit. The error repeats none of it.
pub fn parse_message(text: &str) -> Result<Node<'_>, Diagnostic> {
    parse_as(Source::Message, text)
}

/// A message's first element, with its attributes and nothing in it, whatever follows its start
/// tag. `None` if the message is broken before that.
pub fn parse_opening(text: &str) -> Option<Node<'_>> {
    let mut parser = Parser::new(Source::Message, text);
    while parser.parents.is_empty() {
        let Ok(Progress::GoesOn) = parser.step(1) else { return None };
    }
    Some(parser.node)
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Source {
    File,
    Message,
}

fn parse_as(source: Source, text: &str) -> Result<Node<'_>, Diagnostic> {
    let mut parser = Parser::new(source, text);
    let header_len = text.len() - parser.body.len();
    let mut lines = Lines::new(text);
    loop {
        let line = lines.at(header_len + parser.offset());
        match parser.step(line) {
            Ok(Progress::GoesOn) => {}
            Ok(Progress::Ended) => return Ok(parser.node),
            Err(problem) => return Err(problem.at(line)),
        }
    }
}

struct Parser<'a> {
    source: Source,
    body: &'a str,
    reader: NsReader<&'a [u8]>,
    /// The text ends as a NETCONF message in chunks does (RFC 6242 section 4.2).
    is_chunked: bool,
    modules: Modules,
    /// The innermost open element, or the document.
    node: Node<'a>,
    /// Those around it, from the document inwards.
    parents: Vec<Node<'a>>,
}

enum Progress {
    GoesOn,
    Ended,
}

impl<'a> Parser<'a> {
    fn new(source: Source, text: &'a str) -> Self {
        let is_file = source == Source::File;
        let body = if is_file { without_http_header(text) } else { text };
        let mut reader = NsReader::from_str(body);
        reader.config_mut().expand_empty_elements = true;
        reader.resolver_mut().set_max_namespace_bindings(MAX_NAMESPACE_BINDINGS);
        Self {
            source,
            body,
            reader,
            is_chunked: is_file && text.trim_end().ends_with("\n##"),
            modules: Modules { source, by_namespace: HashMap::new() },
            node: Node::default(),
            parents: Vec::new(),
        }
    }

    /// Where the next event starts in the body.
    fn offset(&self) -> usize {
        self.reader.buffer_position() as usize
    }

    /// Reads one event, which starts on this line.
    fn step(&mut self, line: u32) -> Result<Progress, Diagnostic> {
        let offset = self.offset();
        match self.reader.read_event().map_err(without_quoted_text)? {
            Event::Start(tag) => self.open(&tag, offset, line)?,
            Event::End(_) => self.close()?,
            Event::Text(content) => {
                let text = content.xml10_content();
                if self.is_chunked && !self.parents.is_empty() && text.contains("\n#") {
                    return Err(Diagnostic::of(
                        DiagnosticKind::Syntax,
                        "NETCONF's chunk framing (#N) stands inside the data; save the reply \
                         without it",
                    ));
                }
                self.append(text);
            }
            Event::CData(content) => self.append(content.xml10_content()),
            Event::GeneralRef(reference) => self.append(resolve(&reference)?),
            Event::DocType(_) => {
                return Err(Diagnostic::of(
                    DiagnosticKind::Unsupported,
                    "the XML has a DTD (DOCTYPE), which is never read, so that no entity is \
                     expanded; remove it",
                ));
            }
            Event::Eof if self.parents.is_empty() => return Ok(Progress::Ended),
            Event::Eof => {
                let message = "the XML ends before its elements close; the file is cut short";
                return Err(Diagnostic::of(DiagnosticKind::Syntax, message));
            }
            Event::Empty(_) | Event::Comment(_) | Event::Decl(_) | Event::PI(_) => {}
        }
        Ok(Progress::GoesOn)
    }

    fn open(&mut self, tag: &BytesStart<'_>, offset: usize, line: u32) -> Result<(), Diagnostic> {
        if self.parents.len() == MAX_DEPTH {
            return Err(Diagnostic::of(DiagnosticKind::Limit, too_deep()));
        }
        let (namespace, local_name) = self.reader.resolver().resolve_element(tag.name());
        let Some(module) = self.modules.of(&namespace) else {
            return Err(malformed("a namespace prefix is not declared"));
        };
        // The event's copy of the name does not outlive it, so the name is found again in the text.
        let local_name: &str = local_name.as_ref();
        let name_end = offset + "<".len() + tag.name().0.len();
        let name = match self.body.get(name_end - local_name.len()..name_end) {
            Some(in_text) if in_text == local_name => Cow::Borrowed(in_text),
            _ => Cow::Owned(local_name.to_owned()),
        };

        let mut child = Node::new(module, name, line);
        match self.source {
            Source::File => child.operation = operation(tag)?,
            Source::Message => self.keep_attributes(tag, &mut child)?,
        }
        let parent = mem::replace(&mut self.node, child);
        self.parents.push(parent);
        Ok(())
    }

    fn keep_attributes(
        &mut self,
        tag: &BytesStart<'_>,
        node: &mut Node<'_>,
    ) -> Result<(), Diagnostic> {
        for attribute in tag.attributes() {
            let attribute = attribute.map_err(broken_attribute)?;
            let value = attribute.normalized_value(XmlVersion::Implicit1_0);
            let (namespace, _) = self.reader.resolver().resolve_attribute(attribute.key);
            let Some(module) = self.modules.of(&namespace) else {
                return Err(malformed("a namespace prefix is not declared"));
            };
            node.attributes.get_or_insert_default().push(Attribute {
                written_name: attribute.key.0.into(),
                module,
                value: value.map_err(broken_attribute)?.into_owned(),
            });
        }
        Ok(())
    }

    fn close(&mut self) -> Result<(), Diagnostic> {
        if self.node.holds_identity() {
            self.qualify_identity();
        }
        let Some(parent) = self.parents.pop() else {
            return Err(malformed("a tag closes that is not open"));
        };
        let mut child = mem::replace(&mut self.node, parent);
        child.children.shrink_to_fit();
        self.node.children.push(child);
        Ok(())
    }

    /// Spells the open leaf's identity as JSON does, with its module's name in place of a prefix.
    fn qualify_identity(&mut self) {
        let identity = QName(self.node.text.trim());
        let (namespace, local_name) = self.reader.resolver().resolve_element(identity);
        let Some(module) = self.modules.of(&namespace) else { return };
        // With no prefix it is of the default namespace (RFC 7950 section 9.10.3). Unless that is
        // another of our modules, the leaf's own is meant.
        let is_of_another = module != self.node.module && is_known(&module);
        if identity.prefix().is_some() || (is_of_another && !identity.0.is_empty()) {
            self.node.text = format!("{module}:{}", local_name.as_ref()).into();
        }
    }

    fn append(&mut self, text: Cow<'a, str>) {
        let node = &mut self.node;
        let is_between_children = !node.children.is_empty() && text.trim().is_empty();
        if node.text.is_empty() {
            node.text = text;
        } else if !is_between_children {
            node.text.to_mut().push_str(&text);
        }
    }
}

fn malformed(cause: &str) -> Diagnostic {
    let message =
        format!("the XML is not well-formed: {cause}; in text, write < as &lt; and & as &amp;");
    Diagnostic::of(DiagnosticKind::Syntax, message)
}

fn broken_attribute<E>(_: E) -> Diagnostic {
    malformed("an attribute is broken or repeated")
}

/// The parser's own messages quote the text, which may be part of a secret.
fn without_quoted_text(error: quick_xml::Error) -> Diagnostic {
    let quick_xml::Error::Namespace(NamespaceError::TooManyBindings(limit)) = error else {
        return malformed(
            "a tag or a reference is broken, or a tag closes that is not the open one",
        );
    };
    let message = format!(
        "the XML has more than the limit of {limit} namespace bindings (xmlns) in scope at once; \
         remove those that are not used"
    );
    Diagnostic::of(DiagnosticKind::Limit, message)
}

/// What `&#82;` or `&amp;` stands for.
fn resolve(reference: &BytesRef<'_>) -> Result<Cow<'static, str>, Diagnostic> {
    if let Ok(Some(c)) = reference.resolve_char_ref() {
        return Ok(Cow::Owned(c.into()));
    }
    match resolve_predefined_entity(reference) {
        Some(text) => Ok(Cow::Borrowed(text)),
        None => Err(malformed("an entity is not one of XML's own, and no other is expanded")),
    }
}

/// What an element's `operation` attributes ask for, in any namespace.
fn operation(tag: &BytesStart<'_>) -> Result<Option<Operation>, Diagnostic> {
    let mut greatest = None;
    for attribute in tag.attributes() {
        let attribute = attribute.map_err(broken_attribute)?;
        let declares_prefix = attribute.key.as_namespace_binding().is_some();
        if attribute.key.local_name().as_ref() == "operation" && !declares_prefix {
            greatest = greatest.max(Some(Operation::named(&attribute.value)));
        }
    }
    Ok(greatest)
}

/// The module that each namespace stands for, so that its nodes share one copy of the name.
struct Modules {
    source: Source,
    by_namespace: HashMap<String, Rc<str>>,
}

impl Modules {
    /// `None` for a prefix that is not declared.
    fn of(&mut self, resolved: &ResolveResult<'_>) -> Option<Rc<str>> {
        let namespace = match resolved {
            ResolveResult::Bound(namespace) => namespace.0.trim(),
            ResolveResult::Unbound => "",
            ResolveResult::Unknown(_) => return None,
        };
        if let Some(seen) = self.by_namespace.get(namespace) {
            return Some(Rc::clone(seen));
        }
        let module: Rc<str> = module_name(namespace, self.source).into();
        self.by_namespace.insert(namespace.into(), Rc::clone(&module));
        Some(module)
    }
}

/// A foreign namespace keeps its whole name, which NETCONF's errors need. In a file, an IETF
/// module's is cut to the module's name, unless it would then pass for one of ours.
fn module_name(namespace: &str, source: Source) -> &str {
    let modules: &[_] = match source {
        Source::File => &MODULES,
        Source::Message => &SERVED_MODULES,
    };
    if let Some(ours) = modules.iter().find(|module| module.namespace == namespace) {
        return ours.name;
    }
    if source == Source::File
        && let Some(name) = namespace.strip_prefix(IETF_NAMESPACES)
        && !is_known(name)
    {
        return name;
    }
    if namespace.starts_with("urn:ietf:params:xml:ns:netconf:") {
        return NETCONF;
    }
    namespace
}
