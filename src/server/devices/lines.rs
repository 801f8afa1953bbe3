//! The links that devices watch. One link may have parts of many devices.

use std::collections::{BTreeMap, BTreeSet};
use std::time::Instant;

use super::light::{Light, LinkLight, Verdict};
use super::parts::{Input, Parts};
use super::span::SpanLoss;
use crate::control::{Element, Loss, LossReading, Report, Reporter, State};
use crate::model::{Device, Site};
use crate::network::Name;

/// A link or a device, in its network.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Key {
    pub network: Name,
    pub name: Name,
}

/// A part by its device's name and its own, which outlast an edit of the device.
type PartName = (Name, Name);

struct WatchedInput {
    device: Key,
    name: PartName,
    input: Input,
}

struct WatchedAmplifier {
    device: Key,
    at: usize,
    site: Site,
}

#[derive(Default)]
struct WatchedLink {
    inputs: Vec<WatchedInput>,
    /// By position in the line.
    amplifiers: BTreeMap<usize, WatchedAmplifier>,
    light: LinkLight<PartName>,
    /// By the position of the amplifier that ends the span.
    losses: BTreeMap<usize, SpanLoss>,
}

#[derive(Default)]
pub struct Lines {
    links: BTreeMap<Key, WatchedLink>,
    /// Those to be judged again: something of them has changed, or will with time.
    restless: BTreeSet<Key>,
}

/// What the store is to be told.
#[derive(Default)]
pub struct Findings {
    pub statuses: Vec<Report>,
    pub losses: Vec<LossReading>,
}

impl Lines {
    /// For when devices or lines have changed. Returns a problem for each device that has one.
    pub fn rewire<'a>(
        &mut self,
        devices: impl Iterator<Item = (&'a Key, &'a Device)>,
        state: &State,
    ) -> BTreeMap<Key, String> {
        for link in self.links.values_mut() {
            link.inputs.clear();
            link.amplifiers.clear();
        }
        let mut problems = BTreeMap::new();
        for (key, device) in devices {
            if let Some(problem) = self.wire(key, device, state) {
                problems.insert(key.clone(), problem);
            }
        }
        self.links
            .retain(|_, link| !link.inputs.is_empty() || !link.amplifiers.is_empty());
        self.restless = self.links.keys().cloned().collect();
        problems
    }

    fn link_mut(&mut self, device: &Key, link: &Name) -> &mut WatchedLink {
        let key = Key {
            network: device.network.clone(),
            name: link.clone(),
        };
        self.links.entry(key).or_default()
    }

    fn wire(&mut self, key: &Key, device: &Device, state: &State) -> Option<String> {
        let watched = |part: &Name, input| WatchedInput {
            device: key.clone(),
            name: (key.name.clone(), part.clone()),
            input,
        };
        for (at, port) in device.ports.iter().enumerate() {
            let link = self.link_mut(key, &port.link);
            link.inputs.push(watched(&port.name, Input::Port(at)));
        }

        let mut problem = None;
        for (at, amplifier) in device.amplifiers.iter().enumerate() {
            let site = match amplifier.site(state, &key.network) {
                Ok(site) => site,
                Err(why) => {
                    problem.get_or_insert(format!(
                        "amplifier {:?} is left out: {why}",
                        amplifier.name
                    ));
                    continue;
                }
            };
            let link = self.link_mut(key, &amplifier.link);
            if site.follows_fiber {
                link.inputs
                    .push(watched(&amplifier.name, Input::Amplifier(at)));
            }
            let device = key.clone();
            link.amplifiers
                .insert(site.position, WatchedAmplifier { device, at, site });
        }
        problem
    }

    pub fn stir(&mut self, device: &Key, link: Name) {
        self.restless.insert(Key {
            network: device.network.clone(),
            name: link,
        });
    }

    /// `state` is what the store has, and `parts_of` gives a device's values.
    pub fn judge<'a>(
        &mut self,
        state: &State,
        parts_of: &dyn Fn(&Key) -> Option<&'a Parts>,
        now: Instant,
    ) -> Findings {
        let mut findings = Findings::default();
        self.restless.retain(|key| {
            let Some(link) = self.links.get_mut(key) else {
                return false;
            };
            let is_unsettled = link.judge_light(key, state, parts_of, now, &mut findings.statuses);
            link.judge_losses(key, parts_of, now, &mut findings.losses);
            is_unsettled || link.losses.values().any(SpanLoss::is_waiting)
        });
        findings
    }
}

impl WatchedLink {
    /// Returns whether it must be judged again. So a report that has failed is made again.
    fn judge_light<'a>(
        &mut self,
        key: &Key,
        state: &State,
        parts_of: &dyn Fn(&Key) -> Option<&'a Parts>,
        now: Instant,
        statuses: &mut Vec<Report>,
    ) -> bool {
        let light = |own: &WatchedInput| {
            let light = parts_of(&own.device).map(|parts| parts.light_at(own.input));
            (own.name.clone(), light.unwrap_or(Light::Unknown))
        };
        let inputs: Vec<(PartName, Light)> = self.inputs.iter().map(light).collect();
        let outages = state.outages.get(&key.network);
        let is_reported_down =
            outages.is_some_and(|outages| outages.dark_links.contains(&key.name));
        let is_down = match self.light.judge(&inputs, now) {
            Verdict::Nothing => return false,
            Verdict::Holding | Verdict::Up if !is_reported_down => {
                self.light.settle();
                return false;
            }
            Verdict::Holding => return true,
            Verdict::Up => false,
            Verdict::Down => true,
        };
        if is_down != is_reported_down {
            statuses.push(Report {
                network: Some(key.network.clone()),
                element: Element::Link(key.name.clone()),
                both_directions: false,
                reporter: Reporter::Device,
                is_down,
            });
        }
        true
    }

    fn judge_losses<'a>(
        &mut self,
        key: &Key,
        parts_of: &dyn Fn(&Key) -> Option<&'a Parts>,
        now: Instant,
        losses: &mut Vec<LossReading>,
    ) {
        let mut former = std::mem::take(&mut self.losses);
        for (position, end) in &self.amplifiers {
            let Some(section) = &end.site.section else {
                continue;
            };
            let Some(start) = self.amplifiers.get(&section.start) else {
                continue;
            };
            let Some((sender, receiver)) = parts_of(&start.device).zip(parts_of(&end.device))
            else {
                continue;
            };
            let powers = sender.output_dbm(start.at).zip(receiver.input_dbm(end.at));
            let db = powers.map(|(sent, received)| sent - received - section.others_db);
            let interval = sender.device.interval.max(receiver.device.interval);

            let mut span = former.remove(position).unwrap_or_default();
            if let Some(db) = span.judge(db, section.span_db, interval, now) {
                losses.push(LossReading {
                    network: Some(key.network.clone()),
                    link: key.name.clone(),
                    span: Some(section.span.clone()),
                    loss: Loss::Db(Some(db)),
                    time: None,
                });
            }
            self.losses.insert(*position, span);
        }
    }
}
