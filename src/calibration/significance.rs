//! The part of a calibration that is sure enough to take margin away.
//!
//! Links that are only seen together are unsure one by one and sure in their sum. So a link's
//! correction is judged at the receivers behind it: it is scaled by the share of their calibrated
//! loss of GSNR that lies beyond its uncertainty.

use std::collections::{BTreeMap, HashMap};

use super::equations::Evidence;
use super::spread::Spread;
use crate::estimate::corrected_noise;
use crate::network::Name;
use crate::physics::{Correction, Db};

/// Only links that have some significant part are listed. No part is negative.
pub fn significant_parts(
    evidence: &[Evidence<'_>],
    corrections: &BTreeMap<Name, Correction>,
    spread: &Spread,
) -> BTreeMap<Name, Correction> {
    let mut by_mode = HashMap::<&Name, usize>::new();
    let mut by_link = HashMap::<&Name, Vec<(&Name, f64)>>::new();
    for Evidence { sight, .. } in evidence {
        let correction = |link: &Name| corrections.get(link).copied().unwrap_or_default();
        let links = sight.links.iter();
        let noise = corrected_noise(links.map(|link| (link.share(), correction(link.name()))));
        *by_mode.entry(&sight.mode).or_default() += 1;
        for link in sight.link_names() {
            by_link
                .entry(link)
                .or_default()
                .push((&sight.mode, Db::of(noise).0));
        }
    }

    let part_of = |(link, correction): (&Name, &Correction)| {
        let receivers = by_link.get(link)?;
        let mut loss_db = 0.0;
        let mut uncertainty_db = 0.0;
        for (mode, db) in receivers {
            let of_mean = spread.scatter_of(mode).powi(2) / receivers.len() as f64;
            loss_db += db;
            uncertainty_db += spread.uncertainty(of_mean, mode, by_mode[mode]).0;
        }
        let share = 1.0 - uncertainty_db / loss_db;
        let net = without_gains(*correction);
        let part = Correction {
            ase: Db(net.ase.0 * share),
            interference: Db(net.interference.0 * share),
        };
        (loss_db > uncertainty_db && part != Correction::default()).then(|| (link.clone(), part))
    };
    corrections.iter().filter_map(part_of).collect()
}

/// A correction that adds margin at no load. What one kind of noise gains is set against what the
/// other loses, as at the optimum launch power, where ASE is twice the interference (Poggiolini,
/// J. Lightwave Technol. 30, 3857-3879).
fn without_gains(correction: Correction) -> Correction {
    let [ase, interference] = [correction.ase, correction.interference].map(Db::ratio);
    let gain = |ratio: f64| (1.0 - ratio).max(0.0);
    Correction {
        ase: Db::of((ase - gain(interference) / 2.0).max(1.0)),
        interference: Db::of((interference - 2.0 * gain(ase)).max(1.0)),
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::physics::fixtures::assert_near;

    #[test]
    fn a_gain_in_one_noise_offsets_the_loss_in_the_other() {
        let net = without_gains(Correction {
            ase: Db::of(2.0),
            interference: Db::of(0.5),
        });
        // 2 × 2 + 0.5 = 2 × 1.75 + 1
        assert_near(net.ase.ratio(), 1.75, 1e-9);
        assert_eq!(net.interference, Db(0.0));
    }
}
