//! The drift of a patch between the epochs of a stored result.

use std::path::Path;

use tectomo_gnss::Selection;
use tectomo_store::{Provenance, ResultReader, ResultWriter, Storage};
use tectomo_tomography::drift::Drift;

use crate::progress::Reporter;
use crate::provenance::Record;
use crate::{Callback, Error, Result, Settings, output};

/// A patch keeps its shape for about this many seconds, so by default no later epoch is used.
const USUAL_SPAN: f64 = 1800.0;

/// More epochs add time, and little precision.
const MAX_EPOCHS: usize = 4;

/// Follows the strongest patch of a result through up to four of the chosen epochs, or of those of
/// its first 30 minutes if none are chosen. An output gets the drift, and the maps that it came from.
pub fn drift(result: &Path, settings: &Settings, progress: Callback<'_>) -> Result<Drift> {
    let reporter = Reporter::new(settings, progress);
    if let Some(path) = &settings.output {
        output::check_hdf5(path, settings.force, &[result])?;
    }
    let stored = ResultReader::open(result)?;
    stored.notes().iter().for_each(|note| reporter.warn(&format!("{}: {note}", result.display())));
    let chosen = choose_epochs(&stored, &settings.times)?;
    let epochs = chosen.iter().map(|&index| stored.epoch(index)).collect::<Result<Vec<_>, _>>()?;
    let drift = tectomo_tomography::drift::drift(stored.grid(), &epochs)
        .map_err(|cause| Error::Data(format!("{}: {cause}", result.display())))?;
    if !drift.from_rays {
        reporter.warn(
            "the result holds no rays, so its maps are followed, which is far less precise; invert \
             with `store = all`, and give the result uncut",
        );
    }
    reporter.check()?;

    if let Some(path) = &settings.output {
        let mut storage = Storage::default();
        storage.maps_only = true;
        let mut provenance = Provenance::default();
        provenance.set_path("drift_of", Some(result));
        if tectomo_store::making_of(stored.root()).simulated {
            provenance.set_simulated();
        }
        reporter.record_warnings(&mut provenance);
        let file = output::create(path, settings.force)?;
        let mut writer =
            ResultWriter::create(file, stored.grid(), &drift.times, storage, &provenance)?;
        epochs.iter().try_for_each(|epoch| writer.append(epoch))?;
        writer.write_drift(&drift)?;
        writer.finish()?;
    }
    Ok(drift)
}

/// Up to `MAX_EPOCHS` of those chosen that have maps, spread from the first to the last.
fn choose_epochs(result: &ResultReader, selection: &Selection) -> Result<Vec<usize>> {
    let (times, chosen) = (result.times(), selection.apply(result.times())?);
    let mut indices: Vec<usize> = (0..times.len())
        .filter(|&index| result.has_maps(index))
        .filter(|&index| chosen.binary_search(&times[index]).is_ok())
        .collect();
    if *selection == Selection::All {
        let is_early = |&index: &usize| times[index].seconds_since(times[indices[0]]) <= USUAL_SPAN;
        let early = indices.partition_point(is_early);
        indices.truncate(early.max(2));
    }
    if indices.len() <= MAX_EPOCHS {
        return Ok(indices);
    }
    let last = indices.len() - 1;
    Ok((0..MAX_EPOCHS).map(|step| indices[step * last / (MAX_EPOCHS - 1)]).collect())
}
