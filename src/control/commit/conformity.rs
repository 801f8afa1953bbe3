//! Whether an LSP that is set up may stay where it is.
//!
//! It may if it is no worse under the present configuration than under the last one that it met.
//! So a cut or a lost margin, which no edit has caused, never counts against it.

use std::sync::Arc;

use crate::control::protection::Leg;
use crate::control::spec::{PathRole, PathSpec};
use crate::control::state::State;
use crate::control::status::{Health, Lsp, Standing};
use crate::control::tunnel::{Network, Tunnel};
use crate::estimate::{Quality, assess};
use crate::network::{Connection, Holder, Name, Optical, Topology, Tributaries};
use crate::physics::{Db, Gbps};
use crate::routing::{Availability, Budget, Context, Request, harm_of, place_failure, recheck};

/// Margins that differ by less than this are equal.
const ROUNDING: Db = Db(1e-6);

/// The worse of what the model and the readings say of an LSP.
pub fn health(topology: &Topology, lsp: &Lsp) -> Health {
    if !lsp.connection.is_intact(topology) {
        return Health::Cut;
    }
    let of = |quality: Quality| {
        if quality.is_lost {
            Health::Failed
        } else if quality.margin + ROUNDING < lsp.margin {
            Health::Degraded
        } else {
            Health::Good
        }
    };
    let qualities = lsp
        .connection
        .routes()
        .filter_map(|route| assess(topology, route));
    qualities
        .map(of)
        .fold(lsp.health_by_evidence(topology), Health::max)
}

/// What the worse direction has beyond `margin`. `None` where physical data is lacking.
fn spare_margin(topology: &Topology, connection: &Connection, margin: Db) -> Option<Db> {
    let qualities = connection
        .routes()
        .filter_map(|route| assess(topology, route));
    qualities
        .map(|quality| quality.margin - margin)
        .reduce(Db::min)
}

/// What a connection's neighbours and its own receiver see of it.
fn emission(connection: &Connection) -> Option<Optical> {
    let optical = connection.forward.optical()?;
    Some(Optical {
        guard: 0,
        ..optical.clone()
    })
}

pub struct Conforming {
    /// As it is to be booked from now on.
    pub lsp: Lsp,
    /// It has more carriers than its rate needs.
    pub is_oversized: bool,
}

/// Judges the LSPs of one tunnel.
pub struct Examiner<'a> {
    name: &'a Name,
    network: &'a Network,
    is_in_place: bool,
    min_rate: Option<Gbps>,
    tributaries: Option<Tributaries>,
}

impl<'a> Examiner<'a> {
    /// Also strikes from the tunnel's unknown places those that its network now has.
    pub fn new(state: &State, name: &'a Name, network: &'a Network, tunnel: &mut Tunnel) -> Self {
        let target = state.target_network(tunnel).ok();
        let is_in_its_network =
            target.is_some_and(|target| Arc::ptr_eq(&target.topology, &network.topology));
        if is_in_its_network {
            tunnel.note_known_references(&network.topology);
        }
        Self {
            name,
            network,
            min_rate: tunnel.min_rate(),
            tributaries: state.tributaries(name, tunnel),
            is_in_place: is_in_its_network && tunnel.status.unknown_places.is_empty(),
        }
    }

    pub fn topology(&self) -> &Topology {
        &self.network.topology
    }

    /// Whether the tunnel is in the network that it asks for, and all that it names has been there.
    pub fn is_in_place(&self) -> bool {
        self.is_in_place
    }

    /// The LSP need not make room for other LSPs that are on their way out.
    pub fn conforming(&self, tunnel: &Tunnel, path: &PathSpec, lsp: &Lsp) -> Option<Conforming> {
        if !self.is_in_place || tunnel.deleted_transponder(path, self.topology()).is_some() {
            return None;
        }
        let is_stand_in = matches!(path.role, PathRole::Restores(_));
        let pair = [Leg::Working, Leg::Protecting].map(|leg| tunnel.lsp(leg));
        let is_partner = |id: u16| id != lsp.id && pair.iter().flatten().any(|own| own.id == id);
        let may_reuse = |holder: &Holder| {
            holder.tunnel == *self.name && (is_stand_in || !is_partner(holder.lsp))
        };
        if let Some(conforming) = self.within(&may_reuse, &path.request, lsp) {
            return Some(conforming);
        }
        // When a pool or a quota has shrunk, as many stay current as it still holds.
        let is_leaving = |holder: &Holder| {
            if holder.tunnel == *self.name {
                !tunnel
                    .status
                    .lsps()
                    .any(|own| own.id == holder.lsp && own.is_current())
            } else {
                holder.is_outdated
            }
        };
        let ignores = |holder: &Holder| may_reuse(holder) || is_leaving(holder);
        let conforming = self.within(&ignores, &path.request, lsp)?;
        (conforming.lsp.connection == lsp.connection).then_some(conforming)
    }

    fn within(
        &self,
        ignores: &dyn Fn(&Holder) -> bool,
        request: &Request,
        lsp: &Lsp,
    ) -> Option<Conforming> {
        let topology = self.topology();
        let availability = Availability {
            owner: Some(self.name),
            ignores: Some(ignores),
            ..Availability::of(&self.network.ledger)
        };
        let budget = Budget::default();
        // An LSP that was set up too slow need only stay as fast as it is.
        let min_rate = self
            .min_rate
            .zip(lsp.line_rate)
            .map(|(rate, line_rate)| rate.min(line_rate));
        let context = Context {
            min_rate,
            tributaries: self.tributaries.as_ref(),
            ignores_status: true,
            ignores_margin: true,
            forgives_absent_places: true,
            is_held: lsp.connection.reserved_rate(topology, request.rate) <= lsp.rate,
            ..Context::new(topology, availability, &budget)
        };
        let mut held = Connection::clone(&lsp.connection);
        if !request.bidirectional {
            held.reverse = None;
        }
        let exact = recheck(context, request, &held);
        let is_oversized = exact.is_none();
        let connection = exact.or_else(|| {
            let carried = held
                .forward
                .line_rate(topology)
                .filter(|carried| request.rate < Some(*carried) && min_rate <= Some(*carried))?;
            let as_carried = Request {
                rate: Some(carried),
                ..request.clone()
            };
            recheck(
                Context {
                    is_held: true,
                    ..context
                },
                &as_carried,
                &held,
            )
        })?;
        if !is_no_worse(context, request, lsp, &connection) {
            return None;
        }
        let lsp = Lsp {
            standing: Standing::Current,
            margin: request.wdm.margin,
            rate: connection.reserved_rate(topology, request.rate),
            line_rate: connection.forward.line_rate(topology),
            connection: if connection == *lsp.connection {
                lsp.connection.clone()
            } else {
                Arc::new(connection)
            },
            ..lsp.clone()
        };
        Some(Conforming { lsp, is_oversized })
    }
}

/// Whether `new`, the LSP as the request would have it, has its margin or lacks no more than it
/// did.
fn is_no_worse(context: Context<'_>, request: &Request, lsp: &Lsp, new: &Connection) -> bool {
    let is_same_light = emission(new) == emission(&lsp.connection);
    if is_same_light && request.wdm.margin <= lsp.margin {
        return true;
    }
    // A calibration counts for the margin alone, so more margin does not prove that a signal gets through.
    let is_lost = |connection: &Connection| {
        let mut qualities = connection
            .routes()
            .filter_map(|route| assess(context.topology, route));
        qualities.any(|quality| quality.is_lost)
    };
    if is_lost(new) && !is_lost(&lsp.connection) {
        return false;
    }
    let before = spare_margin(context.topology, &lsp.connection, lsp.margin);
    let after = spare_margin(context.topology, new, request.wdm.margin);
    let loses_nothing = before
        .zip(after)
        .is_some_and(|(before, after)| after + ROUNDING >= before);
    let with_margin = Context {
        ignores_margin: false,
        is_held: true,
        ..context
    };
    let has_margin = match after {
        Some(after) => after + ROUNDING >= Db(0.0),
        None => recheck(with_margin, request, new).is_some(),
    };
    match harm_of(context, request, new) {
        Some(harm) => harm.victim.is_none() && loses_nothing,
        None => has_margin || loses_nothing,
    }
}

impl Tunnel {
    pub(in crate::control) fn note_known_references(&mut self, topology: &Topology) {
        self.note_listed_transponders(topology);
        if self.status.unknown_places.is_empty() {
            return;
        }
        let absent = self
            .spec
            .optional_places()
            .filter(|place| place_failure(topology, place).is_some());
        let absent: Vec<String> = absent.map(ToString::to_string).collect();
        self.status
            .unknown_places
            .retain(|place| absent.contains(place));
    }
}
