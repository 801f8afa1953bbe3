//! `--one-way` and `--bidir`.

use clap::Args;

#[derive(Args, Clone, Copy, Default)]
pub struct DirectionFlags {
    /// Only from the source to the destination, unless a request's file says otherwise
    #[arg(long, overrides_with = "bidir")]
    one_way: bool,
    /// Both directions, which is the default
    #[arg(long, overrides_with = "one_way")]
    bidir: bool,
}

impl DirectionFlags {
    pub fn is_one_way(self) -> bool {
        self.one_way
    }

    /// Whether it is one-way, if either flag is given.
    pub fn given(self) -> Option<bool> {
        (self.one_way || self.bidir).then_some(self.one_way)
    }
}
