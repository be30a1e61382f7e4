//! Upper bounds on what a row may hold. Each is far above real use.

/// Bytes in an AdminKeyName, a peer, an interface name or a setting.
pub const NAME: usize = 1024;
/// Bytes in a chain's name, which leaves room in the names of its rows.
pub const CHAIN_NAME: usize = 900;
/// Bytes in a chain's description.
pub const DESCRIPTION: usize = 65_536;
/// Bytes in a secret. Most protocols allow fewer for some algorithms.
pub const SECRET: usize = 4096;
/// Members of Peers, of Interfaces and of ProtocolSpecificInfo.
pub const SET: usize = 65_536;
