//! The `lightpath` binary, driven as its users drive it.

mod support;

mod backlog;
mod commands;
mod connections;
mod constraints;
mod damage;
mod dependencies;
mod durability;
mod edits;
mod equipment;
mod exhaustive;
mod extensions;
mod get_and_set;
mod limits;
mod neighbours;
mod otn;
mod overload;
mod path_computation;
mod physics;
mod planning;
mod priorities;
mod random_sets;
mod refusals;
mod reports;
mod request_roles;
mod reverse_paths;
mod rollback;
mod security;
mod shown;
mod subscribe;
mod survivability;
mod te;
mod topology;
mod values;
mod wdm;
