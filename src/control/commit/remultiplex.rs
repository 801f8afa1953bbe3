//! Keeping the ODUs of an OTN link whose server signal has changed.

use std::sync::Arc;

use super::work::Commit;
use crate::network::{Booking, Label, LinkId, Name, OduLabel, OtnCapacity};

impl Commit<'_> {
    /// Gives each ODU on the link a label in the new signal, the strongest first. One that finds no
    /// room loses its LSP.
    pub(super) fn remultiplex(
        &mut self,
        link: LinkId,
        capacity: &OtnCapacity,
        mut bookings: Vec<&Booking>,
    ) {
        bookings.retain(|booking| booking.odu().is_some());
        bookings.sort_by_key(|booking| {
            let holder = &booking.holder;
            (holder.hold_priority, holder.tunnel.clone(), holder.lsp)
        });
        let placed = bookings.iter().filter_map(|booking| booking.odu());
        let odus: Vec<_> = placed
            .map(|placed| (placed.odu, Some(placed.label)))
            .collect();
        for (booking, label) in bookings.iter().zip(capacity.multiplex(&odus)) {
            let (name, lsp) = (&booking.holder.tunnel, booking.holder.lsp);
            match label {
                None => self.review_later(name).severed.push(lsp),
                Some(label) if booking.label.odu() == Some(&label) => {}
                Some(label) => self.relabel(name, lsp, link, label),
            }
        }
    }

    /// Finds new slots where the tunnel has been booked with labels of former server signals.
    pub(super) fn remultiplex_links_of(&mut self, name: &Name) {
        let Some(tunnel) = self.tunnel(name) else {
            return;
        };
        let Some(network) = self.state.network_of(&tunnel).cloned() else {
            return;
        };
        let connections = tunnel.status.lsps().map(|lsp| &lsp.connection);
        let misfits = connections.filter(|connection| !connection.suits_servers(&network.topology));
        for link in misfits.flat_map(|connection| connection.links()) {
            if let Some(capacity) = network.topology.link(link).otn() {
                let bookings = network.ledger.link(link).bookings.iter().collect();
                self.remultiplex(link, capacity, bookings);
            }
        }
    }

    fn relabel(&mut self, name: &Name, id: u16, link: LinkId, label: OduLabel) {
        let Some(mut tunnel) = self.tunnel(name) else {
            return;
        };
        let label = Label::Odu(Arc::new(label));
        for lsp in tunnel.status.lsps_mut().filter(|lsp| lsp.id == id) {
            let connection = Arc::make_mut(&mut lsp.connection);
            let back = connection
                .reverse
                .iter_mut()
                .flat_map(|route| &mut route.hops);
            for hop in connection.forward.hops.iter_mut().chain(back) {
                if hop.link == link {
                    hop.label = label.clone();
                }
            }
        }
        self.put(name, Some(tunnel));
    }
}
