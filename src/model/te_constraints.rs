//! The constraints of `ietf-te-types`, which paths, named constraints and path requests share.

use super::label_ranges::{self, MAX_BITS, hex_bits};
use super::route_objects;
use super::te_topology::protection_rank;
use crate::hints::{did_you_mean, excerpt};
use crate::internals::network::{Direction, PerMetric, Side};
use crate::network::{Bitmap, LinkProtection, Metric, Priority};
use crate::physics::Gbps;
use crate::routing::{Constraints, Disjointness, Goal, Objective, Place};
use crate::tree::{self, Error, Value, View};

/// What a tunnel, a named constraint and a path may each say. The later one wins.
#[derive(Clone, Debug, PartialEq)]
pub struct Service<'a> {
    pub rate: Option<Gbps>,
    pub odu_type: Option<&'a str>,
    pub least_protection: Option<LinkProtection>,
    pub setup_priority: Priority,
    pub hold_priority: Priority,
    pub disjointness: Disjointness,
    /// A leaf that states its default counts as absent.
    pub ignores_defaults: bool,
}

impl Default for Service<'_> {
    fn default() -> Self {
        Self {
            rate: None,
            odu_type: None,
            least_protection: None,
            setup_priority: Priority::WEAKEST,
            hold_priority: Priority::WEAKEST,
            disjointness: Disjointness::default(),
            ignores_defaults: false,
        }
    }
}

/// Decimal, or a hexadecimal float such as `0x1.74876ep+33`.
pub fn bytes_per_second(text: &str) -> Option<f64> {
    let lower = text.to_ascii_lowercase();
    let Some(hex) = lower.strip_prefix("0x") else {
        return lower.parse().ok();
    };
    let (digits, exponent) = hex.split_once('p').unwrap_or((hex, ""));
    let (whole, fraction) = digits.split_once('.').unwrap_or((digits, ""));
    let mantissa = whole
        .chars()
        .chain(fraction.chars())
        .try_fold(0.0, |sum, digit| {
            Some(sum * 16.0 + f64::from(digit.to_digit(16)?))
        })?;
    let exponent: i32 = if exponent.trim_start_matches('+').is_empty() {
        0
    } else {
        exponent.parse().ok()?
    };
    Some(mantissa * 2f64.powi(exponent - 4 * fraction.len().min(1000) as i32))
}

pub fn disjointness(view: View<'_>) -> Disjointness {
    let has = |bit: &str| {
        view.word("disjointness")
            .is_some_and(|bits| bits.split(' ').any(|set| set == bit))
    };
    Disjointness {
        node: has("node"),
        link: has("link"),
        srlg: has("srlg"),
    }
}

impl<'a> Service<'a> {
    pub fn add(&mut self, view: View<'a>) -> Result<(), Error> {
        if let Some(text) = view.word("te-bandwidth/generic") {
            let bytes = bytes_per_second(text)
                .filter(|bytes| bytes.is_finite())
                .map_or_else(
                    || {
                        view.refuse(
                            "te-bandwidth/generic",
                            format!("{:?} is not one rate in bytes per second", excerpt(text)),
                        )
                    },
                    Ok,
                )?;
            (self.rate, self.odu_type) = (
                Some(bytes * 8e-9).filter(|gbps| *gbps > 0.0).map(Gbps),
                None,
            );
        }
        if let Some(odu_type) = view.word("te-bandwidth/odu-type") {
            (self.rate, self.odu_type) = (None, Some(odu_type));
        }
        if view.word("signaling-type") == Some("path-setup-sr") {
            return view.refuse("signaling-type", "segment routing is for packet networks");
        }
        if view.has("association-objects") {
            return view.refuse(
                "association-objects",
                "associations are for signalling; use secondary paths, or synchronization in tunnels-path-compute",
            );
        }
        if let Some(rank) = view.word("link-protection").and_then(protection_rank)
            && (rank > LinkProtection::Unprotected || !self.ignores_defaults)
        {
            self.least_protection = Some(rank).filter(|rank| *rank > LinkProtection::Unprotected);
        }
        let is_stated =
            |priority: &Priority| *priority != Priority::WEAKEST || !self.ignores_defaults;
        let stated = |leaf: &str| view.integer(leaf).map(Priority::new).filter(is_stated);
        self.setup_priority = stated("setup-priority").unwrap_or(self.setup_priority);
        self.hold_priority = stated("hold-priority").unwrap_or(self.hold_priority);
        self.disjointness = self.disjointness.and(disjointness(view));
        Ok(())
    }
}

pub fn metric_named(identity: &str) -> Option<Metric> {
    match identity
        .strip_prefix("path-metric-")
        .or(identity.strip_prefix("svec-metric-cumul-"))?
    {
        "te" => Some(Metric::Te),
        "igp" => Some(Metric::Igp),
        "hop" => Some(Metric::Hops),
        "delay-average" | "delay-minimum" => Some(Metric::Delay),
        _ => None,
    }
}

pub fn metric(view: View<'_>, leaf: &str) -> Result<Metric, Error> {
    let word = view.word(leaf).unwrap_or_default();
    metric_named(word).map_or_else(
        || {
            view.refuse(
                leaf,
                format!("{word} cannot be used here; give the TE, IGP, hop or delay metric"),
            )
        },
        Ok,
    )
}

/// The constraints of a path or a path request, on top of those of the named constraint that it cites.
pub fn read<'a>(
    view: View<'a>,
    te: View<'a>,
    service: &mut Service<'a>,
) -> Result<Constraints, Error> {
    let (globals, mut constraints) = (te.at("globals"), Constraints::default());
    let mut add_all = |source: View<'a>| {
        service
            .add(source)
            .and_then(|()| add(source, globals, &mut constraints))
    };
    if let Some(named) = view
        .text("named-path-constraint")
        .and_then(|name| globals.entry("named-path-constraints/named-path-constraint", &name))
    {
        named.within(globals, &mut add_all).map_err(|error| {
            Error::invalid(format!("in globals{error}")).below("/named-path-constraint")
        })?;
    }
    add_all(view)?;
    constraints.least_protection = service.least_protection;
    constraints.objective = view.at("optimizations").within(view, objective)?;
    constraints.is_explicit = view.word("path-computation-method")
        == Some("path-explicitly-defined")
        || view.flag("use-path-computation") == Some(false);
    if view.word("path-computation-method") == Some("path-externally-queried") {
        return view.refuse(
            "path-computation-method",
            "Lightpath is the path computation server, and asks no other",
        );
    }
    check_size(&constraints)?;
    Ok(constraints)
}

pub fn check_size(constraints: &Constraints) -> Result<(), Error> {
    match constraints.cross.len() + constraints.objective.prefer.len() > Constraints::MAX_TO_CROSS {
        true => Err(Error::new(
            tree::ErrorKind::Limit,
            format!(
                "past the limit of {} included SRLGs and best-effort hops",
                Constraints::MAX_TO_CROSS
            ),
        )),
        false => Ok(()),
    }
}

fn add(view: View<'_>, globals: View<'_>, constraints: &mut Constraints) -> Result<(), Error> {
    view.each("path-metric-bounds/path-metric-bound", |entry| {
        let (bound, given) = (
            &mut constraints.bounds[metric(entry, "metric-type")?],
            entry
                .integer::<u64>("upper-bound")
                .filter(|bound| *bound > 0),
        );
        *bound = bound.iter().copied().chain(given).min();
        Ok(())
    })?;
    let mut add_affinity = |entry: View<'_>, bits: Bitmap| {
        let affinities = constraints.affinities.get_or_insert_default();
        match entry.word("usage") {
            Some("resource-aff-exclude-any") => affinities.exclude_any.unite(&bits),
            Some("resource-aff-include-any") => affinities.include_any.unite(&bits),
            _ => affinities.include_all.unite(&bits),
        }
    };
    view.entries("path-affinities-values/path-affinities-value")
        .for_each(|entry| add_affinity(entry, hex_bits(entry.word("value").unwrap_or(""))));
    view.each("path-affinity-names/path-affinity-name", |entry| {
        let bits = entry.each("affinity-name", |name| {
            global_number(
                globals,
                "named-admin-groups/named-admin-group",
                name.value("name"),
                "bit-position",
                MAX_BITS as u32 - 1,
            )
        })?;
        add_affinity(entry, bits.into_iter().map(|bit| bit as i32).collect());
        Ok(())
    })?;
    add_srlgs(view, globals, constraints)?;
    route_objects::add(
        view,
        "explicit-route-objects-always/route-object-exclude-always",
        true,
        constraints,
    )?;
    route_objects::add(
        view,
        "explicit-route-objects-always/route-object-include-exclude",
        false,
        constraints,
    )?;
    for (end, name) in Side::BOTH
        .into_iter()
        .zip(["path-in-segment", "path-out-segment"])
    {
        for direction in Direction::BOTH {
            let labels = &mut constraints.end_labels[end][direction];
            *labels = view
                .at(name)
                .within(view, |segment| {
                    label_ranges::restriction(segment, None, Some(direction == Direction::Reverse))
                })?
                .or(labels.take());
        }
    }
    Ok(())
}

pub fn add_srlgs(
    view: View<'_>,
    globals: View<'_>,
    constraints: &mut Constraints,
) -> Result<(), Error> {
    let mut add = |entry: View<'_>, srlgs: Vec<u32>| match entry.word("usage") {
        Some("route-include-object") => {
            constraints.cross.extend(srlgs.into_iter().map(Place::Srlg))
        }
        _ => constraints
            .exclude
            .extend(srlgs.into_iter().map(Place::Srlg)),
    };
    view.entries("path-srlgs-lists/path-srlgs-list")
        .for_each(|entry| add(entry, entry.integers("values")));
    let value_of = |name: &Value| {
        global_number(
            globals,
            "named-srlgs/named-srlg",
            Some(name),
            "value",
            u32::MAX,
        )
    };
    view.each("path-srlgs-names/path-srlgs-name", |entry| {
        add(
            entry,
            entry
                .values("names")
                .iter()
                .map(value_of)
                .collect::<Result<_, _>>()?,
        );
        Ok(())
    })
    .map(drop)
}

fn global_number(
    globals: View<'_>,
    list: &str,
    name: Option<&Value>,
    leaf: &str,
    most: u32,
) -> Result<u32, Error> {
    let name = name.map(Value::to_text).unwrap_or_default();
    globals
        .entry(list, &name)
        .and_then(|entry| entry.integer(leaf))
        .filter(|number| *number <= most)
        .ok_or_else(|| {
            let hint = did_you_mean(
                &name,
                globals
                    .entries(list)
                    .filter_map(|entry| entry.word("name"))
                    .filter(|known| **known != *name),
            );
            Error::invalid(format!(
                "globals/{list} has no {:?} with a {leaf} of at most {most}{hint}",
                excerpt(&name)
            ))
        })
}

pub fn objective(view: View<'_>) -> Result<Objective, Error> {
    let (mut objective, mut weights) = (Objective::default(), PerMetric::<u8>::default());
    view.each("optimization-metric", |entry| {
        match entry.word("metric-type") {
            Some("path-metric-optimize-includes") => {
                objective.prefer = route_objects::places(
                    entry,
                    "explicit-route-include-objects/route-object-include-object",
                )?
            }
            Some("path-metric-optimize-excludes") => {
                objective.avoid = route_objects::places(
                    entry,
                    "explicit-route-exclude-objects/route-object-exclude-object",
                )?
            }
            Some("path-metric-residual-bandwidth") => objective.goal = Goal::MostRoom,
            _ => weights[metric(entry, "metric-type")?] = entry.integer("weight").unwrap_or(1),
        }
        Ok(())
    })?;
    if weights != PerMetric::default() {
        objective.weights = weights;
    }
    let tie_breakers = view.each("tiebreakers/tiebreaker", |entry| {
        metric(entry, "tiebreaker-type")
    })?;
    if !tie_breakers.is_empty() {
        objective.tie_breakers = PerMetric::from_fn(|metric| tie_breakers.contains(&metric));
    }
    objective.goal = match view
        .word("objective-function/objective-function-type")
        .map(|word| word.trim_start_matches("svec-"))
    {
        None | Some("of-minimize-cost-path" | "of-minimize-cost-path-set") => objective.goal,
        Some("of-minimize-load-path" | "of-minimize-load-most-loaded-link") => Goal::LeastLoad,
        Some("of-maximize-residual-bandwidth") => Goal::MostRoom,
        Some("of-minimize-agg-bandwidth-consumption") => Goal::SaveCapacity,
        Some(other) => {
            return view.refuse(
                "objective-function/objective-function-type",
                format!("svec-{other} is not supported; ask for disjointness with relaxable"),
            );
        }
    };
    Ok(objective)
}
