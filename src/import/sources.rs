//! The files of a study, and reading those that go with its network: the library and the
//! simulation parameters.

use std::path::{Path, PathBuf};

use super::bundle::{Bundle, Part};
use super::encoding::CodePage;
use super::equipment::Equipment;
use super::faults::Faults;
use super::fields::Fields;
use super::files::{File, stem_of};
use super::installed::Installed;
use super::installed_equipment::adopt;
use super::lengths::Assumptions;
use crate::physics::Dbm;

/// It is a valid library for GNPy too.
pub const BUILT_IN_LIBRARY: &str = include_str!("library.json");
const BUILT_IN_TITLE: &str = "the built-in library (give your own with --equipment)";

#[derive(Clone, Debug, Default)]
pub struct Sources {
    pub network: PathBuf,
    pub equipment: Option<PathBuf>,
    pub extra_equipment: Vec<PathBuf>,
    /// Amplifier profiles that are not beside their library.
    pub extra_configs: Vec<PathBuf>,
    /// GNPy's simulation parameters, of which only the Raman flag bears on the result.
    pub sim_params: Option<PathBuf>,
    /// The file's name, if not given.
    pub network_id: Option<String>,
    /// Split no fibre and place no amplifier.
    pub keeps_layout: bool,
    pub code_page: Option<CodePage>,
    pub assumptions: Assumptions,
    /// In place of the library's reference power.
    pub design_power: Option<Dbm>,
    /// The network takes the place of any that has its id, and is not merged into it.
    pub replaces: bool,
    /// The file was given for its requests, so a table in it is no list of links.
    pub holds_requests: bool,
}

/// The network's file, which may hold the other parts of a study too.
#[derive(Clone, Copy)]
pub struct Enclosed<'a> {
    pub file: &'a str,
    pub bundle: Option<Bundle<'a>>,
}

impl<'a> Enclosed<'a> {
    pub const NOTHING: Self = Self {
        file: "",
        bundle: None,
    };

    pub fn has(self, part: Part) -> bool {
        self.bundle
            .is_some_and(|bundle| bundle.part(part).is_some())
    }

    fn fields(self, part: Part, faults: &'a Faults) -> Option<Fields<'a>> {
        Some(Fields::of_file(self.bundle?.part(part)?, self.file, faults))
    }

    /// Those of a list of extras, each with its name.
    fn extras(self, part: Part, faults: &'a Faults) -> impl Iterator<Item = (String, Fields<'a>)> {
        let entries = self
            .bundle
            .into_iter()
            .flat_map(move |all| all.entries(part));
        entries.map(move |(name, entry)| {
            let inner = Bundle::of(entry).part_or_whole(Part::Equipment);
            let fields = Fields::of_file(inner, self.file, faults).unwrapped("edfa-config");
            fields.skip(&["name"]);
            (name, fields)
        })
    }

    fn yield_to(self, part: Part, flag: &str, faults: &Faults) {
        if self.has(part) {
            faults.note(
                self.file,
                format_args!("{flag} is used in place of its own"),
            );
        }
    }
}

/// Hands one part of a JSON file to `read`. `None` if the file is no JSON.
fn with_part<T>(
    file: &File,
    part: Part,
    faults: &Faults,
    read: impl FnOnce(Fields<'_>) -> T,
) -> Option<T> {
    let json = file.json(faults)?;
    let json = Bundle::of(&json).part_or_whole(part);
    Some(read(Fields::of_file(json, &file.name, faults)))
}

impl Sources {
    pub(super) fn open(&self, path: &Path, faults: &Faults) -> Option<File> {
        File::read(path, self.code_page, faults)
    }

    /// The id that the network gets.
    pub(super) fn id(&self) -> String {
        let given = self.network_id.clone();
        given.unwrap_or_else(|| stem_of(&self.network))
    }

    /// Every file that is named.
    pub fn paths(&self) -> impl Iterator<Item = &PathBuf> {
        let extras = self.extra_equipment.iter().chain(&self.extra_configs);
        let singles = self.equipment.iter().chain(&self.sim_params);
        singles.chain(extras).chain([&self.network])
    }

    /// An amplifier profile is found only by its bare name, so that a library cannot have other
    /// files read.
    fn find_profile(&self, name: &str) -> Option<PathBuf> {
        let name = Path::new(name).file_name().unwrap_or_default();
        let given = self
            .extra_configs
            .iter()
            .filter(|path| path.file_name() == Some(name));
        let neighbours = self
            .equipment
            .iter()
            .chain(&self.extra_equipment)
            .chain([&self.network]);
        let beside = neighbours.map(|path| path.with_file_name(name));
        given.cloned().chain(beside).find(|path| path.is_file())
    }

    /// False if there is no profile of this name.
    fn read_profile(
        &self,
        name: &str,
        enclosed: Enclosed<'_>,
        faults: &Faults,
        read: &mut dyn FnMut(&Fields<'_>),
    ) -> bool {
        for (own, fields) in enclosed.extras(Part::ExtraConfigs, faults) {
            if own == name {
                read(&fields);
                return true;
            }
            fields.skip_rest();
        }
        let Some(path) = self.find_profile(name) else {
            return false;
        };
        if let Some(file) = self.open(&path, faults)
            && let Some(json) = file.json(faults)
        {
            read(&Fields::of_file(&json, &file.name, faults).unwrapped("edfa-config"));
        }
        true
    }

    /// Reads the library of `--equipment`, else the network file's, else the built-in one with the figures
    /// of the `installed` network.
    pub(super) fn read_equipment(
        &self,
        enclosed: Enclosed<'_>,
        installed: Installed<'_>,
        faults: &Faults,
    ) -> Option<Equipment> {
        let profiles = |name: &str, read: &mut dyn FnMut(&Fields<'_>)| {
            self.read_profile(name, enclosed, faults, read)
        };
        let read = |top: Fields<'_>| Equipment::read(&top, self.design_power, &profiles);
        let mut equipment = if let Some(path) = &self.equipment {
            enclosed.yield_to(Part::Equipment, "--equipment", faults);
            with_part(&self.open(path, faults)?, Part::Equipment, faults, read)?
        } else if let Some(own) = enclosed.fields(Part::Equipment, faults) {
            read(own)
        } else {
            let library = File::of_text(BUILT_IN_TITLE, BUILT_IN_LIBRARY.into());
            let mut built_in = with_part(&library, Part::Equipment, faults, read)?;
            built_in.reference.is_margin_stated = false;
            faults.check("the network's equipment", adopt(&mut built_in, installed))?;
            built_in
        };
        for path in &self.extra_equipment {
            if let Some(file) = self.open(path, faults) {
                with_part(&file, Part::Equipment, faults, |top| {
                    equipment.add(&top, &profiles)
                });
            }
        }
        for (_, top) in enclosed.extras(Part::ExtraEquipment, faults) {
            equipment.add(&top, &profiles);
        }
        Some(equipment)
    }

    /// Whether Raman scattering is to be modelled, if simulation parameters say.
    pub(super) fn raman_flag(&self, enclosed: Enclosed<'_>, faults: &Faults) -> Option<bool> {
        let Some(path) = &self.sim_params else {
            return enclosed
                .fields(Part::SimParams, faults)
                .map(read_sim_params);
        };
        enclosed.yield_to(Part::SimParams, "--sim-params", faults);
        let file = self.open(path, faults)?;
        with_part(&file, Part::SimParams, faults, read_sim_params)
    }
}

/// Returns the Raman flag. The rest chooses and tunes GNPy's numerical solvers.
fn read_sim_params(top: Fields<'_>) -> bool {
    let interference = top.object("nli_params");
    interference.skip_rest();
    if let Some(method) = interference.word("method")
        && method != "gn_model_analytic"
    {
        top.warn(format_args!(
            "the solver {method} is not used: Lightpath has the closed-form GN model \
             (gn_model_analytic), so its GSNR may differ"
        ));
    }
    let raman = top.object("raman_params");
    raman.skip(&[
        "order",
        "result_spatial_resolution",
        "solver_spatial_resolution",
    ]);
    raman.assume("flag", false);
    let is_on = raman.flag("flag").unwrap_or(false);
    if let Some(method) = raman.word("method").filter(|_| is_on) {
        top.warn(format_args!(
            "the Raman solver {method} is not used: Lightpath has its own, so its GSNR may differ"
        ));
    }
    is_on
}
