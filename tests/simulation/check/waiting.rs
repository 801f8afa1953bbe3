//! Guarantee 7: a tunnel that lacks a path gets one once there is one, strongest first.

use lightpath::internals::control::Standing;

use super::Cause;
use super::brute_force::Search;
use super::constraints::{Steering, is_disjoint, line_gbps, separation, wanted_separation};
use super::coverage::{Check, Exemption};
use super::scene::{Lsp, Role, Scene, Seen, Way, is_groomed};
use super::shown::{has_same_end_frequencies, is_detuned, is_same_signal, shares_transmitter};
use super::traffic::{bars_protection, has_suspect_transceiver, is_kept_from_switching};
use crate::model::{OTN, SLOT, Tunnel, WDM, tunnel_name};

/// Whether no 50 GHz in a row are free on a link, apart from what the tunnel itself holds.
pub fn is_full(scene: &Scene, name: &str, link: &str) -> bool {
    let Some(config) = scene.model.config.links.get(link) else {
        return false;
    };
    // Which of its own LSPs it may share is the business of other checks.
    let own_guard = 2 * i32::from(scene.tunnels[name].spec.has_guard_band);
    let is_taken = |slice: i32| {
        scene
            .lsps()
            .filter(|(_, lsp)| lsp.way.network == WDM)
            .any(|(_, lsp)| {
                let guard = lsp.way.guard().max(own_guard);
                let mut hops = lsp.way.hops().filter(|hop| hop.link == link);
                hops.any(|hop| {
                    hop.units
                        .range(slice - guard..=slice + guard)
                        .next()
                        .is_some()
                })
            })
    };
    (0..=SLOT * (i32::from(config.slots) - 1)).all(|first| (first..first + SLOT).any(is_taken))
}

fn primary_paths(spec: &Tunnel) -> Vec<&'static str> {
    let first = if spec.is_renamed { "renamed" } else { "main" };
    let second = spec.has_second_choice.then_some("second");
    (!spec.is_compute_only)
        .then_some(first)
        .into_iter()
        .chain(second)
        .collect()
}

/// A way for one path over what is free, is the tunnel's to reuse, or is held by weaker tunnels.
fn find_way(
    scene: &Scene,
    name: &str,
    path: &str,
    is_reusable: &dyn Fn(&str, &Lsp) -> bool,
    suits: &dyn Fn(&Way) -> bool,
) -> Option<Way> {
    let seen = &scene.tunnels[name];
    let priority = seen.setup_priority(path);
    let is_preemptible =
        |other: &str, lsp: &Lsp| other != name && scene.strength(other, lsp) > priority;
    let held: Vec<(&str, &Lsp)> = scene
        .lsps()
        .filter(|(other, lsp)| !is_reusable(other, lsp) && !is_preemptible(other, lsp))
        .collect();
    // The ODUs on a wavelength are sure to fit a signal of the rate that it has.
    let present = seen
        .active()
        .filter(|_| scene.riders(name).next().is_some());
    let keeps_odus = |way: &Way| {
        present.is_none_or(|lsp| line_gbps(way) >= line_gbps(&lsp.way) && seen.kept_gbps.is_some())
    };
    let is_suspect = |way: &Way| {
        let is_on = |link: &String| {
            way.hops()
                .any(|hop| link.contains(hop.from) && link.contains(hop.to))
        };
        way.network == WDM && scene.model.readings.failed_links(name).any(is_on)
    };
    let search = Search {
        scene,
        name,
        spec: &seen.spec,
        path,
        min_gbps: seen.kept_gbps,
        held,
        suits: &|way| suits(way) && keeps_odus(way) && !is_suspect(way),
    };
    search.find().or_else(|| wavelength_for(search))
}

/// A wavelength that grooming could light for an ODU that asks nothing of its route.
fn wavelength_for(odu: Search<'_>) -> Option<Way> {
    let steering = Steering::of(odu.spec, odu.path);
    let is_plain =
        steering.via.is_none() && steering.avoids.is_none() && steering.avoids_srlg.is_none();
    let is_first = odu.scene.tunnels[odu.name].lsps.is_empty();
    if !(odu.spec.odu.is_some()
        && odu.spec.grooms
        && is_plain
        && is_first
        && !odu.spec.takes_terminal)
    {
        return None;
    }
    let wavelength = Tunnel {
        source: odu.spec.source,
        destination: odu.spec.destination,
        gbps: Some(100),
        is_bidirectional: true,
        regenerates: true,
        converts: true,
        ..Tunnel::default()
    };
    Search {
        spec: &wavelength,
        path: "primary",
        min_gbps: None,
        suits: &|_| true,
        ..odu
    }
    .find()
}

/// Whether it says nothing that keeps it from being searched.
fn may_be_searched(scene: &Scene, seen: &Seen) -> bool {
    let is_ready = seen
        .spec
        .depends_on
        .is_none_or(|other| scene.is_up(&tunnel_name(other)));
    let has_misspelling = seen
        .errors
        .values()
        .any(|error| error.contains("cannot exclude"))
        && seen
            .spec
            .avoids
            .is_some_and(|node| !scene.model.config.nodes.contains_key(&node));
    seen.wants_lsps() && (is_ready || !seen.lsps.is_empty()) && !has_misspelling
}

fn working_way(scene: &Scene, name: &str, is_free: &dyn Fn(&str, &Lsp) -> bool) -> Option<Way> {
    let seen = &scene.tunnels[name];
    let is_reusable = |other: &str, lsp: &Lsp| {
        is_free(other, lsp) || (other == name && lsp.standing != Standing::Current)
    };
    primary_paths(&seen.spec).into_iter().find_map(|path| {
        let keeps_clear = |way: &Way| {
            let mut standbys = seen
                .lsps
                .iter()
                .filter(|lsp| lsp.standing == Standing::Current);
            standbys.all(|lsp| {
                separation(seen, path, &lsp.path, lsp.role)
                    .is_none_or(|kind| is_disjoint(scene, way, &lsp.way, kind))
            })
        };
        find_way(scene, name, path, &is_reusable, &keeps_clear)
    })
}

fn standby_way(scene: &Scene, name: &str, working: &Lsp, role: Role) -> Option<Way> {
    let seen = &scene.tunnels[name];
    let is_named = seen.spec.secondary.is_some()
        && (role == Role::Protecting || seen.spec.protection.is_none());
    let path = match role {
        _ if is_named => "spare",
        _ if seen.spec.is_compute_only => return None,
        Role::Protecting => "protection",
        _ => "restoration",
    };
    // One that is set up gives way only to one that has all that is wanted.
    let is_improved = seen.current(role).is_some_and(|lsp| {
        scene.is_whole(&lsp.way) || role == Role::Protecting || scene.is_whole(&working.way)
    });
    let kind = match is_improved {
        true => wanted_separation(seen, &working.path, path, role),
        false => separation(seen, &working.path, path, role),
    };
    let suits = |way: &Way| {
        let is_tuned = match role {
            Role::Protecting => !shares_transmitter(seen) || is_same_signal(way, &working.way),
            _ => {
                seen.spec.may_retune
                    || way.network == OTN
                    || has_same_end_frequencies(way, &working.way)
            }
        };

        is_tuned && kind.is_none_or(|kind| is_disjoint(scene, &working.way, way, kind))
    };
    let is_reusable = |other: &str, lsp: &Lsp| {
        other == name
            && (lsp.role == role || (role == Role::Restoring && lsp.role == Role::Working))
    };
    find_way(scene, name, path, &is_reusable, &suits)
}

fn needs_restoration(scene: &Scene, seen: &Seen, working: &Lsp) -> bool {
    let is_whole = |role: Role| seen.lsp(role).is_some_and(|lsp| scene.is_whole(&lsp.way));
    let is_protected = is_whole(Role::Protecting) && !bars_protection(seen);
    let has_enough = scene.is_whole(&working.way)
        || is_whole(Role::Restoring)
        || (is_protected && seen.spec.restores_only_when_all_fail);
    seen.spec.restoration.is_some()
        && !has_enough
        && !is_kept_from_switching(scene, seen)
        && !Exemption::TransceiverIsSuspect.when(has_suspect_transceiver(scene, seen))
}

pub fn nobody_waits_for_nothing(scene: &Scene) {
    for (name, seen) in scene
        .tunnels
        .iter()
        .filter(|(name, seen)| !is_groomed(name) && may_be_searched(scene, seen))
    {
        let Some(working) = seen.current(Role::Working) else {
            Check::BlockedTunnelHasNoWay.count();
            let way = working_way(scene, name, &|_, _| false);
            assert!(
                way.is_none(),
                "7: {name} waits with {:?}, and could have {way:?}",
                seen.errors
            );
            continue;
        };
        let is_apart = |standby: &Lsp| {
            let kind = wanted_separation(seen, &working.path, &standby.path, standby.role);
            kind.is_none_or(|kind| is_disjoint(scene, &working.way, &standby.way, kind))
                && line_gbps(&standby.way) >= seen.kept_gbps
                && !(standby.role == Role::Protecting && is_detuned(seen))
        };
        let lacks = |role: Role| {
            seen.current(role)
                .is_none_or(|own| !is_apart(own) && !own.is_active && !seen.spec.is_locked_down)
        };
        let lacks_protection = seen.spec.protection.is_some() && lacks(Role::Protecting);
        let lacks_restoration = needs_restoration(scene, seen, working)
            || (seen.reserves_restoration() && lacks(Role::Restoring));
        for (role, is_lacking) in [
            (Role::Protecting, lacks_protection),
            (Role::Restoring, lacks_restoration),
        ] {
            if !is_lacking {
                continue;
            }
            Check::MissingStandbyHasNoWay.count();
            let way = standby_way(scene, name, working, role);
            assert!(
                way.is_none(),
                "7: {name} has no {role:?} LSP, with {:?}, and could have {way:?}",
                seen.errors
            );
        }
    }
}

/// When one tunnel is deleted, what it frees goes to the strongest of those that have never been
/// up.
pub fn the_strongest_comes_first(before: &Scene, after: &Scene, cause: &Cause) {
    let mut rest = before.model.config.clone();
    rest.tunnels
        .retain(|name, _| after.model.config.tunnels.contains_key(name));
    let is_at_rest = [before, after]
        .iter()
        .all(|scene| !scene.snapshot.state.has_backlog());
    if !matches!(cause, Cause::Set | Cause::Rollback) || rest != after.model.config || !is_at_rest {
        return;
    }
    let is_plain_newcomer = |name: &str| {
        before.tunnels.get(name).is_some_and(|old| {
            old.status.active.is_none() && old.spec.odu.is_none() && old.spec.depends_on.is_none()
        })
    };
    let has_released = before.lsps().any(|(name, lsp)| {
        after
            .tunnels
            .get(name)
            .is_some_and(|new| new.with_id(lsp.id).is_none())
    });
    let has_darkened = before
        .tunnels
        .keys()
        .any(|name| is_groomed(name) && !after.tunnels.contains_key(name));
    for (name, seen) in after
        .tunnels
        .iter()
        .filter(|(name, _)| is_plain_newcomer(name) && !has_released && !has_darkened)
    {
        if seen.lsps.is_empty() && may_be_searched(after, seen) {
            let is_weaker_newcomer = |other: &str, lsp: &Lsp| {
                is_plain_newcomer(other)
                    && after.tunnels[other]
                        .setup_priority("main")
                        .min(after.tunnels[other].setup_priority(&lsp.path))
                        > seen.setup_priority("main")
            };
            Check::StrongestComesFirst.count();
            let way = working_way(after, name, &is_weaker_newcomer);
            assert!(
                way.is_none(),
                "7: a weaker tunnel has gone before {name}, which could have had {way:?}"
            );
        }
    }
}
