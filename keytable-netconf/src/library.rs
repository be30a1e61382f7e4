//! What the server says of itself: its capabilities, its YANG library (RFC 7895 and RFC 8525), and
//! the schemas that it serves (RFC 6022).

use std::hash::{DefaultHasher, Hash, Hasher};

use keytable_formats::internal::yang::{
    DATASTORES, Element, Emitter, KEY_CHAIN, KEY_TABLE, LIBRARY, MONITORING, Module, OWN, TCP,
};

use crate::settings::Settings;
use crate::xml::BASE_NAMESPACE;

pub(crate) const BASE_1_0: &str = "urn:ietf:params:netconf:base:1.0";
pub(crate) const BASE_1_1: &str = "urn:ietf:params:netconf:base:1.1";
const CAPABILITY: &str = "urn:ietf:params:netconf:capability";

macro_rules! ietf_module {
    ($name:literal) => {
        Module { name: $name, namespace: concat!("urn:ietf:params:xml:ns:yang:", $name) }
    };
}

const PROTOCOL: Module = Module { name: "ietf-netconf", namespace: BASE_NAMESPACE };

const LIBRARY_REVISION: &str = "2019-01-04";

/// One of our own modules. Clients have the IETF's from the IETF.
#[derive(Clone, Copy)]
struct Published {
    module: Module,
    source: &'static str,
}

const OWN_MODEL: Published = Published { module: OWN, source: include_str!("../keytable.yang") };

const DEVIATIONS: Published = Published {
    module: Module {
        name: "keytable-netconf-deviations",
        namespace: "urn:keytable:yang:keytable-netconf-deviations",
    },
    source: include_str!("../keytable-netconf-deviations.yang"),
};

const PUBLISHED: [Published; 2] = [OWN_MODEL, DEVIATIONS];

impl Published {
    /// The first that it names, which is its latest.
    fn revision(self) -> &'static str {
        let mut words = self.source.split_whitespace().skip_while(|word| *word != "revision");
        words.nth(1).expect("the module has a revision")
    }

    fn listed(self) -> Listed {
        Listed::new(self.module, self.revision())
    }
}

/// All that RFC 8177 has.
const KEY_CHAIN_FEATURES: &[&str] = &[
    "hex-key-string",
    "accept-tolerance",
    "independent-send-accept-lifetime",
    "crypto-hmac-sha-1-12",
    "cleartext",
    "aes-cmac-prf-128",
    "aes-key-wrap",
    "replay-protection-only",
];

/// The modules that ours import, for their types and identities.
const IMPORTED: [Listed; 6] = [
    Listed::new(ietf_module!("ietf-inet-types"), "2013-07-15"),
    Listed::new(ietf_module!("ietf-interfaces"), "2018-02-20"),
    Listed::new(ietf_module!("ietf-netconf-acm"), "2018-02-14"),
    Listed::new(ietf_module!("ietf-routing"), "2018-03-13"),
    Listed::new(ietf_module!("ietf-tcp-common"), "2024-10-10"),
    Listed::new(ietf_module!("ietf-yang-types"), "2013-07-15"),
];

/// The name of the one module set, and of the one schema.
const ALL: &str = "all";

/// A module, as the library lists it.
#[derive(Clone, Copy)]
struct Listed {
    module: Module,
    revision: &'static str,
    features: &'static [&'static str],
    /// The module that says where we depart from it (RFC 7950 section 7.20.3).
    deviations: Option<Published>,
}

impl Listed {
    const fn new(module: Module, revision: &'static str) -> Self {
        Self { module, revision, features: &[], deviations: None }
    }

    fn with(self, features: &'static [&'static str]) -> Self {
        Self { features, ..self }
    }

    fn deviated(self) -> Self {
        Self { deviations: Some(DEVIATIONS), ..self }
    }

    fn write(self, yang: &mut Emitter) {
        yang.leaf("name", self.module.name);
        yang.leaf("revision", self.revision);
        yang.leaf("namespace", self.module.namespace);
        yang.leaf_list("feature", self.features);
    }

    /// RFC 6020 section 5.6.4.
    fn capability(self) -> String {
        let Self { module: Module { name, namespace }, revision, features, deviations } = self;
        let mut capability = format!("{namespace}?module={name}&revision={revision}");
        if !features.is_empty() {
            capability += &format!("&features={}", features.join(","));
        }
        if let Some(deviations) = deviations {
            capability += &format!("&deviations={}", deviations.module.name);
        }
        capability
    }
}

fn implemented(settings: &Settings) -> [Listed; 9] {
    let protocol_features: &[&str] = match settings.read_only {
        true => &["validate"],
        false => &["writable-running", "rollback-on-error", "validate"],
    };
    [
        Listed::new(KEY_CHAIN, "2017-06-15").with(KEY_CHAIN_FEATURES),
        Listed::new(TCP, "2024-10-10").with(&["authentication"]),
        Listed::new(KEY_TABLE, "2015-08-28").deviated(),
        OWN_MODEL.listed(),
        DEVIATIONS.listed(),
        Listed::new(PROTOCOL, "2011-06-01").with(protocol_features),
        Listed::new(MONITORING, "2010-10-04").deviated(),
        Listed::new(LIBRARY, LIBRARY_REVISION),
        Listed::new(DATASTORES, "2018-02-14"),
    ]
}

/// It changes whenever the library does.
fn content_id(settings: &Settings) -> String {
    let mut hasher = DefaultHasher::new();
    for listed in implemented(settings).into_iter().chain(IMPORTED) {
        listed.capability().hash(&mut hasher);
    }
    format!("{:016x}", hasher.finish())
}

pub(crate) fn capabilities(settings: &Settings) -> Vec<String> {
    let mut capabilities = vec![BASE_1_0.to_owned(), BASE_1_1.to_owned()];
    if !settings.read_only {
        capabilities.push(format!("{CAPABILITY}:writable-running:1.0"));
        capabilities.push(format!("{CAPABILITY}:rollback-on-error:1.0"));
    }
    capabilities.push(format!("{CAPABILITY}:validate:1.0"));
    capabilities.push(format!("{CAPABILITY}:validate:1.1"));
    // RFC 7950 section 5.6.4.
    capabilities.push(format!(
        "{CAPABILITY}:yang-library:1.0?revision={LIBRARY_REVISION}&module-set-id={}",
        content_id(settings)
    ));
    // Those of YANG 1.1 need not be here, but many clients look nowhere else.
    capabilities.extend(implemented(settings).map(Listed::capability));
    capabilities
}

/// The text of a module, if it is ours.
pub(crate) fn source_of(name: &str, revision: Option<&str>) -> Option<&'static str> {
    let ours = PUBLISHED.into_iter().find(|ours| ours.module.name == name)?;
    revision.is_none_or(|revision| revision == ours.revision()).then_some(ours.source)
}

/// RFC 8525's form.
pub(crate) fn yang_library(settings: &Settings) -> Element {
    Element::new(LIBRARY, "yang-library", |yang| {
        yang.container("module-set", |yang| {
            yang.leaf("name", ALL);
            yang.list("module", implemented(settings), |yang, listed| {
                listed.write(yang);
                yang.leaf_list("deviation", listed.deviations.map(|ours| ours.module.name));
            });
            yang.list("import-only-module", IMPORTED, |yang, listed| listed.write(yang));
        });
        yang.container("schema", |yang| {
            yang.leaf("name", ALL);
            yang.leaf("module-set", ALL);
        });
        yang.container("datastore", |yang| {
            yang.identity("name", DATASTORES, "running");
            yang.leaf("schema", ALL);
        });
        yang.leaf("content-id", &content_id(settings));
    })
}

/// RFC 7895's form, which RFC 7950 asks for.
pub(crate) fn modules_state(settings: &Settings) -> Element {
    Element::new(LIBRARY, "modules-state", |yang| {
        yang.leaf("module-set-id", &content_id(settings));
        yang.list("module", implemented(settings), |yang, listed| {
            listed.write(yang);
            yang.list("deviation", listed.deviations, |yang, ours| {
                yang.leaf("name", ours.module.name);
                yang.leaf("revision", ours.revision());
            });
            yang.leaf("conformance-type", "implement");
        });
        yang.list("module", IMPORTED, |yang, listed| {
            listed.write(yang);
            yang.leaf("conformance-type", "import");
        });
    })
}

pub(crate) fn netconf_state(settings: &Settings) -> Element {
    Element::new(MONITORING, "netconf-state", |yang| {
        yang.container("capabilities", |yang| yang.leaf_list("capability", capabilities(settings)));
        yang.container("schemas", |yang| {
            yang.list("schema", PUBLISHED, |yang, ours| {
                yang.leaf("identifier", ours.module.name);
                yang.leaf("version", ours.revision());
                yang.leaf("format", "yang");
                yang.leaf("namespace", ours.module.namespace);
                yang.leaf("location", "NETCONF");
            });
        });
    })
}
