//! Settings that belong together.

/// A way of imaging, as a set of other settings.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Method {
    /// The defaults, which take all that is outside the grid for white noise.
    #[default]
    Thesis,
    /// For thin patches under a real F region: the network reference, the linear basis, a modelled
    /// outside, the local prior, σ from the data, and the column from 90 to 120 km.
    SporadicE,
}

impl Method {
    /// Every method.
    pub const ALL: &[Self] = &[Self::Thesis, Self::SporadicE];

    /// The name by which flags and files know it.
    pub fn name(self) -> &'static str {
        match self {
            Self::Thesis => "thesis",
            Self::SporadicE => "sporadic-e",
        }
    }

    /// A built-in grid with the heights that suit it.
    pub(crate) fn usual_grid(self) -> &'static str {
        match self {
            Self::Thesis => "kanto",
            Self::SporadicE => "kanto-e",
        }
    }
}
