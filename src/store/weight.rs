//! About how much memory a snapshot takes. It is worked out from the configuration, so that a Set
//! can be refused before its state is built.

use crate::model::{Entry, routes_by_path};
use crate::tree::Container;

/// The state of one entry, in bytes, beside what grows with its configuration. They are rounded up
/// from the memory of a server with 1,000 nodes and 20,000 tunnels.
const TUNNEL_BYTES: usize = 6 << 10;
const PATH_BYTES: usize = 3 << 10;
const ROUTE_BYTES: usize = 1 << 10;
const LINK_BYTES: usize = 6 << 10;
const NODE_BYTES: usize = 1 << 10;
/// With its connection.
const DEVICE_BYTES: usize = 128 << 10;
/// The configuration is held as a tree, and as what `control` has read of that.
const COPIES: usize = 2;

/// In bytes.
#[derive(Clone, Copy, Debug, Default)]
pub struct Weight {
    pub held: usize,
    /// All that earlier versions held and this one has given up. It may wrap around.
    shed: usize,
}

fn weight_of(entry: &Entry, config: &Container) -> usize {
    let Some(own) = entry.configuration(config) else {
        return 0;
    };
    let state = match entry {
        Entry::Tunnel(name) => {
            let of_path = |routes: usize| PATH_BYTES + routes * ROUTE_BYTES;
            TUNNEL_BYTES + routes_by_path(config, name).map(of_path).sum::<usize>()
        }
        Entry::Link(..) => LINK_BYTES,
        Entry::Device(..) => DEVICE_BYTES,
        _ => NODE_BYTES,
    };
    state + COPIES * own.weight()
}

impl Weight {
    /// `entries` are those whose configuration may differ.
    pub fn update<'a>(
        &mut self,
        old: &Container,
        new: &Container,
        entries: impl IntoIterator<Item = &'a Entry>,
    ) {
        for entry in entries {
            let given_up = weight_of(entry, old);
            self.held = self.held.saturating_sub(given_up) + weight_of(entry, new);
            self.shed = self.shed.wrapping_add(given_up);
        }
    }

    /// For a snapshot that shares nothing with this one.
    pub fn replaced_by(self, other: Self) -> Self {
        Self {
            held: other.held,
            shed: self.shed.wrapping_add(self.held),
        }
    }

    /// What an earlier version has and this one has not, if so many tunnels differ.
    pub fn shed_since(self, earlier: Self, changed_tunnels: usize) -> usize {
        let of_configuration = self.shed.wrapping_sub(earlier.shed);
        of_configuration.max(changed_tunnels * TUNNEL_BYTES)
    }

    /// What this version has and an earlier one has not.
    pub fn gained_since(self, earlier: Self) -> usize {
        (self.held + self.shed_since(earlier, 0)).saturating_sub(earlier.held)
    }
}

#[cfg(test)]
mod tests {
    use crate::store::fixtures::{one_link, tunnel, update};
    use crate::store::records;
    use crate::store::snapshot::Snapshot;

    #[test]
    fn a_store_weighs_the_same_whether_it_was_edited_or_loaded() {
        let network = one_link();
        let edited = update(&network, &tunnel("t")).unwrap();
        let loaded = records::apply(&Snapshot::default(), &records::all(&edited)).unwrap();
        assert!(edited.weight.held > network.weight.held);
        assert_eq!(loaded.weight.held, edited.weight.held);

        let emptied = records::apply(&edited, &records::between(&edited, &network)).unwrap();
        assert_eq!(emptied.weight.held, network.weight.held);
    }
}
