//! Writes YANG data as indented XML or JSON, from one description.

use std::fmt::Write as _;

use super::{Encoding, Module};
use crate::escape::is_plain;

pub(super) struct Emitter {
    encoding: Encoding,
    text: String,
    depth: usize,
    /// The module of the enclosing node, and that of the next one to be written.
    enclosing: Option<Module>,
    module: Module,
    /// Whether the open JSON object or array is still empty.
    fresh: bool,
}

impl Emitter {
    pub(super) fn document(
        encoding: Encoding,
        module: Module,
        name: &str,
        body: impl FnOnce(&mut Self),
    ) -> String {
        let mut out =
            Self { encoding, text: String::new(), depth: 0, enclosing: None, module, fresh: true };
        match encoding {
            Encoding::Xml => {
                out.text.push_str(r#"<?xml version="1.0" encoding="UTF-8"?>"#);
                out.container(name, body);
            }
            Encoding::Json => out.nested(['{', '}'], |out| out.container(name, body)),
        }
        out.text + "\n"
    }

    /// Writes nodes that another module adds to the enclosing one.
    pub(super) fn augment(&mut self, module: Module, body: impl FnOnce(&mut Self)) {
        let outer = std::mem::replace(&mut self.module, module);
        body(self);
        self.module = outer;
    }

    pub(super) fn container(&mut self, name: &str, body: impl FnOnce(&mut Self)) {
        self.open(name, "");
        self.contents(name, body);
    }

    pub(super) fn list<T>(
        &mut self,
        name: &str,
        entries: impl IntoIterator<Item = T>,
        mut body: impl FnMut(&mut Self, T),
    ) {
        self.repeated(name, entries, |out, entry| out.contents(name, |out| body(out, entry)));
    }

    pub(super) fn leaf_list(
        &mut self,
        name: &str,
        values: impl IntoIterator<Item = impl AsRef<str>>,
    ) {
        self.repeated(name, values, |out, value| out.string(name, value.as_ref()));
    }

    /// Also for 64-bit numbers, which RFC 7951 section 6.1 writes as strings.
    pub(super) fn leaf(&mut self, name: &str, value: &str) {
        self.open(name, "");
        self.string(name, value);
    }

    /// A boolean, or a number of up to 32 bits.
    pub(super) fn literal(&mut self, name: &str, value: impl std::fmt::Display) {
        self.open(name, "");
        let _ = match self.encoding {
            Encoding::Xml => write!(self.text, "{value}</{name}>"),
            Encoding::Json => write!(self.text, "{value}"),
        };
    }

    /// A leaf of type `empty`, if it is `present`.
    pub(super) fn empty(&mut self, name: &str, present: bool) {
        if present {
            self.open(name, "");
            self.close_empty("[null]");
        }
    }

    pub(super) fn identity(&mut self, name: &str, module: Module, identity: &str) {
        if module == self.module {
            return self.leaf(name, identity);
        }
        self.open(name, &format!(r#" xmlns:{}="{}""#, module.name, module.namespace));
        self.string(name, &format!("{}:{identity}", module.name));
    }

    fn repeated<T>(
        &mut self,
        name: &str,
        items: impl IntoIterator<Item = T>,
        mut write: impl FnMut(&mut Self, T),
    ) {
        let mut items = items.into_iter().peekable();
        if self.encoding == Encoding::Xml {
            return items.for_each(|item| {
                self.open(name, "");
                write(self, item);
            });
        }
        if items.peek().is_some() {
            self.open(name, "");
            self.nested(['[', ']'], |out| {
                items.for_each(|item| {
                    out.next_line();
                    write(out, item);
                });
            });
        }
    }

    fn open(&mut self, name: &str, attributes: &str) {
        self.next_line();
        let Module { name: module, namespace } = self.module;
        let _ = match (self.encoding, self.enclosing == Some(self.module)) {
            (Encoding::Xml, true) => write!(self.text, "<{name}{attributes}>"),
            (Encoding::Xml, false) => {
                write!(self.text, r#"<{name} xmlns="{namespace}"{attributes}>"#)
            }
            (Encoding::Json, true) => write!(self.text, r#""{name}": "#),
            (Encoding::Json, false) => write!(self.text, r#""{module}:{name}": "#),
        };
    }

    fn contents(&mut self, name: &str, body: impl FnOnce(&mut Self)) {
        let outer = self.enclosing.replace(self.module);
        if self.encoding == Encoding::Json {
            self.nested(['{', '}'], body);
        } else if self.indented(body) {
            let _ = write!(self.text, "</{name}>");
        } else {
            self.close_empty("");
        }
        self.enclosing = outer;
    }

    fn nested(&mut self, [open, close]: [char; 2], body: impl FnOnce(&mut Self)) {
        self.text.push(open);
        self.indented(body);
        self.text.push(close);
    }

    /// Returns whether `body` wrote anything, in which case a new line has been begun.
    fn indented(&mut self, body: impl FnOnce(&mut Self)) -> bool {
        (self.depth, self.fresh) = (self.depth + 1, true);
        body(self);
        self.depth -= 1;
        let wrote = !std::mem::replace(&mut self.fresh, true);
        if wrote {
            self.next_line();
        }
        self.fresh = false;
        wrote
    }

    fn close_empty(&mut self, json: &str) {
        match self.encoding {
            Encoding::Xml => self.text.insert(self.text.len() - 1, '/'),
            Encoding::Json => self.text.push_str(json),
        }
    }

    fn next_line(&mut self) {
        if !std::mem::take(&mut self.fresh) && self.encoding == Encoding::Json {
            self.text.push(',');
        }
        self.text.push('\n');
        self.text.extend(std::iter::repeat_n("  ", self.depth));
    }

    /// Callers keep from XML what it cannot hold; if any is left, it is spelt out and stays text.
    fn string(&mut self, name: &str, value: &str) {
        let json = self.encoding == Encoding::Json;
        self.text.extend(json.then_some('"'));
        for c in value.chars() {
            let _ = match (c, json) {
                ('"' | '\\', true) => write!(self.text, "\\{c}"),
                ('\n', true) => self.text.write_str("\\n"),
                (_, true) if c.is_control() => write!(self.text, "\\u{:04x}", u32::from(c)),
                ('&', false) => self.text.write_str("&amp;"),
                ('<', false) => self.text.write_str("&lt;"),
                ('>', false) => self.text.write_str("&gt;"),
                ('\r', false) => self.text.write_str("&#13;"),
                (_, false) if !is_plain(c) => write!(self.text, "{}", c.escape_unicode()),
                _ => self.text.write_char(c),
            };
        }
        let _ = if json { self.text.write_char('"') } else { write!(self.text, "</{name}>") };
    }
}
