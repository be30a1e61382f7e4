//! Text in and out: the CSV table, the YANG models in XML and JSON, and routers' configurations.
//!
//! A [`Reader`] turns bytes into a [`Document`] to import, and a [`Writer`] turns a table into
//! text. Neither touches a file. Embedders depend on `keytable` with its `formats` feature, which
//! re-exports this crate.

// The way in and the way out, which find a format in the registry.
mod detect;
mod foreign;
mod format;
mod reader;
mod router;
mod writer;

// The formats.
mod csv;
mod dialect;
mod yang;

// What the formats share.
mod algorithm_names;
mod configuration;
mod escape;
mod limits;
mod read;
mod secret_text;
mod subject;
mod time;
mod update;
mod write;

pub use format::Format;
pub use limits::MAX_FILE_SIZE;
pub use reader::{Document, Reader};
pub use time::zone::Zone;
pub use write::options::Secrets;
pub use writer::{Export, Writer};

/// What the other keytable crates need of this one. It is no part of the API, and may change
/// freely.
#[doc(hidden)]
pub mod internal {
    pub use crate::configuration::device::{
        Attachment, Device, Interface, IsisInstance, LinkProtocol, Neighbour, Prefix,
    };
    pub use crate::configuration::host_addresses::add_host_addresses;
    pub use crate::configuration::model::{
        ChainUse, Configuration, InlineKey, KeyWithoutSecret, Unchecked, UseAlgorithm,
    };
    pub use crate::configuration::scope::{
        Application, DEFAULT_VRF, Levels, OspfVersion, Scope, TcpOption,
    };
    pub use crate::dialect::write::is_inline;
    pub use crate::read::encoding::plain_text;
    pub use crate::reader::{
        allowing_no_keys, configuration, following_includes_of, for_audit, with_format_hint,
    };
    pub use crate::router::bird::{BirdConfig, ChainFile};
    pub use crate::router::frr::{Batch, FRR_DAEMONS_WITH_CHAINS, Frr, FrrUpdate, Trial};
    pub use crate::router::frr_daemons::{emptied_frr_daemon, frr_daemons_of};
    pub use crate::router::host_zone::{instant_in, zone_of_file, zone_of_variable};
    pub use crate::router::plan::{ChainUpdate, Update, chains_for_router};
    pub use crate::router::running::Running;
    pub use crate::update::limits::daemons_without;
    pub use crate::yang::parts as yang;
}
