//! How near a signal comes to the margin that it needs.

use crate::estimate::{Estimate, NOISE_SCALE, Transmitter};
use crate::network::LinkId;
use crate::physics::{Db, Km};
use crate::routing::candidates::Candidate;
use crate::routing::failure::{Failure, Reason};
use crate::routing::noise_budget::{comb_for, needed};
use crate::routing::rules::Rules;
use crate::routing::search::{Anything, Weights, search};

/// A little less than the scale of the weights, so that rounding leaves it a lower bound.
const LOWER_SCALE: f32 = NOISE_SCALE * 0.999_99;

/// The cleanest route for one signal, whatever its spectrum.
pub struct Miss<'a> {
    pub candidate: &'a Candidate,
    pub links: Vec<LinkId>,
    /// The GSNR of its worse direction after penalties.
    usable: Db,
    pub margin: Db,
}

fn length(rules: &Rules<'_>, links: &[LinkId]) -> Km {
    links
        .iter()
        .filter_map(|link| rules.topology.link(*link).length)
        .sum()
}

/// `None` if there is no route at all.
pub fn nearest<'a>(rules: &Rules<'_>, candidate: &'a Candidate) -> Option<Miss<'a>> {
    let topology = rules.topology;
    let (Some(comb), Some(transmitter)) = (comb_for(rules, candidate), &candidate.transmitter)
    else {
        return Some(Miss {
            candidate,
            links: search(rules, &Anything, None)?.output,
            usable: Db(f64::INFINITY),
            margin: Db(f64::INFINITY),
        });
    };
    let to_go = comb.noise_ahead(topology, rules.ends);
    let by_noise = Weights {
        link: &|link| comb.weight(topology, link),
        to_go: &|node| (to_go.from(node) * LOWER_SCALE) as u64,
    };
    let is_measured = to_go.from(rules.ends.source) > 0.0;
    let links = search(rules, &Anything, is_measured.then_some(by_noise))?.output;

    let usable_in = |direction| {
        let links = rules.route_in(&links, direction);
        Estimate::of(topology, &links, transmitter, comb.ageing()).usable(transmitter)
    };
    let usable = rules.directions().map(usable_in).reduce(Db::min)?;
    let margin = match transmitter.mode.max_reach {
        Some(reach) if length(rules, &links) > reach => Db(f64::NEG_INFINITY),
        _ => usable - needed(rules, transmitter),
    };
    Some(Miss {
        candidate,
        links,
        usable,
        margin,
    })
}

pub fn no_margin(rules: &Rules<'_>, miss: &Miss<'_>) -> Failure {
    rules.context.note_noise_limit();
    let shortfall = match &miss.candidate.transmitter {
        Some(transmitter) if miss.margin.0.is_finite() => {
            let has = miss.usable.0;
            let needs = needed(rules, transmitter).0;
            let digits = if needs - has < 0.1 { 2 } else { 1 };
            let mode = &transmitter.mode.name;
            format!("has {has:.digits$} dB, mode {mode} needs {needs:.digits$}")
        }
        Some(transmitter) => beyond_receiver(rules, transmitter, &miss.links),
        None => "has no margin".into(),
    };
    let mut detail = format!("best route {} {shortfall}", rules.context.cite(&miss.links));
    if !rules.request.wdm.regeneration {
        return Failure::new(Reason::NoMargin, detail);
    }
    detail.push_str(", and no route has the free regenerators and spectrum to make up for it");
    Failure::new(Reason::NoResource, detail)
}

/// What makes a route useless whatever its GSNR. It completes a sentence about the route.
fn beyond_receiver(rules: &Rules<'_>, transmitter: &Transmitter, links: &[LinkId]) -> String {
    let mode = &transmitter.mode;
    let name = &mode.name;
    let length = length(rules, links);
    if let Some(reach) = mode.max_reach
        && length > reach
    {
        return format!(
            "is {:.0} km long, mode {name} reaches {:.0}",
            length.0, reach.0
        );
    }

    let ageing = rules.topology.ageing();
    let estimate = Estimate::of(rules.topology, links, transmitter, ageing);
    if estimate.channels().next().is_none() {
        return format!("passes none of the frequencies of mode {name}");
    }

    let amounts = estimate.distortion().amounts();
    let penalties = mode.penalties_for(estimate.distortion());
    let uncorrected = |what: String| format!("has {what}, which mode {name} cannot correct");
    if penalties.cd.0.is_infinite() {
        uncorrected(format!("{:.0} ps/nm of dispersion", amounts.cd))
    } else if penalties.pmd.0.is_infinite() {
        uncorrected(format!("{:.1} ps of PMD", amounts.pmd))
    } else if penalties.pdl.0.is_infinite() {
        uncorrected(format!("{:.1} dB of PDL", amounts.pdl))
    } else if let Some(power) = estimate.power_out_of_range(transmitter) {
        format!(
            "delivers {:.1} dBm, outside the receiver range of mode {name}",
            power.0
        )
    } else {
        format!(
            "is beyond what the receiver of mode {name} can correct at the band's edge or on \
             the way back"
        )
    }
}
