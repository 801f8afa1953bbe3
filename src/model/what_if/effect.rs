//! What becomes of each tunnel between two states. Every report of a change comes from here.

use std::collections::{BTreeSet, HashMap};
use std::sync::Arc;

use crate::control::{Health, Lsp, Origin, Preemption, State, differences, health};
use crate::model::outage::cause_of_outage;
use crate::model::summary::{Summary, TunnelHealth};
use crate::network::Name;

/// A change of fewer dB than this would not show in the figures.
const MIN_MARGIN_CHANGE: f64 = 0.005;

/// Gravest first. `Impact` in `proto/lightpath.proto` describes each.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, strum::IntoStaticStr)]
#[strum(serialize_all = "kebab-case")]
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
    MoreMargin,
    Recovered,
    Created,
    Deleted,
}

impl Fate {
    pub fn name(self) -> &'static str {
        self.into()
    }

    /// Whether it befalls traffic that is flowing now.
    pub fn touches_traffic(self) -> bool {
        self <= Self::Switched
    }
}

/// What an effect keeps of a tunnel's [`Summary`].
#[derive(Clone, Debug)]
pub struct Figures {
    pub health: TunnelHealth,
    pub carries_traffic: bool,
    pub route: Vec<Name>,
    pub mode_name: Option<Name>,
    pub traffic_gbps: Option<f64>,
    pub frequency_thz: Option<f64>,
    pub margin_db: Option<f64>,
}

impl From<Summary<'_>> for Figures {
    fn from(summary: Summary<'_>) -> Self {
        Self {
            health: summary.health(),
            carries_traffic: summary.carries_traffic(),
            route: summary.route(),
            mode_name: summary.mode_name(),
            traffic_gbps: summary.traffic_gbps(),
            frequency_thz: summary.frequency_thz(),
            margin_db: summary.margin_db(),
        }
    }
}

#[derive(Clone, Debug)]
pub struct Effect {
    pub name: Name,
    pub fate: Fate,
    pub reason: String,
    pub network: Option<Name>,
    /// `None` where there is no such tunnel.
    pub before: Option<Figures>,
    pub after: Option<Figures>,
    /// Traffic that flows now would stop: all of it, one direction, or a part of its rate.
    pub loses_traffic: bool,
    /// The rate that it loses. It is 0 for a wavelength that makes an OTN link, whose traffic is
    /// that of the ODUs on it.
    pub lost_gbps: f64,
    /// It has a standby that could take over, and would have none.
    pub loses_standby: bool,
    pub is_protected: bool,
}

/// A kept result of path computation is no tunnel here.
fn tunnel_summary<'a>(state: &'a State, name: &Name) -> Option<Summary<'a>> {
    Summary::find(state, name)
        .filter(|summary| !matches!(summary.tunnel.spec.origin, Origin::Kept(_)))
}

/// The LSP that has the traffic.
fn carrying_lsp(summary: Summary<'_>) -> Option<&Lsp> {
    let active = summary.tunnel.status.active_lsp();
    active.filter(|lsp| lsp.health.is_up())
}

fn reason_of(summary: Summary<'_>) -> String {
    summary.reason().unwrap_or_default()
}

/// Who has preempted each LSP, by its tunnel and its id.
type Preemptors<'a> = HashMap<(&'a Name, u16), &'a Name>;

/// An ODU is preempted with the wavelength that it rides on.
fn preemptor<'a>(old: Summary<'a>, lsp: &Lsp, by: &Preemptors<'a>) -> Option<&'a Name> {
    let of_wavelength = || {
        let topology = &old.state.network_of(old.tunnel)?.topology;
        let links = lsp.connection.links();
        let mut underlays = links.filter_map(|link| topology.link(link).underlay.as_ref());
        underlays.find_map(|below| {
            let active = old.state.tunnels.get(&below.tunnel)?.status.active?;
            by.get(&(&below.tunnel, active)).copied()
        })
    };
    by.get(&(old.name, lsp.id)).copied().or_else(of_wavelength)
}

/// The two versions of a tunnel that carries traffic in the first.
struct Carrying<'a> {
    old: Summary<'a>,
    new: Summary<'a>,
    /// The LSP that has the traffic in `old`.
    lsp: &'a Lsp,
    preempted_by: Option<&'a Name>,
}

type Verdict = (Fate, String);

impl Carrying<'_> {
    /// Why the old LSP would be down. `None` if it would still work.
    fn outage(&self) -> Option<String> {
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
        let faults = self.new.tunnel.status.faults();
        let mut errors = faults.map(|failure| failure.detail.clone());
        if let Some(other) = self.preempted_by {
            let by = format!("preempted by tunnel {other}");
            return (
                Fate::Preempted,
                errors.find(|error| error.starts_with(&by)).unwrap_or(by),
            );
        }
        let mut causes = Vec::from_iter(self.outage());
        causes.extend(errors);
        if causes.is_empty() {
            causes.push(reason_of(self.new));
        } else if self.new.tunnel.spec.protection.is_some() && causes.len() == 1 {
            causes.push("its other path cannot take over".into());
        }
        (Fate::Lost, causes.join("; "))
    }

    /// What of the traffic stops, although `successor` carries some.
    fn partial_loss(&self, successor: &Lsp) -> Option<String> {
        let ends = |summary: Summary<'_>| {
            let route = summary.route();
            Some([route.first()?.clone(), route.last()?.clone()])
        };
        let ([from, to], [new_from, new_to]) = ends(self.old).zip(ends(self.new))?;
        let has_way_back = successor.connection.reverse.is_some();
        let is_turned = has_way_back && new_from == to && new_to == from;
        let mut losses = Vec::new();
        if (from != new_from || to != new_to) && !is_turned {
            losses.push(format!(
                "it runs from {new_from} to {new_to}, and no longer from {from} to {to}"
            ));
        } else if self.lsp.connection.reverse.is_some() && !has_way_back {
            losses.push(format!("the direction from {to} to {from} goes"));
        }
        if let Some((old, new)) = self.old.traffic_gbps().zip(self.new.traffic_gbps())
            && new < old
        {
            losses.push(format!("its rate falls from {old} to {new} Gbit/s"));
        }
        (!losses.is_empty()).then(|| losses.join("; "))
    }

    fn on_another(&self, successor: &Lsp) -> Verdict {
        if let Some(other) = self.preempted_by {
            return (Fate::Preempted, format!("preempted by tunnel {other}"));
        }
        let mut held = self.old.tunnel.status.lsps();
        let has_stood_by = held.any(|lsp| lsp.id == successor.id) && !successor.is_stand_in;
        if successor.health == Health::Degraded && self.lsp.health == Health::Good {
            let cause = self.outage().unwrap_or_else(|| self.cause_of_move().into());
            return (
                Fate::Degraded,
                format!("{cause}; on its new path, {}", reason_of(self.new)),
            );
        }
        match self.outage() {
            Some(cause) if has_stood_by => (Fate::Switched, cause),
            Some(cause) => (Fate::Restored, cause),
            None => (Fate::Switched, self.cause_of_move().into()),
        }
    }

    fn cause_of_move(&self) -> &'static str {
        let (old, new) = (self.old.tunnel, self.new.tunnel);
        match new.status.lsps().find(|lsp| lsp.id == self.lsp.id) {
            _ if old.status.orders != new.status.orders => "a protection command moves it",
            Some(lsp) if lsp.health == Health::Degraded => "its path has lost its margin",
            _ if old.spec != new.spec => "its new configuration asks for another path",
            Some(_) => "its other path is preferred",
            None if self.lsp.is_stand_in
                && carrying_lsp(self.new).is_some_and(|lsp| !lsp.is_stand_in) =>
            {
                "its working path is usable again"
            }
            None => "it moves to another path",
        }
    }

    fn loses_standby(&self) -> bool {
        self.old.is_protected() && self.new.carries_traffic() && !self.new.is_protected()
    }

    fn cause_of_lost_standby(&self) -> String {
        let exposure = self.new.why_unprotected();
        exposure.unwrap_or_else(|| "it no longer asks for protection".into())
    }

    fn on_the_same(&self, lsp: &Lsp) -> Option<Verdict> {
        let (before, after) = (self.old.health(), self.new.health());
        let margins = self.old.margin_db().zip(self.new.margin_db());
        let change = margins.filter(|(old, new)| (new - old).abs() >= MIN_MARGIN_CHANGE);
        let change = change.map(|(old, new)| {
            let (fate, verb) = if new < old {
                (Fate::LessMargin, "falls")
            } else {
                (Fate::MoreMargin, "rises")
            };
            (
                fate,
                format!("its margin {verb} from {old:.2} to {new:.2} dB"),
            )
        });
        let fall = change.clone().filter(|(fate, _)| *fate == Fate::LessMargin);
        let is_degraded = lsp.health == Health::Degraded;
        let is_edited = self.old.tunnel.spec != self.new.tunnel.spec;
        if after == TunnelHealth::Retained && (before != after || is_edited) {
            Some((Fate::Retained, reason_of(self.new)))
        } else if is_degraded && (self.lsp.health == Health::Good || fall.is_some()) {
            Some((
                Fate::Degraded,
                fall.map_or_else(|| reason_of(self.new), |(_, fall)| fall),
            ))
        } else if self.loses_standby() {
            Some((Fate::Unprotected, self.cause_of_lost_standby()))
        } else if after == TunnelHealth::Ok && before != after {
            Some((Fate::Recovered, format!("it was {}", before.name())))
        } else if after == TunnelHealth::Unprotected && before == TunnelHealth::Ok {
            Some((Fate::Unprotected, reason_of(self.new)))
        } else {
            change
        }
    }

    /// The gravest thing that befalls it. The reason also names a new frequency and a lost standby.
    fn verdict(&self) -> Option<Verdict> {
        let Some(successor) = carrying_lsp(self.new) else {
            return Some(self.without_traffic());
        };
        let frequencies = self.old.frequency_thz().zip(self.new.frequency_thz());
        let retuning = frequencies.filter(|(old, new)| old != new);
        // A backup may have another LSP of the same number.
        let stays = successor.id == self.lsp.id
            && retuning.is_none()
            && self.old.route() == self.new.route();
        let (fate, mut reason) = match self.partial_loss(successor) {
            Some(loss) if self.preempted_by.is_none() => {
                let causes: Vec<String> = self.outage().into_iter().chain([loss]).collect();
                (Fate::Lost, causes.join("; "))
            }
            Some(loss) => (
                Fate::Preempted,
                format!("{}; {loss}", self.on_another(successor).1),
            ),
            None if stays => self.on_the_same(successor)?,
            None => self.on_another(successor),
        };
        if let Some((old, new)) = retuning {
            reason += &format!("; its frequency goes from {old} to {new} THz");
        }
        // A switch away from a path that has failed uses the standby up, which goes without saying.
        let has_used_standby =
            matches!(fate, Fate::Switched | Fate::Degraded) && self.outage().is_some();
        if self.loses_standby() && fate != Fate::Unprotected && !has_used_standby {
            reason += "; it loses its standby";
        }
        Some((fate, reason))
    }

    /// `None` if all of its traffic goes on.
    fn lost_gbps(&self) -> Option<f64> {
        let before = self.old.traffic_gbps().unwrap_or_default();
        let Some(successor) = carrying_lsp(self.new) else {
            return Some(before);
        };
        self.partial_loss(successor)?;
        let fall = before - self.new.traffic_gbps().unwrap_or(before);
        Some(if fall > 0.0 { fall } else { before })
    }
}

/// The verdict on a tunnel that is new, or carries nothing now.
fn of_idle(old: Option<Summary<'_>>, new: Summary<'_>) -> Option<Verdict> {
    let is_edited = old.is_none_or(|old| old.tunnel.spec != new.tunnel.spec);
    match old {
        _ if is_edited && new.health() == TunnelHealth::Blocked => {
            Some((Fate::Blocked, reason_of(new)))
        }
        None => Some((Fate::Created, reason_of(new))),
        Some(old) => {
            carrying_lsp(new).map(|_| (Fate::Recovered, format!("it was {}", old.health().name())))
        }
    }
}

fn of_deleted(old: Summary<'_>) -> Verdict {
    if old.tunnel.spec.origin != Origin::Configured {
        (Fate::Deleted, "its last ODU has gone".into())
    } else if old.carries_traffic() {
        (Fate::Lost, "it is deleted".into())
    } else {
        (Fate::Deleted, String::new())
    }
}

fn of_tunnel<'a>(
    name: &Name,
    before: &'a State,
    after: &'a State,
    by: &Preemptors<'a>,
) -> Option<Effect> {
    let (old, new) = (tunnel_summary(before, name), tunnel_summary(after, name));
    let carrying = old.zip(new).and_then(|(old, new)| {
        let lsp = carrying_lsp(old)?;
        let preempted_by = preemptor(old, lsp, by);
        Some(Carrying {
            old,
            new,
            lsp,
            preempted_by,
        })
    });
    let (fate, reason) = match (&carrying, new) {
        (Some(carrying), _) => carrying.verdict()?,
        (None, Some(new)) => of_idle(old, new)?,
        (None, None) => of_deleted(old?),
    };
    let lost_gbps = match &carrying {
        Some(carrying) => carrying.lost_gbps(),
        None => old
            .filter(|_| fate == Fate::Lost)
            .map(|old| old.traffic_gbps().unwrap_or_default()),
    };
    let tunnel = old.or(new)?.tunnel;
    Some(Effect {
        name: name.clone(),
        fate,
        reason,
        network: tunnel.status.network.clone(),
        before: old.map(Figures::from),
        after: new.map(Figures::from),
        loses_traffic: lost_gbps.is_some(),
        lost_gbps: lost_gbps
            .filter(|_| tunnel.spec.link.is_none())
            .unwrap_or_default(),
        loses_standby: carrying.is_some_and(|carrying| carrying.loses_standby()),
        is_protected: tunnel.spec.protection.is_some(),
    })
}

/// The tunnels on a link that has changed, whose margin may differ though they themselves do not.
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

/// The gravest first, and then by name. `preemptions` have happened between the two states.
pub fn between(before: &State, after: &State, preemptions: &[Preemption]) -> Vec<Effect> {
    let preemptors: Preemptors<'_> = preemptions
        .iter()
        .map(|preemption| ((&preemption.victim, preemption.lsp), &preemption.by))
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
