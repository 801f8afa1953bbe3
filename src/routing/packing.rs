use super::candidates::Candidate;
use super::engine::{Attempt, cheapest};
use super::rules::Rules;
use crate::network::{Bitmap, LinkId};
pub fn cheapest_centre(_: &Rules<'_>, _: &Candidate, firsts: &Bitmap, _: &[LinkId]) -> Option<i32> {
    firsts.first()
}
pub fn solve(rules: &Rules<'_>) -> Attempt {
    cheapest(rules, None)
}
