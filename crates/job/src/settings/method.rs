//! Settings that belong together.

use tectomo_gnss::Reference;
use tectomo_tomography::{Basis, Outside, Prior};

use crate::Settings;

/// The layers in which sporadic E lies, in km.
const E_LAYERS: [f64; 2] = [90.0, 120.0];

/// Where the search for σ starts once the F region is modelled: the receivers' noise, in TECU.
const RECEIVER_NOISE: f64 = 0.025;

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

impl Settings {
    /// The settings of a method, any of which can then be changed.
    pub fn new(method: Method) -> Self {
        let mut settings = Self { method, ..Self::default() };
        if method == Method::SporadicE {
            settings.reading.reference = Reference::Network;
            let inversion = &mut settings.inversion;
            inversion.basis = Basis::Linear;
            inversion.outside = Outside::Modelled;
            inversion.prior = Prior::Local;
            inversion.estimate_sigma = true;
            inversion.sigma = RECEIVER_NOISE;
            inversion.column = Some(E_LAYERS);
        }
        settings
    }

    /// The method that these settings started from.
    pub fn method(&self) -> Method {
        self.method
    }
}
