//! Small networks with physical data, for unit tests.

use std::sync::Arc;

use crate::network::fixtures::{blueprint, link, of_width};
use crate::network::{Blueprint, Library, Link, Optical};
use crate::physics::fixtures::{amplifier, element, mode, spans};
use crate::physics::{Db, Dbm, Levelling, Line, Part, Roadm};

/// A booster that brings the ROADM's -20 dBm up to 0 dBm, and then spans of 100 km.
pub fn amplified(from: &str, to: &str, span_count: usize) -> Link {
    let mut elements = spans(span_count).elements;
    let part = Part::Amplifiers(vec![amplifier(20.0)]);
    elements.insert(0, element(0, part));
    let line = Line::new(elements, None, false);
    Link {
        length: Some(line.length()),
        line: Some(Arc::new(line)),
        ..link(from, to, span_count as u32)
    }
}

/// Each node has a noiseless ROADM. The one mode is `m`, of 100 Gbit/s.
pub fn optical_network(links: impl IntoIterator<Item = Link>, required_osnr_db: f64) -> Blueprint {
    let mut blueprint = blueprint(links);
    for (name, mut node) in blueprint.nodes.clone() {
        Arc::make_mut(&mut node).roadm = Some(Roadm {
            levelling: Levelling::Power(Dbm(-20.0)),
            add_drop_noise: 0.0,
            pmd_ps: 0.0,
            pdl: Db(0.0),
            profiles: Vec::new(),
            passages: Vec::new(),
        });
        blueprint.nodes.insert(name, node);
    }
    blueprint.library = Arc::new(Library {
        modes: vec![Arc::new(mode("m", 100.0, required_osnr_db))],
        ..Library::default()
    });
    blueprint
}

/// Of the mode `m`, so much hotter than usual.
pub fn signal(delta_power_db: f64) -> Optical {
    Optical {
        mode: Some("m".into()),
        delta_power: Db(delta_power_db),
        ..of_width(4)
    }
}
