//! Why a tunnel must be looked at again.

/// What has happened to a tunnel since it was last settled.
#[derive(Default)]
pub struct Review {
    /// Its spec has changed, or something that its routes run over.
    pub is_whole: bool,
    pub is_edit: bool,
    pub is_timer: bool,
    /// ODUs have come or gone on the links that it makes.
    pub has_other_riders: bool,
    /// The LSPs that have lost a link, or their room on one.
    pub severed: Vec<u16>,
}

impl Review {
    pub fn whole() -> Self {
        Self {
            is_whole: true,
            ..Self::default()
        }
    }
}
