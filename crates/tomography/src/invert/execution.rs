//! Carrying out a plan on a problem whose weights are settled.

use std::ops::ControlFlow;

use tectomo_solver::{Factor, Iterative, Penalty, Preconditioner, Solution};

use super::spread::Spread;
use crate::inversion::timed;
use crate::model::Posed;
use crate::plan::Plan;
use crate::progress::Watch;
use crate::{ErrorMethod, Progress, Result, Seconds, Settings, Solver, solving};

pub(super) struct Execution<'a> {
    pub plan: &'a Plan,
    pub posed: &'a Posed,
    pub settings: &'a Settings,
    pub watch: Watch<'a>,
}

impl Execution<'_> {
    /// `start` is where an iterative solver begins.
    pub fn run(&self, start: Option<&[f64]>, seconds: &mut Seconds) -> Result<(Solution, Spread)> {
        let (mut factor, solution) = timed(&mut seconds.solve, || self.estimate(start))?;
        let spread = match self.plan.errors {
            ErrorMethod::Exact => timed(&mut seconds.errors, || self.invert(factor))?,
            ErrorMethod::Sampled => {
                factor.take_if(|_| !self.is_preconditioned_by_factor());
                timed(&mut seconds.errors, || self.sample(factor.as_ref()))?
            }
            _ => Spread::default(),
        };
        Ok((solution, spread))
    }

    /// Multigrid needs a stencil. A model without one has had room for a factor, which stands in.
    fn is_preconditioned_by_factor(&self) -> bool {
        self.settings.preconditioner == Preconditioner::Multigrid
            && !matches!(self.posed.penalty, Penalty::Stencil(_))
    }

    fn iterative<'b>(&'b self, factor: Option<&'b Factor<'b>>) -> Result<Iterative<'b>> {
        match factor {
            Some(factor) => Ok(Iterative::with_factor(&self.posed.problem, factor)?),
            None => solving::iterative(&self.posed.problem, self.settings),
        }
    }

    fn factor(&self) -> Result<Option<Factor<'_>>> {
        self.watch.step(Progress::Factoring)?;
        let analysis = self.plan.analysis.as_ref();
        Ok(analysis.map(|analysis| analysis.factor(&self.posed.problem)).transpose()?)
    }

    /// With the factor, if it took one.
    fn estimate(&self, start: Option<&[f64]>) -> Result<(Option<Factor<'_>>, Solution)> {
        let Posed { problem, y, .. } = self.posed;
        if let (Solver::Cholesky, Some(analysis)) = (self.plan.solver, &self.plan.analysis) {
            self.watch.step(Progress::Factoring)?;
            let (factor, solution) = analysis.factor_and_solve(
                problem,
                y,
                self.settings.tolerance,
                self.plan.precision(),
            )?;
            return Ok((Some(factor), solution));
        }
        let factor = if self.is_preconditioned_by_factor() { self.factor()? } else { None };
        self.watch.step(Progress::Iterating)?;
        let settings = solving::iterative_settings(self.settings, self.plan.solver);
        let solution = self.iterative(factor.as_ref())?.solve(y, start, &settings)?;
        Ok((factor, solution))
    }

    fn invert(&self, factor: Option<Factor<'_>>) -> Result<Spread> {
        let factor = if factor.is_some() { factor } else { self.factor()? };
        self.watch.step(Progress::Inverting)?;
        let covariance = factor.map(|factor| factor.try_covariance()).transpose()?;
        Ok(covariance.map(Spread::exact).unwrap_or_default())
    }

    fn sample(&self, factor: Option<&Factor<'_>>) -> Result<Spread> {
        let sampling = &self.plan.sampling;
        let step = |done| self.watch.step(Progress::Sampling { done, total: sampling.draws });
        step(0)?;
        let go_on = |done| step(done).map_or(ControlFlow::Break(()), ControlFlow::Continue);
        Ok(Spread::sampled(self.iterative(factor)?.sample_covariance_until(sampling, &go_on)?))
    }
}
