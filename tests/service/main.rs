//! The `lightpath` binary, driven as its users drive it.

mod support;

mod backlog;
mod constraints;
mod dependencies;
mod durability;
mod edits;
mod exhaustive;
mod extensions;
mod get_and_set;
mod limits;
mod neighbours;
mod otn;
mod path_computation;
mod physics;
mod planning;
mod priorities;
mod random_sets;
mod reports;
mod reverse_paths;
mod rollback;
mod security;
mod shown;
mod subscribe;
mod survivability;
mod te;
mod topology;
mod wdm;
