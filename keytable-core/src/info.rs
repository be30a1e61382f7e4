//! The ProtocolSpecificInfo column.

use std::fmt;

use compact_str::CompactString;

use crate::{Diagnostic, limits};

/// A set of `name=value` settings, which the row's profile defines. It displays joined by `|`.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub struct Info(Box<[(CompactString, CompactString)]>);

impl Info {
    /// Reads settings of the form `name=value`. Names are lowercased, and each may be given once.
    pub fn parse<S: AsRef<str>>(settings: impl IntoIterator<Item = S>) -> Result<Self, Diagnostic> {
        let mut pairs = Vec::<(CompactString, CompactString)>::new();
        for setting in settings {
            let setting = setting.as_ref();
            let plain = setting.len() <= limits::NAME
                && !setting.contains(|c: char| c == '|' || c.is_control());
            match setting.split_once('=').map(|(name, value)| (name.trim(), value.trim())) {
                Some((name, value)) if plain && !name.is_empty() && pairs.len() < limits::SET => {
                    pairs.push((name.to_ascii_lowercase().into(), value.into()));
                }
                _ => {
                    return Err(Diagnostic::new(
                        "a setting is written name=value, within the limits on length and number",
                    ));
                }
            }
        }
        pairs.sort();
        pairs.dedup();
        if pairs.windows(2).any(|pair| pair[0].0 == pair[1].0) {
            return Err(Diagnostic::new("a setting is given twice, with different values"));
        }
        Ok(Self(pairs.into()))
    }

    /// The value of a setting.
    #[inline]
    pub fn get(&self, name: &str) -> Option<&str> {
        self.iter().find(|(other, _)| *other == name).map(|(_, value)| value)
    }

    /// Names and values, ordered by name.
    #[inline]
    pub fn iter(&self) -> impl Iterator<Item = (&str, &str)> {
        self.0.iter().map(|(name, value)| (name.as_str(), value.as_str()))
    }

    /// These settings with one set, or with `None` taken away.
    pub fn with(&self, name: &str, value: Option<&str>) -> Result<Self, Diagnostic> {
        let others = self.iter().filter(|(other, _)| *other != name);
        Self::parse(
            others
                .chain(value.map(|value| (name, value)))
                .map(|(name, value)| format!("{name}={value}")),
        )
    }
}

impl fmt::Display for Info {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        for (i, (name, value)) in self.iter().enumerate() {
            write!(f, "{}{name}={value}", if i == 0 { "" } else { "|" })?;
        }
        Ok(())
    }
}
