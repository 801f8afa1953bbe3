//! Files of any kind as one Set, for `apply` and `what-if`.

use std::collections::BTreeSet;
use std::path::PathBuf;

use super::direction::DirectionFlags;
use super::io::{Outcome, check_outputs};
use super::progress;
use super::session::{path, path_of_steps, update};
use super::study::{self, LibraryFlags};
use crate::hints::{did_you_mean, excerpt};
use crate::import::{Contents, Definitions, Faults, Requests, Sources, Study};
use crate::network::Name;
use crate::plan::{self, LeftOut};
use crate::server::proto::gnmi::{Path, SetRequest};
use crate::store;
use crate::tree::{self, Container, Node, Step, View};

/// What the files say, laid over each other in their order.
#[derive(Default)]
pub struct Change {
    pub document: Container,
    /// The requests of which no tunnel could be made.
    pub left_out: Vec<LeftOut>,
    /// The paths of the leaf-lists that the files give as `[]`.
    emptied: Vec<Vec<Step>>,

    /// The tunnels that were made of planners' requests.
    requested: Vec<Name>,
}

fn merged(mut base: Container, more: &Container) -> Container {
    tree::graft(&mut base, &[], Node::Container(more.clone()));
    base
}

fn network_ids(document: &Container) -> Vec<Name> {
    let networks = View::root(document).networks().network().entries();
    networks.filter_map(|own| own.network_id().text()).collect()
}

fn tunnel_names(document: &Container) -> Vec<Name> {
    let tunnels = View::root(document).te().tunnels().tunnel().entries();
    tunnels.filter_map(|own| own.name().text()).collect()
}

/// The requests of one file.
struct RequestsOfFile {
    demands: Requests,
    /// The network in that file.
    network: Option<Name>,
}

/// Reads the files of one change.
struct Reading<'a> {
    library: &'a LibraryFlags,
    direction: DirectionFlags,
    base: &'a Container,
    faults: &'a Faults,
    definitions: Definitions,
    change: Change,
    requests: Vec<RequestsOfFile>,
    last_designed: Option<Study>,
}

impl Reading<'_> {
    fn whole(&self) -> Container {
        self.change.applied_to(self.base.clone())
    }

    fn add_file(&mut self, file: PathBuf, holds_requests: bool) -> Option<()> {
        let sources = Sources {
            holds_requests,
            ..self.library.sources(file)
        };
        let contents = Contents::read(&sources, &self.whole(), &mut self.definitions, self.faults)?;
        for leaf_list in &contents.emptied {
            tree::put(&mut self.change.document, leaf_list, None);
        }
        self.change.emptied.extend(contents.emptied);
        let mut network = None;
        if let Some(study) = contents.study {
            study::tell_notes(&study);
            let document = std::mem::take(&mut self.change.document);
            self.change.document = merged(document, &study.config);
            if study.design.is_some() {
                network = network_ids(&study.config).pop();

                self.last_designed = Some(study);
            }
        }
        let requests = contents
            .demands
            .map(|demands| RequestsOfFile { demands, network });
        self.requests.extend(requests);
        Some(())
    }

    /// A link or a tunnel without its ends is an edit, so a name that the base lacks is misspelt.
    fn check_edited_names(&self) {
        let (base, document) = (View::root(self.base), View::root(&self.change.document));
        for network in document.networks().network().entries() {
            let id = network.network_id().word().unwrap_or_default();
            let known = base.networks().network().entries();
            let same = known.filter(|known| known.network_id().word() == Some(id));
            let links = same.flat_map(|network| network.link().entries());
            let edits = network
                .link()
                .entries()
                .filter(|link| !link.source().exists() && !link.destination().exists());
            self.check_names(
                &format!("network {}", excerpt(id)),
                "link",
                edits.filter_map(|link| link.link_id().word()),
                links.filter_map(|link| link.link_id().word()).collect(),
            );
        }
        let edits = document
            .te()
            .tunnels()
            .tunnel()
            .entries()
            .filter(|tunnel| !tunnel.source().exists() && !tunnel.destination().exists());
        let known = tunnel_names(self.base);
        self.check_names(
            "the tunnels",
            "tunnel",
            edits.filter_map(|tunnel| tunnel.name().word()),
            known.iter().map(|name| &**name).collect(),
        );
    }

    fn check_names<'n>(
        &self,
        place: &str,
        kind: &str,
        edited: impl Iterator<Item = &'n str>,
        known: BTreeSet<&str>,
    ) {
        for name in edited.filter(|name| !known.contains(name)) {
            let hint = did_you_mean(name, known.iter().copied());
            let name = excerpt(name);
            let why = format!("there is no {kind} {name:?}, and a new one needs its ends{hint}");
            self.faults.error(place, why);
        }
    }

    /// They are read last, since they name nodes and modes of the networks.
    fn add_requests(&mut self) -> Option<()> {
        if self.requests.is_empty() {
            if self.direction.given().is_some() {
                let cause = "have no planners' requests, so --one-way and --bidir have no effect; \
                             a tunnel states its own direction";
                self.faults.warn("the files", cause);
            }
            return Some(());
        }
        let mut networks = self.whole();
        networks.remove(View::of_schema().te().schema());
        let snapshot = self
            .faults
            .check("the network", store::snapshot_of(&networks))?;
        let given = self.library.network_id().map(Name::from);
        for RequestsOfFile { demands, network } in std::mem::take(&mut self.requests) {
            let network = network.or(given.clone());
            let is_one_way = self.direction.is_one_way();
            let made = plan::declare(&snapshot, network, demands, is_one_way, self.faults)?;
            let change = &mut self.change;
            change.requested.extend(tunnel_names(&made.tunnels));
            change.left_out.extend(made.left_out);
            change.document = merged(std::mem::take(&mut change.document), &made.tunnels);
        }
        Some(())
    }
}

impl Change {
    /// `services` are further files, which are known to hold requests or tunnels. `base` has the
    /// networks that the change is to be made on, and the names of the tunnels.
    pub fn read(
        files: &[PathBuf],
        services: &[PathBuf],
        library: &LibraryFlags,
        direction: DirectionFlags,
        base: &Container,
    ) -> Outcome<Self> {
        progress::stage("reading the files");
        for file in files.iter().chain(services) {
            check_outputs(library.sources(file.clone()).paths(), library.outputs())?;
        }
        let (change, last_designed) = study::checked(|faults| {
            let mut reading = Reading {
                library,
                direction,
                base,
                faults,
                definitions: Definitions::default(),
                change: Self::default(),
                requests: Vec::new(),
                last_designed: None,
            };
            // All are read before any is given up, so that one run names all the faults.
            let read: Vec<_> = (0..)
                .zip(files.iter().chain(services))
                .map(|(at, file)| reading.add_file(file.clone(), at >= files.len()))
                .collect();
            read.into_iter().collect::<Option<()>>()?;
            reading.check_edited_names();
            reading.add_requests()?;
            Some((reading.change, reading.last_designed))
        })?;
        if last_designed.is_some() {
            library.save(last_designed.as_ref())?;
        }
        Ok(change)
    }

    pub fn applied_to(&self, mut base: Container) -> Container {
        for leaf_list in &self.emptied {
            tree::put(&mut base, leaf_list, None);
        }
        merged(base, &self.document)
    }

    pub fn networks(&self) -> Vec<Name> {
        network_ids(&self.document)
    }

    pub fn tunnels(&self) -> Vec<Name> {
        tunnel_names(&self.document)
    }

    /// The lines of the links that are given whole, with their ends. A line that is merged into a
    /// longer one would keep the old one's end.
    fn whole_lines(&self) -> Outcome<Vec<Path>> {
        let template = "networks/network[network-id]/link[link-id]/line";
        let mut paths = Vec::new();
        for network in View::root(&self.document).networks().network().entries() {
            let links = network.link().entries();
            for link in links.filter(|link| link.source().exists() && link.line().exists()) {
                paths.push(path(
                    template,
                    &[network.network_id().word(), link.link_id().word()],
                )?);
            }
        }
        Ok(paths)
    }

    /// It merges the document. With `replaces`, what the files leave out of their own networks and
    /// tunnels goes. A delete and an update in one Set change only what differs.
    pub fn as_set(&self, replaces: bool) -> Outcome<SetRequest> {
        let mut delete = Vec::new();
        let mut replaced = self.requested.clone();
        if replaces {
            replaced = self.tunnels();
            for id in self.networks() {
                delete.push(path("networks/network[network-id]", &[Some(&id)])?);
            }
        } else {
            delete = self.whole_lines()?;
        }
        for leaf_list in &self.emptied {
            delete.push(path_of_steps(leaf_list)?);
        }
        for name in replaced {
            delete.push(path("te/tunnels/tunnel[name]", &[Some(&name)])?);
        }
        Ok(SetRequest {
            delete,
            update: vec![update(Path::default(), study::as_json(&self.document))],
            ..SetRequest::default()
        })
    }
}
