//! Choosing the solver and the error method from predicted time and memory.

mod budget;
mod policy;
mod prices;
mod wording;

pub(crate) use budget::Budget;
pub(crate) use policy::Request;
use tectomo_solver::{Analysis, Precision, Problem, SamplingSettings};

use self::policy::Decision;
use self::prices::Prices;
use crate::progress::Watch;
use crate::{ErrorMethod, Progress, Result, Solver};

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

impl Plan {
    pub fn choose(
        problem: &Problem,
        request: &Request<'_>,
        budget: Budget,
        watch: Watch<'_>,
    ) -> Result<Self> {
        let mut prices = Prices::new(problem, request.settings, budget);
        let mut analysis = None;
        if request.is_worth_analysing(&prices) {
            watch.step(Progress::Analysing)?;
            analysis = prices.analyse(problem, request.form)?;
        }
        let Decision { solver, errors, exact_evidence, sample_first, reasons } = request
            .decide(&prices)
            .map_err(|refusal| wording::refuse(refusal, &prices, request.settings))?;
        let factors = solver == Solver::Cholesky || errors == ErrorMethod::Exact || exact_evidence;
        Ok(Self {
            solver,
            errors,
            analysis: analysis.filter(|_| factors),
            exact_evidence,
            sample_first,
            why: wording::explain(&reasons, &prices),
            sampling: prices.draws,
        })
    }

    /// The least that will do for a factor of the final problem.
    pub fn precision(&self) -> Precision {
        if self.errors == ErrorMethod::Exact { Precision::Double } else { Precision::Single }
    }

    /// The analysis, if weights are to be judged with it.
    pub fn analysis_for_evidence(&self) -> Option<&Analysis> {
        self.analysis.as_ref().filter(|_| self.exact_evidence)
    }
}
