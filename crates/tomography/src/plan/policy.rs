//! Which solver and which formal errors to take, given their prices.

use tectomo_solver::Form;

use super::prices::Prices;
use crate::model::Evidence;
use crate::{ErrorMethod, Settings, Solver};

/// Exact errors are preferred while they take less than this, or so many times as long as sampling.
const PATIENCE_SECONDS: f64 = 60.0;
const PATIENCE_RATIO: f64 = 2.0;

/// A sampled step of a search costs about as much as this many draws: 12 probes of two solves.
const DRAWS_PER_SAMPLED_STEP: f64 = 24.0;

/// A search starts on sampled steps if an exact one costs more than this many of them.
const SAMPLED_STEPS_PER_EXACT: f64 = 2.0;

/// What is asked of a plan.
pub(crate) struct Request<'a> {
    pub settings: &'a Settings,
    pub evidence: Evidence,
    pub form: Option<Form>,
    /// The kind of formal errors that the series has had so far.
    pub earlier_errors: Option<ErrorMethod>,
}

/// Why something was chosen that the settings left open.
#[derive(Clone, Copy)]
pub(super) enum Reason {
    ExactIsQuickEnough,
    ExactIsTooSlow,
    ExactIsTooLarge,
    AsInEarlierEpochs(ErrorMethod),
    FactorIsNeeded,
    CholeskyIsQuicker,
    CgIsQuicker,
}

/// The work that does not fit in memory.
#[derive(Clone, Copy)]
pub(super) enum Refusal {
    ExactErrors,
    SampledErrors,
    ExactEvidence,
    SampledEvidence,
    Cholesky,
    Iterating,
}

pub(super) struct Decision {
    pub solver: Solver,
    pub errors: ErrorMethod,
    pub exact_evidence: bool,
    pub sample_first: bool,
    pub reasons: Vec<Reason>,
}

type Choice<T> = Result<(T, Option<Reason>), Refusal>;

impl Request<'_> {
    /// Whether a factor could be part of the plan, going by the lower bounds on its price.
    pub(super) fn is_worth_analysing(&self, prices: &Prices) -> bool {
        let Settings { solver, errors, .. } = *self.settings;
        let must_factor = solver == Solver::Cholesky
            || errors == ErrorMethod::Exact
            || self.evidence == Evidence::Exact
            || (errors == ErrorMethod::Auto && self.earlier_errors == Some(ErrorMethod::Exact));
        let may_invert = errors == ErrorMethod::Auto
            || (self.evidence != Evidence::None && solver == Solver::Auto);
        let least = prices.factoring.seconds;
        must_factor
            || (may_invert && least < patience(prices))
            || (solver == Solver::Auto && least < prices.iterating.seconds)
    }

    pub(super) fn decide(&self, prices: &Prices) -> Result<Decision, Refusal> {
        if self.evidence == Evidence::Exact && !prices.allows(prices.inverting) {
            return Err(Refusal::ExactEvidence);
        }
        let (errors, why_errors) = self.errors(prices)?;
        let exact_evidence = self.evidence != Evidence::None
            && (errors == ErrorMethod::Exact || self.is_worth_inverting(prices));
        if self.evidence != Evidence::None && !exact_evidence && !prices.fits(prices.sampling) {
            return Err(Refusal::SampledEvidence);
        }
        let (solver, why_solver) =
            self.solver(prices, errors == ErrorMethod::Exact || exact_evidence)?;

        let sampled_step =
            prices.sampling.seconds * DRAWS_PER_SAMPLED_STEP / self.settings.samples as f64;
        let sample_first = exact_evidence
            && self.evidence != Evidence::Exact
            && prices.fits(prices.sampling)
            && prices.inverting.seconds > SAMPLED_STEPS_PER_EXACT * sampled_step;
        let reasons = why_errors.into_iter().chain(why_solver).collect();
        Ok(Decision { solver, errors, exact_evidence, sample_first, reasons })
    }

    fn is_worth_inverting(&self, prices: &Prices) -> bool {
        prices.allows(prices.inverting)
            && (prices.inverting.seconds <= patience(prices)
                || !prices.fits(prices.sampling)
                || self.settings.solver == Solver::Cholesky
                || self.evidence == Evidence::Exact)
    }

    fn errors(&self, prices: &Prices) -> Choice<ErrorMethod> {
        let can_invert = prices.allows(prices.inverting);
        let can_sample = prices.fits(prices.sampling);
        match self.settings.errors {
            ErrorMethod::Exact if !can_invert => return Err(Refusal::ExactErrors),
            ErrorMethod::Sampled if !can_sample => return Err(Refusal::SampledErrors),
            ErrorMethod::Auto => {}
            asked => return Ok((asked, None)),
        }
        let as_before = |kind| (kind, Reason::AsInEarlierEpochs(kind));
        let (kind, reason) = match (self.is_worth_inverting(prices), self.earlier_errors) {
            (true, Some(kind @ ErrorMethod::Sampled)) if can_sample => as_before(kind),
            (false, Some(kind @ ErrorMethod::Exact)) if can_invert => as_before(kind),
            (true, _) => (ErrorMethod::Exact, Reason::ExactIsQuickEnough),
            _ if !can_sample => return Err(Refusal::SampledErrors),
            _ if prices.fits(prices.inverting) => (ErrorMethod::Sampled, Reason::ExactIsTooSlow),
            _ => (ErrorMethod::Sampled, Reason::ExactIsTooLarge),
        };
        Ok((kind, Some(reason)))
    }

    fn solver(&self, prices: &Prices, has_factor: bool) -> Choice<Solver> {
        let can_factor = prices.allows(prices.factoring);
        match self.settings.solver {
            Solver::Cholesky if can_factor => Ok((Solver::Cholesky, None)),
            Solver::Cholesky => Err(Refusal::Cholesky),
            Solver::Auto if has_factor => Ok((Solver::Cholesky, Some(Reason::FactorIsNeeded))),
            Solver::Auto if can_factor && prices.factoring.seconds < prices.iterating.seconds => {
                Ok((Solver::Cholesky, Some(Reason::CholeskyIsQuicker)))
            }
            _ if !prices.fits(prices.iterating) => Err(Refusal::Iterating),
            Solver::Auto => Ok((Solver::Cg, Some(Reason::CgIsQuicker))),
            asked => Ok((asked, None)),
        }
    }
}

fn patience(prices: &Prices) -> f64 {
    PATIENCE_SECONDS.max(PATIENCE_RATIO * prices.sampling.seconds)
}
