//! What each way of solving a problem is predicted to take.
//!
//! Times are predicted at fixed rates, and not measured. Only their ratios matter, and a job then
//! gets the same plan wherever it has the memory.

use tectomo_solver::{
    Analysis, DirectSettings, Form, Iterative, Method, Problem, SamplingSettings,
};

use super::budget::{BLOCKED_PER_PATH, Budget, held};
use crate::{Result, Settings, Solver};

/// These four are fitted to two desktop cores, on the built-in grids under GEONET's rays.
const FLOPS_PER_SECOND: f64 = 50e9;
const ANALYSIS_SECONDS_PER_CELL: f64 = 2.5e-6;
const ITERATION_SECONDS_PER_CELL: f64 = 12e-9;
const ITERATION_SECONDS_PER_PATH: f64 = 2e-9;

/// Selected inversion takes twice the operations of the factorisation before it.
const FACTORS_PER_INVERSE: f64 = 3.0;

/// A draw is solved to half the digits of the estimate.
const SOLVES_PER_DRAW: f64 = 0.5;

/// The allocator keeps freed fronts, which came to 3% more than predicted on `japan-fine`. One part
/// in this many is added for them.
const PARTS_PER_KEPT_PART: u64 = 12;

/// Predicted seconds and peak bytes.
#[derive(Clone, Copy)]
pub(super) struct Price {
    pub seconds: f64,
    pub bytes: u64,
    /// Whether these are only lower bounds, as for a factor that was not analysed.
    pub is_bound: bool,
}

pub(super) struct Prices {
    /// The estimate by CG, or by LSQR if that was asked for.
    pub iterating: Price,
    /// That, and sampled errors.
    pub sampling: Price,
    pub factoring: Price,
    /// The factor, and exact errors.
    pub inverting: Price,
    /// The bytes of the estimate by CG, the least that any plan takes.
    pub least_bytes: u64,
    /// As many draws at once as there are threads and memory for.
    pub draws: SamplingSettings,
    pub budget: Budget,
}

impl Prices {
    /// Those that are known at once, with lower bounds for the factor.
    pub fn new(problem: &Problem, settings: &Settings, budget: Budget) -> Self {
        let method = if settings.solver == Solver::Lsqr { Method::Lsqr } else { Method::Cg };
        let each_iteration = ITERATION_SECONDS_PER_CELL * problem.unknowns() as f64
            + ITERATION_SECONDS_PER_PATH * problem.data().nnz() as f64;
        let iterating = Price {
            seconds: each_iteration * Iterative::expected_iterations(problem),
            bytes: held(problem) + Iterative::bytes(problem, method),
            is_bound: false,
        };
        let draws = draws_within(problem, settings, budget.0.saturating_sub(iterating.bytes));
        let sampling = Price {
            seconds: iterating.seconds * (1.0 + SOLVES_PER_DRAW * settings.samples as f64),
            bytes: iterating.bytes + draws.bytes(problem),
            is_bound: false,
        };
        let least = Price {
            bytes: held(problem) + Analysis::least_bytes(problem),
            is_bound: true,
            ..of_factor(problem, Analysis::least_flops(problem), 0)
        };
        let least_bytes = held(problem) + Iterative::bytes(problem, Method::Cg);
        Self { iterating, sampling, factoring: least, inverting: least, least_bytes, draws, budget }
    }

    /// Analyses the problem, and prices its factor. `None` if that plainly does not fit.
    pub fn analyse(&mut self, problem: &Problem, form: Option<Form>) -> Result<Option<Analysis>> {
        let mut direct = DirectSettings::default();
        direct.max_memory = Some(self.budget.beside(problem));
        direct.form = form;
        direct.frugal = true;
        match Analysis::new(problem, &direct) {
            Ok(analysis) => {
                let cost = analysis.cost();
                self.factoring = of_factor(problem, cost.flops, cost.factor_bytes);
                self.inverting =
                    of_factor(problem, FACTORS_PER_INVERSE * cost.flops, cost.covariance_bytes);
                Ok(Some(analysis))
            }
            Err(tectomo_solver::Error::Memory { needed, .. }) => {
                let least = of_factor(problem, Analysis::least_flops(problem), needed);
                self.factoring = Price { is_bound: true, ..least };
                self.inverting = self.factoring;
                Ok(None)
            }
            Err(error) => Err(error.into()),
        }
    }

    pub fn fits(&self, price: Price) -> bool {
        price.bytes <= self.budget.0
    }

    /// Whether it is known to fit.
    pub fn allows(&self, price: Price) -> bool {
        !price.is_bound && self.fits(price)
    }
}

fn of_factor(problem: &Problem, flops: f64, bytes: u64) -> Price {
    let beside = held(problem) + (BLOCKED_PER_PATH * problem.data().nnz()) as u64;
    Price {
        seconds: flops / FLOPS_PER_SECOND + ANALYSIS_SECONDS_PER_CELL * problem.unknowns() as f64,
        bytes: beside + bytes + bytes / PARTS_PER_KEPT_PART,
        is_bound: false,
    }
}

fn draws_within(problem: &Problem, settings: &Settings, room: u64) -> SamplingSettings {
    let mut draws = SamplingSettings::default();
    draws.draws = settings.samples;
    draws.seed = settings.seed;
    draws.max_iterations = settings.max_iterations;
    for batch in (1..=rayon::current_num_threads()).rev() {
        draws.batch = Some(batch);
        if draws.bytes(problem) <= room {
            break;
        }
    }
    draws
}
