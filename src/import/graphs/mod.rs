//! Networks that are only graphs: a CSV of links, GML, GraphML, node-link JSON and SNDlib.
//!
//! Each becomes a [`Sketch`], and that becomes a GNPy network of bare fibres. GML and GraphML are
//! first put into the shape of node-link JSON.

mod attributes;
mod fibers;
mod gml;
mod graphml;
mod link_list;
mod names;
mod sketch;
mod sndlib;

pub use attributes::{is_node_link, of_node_link};
pub use fibers::to_json;
pub use sketch::{Scales, Sketch};

use super::faults::Faults;
use super::files::{Content, File};
use super::sheets::{Source, sheet_of_csv};

/// The formats that are not JSON.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Format {
    Sndlib,
    GraphMl,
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
            Some(Self::GraphMl)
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
        let of_graph = |graph| of_node_link(&faults.check(name, graph)?, name, faults);
        match self {
            Self::Sndlib => sndlib::read(text, name, faults),
            Self::GraphMl => of_graph(graphml::parse(text)),
            Self::Gml => of_graph(gml::parse(text)),
            Self::LinkList => link_list::read(Source {
                file: name,
                sheet: &faults.check(name, sheet_of_csv("Links", text))?,
                faults,
            }),
        }
    }
}
