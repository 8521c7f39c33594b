//! Flags for the grid, the inversion and what is stored of it.

use std::path::PathBuf;

use clap::{Args, ValueEnum};
use tectomo_geometry::Earth;
use tectomo_job::Settings;
use tectomo_tomography::{Basis, ErrorMethod, Outside, Preconditioner, Prior, Solver, Weighting};

use super::flags::Flags;
use super::values::{bytes, choice, positive, several};
use crate::console::Console;

#[derive(Args)]
#[command(next_help_heading = "Grid")]
pub struct GridArgs {
    /// kanto, kyushu, japan, those with -e for sporadic E, japan-fine, japan-ultra, a TOML file, or
    /// auto for one that covers the rays
    #[arg(long, value_name = "GRID")]
    grid: Option<PathBuf>,
    /// The surface from which latitude and height are measured
    #[arg(long, value_parser = choice(&[Earth::Wgs84, Earth::Sphere], Earth::name), default_value = "wgs84", ignore_case = true)]
    earth: Earth,
}

impl Flags for GridArgs {
    fn apply(&self, settings: &mut Settings) {
        settings.grid = self.grid.clone().map(Into::into);
        settings.earth = self.earth;
    }
}

#[derive(Clone, Copy)]
enum Sigma {
    Auto,
    Given(f64),
}

fn sigma(text: &str) -> Result<Sigma, String> {
    if text.eq_ignore_ascii_case("auto") {
        Ok(Sigma::Auto)
    } else {
        positive(text).map(Sigma::Given)
    }
}

const PRECONDITIONERS: &[Preconditioner] =
    &[Preconditioner::Multigrid, Preconditioner::Jacobi, Preconditioner::None];

#[derive(Args)]
#[command(
    next_help_heading = "Inversion (densities in 10^11 electrons/m^3)",
    allow_negative_numbers = true
)]
pub struct InversionArgs {
    /// Standard error of a ray without its own, or `auto` to choose it from the data [default: 0.2]
    #[arg(long, value_name = "TECU|auto", value_parser = sigma)]
    sigma: Option<Sigma>,
    /// Whether σ grows toward the horizon [default: elevation with --outside modelled, else equal]
    #[arg(long, value_parser = choice(Weighting::ALL, Weighting::name), ignore_case = true)]
    weighting: Option<Weighting>,
    /// Constant cells, or a field that is linear between their centres [default: boxes]
    #[arg(long, value_parser = choice(Basis::ALL, Basis::name), ignore_case = true)]
    basis: Option<Basis>,
    /// Whether the ionosphere above and beside the grid has unknowns [default: ignored]
    #[arg(long, value_parser = choice(Outside::ALL, Outside::name), ignore_case = true)]
    outside: Option<Outside>,
    /// Also store the vertical TEC of the layers between these km, with its error
    #[arg(long, value_name = "LOW,HIGH", value_parser = several::<f64, 2>)]
    column: Option<[f64; 2]>,
    /// Neighbours are alike, or each layer has its own strength, or each place [default: continuity]
    #[arg(long, value_parser = choice(Prior::ALL, Prior::name), ignore_case = true)]
    prior: Option<Prior>,
    /// Tolerance on the difference between neighbours [default: 0.1]
    #[arg(long, value_name = "DENSITY", value_parser = positive)]
    continuity: Option<f64>,
    /// The same between layers [default: as --continuity]
    #[arg(long, value_name = "DENSITY", value_parser = positive)]
    vertical_continuity: Option<f64>,
    /// Tolerance on the cells' own values: one, or one a layer from the lowest (inf for none)
    #[arg(long, value_name = "DENSITY,...", value_delimiter = ',', allow_hyphen_values = true)]
    damping: Vec<f64>,
    /// Layered prior: each layer's strength, from the lowest [default: chosen from the data]
    #[arg(long, value_name = "DENSITY,...", value_delimiter = ',', value_parser = positive)]
    strengths: Vec<f64>,
    /// Layered prior: take the strengths of an earlier result's last epoch
    #[arg(long, value_name = "RESULT.h5", conflicts_with = "strengths")]
    strengths_from: Option<PathBuf>,
    /// Layered and local priors: horizontal correlation length [default: 4.47, or 80 km under the local prior]
    #[arg(long, value_name = "CELLS", value_parser = positive)]
    correlation_length: Option<f64>,
    /// Find the ABIC, by which priors are compared, even where it takes longer than the estimate
    #[arg(long)]
    abic: bool,
    /// How the estimate is found [default: auto]
    #[arg(long, value_parser = choice(Solver::ALL, Solver::name), ignore_case = true)]
    solver: Option<Solver>,
    /// For CG and LSQR [default: multigrid]
    #[arg(long, value_parser = choice(PRECONDITIONERS, Preconditioner::name), ignore_case = true)]
    preconditioner: Option<Preconditioner>,
    /// Largest relative residual of the normal equations [default: 1e-8]
    #[arg(long, value_name = "X", value_parser = positive)]
    tolerance: Option<f64>,
    /// For CG and LSQR [default: 20000]
    #[arg(long, value_name = "N")]
    max_iterations: Option<usize>,
    /// How formal errors are found [default: auto]
    #[arg(long, value_parser = choice(ErrorMethod::ALL, ErrorMethod::name), ignore_case = true)]
    errors: Option<ErrorMethod>,
    /// Draws for sampled errors [default: 80]
    #[arg(long, value_name = "N")]
    samples: Option<usize>,
    /// Seed of every random draw
    #[arg(long, value_name = "N", default_value_t = 0)]
    seed: u64,
    /// Memory that the job may take, such as 8GiB [default: what is available]
    #[arg(long, value_name = "SIZE", value_parser = bytes)]
    max_memory: Option<u64>,
    /// Studentised residual beyond which a ray is flagged [default: 4]
    #[arg(long, value_name = "X", value_parser = positive)]
    outlier_threshold: Option<f64>,
    /// Solve again without the flagged rays
    #[arg(long)]
    reject_outliers: bool,
}

impl InversionArgs {
    /// Warns of the flags that belong to another prior than the one chosen.
    pub fn warn_of_idle(&self, prior: Prior, console: &Console) {
        let is_continuity = prior == Prior::Continuity;
        let idle = [
            ("continuity", self.continuity.is_some() && !is_continuity),
            ("correlation-length", self.correlation_length.is_some() && is_continuity),
        ];
        console.warn_idle(&idle, &format!("with --prior {}", prior.name()));
    }

    /// The flags that shape the problem, and whether each was given.
    pub fn given_weights(&self) -> [(&'static str, bool); 7] {
        [
            ("continuity", self.continuity.is_some()),
            ("sigma", self.sigma.is_some()),
            ("prior", self.prior.is_some()),
            ("vertical-continuity", self.vertical_continuity.is_some()),
            ("damping", !self.damping.is_empty()),
            ("strengths", !self.strengths.is_empty() || self.strengths_from.is_some()),
            ("correlation-length", self.correlation_length.is_some()),
        ]
    }

    /// The flags that say how it is solved, likewise.
    pub fn given_methods(&self) -> [(&'static str, bool); 3] {
        [
            ("solver", self.solver.is_some()),
            ("preconditioner", self.preconditioner.is_some()),
            ("reject-outliers", self.reject_outliers),
        ]
    }
}

impl Flags for InversionArgs {
    fn apply(&self, job: &mut Settings) {
        job.strengths_from.clone_from(&self.strengths_from);
        let settings = &mut job.inversion;
        match self.sigma {
            Some(Sigma::Auto) => settings.estimate_sigma = true,
            Some(Sigma::Given(sigma)) => (settings.sigma, settings.estimate_sigma) = (sigma, false),
            None => {}
        }
        settings.weighting = self.weighting;
        settings.basis = self.basis.unwrap_or(settings.basis);
        settings.outside = self.outside.unwrap_or(settings.outside);
        settings.column = self.column.or(settings.column);
        settings.prior = self.prior.unwrap_or(settings.prior);
        settings.continuity = self.continuity.unwrap_or(settings.continuity);
        settings.vertical_continuity = self.vertical_continuity;
        settings.damping.clone_from(&self.damping);
        settings.strengths = Some(self.strengths.clone()).filter(|strengths| !strengths.is_empty());
        settings.correlation_length =
            self.correlation_length.unwrap_or(settings.correlation_length);
        settings.abic = self.abic;
        settings.solver = self.solver.unwrap_or(settings.solver);
        settings.preconditioner = self.preconditioner.unwrap_or(settings.preconditioner);
        settings.tolerance = self.tolerance.unwrap_or(settings.tolerance);
        settings.max_iterations = self.max_iterations.unwrap_or(settings.max_iterations);
        settings.errors = self.errors.unwrap_or(settings.errors);
        settings.samples = self.samples.unwrap_or(settings.samples);
        settings.outlier_threshold = self.outlier_threshold.unwrap_or(settings.outlier_threshold);
        settings.seed = self.seed;
        settings.max_memory = self.max_memory;
        settings.reject_outliers = self.reject_outliers;
    }
}

#[derive(Clone, Copy, PartialEq, ValueEnum)]
enum Store {
    /// Also the rays and the system
    All,
    /// Only the maps and the reports
    Maps,
}

#[derive(Clone, Copy, PartialEq, ValueEnum)]
enum Precision {
    Double,
    Single,
}

#[derive(Args)]
#[command(next_help_heading = "Storage")]
pub struct StorageArgs {
    /// What the result keeps
    #[arg(long, value_enum, default_value = "all", ignore_case = true)]
    store: Store,
    /// Of the stored maps
    #[arg(long, value_enum, default_value = "double", ignore_case = true)]
    precision: Precision,
    /// Round the maps to within 0.05% of each value and deflate them, to about an eighth of their size
    #[arg(long)]
    compress: bool,
}

impl Flags for StorageArgs {
    fn apply(&self, settings: &mut Settings) {
        settings.storage.maps_only = self.store == Store::Maps;
        settings.storage.single_precision = self.precision == Precision::Single;
        settings.storage.compressed = self.compress;
    }
}
