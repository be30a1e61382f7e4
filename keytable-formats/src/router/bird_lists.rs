//! Which of BIRD's lists of keys is a table's chain. The lists have no names of their own.

use keychain_view::{Binding, Chain};

use crate::dialect::bird::list_place::ListPlace;
use crate::dialect::bird::places::PlacedList;

/// Whether a list has the chain's name, one of its keys, or the place that it is bound to.
pub(super) fn stands_for(list: &PlacedList, chain: &Chain) -> bool {
    let shares_a_key = list
        .chain
        .keys
        .iter()
        .any(|own| chain.keys.iter().any(|key| key.id == own.id && key.key == own.key));
    let is_for_other_protocol = !chain.bindings.is_empty()
        && !chain.bindings.iter().any(|binding| is_for(&list.place, binding));
    list.chain.name == chain.name
        || is_bound_to(list, chain)
        || (shares_a_key && !is_for_other_protocol)
}

/// Whether the chain is bound to the list's protocol, on one of its interfaces.
pub(super) fn is_bound_to(list: &PlacedList, chain: &Chain) -> bool {
    chain.bindings.iter().any(|binding| {
        let is_on_interface = match binding.interfaces.as_slice() {
            [] => list.place.interfaces == ["*"],
            named => named.iter().any(|name| list.place.interfaces.contains(name)),
        };
        is_on_interface && is_for(&list.place, binding)
    })
}

fn is_for(place: &ListPlace, binding: &Binding) -> bool {
    match (place.protocol.as_str(), binding.protocol.as_str()) {
        ("ospf", "ospfv2") => !place.is_ospf_v3,
        ("ospf", "ospfv3") => place.is_ospf_v3,
        ("rip", "ripv2") | ("bfd", "bfd") | ("bgp", "tcp-ao") => true,
        _ => false,
    }
}
