//! Laying measurements over the configured lines.

use std::sync::Arc;

use super::Topology;
use super::measured::{Measured, SpanLosses};
use crate::network::ids::{LinkId, Name};
use crate::network::link::Link;
use crate::network::memo::Memo;
use crate::physics::{Ageing, Correction, Db, Line};

/// Admission follows a correction in such steps, so that a tremor of the fit reviews no tunnel.
const ADMISSION_STEP: Db = Db(0.1);

/// No amplified span works with such a loss.
const BROKEN_SPAN: Db = Db(45.0);

/// The highest loss of a span that an edit has renamed or split, if it shows a break or is more than
/// all the line's fibres have together. An edit repairs nothing, so that loss goes on counting.
fn unexplained_loss(line: &Line, losses: &SpanLosses) -> Option<Db> {
    let is_gone = |name: &Name| line.spans().all(|span| span.name() != *name);
    let of_former_spans = losses.iter().filter(|(name, _)| is_gone(name));
    let highest = of_former_spans.map(|(_, loss)| *loss).reduce(Db::max)?;
    let of_whole_line: Db = line.fibers().map(|fiber| fiber.loss()).sum();
    (highest >= BROKEN_SPAN.min(of_whole_line)).then_some(highest)
}

impl Topology {
    /// With these measurements in place of the ones that it has. `None` if no line changes.
    ///
    /// A link that comes out as it is in `previous` is shared with that, and so is what has been
    /// worked out for it.
    pub fn with_measured(&self, measured: &Measured, previous: Option<&Self>) -> Option<Self> {
        let corrections = if self.blueprint.monitoring.calibrates_admission {
            &measured.corrections
        } else {
            &measured.significant_parts
        };
        let rounded = corrections
            .iter()
            .map(|(link, correction)| (link.clone(), correction.rounded_to(ADMISSION_STEP)));
        let measured = Measured {
            losses: measured.losses.clone(),
            corrections: rounded
                .filter(|(_, correction)| *correction != Correction::default())
                .collect(),
            ..Measured::default()
        };

        let mut changed = Vec::new();
        for name in self.measured.differences(&measured) {
            let Some((id, link)) = self.link_id(name).zip(self.measured_link(name, &measured))
            else {
                continue;
            };
            let former = previous.and_then(|own| Some(own.link(own.link_id(name)?)));
            let link = former.filter(|own| **own == link).cloned().unwrap_or(link);
            if link != *self.link(id) {
                changed.push((id, link));
            }
        }
        if changed.is_empty() {
            return None;
        }

        let mut new = Self {
            measured,
            memo: Memo::default(),
            ..self.clone()
        };
        for (id, link) in changed {
            new.links.items[id.index()] = link;
        }
        Some(new)
    }

    /// The allowances under which margins are judged. The lines' corrections count, if there are any.
    pub fn ageing(&self) -> Ageing {
        Ageing {
            is_calibrated: !self.measured.corrections.is_empty(),
            ..self.library().ageing
        }
    }

    /// The highest loss among the link's spans that are measured as worse than configured.
    pub fn highest_measured_loss(&self, link: LinkId) -> Option<Db> {
        let link = self.link(link);
        let configured = self.blueprint.links.get(&link.name)?.line.as_ref()?;
        let spans = link.line.as_ref()?.fibers().zip(configured.fibers());
        let worse = spans.filter(|(measured, configured)| measured.loss() > configured.loss());
        worse.map(|(measured, _)| measured.loss()).reduce(Db::max)
    }

    fn measured_link(&self, name: &Name, measured: &Measured) -> Option<Arc<Link>> {
        let configured = self.blueprint.links.get(name)?;
        let line = configured.line.as_ref()?;
        let losses = measured.losses.get(name);
        let correction = measured.corrections.get(name);
        if losses.is_none() && correction.is_none() {
            return Some(configured.clone());
        }

        let unexplained = losses.and_then(|losses| unexplained_loss(line, losses));
        let mut line = line.with_span_losses(|span| {
            let measured = losses?.get(&span.name()).copied();
            let is_first = line.spans().next() == Some(span);
            measured
                .into_iter()
                .chain(unexplained.filter(|_| is_first))
                .reduce(Db::max)
        });
        line.correction = correction.copied().unwrap_or_default();
        Some(Arc::new(Link {
            line: Some(Arc::new(line)),
            ..Link::clone(configured)
        }))
    }
}
