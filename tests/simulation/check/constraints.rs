//! Guarantee 4: every route that is set up has passed every constraint. And what those are.

use std::collections::BTreeSet;

use lightpath::internals::network::Signal;

use super::Cause;
use super::coverage::{Check, Exemption};
use super::scene::{Hop, Lsp, Role, Scene, Seen, Way};
use crate::model::{Disjointness, Mode, OTN, Odu, SLOT, Tunnel, WDM};

/// What one path of a tunnel asks of its route.
#[derive(Clone, Copy, Default)]
pub struct Steering {
    pub via: Option<char>,
    pub avoids: Option<char>,
    pub avoids_srlg: Option<u32>,
    pub max_hops: Option<u8>,
    pub pinned_slot: Option<u8>,
}

impl Steering {
    /// A path that is only implied has the limits of the first primary path, without its way.
    pub fn of(spec: &Tunnel, path: &str) -> Self {
        let limits = Self {
            avoids: spec.avoids,
            avoids_srlg: spec.avoids_srlg,
            max_hops: spec.max_hops,
            ..Self::default()
        };
        match path {
            "main" | "renamed" => Self {
                via: spec.via,
                pinned_slot: spec.pinned_slot.filter(|_| spec.odu.is_none()),
                ..limits
            },
            "protection" | "restoration" => limits,
            "spare" => Self {
                via: spec.secondary.and_then(|own| own.via),
                ..Self::default()
            },
            _ => Self::default(),
        }
    }
}

fn require(holds: bool, what: &'static str) -> Result<(), &'static str> {
    if holds { Ok(()) } else { Err(what) }
}

/// The WDM links under a hop: itself, or the route of the wavelength that it rides on.
fn fibers_of<'a>(scene: &'a Scene, way: &Way, hop: &'a Hop) -> Vec<&'a Hop> {
    if way.network == WDM {
        return vec![hop];
    }
    let Some(below) = scene.carrier_of(&hop.link).and_then(Seen::active) else {
        return Vec::new();
    };
    let is_way_back = hop.link.ends_with(":reverse");
    if is_way_back {
        &below.way.reverse
    } else {
        &below.way.forward
    }
    .iter()
    .collect()
}

fn fibers<'a>(scene: &'a Scene, way: &'a Way) -> impl Iterator<Item = &'a Hop> {
    way.hops().flat_map(move |hop| fibers_of(scene, way, hop))
}

pub fn srlgs(scene: &Scene, way: &Way) -> BTreeSet<u32> {
    let links = &scene.model.config.links;
    fibers(scene, way)
        .filter_map(|hop| links.get(&hop.link)?.srlg)
        .collect()
}

pub fn shares_cable(scene: &Scene, one: &Way, other: &Way) -> bool {
    let cables = |way: &Way| {
        let below = fibers(scene, way).map(|hop| (WDM, hop.from.min(hop.to), hop.from.max(hop.to)));
        let has_own =
            way.network == OTN && way.hops().any(|hop| scene.carrier_of(&hop.link).is_none());
        below
            .chain(has_own.then_some((OTN, 'A', 'B')))
            .collect::<BTreeSet<_>>()
    };
    // Two one-way wavelengths that are the only links between their nodes pair up as one cable.
    let otn = scene.topology(OTN);
    let reverse_of = |hop: &Hop| Some(&*otn.link(otn.edge(otn.link_id(&hop.link)?).reverse?).name);
    let are_paired = one.network == OTN
        && one
            .hops()
            .any(|a| other.hops().any(|b| reverse_of(a) == Some(&b.link)));
    are_paired || !cables(one).is_disjoint(&cables(other))
}

pub fn is_disjoint(scene: &Scene, one: &Way, other: &Way, kind: Option<Disjointness>) -> bool {
    let transit = |way: &Way| {
        way.hops()
            .map(|hop| hop.to)
            .filter(|node| !is_end(way, *node))
            .collect::<Vec<_>>()
    };
    let passes =
        |way: &Way, node: &char| way.hops().any(|hop| hop.from == *node || hop.to == *node);
    !shares_cable(scene, one, other)
        && match kind {
            None => true,
            Some(Disjointness::Srlg) => srlgs(scene, one).is_disjoint(&srlgs(scene, other)),
            Some(Disjointness::Node) => {
                !transit(one).iter().any(|node| passes(other, node))
                    && !transit(other).iter().any(|node| passes(one, node))
            }
        }
}

fn is_end(way: &Way, node: char) -> bool {
    node == way.forward[0].from || node == way.forward[way.forward.len() - 1].to
}

/// How far a standby must be from the working path. `None` if it may share all with it.
pub fn separation(
    seen: &Seen,
    working_path: &str,
    standby_path: &str,
    role: Role,
) -> Option<Option<Disjointness>> {
    let is_first = matches!(working_path, "main" | "renamed") || standby_path != "spare";
    let asked = seen.spec.disjointness.filter(|_| is_first);
    let is_made_in_advance = seen
        .spec
        .restoration
        .is_some_and(|scheme| scheme != crate::model::Scheme::OnFailure);
    let stands_by = role == Role::Protecting || (role == Role::Restoring && is_made_in_advance);
    (stands_by || asked.is_some()).then_some(asked)
}

/// What `ok` takes: with no disjointness stated, a standby that is set up avoids shared risks too.
pub fn wanted_separation(
    seen: &Seen,
    working_path: &str,
    standby_path: &str,
    role: Role,
) -> Option<Option<Disjointness>> {
    let is_set_up = role == Role::Protecting || seen.reserves_restoration();
    let required = separation(seen, working_path, standby_path, role)?;
    Some(required.or(is_set_up.then_some(Disjointness::Srlg)))
}

/// The slots that an ODU takes on a link with this many (ITU-T G.709). `None` if it does not fit.
pub fn slots_needed(odu: Odu, total: u32, is_oducn: bool) -> Option<u32> {
    let needed = match (odu, is_oducn) {
        (Odu::Zero, _) => 1,
        (Odu::Two, false) => 8,
        (Odu::Two, true) => 2,
        (Odu::Three, false) => 31,
        (Odu::Three, true) => 8,
    };
    (needed <= total).then_some(needed)
}

/// The slots of an OTN link, and whether it is an ODUCn.
pub fn size_of(scene: &Scene, link: &str) -> (u32, bool) {
    let otn = scene.topology(OTN);
    let server = otn
        .link(otn.link_id(link).unwrap())
        .otn()
        .unwrap()
        .server
        .to_string();
    match server.strip_prefix("ODUC") {
        Some(count) => (20 * count.parse::<u32>().unwrap(), true),
        None if server == "ODU4" => (80, false),
        None => (8, false),
    }
}

fn check_route(
    scene: &Scene,
    spec: &Tunnel,
    steering: Steering,
    way: &Way,
) -> Result<(), &'static str> {
    let nodes = way.nodes();
    let is_chain = |hops: &[Hop]| hops.windows(2).all(|pair| pair[0].to == pair[1].from);
    require(
        way.network == if spec.odu.is_some() { OTN } else { WDM },
        "the network",
    )?;
    require(
        nodes[0] == spec.source && nodes[nodes.len() - 1] == spec.destination,
        "the ends",
    )?;
    require(
        is_chain(&way.forward) && is_chain(&way.reverse),
        "a chain of links",
    )?;
    require(
        nodes.iter().collect::<BTreeSet<_>>().len() == nodes.len(),
        "no loop",
    )?;
    require(
        way.reverse.is_empty() != spec.is_bidirectional,
        "the way back",
    )?;
    require(
        steering.via.is_none_or(|node| nodes.contains(&node)),
        "the included node",
    )?;
    let touches = |node: char| way.hops().any(|hop| hop.from == node || hop.to == node);
    require(!steering.avoids.is_some_and(touches), "the excluded node")?;
    require(
        steering
            .avoids_srlg
            .is_none_or(|srlg| !srlgs(scene, way).contains(&srlg)),
        "the excluded SRLG",
    )?;
    let longest = way.forward.len().max(way.reverse.len());
    require(
        steering.max_hops.is_none_or(|most| longest <= most.into()),
        "the bound on hops",
    )?;
    require(
        way.terminal().is_some() == spec.takes_terminal,
        "the terminal",
    )
}

pub fn mode_of(way: &Way) -> Option<Mode> {
    let name = way.connection.forward.optical()?.mode.as_ref()?;
    Mode::ALL.into_iter().find(|mode| mode.name() == &**name)
}

pub fn line_gbps(way: &Way) -> Option<u32> {
    Some(mode_of(way)?.gbps() * way.carriers())
}

fn check_light(
    scene: &Scene,
    spec: &Tunnel,
    steering: Steering,
    way: &Way,
) -> Result<(), &'static str> {
    let optical = way.connection.forward.optical().ok_or("a WDM signal")?;
    let mode = mode_of(way)
        .filter(|mode| scene.model.config.modes.contains_key(mode))
        .ok_or("a known mode")?;
    require(spec.mode.is_none_or(|wanted| wanted == mode), "the mode")?;
    require(
        !spec.takes_terminal || scene.model.config.nodes[&spec.source].has_transponder,
        "the transponder",
    )?;
    require(
        spec.gbps
            .is_none_or(|gbps| mode.gbps() * way.carriers() >= gbps),
        "the rate",
    )?;
    require(
        optical.delta_power.0 == f64::from(spec.delta_power_db),
        "the power",
    )?;
    require(
        way.guard() == 2 * i32::from(spec.has_guard_band),
        "the guard band",
    )?;
    for hop in way.hops() {
        let offered = 0..SLOT * i32::from(scene.model.config.links[&hop.link].slots);
        require(
            hop.units.iter().all(|unit| offered.contains(unit)),
            "the link's spectrum",
        )?;
        require(
            hop.units.len() as u32 == SLOT as u32 * way.carriers(),
            "the width",
        )?;
        require(!hop.is_regenerated || spec.regenerates, "no regenerator")?;
    }
    for hops in [&way.forward, &way.reverse] {
        let is_continuous = |pair: &[Hop]| {
            pair[0].units == pair[1].units || (pair[1].is_regenerated && spec.converts)
        };
        require(hops.windows(2).all(is_continuous), "one frequency")?;
    }
    let middle = |hop: &Hop| hop.units.first().unwrap() + hop.units.len() as i32 / 2;
    let is_pinned = |slot: u8| {
        way.forward
            .iter()
            .all(|hop| middle(hop) == SLOT * i32::from(slot) + SLOT / 2)
    };
    require(
        steering.pinned_slot.is_none_or(is_pinned),
        "the pinned label",
    )
}

fn check_odu(scene: &Scene, odu: Odu, way: &Way) -> Result<(), &'static str> {
    let is_of_type =
        matches!(way.connection.forward.signal, Signal::Odu(own) if own.name() == odu.name());
    require(is_of_type, "the ODU type")?;
    for hop in way.hops() {
        let (total, is_oducn) = size_of(scene, &hop.link);
        require(
            slots_needed(odu, total, is_oducn) == Some(hop.units.len() as u32),
            "the number of slots",
        )?;
        require(
            hop.units
                .iter()
                .all(|slot| (1..=total as i32).contains(slot)),
            "the link's slots",
        )?;
    }
    Ok(())
}

/// `Err` names a constraint that the way does not meet. Status and margin are not among these.
pub fn meets(scene: &Scene, spec: &Tunnel, path: &str, way: &Way) -> Result<(), &'static str> {
    let steering = Steering::of(spec, path);
    check_route(scene, spec, steering, way)?;
    match spec.odu {
        Some(odu) => check_odu(scene, odu, way),
        None => check_light(scene, spec, steering, way),
    }
}

/// The same, and what else a route must pass before it is set up or shown.
pub fn could_be_set_up(
    scene: &Scene,
    spec: &Tunnel,
    path: &str,
    way: &Way,
) -> Result<(), &'static str> {
    meets(scene, spec, path, way)?;
    require(
        way.hops()
            .all(|hop| scene.takes_new_lsps(&way.network, &hop.link)),
        "the status of its links",
    )?;
    require(
        scene.margin(way) >= f64::from(spec.margin_db) - 1e-4,
        "the margin",
    )
}

/// What it counts for against a link's maximum.
pub fn reserved_gbps(spec: &Tunnel, way: &Way) -> u32 {
    spec.gbps.or(line_gbps(way)).unwrap_or(0)
}

fn check_bandwidth(scene: &Scene, name: &str, new: &Lsp) {
    for hop in new.way.hops().filter(|_| new.way.network == WDM) {
        let Some(most) = scene.model.config.links[&hop.link].max_gbps else {
            continue;
        };
        let is_there =
            |lsp: &Lsp| lsp.way.network == WDM && lsp.way.hops().any(|own| own.link == hop.link);
        let is_current =
            |lsp: &Lsp| lsp.standing == lightpath::internals::control::Standing::Current;
        let others = scene.lsps().filter(|(other, lsp)| {
            *other != name && is_there(lsp) && is_current(lsp) && !lsp.is_retiring
        });
        let reserved: u32 = others
            .map(|(other, lsp)| reserved_gbps(&scene.tunnels[other].spec, &lsp.way))
            .sum();
        let total = reserved + reserved_gbps(&scene.tunnels[name].spec, &new.way);
        Check::BandwidthSuffices.count();
        assert!(
            total <= most,
            "4: {name} takes {} to {total} Gbit/s",
            hop.link
        );
    }
}

pub fn new_lsps_are_checked_whole(before: &Scene, after: &Scene, cause: &Cause) {
    for (name, seen) in &after.tunnels {
        for lsp in seen
            .lsps
            .iter()
            .filter(|lsp| !lsp.is_retiring && before.is_set_up_next(lsp, cause))
        {
            // A wavelength that it rides on may have been preempted later in the same commit.
            let has_lost_carrier = lsp.way.hops().any(|hop| {
                let below = after
                    .carrier_of(&hop.link)
                    .filter(|_| lsp.way.network == OTN);
                let old = before.tunnels.get(hop.link.trim_end_matches(":reverse"));
                // A wavelength that this commit has lit began with the LSP 1.
                let first = old.map_or(Some(1), |old| old.status.active);
                below.is_some_and(|below| below.status.active != first)
            });
            if Exemption::WavelengthLeftInTheSameCommit.when(has_lost_carrier) {
                continue;
            }
            match cause {
                Cause::Rollback => Check::NewLspIsCheckedInARollback.count(),
                _ => Check::NewLspIsCheckedWhole.count(),
            }
            if let Err(what) = could_be_set_up(after, &seen.spec, &lsp.path, &lsp.way) {
                panic!("4: the new LSP of {name} fails {what}: {lsp:?}");
            }
            check_bandwidth(after, name, lsp);
            if let Some(working) = seen
                .current(Role::Working)
                .filter(|working| working.id < lsp.id)
                && let Some(kind) = separation(seen, &working.path, &lsp.path, lsp.role)
            {
                Check::NewStandbyIsDisjoint.count();
                assert!(
                    is_disjoint(after, &working.way, &lsp.way, kind),
                    "4: the new standby of {name} is not disjoint"
                );
            }
        }
    }
}
