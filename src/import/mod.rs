//! Planners' files to configuration: GNPy's JSON in both styles and its workbooks, plain graphs,
//! and RFC 7951 JSON or YAML. Networks of bare fibres are designed by the library's rules on the
//! way.
//!
//! Reading goes on past a fault, so that one run lists them all. What is read from a faulty file
//! is never used. A fault in what no result depends on is only a warning.
//!
//! | Step | Files |
//! |---|---|
//! | Which files, and what each is | `sources`, `study`, `bundle`, `contents`, `configuration`, `definitions` |
//! | Bytes become JSON or rows | `files`, `encoding`, `sheets`, `graphs` |
//! | Those become values | `fields`, `numbers`, `coordinates`, `lengths` |
//! | The library | `equipment`, `amplifier_types`, `fiber_types`, `roadm`, `modes`, `receiver`, `rules` |
//! | The network and its load | `elements`, `element_reader`, `wiring`, `graph`, `services`, `service_sheet`, `spectrum` |
//! | Auto-design | `designed`, `spans`, `design`, `amplifier_choice` |
//! | The network that is already there | `installed`, `installed_equipment`, `rule_check` |
//! | What a design keeps of it | `parallel`, `inherit`, `reconcile`, `te_ids` |
//! | Configuration, or GNPy's JSON again | `emit`, `risk_groups`, `emit_equipment`, `saved` |
//! | Apart from all that, a file of measurements | `readings` |

mod amplifier_choice;
mod amplifier_types;
mod bundle;
mod configuration;
mod contents;
mod coordinates;
mod definitions;
mod design;
mod designed;
mod element_reader;
mod elements;
mod emit;
mod emit_equipment;
mod encoding;
mod equipment;
mod faults;
mod fiber_types;
mod fields;
mod files;
#[cfg(test)]
mod fixtures;
mod graph;
mod graphs;
mod inherit;
mod installed;
mod installed_equipment;
mod lengths;
mod modes;
mod numbers;
mod parallel;
mod readings;
mod receiver;
mod reconcile;
mod risk_groups;
mod roadm;
mod rule_check;
mod rules;
mod saved;
mod service_sheet;
mod services;
mod sheets;
mod sources;
mod spans;
mod spectrum;
mod study;
mod te_ids;
mod wiring;

pub use contents::Contents;
pub use definitions::Definitions;
pub use designed::{Design, Load};
pub use encoding::CodePage;
pub use faults::Faults;
pub use files::has_extension;
pub use lengths::{Assumptions, Coordinates};
pub use modes::format_of;
pub use readings::{Measurement, ReadingRow, ReadingsFile};
pub use services::{Protection, Requests, Service, ServiceSlot, Synchronization};
pub use sheets::{RATE, parse_quantity};
pub use sources::{BUILT_IN_LIBRARY, Sources};
pub use study::Study;
#[cfg(any(test, feature = "internals"))]
pub use study::design_built_in;
