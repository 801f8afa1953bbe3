//! A file of any kind that is read here, told by what it holds.

use std::borrow::Cow;

use super::bundle::{Bundle, Part};
use super::definitions::Definitions;
use super::faults::Faults;
use super::files::{Content, File};
use super::graphs::Format;
use super::services::Demands;
use super::sheets::{LINKS, NODES, SERVICE, Source, Table, sheet_of_csv};
use super::sources::Sources;
use super::study::{Study, is_native, read_demands};
use super::te_ids::keep_te_ids;
use crate::tree::{Container, Edit, Json, QualifiedName, Step, View};

pub struct Contents {
    /// A network, or any part of a configuration in the IETF's models.
    pub study: Option<Study>,
    /// Planners' requests.
    pub demands: Option<Demands>,
    /// The paths of the leaf-lists that it gives as `[]`, which a tree cannot hold.
    pub emptied: Vec<Vec<Step>>,
}

fn has_member(json: &Json<'_>, wanted: &str) -> bool {
    let Json::Object(members) = json else {
        return false;
    };
    let mut names = members.iter().map(|(name, _)| QualifiedName::local(name));
    names.any(|name| name == wanted)
}

fn nested<'a>(name: &'static str, inner: Json<'a>) -> Json<'a> {
    Json::Object(vec![(Cow::Borrowed(name), inner)])
}

/// A whole tunnel has both its ends. An edit of one has its name and some other node of a tunnel.
fn is_one_tunnel(json: &Json<'_>) -> bool {
    let tunnel = View::of_schema().te().tunnels().tunnel().schema();
    let mut others = tunnel.children.iter().filter(|child| !child.is_key());
    (has_member(json, "source") && has_member(json, "destination"))
        || (has_member(json, "name")
            && !has_member(json, "elements")
            && others.any(|child| has_member(json, child.name)))
}

/// A document in the IETF's models. It may start at the tunnels, at their list, or at one of them,
/// which is then called `name` unless it says otherwise.
fn from_the_root<'a>(mut json: Json<'a>, name: &str) -> Option<Json<'a>> {
    if is_native(&json) {
        return Some(json);
    }
    if is_one_tunnel(&json) {
        let is_named = has_member(&json, "name");
        if let (Json::Object(members), false) = (&mut json, is_named) {
            members.push(("name".into(), Json::Text(name.to_owned().into())));
        }
        json = nested("tunnel", Json::Array(vec![json]));
    }
    if has_member(&json, "tunnel") {
        json = nested("tunnels", json);
    }
    has_member(&json, "tunnels").then(|| nested("te", json))
}

/// A list of links may head its ends `source` and `destination` too. Without another column, and
/// without a length to stand in, it could not be one.
fn is_table_of_requests(file: &File, sources: &Sources) -> Option<bool> {
    let source = Source {
        file: &file.name,
        sheet: &sheet_of_csv(SERVICE.sheet, file.csv()?).ok()?,
        faults: &Faults::default(),
    };
    let table = Table::find(source, &SERVICE)?;
    let mut own_headers = SERVICE.headers[SERVICE.required..].iter();
    let has_only_ends = table.filled_rows().iter().all(|(_, row)| row.len() <= 2);
    let lacks_lengths = has_only_ends && sources.scales.default_length.is_none();
    Some(lacks_lengths || own_headers.any(|header| table.has_column(header.name)))
}

fn has_only_requests(file: &File, json: Option<&Json<'_>>, sources: &Sources) -> bool {
    if let Content::Workbook(workbook) = &file.content {
        let has = |name: &str| workbook.sheet(name).is_some();
        return has(SERVICE.sheet) && !has(NODES.sheet) && !has(LINKS.sheet);
    }
    if let Some(json) = json {
        let bundle = Bundle::of(json);
        let has_topology = bundle.part(Part::Topology).is_some();
        return !has_topology && has_member(bundle.part_or_whole(Part::Services), "path-request");
    }
    match Format::of(file) {
        Some(Format::LinkList) => is_table_of_requests(file, sources) == Some(true),
        Some(format @ Format::Sndlib) => format
            .read(file, &Faults::default())
            .is_some_and(|sketch| sketch.cables.is_empty() && !sketch.demands.is_empty()),
        _ => false,
    }
}

impl Contents {
    /// Of the file `sources.network`. The networks of `base` decide what a name means that two
    /// modules have, and keep what the file leaves out. `None` if the file has faults. A conflict
    /// with the `definitions` of earlier files is recorded in `faults` too.
    pub fn read(
        sources: &Sources,
        base: &Container,
        definitions: &mut Definitions,
        faults: &Faults,
    ) -> Option<Self> {
        let contents = Self::read_alone(sources, base, faults)?;
        contents.check_conflicts(&sources.network.display().to_string(), definitions, faults);
        Some(contents)
    }

    fn check_conflicts(&self, file: &str, definitions: &mut Definitions, faults: &Faults) {
        if let Some(study) = &self.study {
            let is_designed = study.design.is_some();
            faults.check(
                file,
                definitions.add_config(&study.config, &self.emptied, is_designed, file),
            );
            let tunnels = View::root(&study.config).te().tunnels().tunnel().entries();
            for name in tunnels.filter_map(|tunnel| tunnel.name().word()) {
                faults.check(file, definitions.add_tunnel(name, file, file));
            }
        }
        if let Some(Demands::Services(services, _)) = &self.demands {
            for service in services {
                let place = &service.place;
                faults.check(place, definitions.add_tunnel(&service.id, file, place));
            }
        }
    }

    fn read_alone(sources: &Sources, base: &Container, faults: &Faults) -> Option<Self> {
        let file = sources.open(&sources.network, &[], faults)?;
        let is_text = matches!(file.content, Content::Text(_));
        let json = match Format::of(&file) {
            None if is_text => Some(file.json(faults)?),
            _ => None,
        };
        if has_only_requests(&file, json.as_ref(), sources) {
            return Some(Self {
                study: None,
                demands: Some(read_demands(&file, true, sources, faults)?),
                emptied: Vec::new(),
            });
        }

        let stem = sources.network.file_stem().unwrap_or_default();
        if let Some(root) = json.and_then(|json| from_the_root(json, &stem.to_string_lossy())) {
            let mut config = Container::default();
            let edit = faults.check(&file.name, Edit::Update(&[], &root).decode(base))?;
            let emptied = edit.emptied().to_vec();
            faults.check(&file.name, edit.apply(&mut config))?;
            return Some(Self {
                study: Some(Study::of_config(config)),
                demands: None,
                emptied,
            });
        }

        let mut study = Study::of_file(&file, sources, base, faults)?;
        study.config = keep_te_ids(&study.config, base);
        let demands = match study.has_requests {
            true => Some(read_demands(&file, false, sources, faults)?),
            false => None,
        };
        Some(Self {
            study: Some(study),
            demands,
            emptied: Vec::new(),
        })
    }
}
