//! The `lightpath` binary, driven as its users drive it.

mod support;

mod constraints;
mod durability;
mod exhaustive;
mod extensions;
mod get_and_set;
mod limits;
mod otn;
mod path_computation;
mod physics;
mod planning;
mod random_sets;
mod security;
mod subscribe;
mod survivability;
mod te;
mod topology;
mod wdm;
