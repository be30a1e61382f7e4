//! The YANG modules that we read and write.

/// JSON refers to a module by its name, and XML by its namespace.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Module {
    /// As its `module` statement has it.
    pub name: &'static str,
    /// A URI.
    pub namespace: &'static str,
}

/// RFC 8177.
pub const KEY_CHAIN: Module =
    Module { name: "ietf-key-chain", namespace: "urn:ietf:params:xml:ns:yang:ietf-key-chain" };
/// RFC 9648.
pub const TCP: Module =
    Module { name: "ietf-tcp", namespace: "urn:ietf:params:xml:ns:yang:ietf-tcp" };
/// draft-chen-rtgwg-key-table-yang-02.
pub const KEY_TABLE: Module =
    Module { name: "ietf-key-table", namespace: "http://www.example.com/ietf-key-table" };
/// Ours, which completes the key table.
pub const OWN: Module = Module { name: "keytable", namespace: "urn:keytable:yang:keytable" };
pub(super) const OPENCONFIG: Module =
    Module { name: "openconfig-keychain", namespace: "http://openconfig.net/yang/oc-keychain" };
pub(super) const MODULES: [Module; 5] = [KEY_CHAIN, TCP, KEY_TABLE, OWN, OPENCONFIG];

/// RFC 8525.
pub const LIBRARY: Module = Module {
    name: "ietf-yang-library",
    namespace: "urn:ietf:params:xml:ns:yang:ietf-yang-library",
};
/// RFC 6022.
pub const MONITORING: Module = Module {
    name: "ietf-netconf-monitoring",
    namespace: "urn:ietf:params:xml:ns:yang:ietf-netconf-monitoring",
};
/// RFC 8342.
pub const DATASTORES: Module =
    Module { name: "ietf-datastores", namespace: "urn:ietf:params:xml:ns:yang:ietf-datastores" };

/// Those of all the nodes and identities that our NETCONF server has.
pub const SERVED_MODULES: [Module; 7] =
    [KEY_CHAIN, TCP, KEY_TABLE, OWN, LIBRARY, MONITORING, DATASTORES];

/// What stands for the name of any of NETCONF's own namespaces.
pub const NETCONF: &str = "netconf";

/// The namespace of an IETF module is this, and then its name.
pub(super) const IETF_NAMESPACES: &str = "urn:ietf:params:xml:ns:yang:";

pub(super) fn is_known(name: &str) -> bool {
    MODULES.iter().any(|module| module.name == name)
}

/// Whether we know every node of a module. Of `ietf-tcp` we know only a few.
pub(super) fn is_wholly_known(name: &str) -> bool {
    is_known(name) && name != TCP.name
}
