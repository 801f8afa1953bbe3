//! A file of any kind that is read here, told by what it holds.

use super::bundle::{Bundle, Part};
use super::configuration::{Configuration, has_member, is_configuration};
use super::definitions::Definitions;
use super::faults::Faults;
use super::files::{Content, File};
use super::graphs::{self, Format};
use super::reconcile::emptied_srlgs;
use super::services::Requests;
use super::sheets::{LINKS, NODES, SERVICE, Sheet, Source, Table, sheet_of_csv};
use super::sources::Sources;
use super::study::{Study, read_requests};
use super::te_ids::keep_te_ids;
use crate::tree::{Container, Json, Step, View};

pub struct Contents {
    /// A network, or any part of a configuration in the IETF's models.
    pub study: Option<Study>,
    /// Planners' requests.
    pub demands: Option<Requests>,
    /// The paths of the leaf-lists that it gives as `[]`, which a tree cannot hold.
    pub emptied: Vec<Vec<Step>>,
}

/// A list of links and a list of requests may have the same titles for their ends. Requests have a
/// column that no link has, or else they have nothing that could give a link its length.
fn is_table_of_requests(sheet: &Sheet, sources: &Sources) -> bool {
    let source = Source {
        file: "",
        sheet,
        faults: &Faults::default(),
    };
    let Some(table) = Table::find(source, &SERVICE) else {
        return false;
    };
    let gnpy_titles = [
        "route id",
        "TRX type",
        "path bandwidth",
        "routing: disjoint from",
    ];
    let has_any = |headers: &[&str]| headers.iter().any(|header| table.has_column(header));
    if sources.holds_requests
        || gnpy_titles.iter().any(|header| table.has_title(header))
        || has_any(&["Mode", "TRX type", "regenerate", "routing: disjoint from"])
    {
        return true;
    }
    if graphs::has_lengths(source) {
        return false;
    }
    // A link may have an id or a year too, and takes its length from `--default-length`.
    let has_only_ends = table.filled_rows().iter().all(|(_, row)| row.len() <= 2);
    let mut further_headers = SERVICE.headers[SERVICE.required..].iter();
    let may_be_requests = further_headers.any(|header| table.has_column(header.name))
        || (has_only_ends && table.has_title("Source"));
    has_any(&["path bandwidth", "protection", "quantity", "priority"])
        || (may_be_requests && sources.assumptions.default_length.is_none())
}

fn has_only_requests(file: &File, documents: &[Json<'_>], sources: &Sources) -> bool {
    if let Content::Workbook(workbook) = &file.content {
        let has = |name: &str| workbook.sheet(name).is_some();
        let is_of_requests = |sheet| is_table_of_requests(sheet, sources);
        let has_requests = has(SERVICE.sheet) || workbook.only_sheet().is_some_and(is_of_requests);
        return has_requests
            && !has(NODES.sheet)
            && graphs::sheet_of_links(workbook).is_none_or(is_of_requests)
            && !has(LINKS.sheet);
    }
    if let [json] = documents {
        let bundle = Bundle::of(json);
        let has_topology = bundle.part(Part::Topology).is_some();
        return !has_topology && has_member(bundle.part_or_whole(Part::Services), "path-request");
    }
    match Format::of(file) {
        Some(Format::LinkList) => {
            let sheet = file
                .csv()
                .and_then(|text| sheet_of_csv(SERVICE.sheet, text).ok());
            sheet.is_some_and(|sheet| is_table_of_requests(&sheet, sources))
        }
        Some(format @ (Format::Sndlib | Format::Xml)) => format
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
        if let Some(Requests::Services(services, _)) = &self.demands {
            for service in services {
                let place = &service.place;
                faults.check(place, definitions.add_tunnel(&service.id, file, place));
            }
        }
    }

    fn read_alone(sources: &Sources, base: &Container, faults: &Faults) -> Option<Self> {
        let file = sources.open(&sources.network, faults)?;
        let is_text = matches!(file.content, Content::Text(_));
        let documents = match Format::of(&file) {
            None if is_text => file.documents(faults)?,
            _ => Vec::new(),
        };
        if has_only_requests(&file, &documents, sources) {
            return Some(Self {
                study: None,
                demands: Some(read_requests(&file, true, base, sources, faults)?),
                emptied: Vec::new(),
            });
        }

        if !documents.is_empty() && is_configuration(&documents) {
            let Configuration { config, emptied } =
                Configuration::read(&file, documents, base, faults)?;
            return Some(Self {
                study: Some(Study::of_config(config)),
                demands: None,
                emptied,
            });
        }

        let mut study = Study::of_file(&file, sources, base, faults)?;
        study.config = keep_te_ids(&study.config, base);
        let emptied = emptied_srlgs(&study.config, base);
        let demands = match study.has_requests {
            true => Some(read_requests(&file, false, base, sources, faults)?),
            false => None,
        };
        Some(Self {
            study: Some(study),
            demands,
            emptied,
        })
    }
}
