//! GNPy's equipment library.

use std::collections::{HashMap, HashSet};

use super::amplifier_types::{AmplifierEntry, MultibandEntry, Profiles};
use super::faults::Faults;
use super::fiber_types::FiberEntry;
use super::fields::Fields;
use super::modes::ModeEntry;
use super::numbers::FREQUENCY;
use super::roadm::RoadmParams;
use super::rules::{Reference, Rules};
use crate::hints::did_you_mean;
use crate::network::Name;
use crate::physics::{Band, Dbm, Hz};
use crate::tree::Json;

pub struct RoadmEntry {
    pub name: String,
    pub params: RoadmParams,
}

/// A type with faults. It is left out, and stops a run only if a result would depend on it.
#[derive(Clone)]
pub struct Defect {
    /// As messages call it, such as `fibre`.
    pub kind: &'static str,
    pub name: String,
    pub cause: String,
    /// Auto-design might have chosen it.
    pub is_for_design: bool,
}

impl std::fmt::Display for Defect {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        let Self {
            kind, name, cause, ..
        } = self;
        write!(f, "the {kind} type {name:?} cannot be used: {cause}")
    }
}

pub struct Equipment {
    pub amplifiers: Vec<AmplifierEntry>,
    pub multibands: Vec<MultibandEntry>,
    pub fibers: Vec<FiberEntry>,
    pub roadms: Vec<RoadmEntry>,
    pub modes: Vec<ModeEntry>,
    pub rules: Rules,
    pub reference: Reference,
    pub defects: Vec<Defect>,
    /// The figures of each of a network's ROADMs, which stand in for those of the default type.
    pub installed_roadms: HashMap<Name, RoadmParams>,
    /// `Some` if a network's own equipment stands in for a library. It has the names of the
    /// built-in types that the network holds.
    pub installed_types: Option<Vec<String>>,
    /// For messages.
    pub title: String,
}

/// `name`, and the entry's other names.
fn names(name: &str, entry: &Fields<'_>) -> Vec<String> {
    let mut names = entry.texts("other_name");
    names.insert(0, name.into());
    names
}

fn is_for_design(entry: &Fields<'_>) -> bool {
    entry.flag("allowed_for_design").unwrap_or(false)
}

/// What `read` makes of an entry, or else the entry's faults.
fn sound<'f, T>(entry: Fields<'f>, read: impl FnOnce(&Fields<'f>) -> T) -> Result<T, Vec<String>> {
    entry.faults.set_aside(|| {
        let value = read(&entry);
        // Some of its faults show only now.
        drop(entry);
        value
    })
}

fn tuning(transceiver: &Fields<'_>) -> Band {
    let range = transceiver.object("frequency");
    let low = Hz(range.need_number("min", FREQUENCY));
    let high = Hz(range.need_number("max", FREQUENCY));
    if low > high {
        range.error("its lowest frequency is above its highest");
    }
    Band { low, high }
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
    /// `power` is in place of the reference power that it states.
    pub fn read(top: &Fields<'_>, power: Option<Dbm>, profiles: Profiles<'_>) -> Self {
        let mut equipment = Self {
            amplifiers: Vec::new(),
            multibands: Vec::new(),
            fibers: Vec::new(),
            roadms: Vec::new(),
            modes: Vec::new(),
            rules: Rules::read(top),
            reference: Reference::read(top),
            defects: Vec::new(),
            installed_roadms: HashMap::new(),
            installed_types: None,
            title: top.file.into(),
        };
        equipment.reference.power = power.unwrap_or(equipment.reference.power);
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
        self.add_types("amplifier", amplifiers, |this, entry| {
            this.add_amplifier(entry, profiles)
        });
        for (list, is_raman) in [("Fiber", false), ("RamanFiber", true)] {
            self.add_types("fibre", top.varieties(list), |this, entry| {
                let fiber = sound(entry, |entry| FiberEntry::read(entry, is_raman))?;
                this.fibers.push(fiber);
                Ok(())
            });
        }
        self.add_types("ROADM", top.varieties("Roadm"), |this, entry| {
            let name = entry.name.to_string();
            let params = sound(entry, |entry| {
                RoadmParams::read(entry, &RoadmParams::default())
            })?;
            this.roadms.push(RoadmEntry { name, params });
            Ok(())
        });
        self.add_types(
            "transceiver",
            top.varieties("Transceiver"),
            Self::add_transceiver,
        );
    }

    /// An entry that `add` turns down, or whose name another has too, becomes a [`Defect`].
    fn add_types<'f>(
        &mut self,
        kind: &'static str,
        entries: Vec<Fields<'f>>,
        add: impl Fn(&mut Self, Fields<'f>) -> Result<(), Vec<String>>,
    ) {
        let mut seen = HashSet::new();
        let all_names = entries.iter().map(|entry| entry.name.clone());
        let repeated: HashSet<_> = all_names
            .filter(|name| !seen.insert(name.clone()))
            .collect();
        for entry in entries {
            let faults = entry.faults;
            let (names, is_for_design) = faults
                .set_aside(|| (names(&entry.name, &entry), is_for_design(&entry)))
                .unwrap_or_else(|_| (vec![entry.name.to_string()], true));
            let added = if repeated.contains(&entry.name) {
                entry.skip_rest();
                Err(vec![format!("{entry}: is defined twice")])
            } else {
                add(self, entry)
            };
            if let Err(causes) = added {
                self.leave_out(kind, names, &causes, is_for_design, faults);
            }
        }
    }

    fn leave_out(
        &mut self,
        kind: &'static str,
        names: Vec<String>,
        causes: &[String],
        is_for_design: bool,
        faults: &Faults,
    ) {
        for cause in causes {
            faults.warn(format_args!("the {kind} type is left out"), cause);
        }
        self.defects.extend(names.into_iter().map(|name| Defect {
            kind,
            name,
            cause: causes.join("; "),
            is_for_design,
        }));
    }

    fn add_amplifier(
        &mut self,
        entry: Fields<'_>,
        profiles: Profiles<'_>,
    ) -> Result<(), Vec<String>> {
        if entry.word("type_def").as_deref() == Some("multi_band") {
            let wholes = sound(entry, |entry| {
                let whole = |name| MultibandEntry {
                    name,
                    members: entry.texts("amplifiers"),
                    is_for_design: is_for_design(entry),
                };
                let names = names(&entry.name, entry).into_iter();
                names.map(whole).collect::<Vec<MultibandEntry>>()
            })?;
            self.multibands.extend(wholes);
            return Ok(());
        }
        let (names, amplifier) = sound(entry, |entry| {
            let amplifier = AmplifierEntry::read(entry, profiles, |name| self.amplifier(name));
            (names(&entry.name, entry), amplifier)
        })?;
        for name in names {
            self.amplifiers.push(AmplifierEntry {
                name,
                ..amplifier.clone()
            });
        }
        Ok(())
    }

    /// Each of its modes is named `<type_variety>/<format>`, and is sound or not by itself.
    fn add_transceiver(&mut self, transceiver: Fields<'_>) -> Result<(), Vec<String>> {
        let faults = transceiver.faults;
        let (kinds, tuning, entries) = sound(transceiver, |transceiver| {
            let entries: Vec<Fields<'_>> = transceiver.objects("mode").collect();
            (
                names(&transceiver.name, transceiver),
                tuning(transceiver),
                entries,
            )
        })?;
        for entry in entries {
            let format = entry.get("format").and_then(Json::scalar_text);
            let format = format.unwrap_or_default().trim().to_owned();
            let full_names = |format: &String| -> Vec<String> {
                kinds
                    .iter()
                    .map(|kind| format!("{kind}/{format}"))
                    .collect()
            };
            let read = sound(entry, |entry| {
                let mode = ModeEntry::read(entry, tuning, &self.reference);
                (names(&mode.name, entry), mode)
            });
            match read {
                Ok((formats, mode)) => self.add_mode(formats.iter().flat_map(full_names), &mode),
                Err(causes) => self.leave_out("mode", full_names(&format), &causes, false, faults),
            }
        }
        Ok(())
    }

    fn add_mode(&mut self, names: impl Iterator<Item = String>, mode: &ModeEntry) {
        for name in names {
            if self.modes.iter().all(|known| known.name != name) {
                self.modes.push(ModeEntry {
                    name,
                    ..mode.clone()
                });
            }
        }
    }

    pub fn defect(&self, kind: &str, name: &str) -> Option<&Defect> {
        let mut defects = self.defects.iter();
        defects.find(|defect| defect.kind == kind && defect.name == name)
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
        if let (None, Some(defect)) = (found, self.defect(kind, name)) {
            user.error(defect);
        } else if found.is_none() {
            let hint = did_you_mean(name, all.iter().map(name_of));
            user.error(format_args!(
                "the {kind} type {name:?} is not in {}{hint}",
                self.title
            ));
        }
        found
    }
}
