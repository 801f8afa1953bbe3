//! The calibrated GSNR of any path, with an interval that allows for what the readings leave open.

use imbl::OrdMap;

use super::equations::{
    Equations, Evidence, PerLink, SHARED, Tail, add_scaled, dot, errors_of, slopes_of,
};
use super::spread::Spread;
use crate::estimate::{Breakdown, Estimate, Transmitter, corrected_noise};
use crate::network::{LinkId, Name, Route, Topology, frequency_of};
use crate::physics::{Correction, Db};

const TOLERANCE: f64 = 0.01;

#[derive(Clone, Copy, Debug)]
pub struct Calibrated {
    pub gsnr: Db,
    /// Half the width of the interval that holds the truth 95 times in 100.
    pub uncertainty: Db,
}

/// Laplace's approximation around a fit. Its covariance is `H⁻¹`, so two links that are only ever
/// seen together are sure in their sum and unsure apart.
pub struct Posterior {
    equations: Equations,
    corrections: OrdMap<Name, Correction>,
    spread: Spread,
}

impl Posterior {
    pub fn new(
        evidence: &[Evidence<'_>],
        corrections: OrdMap<Name, Correction>,
        spread: Spread,
    ) -> Self {
        let mut equations = Equations::new(evidence);
        let of_link = |link: &Name| errors_of(corrections.get(link).copied().unwrap_or_default());
        // The slopes depend only on the sums of the shared and the own errors.
        let errors: PerLink = [[0.0; 2]]
            .into_iter()
            .chain(equations.links.iter().map(of_link))
            .collect();
        equations.linearise(&errors, &spread, Tail::Fading);
        Self {
            equations,
            corrections,
            spread,
        }
    }

    /// Of the worst segment and carrier, with the band full. `None` without physical data.
    pub fn of_route(&self, topology: &Topology, route: &Route) -> Option<Calibrated> {
        let transmitter = Transmitter::new(topology, route.optical()?)?;
        let mut each = Vec::new();
        for segment in route.segments() {
            let links: Vec<LinkId> = segment.iter().map(|hop| hop.link).collect();
            let names: Vec<&Name> = topology.link_names(links.iter().copied()).collect();
            let estimate = Estimate::detailed(topology, &links, &transmitter);
            if !estimate.is_complete {
                return None;
            }
            let carriers = segment.first()?.label.carriers().iter();
            let worst = carriers
                .filter_map(|placed| estimate.breakdown_at(frequency_of(placed.centre)))
                .min_by(|a, b| a.gsnr.0.total_cmp(&b.gsnr.0))?;
            each.push(self.of_segment(&names, &worst, &transmitter.mode.name));
        }
        each.into_iter()
            .min_by(|a, b| a.gsnr.0.total_cmp(&b.gsnr.0))
    }

    fn of_segment(&self, links: &[&Name], breakdown: &Breakdown, mode: &str) -> Calibrated {
        let correction = |link: &Name| self.corrections.get(link).copied().unwrap_or_default();
        let shares = breakdown.shares.iter().copied();
        let noise = corrected_noise(
            shares
                .clone()
                .zip(links.iter().map(|link| correction(link))),
        );

        let mut observed = self.equations.zeros();
        let mut unobserved = Vec::new();
        for (link, share) in links.iter().zip(shares) {
            let slopes = slopes_of(share, correction(link), noise);
            match self.equations.numbers.get(*link) {
                Some(number) => {
                    observed[*number] = slopes;
                    add_scaled(&mut observed[SHARED], slopes, 1.0);
                }
                None => unobserved.push(slopes),
            }
        }

        let of_observed = dot(&observed, &self.equations.solve(&observed, TOLERANCE));
        let receivers = self.equations.rows.iter().filter(|row| *row.mode == *mode);
        let variance = of_observed + self.of_prior(&unobserved);
        Calibrated {
            gsnr: breakdown.gsnr - Db::of(noise),
            uncertainty: self.spread.uncertainty(variance, mode, receivers.count()),
        }
    }

    /// The variance from links that no reading runs over.
    fn of_prior(&self, slopes: &[[f64; 2]]) -> f64 {
        let [figure_db, power_db] = self.spread.of_link();
        let common_db = self.spread.common_db;
        let own =
            |[figure, power]: &[f64; 2]| (figure * figure_db).powi(2) + (power * power_db).powi(2);
        let shared: f64 = slopes.iter().map(|[figure, _]| figure * common_db).sum();
        slopes.iter().map(own).sum::<f64>() + shared.powi(2)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::calibration::Fit;
    use crate::calibration::fixtures::{evidence, sight};
    use crate::estimate::NoiseShare;
    use crate::physics::fixtures::assert_near;

    #[test]
    fn two_links_that_are_only_seen_together_are_sure_together_and_unsure_apart() {
        let readings = vec![(sight(&[("a", 0.5), ("b", 0.5)]), -1.0); 4];
        let evidence = evidence(&readings);
        let fit = Fit::to(&evidence);
        let posterior = Posterior::new(&evidence, fit.corrections.into(), fit.spread);
        let over = |links: &[&str]| {
            let share = NoiseShare {
                ase: 1.0 / links.len() as f64,
                interference: 0.0,
            };
            let breakdown = Breakdown {
                gsnr: Db(20.0),
                shares: vec![share; links.len()],
            };
            let names: Vec<Name> = links.iter().copied().map(Name::from).collect();
            posterior.of_segment(&names.iter().collect::<Vec<_>>(), &breakdown, "m")
        };

        let [together, apart, unseen] = [&["a", "b"][..], &["a"], &["c"]].map(over);
        assert_near(together.gsnr.0, 19.0, 0.01);
        assert!(together.uncertainty < Db(0.45));
        assert!(apart.uncertainty > Db(1.0));
        assert_eq!(unseen.gsnr, Db(20.0));
        assert!(unseen.uncertainty > apart.uncertainty);
    }
}
