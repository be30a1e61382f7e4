//! Where one router uses its chains, and which addresses it has there.

use std::net::IpAddr;

use foldhash::{HashMap, HashSet};
use keychain_view::Chain;
use keychain_view::internal::device::{Device, Prefix};
use keytable_core::internal::fallbacks;
use keytable_core::{Info, Peer, Protocol};

use super::pairing::ByName;

/// One end of a comparison by use.
#[derive(Clone, Copy, Debug)]
pub struct Router<'a> {
    /// The chains of its table, with their bindings and its send rule.
    pub chains: &'a [Chain],
    /// The addresses of its interfaces, as far as they are known.
    pub addresses: &'a [Address],
}

/// An address of an interface.
#[derive(Clone, Debug)]
pub struct Address {
    /// The interface's name.
    pub interface: String,
    /// Its VRF.
    pub vrf: String,
    /// The address.
    pub address: IpAddr,
    /// The length of its subnet's prefix.
    pub length: u8,
}

/// A prefix, with no host bits.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(super) struct Subnet {
    is_ipv4: bool,
    network: u128,
    length: u8,
}

/// A chain's binding to one peer on one interface.
pub(super) struct Use<'a> {
    pub(super) chain: &'a Chain,
    pub(super) kind: Kind<'a>,
    /// The other end's address or prefix, for a protocol that names it.
    pub(super) peer: Option<Peer>,
    /// For OSPF, the area or the virtual link, unless it is for all.
    pub(super) area: Option<Peer>,
    /// For a use with such a peer, it may be a VRF.
    pub(super) interface: Option<&'a str>,
    pub(super) info: &'a Info,
}

/// What two uses must share to meet.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(super) struct Kind<'a> {
    pub(super) protocol: Protocol,
    /// The peer, if it is a word such as IS-IS's `link`, `area` or `domain`.
    pub(super) set: Option<&'a str>,
}

/// All the uses of a router, and its addresses.
pub(super) struct Uses<'a> {
    pub(super) all: Vec<Use<'a>>,
    subnets_by_interface: HashMap<&'a str, Vec<Subnet>>,
    interfaces_by_subnet: HashMap<Subnet, &'a str>,
    vrfs_by_interface: HashMap<&'a str, &'a str>,
    /// For each address, and each prefix that holds one, that address's subnet.
    subnets_by_peer: HashMap<Peer, Subnet>,
}

impl Address {
    /// Those of a device's interfaces that are not shut.
    pub fn all_of(device: &Device) -> Vec<Self> {
        let mut addresses = Vec::new();
        for interface in device.interfaces.iter().filter(|interface| !interface.is_shut) {
            for &Prefix { address, length } in &interface.addresses {
                let vrf = interface.vrf.clone();
                addresses.push(Self { interface: interface.name.clone(), vrf, address, length });
            }
        }
        addresses
    }

    fn subnet(&self) -> Subnet {
        let (bits, width) = match self.address {
            IpAddr::V4(address) => (u128::from(address.to_bits()), u32::BITS),
            IpAddr::V6(address) => (address.to_bits(), u128::BITS),
        };
        let host_bits = width.saturating_sub(self.length.into());
        let network = bits.checked_shr(host_bits).unwrap_or(0);
        Subnet { is_ipv4: self.address.is_ipv4(), network, length: self.length }
    }

    /// Every link has the same link-local subnet, so that tells nothing.
    pub(crate) fn is_link_local(&self) -> bool {
        matches!(self.address, IpAddr::V6(address) if address.is_unicast_link_local())
    }
}

impl Subnet {
    /// An unnumbered interface has such an address, which says nothing of where it leads.
    fn is_one_host(&self) -> bool {
        u32::from(self.length) >= if self.is_ipv4 { u32::BITS } else { u128::BITS }
    }
}

impl Use<'_> {
    pub(super) fn is_virtual_link(&self) -> bool {
        self.area.as_ref().is_some_and(|area| area.as_virtual_link().is_some())
    }

    /// Whether OSPF's areas leave it open that it faces another use.
    pub(super) fn may_share_area_with(&self, other: &Self) -> bool {
        let (Some(own), Some(others)) = (&self.area, &other.area) else { return true };
        match (own.as_virtual_link(), others.as_virtual_link()) {
            // Each end names the other, so two that name the same router lead to a third.
            (Some((transit, router)), Some((other_transit, other_router))) => {
                transit == other_transit && router != other_router
            }
            _ => own == others,
        }
    }
}

impl<'a> Uses<'a> {
    pub(super) fn new(chains: &'a ByName<'_>, addresses: &'a [Address]) -> Self {
        let mut uses = Self {
            all: chains.values().flat_map(uses_of).collect(),
            subnets_by_interface: HashMap::default(),
            interfaces_by_subnet: HashMap::default(),
            vrfs_by_interface: HashMap::default(),
            subnets_by_peer: HashMap::default(),
        };
        for address in addresses.iter().filter(|address| !address.is_link_local()) {
            let subnet = address.subnet();
            uses.subnets_by_interface.entry(&address.interface).or_default().push(subnet);
            uses.interfaces_by_subnet.insert(subnet, &address.interface);
            uses.vrfs_by_interface.insert(&address.interface, &address.vrf);
            for peer in fallbacks(&Peer::address(address.address)) {
                uses.subnets_by_peer.insert(peer, subnet);
            }
        }
        uses
    }

    /// The subnets of a use's interface. A use that names its peer has none.
    pub(super) fn subnets(&self, used: &Use<'_>) -> &[Subnet] {
        let interface = used.interface.filter(|_| used.peer.is_none());
        let subnets = interface.and_then(|name| self.subnets_by_interface.get(name));
        subnets.map_or(&[], Vec::as_slice)
    }

    /// The VRF of a use's interface. A TCP session names its VRF in the interface's place.
    pub(super) fn vrf(&self, used: &Use<'a>) -> Option<&'a str> {
        used.interface.map(|name| self.vrfs_by_interface.get(name).copied().unwrap_or(name))
    }

    pub(super) fn interface_in(&self, subnet: &Subnet) -> Option<&'a str> {
        self.interfaces_by_subnet.get(subnet).copied()
    }

    /// The subnet of this router's address that another router's peer stands for.
    pub(super) fn subnet_of_peer(&self, peer: &Peer) -> Option<Subnet> {
        self.subnets_by_peer.get(peer).copied()
    }

    /// The chains that are used, and only where the addresses show that `far_end` is not.
    pub(super) fn chains_leading_away_from(&self, far_end: &Uses<'_>) -> HashSet<&'a str> {
        let mut used_at_all = HashSet::default();
        let mut may_face = HashSet::default();
        for used in &self.all {
            used_at_all.insert(&*used.chain.name);
            if !self.leads_away(used, far_end) {
                may_face.insert(&*used.chain.name);
            }
        }
        &used_at_all - &may_face
    }

    fn leads_away(&self, used: &Use<'_>, far_end: &Uses<'_>) -> bool {
        if let Some(peer) = &used.peer {
            return far_end.lacks_address(peer);
        }
        let subnets = self.subnets(used);
        let is_elsewhere =
            |subnet: &Subnet| !subnet.is_one_host() && far_end.interface_in(subnet).is_none();
        !subnets.is_empty() && subnets.iter().all(is_elsewhere)
    }

    /// Whether its addresses are known, and none is the one that another router's peer stands for.
    pub(super) fn lacks_address(&self, peer: &Peer) -> bool {
        self.has_addresses() && self.subnet_of_peer(peer).is_none()
    }

    /// The kinds of use that some interface with keys lacks, so that a given link may lack them.
    pub(super) fn kinds_on_some_links_only(&self) -> HashSet<Kind<'a>> {
        let mut all = HashSet::default();
        let mut by_kind = HashMap::<_, HashSet<_>>::default();
        for used in self.all.iter().filter(|used| used.peer.is_none()) {
            if let Some(interface) = used.interface {
                all.insert(interface);
                by_kind.entry(used.kind).or_default().insert(interface);
            }
        }
        by_kind.retain(|_, interfaces| interfaces.len() < all.len());
        by_kind.into_keys().collect()
    }

    fn has_addresses(&self) -> bool {
        !self.subnets_by_peer.is_empty()
    }
}

fn uses_of(chain: &Chain) -> Vec<Use<'_>> {
    let mut uses = Vec::new();
    // A binding's peers are text, and only a row has them as the profile reads them.
    let rows = chain.keys.iter().flat_map(|key| &key.rows);
    let peers = rows.flat_map(|row| row.peers());
    let peers: HashMap<String, &Peer> = peers.map(|peer| (peer.to_string(), peer)).collect();
    for binding in &chain.bindings {
        // An area looks like an address.
        let has_areas = binding.protocol.as_str().starts_with("ospf");
        let mut interfaces: Vec<_> = binding.interfaces.iter().map(|name| Some(&**name)).collect();
        if interfaces.is_empty() {
            interfaces.push(None);
        }
        for text in &binding.peers {
            let is_word = text != "all" && text.bytes().all(|byte| byte.is_ascii_alphabetic());
            let kind = Kind { protocol: binding.protocol, set: is_word.then_some(text) };
            let named = peers.get(text).copied().filter(|peer| **peer != Peer::ALL);
            let peer = named.filter(|peer| peer.is_ip() && !has_areas);
            let area = named.filter(|_| has_areas);
            for &interface in &interfaces {
                uses.push(Use {
                    chain,
                    kind,
                    peer: peer.cloned(),
                    area: area.cloned(),
                    interface,
                    info: &binding.info,
                });
            }
        }
    }
    uses
}
