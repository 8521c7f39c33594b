//! A stream of epochs as a table: in memory, or as CSV, gzipped CSV or HDF5 by the output's name.

use std::io::{self, Write};
use std::sync::mpsc::{self, Receiver};

use flate2::Compression;
use flate2::write::GzEncoder;
use tectomo_gnss::{Dropped, Epoch, Making, RayWriter, SlantTecEpoch, SlantTecWriter, UtcTime};
use tectomo_store::{AtomicFile, Provenance, RayTableWriter};
use tectomo_tomography::counts::{self, Counts};

use crate::progress::Reporter;
use crate::{Error, Event, Result, Settings, output};

/// Epochs that may wait to be written.
const EPOCHS_QUEUED: usize = 4;

/// A table of rays or of slant TEC.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Table<E> {
    /// The epochs, unless they went to a file.
    pub epochs: Vec<E>,
    /// Their times.
    pub times: Vec<UtcTime>,
    /// The rows of all epochs.
    pub rows: usize,
    /// All observations that were left out, by reason.
    pub dropped: Counts,
    /// The settings, the inputs and the warnings.
    pub provenance: Provenance,
}

/// An epoch of either kind of table.
pub(crate) trait TableEpoch: Send + Sized {
    /// Its rows, and the observations that were left out.
    fn counts(&self) -> (usize, &Dropped);
    fn write_text(epochs: Receiver<Self>, output: &mut dyn Write, making: Making)
    -> io::Result<()>;
    fn write_hdf5(
        epochs: Receiver<Self>,
        output: AtomicFile,
        provenance: &Provenance,
    ) -> Result<RayTableWriter>;
}

/// The two kinds differ only in what their rows and writers are called.
macro_rules! table_epoch {
    ($epoch:ty, rows: $rows:ident, text: $text:ident, hdf5: $start:ident then $append:ident) => {
        impl TableEpoch for $epoch {
            fn counts(&self) -> (usize, &Dropped) {
                (self.$rows.len(), &self.dropped)
            }

            fn write_text(
                epochs: Receiver<Self>,
                output: &mut dyn Write,
                making: Making,
            ) -> io::Result<()> {
                let mut writer = $text::with_making(output, making);
                epochs.iter().try_for_each(|epoch| writer.write(&epoch))?;
                writer.finish().map(drop)
            }

            fn write_hdf5(
                epochs: Receiver<Self>,
                output: AtomicFile,
                provenance: &Provenance,
            ) -> Result<RayTableWriter> {
                let mut writer = RayTableWriter::$start(output, provenance)?;
                epochs.iter().try_for_each(|epoch| writer.$append(&epoch))?;
                Ok(writer)
            }
        }
    };
}

table_epoch!(Epoch, rows: rays, text: RayWriter, hdf5: for_rays then append);
table_epoch!(SlantTecEpoch, rows: values, text: SlantTecWriter, hdf5: for_slant_tec then append_slant_tec);

/// Fails, before any long work, if the table could not be written.
pub(crate) fn check_output(settings: &Settings) -> Result<()> {
    let Some(path) = &settings.output else { return Ok(()) };
    output::check_table(path, settings.force, &settings.files_read())
}

/// Takes an epoch for each of `times` into the output, or into memory if there is none.
pub(crate) fn gather<E: TableEpoch>(
    epochs: impl Iterator<Item = Result<E>>,
    times: &[UtcTime],
    provenance: &Provenance,
    settings: &Settings,
    reporter: &Reporter<'_>,
) -> Result<Table<E>> {
    let mut table = Table {
        epochs: Vec::new(),
        times: times.to_vec(),
        rows: 0,
        dropped: provenance.dropped.clone(),
        provenance: provenance.clone(),
    };
    let counted = (1..).zip(epochs).map(|(done, epoch)| {
        let epoch = epoch?;
        let (rows, dropped) = epoch.counts();
        table.rows += rows;
        counts::add(&mut table.dropped, dropped.iter());
        reporter.step(Event::Epochs { done, total: times.len() }).map(|()| epoch)
    });
    let written = match &settings.output {
        Some(path) => Some(write(counted, output::create(path, settings.force)?, provenance)?),
        None => {
            table.epochs = counted.collect::<Result<_>>()?;
            None
        }
    };
    if table.rows == 0 {
        let dropped = counts::describe(&table.dropped);
        return Err(Error::Data(format!(
            "there is no ray to write; observations dropped: {dropped}"
        )));
    }
    reporter.record_warnings(&mut table.provenance);
    match written {
        Some(Written::Text(file)) => file.commit()?,
        Some(Written::Hdf5(mut writer)) => {
            writer.add_warnings(&table.provenance.warnings)?;
            writer.finish()?;
        }
        None => {}
    }
    Ok(table)
}

/// All written, but not yet given its name.
enum Written {
    Text(AtomicFile),
    Hdf5(Box<RayTableWriter>),
}

/// Writes on a second thread while the next epochs are made.
fn write<E: TableEpoch>(
    epochs: impl Iterator<Item = Result<E>>,
    file: AtomicFile,
    provenance: &Provenance,
) -> Result<Written> {
    std::thread::scope(|scope| {
        let (sender, receiver) = mpsc::sync_channel(EPOCHS_QUEUED);
        let writer = scope.spawn(move || encode(receiver, file, provenance));
        for epoch in epochs {
            // A writer that has failed hangs up, and says why when it is joined.
            if sender.send(epoch?).is_err() {
                break;
            }
        }
        drop(sender);
        crate::threads::join(writer)
    })
}

fn encode<E: TableEpoch>(
    epochs: Receiver<E>,
    mut file: AtomicFile,
    provenance: &Provenance,
) -> Result<Written> {
    match output::extension(file.target()).as_str() {
        "h5" | "hdf5" | "nc" => {
            return Ok(Written::Hdf5(Box::new(E::write_hdf5(epochs, file, provenance)?)));
        }
        "gz" => {
            let mut encoder = GzEncoder::new(&mut file, Compression::fast());
            E::write_text(epochs, &mut encoder, provenance.making())?;
            encoder.try_finish()?;
        }
        _ => E::write_text(epochs, &mut file, provenance.making())?,
    }
    Ok(Written::Text(file))
}
