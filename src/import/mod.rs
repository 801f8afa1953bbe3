//! Planners' files to configuration: GNPy's JSON in both styles and its workbooks, and RFC 7951
//! JSON or YAML. Networks of bare fibres are designed by the library's rules on the way.

mod amplifier_choice;
mod design;
mod elements;
mod emit;
mod equipment;
mod faults;
mod fields;
mod files;
mod graph;
mod network_sheets;
mod services;
mod sheet;
mod spans;
mod study;

pub use faults::Faults;
pub use services::{Demands, Service, Synchronization};
pub use study::{Sources, Study, design_built_in};
