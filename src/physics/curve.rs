//! A measured curve, linear between its points.

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Point {
    pub x: f64,
    pub y: f64,
}

/// Its points are in order of x. Whoever holds a curve says what the two axes mean.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Curve(Vec<Point>);

impl Curve {
    pub fn new(points: impl IntoIterator<Item = Point>) -> Self {
        let mut points: Vec<Point> = points.into_iter().collect();
        points.sort_by(|a, b| a.x.total_cmp(&b.x));
        Self(points)
    }

    /// `values` spread evenly from 0 to 1.
    pub fn even(values: &[f64]) -> Self {
        let intervals = values.len().saturating_sub(1).max(1) as f64;
        Self::new(values.iter().enumerate().map(|(index, value)| Point {
            x: index as f64 / intervals,
            y: *value,
        }))
    }

    pub fn points(&self) -> &[Point] {
        &self.0
    }

    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    pub fn is_zero(&self) -> bool {
        self.0.iter().all(|point| point.y == 0.0)
    }

    /// Level beyond the ends. A curve without points is zero.
    pub fn at(&self, x: f64) -> f64 {
        let (lower, upper) = self.0.split_at(self.0.partition_point(|point| point.x < x));
        match (lower.last(), upper.first()) {
            (Some(left), Some(right)) => {
                left.y + (right.y - left.y) * (x - left.x) / (right.x - left.x)
            }
            (Some(end), None) | (None, Some(end)) => end.y,
            (None, None) => 0.0,
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn it_is_linear_between_its_points_and_level_beyond_them() {
        let curve = Curve::new([Point { x: 4.0, y: 30.0 }, Point { x: 2.0, y: 10.0 }]);
        let values = [0.0, 2.0, 2.5, 4.0, 9.0].map(|x| curve.at(x));
        assert_eq!(values, [10.0, 10.0, 15.0, 30.0, 30.0]);
    }

    #[test]
    fn even_values_run_from_zero_to_one() {
        assert_eq!(Curve::even(&[1.0, 3.0, 9.0]).at(0.75), 6.0);
        assert_eq!(Curve::even(&[7.0]).at(0.5), 7.0);
        assert_eq!(Curve::even(&[]).at(0.5), 0.0);
    }
}
