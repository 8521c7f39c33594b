//! The solver on matrices of the caller's own.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::sync::mpsc::Sender;

use numpy::{IntoPyArray, PyArray1, PyArrayMethods, PyReadonlyArray1};
use pyo3::exceptions::PyMemoryError;
use pyo3::prelude::*;
use tectomo_cli::Notice;
use tectomo_job::tomography::available_memory;
use tectomo_solver::{
    self as solver, Analysis, DirectSettings, Error, Iterative, IterativeSettings, Method,
    Precision, Problem, SamplingSettings, Solution,
};

use crate::matrices::{Given, from_python, value_error};
use crate::worker;

/// Python has checked the names.
#[derive(FromPyObject)]
#[pyo3(from_item_all)]
pub struct Settings {
    solver: String,
    errors: String,
    tolerance: f64,
    max_iterations: usize,
    samples: usize,
    seed: u64,
    threads: Option<usize>,
}

type Array<'py> = Bound<'py, PyArray1<f64>>;

/// The estimates one after another, and the most iterations and the largest residual among them.
type Estimates<'py> = (Array<'py>, usize, f64);

/// The variances and the leverages, and the standard errors of the variances if they are sampled.
type Spread<T> = (T, T, Option<T>);

fn raised(error: Error) -> PyErr {
    match error {
        Error::Memory { .. } => PyMemoryError::new_err(error.to_string()),
        _ => value_error(error),
    }
}

/// A, R and the shape of the box, until the work begins.
struct System(solver::Matrix, solver::Matrix, Option<[usize; 3]>);

type GivenSystem<'py> = (Given<'py>, Given<'py>, Option<[usize; 3]>);

impl System {
    fn copied((data, penalty, shape): &GivenSystem<'_>) -> PyResult<Self> {
        Ok(Self(from_python(data)?, from_python(penalty)?, *shape))
    }

    fn pose(self, is_cancelled: Arc<AtomicBool>) -> Result<Problem, Error> {
        let problem =
            Problem::new(self.0, self.1)?.cancelled_by(move || is_cancelled.load(Relaxed));
        match self.2 {
            Some(shape) => problem.with_shape(shape),
            None => Ok(problem),
        }
    }
}

fn say(notices: &Sender<Notice>, doing: &str) {
    // Nobody listens once the call has been interrupted.
    let _ = notices.send(Notice::Status(doing.to_owned()));
}

/// Refuses a factor for which there is no memory.
fn analyse(problem: &Problem, inverts: bool, notices: &Sender<Notice>) -> Result<Analysis, Error> {
    say(notices, "ordering");
    let mut settings = DirectSettings::default();
    settings.max_memory = available_memory();
    let analysis = Analysis::new(problem, &settings)?;
    analysis.cost().fits(settings.max_memory, inverts)?;
    say(notices, "factoring");
    Ok(analysis)
}

fn observations<'a>(
    problem: &Problem,
    ys: &'a [f64],
    count: usize,
) -> impl Iterator<Item = &'a [f64]> {
    let length = problem.observations();
    (0..count).map(move |index| ys.get(index * length..(index + 1) * length).unwrap_or(ys))
}

fn to_python(py: Python<'_>, solutions: Vec<Solution>) -> Estimates<'_> {
    let iterations = solutions.iter().map(|solution| solution.iterations).max().unwrap_or(0);
    let residual = solutions.iter().map(|solution| solution.relative_residual).fold(0.0, f64::max);
    let mut estimates = solutions.into_iter().map(|solution| solution.estimate);
    let mut all = estimates.next().unwrap_or_default();
    all.extend(estimates.flatten());
    (all.into_pyarray(py), iterations, residual)
}

fn spread_to_python(
    py: Python<'_>,
    (variances, leverages, errors): Spread<Vec<f64>>,
) -> Spread<Array<'_>> {
    (
        variances.into_pyarray(py),
        leverages.into_pyarray(py),
        errors.map(|errors| errors.into_pyarray(py)),
    )
}

fn exact(factor: &solver::Factor<'_>, notices: &Sender<Notice>) -> Result<Spread<Vec<f64>>, Error> {
    say(notices, "finding exact errors");
    let covariance = factor.try_covariance()?;
    Ok((covariance.variances, covariance.leverages, None))
}

fn sampled(
    problem: &Problem,
    settings: &Settings,
    notices: &Sender<Notice>,
) -> Result<Spread<Vec<f64>>, Error> {
    let mut sampling = SamplingSettings::default();
    sampling.draws = settings.samples;
    sampling.seed = settings.seed;
    sampling.max_iterations = settings.max_iterations;
    let count =
        |done| drop(notices.send(Notice::Count { things: "draws", done, total: settings.samples }));
    let covariance = Iterative::new(problem)?.sample_covariance(&sampling, &count)?;
    Ok((covariance.variances, covariance.leverages, Some(covariance.variance_errors)))
}

type Fit = (Vec<Solution>, Option<Spread<Vec<f64>>>);

fn fit(
    problem: &Problem,
    ys: &[&[f64]],
    settings: &Settings,
    notices: &Sender<Notice>,
) -> Result<Fit, Error> {
    let inverts = settings.errors == "exact";
    let mut spread = None;
    let solutions = if settings.solver == "cholesky" {
        let analysis = analyse(problem, inverts, notices)?;
        // Many right-hand sides repay the double factor, which needs no corrections.
        let least = if inverts || ys.len() > 1 { Precision::Double } else { Precision::Single };
        let (factor, first) =
            analysis.factor_and_solve(problem, ys[0], settings.tolerance, least)?;
        spread = inverts.then(|| exact(&factor, notices)).transpose()?;
        [vec![first], factor.solve_each(&ys[1..], settings.tolerance)?].concat()
    } else {
        if inverts {
            spread = Some(exact(&analyse(problem, true, notices)?.factor(problem)?, notices)?);
        }
        say(notices, "iterating");
        let mut iterative = IterativeSettings::default();
        iterative.method = if settings.solver == "lsqr" { Method::Lsqr } else { Method::Cg };
        iterative.tolerance = settings.tolerance;
        iterative.max_iterations = settings.max_iterations;
        let mut solver = Iterative::new(problem)?;
        ys.iter().map(|y| solver.solve(y, None, &iterative)).collect::<Result<_, _>>()?
    };
    if settings.errors == "sampled" {
        spread = Some(sampled(problem, settings, notices)?);
    }
    Ok((solutions, spread))
}

/// `ys` holds `count` right-hand sides, one after another.
#[pyfunction]
pub fn solve<'py>(
    system: GivenSystem<'py>,
    ys: (PyReadonlyArray1<'py, f64>, usize),
    settings: Settings,
    progress: &Bound<'py, PyAny>,
) -> PyResult<(Estimates<'py>, Option<Spread<Array<'py>>>)> {
    let system = System::copied(&system)?;
    let (ys, count) = (ys.0.to_vec()?, ys.1);
    let (switch, threads) = (Arc::new(AtomicBool::new(false)), settings.threads);
    let is_cancelled = switch.clone();
    let work = move |notices| {
        let problem = system.pose(is_cancelled).map_err(raised)?;
        let ys: Vec<_> = observations(&problem, &ys, count.max(1)).collect();
        fit(&problem, &ys, &settings, &notices).map_err(raised)
    };
    let (solutions, spread) =
        worker::run_on_threads(progress, threads, || switch.store(true, Relaxed), work)?;
    let py = progress.py();
    Ok((to_python(py, solutions), spread.map(|spread| spread_to_python(py, spread))))
}

#[pyclass(frozen)]
pub struct Factor {
    factor: Arc<solver::Factor<'static>>,
    switch: Arc<AtomicBool>,
    threads: Option<usize>,
}

impl Factor {
    fn run<T: Send + 'static>(
        &self,
        progress: &Bound<'_, PyAny>,
        work: impl FnOnce(&solver::Factor<'_>, &Sender<Notice>) -> Result<T, Error> + Send + 'static,
    ) -> PyResult<T> {
        self.switch.store(false, Relaxed);
        let factor = self.factor.clone();
        let cancel = || self.switch.store(true, Relaxed);
        worker::run_on_threads(progress, self.threads, cancel, move |notices| {
            work(&factor, &notices).map_err(raised)
        })
    }
}

#[pymethods]
impl Factor {
    #[new]
    fn new(
        system: GivenSystem<'_>,
        threads: Option<usize>,
        progress: &Bound<'_, PyAny>,
    ) -> PyResult<Self> {
        let system = System::copied(&system)?;
        let switch = Arc::new(AtomicBool::new(false));
        let is_cancelled = switch.clone();
        let work = move |notices| {
            let problem = system.pose(is_cancelled).map_err(raised)?;
            let analysis = analyse(&problem, false, &notices).map_err(raised)?;
            Ok(analysis.factor(&problem).map_err(raised)?.into_owned())
        };
        let factor =
            worker::run_on_threads(progress, threads, || switch.store(true, Relaxed), work)?;
        Ok(Self { factor: Arc::new(factor), switch, threads })
    }

    fn solve<'py>(
        &self,
        ys: (PyReadonlyArray1<'py, f64>, usize),
        tolerance: f64,
        progress: &Bound<'py, PyAny>,
    ) -> PyResult<Estimates<'py>> {
        let (ys, count) = (ys.0.to_vec()?, ys.1);
        let solutions = self.run(progress, move |factor, _| {
            factor.solve_each(
                &observations(factor.problem(), &ys, count).collect::<Vec<_>>(),
                tolerance,
            )
        })?;
        Ok(to_python(progress.py(), solutions))
    }

    fn spread<'py>(&self, progress: &Bound<'py, PyAny>) -> PyResult<Spread<Array<'py>>> {
        Ok(spread_to_python(progress.py(), self.run(progress, exact)?))
    }

    fn log_determinant(&self) -> f64 {
        self.factor.log_determinant()
    }
}
