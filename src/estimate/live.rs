//! The GSNR with the channels that are lit now.
//!
//! A new channel moves all of its neighbours, so this is worked out by whoever asks for it and kept
//! with the link's bookings.

use std::sync::{Arc, Mutex, PoisonError};

use super::breakdown::{Breakdown, NoiseShare};
use super::full_load::MIN_NOISE;
use super::junction::Junction;
use super::transmitter::Transmitter;
use crate::network::{
    Booking, Holder, Label, Ledger, Library, LinkId, Name, Route, Signal, Topology, frequency_of,
};
use crate::physics::{
    Ageing, Carrier, ChannelPlan, Db, Levelling, Light, Line, REFERENCE_BANDWIDTH,
};

/// Which of a link's channels are taken to have light.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Load {
    /// Those that are lit, as the live GSNR shows them: never calibrated.
    Shown,
    /// The same, as admission counts them.
    Lit,
    /// Dark reservations too.
    Booked,
}

impl Load {
    pub fn has(self, holder: &Holder) -> bool {
        holder.lit || self == Self::Booked
    }

    fn ageing(self, topology: &Topology) -> Ageing {
        Ageing {
            is_calibrated: self != Self::Shown && topology.ageing().is_calibrated,
            ..Ageing::default()
        }
    }
}

/// One tunnel's signal on one link, whether it is booked or only considered.
#[derive(Clone, Copy)]
pub struct Occupant<'a> {
    pub tunnel: &'a Name,
    pub signal: &'a Signal,
    pub label: &'a Label,
}

impl<'a> Occupant<'a> {
    pub fn of(booking: &'a Booking) -> Self {
        Self {
            tunnel: &booking.holder.tunnel,
            signal: &booking.holder.signal,
            label: &booking.label,
        }
    }
}

struct LitCarrier {
    /// Its position on the grid.
    centre: i32,
    tunnel: Name,
    carrier: Carrier,
    /// At the start of the link, if it is fed well.
    nominal_watts: f64,
}

/// The carriers of one link, and what the link does to them.
pub struct LoadedLink {
    /// Lowest first.
    carriers: Vec<LitCarrier>,
    /// At the end of the link, with every carrier at its nominal power.
    light: Light,
    ageing: Ageing,
    // The bookings outlive versions of the topology, so these say which it was worked out for.
    line: Arc<Line>,
    levelling: Option<Levelling>,
    library: Arc<Library>,
}

/// What is kept with a link's bookings.
#[derive(Default)]
struct Cache {
    lit: Mutex<Option<Arc<LoadedLink>>>,
    lit_and_calibrated: Mutex<Option<Arc<LoadedLink>>>,
    booked: Mutex<Option<Arc<LoadedLink>>>,
}

fn propagate(
    line: &Line,
    carriers: &[LitCarrier],
    ageing: Ageing,
    watts_of: impl Fn(&LitCarrier) -> f64,
) -> Light {
    let plan = ChannelPlan::new(carriers.iter().map(|lit| lit.carrier).collect());
    line.propagate(&plan, carriers.iter().map(watts_of).collect(), ageing)
}

impl LoadedLink {
    /// `None` for a link without physical data. Of two channels on one frequency, the first counts.
    pub fn new<'a>(
        topology: &Topology,
        link: LinkId,
        load: Load,
        occupants: impl Iterator<Item = Occupant<'a>>,
    ) -> Option<Self> {
        let line = topology.link(link).line.as_ref()?;
        let levelling = topology.levelling(link);
        let mut carriers = Vec::new();
        for occupant in occupants {
            let Signal::Optical(optical) = occupant.signal else {
                continue;
            };
            let Some(transmitter) = Transmitter::new(topology, optical) else {
                continue;
            };
            for placed in occupant.label.carriers() {
                let carrier = transmitter.carrier(frequency_of(placed.centre));
                carriers.push(LitCarrier {
                    centre: placed.centre,
                    tunnel: occupant.tunnel.clone(),
                    carrier,
                    nominal_watts: match levelling {
                        Some(levelling) => levelling.target_watts(&carrier),
                        None => transmitter.power.watts(),
                    },
                });
            }
        }
        carriers.sort_by_key(|lit| lit.centre);
        carriers.dedup_by_key(|lit| lit.centre);
        let ageing = load.ageing(topology);
        Some(Self {
            light: propagate(line, &carriers, ageing, |lit| lit.nominal_watts),
            ageing,
            carriers,
            line: line.clone(),
            levelling,
            library: topology.blueprint.library.clone(),
        })
    }

    /// The link with the bookings that `load` has.
    pub fn cached(
        topology: &Topology,
        ledger: &Ledger,
        link: LinkId,
        load: Load,
    ) -> Option<Arc<Self>> {
        let line = topology.link(link).line.as_ref()?;
        let usage = ledger.link(link);
        let cache = usage.memo.get_or_init(Cache::default);
        let slot = match load {
            Load::Lit if load.ageing(topology).is_calibrated => &cache.lit_and_calibrated,
            Load::Lit | Load::Shown => &cache.lit,
            Load::Booked => &cache.booked,
        };
        let mut slot = slot.lock().unwrap_or_else(PoisonError::into_inner);
        if let Some(known) = &*slot
            && Arc::ptr_eq(&known.line, line)
            && Arc::ptr_eq(&known.library, &topology.blueprint.library)
            && known.levelling == topology.levelling(link)
        {
            return Some(known.clone());
        }
        let bookings = usage
            .bookings
            .iter()
            .filter(|booking| load.has(&booking.holder));
        let loaded = Arc::new(Self::new(topology, link, load, bookings.map(Occupant::of))?);
        *slot = Some(loaded.clone());
        Some(loaded)
    }

    fn index_of(&self, centre: i32) -> Option<usize> {
        self.carriers
            .binary_search_by_key(&centre, |lit| lit.centre)
            .ok()
    }
}

/// Of the route's worst segment and worst carrier. `None` if it is dark, or physical data is
/// lacking.
pub fn live_gsnr(topology: &Topology, ledger: &Ledger, route: &Route) -> Option<Db> {
    gsnr_under(topology, route, &|link| {
        LoadedLink::cached(topology, ledger, link, Load::Shown)
    })
}

/// Of the worst carrier on the route's last segment, which is what its receiver sees.
pub fn live_breakdown(topology: &Topology, ledger: &Ledger, route: &Route) -> Option<Breakdown> {
    let transmitter = Transmitter::new(topology, route.optical()?)?;
    let segment = route.last_segment();
    let links: Vec<LinkId> = segment.iter().map(|hop| hop.link).collect();
    let load = |link: &LinkId| LoadedLink::cached(topology, ledger, *link, Load::Shown);
    let loaded: Vec<Arc<LoadedLink>> = links.iter().map(load).collect::<Option<_>>()?;

    let to_reference = REFERENCE_BANDWIDTH.0 / transmitter.mode.symbol_rate.0;
    let mut worst: Option<Breakdown> = None;
    for placed in segment.first()?.label.carriers() {
        let mut logs = Vec::with_capacity(links.len());
        let note = |signal: f64, ase: f64| logs.push(NoiseShare::of_link(-signal.ln(), ase));
        let noise = noise_of(topology, &links, &loaded, &transmitter, placed.centre, note)?;
        let gsnr = -Db::of(noise.max(MIN_NOISE));
        if worst.as_ref().is_none_or(|worst| gsnr < worst.gsnr) {
            worst = Some(Breakdown::new(gsnr, &logs, to_reference));
        }
    }
    worst
}

/// As [`live_gsnr`], with each link loaded as `load` says.
pub fn gsnr_under(
    topology: &Topology,
    route: &Route,
    load: &dyn Fn(LinkId) -> Option<Arc<LoadedLink>>,
) -> Option<Db> {
    let transmitter = Transmitter::new(topology, route.optical()?)?;
    let mut worst = MIN_NOISE;
    for segment in route.segments() {
        let links: Vec<LinkId> = segment.iter().map(|hop| hop.link).collect();
        let loaded = links.iter().map(|link| load(*link));
        let loaded: Vec<Arc<LoadedLink>> = loaded.collect::<Option<_>>()?;
        for placed in segment[0].label.carriers() {
            let noise = noise_of(
                topology,
                &links,
                &loaded,
                &transmitter,
                placed.centre,
                |_, _| {},
            )?;
            worst = worst.max(noise);
        }
    }
    Some(-Db::of(worst))
}

/// The light at the end of a link, as one path finds it.
struct Arrival<'a> {
    link: &'a LoadedLink,
    /// Where the path has entered the link at other than the nominal power.
    redone: Option<Light>,
}

impl Arrival<'_> {
    fn light(&self) -> &Light {
        self.redone.as_ref().unwrap_or(&self.link.light)
    }

    /// The power of a carrier of the next link, if it has come this way too.
    fn watts_of(&self, onward: &LitCarrier) -> Option<f64> {
        let index = self.link.index_of(onward.centre)?;
        (self.link.carriers[index].tunnel == onward.tunnel).then(|| self.light().watts[index])
    }
}

/// Noise over signal in 0.1 nm, of the carrier at `centre` over one transparent segment.
///
/// `note_link` is given the shares of signal and of amplifier noise that each link leaves.
fn noise_of(
    topology: &Topology,
    links: &[LinkId],
    loaded: &[Arc<LoadedLink>],
    transmitter: &Transmitter,
    centre: i32,
    mut note_link: impl FnMut(f64, f64),
) -> Option<f64> {
    let mut signal_share = 1.0;
    let mut added = transmitter.mode.tx_noise;
    let mut own_watts = transmitter.power.watts();
    let mut before: Option<Arrival<'_>> = None;
    for (hop, junction) in Junction::along(topology, links).enumerate() {
        let impairment = junction.impairment(frequency_of(centre));
        added += impairment.noise;
        let Some(link) = loaded.get(hop) else { break };
        let index = link.index_of(centre)?;
        let own = &link.carriers[index];

        // Carriers that came the same way share its deficit. The others are taken to be levelled.
        let entering_watts = |lit: &LitCarrier| {
            let arriving = match &before {
                Some(arrival) => arrival.watts_of(lit),
                None => (lit.centre == centre).then_some(own_watts),
            };
            let Some(watts) = arriving else {
                return lit.nominal_watts;
            };
            let left = watts / junction.impairment(lit.carrier.frequency).loss.ratio();
            left.min(junction.ceiling_watts(&lit.carrier))
        };
        let is_surely_levelled =
            link.levelling.is_some() && own_watts / impairment.loss.ratio() >= own.nominal_watts;
        let has_deficit =
            !is_surely_levelled && (entering_watts(own) / own.nominal_watts - 1.0).abs() > 1e-6;
        let arrival = Arrival {
            link,
            redone: has_deficit
                .then(|| propagate(&link.line, &link.carriers, link.ageing, entering_watts)),
        };
        note_link(arrival.light().signal[index], arrival.light().ase[index]);
        signal_share *= arrival.light().signal[index];
        own_watts = arrival.light().watts[index];
        before = Some(arrival);
    }
    let in_band = 1.0 / signal_share - 1.0;
    Some(in_band * REFERENCE_BANDWIDTH.0 / transmitter.mode.symbol_rate.0 + added)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::estimate::fixtures::{amplified, optical_network, signal};
    use crate::estimate::{assess, corrected_noise};
    use crate::network::fixtures::{channel, join};
    use crate::physics::fixtures::assert_near;
    use crate::physics::{Correction, NoiseModel, Part};

    #[test]
    fn each_neighbour_lowers_the_live_gsnr_until_it_is_that_of_the_full_band() {
        let links = [amplified("A", "B", 3), amplified("B", "C", 2)];
        let topology = join(optical_network(links, 10.0), None);
        let at = |n| channel(&topology, &format!("t{n}"), "A-B-C", n, signal(0.0));
        let route = &at(0).connection.forward;
        let mut ledger = Ledger::default();
        assert_eq!(live_gsnr(&topology, &ledger, route), None);

        ledger.book(at(0));
        let mut last = live_gsnr(&topology, &ledger, route).unwrap();
        for n in (-280..=480).step_by(8).filter(|n| *n != 0) {
            ledger.book(at(n));
            let now = live_gsnr(&topology, &ledger, route).unwrap();
            assert!(now < last, "{n}");
            last = now;
        }
        assert_near(last.0, assess(&topology, route).unwrap().gsnr.0, 1e-3);
    }

    #[test]
    fn a_links_share_says_how_far_the_gsnr_falls_when_that_link_is_noisier() {
        let breakdown_with = |extra_noise_db: f64| {
            let mut noisy = amplified("B", "C", 4);
            let line = Arc::make_mut(noisy.line.as_mut().unwrap());
            for element in &mut line.elements {
                if let Part::Amplifiers(site) = &mut element.part {
                    let stage = &mut Arc::make_mut(&mut site[0].kind).stage;
                    stage.noise = NoiseModel::Fixed(Db(5.0 + extra_noise_db));
                }
            }
            let links = [amplified("A", "B", 8), noisy];
            let topology = join(optical_network(links, 10.0), None);
            let holder = channel(&topology, "t", "A-B-C", 0, signal(0.0));
            let mut ledger = Ledger::default();
            ledger.book(holder.clone());
            live_breakdown(&topology, &ledger, &holder.connection.forward).unwrap()
        };
        let before = breakdown_with(0.0);
        let correction = Correction {
            ase: Db(1.0),
            ..Correction::default()
        };
        let links = before.shares.iter().copied();
        let foreseen = corrected_noise(links.zip([Correction::default(), correction]));
        let fall = before.gsnr - breakdown_with(1.0).gsnr;
        assert_near(Db::of(foreseen).0, fall.0, 0.005);
        assert!(fall > Db(0.2));
    }
}
