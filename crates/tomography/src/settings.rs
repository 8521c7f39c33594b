//! The choices that define an inversion.

use tectomo_geometry::Grid;
use tectomo_gnss::Cancel;
use tectomo_regularization::Stencil;
use tectomo_solver::Preconditioner;

use crate::error::check_range;
use crate::{Error, Result};

macro_rules! named_choice {
    ($(#[$doc:meta])* $choice:ident { $($(#[$variant_doc:meta])* $variant:ident $name:literal,)* }) => {
        $(#[$doc])*
        #[derive(Clone, Copy, Debug, PartialEq, Eq)]
        #[non_exhaustive]
        pub enum $choice {
            $($(#[$variant_doc])* $variant,)*
        }

        impl $choice {
            /// Every choice.
            pub const ALL: &[Self] = &[$(Self::$variant,)*];

            /// The name by which flags and files know it.
            pub fn name(self) -> &'static str {
                match self {
                    $(Self::$variant => $name,)*
                }
            }

            /// The choice with that [`name`](Self::name), in any letter case.
            pub fn from_name(name: &str) -> Option<Self> {
                Self::ALL.iter().copied().find(|choice| choice.name().eq_ignore_ascii_case(name))
            }
        }
    };
}
pub(crate) use named_choice;

named_choice! {
    /// How the estimate is found.
    Solver {
        /// Whichever is predicted to be quickest, given the errors asked for.
        Auto "auto",
        /// Sparse Cholesky.
        Cholesky "cholesky",
        /// Conjugate gradients.
        Cg "cg",
        /// LSQR.
        Lsqr "lsqr",
    }
}

named_choice! {
    /// How the formal errors are found.
    ErrorMethod {
        /// Exact where that fits in memory and is not much slower than sampling.
        Auto "auto",
        /// By selected inversion of a Cholesky factor.
        Exact "exact",
        /// From random draws, with an uncertainty.
        Sampled "sampled",
        /// Not at all.
        None "none",
    }
}

named_choice! {
    /// What is assumed of the field before the data are seen.
    Prior {
        /// Cells that share a face are alike.
        Continuity "continuity",
        /// Layers are independent, each smooth and with a strength of its own.
        Layered "layered",
    }
}

/// The choices that define an inversion. Start from `Settings::default()`.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Settings {
    /// The standard error, in TECU, of a ray that has none of its own (0.2).
    pub sigma: f64,
    /// Whether one factor on every ray's standard error is chosen by marginal likelihood (no).
    pub estimate_sigma: bool,
    /// The prior (continuity).
    pub prior: Prior,
    /// Continuity: the tolerance τ on the difference between neighbours (0.1).
    pub continuity: f64,
    /// Continuity: the tolerance between layers, where it is not τ.
    pub vertical_continuity: Option<f64>,
    /// Continuity: tolerances on the cells' own values; none, one for all layers, or one for each.
    pub damping: Vec<f64>,
    /// Layered: each layer's strength, where they are not to be chosen from the data.
    pub strengths: Option<Vec<f64>>,
    /// Layered: the horizontal correlation length in cells (√20).
    pub correlation_length: f64,
    /// The solver (auto).
    pub solver: Solver,
    /// The preconditioner of CG and LSQR (multigrid).
    pub preconditioner: Preconditioner,
    /// The largest ‖N x − b‖ / ‖b‖ accepted (1e-8).
    pub tolerance: f64,
    /// The most iterations of CG or LSQR (20,000).
    pub max_iterations: usize,
    /// The formal errors (auto).
    pub errors: ErrorMethod,
    /// The draws for sampled errors (80).
    pub samples: usize,
    /// The seed of every random draw (0).
    pub seed: u64,
    /// Bytes that the job may take; by default [what is available](crate::available_memory).
    pub max_memory: Option<u64>,
    /// A ray is an outlier if its studentised residual is larger than this (4).
    pub outlier_threshold: f64,
    /// Whether to solve a second time, without the outliers (no).
    pub reject_outliers: bool,
    /// A switch that stops the work before its next step, with [`Error::Cancelled`].
    pub cancel: Cancel,
}

impl Default for Settings {
    fn default() -> Self {
        Self {
            sigma: 0.2,
            estimate_sigma: false,
            prior: Prior::Continuity,
            continuity: 0.1,
            vertical_continuity: None,
            damping: Vec::new(),
            strengths: None,
            correlation_length: 20_f64.sqrt(),
            solver: Solver::Auto,
            preconditioner: Preconditioner::Multigrid,
            tolerance: 1e-8,
            max_iterations: 20_000,
            errors: ErrorMethod::Auto,
            samples: 80,
            seed: 0,
            max_memory: None,
            outlier_threshold: 4.0,
            reject_outliers: false,
            cancel: Cancel::default(),
        }
    }
}

impl Settings {
    /// Checks each setting, and that they suit each other and the grid.
    pub fn validate(&self, grid: &Grid) -> Result<()> {
        check_range("observation error sigma", self.sigma, 1e-9..=1e9)?;
        check_range("tolerance", self.tolerance, 1e-30..=0.5)?;
        check_range("number of iterations", self.max_iterations as f64, 1.0..=1e9)?;
        check_range("number of samples", self.samples as f64, 2.0..=1e6)?;
        check_range("outlier threshold", self.outlier_threshold, 0.5..=1e9)?;
        let misplaced = match self.prior {
            Prior::Continuity => {
                self.strengths.is_some().then_some("layer strengths belong to the layered prior")
            }
            Prior::Layered => (self.vertical_continuity.is_some() || !self.damping.is_empty())
                .then_some("damping and vertical continuity belong to the continuity prior"),
        };
        if let Some(cause) = misplaced {
            return Err(Error::Setting(format!("{cause}, and the prior is {}", self.prior.name())));
        }
        self.constraints(grid, self.strengths.as_deref().unwrap_or(&vec![1.0; grid.shape()[0]]))
            .map(drop)
    }

    /// The weighted constraints on a grid. Only the layered prior reads `strengths`.
    pub fn constraints(&self, grid: &Grid, strengths: &[f64]) -> Result<Stencil> {
        let mut stencil = match self.prior {
            Prior::Continuity => Stencil::continuity(
                grid.shape(),
                self.continuity,
                self.vertical_continuity.unwrap_or(self.continuity),
            )?,
            Prior::Layered => Stencil::layered(grid.shape(), strengths, self.correlation_length)?,
        };
        if !self.damping.is_empty() {
            stencil = stencil.with_damping(&self.damping)?;
        }
        Ok(if grid.circles_earth() { stencil.with_joined_ends() } else { stencil })
    }

    /// Whether an epoch may be no more than one iterative solve: without formal errors, and
    /// without weights to judge. Threads then do best with an epoch each.
    pub fn solves_once(&self) -> bool {
        self.errors == ErrorMethod::None
            && self.solver != Solver::Cholesky
            && self.prior == Prior::Continuity
            && !self.estimate_sigma
    }
}
