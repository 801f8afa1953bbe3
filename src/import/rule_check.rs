//! Whether a network's lines were designed by the rules of a library.
//!
//! A server does not store those rules, but the lines show them: in the types of their amplifiers,
//! in how their fibres are split, and in the padding and the launch power of each span. A rule that
//! has left no trace in any line cannot be told from the library's.

use super::design::launch_offset;
use super::equipment::Equipment;
use super::installed::{
    FiberView, Installed, LineView, amplifier_types, fibers, length_km, spans_by_fiber,
};
use super::rules::Rules;
use super::spans::span_count;
use crate::physics::{Db, Km};

/// Far less than a step of launch power, and far more than the rounding of stored figures.
const TOLERANCE_DB: f64 = 0.05;

/// Operators tune the gains and losses of single lines, so half of the lines suffice for those.
/// With `keeps_layout` no fibre is split, and the rule for that does not matter.
pub fn follows_library(installed: Installed<'_>, library: &Equipment, keeps_layout: bool) -> bool {
    let rules = &library.rules;
    let is_known = |name: &str| library.amplifier(name).is_some();
    let types = installed.network.equipment().amplifier_type();
    let mut names = types.entries().filter_map(|entry| entry.name().word());
    let shares_a_type = !types.exists() || names.any(is_known);

    let lines: Vec<LineView<'_>> = installed
        .lines()
        .filter(|line| !fibers(*line).is_empty())
        .collect();
    let has_same_layout = lines.iter().all(|line| {
        amplifier_types(*line).into_iter().all(is_known)
            && (keeps_layout || is_split_by(rules, *line))
    });
    let with_same_powers = lines.iter().filter(|line| has_powers_of(rules, **line));
    shares_a_type && has_same_layout && 2 * with_same_powers.count() >= lines.len()
}

fn is_split_by(rules: &Rules, line: LineView<'_>) -> bool {
    spans_by_fiber(line).iter().all(|spans| {
        // The parts are rounded, and their sum may fall just short of a limit of the rule.
        let length = Km((length_km(spans) * 1e4).round() / 1e4);
        span_count(length, rules.max_length, rules.padding) == spans.len()
    })
}

fn loss_db(fiber: FiberView<'_>) -> f64 {
    let ends = [
        fiber.input_attenuation(),
        fiber.input_connector_loss(),
        fiber.output_connector_loss(),
    ];
    let lumped = fiber.lumped_loss().entries().map(|entry| entry.loss());
    let at_points: f64 = lumped.chain(ends).filter_map(|loss| loss.number()).sum();
    fiber.length().number_or_default() * fiber.loss_coefficient().number_or_default() + at_points
}

/// Whether each span has the padding and launch power that `rules` give. The line is walked backwards
/// from the preamplifier, so the reference power and the ROADM's target, which an operator may have
/// changed, do not matter.
fn has_powers_of(rules: &Rules, line: LineView<'_>) -> bool {
    let elements: Vec<_> = line.element().entries().collect();
    let mut offset: f64 = 0.0;
    let mut span_loss: f64 = 0.0;
    let mut is_padded = false;
    for element in elements.into_iter().rev() {
        let Some(amplifier) = element.amplifier().given() else {
            span_loss += loss_db(element.fiber()) + element.loss().number_or_default();
            is_padded |= element.fiber().input_attenuation().exists();
            continue;
        };
        offset += span_loss;
        let above_padding = span_loss - rules.padding.0;
        let is_as_designed = above_padding > -TOLERANCE_DB
            && (!is_padded || above_padding < TOLERANCE_DB)
            && (offset - launch_offset(rules, Db(span_loss)).0).abs() < TOLERANCE_DB;
        if span_loss > 0.0 && !is_as_designed {
            return false;
        }
        offset -= amplifier.gain().number_or_default()
            - amplifier.input_attenuation().number_or_default()
            - amplifier.output_attenuation().number_or_default();
        (span_loss, is_padded) = (0.0, false);
    }
    true
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::import::Study;
    use crate::import::fixtures::one_fiber;
    use crate::import::rules::PowerRange;

    /// Whether a link that the built-in library has designed follows that library after an edit.
    fn follows_after(km: f64, edit: impl FnOnce(&mut Equipment)) -> bool {
        let study = Study::built_in(&one_fiber(km), "net").unwrap();
        let mut library = study.design.unwrap().equipment;
        edit(&mut library);
        follows_library(
            Installed::find(&study.config, "net", false),
            &library,
            false,
        )
    }

    #[test]
    fn a_line_follows_the_library_that_has_designed_it() {
        for km in [5.0, 50.0, 80.0, 109.0, 110.0, 250.0, 270.0, 1000.0] {
            assert!(follows_after(km, |_| {}), "{km} km");
        }
    }

    #[test]
    fn each_rule_that_shows_in_a_line_tells_two_libraries_apart() {
        assert!(!follows_after(80.0, |library| library.amplifiers.clear()));
        assert!(!follows_after(120.0, |library| library.rules.max_length = Km(150.0)));
        assert!(!follows_after(20.0, |library| library.rules.padding = Db(8.0)));
        assert!(!follows_after(80.0, |library| {
            library.rules.power_range = PowerRange::default();
        }));
    }
}
