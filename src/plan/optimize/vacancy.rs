//! The free cells of each row, and where each outline fits among them.

use std::ops::Range;

use super::block::Outline;
use crate::network::Bitmap;

/// Where one outline fits on one row. A full row rules out most shapes, so this is kept.
#[derive(Clone)]
enum Fit {
    Unknown,
    Nowhere,
    Somewhere,
}

pub struct Vacancy<'a> {
    outlines: &'a [Outline],
    /// By row.
    free: Vec<Bitmap>,
    /// By row, and then by outline.
    fits: Vec<Fit>,
    starts: Vec<Bitmap>,
}

fn starts_in(free: &Bitmap, outline: &Outline) -> Bitmap {
    let of_run = |run: &Range<i32>| {
        let mut starts = free.clone();
        starts.keep_starts_of_runs(run.end - run.start);
        starts
    };
    let mut starts = of_run(&outline.runs[0]);
    for run in &outline.runs[1..] {
        starts.intersect(&of_run(run).shifted(-run.start));
    }
    starts
}

impl<'a> Vacancy<'a> {
    pub fn new(outlines: &'a [Outline], rows: usize, cells: i32) -> Self {
        Self {
            outlines,
            free: vec![Bitmap::of(0..cells); rows],
            fits: vec![Fit::Unknown; rows * outlines.len()],
            starts: vec![Bitmap::default(); rows * outlines.len()],
        }
    }

    pub fn free(&self, row: usize) -> &Bitmap {
        &self.free[row]
    }

    fn edit(&mut self, row: usize) -> &mut Bitmap {
        let count = self.outlines.len();
        self.fits[row * count..][..count].fill(Fit::Unknown);
        &mut self.free[row]
    }

    pub fn take(&mut self, row: usize, cells: Range<i32>) {
        self.edit(row).remove(cells);
    }

    pub fn give_back(&mut self, row: usize, cells: Range<i32>) {
        self.edit(row).insert(cells);
    }

    /// `None` if there are none.
    fn starts_on(&mut self, row: usize, outline: usize) -> Option<&Bitmap> {
        let at = row * self.outlines.len() + outline;
        if let Fit::Unknown = self.fits[at] {
            self.starts[at] = starts_in(&self.free[row], &self.outlines[outline]);
            let is_full = self.starts[at].is_empty();
            self.fits[at] = if is_full {
                Fit::Nowhere
            } else {
                Fit::Somewhere
            };
        }
        matches!(self.fits[at], Fit::Somewhere).then(|| &self.starts[at])
    }

    /// Where an outline fits on all of these rows. `None` if nowhere.
    pub fn starts(&mut self, rows: &[u32], outline: usize) -> Option<Bitmap> {
        let count = self.outlines.len();
        let is_full =
            |row: &u32| matches!(self.fits[*row as usize * count + outline], Fit::Nowhere);
        if rows.iter().any(is_full) {
            return None;
        }
        let (first, others) = rows.split_first()?;
        let mut starts = self.starts_on(*first as usize, outline)?.clone();
        for row in others {
            starts.intersect(self.starts_on(*row as usize, outline)?);
            if starts.is_empty() {
                return None;
            }
        }
        Some(starts)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn two_carriers_with_a_gap_fit_around_a_taken_cell_on_each_row() {
        let outlines = [Outline {
            runs: [0..2, 3..5].into_iter().collect(),
            aligned: Bitmap::default(),
        }];
        let mut vacancy = Vacancy::new(&outlines, 2, 8);
        assert_eq!(vacancy.starts(&[0, 1], 0), Some(Bitmap::of(0..4)));
        vacancy.take(1, 4..5);
        assert_eq!(vacancy.starts(&[0, 1], 0), Some(Bitmap::of(2..3)));
        vacancy.take(0, 2..3);
        assert_eq!(vacancy.starts(&[0, 1], 0), None);
        vacancy.give_back(1, 4..5);
        assert_eq!(vacancy.starts(&[1], 0), Some(Bitmap::of(0..4)));
    }
}
