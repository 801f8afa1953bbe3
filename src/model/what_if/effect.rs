//! What becomes of one tunnel, from two versions of it.

use std::collections::{BTreeSet, HashMap};
use std::sync::Arc;

use crate::control::{Forecast, Health, Lsp, Origin, State, Tunnel, differences, health};
use crate::model::summary::{
    Summary, TunnelHealth, cause_of_outage, is_exposed, margin_db, reason,
};
use crate::network::Name;

/// In dB. Less than this would not show in the figures.
const LEAST_MARGIN_LOSS: f64 = 0.005;

/// Gravest first. `Impact` in `proto/lightpath.proto` describes each.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Fate {
    Lost,
    Preempted,
    Degraded,
    Restored,
    Switched,
    Retained,
    Blocked,
    Unprotected,
    LessMargin,
    Recovered,
    Created,
    Deleted,
}

impl Fate {
    pub fn name(self) -> &'static str {
        match self {
            Self::Lost => "lost",
            Self::Preempted => "preempted",
            Self::Degraded => "degraded",
            Self::Restored => "restored",
            Self::Switched => "switched",
            Self::Retained => "retained",
            Self::Blocked => "blocked",
            Self::Unprotected => "unprotected",
            Self::LessMargin => "less-margin",
            Self::Recovered => "recovered",
            Self::Created => "created",
            Self::Deleted => "deleted",
        }
    }

    /// Whether it befalls traffic that is flowing now.
    pub fn touches_traffic(self) -> bool {
        self <= Self::Switched
    }
}

#[derive(Clone, Debug)]
pub struct Effect {
    pub name: Name,
    pub fate: Fate,
    pub reason: String,
    pub network: Option<Name>,
    /// `None` where there is no such tunnel.
    pub before: Option<Summary>,
    pub after: Option<Summary>,
    /// It carries traffic now, and would not.
    pub loses_traffic: bool,
    pub is_protected: bool,
    /// It makes an OTN link, so its traffic is that of the ODUs on it.
    pub is_trunk: bool,
}

/// A tunnel in one state.
#[derive(Clone, Copy)]
struct Version<'a> {
    state: &'a State,
    tunnel: &'a Tunnel,
}

impl<'a> Version<'a> {
    fn of(state: &'a State, name: &Name) -> Option<Self> {
        let tunnel = &**state.tunnels.get(name)?;
        let is_only_a_result = matches!(tunnel.spec.origin, Origin::Kept(_));
        (!is_only_a_result).then_some(Self { state, tunnel })
    }

    fn carrier(self) -> Option<&'a Lsp> {
        let active = self.tunnel.status.active_lsp();
        active.filter(|lsp| lsp.health.is_up())
    }

    fn summary(self) -> Summary {
        Summary::of(self.state, self.tunnel)
    }

    fn reason(self) -> String {
        reason(self.state, self.tunnel).unwrap_or_default()
    }

    fn errors(self) -> impl Iterator<Item = String> {
        let faults = self.tunnel.status.faults();
        faults.map(|failure| failure.detail.clone())
    }
}

/// The two versions of a tunnel that carries traffic in the first.
struct Carrying<'a> {
    old: Version<'a>,
    new: Version<'a>,
    /// The LSP that has the traffic in `old`.
    lsp: &'a Lsp,
    preempted_by: Option<&'a Name>,
}

type Verdict = (Fate, String);

impl Carrying<'_> {
    /// Why the old LSP would be down. `None` if it would still work.
    fn blow(&self) -> Option<String> {
        let former = &self.old.state.network_of(self.old.tunnel)?.topology;
        let Some(network) = self.new.state.networks.get(former.name()) else {
            return Some(format!("network {} is gone", former.name()));
        };
        let topology = &network.topology;
        if !self.lsp.connection.carries_over(former, topology) {
            let links = self.lsp.connection.links();
            let mut names = links.map(|link| &former.link(link).name);
            return Some(match names.find(|name| topology.link_id(name).is_none()) {
                Some(name) => format!("link {name} is gone"),
                None => "a link of its route has changed".into(),
            });
        }
        let struck = Lsp {
            health: health(topology, self.lsp),
            ..self.lsp.clone()
        };
        cause_of_outage(topology, &struck)
    }

    fn without_traffic(&self) -> Verdict {
        if self.new.tunnel.spec.is_disabled {
            return (Fate::Lost, "it is set to be down".into());
        }
        if let Some(other) = self.preempted_by {
            let unexplained = || format!("preempted by tunnel {other}");
            let error = self.new.errors().next();
            return (Fate::Preempted, error.unwrap_or_else(unexplained));
        }
        let mut causes = Vec::from_iter(self.blow());
        causes.extend(self.new.errors());
        let spec = &self.new.tunnel.spec;
        if causes.is_empty() {
            causes.push(self.new.reason());
        } else if spec.protection.is_some() && causes.len() == 1 {
            causes.push("its other path cannot take over".into());
        }
        (Fate::Lost, causes.join("; "))
    }

    fn on_another(&self, successor: &Lsp) -> Verdict {
        if let Some(other) = self.preempted_by {
            return (Fate::Preempted, format!("preempted by tunnel {other}"));
        }
        let mut held = self.old.tunnel.status.lsps();
        let has_stood_by = held.any(|lsp| lsp.id == successor.id) && !successor.is_stand_in;
        match self.blow() {
            Some(blow) if has_stood_by => (Fate::Switched, blow),
            Some(blow) => (Fate::Restored, blow),
            None => (Fate::Switched, self.cause_of_move().into()),
        }
    }

    fn cause_of_move(&self) -> &'static str {
        let mut held = self.new.tunnel.status.lsps();
        match held.find(|lsp| lsp.id == self.lsp.id) {
            Some(lsp) if lsp.health == Health::Degraded => "its path has lost its margin",
            _ if self.old.tunnel.spec != self.new.tunnel.spec => {
                "its new configuration asks for another path"
            }
            Some(_) => "its other path is preferred",
            None if self.lsp.is_stand_in => "its working path is usable again",
            None => "its path no longer suits the network",
        }
    }

    fn on_the_same(&self, lsp: &Lsp) -> Option<Verdict> {
        let before = TunnelHealth::of(self.old.tunnel);
        let after = TunnelHealth::of(self.new.tunnel);
        let margins = [self.old, self.new].map(|own| margin_db(own.state, own.tunnel));
        let fall = match margins {
            [Some(old), Some(new)] if old - new >= LEAST_MARGIN_LOSS => {
                Some(format!("its margin falls from {old:.2} to {new:.2} dB"))
            }
            _ => None,
        };

        let is_degraded = lsp.health == Health::Degraded;
        if after == TunnelHealth::Retained && before != after {
            Some((Fate::Retained, self.new.reason()))
        } else if is_degraded && (self.lsp.health == Health::Good || fall.is_some()) {
            Some((Fate::Degraded, fall.unwrap_or_else(|| self.new.reason())))
        } else if is_exposed(self.new.tunnel) && !is_exposed(self.old.tunnel) {
            Some((Fate::Unprotected, self.new.reason()))
        } else if after == TunnelHealth::Ok && before != after {
            Some((Fate::Recovered, format!("it is {} now", before.name())))
        } else {
            fall.map(|fall| (Fate::LessMargin, fall))
        }
    }

    fn verdict(&self) -> Option<Verdict> {
        match self.new.carrier() {
            None => Some(self.without_traffic()),
            Some(lsp) if lsp.id == self.lsp.id => self.on_the_same(lsp),
            Some(successor) => Some(self.on_another(successor)),
        }
    }
}

/// Of a tunnel that is new, or carries nothing now.
fn of_idle(old: Option<Version<'_>>, new: Version<'_>) -> Option<Verdict> {
    let is_edited = old.is_none_or(|old| old.tunnel.spec != new.tunnel.spec);
    match old {
        _ if is_edited && TunnelHealth::of(new.tunnel) == TunnelHealth::Blocked => {
            Some((Fate::Blocked, new.reason()))
        }
        None => Some((Fate::Created, new.reason())),
        Some(old) => {
            let was = TunnelHealth::of(old.tunnel).name();
            let recovered = |_| (Fate::Recovered, format!("it is {was} now"));
            new.carrier().map(recovered)
        }
    }
}

fn of_deleted(old: Version<'_>) -> Verdict {
    if old.tunnel.spec.origin != Origin::Configured {
        (Fate::Deleted, "its last ODU has gone".into())
    } else if old.carrier().is_some() {
        (Fate::Lost, "it is deleted".into())
    } else {
        (Fate::Deleted, String::new())
    }
}

/// Who has preempted each LSP, by its tunnel and its id.
type Preemptors<'a> = HashMap<(&'a Name, u16), &'a Name>;

fn of_tunnel(name: &Name, before: &State, after: &State, by: &Preemptors<'_>) -> Option<Effect> {
    let old = Version::of(before, name);
    let new = Version::of(after, name);
    let carrier = old.and_then(Version::carrier);
    let (fate, reason) = match (old, carrier, new) {
        (_, _, None) => of_deleted(old?),
        (Some(old), Some(lsp), Some(new)) => {
            let carrying = Carrying {
                old,
                new,
                lsp,
                preempted_by: by.get(&(name, lsp.id)).copied(),
            };
            carrying.verdict()?
        }
        (_, _, Some(new)) => of_idle(old, new)?,
    };
    let tunnel = old.or(new)?.tunnel;
    Some(Effect {
        name: name.clone(),
        fate,
        reason,
        network: tunnel.status.network.clone(),
        before: old.map(Version::summary),
        after: new.map(Version::summary),
        loses_traffic: fate.touches_traffic() && new.and_then(Version::carrier).is_none(),
        is_protected: tunnel.spec.protection.is_some(),
        is_trunk: tunnel.spec.link.is_some(),
    })
}

/// Those on a link that has changed, whose margin may differ though they themselves do not.
fn on_altered_links<'a>(before: &'a State, after: &State) -> Vec<&'a Name> {
    let mut tunnels = Vec::new();
    for (name, old) in &before.networks {
        let Some(new) = after.networks.get(name) else {
            continue;
        };
        if Arc::ptr_eq(&old.topology, &new.topology) {
            continue;
        }
        let links = old.topology.link_ids();
        for link in links.filter(|link| old.topology.differs_at(&new.topology, *link)) {
            let bookings = old.ledger.link(link).bookings.iter();
            tunnels.extend(bookings.map(|booking| &booking.holder.tunnel));
        }
    }
    tunnels
}

/// The gravest first, and then by name.
pub fn between(before: &State, forecast: &Forecast) -> Vec<Effect> {
    let after = &forecast.state;
    let preemptions = forecast.preemptions.iter();
    let preemptors: Preemptors<'_> = preemptions
        .map(|own| ((&own.victim, own.lsp), &own.by))
        .collect();

    let mut names: BTreeSet<&Name> = differences(&before.tunnels, &after.tunnels).collect();
    names.extend(on_altered_links(before, after));
    let mut effects: Vec<Effect> = names
        .into_iter()
        .filter_map(|name| of_tunnel(name, before, after, &preemptors))
        .collect();
    effects.sort_by_key(|effect| effect.fate);
    effects
}
