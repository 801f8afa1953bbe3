//! Choosing one frequency among those that are open.

use super::candidates::Candidate;
use super::packing;
use super::request::{Assignment, Goal};
use super::rules::Rules;
use crate::network::{Bitmap, LinkId, Slot};

pub fn choose(
    rules: &Rules<'_>,
    candidate: &Candidate,
    firsts: &Bitmap,
    links: &[LinkId],
) -> Option<i32> {
    match rules.request.wdm.assignment {
        Assignment::Lowest if rules.constraints.objective.goal == Goal::SaveCapacity => {
            packing::cheapest_centre(rules, candidate, firsts, links)
        }
        Assignment::Lowest => firsts.first(),
        Assignment::Highest => firsts.last(),
        Assignment::Random => firsts
            .iter()
            .nth(fastrand::usize(..firsts.len().max(1) as usize)),
        Assignment::LeastLoaded => least_loaded(rules, candidate, firsts),
    }
}

fn least_loaded(rules: &Rules<'_>, candidate: &Candidate, firsts: &Bitmap) -> Option<i32> {
    let slices = |first: i32| {
        candidate.offsets.iter().flat_map(move |offset| {
            Slot {
                n: first + offset,
                m: candidate.width.m,
            }
            .slices()
        })
    };
    let (low, high) = (
        slices(firsts.first()?).min()?,
        slices(firsts.last()?).max()?,
    );
    let mut users = vec![0u32; (high - low + 1) as usize];
    for link in rules.topology.link_ids() {
        let taken = rules.context.room.taken(link);
        taken
            .slots
            .iter()
            .filter(|slice| (low..=high).contains(slice))
            .for_each(|slice| users[(slice - low) as usize] += 1);
    }
    firsts.iter().min_by_key(|first| {
        slices(*first)
            .map(|slice| users[(slice - low) as usize])
            .sum::<u32>()
    })
}
