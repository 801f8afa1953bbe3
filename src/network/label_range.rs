//! One `label-restriction` of a WDM link or path, and the spectrum that it stands for.

use std::ops::{Range, RangeInclusive};

use super::bitmap::Bitmap;
use super::grid::{ALL_POSITIONS, CWDM_CHANNELS, Grid};

#[derive(Clone, Debug, PartialEq)]
pub struct LabelRange {
    pub grid: Grid,
    pub exclusive: bool,
    /// `None` where only the widths or the grid are restricted.
    pub labels: Option<RangeInclusive<i32>>,
    pub step: i32,
    /// Member `i` stands for the `i`th label. `None` means all.
    pub chosen: Option<Bitmap>,
    /// The m that a slot may have.
    pub widths: RangeInclusive<u16>,
}

impl LabelRange {
    /// An inclusive flexi-grid range with every label and every width.
    pub fn flexi(labels: RangeInclusive<i32>) -> Self {
        Self {
            grid: Grid::Flexi,
            exclusive: false,
            labels: Some(labels),
            step: 1,
            chosen: None,
            widths: 1..=u16::MAX,
        }
    }

    pub(super) fn has_one_label(&self) -> bool {
        let labels = self.labels.as_ref();
        labels.is_some_and(|labels| labels.start() == labels.end())
    }

    /// The positions of its labels. `whole` is the spectrum of a range that names none.
    pub(super) fn centres(&self, whole: &Range<i32>) -> Bitmap {
        let labels = self.listed(whole);
        labels.map(|label| self.grid.channel(label).n).collect()
    }

    /// RFC 8363: the flexi-grid label n stands for the spectrum from `n - 1` to `n + 1`.
    pub(super) fn slices(&self, whole: &Range<i32>) -> Bitmap {
        if self.grid != Grid::Flexi {
            return self.channels(whole, 0);
        }
        let extent = match &self.labels {
            Some(labels) => {
                let start = (labels.start() - 1).max(ALL_POSITIONS.start);
                start..(labels.end() + 1).min(ALL_POSITIONS.end)
            }
            None => whole.clone(),
        };
        let has_gaps = self.chosen.is_some() || (self.exclusive && self.step > 2);
        if !has_gaps {
            return Bitmap::of(extent);
        }
        // On a coarser step, a label that is offered reaches halfway to its neighbours.
        let reach = if self.exclusive {
            0
        } else {
            (self.step.min(1000) as u16).saturating_sub(1) / 2
        };
        let mut slices = self.channels(whole, reach);
        slices.clip(extent);
        slices
    }

    /// The channels of its labels, each with `reach` more slices on both sides.
    fn channels(&self, whole: &Range<i32>, reach: u16) -> Bitmap {
        let mut slices = Bitmap::default();
        for label in self.listed(whole) {
            slices.insert(self.grid.channel(label).padded(reach));
        }
        slices
    }

    fn listed(&self, whole: &Range<i32>) -> impl Iterator<Item = i32> {
        let labels = match (&self.labels, self.grid) {
            (Some(labels), _) => labels.clone(),
            (None, Grid::Flexi) => whole.start + 1..=whole.end - 1,
            (None, Grid::Cwdm) => CWDM_CHANNELS,
            (None, dwdm) => dwdm.label_at(whole.start)..=dwdm.label_at(whole.end),
        };
        let numbered = (0..).zip(labels.step_by(self.step.max(1) as usize));
        numbered.filter_map(|(index, label)| self.has(index, label).then_some(label))
    }

    fn has(&self, index: i32, label: i32) -> bool {
        let is_real = match self.grid {
            Grid::Cwdm => CWDM_CHANNELS.contains(&label),
            grid => ALL_POSITIONS.contains(&grid.channel(label).n),
        };
        is_real
            && self
                .chosen
                .as_ref()
                .is_none_or(|chosen| chosen.contains(index))
    }
}
