//! `ietf-key-table`, with what our module adds.

use keytable_formats::internal::yang::{self, OWN};

use super::node::Kind::{self, Container, Leaf, LeafList, List, Presence};
use super::node::Schema;
use super::value::Type;

pub(crate) const KEY_TABLE: Schema =
    base("key-table", Container(&[ROW, own("text-is-escaped", Leaf(Type::Empty)), CHAIN_RECORD]));

pub(crate) const CHAIN_RECORD: Schema = own(
    "chain",
    List(&[
        own("name", Leaf(Type::Name)),
        own("description", Leaf(Type::Text)),
        own("accept-tolerance", Leaf(Type::UINT32)),
    ]),
);

pub(crate) const ROW: Schema = base(
    "security-association-entry",
    List(&[
        base("admin-key-name", Leaf(Type::Name)),
        base("peers", Container(&[own("peer", LeafList(Type::Word))])),
        base("interfaces", Container(INTERFACES)).with_mandatory_choice("interface-options"),
        base("protocol", Leaf(Type::Identity)).mandatory(),
        base("protocol-specific-info", Container(&[own("setting", LeafList(Type::Word))])),
        base("key", Leaf(Type::HexStringOrNothing)).instead_of(&["wrapped-key"]).secret(),
        base("send-lifetime-start", Leaf(Type::CompactTime)).mandatory(),
        base("send-lifetime-end", Leaf(Type::CompactTime)).mandatory(),
        base("accept-lifetime-start", Leaf(Type::CompactTime)).mandatory(),
        base("accept-lifetime-end", Leaf(Type::CompactTime)).mandatory(),
        own("open", LeafList(BOUND)),
        own("protocol-name", Leaf(Type::Word)),
        own("local-key-name", Leaf(Type::Word)),
        own("peer-key-name", Leaf(Type::Word)),
        own("kdf", Leaf(Type::Identity)),
        own("alg-id", Leaf(Type::Identity)),
        own("direction", Leaf(Type::OneOf(&["in", "out", "both", "disabled"]))),
        own("wrapped-key", Leaf(Type::HexString)).instead_of(&["key"]).secret(),
        own("key-is-text", Leaf(Type::Empty)),
        own("chain", Presence(MEMBERSHIP)),
    ]),
);

const INTERFACES: &[Schema] = &[
    base("all", Leaf(Type::Empty)).instead_of(&["interface"]),
    base("interface", LeafList(Type::Word)).instead_of(&["all"]),
];

const BOUND: Type = Type::OneOf(&[
    "send-lifetime-start",
    "send-lifetime-end",
    "accept-lifetime-start",
    "accept-lifetime-end",
]);

const MEMBERSHIP: &[Schema] = &[
    own("name", Leaf(Type::Name)).mandatory(),
    own("key-id", Leaf(Type::UINT64)).mandatory(),
    own("algorithm", Leaf(Type::Word)),
    own("separate-windows", Leaf(Type::Empty)),
    own("send-duration", Leaf(Type::Empty)),
    own("accept-duration", Leaf(Type::Empty)),
];

const fn base(name: &'static str, kind: Kind) -> Schema {
    Schema::new(yang::KEY_TABLE, name, kind)
}

const fn own(name: &'static str, kind: Kind) -> Schema {
    Schema::new(OWN, name, kind)
}
