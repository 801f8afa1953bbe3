//! Planners' files to configuration: GNPy's JSON in both styles and its workbooks, and RFC 7951
//! JSON or YAML. Networks of bare fibres are designed by the library's rules on the way.
//!
//! Reading goes on past a fault, so that one run lists them all. What is read from a faulty file
//! is never used.
//!
//! | Step | Files |
//! |---|---|
//! | Bytes become JSON or rows | `files`, `sheet`, `table`, `network_sheets`, `fields`, `numbers` |
//! | The library | `equipment`, `amplifier_types`, `fiber_types`, `roadm`, `modes`, `rules` |
//! | The network and its requests | `elements`, `element_reader`, `graph`, `services` |
//! | Auto-design | `spans`, `design`, `amplifier_choice` |
//! | Configuration | `emit`, `emit_equipment` |

mod amplifier_choice;
mod amplifier_types;
mod design;
mod element_reader;
mod elements;
mod emit;
mod emit_equipment;
mod equipment;
mod faults;
mod fiber_types;
mod fields;
mod files;
mod graph;
mod modes;
mod network_sheets;
mod numbers;
mod roadm;
mod rules;
mod services;
mod sheet;
mod spans;
mod study;
mod table;

pub use faults::Faults;
pub use services::{Demands, Service, ServiceSlot, Synchronization};
pub use study::{Sources, Study, design_built_in};
