//! Optical transport topology, tunnels and GSNR behind gNMI. `docs/architecture.md` has the layers.

mod calibration;
mod cli;
mod control;
mod estimate;
mod hints;
mod import;
#[cfg(test)]
mod laws;
mod model;
mod network;
mod physics;
mod plan;
mod routing;
mod server;
mod store;
mod tree;

pub use cli::run;

/// The layers, for this package's own tests, benchmarks and fuzz targets. Any release may change
/// them.
#[cfg(feature = "internals")]
#[doc(hidden)]
pub mod internals {
    macro_rules! expose {
        ($($layer:ident),*) => { $(pub mod $layer { pub use crate::$layer::*; })* };
    }
    expose!(
        calibration,
        control,
        estimate,
        import,
        model,
        network,
        physics,
        plan,
        routing,
        server,
        store,
        tree
    );
}
