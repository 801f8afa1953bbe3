//! Networks that are only graphs: a list of links, GML, GraphML, node-link JSON and SNDlib.
//!
//! Each becomes a [`Sketch`], and that becomes a GNPy network of bare fibres. GML and GraphML are
//! first put into the shape of node-link JSON.

mod attributes;
mod fibers;
mod gml;
mod graphml;
mod link_attributes;
mod link_list;
mod sketch;
mod sndlib;
mod xml;

pub use attributes::{is_node_link, of_node_link};
pub use fibers::to_json;
pub use link_list::{has_lengths, read as of_link_list, sheet_of_links};
pub use sketch::Sketch;

use super::faults::Faults;
use super::files::{Content, File};
use super::sheets::{Source, sheet_of_csv};
use crate::hints::excerpt;
use crate::tree::Json;

/// The formats that are not JSON.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Format {
    Sndlib,
    /// GraphML, or SNDlib's XML.
    Xml,
    Gml,
    LinkList,
}

impl Format {
    pub fn of(file: &File) -> Option<Self> {
        let Content::Text(text) = &file.content else {
            return None;
        };
        if text.trim_start().starts_with('{') {
            None
        } else if text.trim_start().starts_with('<') {
            Some(Self::Xml)
        } else if sndlib::is_sndlib(text) {
            Some(Self::Sndlib)
        } else if gml::is_gml(text) {
            Some(Self::Gml)
        } else {
            file.csv().map(|_| Self::LinkList)
        }
    }

    pub fn read(self, file: &File, faults: &Faults) -> Option<Sketch> {
        let (name, Content::Text(text)) = (&file.name, &file.content) else {
            return None;
        };
        let of_graph = |graph: Result<Json<'_>, String>| {
            of_node_link(&faults.check(name, graph)?, name, faults)
        };
        match self {
            Self::Sndlib => sndlib::read(text, name, faults),
            Self::Xml => {
                let document = faults.check(name, xml::document(text))?;
                let root = document.root_element();
                match root.tag_name().name() {
                    "graphml" => of_graph(graphml::parse(root)),
                    "network" => sndlib::read_xml(root, name, faults),
                    other => of_graph(Err(format!(
                        "is XML, but neither GraphML nor SNDlib's: its root is {:?}",
                        excerpt(other)
                    ))),
                }
            }
            Self::Gml => of_graph(gml::parse(text)),
            Self::LinkList => link_list::read(Source {
                file: name,
                sheet: &faults.check(name, sheet_of_csv("Links", text))?,
                faults,
            }),
        }
    }
}
