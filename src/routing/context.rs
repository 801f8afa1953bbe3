//! What a search may use: which resources, how much work, and which part of the route is settled.

use super::availability::Availability;
use super::budget::Budget;
use super::risk::Risk;
use crate::network::{Bitmap, EndCentres, LinkId, Name, Topology, Tributaries};
use crate::physics::Gbps;

/// The circumstances of one search, as opposed to what the user has asked for.
///
/// Callers narrow a search by copying the context with one field changed.
#[derive(Clone, Copy)]
pub struct Context<'a> {
    pub topology: &'a Topology,
    pub availability: Availability<'a>,
    pub budget: &'a Budget<'a>,
    /// What the paths that this one must be disjoint from rest on.
    pub avoid: &'a [Risk],
    /// `avoid` also has links on which readings have failed the tunnel.
    pub avoids_suspect_links: bool,
    /// The frequencies that the ends must stay on.
    pub keep_frequency: Option<EndCentres>,
    /// The mode that the ends must stay in.
    pub keep_mode: Option<&'a Name>,
    /// The carriers must carry this much together, whatever rate the request states.
    pub min_rate: Option<Gbps>,
    /// The ODUs that the OTN link of a new wavelength must have room for.
    pub tributaries: Option<&'a Tributaries>,
    /// The frequency must be free on these links too.
    pub also_free_on: &'a [LinkId],
    /// The route starts with these links, and then takes none of `not_next`.
    pub prefix: &'a [LinkId],
    pub not_next: &'a [LinkId],
    /// Not the central frequency of the first carrier on the first link.
    pub not_centres: Option<&'a Bitmap>,
    /// Links that are down or draining may be used.
    pub ignores_status: bool,
    pub ignores_margin: bool,
    /// Every node is taken to have regenerators to spare.
    pub assumes_regenerators: bool,
    /// No channel may be left short of its margins by the new one, nor the new one by them.
    pub protects_neighbours: bool,
    /// The connection is set up already, so the limits on new ones do not bind it.
    pub is_held: bool,
    /// An exclusion or a wish that names nothing is not a mistake: its place has been deleted.
    pub forgives_absent_places: bool,
}

impl<'a> Context<'a> {
    pub fn new(
        topology: &'a Topology,
        availability: Availability<'a>,
        budget: &'a Budget<'a>,
    ) -> Self {
        Self {
            topology,
            availability,
            budget,
            avoid: &[],
            avoids_suspect_links: false,
            keep_frequency: None,
            keep_mode: None,
            min_rate: None,
            tributaries: None,
            prefix: &[],
            not_next: &[],
            not_centres: None,
            ignores_status: false,
            ignores_margin: false,
            assumes_regenerators: false,
            also_free_on: &[],
            protects_neighbours: false,
            is_held: false,
            forgives_absent_places: false,
        }
    }

    /// As a tunnel would be admitted.
    pub fn for_admission(
        topology: &'a Topology,
        availability: Availability<'a>,
        budget: &'a Budget<'a>,
    ) -> Self {
        Self {
            protects_neighbours: true,
            ..Self::new(topology, availability, budget)
        }
    }

    /// Names a route in an explanation, which then depends on it.
    pub fn cite(&self, links: &[LinkId]) -> String {
        if let Some(trace) = self.availability.trace {
            let reverses = links
                .iter()
                .filter_map(|link| self.topology.edge(*link).reverse);
            for link in links.iter().copied().chain(reverses) {
                trace.cite(link);
            }
        }
        self.topology.describe(links)
    }

    pub(super) fn note_noise_limit(&self) {
        if let Some(trace) = self.availability.trace {
            trace.noise_limit();
        }
    }
}
