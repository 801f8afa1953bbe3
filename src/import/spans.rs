//! The passive part of a design: splitting long fibres, placing amplifiers, connectors and padding.

use std::ops::RangeInclusive;

use super::elements::{AmplifierSite, Element, Kind, Setting, Span};
use super::graph::{Chain, GraphNode};
use super::rules::{Connectors, Rules};
use crate::physics::{Db, Km, PumpDirection};

const IDEAL_SPAN_KM: f64 = 90.0;
const MIN_SPAN_KM: f64 = 50.0;
/// Turns the least loss of a span into a length.
const DEFAULT_DB_PER_KM: f64 = 0.2;

/// What a design has added.
#[derive(Default)]
pub struct Additions {
    pub split_fibers: usize,
    pub spans: usize,
    pub boosters: usize,
    pub inline: usize,
    pub preamplifiers: usize,
    pub chosen_types: usize,
    pub pads: usize,
    /// Gains that were stated without a `delta_p`, and that power mode has changed.
    pub overruled_gains: usize,
}

impl Additions {
    /// In a sentence. `None` if the design has added nothing.
    pub fn report(&self) -> Option<String> {
        let Self {
            split_fibers,
            spans,
            boosters,
            inline,
            preamplifiers,
            chosen_types,
            pads,
            overruled_gains,
        } = *self;
        let placed = boosters + inline + preamplifiers;
        let mut done = Vec::new();
        if split_fibers > 0 {
            done.push(format!("split {split_fibers} fibres into {spans} spans"));
        }
        if placed > 0 {
            done.push(format!(
                "added {placed} amplifiers ({boosters} boosters, {inline} in line, \
                 {preamplifiers} pre-amplifiers)"
            ));
        }
        if chosen_types > 0 {
            done.push(format!("chose the type of {chosen_types} amplifiers"));
        }
        if pads > 0 {
            done.push(format!("padded {pads} short spans"));
        }
        if overruled_gains > 0 {
            done.push(format!(
                "replaced {overruled_gains} stated gains, since the library is in power mode"
            ));
        }
        (!done.is_empty()).then(|| format!("auto-design {}", done.join(", ")))
    }
}

/// The number of equal spans that comes nearest to the ideal length, within the library's bounds.
pub fn span_count(length: Km, longest: Km, padding: Db) -> usize {
    if length < longest {
        return 1;
    }
    let shortest = (padding.0 / DEFAULT_DB_PER_KM).max(MIN_SPAN_KM);
    let target = longest.0.min(IDEAL_SPAN_KM).max(shortest);
    let fewer = (length.0 / target).floor();
    let long = length.0 / fewer;
    let short = length.0 / (fewer + 1.0);

    let fits = |span: f64| (shortest..=longest.0).contains(&span);
    let takes_fewer = if fits(long) == fits(short) {
        long - target <= target - short && long <= longest.0
    } else {
        fits(long)
    };
    (fewer as usize + usize::from(!takes_fewer)).max(1)
}

/// One of `count` equal parts, with the lumped losses and the pumps that fall to it.
fn part_of(whole: &Span, index: usize, count: usize) -> Span {
    let length = whole.fiber.length.0 / count as f64;
    let start = length * index as f64;
    let last = count - 1;
    let mut part = whole.clone();
    let fiber = &mut part.fiber;
    fiber.length = Km(length);
    fiber
        .lumped_losses
        .retain(|lumped| ((lumped.position.0 / length) as usize).min(last) == index);
    for lumped in &mut fiber.lumped_losses {
        lumped.position = Km((lumped.position.0 - start).clamp(0.0, length));
    }
    fiber.pumps.retain(|pump| match pump.direction {
        PumpDirection::Forward => index == 0,
        PumpDirection::Backward => index == last,
    });
    part
}

fn split(element: Element, rules: &Rules, added: &mut Additions) -> Vec<Element> {
    let Some(span) = element.span() else {
        return vec![element];
    };
    let count = span_count(span.fiber.length, rules.max_length, rules.padding);
    if count == 1 {
        return vec![element];
    }
    added.split_fibers += 1;
    added.spans += count;
    let part = |index: usize| Element {
        uid: format!("{}_({}/{count})", element.uid, index + 1),
        kind: Kind::Span(Box::new(part_of(span, index, count))),
    };
    (0..count).map(part).collect()
}

/// An amplifier site that is all left to the design. It is multiband if its chain is.
fn new_site(chain: &Chain, from: &GraphNode) -> AmplifierSite {
    let is_multiband = match chain.amplifier_sites().next() {
        Some(_) => chain.amplifier_sites().any(|site| site.is_multiband),
        None => from.site.bands.len() > 1,
    };
    let mut site = AmplifierSite {
        is_multiband,
        ..AmplifierSite::default()
    };
    if !is_multiband {
        site.settings.push(Setting {
            tilt: Some(Db(0.0)),
            ..Setting::default()
        });
    }
    site
}

/// Puts an amplifier wherever a fibre meets another fibre or a ROADM. They are named as GNPy names
/// them, so that files which refer to them work.
pub fn place_amplifiers(
    chain: &mut Chain,
    nodes: &[GraphNode],
    rules: &Rules,
    added: &mut Additions,
) {
    let from = &nodes[chain.from];
    let to = &nodes[chain.to];
    let site = new_site(chain, from);
    let amplifier = |uid: String| Element {
        uid,
        kind: Kind::Amplifier(site.clone()),
    };

    let mut parts = Vec::new();
    for element in std::mem::take(&mut chain.elements) {
        parts.extend(split(element, rules, added));
    }
    let line = &mut chain.elements;
    for element in parts {
        match line.last() {
            _ if element.span().is_none() => {}
            Some(before) if before.span().is_some() => {
                added.inline += 1;
                line.push(amplifier(format!("Edfa_{}", before.uid)));
            }
            None if from.site.roadm.is_some() => {
                added.boosters += 1;
                let uid = format!("Edfa_booster_{}_to_{}", from.uid, element.uid);
                line.push(amplifier(uid));
            }
            _ => {}
        }
        line.push(element);
    }

    let last = match line.last() {
        Some(last) if last.span().is_some() => &last.uid,
        None if from.site.roadm.is_some() => &from.uid,
        _ => return,
    };
    if to.site.roadm.is_some() {
        added.preamplifiers += 1;
        line.push(amplifier(format!("Edfa_preamp_{}_from_{last}", to.uid)));
    }
}

/// The elements that make one span with the one at `at`. Fibres count together only through a
/// fused joint.
pub fn joined(elements: &[Element], at: usize) -> RangeInclusive<usize> {
    let joins_next = |index: &usize| {
        let next = elements.get(index + 1).map(|next| &next.kind);
        match elements[*index].kind {
            Kind::Loss(_) => matches!(next, Some(Kind::Loss(_) | Kind::Span(_))),
            Kind::Span(_) => matches!(next, Some(Kind::Loss(_))),
            _ => false,
        }
    };
    let before = (0..at).rev().take_while(joins_next).count();
    let after = (at..elements.len()).take_while(joins_next).count();
    at - before..=at + after
}

pub fn passive_loss(elements: &[Element]) -> Db {
    let loss = |element: &Element| match &element.kind {
        Kind::Span(span) => span.fiber.loss().0,
        Kind::Loss(loss) => loss.0,
        _ => 0.0,
    };
    Db(elements.iter().map(loss).sum())
}

/// Gives each fibre its connectors, and pads a span that has too little loss for an amplifier.
pub fn finish_fibers(elements: &mut [Element], rules: &Rules, added: &mut Additions) {
    for at in 0..elements.len() {
        let next = elements.get(at + 1).map(|next| &next.kind);
        let ends_span = !matches!(next, Some(Kind::Loss(_)));
        let Kind::Span(span) = &mut elements[at].kind else {
            continue;
        };
        let input = span.connectors.input.unwrap_or(rules.connectors.input);
        let mut output = span.connectors.output.unwrap_or(rules.connectors.output);
        if ends_span {
            span.allowance = rules.end_of_life;
            output += span.allowance;
        }
        span.connectors = Connectors {
            input: Some(input),
            output: Some(output),
        };
        span.fiber.input_loss = input + span.attenuator;
        span.fiber.output_loss = output;

        if ends_span && !span.is_raman {
            let group = joined(elements, at);
            pad(&mut elements[group], rules, added);
        }
    }
}

/// The pad goes in front of the span's first fibre.
fn pad(span: &mut [Element], rules: &Rules, added: &mut Additions) {
    let lack = rules.padding - passive_loss(span);
    if let Kind::Span(first) = &mut span[0].kind
        && lack.0 > 1e-6
    {
        first.is_padded = true;
        first.attenuator += lack;
        first.fiber.input_loss += lack;
        added.pads += 1;
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_long_fibre_is_split_into_the_spans_that_are_nearest_to_90_km() {
        let count = |km| span_count(Km(km), Km(150.0), Db(10.0));
        // 200 km: 100 is nearer than 66.7. 250 km: 83.3 is nearer than 125.
        assert_eq!(
            [149.0, 150.0, 200.0, 250.0, 900.0].map(count),
            [1, 2, 2, 3, 10]
        );
    }
}
