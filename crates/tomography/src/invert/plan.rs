//! Choosing the solver and the error method from predicted time and memory.
//!
//! Times are predicted at fixed rates, those of two desktop cores, and not measured. Only their
//! ratios matter, and a job then gets the same plan wherever it has the memory.

use tectomo_solver::{Analysis, DirectSettings, Iterative, Method, Problem, SamplingSettings};

use crate::memory::{Bytes, available_memory};
use crate::progress::Callback;
use crate::{Error, ErrorMethod, Progress, Result, Settings, Solver};

const FLOPS_PER_SECOND: f64 = 50e9;
const ANALYSIS_SECONDS_PER_CELL: f64 = 2.5e-6;
const ITERATION_SECONDS_PER_CELL: f64 = 12e-9;
const ITERATION_SECONDS_PER_PATH: f64 = 2e-9;

/// Exact errors are preferred while they take less than this, or twice the time of sampling.
const PATIENCE_SECONDS: f64 = 60.0;

/// The program itself, its threads and its buffers.
const PROGRAM_BYTES: u64 = 48 << 20;

/// The bytes that a job may take.
#[derive(Clone, Copy)]
pub(crate) struct Budget(pub u64);

impl Budget {
    pub fn new(settings: &Settings) -> Self {
        Self(settings.max_memory.or_else(available_memory).unwrap_or(u64::MAX))
    }

    /// Refuses, before anything large is allocated, a job that even CG without errors cannot do.
    pub fn check_tracing(self, cells: usize, rays: usize, paths: usize) -> Result<()> {
        let needed = held_bytes(cells, rays, paths) + (72 * cells + 16 * paths) as u64;
        if needed <= self.0 {
            return Ok(());
        }
        let advice = format!("use a coarser grid, or allow --max-memory {}", Bytes(needed));
        Err(self.refusal(
            format!("a grid of {cells} cells, even by CG without errors,"),
            needed,
            advice,
        ))
    }

    /// What is left for the solver's own arrays.
    pub fn beside(self, problem: &Problem) -> u64 {
        self.0.saturating_sub(held(problem))
    }

    fn refusal(self, job: String, needed: u64, advice: String) -> Error {
        Error::Memory { job, needed, limit: self.0, advice }
    }
}

/// The rays, their matrix with and without weights, and the maps of this epoch and of the one that
/// is still being written.
fn held_bytes(cells: usize, rays: usize, paths: usize) -> u64 {
    PROGRAM_BYTES + (64 * cells + 600 * rays + 40 * paths) as u64
}

fn held(problem: &Problem) -> u64 {
    held_bytes(problem.unknowns(), problem.observations(), problem.data().nnz())
}

/// How one problem is to be solved.
pub(crate) struct Plan {
    pub solver: Solver,
    pub errors: ErrorMethod,
    /// There if anything is to be factored.
    pub analysis: Option<Analysis>,
    /// Whether weights are judged by exact traces and determinants.
    pub exact_evidence: bool,
    /// Whether a search for weights gains by taking its first steps on sampled traces.
    pub sample_first: bool,
    pub sampling: SamplingSettings,
    pub why: String,
}

/// Predicted seconds and peak bytes.
#[derive(Clone, Copy)]
struct Price {
    seconds: f64,
    bytes: u64,
}

impl Price {
    fn describe(self) -> String {
        let decimals = usize::from(self.seconds < 10.0) + usize::from(self.seconds < 1.0);
        format!("{:.decimals$} s and {}", self.seconds.max(0.01), Bytes(self.bytes))
    }
}

impl Plan {
    /// `needs_evidence` says that marginal likelihoods are to be computed as well.
    pub fn choose(
        problem: &Problem,
        settings: &Settings,
        needs_evidence: bool,
        budget: Budget,
        progress: Callback<'_>,
    ) -> Result<Self> {
        let method = if settings.solver == Solver::Lsqr { Method::Lsqr } else { Method::Cg };
        let iterating = Price {
            seconds: iteration_seconds(problem),
            bytes: held(problem) + Iterative::bytes(problem, method),
        };
        let (sampling, sampled) = price_sampling(problem, settings, iterating, budget);
        let patience = PATIENCE_SECONDS.max(2.0 * sampled.seconds);

        let must_factor =
            settings.solver == Solver::Cholesky || settings.errors == ErrorMethod::Exact;
        let may_invert = settings.errors == ErrorMethod::Auto
            || (needs_evidence && settings.solver == Solver::Auto);
        let least_seconds = price_factor(problem, Analysis::least_flops(problem), 0).seconds;
        let may_factor = (may_invert && least_seconds < patience)
            || (settings.solver == Solver::Auto && least_seconds < iterating.seconds);
        let (analysis, factoring, inverting) = if must_factor || may_factor {
            progress(Progress::Analysing);
            analyse(problem, budget)?
        } else {
            let least = Price {
                seconds: least_seconds,
                bytes: held(problem) + Analysis::least_bytes(problem),
            };
            (None, least, least)
        };
        let fits = |price: Price| price.bytes <= budget.0;
        let (can_factor, can_invert) =
            (analysis.is_some() && fits(factoring), analysis.is_some() && fits(inverting));
        let at_least = if analysis.is_some() { "" } else { "at least " };
        let refuse = |job: &str, price: Price, bound: &str| {
            let advice = if fits(sampled) && settings.errors != ErrorMethod::None {
                format!("--solver cg --errors sampled would fit in {}", Bytes(sampled.bytes))
            } else {
                format!(
                    "--solver cg --errors none needs {}",
                    Bytes(held(problem) + Iterative::bytes(problem, Method::Cg))
                )
            };
            let job =
                if bound.is_empty() { job.to_owned() } else { format!("{job}, at the least,") };
            Err(budget.refusal(job, price.bytes, advice))
        };

        let mut why = Vec::new();
        let worth_inverting = can_invert
            && (inverting.seconds <= patience
                || !fits(sampled)
                || settings.solver == Solver::Cholesky);
        let errors = match settings.errors {
            ErrorMethod::Exact if !can_invert => {
                return refuse("finding exact errors", inverting, at_least);
            }
            ErrorMethod::Auto if worth_inverting => {
                why.push(format!("exact errors, as they should take {}", inverting.describe()));
                ErrorMethod::Exact
            }
            ErrorMethod::Auto | ErrorMethod::Sampled if !fits(sampled) => {
                return refuse("sampling the errors", sampled, "");
            }
            ErrorMethod::Auto => {
                why.push(if fits(inverting) {
                    format!(
                        "sampled errors, as they should take {} and exact ones {at_least}{}",
                        sampled.describe(),
                        inverting.describe()
                    )
                } else {
                    format!(
                        "sampled errors, as exact ones need {at_least}{} of the {} allowed",
                        Bytes(inverting.bytes),
                        Bytes(budget.0)
                    )
                });
                ErrorMethod::Sampled
            }
            asked => asked,
        };
        let exact_evidence = needs_evidence && (errors == ErrorMethod::Exact || worth_inverting);
        if needs_evidence && !exact_evidence && !fits(sampled) {
            return refuse("choosing weights from the data", sampled, "");
        }

        let solver = match settings.solver {
            Solver::Cholesky if !can_factor => return refuse("Cholesky", factoring, at_least),
            Solver::Auto if errors == ErrorMethod::Exact || exact_evidence => {
                why.push("Cholesky, as its factor is needed anyway".to_owned());
                Solver::Cholesky
            }
            Solver::Auto if can_factor && factoring.seconds < iterating.seconds => {
                why.push(format!(
                    "Cholesky, as it should take {} and CG {}",
                    factoring.describe(),
                    iterating.describe()
                ));
                Solver::Cholesky
            }
            Solver::Auto | Solver::Cg | Solver::Lsqr if !fits(iterating) => {
                return refuse("iterating", iterating, "");
            }
            Solver::Auto => {
                why.push(format!(
                    "CG, as it should take {} and Cholesky {at_least}{}",
                    iterating.describe(),
                    factoring.describe()
                ));
                Solver::Cg
            }
            asked => asked,
        };
        Ok(Self {
            solver,
            errors,
            analysis: analysis.filter(|_| {
                solver == Solver::Cholesky || errors == ErrorMethod::Exact || exact_evidence
            }),
            exact_evidence,
            sample_first: exact_evidence
                && fits(sampled)
                && inverting.seconds > 2.0 * sampled.seconds * 24.0 / settings.samples as f64,
            sampling,
            why: if why.is_empty() { "as asked".to_owned() } else { why.join("; ") },
        })
    }
}

/// The analysis, and the prices of factoring and of also inverting; lower bounds if it gave up.
fn analyse(problem: &Problem, budget: Budget) -> Result<(Option<Analysis>, Price, Price)> {
    let mut direct = DirectSettings::default();
    direct.max_memory = Some(budget.beside(problem));
    match Analysis::new(problem, &direct) {
        Ok(analysis) => {
            let cost = analysis.cost();
            let factoring = price_factor(problem, cost.flops, cost.factor_bytes);
            Ok((
                Some(analysis),
                factoring,
                price_factor(problem, 3.0 * cost.flops, cost.covariance_bytes),
            ))
        }
        Err(tectomo_solver::Error::Memory { needed, .. }) => {
            let least = price_factor(problem, Analysis::least_flops(problem), needed);
            Ok((None, least, least))
        }
        Err(error) => Err(error.into()),
    }
}

fn price_factor(problem: &Problem, flops: f64, bytes: u64) -> Price {
    Price {
        seconds: flops / FLOPS_PER_SECOND + ANALYSIS_SECONDS_PER_CELL * problem.unknowns() as f64,
        // What the allocator keeps of freed fronts comes to a few per cent more.
        bytes: held(problem) + 16 * problem.data().nnz() as u64 + bytes + bytes / 12,
    }
}

/// As many draws at once as there are threads and memory for.
fn price_sampling(
    problem: &Problem,
    settings: &Settings,
    iterating: Price,
    budget: Budget,
) -> (SamplingSettings, Price) {
    let mut sampling = SamplingSettings::default();
    (sampling.draws, sampling.seed) = (settings.samples, settings.seed);
    for batch in (1..=rayon::current_num_threads()).rev() {
        sampling.batch = Some(batch);
        if iterating.bytes + sampling.bytes(problem) <= budget.0 {
            break;
        }
    }
    // A draw is solved to half the digits.
    let seconds = iterating.seconds * (1.0 + 0.5 * settings.samples as f64);
    let bytes = iterating.bytes + sampling.bytes(problem);
    (sampling, Price { seconds, bytes })
}

fn iteration_seconds(problem: &Problem) -> f64 {
    let each = ITERATION_SECONDS_PER_CELL * problem.unknowns() as f64
        + ITERATION_SECONDS_PER_PATH * problem.data().nnz() as f64;
    each * Iterative::expected_iterations(problem)
}
