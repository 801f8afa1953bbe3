//! Taking resources from weaker tunnels.

use std::cell::RefCell;
use std::collections::BTreeSet;

use super::admit::Terms;
use super::session::Cause;
use super::settle::Visit;
use super::spec::PathSpec;
use crate::network::{Connection, Holder, LinkId, Name};
use crate::routing::{Context, attempt};

/// Hold priority first, so that the strongest are spared first.
type Victim = (u8, Name, u16);

fn victim(holder: &Holder) -> Victim {
    (holder.hold_priority, holder.tunnel.clone(), holder.lsp)
}

impl Visit<'_, '_> {
    /// Finds a route through the weakest level that will do, then evicts only those that it cannot do without.
    pub fn preempt(&mut self, path: &PathSpec, terms: &Terms) -> Option<Connection> {
        let try_without = |absent: &dyn Fn(&Holder) -> bool, prefix: &[LinkId]| {
            self.under(terms, Some(absent), |context| {
                attempt(Context { prefix, ..context }, &path.request)
            })
            .ok()?
            .map(|found| found.connection)
        };
        let is_weak = |holder: &Holder, level: u8| {
            holder.hold_priority >= level && holder.tunnel != self.name
        };
        let mut levels = (path.setup_priority + 1..=PathSpec::WEAKEST).rev();
        let (level, mut connection) = levels
            .find_map(|level| Some((level, try_without(&|holder| is_weak(holder, level), &[])?)))?;

        let (ledger, route): (_, Vec<LinkId>) = (
            &self.network()?.ledger,
            connection.forward.links().collect(),
        );
        let on_links = connection
            .links()
            .flat_map(|link| &ledger.link(link).bookings)
            .map(|booking| &booking.holder);
        let at_nodes = connection
            .claims
            .iter()
            .flat_map(|(node, _)| ledger.claims(*node))
            .map(|(holder, _)| holder);
        let suspects: BTreeSet<Victim> = on_links
            .chain(at_nodes)
            .filter(|holder| is_weak(holder, level))
            .map(|holder| victim(holder))
            .collect();
        let victims = RefCell::new(suspects.clone());
        // Whole groups are spared at once where they can be, which keeps this short on full links.
        let suspects: Vec<Victim> = suspects.into_iter().collect();
        let mut groups = vec![&suspects[..]];
        while let Some(group) = groups.pop() {
            group
                .iter()
                .for_each(|spared| _ = victims.borrow_mut().remove(spared));
            match try_without(&|holder| victims.borrow().contains(&victim(holder)), &route) {
                Some(found) => connection = found,
                None => {
                    victims.borrow_mut().extend(group.iter().cloned());
                    let (stronger, weaker) = group.split_at(group.len() / 2);
                    groups.extend([weaker, stronger].into_iter().filter(|_| group.len() > 1));
                }
            }
        }
        victims
            .into_inner()
            .into_iter()
            .for_each(|(_, tunnel, lsp)| self.evict(&tunnel, lsp));
        Some(connection)
    }

    fn evict(&mut self, tunnel: &Name, id: u16) {
        let Some(mut other) = Visit::start(self.session, tunnel) else {
            return;
        };
        let held = other
            .status
            .paths
            .iter_mut()
            .flat_map(|path| [&mut path.lsp, &mut path.retiring])
            .find_map(|slot| slot.take_if(|lsp| lsp.id == id));
        held.inspect(|lsp| other.release(lsp));
        other.status.preempted_by = Some(self.name.clone());
        other.store();
        self.session.enqueue(tunnel, Cause::default());
    }
}
