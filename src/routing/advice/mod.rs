//! What would serve a request that is blocked.
//!
//! No remedy is guessed. Each is applied to a copy of the request or of the network, and is named
//! only if the engine then finds a connection.

mod margin;
mod rate;
mod regenerators;
mod remedy;
mod room;

pub use self::remedy::{Advice, Remedy};
use self::remedy::{served, within_steps};
use super::availability::Availability;
use super::context::Context;
use super::failure::Reason;
use super::request::Request;
use crate::network::{Connection, Layer, Ledger};

#[derive(Clone, Debug, Default)]
pub struct Prospects {
    pub advice: Vec<Advice>,
    /// What comes nearest to serving the request as it is. Its labels need not be free.
    pub nearest: Option<Connection>,
}

/// `reason` is why the request has failed in this context.
pub fn advise(context: Context<'_>, request: &Request, reason: Reason) -> Prospects {
    let empty = Ledger::default();
    let unused = Context {
        availability: Availability::of(&empty),
        ..context
    };
    if !matches!(
        reason,
        Reason::NoMargin | Reason::NoResource | Reason::NoMode
    ) {
        return Prospects {
            advice: Vec::new(),
            nearest: over_cut_links(unused, request).filter(|_| reason == Reason::NoRoute),
        };
    }

    // A tunnel shows its last failure until it has been searched again.
    if within_steps(context, |context| served(context, request)).is_some() {
        return Prospects::default();
    }

    let unhindered = within_steps(unused, |unused| served(unused, request));
    let lower = within_steps(context, |context| rate::lower_rate(context, request));
    let mut advice = Vec::from_iter(lower);
    let mut nearest = unhindered.clone();
    if context.topology.layer() == Layer::Wdm {
        let other_mode = |context: Context<'_>| rate::other_mode(context, request, advice.first());
        advice.extend(within_steps(context, other_mode));
        advice.extend(regenerators::sites(context, request));

        let short = within_steps(context, |context| margin::least_relief(context, request));
        nearest = nearest
            .or_else(|| short.as_ref().map(|short| short.connection.clone()))
            .or_else(|| within_steps(unused, |unused| margin::nearest_miss(unused, request)));
        // Beside a link that is full, a detour that no receiver could use is no advice.
        let is_useful = |short: &Advice| {
            unhindered.is_none() || margin::is_received(context.topology, &short.connection)
        };
        advice.extend(short.filter(is_useful));
    }
    if let Some(wanted) = &unhindered {
        let room = |context: Context<'_>| room::full_links(context, request, wanted);
        advice.extend(within_steps(context, room));
    }
    Prospects { advice, nearest }
}

/// `None` if it is not a cut that stands in the way.
fn over_cut_links(unused: Context<'_>, request: &Request) -> Option<Connection> {
    let repaired = Context {
        ignores_status: true,
        ..unused
    };
    within_steps(repaired, |repaired| served(repaired, request))
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::network::fixtures::{channel, of_width, offering, topology};
    use crate::routing::fixtures::{request, with_context};

    #[test]
    fn only_the_links_that_stand_in_the_way_are_named_and_none_once_the_way_is_free() {
        let cables = [("A", "B"), ("B", "C"), ("C", "D")];
        let topology = topology(cables.map(|(from, to)| offering(from, to, 1, 1..=15)));
        let remedies = |ledger: &Ledger| {
            let found = with_context(&topology, ledger, |context| {
                advise(context, &request("A", "D"), Reason::NoResource)
            });
            Vec::from_iter(found.advice.into_iter().map(|advice| advice.remedy))
        };

        // Each link has two slots, and the upper one is free all the way.
        let mut ledger = Ledger::default();
        ledger.book(channel(&topology, "lower", "A-B-C-D", 4, of_width(4)));
        assert_eq!(remedies(&ledger), []);

        ledger.book(channel(&topology, "upper", "B-C", 12, of_width(4)));
        let full = topology.link_id("B-C").unwrap();
        assert_eq!(remedies(&ledger), [Remedy::Room(vec![full])]);
    }
}
