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
        let mut factor = None;
        if self.plan.solver == Solver::Cholesky || self.is_preconditioned_by_factor() {
            factor = timed(&mut seconds.solve, || self.factor())?;
        }
        let solution = timed(&mut seconds.solve, || self.estimate(factor.as_ref(), start))?;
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

    fn estimate(&self, factor: Option<&Factor<'_>>, start: Option<&[f64]>) -> Result<Solution> {
        if let Some(factor) = factor.filter(|_| self.plan.solver == Solver::Cholesky) {
            return Ok(factor.solve(&self.posed.y, self.settings.tolerance)?);
        }
        self.watch.step(Progress::Iterating)?;
        let settings = solving::iterative_settings(self.settings, self.plan.solver);
        Ok(self.iterative(factor)?.solve(&self.posed.y, start, &settings)?)
    }

    fn invert(&self, factor: Option<Factor<'_>>) -> Result<Spread> {
        let factor = if factor.is_some() { factor } else { self.factor()? };
        self.watch.step(Progress::Inverting)?;
        Ok(factor.map(|factor| Spread::exact(factor.covariance())).unwrap_or_default())
    }

    fn sample(&self, factor: Option<&Factor<'_>>) -> Result<Spread> {
        let sampling = &self.plan.sampling;
        let step = |done| self.watch.step(Progress::Sampling { done, total: sampling.draws });
        step(0)?;
        let go_on = |done| step(done).map_or(ControlFlow::Break(()), ControlFlow::Continue);
        Ok(Spread::sampled(self.iterative(factor)?.sample_covariance_until(sampling, &go_on)?))
    }
}
