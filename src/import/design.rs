//! The active part of a design: the type, gain and tilt of every amplifier of a chain.
//!
//! In power mode each amplifier launches the reference power plus an offset that grows with the loss
//! of the span ahead, and its gain follows from that. In gain mode a gain that is given stands.

use super::amplifier_choice::{candidates, choose};
use super::elements::{AmplifierSite, Element, Kind, Setting, Span};
use super::equipment::{DesignBand, Equipment};
use super::graph::{Chain, GraphNode};
use super::spans::{Additions, joined, passive_loss, span_of};
use crate::physics::{Band, Carrier, ChannelPlan, Db, Dbm, Hz, Levelling, transmission};

/// The strongest band is launched this much below its own need, so that the others can be made up for.
const BAND_BALANCE: f64 = 0.86;

/// One band of a chain, as the design moves along it.
#[derive(Clone, Copy)]
struct Lane {
    band: DesignBand,
    /// Of all its channels at the reference power.
    total: Dbm,
    /// Of one channel from the reference power, after the last amplifier.
    offset: Db,
}

/// Ties go to the even multiple, as they do in GNPy.
fn round_to(value: f64, step: f64) -> f64 {
    let step = Some((step * 10.0).round() / 10.0)
        .filter(|step| *step > 0.0)
        .unwrap_or(0.01);
    (value / step).round_ties_even() * step
}

fn channel_count((band, spacing): DesignBand) -> f64 {
    ((band.high - band.low).0 / spacing.0).floor() + 1.0
}

/// The target of the degree that `chain` leaves by, if it has one of its own.
pub fn degree_levelling(chain: &Chain, from: &GraphNode) -> Option<Levelling> {
    let degree = &chain.elements.first()?.uid;
    from.site
        .roadm
        .as_ref()?
        .degree_levelling
        .iter()
        .find(|(uid, _)| uid == degree)
        .map(|(_, levelling)| *levelling)
}

pub struct Designer<'a> {
    pub equipment: &'a Equipment,
    pub nodes: &'a [GraphNode],
    pub scatters: bool,
}

impl Designer<'_> {
    fn carrier(&self, frequency: Hz, slot_width: Hz) -> Carrier {
        Carrier {
            frequency,
            symbol_rate: self.equipment.reference.symbol_rate,
            slot_width,
            offset: Db(0.0),
        }
    }

    /// The bands that are stated for the degree, or else what its amplifiers and its node have in common.
    fn bands(&self, chain: &Chain) -> Vec<DesignBand> {
        let (site, usual) = (
            &self.nodes[chain.ends[0]].site,
            &self.equipment.reference.bands,
        );
        let wished = if site.bands.is_empty() {
            usual
        } else {
            &site.bands
        };
        let sites = || {
            chain.elements.iter().filter_map(|element| {
                if let Kind::Amplifier(site) = &element.kind {
                    Some(site)
                } else {
                    None
                }
            })
        };
        let is_multiband = sites().any(|site| site.is_multiband);
        let mut known: Vec<Vec<Band>> = sites()
            .map(|site| self.bands_of(site))
            .filter(|bands| !bands.is_empty())
            .collect();
        if is_multiband == (wished.len() > 1) || known.is_empty() {
            known.push(
                wished
                    .iter()
                    .take(if is_multiband { usize::MAX } else { 1 })
                    .map(|(band, _)| *band)
                    .collect(),
            );
        }
        let spacing = |band: Band| {
            wished
                .iter()
                .find(|(own, _)| own.holds(Hz((band.low + band.high).0 / 2.0), Hz(0.0)))
                .map_or(usual[0].1, |(_, spacing)| *spacing)
        };
        let stated = site
            .degree_bands
            .iter()
            .find(|(degree, _)| {
                chain
                    .elements
                    .first()
                    .is_some_and(|first| first.uid == *degree)
            })
            .map(|(_, bands)| bands.clone());
        let mut bands = stated.unwrap_or_else(|| {
            known
                .into_iter()
                .reduce(|a, b| Band::common(&a, &b))
                .unwrap_or_default()
                .into_iter()
                .map(|band| (band, spacing(band)))
                .collect()
        });
        bands.sort_by(|a, b| a.0.low.0.total_cmp(&b.0.low.0));
        if bands.is_empty() {
            wished.clone()
        } else {
            bands
        }
    }

    fn bands_of(&self, site: &AmplifierSite) -> Vec<Band> {
        let whole = self
            .equipment
            .multibands
            .iter()
            .find(|multi| site.settings.is_empty() && site.allowed == [multi.name.clone()]);
        let names = site
            .settings
            .iter()
            .filter_map(|setting| setting.type_name.as_ref())
            .chain(whole.into_iter().flat_map(|multi| &multi.members));
        names
            .filter_map(|name| Some(self.equipment.amplifier(name)?.band))
            .collect()
    }

    /// What the pumps of a span give back of its loss, for channels of this power.
    fn raman_gain(&self, span: &Span, power: Dbm) -> Db {
        if span.fiber.pumps.is_empty() {
            return Db(0.0);
        }
        // A comb a third as dense and three times as strong draws on the pumps alike.
        let (band, spacing) = self.equipment.reference.bands[0];
        let carriers =
            ChannelPlan::comb(self.carrier(band.low, Hz(3.0 * spacing.0)), band.high).carriers;
        let through = transmission(
            &span.fiber,
            &carriers,
            &vec![3.0 * (power - span.fiber.input_loss).watts(); carriers.len()],
        );
        span.fiber.loss() - span.fiber.input_loss - span.fiber.output_loss
            + Db::of(through.iter().sum::<f64>() / through.len() as f64)
    }

    fn span_loss(&self, elements: &[Element], at: Option<usize>, power: Dbm) -> Db {
        let group = at
            .filter(|at| *at < elements.len())
            .map_or(&[][..], |at| &elements[joined(elements, at)]);
        group
            .iter()
            .filter_map(span_of)
            .fold(passive_loss(group), |loss, span| {
                loss - self.raman_gain(span, power)
            })
    }

    /// For each band: how much more than the mean it loses in `span`, and how much it is tilted.
    fn imbalance(&self, span: &Span, lanes: &[Lane]) -> Vec<(Db, Db)> {
        let combs: Vec<Vec<Carrier>> = lanes
            .iter()
            .map(|lane| {
                ChannelPlan::comb(
                    self.carrier(lane.band.0.low, self.equipment.reference.bands[0].1),
                    lane.band.0.high,
                )
                .carriers
            })
            .collect();
        let watts: Vec<f64> = lanes
            .iter()
            .zip(&combs)
            .flat_map(|(lane, comb)| {
                vec![(self.equipment.reference.power + lane.offset).watts(); comb.len()]
            })
            .collect();
        let plain = || {
            combs
                .iter()
                .flatten()
                .map(|carrier| (-span.fiber.alpha(carrier.frequency) * span.fiber.length.0).exp())
                .collect()
        };
        let mut rest: &[f64] = &if self.scatters {
            transmission(&span.fiber, &combs.concat(), &watts)
        } else {
            plain()
        };
        let by_band: Vec<&[f64]> = combs
            .iter()
            .map(|comb| rest.split_off(..comb.len()).unwrap_or_default())
            .collect();
        let strongest = by_band
            .iter()
            .map(|own| own[own.len() / 2])
            .fold(0.0, f64::max);
        let figures: Vec<(Db, Db)> = by_band
            .iter()
            .map(|own| {
                (
                    Db::of(BAND_BALANCE * strongest / own[own.len() / 2]),
                    Db::of(own[0] / own[own.len() - 1]),
                )
            })
            .collect();
        if figures.iter().all(|(_, tilt)| tilt.0.abs() < 1e-9) {
            vec![Default::default(); lanes.len()]
        } else {
            figures
        }
    }

    /// `Err` has the uid of an amplifier for which the library has nothing, and why.
    pub fn design(&self, chain: &mut Chain, added: &mut Additions) -> Result<(), (String, String)> {
        let (reference, from) = (&self.equipment.reference, &self.nodes[chain.ends[0]]);
        let levelling = degree_levelling(chain, from).or(from
            .site
            .roadm
            .as_ref()
            .and_then(|roadm| roadm.levelling));
        let launched = match levelling {
            Some(Levelling::Power(power)) => power,
            Some(density) => Dbm::of(
                density.target_watts(&self.carrier(reference.bands[0].0.low, reference.bands[0].1)),
            ),
            None => reference.tx_power.unwrap_or(reference.power),
        };
        let lane = |band: DesignBand| Lane {
            band,
            total: reference.power
                + Db::of(channel_count(if reference.counts_its_channels {
                    reference.bands[0]
                } else {
                    band
                })),
            offset: launched - reference.power,
        };
        let mut lanes: Vec<Lane> = self.bands(chain).into_iter().map(lane).collect();
        for at in 0..chain.elements.len() {
            let Kind::Amplifier(site) = &chain.elements[at].kind else {
                continue;
            };
            let before = at
                .checked_sub(1)
                .and_then(|before| span_of(&chain.elements[before]))
                .filter(|_| site.is_multiband);
            let imbalance = before.map_or_else(
                || vec![Default::default(); lanes.len()],
                |span| self.imbalance(span, &lanes),
            );
            let is_in = |setting: &Setting, lane: &Lane| {
                setting
                    .type_name
                    .as_ref()
                    .and_then(|name| self.equipment.amplifier(name))
                    .is_none_or(|entry| !Band::common(&[entry.band], &[lane.band.0]).is_empty())
            };
            let mut settings = Vec::new();
            for (lane, imbalance) in
                lanes
                    .iter_mut()
                    .zip(imbalance)
                    .take(if site.is_multiband { usize::MAX } else { 1 })
            {
                let given = site
                    .settings
                    .iter()
                    .find(|setting| !site.is_multiband || is_in(setting, lane))
                    .cloned();
                if let Some(setting) = given.or(site.settings.is_empty().then(Setting::default)) {
                    added.chosen_types += usize::from(setting.type_name.is_none());
                    settings.push(
                        self.set(chain, at, site, setting, lane, imbalance)
                            .map_err(|cause| (chain.elements[at].uid.clone(), cause))?,
                    );
                }
            }
            chain.elements[at].kind = Kind::Amplifier(AmplifierSite {
                settings,
                ..site.clone()
            });
        }
        Ok(())
    }

    /// The offset from the reference power that suits the span after `at`.
    fn wanted_offset(&self, chain: &Chain, at: usize, extra_loss: Db) -> Db {
        let rules = &self.equipment.rules;
        if at + 1 == chain.elements.len() && self.nodes[chain.ends[1]].site.roadm.is_some() {
            return Db(0.0);
        }
        let loss = self.span_loss(
            &chain.elements,
            Some(at + 1),
            self.equipment.reference.power,
        ) + extra_loss;
        Db(round_to(
            (loss - rules.reference_loss).0 * rules.power_slope,
            rules.power_range[2],
        )
        .max(rules.power_range[0])
        .min(rules.power_range[1]))
    }

    fn allowed<'a>(&'a self, chain: &Chain, at: usize, site: &'a AmplifierSite) -> &'a [String] {
        let [from, to] = chain.ends.map(|end| self.nodes[end].site.roadm.as_ref());
        let lists = [
            Some(&site.allowed),
            from.filter(|_| at == 0).map(|roadm| &roadm.boosters),
            to.filter(|_| at + 1 == chain.elements.len())
                .map(|roadm| &roadm.preamplifiers),
        ];
        lists
            .into_iter()
            .flatten()
            .find(|list| !list.is_empty())
            .map_or(&[], |list| list)
    }

    fn set(
        &self,
        chain: &Chain,
        at: usize,
        site: &AmplifierSite,
        given: Setting,
        lane: &mut Lane,
        (extra_loss, tilt): (Db, Db),
    ) -> Result<Setting, String> {
        let (equipment, rules) = (self.equipment, &self.equipment.rules);
        let span_loss = self.span_loss(
            &chain.elements,
            at.checked_sub(1),
            equipment.reference.power + lane.offset,
        );
        let (loss, attenuation) = (
            span_loss + extra_loss + given.input_loss,
            given.output_loss.unwrap_or_default(),
        );
        let (gain, offset) = match given.gain.filter(|_| !rules.power_mode) {
            Some(gain) => (gain, lane.offset - loss + gain),
            None => Some(
                given
                    .delta_power
                    .unwrap_or_else(|| self.wanted_offset(chain, at, extra_loss) + attenuation),
            )
            .map(|offset| (loss + offset - lane.offset, offset))
            .unwrap_or_default(),
        };
        let output = lane.total + offset;
        let (entry, shortfall) = match given
            .type_name
            .as_ref()
            .and_then(|name| equipment.amplifier(name))
        {
            Some(entry) => (
                entry,
                (entry.max_output
                    - if rules.power_mode {
                        output
                    } else {
                        lane.total + lane.offset - span_loss + gain
                    })
                .min(Db(0.0)),
            ),
            None => {
                let before = at
                    .checked_sub(1)
                    .and_then(|before| span_of(&chain.elements[before]))
                    .map(|span| &span.fiber);
                let allows_raman = before.is_some_and(|fiber| {
                    fiber.loss_db_per_km
                        + fiber
                            .extra_loss
                            .points()
                            .iter()
                            .map(|point| point.y)
                            .fold(0.0, f64::max)
                        < rules.raman_loss_limit
                });
                let band = lane.band.0;
                choose(
                    &candidates(
                        equipment,
                        self.allowed(chain, at, site),
                        site.is_multiband,
                        band,
                    ),
                    gain,
                    output,
                    rules.extended_gain,
                    allows_raman,
                )
                .ok_or_else(|| {
                    format!(
                        "{} has no amplifier that is allowed here and covers {} to {} THz",
                        equipment.title,
                        band.low.thz(),
                        band.high.thz()
                    )
                })?
            }
        };
        let gain = gain + shortfall;
        // Spare gain and power go into the output attenuator, which lowers the noise figure.
        let spare = (entry.max_output - output).min(entry.stage.max_gain - gain);
        let is_automatic =
            given.output_loss.is_none() && rules.power_mode && entry.has_auto_attenuator;
        let automatic = Db(if is_automatic {
            (round_to(spare.0, rules.attenuator_step) - rules.attenuator_margin).max(0.0)
        } else {
            0.0
        });
        lane.offset = offset + shortfall - attenuation;
        Ok(Setting {
            type_name: Some(entry.name.clone()),
            gain: Some(gain + automatic),
            tilt: Some(given.tilt.unwrap_or(-tilt)),
            output_loss: Some(attenuation + automatic),
            ..given
        })
    }
}
