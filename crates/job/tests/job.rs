//! A whole job, as a Rust program runs it.

use std::ops::ControlFlow;
use std::sync::Mutex;
use std::time::Duration;

use tectomo_job::geometry::Grid;
use tectomo_job::gnss::Selection;
use tectomo_job::store::export::{SystemPart, write_matrix_market};
use tectomo_job::store::{Provenance, ResultReader, ResultWriter, Storage};
use tectomo_job::tomography::simulate::{Pattern, Shape};
use tectomo_job::tomography::{ErrorMethod, Prior};
use tectomo_job::{Error, Event, Inverted, Settings, invert, output, quietly, simulate, tec};
use tempfile::TempDir;

const EPOCHS: usize = 8;

/// A folder with a simulated series in `rays.h5`, and settings that read it.
fn series() -> (TempDir, Settings) {
    let folder = tempfile::tempdir().unwrap();
    let mut settings = Settings::default();
    settings.grid = Some("kanto".into());
    let from = "2024-06-01T03:00Z".parse().unwrap();
    let every = Duration::from_secs(120);
    let to = Some(from + every * (EPOCHS as u32 - 1));
    settings.times = Selection::Range { from: Some(from), to, every: Some(every) };
    settings.output = Some(folder.path().join("rays.h5"));
    let mut pattern = Pattern::new(Shape::Front);
    pattern.noise = 0.2;
    simulate(&settings, &pattern, &quietly).unwrap();
    settings.inputs = vec![folder.path().into()];
    settings.output = None;
    (folder, settings)
}

fn coarse_grid() -> Grid {
    let edges = |from: f64| (0..=6).map(|edge| from + 0.3 * f64::from(edge)).collect();
    Grid::new(vec![60.0, 90.0, 120.0, 200.0], edges(35.0), edges(138.6)).unwrap()
}

/// Runs a series until two of its epochs are finished.
fn stop_early(settings: &Settings) {
    let stop = |event: Event<'_>| match event {
        Event::Epochs { done: 2.., .. } => ControlFlow::Break(()),
        _ => ControlFlow::Continue(()),
    };
    assert!(matches!(invert(settings, &stop), Err(Error::Cancelled)));
    assert!(!settings.output.as_ref().unwrap().exists());
}

fn with_warnings(settings: &Settings) -> (Inverted, Vec<String>) {
    let warnings = Mutex::new(Vec::new());
    let result = invert(settings, &|event| {
        if let Event::Warning(message) = event {
            warnings.lock().unwrap().push(message.to_owned());
        }
        ControlFlow::Continue(())
    });
    (result.unwrap(), warnings.into_inner().unwrap())
}

#[test]
fn a_result_in_memory_is_the_one_in_the_file_even_after_a_cancel() {
    let (folder, mut settings) = series();
    settings.grid = Some(coarse_grid().into());
    settings.stack = true;
    let in_memory = invert(&settings, &quietly).unwrap();
    assert_eq!(in_memory.epochs.len(), EPOCHS);
    let rays = tec(&settings, &quietly).unwrap();
    let used: usize = in_memory.reports.iter().map(|report| report.rays_used).sum();
    assert_eq!(rays.rows as u64, used as u64 + in_memory.dropped["missed_grid"]);

    let path = folder.path().join("out.h5");
    settings.output = Some(path.clone());
    stop_early(&settings);
    settings.resume = true;
    let in_file = invert(&settings, &quietly).unwrap();
    assert!(in_file.epochs.is_empty() && !in_file.was_complete);
    assert_eq!(in_file.dropped, in_memory.dropped);
    assert_eq!(in_file.quality.stations.len(), in_memory.quality.stations.len());
    let stored = ResultReader::open(&path).unwrap();
    for (index, epoch) in in_memory.epochs.iter().enumerate() {
        let found = stored.epoch(index).unwrap();
        assert!(found.anomaly == epoch.anomaly && found.formal_error == epoch.formal_error);
    }
    assert_eq!(stored.anomaly_stack().unwrap().unwrap(), in_memory.stack.unwrap().anomaly());
    assert!(invert(&settings, &quietly).unwrap().was_complete);
}

#[test]
fn a_break_at_any_kind_of_event_cancels_and_leaves_no_result() {
    let (folder, mut settings) = series();
    settings.grid = Some(coarse_grid().into());
    settings.inversion.errors = ErrorMethod::Sampled;
    settings.inversion.samples = 4;
    settings.output = Some(folder.path().join("out.h5"));
    settings.force = true;
    for kind in ["Reading", "Solving(Tracing", "Solving(Sampling { done: 4", "Epochs"] {
        let stop = |event: Event<'_>| match format!("{event:?}").starts_with(kind) {
            true => ControlFlow::Break(()),
            false => ControlFlow::Continue(()),
        };
        assert!(matches!(invert(&settings, &stop), Err(Error::Cancelled)), "{kind}");
        let names = folder.path().read_dir().unwrap().map(|entry| entry.unwrap().file_name());
        assert_eq!(names.filter(|name| name != "out.h5.partial").collect::<Vec<_>>(), ["rays.h5"]);
    }
}

#[test]
fn a_resumed_series_keeps_its_kind_of_errors_or_says_what_changed() {
    let (folder, mut settings) = series();
    settings.inversion.samples = 4;
    let mut first_epoch = settings.clone();
    first_epoch.times = Selection::At(vec!["2024-06-01T03:00Z".parse().unwrap()]);
    let runs_within = |bytes: &u64| {
        first_epoch.inversion.max_memory = Some(*bytes);
        invert(&first_epoch, &quietly).is_ok()
    };
    let scarce = (48..200).map(|mebibytes| mebibytes << 20).find(runs_within).unwrap() + (2 << 20);
    let kinds = |result: &Inverted| [0, EPOCHS - 1].map(|index| result.reports[index].errors);

    settings.resume = true;
    settings.output = Some(folder.path().join("less.h5"));
    stop_early(&settings);
    settings.inversion.max_memory = Some(scarce);
    let (result, warnings) = with_warnings(&settings);
    assert_eq!(kinds(&result), [ErrorMethod::Exact, ErrorMethod::Sampled]);
    assert!(warnings[0].starts_with("the formal errors are exact in"), "{warnings:?}");
    assert!(warnings[0].contains("sampled errors, as exact ones need"), "{warnings:?}");
    assert_eq!(result.provenance.warnings, warnings);

    std::fs::remove_file(folder.path().join("less.h5")).unwrap();
    settings.output = Some(folder.path().join("more.h5"));
    stop_early(&settings);
    settings.inversion.max_memory = None;
    let (result, warnings) = with_warnings(&settings);
    assert_eq!((kinds(&result), warnings), ([ErrorMethod::Sampled; 2], Vec::new()));
}

#[test]
fn a_layered_series_written_without_provenance_exports_each_epochs_own_constraints() {
    let (folder, mut settings) = series();
    let grid = coarse_grid();
    settings.grid = Some(grid.clone().into());
    settings.inversion.prior = Prior::Layered;
    settings.inversion.correlation_length = 3.0;
    let result = invert(&settings, &quietly).unwrap();
    let constraints = |index: usize| {
        let strengths = &result.reports[index].hyperparameters.strengths;
        settings.inversion.constraints(&grid, strengths).unwrap()
    };
    assert_ne!(constraints(0), constraints(EPOCHS - 1));

    let path = folder.path().join("out.h5");
    let (file, bare) = (output::create(&path, false).unwrap(), Provenance::default());
    let mut writer =
        ResultWriter::create(file, &grid, &result.times, Storage::default(), &bare).unwrap();
    result.epochs.iter().for_each(|epoch| writer.append(epoch).unwrap());
    writer.write_constraints(&constraints(0)).unwrap();
    writer.finish().unwrap();

    let mut file = output::create(&folder.path().join("R.mtx"), false).unwrap();
    let stored = ResultReader::open(&path).unwrap();
    write_matrix_market(&stored, EPOCHS - 1, SystemPart::Constraints, &mut file).unwrap();
    file.commit().unwrap();
    let text = std::fs::read_to_string(folder.path().join("R.mtx")).unwrap();
    let expected = constraints(EPOCHS - 1).to_csr();
    assert_eq!(text.lines().count(), 2 + expected.nnz());
    for (line, expected) in text.lines().skip(2).zip(expected.data()) {
        let found: f64 = line.rsplit(' ').next().unwrap().parse().unwrap();
        assert!((found / expected - 1.0).abs() < 1e-12, "{line}");
    }
}

#[test]
fn errors_name_settings_and_never_flags() {
    let (_folder, usable) = series();
    let refusal = |change: fn(&mut Settings)| {
        let mut settings = usable.clone();
        change(&mut settings);
        let error = invert(&settings, &quietly).unwrap_err();
        assert!(!error.to_string().contains("--"), "{error}");
        error.to_string()
    };
    assert!(refusal(|settings| settings.grid = None).contains("`grid` is required: one of kanto"));
    assert!(refusal(|settings| settings.grid = Some("".into())).contains("one of kanto"));
    assert!(refusal(|settings| settings.inputs.clear()).contains("`inputs`"));
    assert!(refusal(|settings| settings.resume = true).contains("need an `output`"));
    assert!(
        refusal(|settings| settings.inversion.max_memory = Some(1 << 20))
            .contains("`max_memory = ")
    );
}

#[test]
fn an_automatic_grid_loses_no_ray() {
    let (_folder, mut settings) = series();
    settings.grid = Some("auto".into());
    settings.inversion.errors = ErrorMethod::None;
    let result = invert(&settings, &quietly).unwrap();
    assert!(result.dropped.is_empty() && result.reports[0].rays_used > 5000);
    assert_eq!(result.grid.height(), Grid::named("japan").unwrap().height());
}
