//! Guarantee 6: what is shown is so.

use lightpath::internals::control::Standing;
use lightpath::internals::model::Entry;
use serde_json::Value;

use super::Rendering;
use super::constraints::{
    could_be_set_up, is_disjoint, line_gbps, mode_of, separation, wanted_separation,
};
use super::coverage::Check;
use super::exclusive::clash;
use super::scene::{Hop, Role, Scene, Seen, Way, is_groomed, role_of};
use super::waiting::is_full;
use crate::model::{Disjointness, OTN, Protection, WDM};

fn ends_with(values: &[Value], end: &str) -> bool {
    values
        .first()
        .and_then(Value::as_str)
        .is_some_and(|text| text.ends_with(end))
}

fn summary_is_true(scene: &Scene, rendering: &Rendering, name: &str, seen: &Seen) {
    let entry = Entry::Summary(name.into());
    let health = rendering.health(name);
    let has_standby = seen.lsps.iter().any(|lsp| {
        let is_of_pair = matches!(lsp.role, Role::Working | Role::Protecting);
        is_of_pair && !lsp.is_active && !lsp.is_retiring && scene.is_whole(&lsp.way)
    });
    let possible: &[&str] = match seen.active() {
        None => &["blocked", "disabled"],
        Some(_) if scene.carrying(name).is_none() => &["failed"],
        Some(lsp) if lsp.standing != Standing::Current => &["retained"],
        Some(_) if seen.spec.protection.is_none() => &["ok", "degraded"],
        Some(_) if !has_standby => &["unprotected", "degraded"],
        Some(_) => &["ok", "unprotected", "degraded"],
    };
    let is_possible = possible.iter().any(|own| health == *own);
    assert!(is_possible, "6: {name} is {health}: {seen:?}");
    let has_reason = !rendering.find(&entry, "reason").is_empty();
    assert_eq!(has_reason, health != "ok", "6: the reason of {name}");

    let route = seen.active().map(|lsp| serde_json::json!(lsp.way.nodes()));
    let shown = rendering.find(&entry, "route").pop();
    assert_eq!(shown, route, "6: the route in the summary of {name}");
}

pub fn state_is_true(scene: &Scene, rendering: &Rendering) {
    for name in scene.model.config.links.keys() {
        let shown = rendering.find(
            &Entry::Link(WDM.into(), name.as_str().into()),
            "oper-status",
        );
        assert_eq!(
            ends_with(&shown, "up"),
            scene.model.is_link_up(name),
            "6: the status of link {name}"
        );
    }
    for name in scene.model.config.nodes.keys() {
        let shown = rendering.find(
            &Entry::Node(WDM.into(), name.to_string().into()),
            "oper-status",
        );
        assert_eq!(
            ends_with(&shown, "up"),
            scene.model.is_node_up(*name),
            "6: the status of node {name}"
        );
    }
    for (name, db) in &scene.model.reports.losses {
        if scene.model.config.links.contains_key(name) {
            Check::MeasuredLossIsShown.count();
            let entry = Entry::Link(WDM.into(), name.as_str().into());
            let shown = rendering.number(&entry, "measured-loss-db");
            assert_eq!(shown, Some(f64::from(*db)), "6: the loss of link {name}");
        }
    }
    for (name, seen) in &scene.tunnels {
        Check::StateIsTrue.count();
        let entry = Entry::Tunnel(name.as_str().into());
        let is_shown_up = ends_with(&rendering.find(&entry, "operational-state"), "-up");
        assert_eq!(
            is_shown_up,
            scene.is_up(name),
            "6: the state of {name}: {seen:?}"
        );
        let listed = rendering
            .find(&Entry::Lsps(name.as_str().into()), "lsp-id")
            .len();
        let directions: usize = seen
            .lsps
            .iter()
            .map(|lsp| 1 + usize::from(!lsp.way.reverse.is_empty()))
            .sum();
        assert_eq!(listed, directions, "6: the LSPs that are listed for {name}");
        light_is_true(scene, name, seen);
        summary_is_true(scene, rendering, name, seen);
        plans_are_true(scene, name, seen);
        disjointness_is_true(scene, name, seen, &rendering.find(&entry, "secondary-path"));
    }
    links_follow_their_wavelengths(scene);
}

/// Whether one transponder sends on both paths of a 1+1 pair.
pub fn shares_transmitter(seen: &Seen) -> bool {
    let spec = &seen.spec;
    spec.protection == Some(Protection::OnePlusOne) && spec.takes_terminal && spec.odu.is_none()
}

pub fn is_same_signal(one: &Way, other: &Way) -> bool {
    mode_of(one) == mode_of(other) && has_same_end_frequencies(one, other)
}

/// Whether no transceiver at either end need retune. Between converters the two may differ.
pub fn has_same_end_frequencies(one: &Way, other: &Way) -> bool {
    let ends = |way: &Way| {
        let unit = |hop: Option<&Hop>| hop.and_then(|hop| hop.units.first().copied());
        let forward = [way.forward.first(), way.forward.last()].map(unit);
        let reverse = [way.reverse.last(), way.reverse.first()].map(unit);
        // A one-way LSP would have its way back on the same frequencies.
        [
            forward,
            if way.reverse.is_empty() {
                forward
            } else {
                reverse
            },
        ]
    };
    ends(one) == ends(other)
}

/// Whether the pair would need its one laser at two frequencies or modes.
pub fn is_detuned(seen: &Seen) -> bool {
    let pair = seen.lsp(Role::Working).zip(seen.lsp(Role::Protecting));
    shares_transmitter(seen)
        && pair.is_some_and(|(one, other)| {
            one.way.network == WDM && !is_same_signal(&one.way, &other.way)
        })
}

fn light_is_true(scene: &Scene, name: &str, seen: &Seen) {
    if shares_transmitter(seen) && seen.lsp(Role::Protecting).is_some() {
        Check::OneLaserHasOneSignal.count();
    }
    for lsp in seen.lsps.iter().filter(|lsp| !lsp.is_retiring) {
        let is_bridged = seen.spec.protection == Some(Protection::OnePlusOne)
            && !is_detuned(seen)
            && matches!(lsp.role, Role::Working | Role::Protecting);
        let is_intact = lsp
            .way
            .hops()
            .all(|hop| scene.is_link_up(&lsp.way.network, &hop.link));
        assert_eq!(
            lsp.is_lit,
            is_intact && (lsp.is_active || is_bridged),
            "6: the light of {name} on {lsp:?}"
        );
    }
}

fn plans_are_true(scene: &Scene, name: &str, seen: &Seen) {
    for (path, plan) in &seen.plans {
        Check::PlanIsTrue.count();
        if let Err(what) = could_be_set_up(scene, &seen.spec, path, plan) {
            panic!("6: the route that {name} shows for {path} fails {what}: {plan:?}");
        }
        for (other, lsp) in scene.lsps().filter(|(other, _)| *other != name) {
            assert!(
                !clash(plan, &lsp.way),
                "6: {other} holds what {name} shows for {path}"
            );
        }
        if let Some(working) = seen
            .current(Role::Working)
            .filter(|_| role_of(&seen.spec, path) == Role::Restoring)
        {
            let kind = separation(seen, &working.path, path, Role::Restoring);
            assert!(
                kind.is_none_or(|kind| is_disjoint(scene, &working.way, plan, kind)),
                "6: the plan of {name} is not disjoint"
            );
            let is_tuned = seen.spec.may_retune
                || plan.network == OTN
                || has_same_end_frequencies(plan, &working.way);
            assert!(is_tuned, "6: the plan of {name} is on another frequency");
        }
    }
}

fn disjointness_is_true(scene: &Scene, name: &str, seen: &Seen, lists: &[Value]) {
    let Some(working) = seen.lsp(Role::Working) else {
        return;
    };
    for path in lists.iter().filter_map(Value::as_array).flatten() {
        let properties =
            &path["computed-paths-properties"]["computed-path-properties"][0]["path-properties"];
        let claims = properties["disjointness-type"].as_str().unwrap_or_default();
        let standby = seen
            .lsps
            .iter()
            .find(|lsp| path["name"] == *lsp.path && !lsp.is_retiring);
        let Some(standby) = standby else { continue };
        Check::DisjointnessIsTrue.count();
        for (word, kind) in [
            ("link", None),
            ("node", Some(Disjointness::Node)),
            ("srlg", Some(Disjointness::Srlg)),
        ] {
            let holds = || is_disjoint(scene, &working.way, &standby.way, kind);
            assert!(
                !claims.contains(word) || holds(),
                "6: {name} claims to be {word}-disjoint"
            );
        }
    }
}

fn links_follow_their_wavelengths(scene: &Scene) {
    let otn = scene.topology(OTN);
    let mut expected = Vec::new();
    for (name, seen) in scene
        .tunnels
        .iter()
        .filter(|(_, seen)| seen.spec.makes_link && seen.spec.odu.is_none())
    {
        let Some(lsp) = seen.active().filter(|lsp| lsp.way.network == WDM) else {
            assert!(!is_groomed(name), "6: {name} is neither lit nor gone");
            continue;
        };
        assert!(
            !is_groomed(name) || scene.riders(name).next().is_some(),
            "6: {name} is lit for nothing"
        );
        expected.push(name.clone());
        expected.extend((!lsp.way.reverse.is_empty()).then(|| format!("{name}:reverse")));
        let link = otn
            .link_id(name)
            .map(|id| otn.link(id))
            .unwrap_or_else(|| panic!("6: {name} makes no link"));
        let nodes = lsp.way.nodes();
        assert_eq!(
            format!("{}{}", link.from, link.to),
            format!("{}{}", nodes[0], nodes[nodes.len() - 1]),
            "6: the ends of link {name}"
        );
        Check::LinkFollowsItsWavelength.count();
        if let Some(gbps) = line_gbps(&lsp.way) {
            // A faster LSP leaves the link its size, so that the ODUs can return to a slower one.
            let hundreds = seen
                .status
                .kept_rate
                .map_or(gbps, |kept| gbps.min(kept.0 as u32))
                / 100;
            let server = if hundreds == 1 {
                "ODU4".into()
            } else {
                format!("ODUC{hundreds}")
            };
            assert_eq!(
                link.otn().unwrap().server.to_string(),
                server,
                "6: the size of link {name}"
            );
        }
    }
    expected.sort();
    let derived: Vec<String> = otn.derived.keys().map(ToString::to_string).collect();
    assert_eq!(derived, expected, "6: the links that wavelengths make");
}

/// The words that stand between `before` and `after` in an error.
fn quoted<'a>(error: &'a str, before: &str, after: &'a str) -> impl Iterator<Item = &'a str> {
    let rests = error
        .match_indices(before)
        .map(|(at, found)| &error[at + found.len()..])
        .collect::<Vec<_>>();
    rests.into_iter().filter_map(move |rest| {
        let (word, rest) = rest.split_at(rest.find([' ', ',', ';']).unwrap_or(rest.len()));
        rest.starts_with(after).then_some(word)
    })
}

pub fn errors_are_true(scene: &Scene) {
    for (name, seen) in &scene.tunnels {
        for error in seen.errors.values() {
            Check::ErrorIsTrue.count();
            let wrong = |what: &str| format!("6: {name} says {error:?}, but {what}");
            for link in quoted(error, "link ", " is not up") {
                let network = if scene.model.config.links.contains_key(link) {
                    WDM
                } else {
                    OTN
                };
                assert!(
                    !scene.takes_new_lsps(network, link),
                    "{}",
                    wrong("it is up")
                );
                assert!(
                    scene.topology(network).link_id(link).is_some(),
                    "{}",
                    wrong("it is gone")
                );
            }
            for link in quoted(error, "link ", " is full") {
                assert!(is_full(scene, name, link), "{}", wrong("it has room"));
            }
            for other in quoted(error, "by tunnel ", "") {
                assert!(
                    scene.tunnels.contains_key(other),
                    "{}",
                    wrong("that tunnel is gone")
                );
            }
            for other in quoted(error, "waits for tunnel ", "") {
                assert!(!scene.is_up(other), "{}", wrong("that tunnel is up"));
            }
        }
        let working = seen.lsp(Role::Working);
        assert!(
            working.is_some() || !seen.wants_lsps() || !seen.errors.is_empty(),
            "6: {name} has neither a path nor a reason"
        );
        if let Some(working) = working.filter(|lsp| {
            lsp.standing == Standing::Current
                && seen.spec.protection.is_some()
                && !seen.spec.is_compute_only
        }) {
            let is_protected = seen.current(Role::Protecting).is_some_and(|standby| {
                let kind = wanted_separation(seen, &working.path, &standby.path, Role::Protecting);
                is_disjoint(scene, &working.way, &standby.way, kind.flatten())
                    && line_gbps(&standby.way) >= seen.kept_gbps
                    && !is_detuned(seen)
            });
            Check::ProtectionErrorIsTrue.count();
            let says_so = seen
                .errors
                .values()
                .any(|error| error.contains("unprotected"));
            assert_eq!(
                is_protected, !says_so,
                "6: whether {name} is protected: {seen:?}"
            );
        }
    }
}
