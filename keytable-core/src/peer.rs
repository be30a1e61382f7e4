//! Members of the Peers column, and how one covers another.

use std::fmt;
use std::net::{IpAddr, Ipv4Addr, Ipv6Addr};
use std::str::FromStr;
use std::sync::Arc;

use ipnet::IpNet;

use crate::name::fits_in_a_set;
use crate::peer_key::{Kind, PeerKey, PrefixLengths};
use crate::{Diagnostic, limits};

/// A member of Peers, or the peer that a packet is for: `all`, an address, a prefix, an OSPF area
/// or virtual link (`transit-area:router-id`), or a name such as IS-IS's `link`.
///
/// An area and an IPv4 address with the same dotted quad are the same peer.
#[derive(Clone, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Peer {
    pub(crate) key: PeerKey,
    long_name: Option<Arc<String>>,
}

impl Peer {
    /// Matches every peer, and ranks after any other member.
    pub const ALL: Self = Self::of(PeerKey::ALL);

    /// A host. An IPv4-mapped IPv6 address, as a dual-stack socket reports it, is the IPv4 one.
    #[inline]
    pub fn address(address: impl Into<IpAddr>) -> Self {
        Self::of(match address.into().to_canonical() {
            IpAddr::V4(v4) => PeerKey::ipv4(v4),
            IpAddr::V6(v6) => PeerKey::ipv6(v6),
        })
    }

    /// An OSPF area, from its number or its dotted quad.
    #[inline]
    pub fn area(id: impl Into<Ipv4Addr>) -> Self {
        Self::address(id.into())
    }

    /// The far end of an OSPF virtual link (RFC 7474 section 4.1).
    #[inline]
    pub fn virtual_link(transit_area: Ipv4Addr, router_id: Ipv4Addr) -> Self {
        Self::of(PeerKey::virtual_link(transit_area, router_id))
    }

    /// The address, if this is a host or an area.
    pub fn as_address(&self) -> Option<IpAddr> {
        match self.key.kind {
            _ if self.key.is_prefix() => None,
            Kind::V4 => Some(self.key.first_quad().into()),
            Kind::V6 => Some(Ipv6Addr::from_bits(self.key.bits()).into()),
            _ => None,
        }
    }

    /// The transit area and the far end's router id, if this is a virtual link.
    pub fn as_virtual_link(&self) -> Option<(Ipv4Addr, Ipv4Addr)> {
        if self.key.kind != Kind::VirtualLink {
            return None;
        }
        Some((self.key.first_quad(), self.key.second_quad()))
    }

    /// Whether this is an address or a prefix.
    pub fn is_ip(&self) -> bool {
        matches!(self.key.kind, Kind::V4 | Kind::V6)
    }

    /// Whether a row with this member serves `peer`.
    #[inline]
    pub fn covers(&self, peer: &Self) -> bool {
        // The two usual cases need no call.
        self.key == peer.key || self.key.kind == Kind::All || self.key.distance(peer.key).is_some()
    }

    /// Every member that would serve this peer, from itself to `all`, in the order they rank.
    pub(crate) fn fallbacks(&self) -> impl Iterator<Item = Self> + use<> {
        let next = |key: &PeerKey| key.broader(PrefixLengths::ALL);
        let broader = std::iter::successors(next(&self.key), next);
        std::iter::once(self.clone()).chain(broader.map(Self::of))
    }

    const fn of(key: PeerKey) -> Self {
        Self { key, long_name: None }
    }

    fn prefix(net: IpNet) -> Result<Self, Diagnostic> {
        let address = net.addr();
        let prefix = net.trunc();
        if net != prefix {
            let message = format!("{net} has host bits set; write {address} or {prefix}");
            return Err(Diagnostic::invalid_value(message));
        }
        // Counted from the end, since an IPv4-mapped address becomes the shorter IPv4 one.
        let host_bits = net.max_prefix_len() - net.prefix_len();
        let host = Self::address(address).key;
        Ok(Self::of(host.shortened(host.len - host_bits)))
    }

    fn named(name: &str) -> Self {
        match PeerKey::short_name(name) {
            Some(key) => Self::of(key),
            None => Self { key: PeerKey::long_name(name), long_name: Some(Arc::new(name.into())) },
        }
    }
}

impl FromStr for Peer {
    type Err = Diagnostic;

    /// Text that is none of the other forms is a name. Up to 16 bytes, nothing is allocated.
    fn from_str(text: &str) -> Result<Self, Diagnostic> {
        if text.eq_ignore_ascii_case("all") {
            return Ok(Self::ALL);
        }
        if let Ok(address) = text.parse::<IpAddr>() {
            return Ok(Self::address(address));
        }
        if let Ok(net) = text.parse::<IpNet>() {
            return Self::prefix(net);
        }
        if let Some((area, router)) = text.split_once(':')
            && let Ok(area) = area.parse()
            && let Ok(router) = router.parse()
        {
            return Ok(Self::virtual_link(area, router));
        }
        if !fits_in_a_set(text) {
            return Err(Diagnostic::invalid_value(format!(
                "a peer's name is 1 to {} bytes, without '|' or control characters",
                limits::NAME
            )));
        }
        Ok(Self::named(text))
    }
}

impl fmt::Display for Peer {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let key = self.key;
        match key.kind {
            Kind::All => f.write_str("all")?,
            Kind::V4 => write!(f, "{}", key.first_quad())?,
            Kind::V6 => write!(f, "{}", Ipv6Addr::from_bits(key.bits()))?,
            Kind::VirtualLink => write!(f, "{}:{}", key.first_quad(), key.second_quad())?,
            Kind::ShortName => {
                let padded = key.bits().to_be_bytes();
                f.write_str(&String::from_utf8_lossy(&padded[..usize::from(key.len)]))?;
            }
            Kind::LongName => f.write_str(self.long_name.as_deref().map_or("", String::as_str))?,
        }
        if key.is_prefix() {
            write!(f, "/{}", key.len)?;
        }
        Ok(())
    }
}

impl fmt::Debug for Peer {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(self, f)
    }
}
