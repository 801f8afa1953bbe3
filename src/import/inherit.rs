//! What the design of a link takes from the line that the link already has.

use super::elements::{AmplifierSite, Kind, Setting, Span};
use super::equipment::Equipment;
use super::fiber_types::FiberParams;
use super::graph::{Chain, GraphNode};
use super::installed::{FiberView, LineView, fibers, is_same_length, length_km, spans_by_fiber};
use super::roadm::{OfDegree, RoadmParams};
use crate::model::read_levelling;
use crate::physics::{Db, Km, LumpedLoss};
use crate::tree::{Leaf, View};

/// The configuration keeps six decimals.
const TOLERANCE: f64 = 1e-6;

/// Whether the file says nothing of a link that its line does not already have. The line can then
/// stay, with whatever an operator has tuned in it. `chain` is as the file has it, before any
/// design.
pub fn agrees_with(
    chain: &Chain,
    nodes: &[GraphNode],
    equipment: &Equipment,
    line: LineView<'_>,
) -> bool {
    let spans: Vec<&Span> = chain
        .elements
        .iter()
        .filter_map(|element| element.span())
        .collect();
    let installed = match spans[..] {
        [_] => vec![fibers(line)],
        _ => spans_by_fiber(line),
    };
    let has_same_fibers = spans.len() == installed.len()
        && spans
            .iter()
            .zip(&installed)
            .all(|(span, parts)| is_same_fiber(span, parts));

    let has_amplifier = |uid: &str| {
        let mut elements = line.element().entries();
        elements.any(|element| element.uid().word() == Some(uid) && element.amplifier().exists())
    };
    let has_same_sites = chain.elements.iter().all(|element| match &element.kind {
        Kind::Span(_) => true,
        Kind::Amplifier(site) => is_left_to_design(site) && has_amplifier(&element.uid),
        Kind::Loss(_) | Kind::Site(_) => false,
    });
    // Between two fibres of the file, a loss in the line is a joint that the file no longer has.
    let has_stale_joint = spans.len() > 1
        && line
            .element()
            .entries()
            .any(|element| element.loss().exists());
    has_same_fibers && has_same_sites && !has_stale_joint && has_same_ends(chain, nodes, equipment)
}

/// `parts` are the spans that a fibre has been split into.
fn is_same_fiber(span: &Span, parts: &[FiberView<'_>]) -> bool {
    let fiber = &span.fiber;
    let is_bare = *span.own == FiberParams::default()
        && !span.has_own_loss_curve
        && !span.is_raman
        && span.attenuator == Db(0.0)
        && fiber.lumped_losses.is_empty();
    let agrees = |stated: Option<f64>, leaf: View<'_, Leaf>| {
        stated.is_none_or(|figure| (figure - leaf.number_or_default()).abs() < TOLERANCE)
    };
    let coefficient = (!span.is_loss_assumed).then_some(fiber.loss_db_per_km);
    let has_same_figures = parts.iter().all(|part| {
        (span.is_type_assumed || part.r#type().word() == Some(span.type_name.as_str()))
            && agrees(coefficient, part.loss_coefficient())
            && agrees(
                span.connectors.input.map(|loss| loss.0),
                part.input_connector_loss(),
            )
            && agrees(
                span.connectors.output.map(|loss| loss.0),
                part.output_connector_loss(),
            )
    });
    is_bare && has_same_figures && is_same_length(fiber.length.0, length_km(parts))
}

fn is_left_to_design(site: &AmplifierSite) -> bool {
    let is_blank = |setting: &Setting| {
        let figures = [
            setting.gain,
            setting.delta_power,
            setting.tilt,
            setting.output_loss,
        ];
        setting.type_name.is_none()
            && setting.input_loss == Db(0.0)
            && figures.iter().all(Option::is_none)
    };
    !site.is_multiband && site.allowed.is_empty() && site.settings.iter().all(is_blank)
}

/// Whether the file leaves alone all that a line's design takes from the nodes at its ends.
fn has_same_ends(chain: &Chain, nodes: &[GraphNode], equipment: &Equipment) -> bool {
    let (from, to) = (&nodes[chain.from], &nodes[chain.to]);
    let levelling = |roadm: Option<&RoadmParams>| roadm.and_then(|roadm| roadm.levelling);
    let installed = equipment.installed_roadms.get(from.uid.as_str());
    let (source, destination) = (from.site.roadm.as_ref(), to.site.roadm.as_ref());
    levelling(source) == levelling(installed)
        && source.is_none_or(|roadm| roadm.degree_levelling.is_empty() && roadm.boosters.is_empty())
        && destination.is_none_or(|roadm| roadm.preamplifiers.is_empty())
        && from.site.bands.is_empty()
        && from.site.degree_bands.is_empty()
}

/// Fills in what the file leaves out of a chain whose fibres have been split. Connectors and lumped
/// losses belong to one span, and so carry over only if the number of spans is the same. With any
/// other equipment than the installed one, its library says what the connectors are.
pub fn inherit_spans(chain: &mut Chain, line: LineView<'_>, uses_installed_equipment: bool) {
    let installed = fibers(line);
    let mut spans: Vec<&mut Span> = Vec::new();
    for element in &mut chain.elements {
        if let Kind::Span(span) = &mut element.kind {
            spans.push(span);
        }
    }
    let has_same_count = spans.len() == installed.len();
    let states_lumped_losses = spans
        .iter()
        .any(|span| !span.fiber.lumped_losses.is_empty());
    for (at, span) in spans.into_iter().enumerate() {
        let Some(&fiber) = installed.get(if has_same_count { at } else { 0 }) else {
            return;
        };
        inherit_fiber_kind(span, fiber);
        if has_same_count && !states_lumped_losses {
            span.fiber.lumped_losses = lumped_losses(fiber, span.fiber.length);
        }
        if has_same_count && uses_installed_equipment {
            let connectors = &mut span.connectors;
            connectors
                .input
                .get_or_insert(Db(fiber.input_connector_loss().number_or_default()));
            connectors
                .output
                .get_or_insert(Db(fiber.output_connector_loss().number_or_default()));
        }
    }
}

fn inherit_fiber_kind(span: &mut Span, fiber: FiberView<'_>) {
    if let Some(name) = fiber.r#type().word()
        && span.is_type_assumed
        && *span.own == FiberParams::default()
    {
        span.type_name = name.into();
        span.variety = name.into();
    }
    if let Some(coefficient) = fiber.loss_coefficient().number()
        && span.is_loss_assumed
    {
        span.fiber.loss_db_per_km = coefficient;
    }
}

/// The lumped losses that lie within a span of this length.
fn lumped_losses(fiber: FiberView<'_>, length: Km) -> Vec<LumpedLoss> {
    let losses = fiber.lumped_loss().entries().map(|entry| LumpedLoss {
        position: Km(entry.position().number_or_default()),
        loss: Db(entry.loss().number_or_default()),
    });
    losses.filter(|lumped| lumped.position <= length).collect()
}

/// A line keeps a target power of its own, unless the file gives its degree one.
pub fn inherit_levelling(chain: &Chain, from: &mut GraphNode, line: LineView<'_>) {
    if chain.degree_levelling(from).is_none()
        && let Some(setting) = read_levelling(line.widen())
        && let Some(first) = chain.elements.first()
        && let Some(roadm) = &mut from.site.roadm
    {
        let degree = first.uid.clone();
        roadm.degree_levelling.push(OfDegree { degree, setting });
    }
}
