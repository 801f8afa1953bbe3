//! Between the YANG tree and the domain: configuration one way, state the other.
//!
//! Each reader is named after its module. It refuses, by path, what the engine cannot honour.

mod advice;
mod bandwidth_limits;
mod changes;
mod defrag;
mod devices;
mod effort;
mod entry;
#[cfg(test)]
mod fixtures;
mod flexi_grid_ted;
mod label_ranges;
mod landmarks;
mod lines;
mod network;
mod optical;
mod otn_topology;
mod otn_tunnel;
mod outage;
pub mod overview;
mod question;
mod report;
mod route_objects;
mod rpc;
mod state;
#[cfg(test)]
mod stored_leaves;
mod summary;
mod te;
mod te_constraints;
mod te_path;
mod te_recovery;
mod te_service;
mod te_topology;
mod te_types;
mod trace;
mod trace_load;
mod wdm_tunnel;
pub mod what_if;

pub use advice::{AdviceReport, Blockage};
pub use changes::{read_changes, read_tunnel, routes_by_path};
pub use defrag::MoveReport;
#[cfg(test)]
pub use devices::InputPort;
pub use devices::{Address, Device, Host, LogicalChannel, Site, read_device};
pub use effort::Effort;
pub use entry::{Entry, changed_configuration, changed_devices, has_same_network_types};
pub use lines::Equipment as LineTypes;
pub use optical::{levelling as read_levelling, roadm as read_roadm};
pub use otn_tunnel::{client_signal_identity, odu_type_identity};
pub use question::{Preference, Question};
pub use report::{CombReport, HopReport, PathReport, SlotReport, figure, slots_of};
pub use route_objects::is_exclusion;
pub use rpc::{Call, Operation, Permission};
pub use state::{Change, Delta, Scope, World, write_label, write_link_hop};
pub use summary::{Summary, TunnelHealth};
pub use te::check_new_admin_states;
pub use trace::{LAUNCH_DBM, MAX_SWEEP, NoTrace, Redesign, TraceQuestion, TraceReport};
pub use trace_load::GroupSpec;
