//! The active part of a design: the type, gain and tilt of every amplifier of a chain.
//!
//! In power mode each amplifier launches the reference power plus an offset that grows with the
//! loss of the span ahead, and its gain follows from that. In gain mode a gain that is given
//! stands. The results are those of GNPy 3.0.1's auto-design.

use super::amplifier_choice::{Need, candidates};
use super::amplifier_types::AmplifierEntry;
use super::elements::{AmplifierSite, Element, Kind, Setting, Span};
use super::equipment::Equipment;
use super::graph::{Chain, GraphNode};
use super::rules::{DesignBand, Reference, Rules};
use super::spans::{Additions, joined, passive_loss};
use crate::network::Side;
use crate::physics::{Band, Carrier, ChannelPlan, Db, Dbm, Hz, Levelling, transmission};

/// The strongest band is launched this much below its own need, so that the others can be made up
/// for.
const BAND_BALANCE: f64 = 0.86;

/// A smaller change to a stated gain is only its rounding.
const NOTABLE_DB: f64 = 0.05;

/// One band of a chain, as the design moves along it.
#[derive(Clone, Copy)]
struct Lane {
    band: Band,
    /// Of all its channels at the reference power.
    total: Dbm,
    /// Of one channel from the reference power, after the last amplifier.
    offset: Db,
}

/// What a span does to one band beside the others.
#[derive(Clone, Copy, Default)]
struct Imbalance {
    extra_loss: Db,
    tilt: Db,
}

/// An amplifier site, where it is in its chain.
#[derive(Clone, Copy)]
struct Position<'a> {
    chain: &'a Chain,
    at: usize,
    site: &'a AmplifierSite,
}

impl Position<'_> {
    fn is_last(&self) -> bool {
        self.at + 1 == self.chain.elements.len()
    }

    fn span_before(&self) -> Option<&Span> {
        self.chain.elements[..self.at].last()?.span()
    }
}

/// A place for which the library has no amplifier.
pub struct Unequipped {
    pub uid: String,
    pub cause: String,
}

/// Ties go to the even multiple, as they do in GNPy.
fn round_to(value: f64, step: f64) -> f64 {
    let in_tenths = (step * 10.0).round() / 10.0;
    let step = if in_tenths > 0.0 { in_tenths } else { 0.01 };
    (value / step).round_ties_even() * step
}

/// The offset from the reference power at which a span of this loss is launched.
pub fn launch_offset(rules: &Rules, loss: Db) -> Db {
    let offset = (loss - rules.reference_loss).0 * rules.power_slope;
    let range = &rules.power_range;
    Db(round_to(offset, range.step).max(range.min).min(range.max))
}

pub struct Designer<'a> {
    pub equipment: &'a Equipment,
    /// The library's, or another in its place.
    pub reference: &'a Reference,
    pub nodes: &'a [GraphNode],
    pub raman_scattering: bool,
}

impl Designer<'_> {
    pub fn design(&self, chain: &mut Chain, added: &mut Additions) -> Result<(), Unequipped> {
        let mut lanes = self.lanes(chain);
        for at in 0..chain.elements.len() {
            let Some(site) = chain.elements[at].amplifiers() else {
                continue;
            };
            let position = Position { chain, at, site };
            let settings = self.set_site(position, &mut lanes, added)?;
            if let Kind::Amplifier(site) = &mut chain.elements[at].kind {
                site.settings = settings;
            }
        }
        Ok(())
    }

    /// The reference carrier.
    fn carrier(&self, frequency: Hz, slot_width: Hz) -> Carrier {
        Carrier {
            frequency,
            symbol_rate: self.reference.symbol_rate,
            slot_width,
            offset: Db(0.0),
        }
    }

    fn comb(&self, band: Band, spacing: Hz) -> Vec<Carrier> {
        ChannelPlan::comb(self.carrier(band.low, spacing), band.high).carriers
    }

    /// As they leave the chain's first node.
    fn lanes(&self, chain: &Chain) -> Vec<Lane> {
        let reference = self.reference;
        let usual = reference.default_band();
        let from = &self.nodes[chain.from];
        let of_roadm = from.site.roadm.as_ref().and_then(|roadm| roadm.levelling);
        let launched = match chain.degree_levelling(from).or(of_roadm) {
            Some(Levelling::Power(power)) => power,
            Some(density) => {
                Dbm::of(density.target_watts(&self.carrier(usual.band.low, usual.spacing)))
            }
            None => reference.launch_power(),
        };
        let lane = |own: DesignBand| {
            let count = reference.channel_count.unwrap_or(own.channel_count());
            Lane {
                band: own.band,
                total: reference.power + Db::of(count),
                offset: launched - reference.power,
            }
        };
        self.bands(chain).into_iter().map(lane).collect()
    }

    /// The bands that are stated for the degree, or else what its amplifiers and its node have in
    /// common. The lowest comes first.
    fn bands(&self, chain: &Chain) -> Vec<DesignBand> {
        let site = &self.nodes[chain.from].site;
        let wished = match &site.bands[..] {
            [] => &self.reference.bands,
            own => own,
        };
        let degree = chain.degree(Side::Source);
        let mut bands = match site
            .degree_bands
            .iter()
            .find(|own| Some(&own.degree) == degree)
        {
            Some(stated) => stated.setting.clone(),
            None => self.common_bands(chain, wished),
        };
        if bands.is_empty() {
            return wished.to_vec();
        }
        bands.sort_by(|a, b| a.band.low.0.total_cmp(&b.band.low.0));
        bands
    }

    fn common_bands(&self, chain: &Chain, wished: &[DesignBand]) -> Vec<DesignBand> {
        let mut limits: Vec<Vec<Band>> = chain
            .amplifier_sites()
            .map(|site| self.bands_of(site))
            .collect();
        limits.retain(|bands| !bands.is_empty());
        // The node's wish counts if it has as many bands as the amplifiers do, one or several.
        let is_multiband = chain.amplifier_sites().any(|site| site.is_multiband);
        if is_multiband == (wished.len() > 1) || limits.is_empty() {
            let count = if is_multiband { wished.len() } else { 1 };
            limits.push(wished[..count].iter().map(|own| own.band).collect());
        }

        let with_spacing = |band: Band| {
            let middle = Hz((band.low + band.high).0 / 2.0);
            let around = wished.iter().find(|own| own.band.holds(middle, Hz(0.0)));
            let usual = self.reference.default_band();
            DesignBand {
                band,
                spacing: around.unwrap_or(&usual).spacing,
            }
        };
        let common = limits.into_iter().reduce(|a, b| Band::common(&a, &b));
        common.into_iter().flatten().map(with_spacing).collect()
    }

    /// Those of the types that a site already has.
    fn bands_of(&self, site: &AmplifierSite) -> Vec<Band> {
        let mut names: Vec<&String> = site
            .settings
            .iter()
            .filter_map(|setting| setting.type_name.as_ref())
            .collect();
        if site.settings.is_empty()
            && let [only] = &site.allowed[..]
            && let Some(whole) = self
                .equipment
                .multibands
                .iter()
                .find(|whole| whole.name == *only)
        {
            names.extend(&whole.members);
        }
        names
            .iter()
            .filter_map(|name| Some(self.equipment.amplifier(name)?.band))
            .collect()
    }

    /// What the pumps of a span give back of its loss, for channels of this power.
    fn raman_gain(&self, Span { fiber, .. }: &Span, power: Dbm) -> Db {
        if fiber.pumps.is_empty() {
            return Db(0.0);
        }
        // A comb a third as dense and three times as strong draws on the pumps alike.
        let usual = self.reference.default_band();
        let carriers = self.comb(usual.band, Hz(3.0 * usual.spacing.0));
        let watts = vec![3.0 * (power - fiber.input_loss).watts(); carriers.len()];
        let through = transmission(fiber, &carriers, &watts);
        let mean = through.iter().sum::<f64>() / through.len() as f64;
        fiber.loss() - fiber.input_loss - fiber.output_loss + Db::of(mean)
    }

    /// Of the span that the element `at` is part of. 0 dB if there is no such element.
    fn span_loss(&self, elements: &[Element], at: Option<usize>, power: Dbm) -> Db {
        let Some(at) = at.filter(|at| *at < elements.len()) else {
            return Db(0.0);
        };
        let group = &elements[joined(elements, at)];
        let mut loss = passive_loss(group);
        for span in group.iter().filter_map(Element::span) {
            loss = loss - self.raman_gain(span, power);
        }
        loss
    }

    /// For each lane, the part of each of its channels that comes through the span.
    fn transmissions(&self, Span { fiber, .. }: &Span, lanes: &[Lane]) -> Vec<Vec<f64>> {
        let reference = self.reference;
        let mut counts = Vec::new();
        let mut carriers = Vec::new();
        let mut watts = Vec::new();
        for lane in lanes {
            let comb = self.comb(lane.band, reference.default_band().spacing);
            counts.push(comb.len());
            carriers.extend(comb);
            watts.resize(carriers.len(), (reference.power + lane.offset).watts());
        }
        let through = if self.raman_scattering {
            transmission(fiber, &carriers, &watts)
        } else {
            let plain =
                |carrier: &Carrier| (-fiber.alpha(carrier.frequency) * fiber.length.0).exp();
            carriers.iter().map(plain).collect()
        };
        let mut rest = through.into_iter();
        counts
            .into_iter()
            .map(|count| rest.by_ref().take(count).collect())
            .collect()
    }

    /// For each lane. Only a multiband site makes up for it.
    fn imbalances(&self, position: Position<'_>, lanes: &[Lane]) -> Vec<Imbalance> {
        let none = vec![Imbalance::default(); lanes.len()];
        let Some(span) = position
            .span_before()
            .filter(|_| position.site.is_multiband)
        else {
            return none;
        };
        let by_lane = self.transmissions(span, lanes);
        let at_middle = |through: &Vec<f64>| through[through.len() / 2];
        let strongest = by_lane.iter().map(at_middle).fold(0.0, f64::max);
        let imbalance = |through: &Vec<f64>| Imbalance {
            extra_loss: Db::of(BAND_BALANCE * strongest / at_middle(through)),
            tilt: Db::of(through[0] / through[through.len() - 1]),
        };
        let imbalances: Vec<Imbalance> = by_lane.iter().map(imbalance).collect();
        let is_flat = imbalances.iter().all(|own| own.tilt.0.abs() < 1e-9);
        if is_flat { none } else { imbalances }
    }

    fn type_of(&self, setting: &Setting) -> Option<&AmplifierEntry> {
        self.equipment.amplifier(setting.type_name.as_ref()?)
    }

    /// What the site says of its amplifier for one band. `None` if it has none there.
    fn given_for(&self, site: &AmplifierSite, band: Band) -> Option<Setting> {
        if site.settings.is_empty() {
            return Some(Setting::default());
        }
        let serves_band = |setting: &&Setting| match self.type_of(setting) {
            Some(entry) if site.is_multiband => !Band::common(&[entry.band], &[band]).is_empty(),
            _ => true,
        };
        site.settings.iter().find(serves_band).cloned()
    }

    fn set_site(
        &self,
        position: Position<'_>,
        lanes: &mut [Lane],
        added: &mut Additions,
    ) -> Result<Vec<Setting>, Unequipped> {
        let imbalances = self.imbalances(position, lanes);
        let count = if position.site.is_multiband {
            lanes.len()
        } else {
            1
        };
        let mut settings = Vec::new();
        for (lane, imbalance) in lanes.iter_mut().zip(imbalances).take(count) {
            if let Some(given) = self.given_for(position.site, lane.band) {
                added.chosen_types += usize::from(given.type_name.is_none());
                let stated = given.gain.filter(|_| given.delta_power.is_none());
                let setting = self.set(position, given, lane, imbalance)?;
                let change = stated
                    .zip(setting.gain)
                    .map(|(old, new)| (new - old).0.abs());
                let is_overruled = self.equipment.rules.power_mode && change > Some(NOTABLE_DB);
                added.overruled_gains += usize::from(is_overruled);
                settings.push(setting);
            }
        }
        Ok(settings)
    }

    /// The offset from the reference power that suits the span after an amplifier.
    fn wanted_offset(&self, position: Position<'_>, extra_loss: Db) -> Db {
        let Position { chain, at, .. } = position;
        if position.is_last() && self.nodes[chain.to].site.roadm.is_some() {
            return Db(0.0);
        }
        let power = self.reference.power;
        let loss = self.span_loss(&chain.elements, Some(at + 1), power) + extra_loss;
        launch_offset(&self.equipment.rules, loss)
    }

    /// The site's own list, else that of the ROADM that it is next to.
    fn allowed_types<'a>(&'a self, position: Position<'a>) -> &'a [String] {
        let Position { chain, at, site } = position;
        let from = self.nodes[chain.from].site.roadm.as_ref();
        let to = self.nodes[chain.to].site.roadm.as_ref();
        if !site.allowed.is_empty() {
            &site.allowed
        } else if let Some(roadm) = from
            && at == 0
            && !roadm.boosters.is_empty()
        {
            &roadm.boosters
        } else if let Some(roadm) = to
            && position.is_last()
        {
            &roadm.preamplifiers
        } else {
            &[]
        }
    }

    fn allows_raman(&self, position: Position<'_>) -> bool {
        position.span_before().is_some_and(|Span { fiber, .. }| {
            let extras = fiber.extra_loss.points().iter().map(|point| point.y);
            let worst = fiber.loss_db_per_km + extras.fold(0.0, f64::max);
            worst < self.equipment.rules.raman_loss_limit
        })
    }

    fn choose(
        &self,
        position: Position<'_>,
        band: Band,
        need: &Need,
    ) -> Result<&AmplifierEntry, Unequipped> {
        let names = self.allowed_types(position);
        let candidates = candidates(self.equipment, names, position.site.is_multiband, band);
        need.choose(&candidates).ok_or_else(|| Unequipped {
            uid: position.chain.elements[position.at].uid.clone(),
            cause: format!(
                "{} has no amplifier that is allowed here and covers {} to {} THz",
                self.equipment.title,
                band.low.thz(),
                band.high.thz()
            ),
        })
    }

    /// Spare gain and power go into the output attenuator, which lowers the noise figure.
    fn automatic_attenuation(&self, entry: &AmplifierEntry, gain: Db, output: Dbm) -> Db {
        let rules = &self.equipment.rules;
        if !rules.power_mode || !entry.has_auto_attenuator {
            return Db(0.0);
        }
        let spare = (entry.max_output - output).min(entry.stage.max_gain - gain);
        Db((round_to(spare.0, rules.attenuator_step) - rules.attenuator_margin).max(0.0))
    }

    /// Completes the setting of one amplifier, and moves `lane` past it.
    fn set(
        &self,
        position: Position<'_>,
        given: Setting,
        lane: &mut Lane,
        imbalance: Imbalance,
    ) -> Result<Setting, Unequipped> {
        let rules = &self.equipment.rules;
        let launched = self.reference.power + lane.offset;
        let before = position.at.checked_sub(1);
        let span_loss = self.span_loss(&position.chain.elements, before, launched);
        let loss = span_loss + imbalance.extra_loss + given.input_loss;
        let attenuation = given.output_loss.unwrap_or_default();

        // In gain mode the offset follows from the gain, and in power mode the gain from the
        // offset.
        let fixed_gain = given.gain.filter(|_| !rules.power_mode);
        let offset = match (fixed_gain, given.delta_power) {
            (Some(gain), _) => lane.offset - loss + gain,
            (None, Some(offset)) => offset,
            (None, None) => self.wanted_offset(position, imbalance.extra_loss) + attenuation,
        };
        let need = Need {
            gain: fixed_gain.unwrap_or(loss + offset - lane.offset),
            output: lane.total + offset,
            extended_gain: rules.extended_gain,
            allows_raman: self.allows_raman(position),
        };

        let stated_type = self.type_of(&given);
        let entry = match stated_type {
            Some(entry) => entry,
            None => self.choose(position, lane.band, &need)?,
        };
        let headroom = match stated_type {
            None => need.headroom(entry),
            Some(_) if rules.power_mode => entry.max_output - need.output,
            Some(_) => entry.max_output - (lane.total + lane.offset - span_loss + need.gain),
        };
        let shortfall = headroom.min(Db(0.0));
        let gain = need.gain + shortfall;
        let automatic = match given.output_loss {
            None => self.automatic_attenuation(entry, gain, need.output),
            Some(_) => Db(0.0),
        };

        lane.offset = offset + shortfall - attenuation;
        Ok(Setting {
            type_name: Some(entry.name.clone()),
            gain: Some(gain + automatic),
            tilt: Some(given.tilt.unwrap_or(-imbalance.tilt)),
            is_tilt_chosen: given.tilt.is_none(),
            output_loss: Some(attenuation + automatic),
            launch_offset: rules.power_mode.then_some(offset + shortfall + automatic),
            ..given
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::import::design_built_in;
    use crate::import::fixtures::one_fiber;
    use crate::tree::View;

    /// The gains of the booster and of the preamplifier.
    fn gains(km: f64) -> Vec<f64> {
        let config = design_built_in(&one_fiber(km), "net").unwrap();
        let network = View::root(&config).networks().network().entries().next();
        let link = network.unwrap().link().entries().next().unwrap();
        let elements = link.line().element().entries();
        let gains = elements.filter_map(|element| element.amplifier().gain().number());
        gains.collect()
    }

    /// The built-in library levels to -20 dBm, launches a span of 20 dB at -1 dBm, and adds 0.3 dB
    /// for each dB beyond, in steps of 0.5 dB. Its connectors take 0.5 dB together.
    #[test]
    fn the_launch_power_follows_the_loss_and_the_preamplifier_restores_the_reference() {
        // 20.5 dB: an offset of 0.15 dB rounds to none.
        assert_eq!(gains(100.0), [19.0, 20.5]);
        // 16.5 dB: -1.05 dB rounds to -1.
        assert_eq!(gains(80.0), [18.0, 17.5]);
        // 4.5 dB is padded to 10 dB, and its -3 dB stops at the range's -2.
        assert_eq!(gains(20.0), [17.0, 12.0]);
    }

    #[test]
    fn a_tie_goes_to_the_even_multiple() {
        assert_eq!(round_to(0.25, 0.5), 0.0);
        assert_eq!(round_to(0.75, 0.5), 1.0);
    }
}
