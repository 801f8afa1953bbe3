//! A measured curve, linear between its points.

#[derive(Clone, Debug, Default, PartialEq)]
pub struct Curve(Vec<(f64, f64)>);

impl Curve {
    pub fn new(points: impl IntoIterator<Item = (f64, f64)>) -> Self {
        let mut points: Vec<_> = points.into_iter().collect();
        points.sort_by(|a, b| a.0.total_cmp(&b.0));
        Self(points)
    }

    /// `values` spread evenly from 0 to 1.
    pub fn even(values: &[f64]) -> Self {
        let intervals = values.len().saturating_sub(1).max(1) as f64;
        Self::new(
            values
                .iter()
                .enumerate()
                .map(|(index, value)| (index as f64 / intervals, *value)),
        )
    }

    pub fn points(&self) -> &[(f64, f64)] {
        &self.0
    }

    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    pub fn is_zero(&self) -> bool {
        self.0.iter().all(|point| point.1 == 0.0)
    }

    /// Level beyond the ends. A curve without points is zero.
    pub fn at(&self, x: f64) -> f64 {
        let after = self.0.partition_point(|point| point.0 < x);
        match (
            after.checked_sub(1).map(|before| self.0[before]),
            self.0.get(after).copied(),
        ) {
            (Some((x0, y0)), Some((x1, y1))) => y0 + (y1 - y0) * (x - x0) / (x1 - x0),
            (Some(end), None) | (None, Some(end)) => end.1,
            (None, None) => 0.0,
        }
    }
}
