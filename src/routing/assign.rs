//! Choosing one frequency among those that are open.

use super::candidates::Candidate;
use super::price::cheapest_centre;
use super::request::{Assignment, Goal};
use super::rules::Rules;
use crate::network::{Bitmap, LinkId, Slot};

/// One of `firsts`, for a stretch of the route that takes `links`.
pub fn choose(
    rules: &Rules<'_>,
    candidate: &Candidate,
    firsts: &Bitmap,
    links: &[LinkId],
) -> Option<i32> {
    match rules.request.wdm.assignment {
        Assignment::Lowest if rules.constraints.objective.goal == Goal::SaveCapacity => {
            cheapest_centre(rules, candidate, firsts, links)
        }
        Assignment::Lowest => firsts.first(),
        Assignment::Highest => firsts.last(),
        Assignment::Random => {
            let count = firsts.len().max(1) as usize;
            firsts.iter().nth(fastrand::usize(..count))
        }
        Assignment::LeastLoaded => least_loaded(rules, candidate, firsts),
    }
}

/// The centre whose slices are taken on the fewest links of the network.
fn least_loaded(rules: &Rules<'_>, candidate: &Candidate, firsts: &Bitmap) -> Option<i32> {
    let m = candidate.width.m;
    let slices_at = |first: i32| {
        let centres = candidate.offsets.iter().map(move |offset| first + offset);
        centres.flat_map(move |n| Slot { n, m }.slices())
    };
    let low = slices_at(firsts.first()?).min()?;
    let high = slices_at(firsts.last()?).max()?;
    let index = |slice: i32| (slice - low) as usize;

    let mut users = vec![0u32; index(high) + 1];
    for link in rules.topology.link_ids() {
        for slice in rules.context.availability.taken(link).slots.iter() {
            if (low..=high).contains(&slice) {
                users[index(slice)] += 1;
            }
        }
    }
    let load = |first: &i32| -> u32 { slices_at(*first).map(|slice| users[index(slice)]).sum() };
    firsts.iter().min_by_key(load)
}
