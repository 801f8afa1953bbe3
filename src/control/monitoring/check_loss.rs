//! Finding the span that a measured loss is about.

use std::ops::RangeInclusive;

use super::observations::{Loss, LossReading};
use super::rejection::{Rejection, check_time, finite, reject, within};
use super::tally::Flaw;
use crate::control::state::State;
use crate::control::tunnel::Network;
use crate::hints::{excerpt, listed};
use crate::network::Name;
use crate::physics::{Db, Element, Line};

const LOSS_DB: RangeInclusive<f64> = 0.0..=80.0;

pub struct CheckedLoss {
    pub network: Name,
    pub link: Name,
    pub span: Name,
    pub loss: Option<Db>,
    pub time: u64,
}

/// By the name that it is stored under.
fn find_span<'a>(line: Option<&'a Line>, reading: &'a LossReading) -> Result<Name, Rejection<'a>> {
    let spans: Vec<&Element> = line.into_iter().flat_map(Line::spans).collect();
    let named = match &reading.span {
        Some(name) => line.and_then(|line| Some(line.element_named(name)?.1)),
        None => spans.first().copied().filter(|_| spans.len() == 1),
    };
    match named.filter(|element| spans.contains(element)) {
        Some(span) => Ok(span.name()),
        None => reject(Flaw::Unknown, move || {
            let link = excerpt(&reading.link);
            let names: Vec<String> = spans
                .iter()
                .map(|own| format!("{:?}", own.name()))
                .collect();
            let known = listed(&names);
            match &reading.span {
                _ if spans.is_empty() => format!("link {link:?} has no line with a fibre"),
                Some(name) => format!(
                    "link {link:?} has no span {:?}, only {known}",
                    excerpt(name)
                ),
                None => format!("link {link:?} has several spans; name one of {known}"),
            }
        }),
    }
}

/// A measurement can be withdrawn after its span has left the configuration.
fn standing_loss(state: &State, reading: &LossReading, now: u64) -> Option<CheckedLoss> {
    let span = reading.span.as_ref()?;
    let is_meant = |name: &Name| reading.network.as_ref().is_none_or(|wanted| wanted == name);
    let mut networks = state.measurements.networks.iter();
    let (network, _) = networks.find(|(name, observed)| {
        let spans = observed.measured.losses.get(&reading.link);
        is_meant(name) && spans.is_some_and(|spans| spans.contains_key(span))
    })?;
    Some(CheckedLoss {
        network: network.clone(),
        link: reading.link.clone(),
        span: span.clone(),
        loss: None,
        time: now,
    })
}

pub fn check_loss<'a>(
    state: &'a State,
    reading: &'a LossReading,
    now: u64,
) -> Result<CheckedLoss, Rejection<'a>> {
    if reading.loss == Loss::Withdrawn
        && let Some(withdrawal) = standing_loss(state, reading, now)
    {
        return Ok(withdrawal);
    }
    let find_link = || state.find_link(reading.network.clone(), &reading.link);
    let has_it = |own: &Network| own.topology.link_id(&reading.link).is_some();
    let found = state.networks.values().any(has_it).then(find_link);
    let Some(Ok((network, link))) = found else {
        return reject(Flaw::Unknown, move || {
            find_link()
                .err()
                .map(|why| why.to_string())
                .unwrap_or_default()
        });
    };

    let topology = &network.topology;
    let span = find_span(topology.link(link).line.as_deref(), reading)?;
    let loss = match reading.loss {
        Loss::Db(db) => Some(Db(within(finite(db)?, LOSS_DB)?)),
        Loss::Withdrawn => None,
    };
    Ok(CheckedLoss {
        network: topology.name().clone(),
        link: reading.link.clone(),
        span,
        loss,
        time: check_time(reading.time, now, topology.blueprint.monitoring)?,
    })
}
