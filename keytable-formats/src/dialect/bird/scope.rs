//! What the blocks around a statement say about the passwords in it.

use keytable_core::Algorithm;

use crate::dialect::braces::statement::Statement;

#[derive(Clone)]
pub(super) struct Scope<'a> {
    /// The kind of protocol, such as `ospf`. It is empty outside any, as in an included file.
    pub(super) protocol: &'a str,
    /// The protocol is OSPFv3.
    pub(super) is_ospf_v3: bool,
    /// The protocol's name, or else its kind.
    pub(super) instance: &'a str,
    /// What a chain here is called.
    pub(super) chain_name: String,
    /// The names in the `interface` statement around it, if there is one.
    pub(super) interfaces: Vec<String>,
    /// The algorithm that BIRD documents for a password that names none.
    pub(super) default_algorithm: Option<Algorithm>,
    /// It is the `bfd` block of a BGP protocol.
    pub(super) is_of_session: bool,
}

impl<'a> Scope<'a> {
    pub(super) fn top() -> Self {
        Self {
            protocol: "",
            is_ospf_v3: false,
            instance: "",
            chain_name: "bird".into(),
            interfaces: Vec::new(),
            default_algorithm: None,
            is_of_session: false,
        }
    }

    /// Whether a `password` here is one key of a chain. BGP's, for one, is not.
    pub(super) fn has_password_chains(&self) -> bool {
        matches!(self.protocol, "" | "ospf" | "rip" | "bfd" | "babel")
    }

    /// The scope within the block of a statement of this one.
    pub(super) fn within(&self, statement: &'a Statement<'_>) -> Self {
        let words = statement.texts();
        match words.as_slice() {
            ["protocol" | "template", protocol, rest @ ..] => {
                Self::of_protocol(protocol, rest, &statement.block)
            }
            ["interface", patterns @ ..] => {
                let names = patterns.iter().filter(|word| **word != ",");
                let interfaces = names.map(|name| name.to_string()).collect();
                Self { chain_name: patterns.concat(), interfaces, ..*self }
            }
            ["virtual", "link", ..] | ["multihop"] => {
                Self { chain_name: words.join("-"), ..self.clone() }
            }
            ["bfd"] if self.protocol == "bgp" => {
                let chain_name = format!("{}/bfd", self.instance);
                Self { protocol: "bfd", chain_name, is_of_session: true, ..self.clone() }
            }
            _ => self.clone(),
        }
    }

    /// For `protocol KIND [VERSION] [NAME] [from TEMPLATE]`, where `rest` follows the kind.
    fn of_protocol(protocol: &'a str, rest: &[&'a str], block: &[Statement<'_>]) -> Self {
        let instance = protocol_name(rest).unwrap_or(protocol);
        let is_ospf_v3 = protocol == "ospf" && is_ospf_v3(rest, block);
        let default_algorithm = match protocol {
            "ospf" if is_ospf_v3 => Some(Algorithm::HmacSha256),
            "ospf" | "rip" => Some(Algorithm::KeyedMd5),
            "babel" => Some(Algorithm::HmacSha256),
            _ => None,
        };
        Self {
            protocol,
            is_ospf_v3,
            instance,
            chain_name: instance.into(),
            interfaces: Vec::new(),
            default_algorithm,
            is_of_session: false,
        }
    }
}

/// From the words after a protocol's kind.
pub(super) fn protocol_name<'a>(rest: &[&'a str]) -> Option<&'a str> {
    let mut own_words = rest.iter().copied().take_while(|word| *word != "from");
    own_words.find(|word| !matches!(*word, "v2" | "v3" | "ng"))
}

/// From the words after `ospf`, and its block.
pub(super) fn is_ospf_v3(rest: &[&str], block: &[Statement<'_>]) -> bool {
    rest.contains(&"v3") || block.iter().any(|statement| statement.keyword() == Some("ipv6"))
}
