//! The constraints of `ietf-te-types`, which paths, named constraints and path requests share.

use super::label_ranges;
use super::route_objects::{self, Usage};
use super::te_service::Service;
use super::te_types::{MAX_BITS, hex_bits, metric};
use crate::hints::{did_you_mean, excerpt};
use crate::network::{Bitmap, Direction, Metric, Name, PerEnd, PerMetric, Side};
use crate::routing::{Constraints, Goal, Objective, Place};
use crate::tree::{Error, ErrorKind, Leaf, ListOf, View, yang};

type Globals<'a> = View<'a, yang::Globals>;
type PathView<'a> = View<'a, yang::AnyPath>;

/// The constraints of a path or a path request, on top of those of the named constraint that it
/// cites. What either says of the service is laid over `service`.
pub fn read<'a>(
    view: PathView<'a>,
    te: View<'a, yang::Te>,
    service: &mut Service<'a>,
) -> Result<Constraints, Error> {
    let globals = te.globals().as_scope();
    let mut constraints = Constraints::default();
    let mut add_all = |source: PathView<'a>| {
        service.add(source.widen())?;
        add(source, globals, &mut constraints)
    };
    let all_named = globals.named_path_constraints().named_path_constraint();
    if let Some(named) = all_named.named_by(view.named_path_constraint())
        && let Err(error) = named.widen().within(&mut add_all)
    {
        if error.kind == ErrorKind::Limit {
            return Err(error);
        }
        return view
            .named_path_constraint()
            .refuse(format!("in globals{error}"));
    }
    add_all(view)?;
    constraints.least_protection = service.least_protection;
    constraints.mode = view.operational_mode().text();
    constraints.regenerate_at = view.regenerate_at().texts();
    constraints.objective = view.optimizations().within(objective)?;

    let method = view.path_computation_method();
    if method.word() == Some("path-externally-queried") {
        return method.refuse("Lightpath is the path computation server, and asks no other");
    }
    constraints.is_explicit =
        method.word() == Some("path-explicitly-defined") || view.use_path_computation().is_false();
    check_size(&constraints)?;
    Ok(constraints)
}

pub fn check_size(constraints: &Constraints) -> Result<(), Error> {
    let max = Constraints::MAX_TO_CROSS;
    if constraints.cross.len() + constraints.objective.prefer.len() > max {
        let why = format!("past the limit of {max} included SRLGs and best-effort hops");
        return Err(Error::new(ErrorKind::Limit, why));
    }
    Ok(())
}

fn add(
    view: PathView<'_>,
    globals: Globals<'_>,
    constraints: &mut Constraints,
) -> Result<(), Error> {
    for bound in metric_bounds(view.path_metric_bounds().path_metric_bound())? {
        constraints.tighten(bound.metric, bound.upper_bound);
    }
    add_affinities(view, globals, constraints)?;
    add_srlgs(
        view.path_srlgs_lists(),
        view.path_srlgs_names(),
        globals,
        constraints,
    )?;

    let objects = view.explicit_route_objects_always();
    let excluded = objects.route_object_exclude_always().widen();
    route_objects::add(excluded, Usage::Exclude, constraints)?;
    let listed = objects.route_object_include_exclude().widen();
    route_objects::add(listed, Usage::AsStated, constraints)?;

    add_end_labels(view, constraints)
}

pub struct MetricBound {
    pub metric: Metric,
    pub upper_bound: u64,
}

/// A bound of 0 is no bound.
pub fn metric_bounds(
    list: View<'_, ListOf<yang::PathMetricBound>>,
) -> Result<Vec<MetricBound>, Error> {
    let mut bounds = list.each(|entry| {
        Ok(MetricBound {
            metric: metric(entry.metric_type())?,
            upper_bound: entry.upper_bound().integer().unwrap_or(0),
        })
    })?;
    bounds.retain(|bound| bound.upper_bound > 0);
    Ok(bounds)
}

fn add_end_labels(view: PathView<'_>, constraints: &mut Constraints) -> Result<(), Error> {
    let segments = PerEnd {
        source: view.path_in_segment().label_restrictions(),
        destination: view.path_out_segment().label_restrictions(),
    };
    for side in Side::BOTH {
        for direction in Direction::BOTH {
            if let Some(labels) = label_ranges::restriction(segments[side], None, Some(direction))?
            {
                constraints.end_labels[side][direction] = Some(labels);
            }
        }
    }
    Ok(())
}

fn add_affinities(
    view: PathView<'_>,
    globals: Globals<'_>,
    constraints: &mut Constraints,
) -> Result<(), Error> {
    let mut add = |usage: View<'_, Leaf>, groups: Bitmap| {
        let affinities = constraints.affinities.get_or_insert_default();
        match usage.word() {
            Some("resource-aff-exclude-any") => affinities.exclude_any.unite(&groups),
            Some("resource-aff-include-any") => affinities.include_any.unite(&groups),
            _ => affinities.include_all.unite(&groups),
        }
    };
    for entry in view
        .path_affinities_values()
        .path_affinities_value()
        .entries()
    {
        add(entry.usage(), hex_bits(entry.value().word().unwrap_or("")));
    }
    let bit_of = |group: View<'_, yang::AffinityName>| {
        admin_group(globals, &group.name().text().unwrap_or_default())
    };
    for entry in view.path_affinity_names().path_affinity_name().entries() {
        let bits = entry.within(|entry| entry.affinity_name().each(bit_of))?;
        add(
            entry.usage(),
            bits.into_iter().map(|bit| bit as i32).collect(),
        );
    }
    Ok(())
}

pub fn add_srlgs(
    by_value: View<'_, yang::PathSrlgsLists>,
    by_name: View<'_, yang::PathSrlgsNames>,
    globals: Globals<'_>,
    constraints: &mut Constraints,
) -> Result<(), Error> {
    let mut add = |usage: View<'_, Leaf>, srlgs: Vec<u32>| {
        let places = srlgs.into_iter().map(Place::Srlg);
        match usage.word() {
            Some("route-include-object") => constraints.cross.extend(places),
            _ => constraints.exclude.extend(places),
        }
    };
    for entry in by_value.path_srlgs_list().entries() {
        add(entry.usage(), entry.values().integers());
    }
    for entry in by_name.path_srlgs_name().entries() {
        let names = entry.names().texts();
        let srlgs = entry.within(|_| names.iter().map(|name| srlg(globals, name)).collect())?;
        add(entry.usage(), srlgs);
    }
    Ok(())
}

fn admin_group(globals: Globals<'_>, name: &Name) -> Result<u32, Error> {
    let groups = globals.named_admin_groups().named_admin_group();
    let position = groups.entry(name).unwrap_or(groups.blank()).bit_position();
    let known = groups.entries().filter_map(|group| group.name().word());
    global_number(position, MAX_BITS as u32 - 1, name, known)
}

fn srlg(globals: Globals<'_>, name: &Name) -> Result<u32, Error> {
    let srlgs = globals.named_srlgs().named_srlg();
    let value = srlgs.entry(name).unwrap_or(srlgs.blank()).value();
    let known = srlgs.entries().filter_map(|srlg| srlg.name().word());
    global_number(value, u32::MAX, name, known)
}

/// The number that `leaf` gives to `name`, which should be one of `known`.
fn global_number<'a>(
    leaf: View<'_, Leaf>,
    max: u32,
    name: &str,
    known: impl Iterator<Item = &'a str>,
) -> Result<u32, Error> {
    if let Some(number) = leaf.integer().filter(|number| *number <= max) {
        return Ok(number);
    }
    let leaf = leaf.schema();
    let list = format!("globals/{}/{}", leaf.parent.parent.name, leaf.parent.name);
    let hint = did_you_mean(name, known.filter(|other| *other != name));
    Err(Error::invalid(format!(
        "{list} has no {:?} with a {} of at most {max}{hint}",
        excerpt(name),
        leaf.name
    )))
}

pub fn objective(view: View<'_, yang::Optimizations>) -> Result<Objective, Error> {
    let mut objective = Objective {
        weights: PerMetric::default(),
        ..Objective::default()
    };
    for entry in view.optimization_metric().entries() {
        entry.within(|entry| add_optimization(entry, &mut objective))?;
    }
    if objective.weights == PerMetric::default() {
        objective.weights = Objective::default().weights;
    }

    let tie_breakers = view
        .tiebreakers()
        .tiebreaker()
        .each(|entry| metric(entry.tiebreaker_type()))?;
    if !tie_breakers.is_empty() {
        objective.tie_breakers = PerMetric::from_fn(|metric| tie_breakers.contains(&metric));
    }
    if let Some(goal) = goal(view.objective_function().objective_function_type())? {
        objective.goal = goal;
    }
    Ok(objective)
}

fn add_optimization(
    entry: View<'_, yang::OptimizationMetric>,
    objective: &mut Objective,
) -> Result<(), Error> {
    match entry.metric_type().word() {
        Some("path-metric-optimize-includes") => {
            let hops = entry
                .explicit_route_include_objects()
                .route_object_include_object();
            objective.prefer = route_objects::places(hops.widen())?;
        }
        Some("path-metric-optimize-excludes") => {
            let hops = entry
                .explicit_route_exclude_objects()
                .route_object_exclude_object();
            objective.avoid = route_objects::places(hops.widen())?;
        }
        Some("path-metric-residual-bandwidth") => objective.goal = Goal::MostResidualBandwidth,
        _ => {
            let metric = metric(entry.metric_type())?;
            objective.weights[metric] = entry.weight().integer().unwrap_or(1);
        }
    }
    Ok(())
}

/// `None` for the default, which leaves the goal to the optimization metrics.
fn goal(function: View<'_, Leaf>) -> Result<Option<Goal>, Error> {
    match function.word().map(|word| word.trim_start_matches("svec-")) {
        None | Some("of-minimize-cost-path" | "of-minimize-cost-path-set") => Ok(None),
        Some("of-minimize-load-path" | "of-minimize-load-most-loaded-link") => {
            Ok(Some(Goal::LeastLoad))
        }
        Some("of-maximize-residual-bandwidth") => Ok(Some(Goal::MostResidualBandwidth)),
        Some("of-minimize-agg-bandwidth-consumption") => Ok(Some(Goal::SaveCapacity)),
        Some(other) => function.refuse(format!(
            "svec-{other} is not supported; ask for disjointness with relaxable"
        )),
    }
}
