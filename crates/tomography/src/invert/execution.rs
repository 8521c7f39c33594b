//! Carrying out a plan on a problem whose weights are settled.

use std::ops::ControlFlow;

use tectomo_solver::{Factor, Solution};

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
        if self.plan.solver == Solver::Cholesky {
            factor = timed(&mut seconds.solve, || self.factor())?;
        }
        let solution = timed(&mut seconds.solve, || self.estimate(factor.as_ref(), start))?;
        let spread = match self.plan.errors {
            ErrorMethod::Exact => timed(&mut seconds.errors, || self.invert(factor))?,
            ErrorMethod::Sampled => {
                drop(factor);
                timed(&mut seconds.errors, || self.sample())?
            }
            _ => Spread::default(),
        };
        Ok((solution, spread))
    }

    fn factor(&self) -> Result<Option<Factor<'_>>> {
        self.watch.step(Progress::Factoring)?;
        let analysis = self.plan.analysis.as_ref();
        Ok(analysis.map(|analysis| analysis.factor(&self.posed.problem)).transpose()?)
    }

    fn estimate(&self, factor: Option<&Factor<'_>>, start: Option<&[f64]>) -> Result<Solution> {
        if let Some(factor) = factor {
            return Ok(factor.solve(&self.posed.y, self.settings.tolerance)?);
        }
        self.watch.step(Progress::Iterating)?;
        let settings = solving::iterative_settings(self.settings, self.plan.solver);
        let mut solver = solving::iterative(&self.posed.problem, self.settings)?;
        Ok(solver.solve(&self.posed.y, start, &settings)?)
    }

    fn invert(&self, factor: Option<Factor<'_>>) -> Result<Spread> {
        let factor = if factor.is_some() { factor } else { self.factor()? };
        self.watch.step(Progress::Inverting)?;
        Ok(factor.map(|factor| Spread::exact(factor.covariance())).unwrap_or_default())
    }

    fn sample(&self) -> Result<Spread> {
        let sampling = &self.plan.sampling;
        let step = |done| self.watch.step(Progress::Sampling { done, total: sampling.draws });
        step(0)?;
        let go_on = |done| step(done).map_or(ControlFlow::Break(()), ControlFlow::Continue);
        let mut solver = solving::iterative(&self.posed.problem, self.settings)?;
        Ok(Spread::sampled(solver.sample_covariance_until(sampling, &go_on)?))
    }
}
