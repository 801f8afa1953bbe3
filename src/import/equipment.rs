//! GNPy's equipment library.

use super::amplifier_types::{AmplifierEntry, MultibandEntry, Profiles};
use super::fiber_types::FiberEntry;
use super::fields::Fields;
use super::modes::ModeEntry;
use super::numbers::FREQUENCY;
use super::roadm::RoadmParams;
use super::rules::{Reference, Rules};
use crate::hints::did_you_mean;
use crate::physics::{Band, Hz};

pub struct RoadmEntry {
    pub name: String,
    pub params: RoadmParams,
}

pub struct Equipment {
    pub amplifiers: Vec<AmplifierEntry>,
    pub multibands: Vec<MultibandEntry>,
    pub fibers: Vec<FiberEntry>,
    pub roadms: Vec<RoadmEntry>,
    pub modes: Vec<ModeEntry>,
    pub rules: Rules,
    pub reference: Reference,
    /// For messages.
    pub title: String,
}

/// `name`, and the entry's other names.
fn names(name: &str, entry: &Fields<'_>) -> Vec<String> {
    let mut names = entry.texts("other_name");
    names.insert(0, name.into());
    names
}

/// By its exact name, or else by the only name that differs in letter case alone.
pub fn find<'a, T>(all: &'a [T], name: &str, name_of: impl Fn(&T) -> &str) -> Option<&'a T> {
    if let Some(exact) = all.iter().find(|item| name_of(item) == name) {
        return Some(exact);
    }
    let mut alike = all
        .iter()
        .filter(|item| name_of(item).eq_ignore_ascii_case(name));
    let first = alike.next()?;
    alike
        .all(|other| name_of(other) == name_of(first))
        .then_some(first)
}

impl Equipment {
    pub fn read(top: &Fields<'_>, profiles: Profiles<'_>) -> Self {
        let span = top.varieties("Span").into_iter().next();
        let span = span.unwrap_or_else(|| top.object("Span"));
        let mut equipment = Self {
            amplifiers: Vec::new(),
            multibands: Vec::new(),
            fibers: Vec::new(),
            roadms: Vec::new(),
            modes: Vec::new(),
            rules: Rules::read(&span),
            reference: Reference::read(top),
            title: top.file.into(),
        };
        if ["Fiber", "Edfa", "Transceiver"]
            .iter()
            .all(|kind| top.get(kind).is_none())
        {
            top.error("is not an equipment library: it has no Fiber, Edfa or Transceiver");
            top.skip_rest();
        }
        equipment.add(top, profiles);
        equipment
    }

    /// Types that are already there stay as they are.
    pub fn add(&mut self, top: &Fields<'_>, profiles: Profiles<'_>) {
        top.skip(&["library-information", "metadata"]);
        // Those that are made of others come last.
        let mut amplifiers = top.varieties("Edfa");
        amplifiers.sort_by_cached_key(|entry| {
            matches!(
                entry.word("type_def").as_deref(),
                Some("dual_stage" | "multi_band")
            )
        });
        for entry in &amplifiers {
            self.add_amplifier(entry, profiles);
        }
        for entry in top.varieties("Fiber") {
            self.fibers.push(FiberEntry::read(&entry, false));
        }
        for entry in top.varieties("RamanFiber") {
            self.fibers.push(FiberEntry::read(&entry, true));
        }
        for entry in top.varieties("Roadm") {
            self.roadms.push(RoadmEntry {
                name: entry.name.to_string(),
                params: RoadmParams::read(&entry, &RoadmParams::default()),
            });
        }
        for entry in top.varieties("Transceiver") {
            self.add_transceiver(&entry);
        }
    }

    fn add_amplifier(&mut self, entry: &Fields<'_>, profiles: Profiles<'_>) {
        let names = names(&entry.name, entry);
        if entry.word("type_def").as_deref() == Some("multi_band") {
            let members = entry.texts("amplifiers");
            let is_for_design = entry.flag("allowed_for_design").unwrap_or(false);
            for name in names {
                self.multibands.push(MultibandEntry {
                    name,
                    members: members.clone(),
                    is_for_design,
                });
            }
        } else {
            let amplifier = AmplifierEntry::read(entry, profiles, |name| self.amplifier(name));
            for name in names {
                self.amplifiers.push(AmplifierEntry {
                    name,
                    ..amplifier.clone()
                });
            }
        }
    }

    /// Each of its modes is named `<type_variety>/<format>`.
    fn add_transceiver(&mut self, transceiver: &Fields<'_>) {
        let range = transceiver.object("frequency");
        let tuning = Band {
            low: Hz(range.need_number("min", FREQUENCY)),
            high: Hz(range.need_number("max", FREQUENCY)),
        };
        for entry in transceiver.objects("mode") {
            let mode = ModeEntry::read(&entry, tuning, &self.reference);
            for format in names(&mode.name, &entry) {
                for kind in names(&transceiver.name, transceiver) {
                    let name = format!("{kind}/{format}");
                    if self.modes.iter().all(|known| known.name != name) {
                        self.modes.push(ModeEntry {
                            name,
                            ..mode.clone()
                        });
                    }
                }
            }
        }
    }

    pub fn amplifier(&self, name: &str) -> Option<&AmplifierEntry> {
        find(&self.amplifiers, name, |entry| &entry.name)
    }

    /// Like [`find`], and records a fault of `user` if there is no such type.
    pub fn require<'a, T>(
        &self,
        user: &Fields<'_>,
        kind: &str,
        name: &str,
        all: &'a [T],
        name_of: impl Fn(&T) -> &str,
    ) -> Option<&'a T> {
        let found = find(all, name, &name_of);
        if found.is_none() {
            let hint = did_you_mean(name, all.iter().map(name_of));
            user.error(format_args!(
                "the {kind} type {name:?} is not in {}{hint}",
                self.title
            ));
        }
        found
    }
}
