//! The analyses of one epoch: a resolution test, a sweep and a comparison of solvers.

use std::path::PathBuf;

use tectomo_geometry::Grid;
use tectomo_gnss::Epoch;
use tectomo_store::{AtomicFile, Provenance, ResultWriter};
use tectomo_tomography::bench::{LeastSquares, Trial, compare};
use tectomo_tomography::counts::{self, Counts};
use tectomo_tomography::resolution::{Recovery, recover_from};
use tectomo_tomography::simulate::{self, Pattern};
use tectomo_tomography::sweep::Sweep;

use crate::grid::{self, EarlyGrid};
use crate::invert::cautions;
use crate::progress::Reporter;
use crate::provenance::Record;
use crate::sky::Sky;
use crate::{Callback, Error, Result, Settings, output};

/// What an analysis found. It is also written to the output, if there is one.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Analysed<T> {
    /// The finding.
    pub found: T,
    /// The grid.
    pub grid: Grid,
    /// All observations that were left out, by reason.
    pub dropped: Counts,
    /// The settings, the inputs and the warnings.
    pub provenance: Provenance,
}

enum Anomalies<'a> {
    Simulated(&'a Pattern),
    /// The rays' own. `who_needs` begins the refusal if they have none.
    Observed {
        who_needs: &'a str,
    },
}

/// The first of the chosen epochs, ready to be analysed.
struct Subject {
    grid: Grid,
    inversion: tectomo_tomography::Settings,
    epoch: Epoch,
    provenance: Provenance,
    sky: Sky,
}

impl Subject {
    fn open(
        settings: &Settings,
        anomalies: Anomalies<'_>,
        reporter: &Reporter<'_>,
    ) -> Result<Self> {
        let early = EarlyGrid::new(settings)?;
        let mut inversion = settings.inversion(&early.grid)?;
        inversion.cancel = reporter.cancel.clone();
        if let Some(path) = &settings.output {
            output::check_hdf5(path, settings.force, &settings.files_read())?;
        }
        let sky = match anomalies {
            Anomalies::Simulated(pattern) => Sky::open(settings, Some(pattern), reporter)?,
            Anomalies::Observed { who_needs } => {
                Sky::open(settings, None, reporter)?.observed(who_needs)?
            }
        };
        let epoch = sky.first_epoch(reporter)?;
        let grid = early.settle(&[epoch.time], |_| Ok(vec![epoch.clone()]))?;
        let mut provenance = sky.provenance.clone();
        grid::record(&mut provenance, settings);
        Ok(Self { grid, inversion, epoch, provenance, sky })
    }
}

fn create_output(settings: &Settings) -> Result<Option<AtomicFile>> {
    settings.output.as_ref().map(|path| output::create(path, settings.force)).transpose()
}

fn all_dropped(provenance: &Provenance, in_epoch: &Counts) -> Counts {
    let mut dropped = provenance.dropped.clone();
    counts::add(&mut dropped, in_epoch.clone());
    dropped
}

/// Tests how well a known pattern is recovered along the rays that [`simulate`](crate::simulate())
/// would take. If the settings choose two or more satellite systems, each is also inverted alone.
pub fn resolution(
    settings: &Settings,
    pattern: &Pattern,
    progress: Callback<'_>,
) -> Result<Analysed<Recovery>> {
    let reporter = Reporter::new(settings, progress);
    let Subject { grid, inversion, epoch, mut provenance, sky } =
        Subject::open(settings, Anomalies::Simulated(pattern), &reporter)?;
    let systems = settings.reading.systems.as_deref();
    let compared = systems.filter(|systems| systems.len() > 1).unwrap_or_default();
    let simulator = sky.simulator(&grid, pattern, settings, &mut provenance)?;
    let mut found = recover_from(&simulator, epoch, &inversion, compared, &reporter.solving())?;
    if pattern.sky == simulate::Sky::Empty {
        // What the fit leaves unexplained is then the pattern itself.
        found.inversion.report.outside_signal = None;
    }

    provenance.set_inversion(&inversion);
    provenance.set_storage(settings.storage);
    let (times, report) = ([found.inversion.time], &found.inversion.report);
    cautions::tell(&times, std::slice::from_ref(report), &inversion, &reporter);
    reporter.record_warnings(&mut provenance);
    if let Some(file) = create_output(settings)? {
        let mut writer = ResultWriter::create(file, &grid, &times, settings.storage, &provenance)?;
        writer.append(&found.inversion)?;
        writer
            .write_constraints(&inversion.constraints(&grid, &report.hyperparameters.strengths)?)?;
        writer.write_recovery(&found)?;
        writer.finish()?;
    }
    Ok(Analysed { dropped: all_dropped(&provenance, &report.dropped), found, grid, provenance })
}

/// Solves the first of the chosen epochs, and `pattern` along its rays, under each continuity
/// tolerance.
pub fn sweep(
    settings: &Settings,
    tolerances: &[f64],
    pattern: &Pattern,
    progress: Callback<'_>,
) -> Result<Analysed<Sweep>> {
    let reporter = Reporter::new(settings, progress);
    let Subject { grid, inversion, epoch, mut provenance, .. } =
        Subject::open(settings, Anomalies::Observed { who_needs: "a sweep needs" }, &reporter)?;
    let solving = reporter.solving();
    let found =
        tectomo_tomography::sweep::sweep(&grid, epoch, tolerances, pattern, &inversion, &solving)?;

    provenance.set("earth", grid.earth().name());
    provenance.set_inversion(&inversion);
    provenance.set("tolerances", tolerances.to_vec());
    provenance.set_pattern(pattern);
    if !provenance.making().simulated {
        provenance.set(
            "comment",
            "shortfall and false_anomaly come from a simulated pattern, the rest from the rays' own \
             anomalies.",
        );
    }
    if let [first, .., last] = &found.points[..]
        && [first.continuity, last.continuity].contains(&found.recommended())
    {
        reporter
            .warn("ABIC is least at an end of the list, so a better tolerance may lie beyond it");
    }
    reporter.record_warnings(&mut provenance);
    if let Some(file) = create_output(settings)? {
        tectomo_store::write_sweep(file, &found, &provenance)?;
    }
    Ok(Analysed { dropped: all_dropped(&provenance, &found.dropped), found, grid, provenance })
}

/// Matrix Market files of min ‖A x − y‖² + ‖R x‖², already weighted.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Matrices {
    /// A.
    pub data: PathBuf,
    /// R, if there is one.
    pub constraints: Option<PathBuf>,
    /// y.
    pub right_hand_side: PathBuf,
    /// The layers, rows and columns of the box in which the unknowns lie, if they do.
    pub shape: Option<[usize; 3]>,
}

/// How the solvers did on one problem.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Comparison {
    /// The observations and the unknowns.
    pub shape: (usize, usize),
    /// Each solver's outcome. At least one met the tolerance.
    pub trials: Vec<Trial>,
    /// The settings, the inputs, the warnings, and all observations that were left out.
    pub provenance: Provenance,
}

/// Runs every solver whose name contains one of `only`, or all if that is empty: on `matrices`, or
/// without them on the first of the chosen epochs.
pub fn compare_solvers(
    settings: &Settings,
    matrices: Option<&Matrices>,
    only: &[String],
    progress: Callback<'_>,
) -> Result<Comparison> {
    let reporter = Reporter::new(settings, progress);
    let (system, mut inversion, mut provenance) = match matrices {
        Some(matrices) => {
            let (system, provenance) = read_matrices(matrices, settings)?;
            (system, settings.inversion.clone(), provenance)
        }
        None => {
            let Subject { grid, inversion, epoch, provenance, .. } = Subject::open(
                settings,
                Anomalies::Observed { who_needs: "the solvers need" },
                &reporter,
            )?;
            let system = LeastSquares::from_epoch(&grid, epoch, &inversion, &reporter.solving())?;
            (system, inversion, provenance)
        }
    };
    inversion.cancel = reporter.cancel.clone();
    counts::add(&mut provenance.dropped, system.dropped().clone());
    let trials = compare(&system, &inversion, only, &reporter.solving())?;
    let failure = |trial: &Trial| Some(format!("{}: {}", trial.name, trial.failure.as_ref()?));
    if let Some(failures) = trials.iter().map(failure).collect::<Option<Vec<_>>>() {
        return Err(Error::Data(format!("no solver met the tolerance:\n{}", failures.join("\n"))));
    }
    provenance.set_inversion(&inversion);
    reporter.record_warnings(&mut provenance);
    if let Some(file) = create_output(settings)? {
        tectomo_store::write_bench(file, &trials, &provenance)?;
    }
    Ok(Comparison { shape: system.shape(), trials, provenance })
}

fn read_matrices(matrices: &Matrices, settings: &Settings) -> Result<(LeastSquares, Provenance)> {
    let Matrices { data, constraints, right_hand_side, shape } = matrices;
    if let Some(path) = &settings.output {
        let read: Vec<&PathBuf> = [data, right_hand_side].into_iter().chain(constraints).collect();
        output::check_hdf5(path, settings.force, &read)?;
    }
    let mut provenance = Provenance::default();
    provenance.set_path("matrix", Some(data));
    provenance.set_path("constraints", constraints.as_deref());
    provenance.set_path("rhs", Some(right_hand_side));
    let mut system =
        LeastSquares::from_matrix_market(data, constraints.as_deref(), right_hand_side)?;
    if let Some(shape) = *shape {
        provenance.set("shape", shape.map(|side| side as i64));
        system = system.with_shape(shape)?;
    }
    Ok((system, provenance))
}
