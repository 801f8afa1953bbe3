//! The passive part of a design: splitting long fibres, placing amplifiers, connectors and padding.

use super::elements::{AmplifierSite, Element, Kind, Setting, Span};
use super::equipment::Rules;
use super::graph::{Chain, GraphNode};
use crate::physics::{Db, Km, LumpedLoss, PumpDirection};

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
}

pub fn span_of(element: &Element) -> Option<&Span> {
    if let Kind::Span(span) = &element.kind {
        Some(span)
    } else {
        None
    }
}

/// The number of equal spans that comes nearest to 90 km each, within the library's bounds.
fn span_count(length: f64, rules: &Rules) -> usize {
    let (shortest, longest) = ((rules.padding.0 / 0.2).max(50.0), rules.max_length.0);
    let target = longest.min(90.0).max(shortest);
    let fewer = (length / target).floor();
    let (long, short) = (length / fewer, length / (fewer + 1.0));
    let fits = |span: f64| (shortest..=longest).contains(&span);
    let takes_fewer = if fits(long) == fits(short) {
        long - target <= target - short && long <= longest
    } else {
        fits(long)
    };
    if length < longest {
        1
    } else {
        (fewer as usize + usize::from(!takes_fewer)).max(1)
    }
}

fn split(element: Element, rules: &Rules, added: &mut Additions) -> Vec<Element> {
    let Some((span, count)) = span_of(&element)
        .map(|span| (span, span_count(span.fiber.length.0, rules)))
        .filter(|(_, count)| *count > 1)
    else {
        return vec![element];
    };
    (added.split_fibers, added.spans) = (added.split_fibers + 1, added.spans + count);
    let length = span.fiber.length.0 / count as f64;
    let part = |index: usize| {
        let (mut part, start) = (span.clone(), length * index as f64);
        let here = span
            .fiber
            .lumped_losses
            .iter()
            .filter(|lumped| ((lumped.position.0 / length) as usize).min(count - 1) == index);
        (part.fiber.length, part.fiber.lumped_losses) = (
            Km(length),
            here.map(|lumped| LumpedLoss {
                position: Km((lumped.position.0 - start).clamp(0.0, length)),
                ..*lumped
            })
            .collect(),
        );
        part.fiber.pumps.retain(|pump| {
            index
                == if pump.direction == PumpDirection::Backward {
                    count - 1
                } else {
                    0
                }
        });
        Element {
            uid: format!("{}_({}/{count})", element.uid, index + 1),
            kind: Kind::Span(Box::new(part)),
        }
    };
    (0..count).map(part).collect()
}

/// Puts an amplifier wherever a fibre meets another fibre or a ROADM. They are named as GNPy names
/// them, so that files which refer to them work.
pub fn place_amplifiers(
    chain: &mut Chain,
    nodes: &[GraphNode],
    rules: &Rules,
    added: &mut Additions,
) {
    let [from, to] = chain.ends.map(|end| &nodes[end]);
    let kinds = || {
        chain.elements.iter().filter_map(|element| {
            if let Kind::Amplifier(site) = &element.kind {
                Some(site.is_multiband)
            } else {
                None
            }
        })
    };
    let is_multiband = kinds().any(|is_multiband| is_multiband)
        || (kinds().next().is_none() && from.site.bands.len() > 1);
    let settings = if is_multiband {
        Vec::new()
    } else {
        vec![Setting {
            tilt: Some(Db(0.0)),
            ..Setting::default()
        }]
    };
    let amplifier = |uid: String, count: &mut usize| {
        *count += 1;
        Element {
            uid,
            kind: Kind::Amplifier(AmplifierSite {
                is_multiband,
                allowed: Vec::new(),
                settings: settings.clone(),
            }),
        }
    };
    let parts: Vec<Element> = std::mem::take(&mut chain.elements)
        .into_iter()
        .flat_map(|element| split(element, rules, added))
        .collect();
    for element in parts {
        let new = match chain
            .elements
            .last()
            .filter(|_| span_of(&element).is_some())
        {
            Some(before) if span_of(before).is_some() => {
                Some(amplifier(format!("Edfa_{}", before.uid), &mut added.inline))
            }
            None if span_of(&element).is_some() && from.site.roadm.is_some() => Some(amplifier(
                format!("Edfa_booster_{}_to_{}", from.uid, element.uid),
                &mut added.boosters,
            )),
            _ => None,
        };
        chain.elements.extend(new.into_iter().chain([element]));
    }
    let last = chain
        .elements
        .last()
        .map_or(from.site.roadm.as_ref().map(|_| &from.uid), |last| {
            span_of(last).map(|_| &last.uid)
        });
    let preamplifier = last.filter(|_| to.site.roadm.is_some()).map(|last| {
        amplifier(
            format!("Edfa_preamp_{}_from_{last}", to.uid),
            &mut added.preamplifiers,
        )
    });
    chain.elements.extend(preamplifier);
}

/// The elements that make one span with the one at `at`: fibres count together only through a fused joint.
pub fn joined(elements: &[Element], at: usize) -> std::ops::RangeInclusive<usize> {
    let is_joint = |left: usize| {
        matches!(
            (
                &elements[left].kind,
                elements.get(left + 1).map(|next| &next.kind)
            ),
            (Kind::Loss(_), Some(Kind::Loss(_) | Kind::Span(_)))
                | (Kind::Span(_), Some(Kind::Loss(_)))
        )
    };
    at - (0..at).rev().take_while(|left| is_joint(*left)).count()
        ..=at
            + (at..elements.len())
                .take_while(|left| is_joint(*left))
                .count()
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
        let ends_span = !matches!(
            elements.get(at + 1).map(|next| &next.kind),
            Some(Kind::Loss(_))
        );
        let Kind::Span(span) = &mut elements[at].kind else {
            continue;
        };
        let [input, output] =
            [0, 1].map(|side| span.connectors[side].unwrap_or(rules.connectors[side]));
        let output = output
            + if ends_span {
                rules.end_of_life
            } else {
                Db(0.0)
            };
        (
            span.connectors,
            span.fiber.input_loss,
            span.fiber.output_loss,
        ) = ([Some(input), Some(output)], input + span.attenuator, output);
        let (may_pad, group) = (ends_span && !span.is_raman, joined(elements, at));
        let lack = rules.padding - passive_loss(&elements[group.clone()]);
        if let (Kind::Span(first), true) =
            (&mut elements[*group.start()].kind, may_pad && lack.0 > 1e-6)
        {
            (first.attenuator, first.fiber.input_loss, added.pads) = (
                first.attenuator + lack,
                first.fiber.input_loss + lack,
                added.pads + 1,
            );
        }
    }
}
