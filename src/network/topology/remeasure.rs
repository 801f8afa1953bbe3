//! Laying measurements over the configured lines.

use std::sync::Arc;

use super::Topology;
use super::measured::Measured;
use crate::network::ids::Name;
use crate::network::link::Link;
use crate::network::memo::Memo;
use crate::physics::{Ageing, Correction, Db};

/// Admission follows a correction in such steps, so that a tremor of the fit reviews no tunnel.
const ADMISSION_STEP: Db = Db(0.1);

impl Topology {
    /// With these measurements in place of the ones that it has. `None` if no line changes.
    ///
    /// A link that comes out as it is in `previous` is shared with that, and so is what has been
    /// worked out for it.
    pub fn with_measured(&self, measured: &Measured, previous: Option<&Self>) -> Option<Self> {
        let corrections = if self.blueprint.monitoring.calibrates_admission {
            &measured.corrections
        } else {
            &measured.significant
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

    fn measured_link(&self, name: &Name, measured: &Measured) -> Option<Arc<Link>> {
        let configured = self.blueprint.links.get(name)?;
        let line = configured.line.as_ref()?;
        let losses = measured.losses.get(name);
        let correction = measured.corrections.get(name);
        if losses.is_none() && correction.is_none() {
            return Some(configured.clone());
        }

        let mut line = line.with_span_losses(|span| losses?.get(&span.name()).copied());
        line.correction = correction.copied().unwrap_or_default();
        Some(Arc::new(Link {
            line: Some(Arc::new(line)),
            ..Link::clone(configured)
        }))
    }
}
