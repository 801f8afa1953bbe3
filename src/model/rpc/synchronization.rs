//! The sets of requests that `tunnels-path-compute` must solve together.

use super::path_request::Question;
use crate::model::route_objects::{self, Usage};
use crate::model::te_constraints::{self, MetricBound, metric_bounds};
use crate::model::te_types::disjointness;
use crate::routing::{Constraints, Disjointness};
use crate::tree::{Error, View, yang};

/// One `synchronization`.
pub struct Set {
    /// By their place among the questions.
    pub members: Vec<usize>,
    pub disjointness: Disjointness,
    pub is_relaxable: bool,
    /// On the sums over all the members.
    pub bounds: Vec<MetricBound>,
}

/// Reads the sets, and lays what each asks of all its members over their requests.
pub fn read_all(
    info: View<'_, yang::PathComputeInfo>,
    te: View<'_, yang::Te>,
    questions: &mut [Question<'_>],
) -> Result<Vec<Set>, Error> {
    info.synchronization().each(|view| {
        let svec = view.svec();
        let set = Set {
            members: members(svec, questions)?,
            disjointness: disjointness(svec.disjointness()),
            is_relaxable: !svec.relaxable().is_false(),
            bounds: metric_bounds(view.svec_constraints().path_metric_bound())?,
        };
        constrain_members(view, te, &set.members, questions)?;
        Ok(set)
    })
}

fn members(svec: View<'_, yang::Svec>, questions: &[Question<'_>]) -> Result<Vec<usize>, Error> {
    let position = |id: u32| match questions.iter().position(|question| question.id == id) {
        Some(at) => Ok(at),
        None => svec
            .request_id()
            .refuse(format!("there is no path-request {id}")),
    };
    svec.request_id()
        .integers()
        .into_iter()
        .map(position)
        .collect()
}

fn constrain_members(
    view: View<'_, yang::Synchronization>,
    te: View<'_, yang::Te>,
    members: &[usize],
    questions: &mut [Question<'_>],
) -> Result<(), Error> {
    let mut shared = Constraints::default();
    te_constraints::add_srlgs(
        view.path_srlgs_lists(),
        view.path_srlgs_names(),
        te.globals(),
        &mut shared,
    )?;
    let excluded = view.exclude_objects().excludes();
    route_objects::add(excluded.widen(), Usage::Exclude, &mut shared)?;
    let objective = view.optimizations().if_given(te_constraints::objective)?;

    for member in members {
        let own = &mut questions[*member].demand.request.forward;
        own.exclude.extend_from_slice(&shared.exclude);
        own.cross.extend_from_slice(&shared.cross);
        own.labels.extend_from_slice(&shared.labels);
        if let Some(objective) = &objective {
            own.objective = objective.clone();
        }
        te_constraints::check_size(own)?;
    }
    Ok(())
}
