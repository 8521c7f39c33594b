//! Writing a stream of epochs as a ray table: CSV, gzipped CSV or HDF5, by the output's name.

use std::io::{self, Write};
use std::sync::mpsc;

use anyhow::{Result, bail};
use flate2::Compression;
use flate2::write::GzEncoder;
use serde_json::json;
use tectomo_gnss::{Dropped, Epoch, RayWriter, SlantTecEpoch, SlantTecWriter};
use tectomo_store::{AtomicFile, Provenance, RayTableWriter};

use crate::args::OutputArgs;
use crate::console::Console;
use crate::report::{Report, accounts, counts_text};
use crate::source::add_dropped;
use crate::{output, pipeline};

/// An epoch of either kind of table.
pub trait TableEpoch: Send + Sized {
    fn rows(&self) -> usize;
    fn dropped(&self) -> &Dropped;
    fn write_text(epochs: impl Iterator<Item = Self>, output: &mut dyn Write) -> io::Result<()>;
    fn write_hdf5(
        epochs: impl Iterator<Item = Self>,
        output: AtomicFile,
        provenance: &Provenance,
    ) -> Result<RayTableWriter>;
}

impl TableEpoch for Epoch {
    fn rows(&self) -> usize {
        self.rays.len()
    }

    fn dropped(&self) -> &Dropped {
        &self.dropped
    }

    fn write_text(
        mut epochs: impl Iterator<Item = Self>,
        output: &mut dyn Write,
    ) -> io::Result<()> {
        let mut writer = RayWriter::new(output);
        epochs.try_for_each(|epoch| writer.write(&epoch)).and_then(|()| writer.finish().map(drop))
    }

    fn write_hdf5(
        mut epochs: impl Iterator<Item = Self>,
        output: AtomicFile,
        provenance: &Provenance,
    ) -> Result<RayTableWriter> {
        let mut writer = RayTableWriter::for_rays(output, provenance)?;
        Ok(epochs.try_for_each(|epoch| writer.append(&epoch)).map(|()| writer)?)
    }
}

impl TableEpoch for SlantTecEpoch {
    fn rows(&self) -> usize {
        self.values.len()
    }

    fn dropped(&self) -> &Dropped {
        &self.dropped
    }

    fn write_text(
        mut epochs: impl Iterator<Item = Self>,
        output: &mut dyn Write,
    ) -> io::Result<()> {
        let mut writer = SlantTecWriter::new(output);
        epochs.try_for_each(|epoch| writer.write(&epoch)).and_then(|()| writer.finish().map(drop))
    }

    fn write_hdf5(
        mut epochs: impl Iterator<Item = Self>,
        output: AtomicFile,
        provenance: &Provenance,
    ) -> Result<RayTableWriter> {
        let mut writer = RayTableWriter::for_slant_tec(output, provenance)?;
        Ok(epochs.try_for_each(|epoch| writer.append_slant_tec(&epoch)).map(|()| writer)?)
    }
}

/// All written, but not yet given its name.
enum Written {
    Text(AtomicFile),
    Hdf5(Box<RayTableWriter>),
}

/// Writes on a second thread while the next epochs are made. `total` is their number.
pub fn write<E: TableEpoch>(
    epochs: impl Iterator<Item = Result<E>>,
    total: usize,
    args: &OutputArgs,
    provenance: &Provenance,
    console: &Console,
) -> Result<Report> {
    let mut file = output::create(&args.output, args.force)?;
    let (mut rows, mut dropped) = (0, provenance.dropped.clone());
    let written = std::thread::scope(|scope| {
        let (sender, receiver) = mpsc::sync_channel::<E>(4);
        let writer = scope.spawn(move || -> Result<Written> {
            match output::extension(&args.output).as_str() {
                "h5" | "hdf5" | "nc" => {
                    return Ok(Written::Hdf5(Box::new(E::write_hdf5(
                        receiver.into_iter(),
                        file,
                        provenance,
                    )?)));
                }
                "gz" => {
                    let mut encoder = GzEncoder::new(&mut file, Compression::fast());
                    E::write_text(receiver.into_iter(), &mut encoder)
                        .and_then(|()| encoder.try_finish())?;
                }
                _ => E::write_text(receiver.into_iter(), &mut file)?,
            }
            Ok(Written::Text(file))
        });
        for (done, epoch) in (1..).zip(epochs) {
            let epoch = epoch?;
            rows += epoch.rows();
            add_dropped(&mut dropped, epoch.dropped());
            console.count("epochs", done, total as u64);
            if sender.send(epoch).is_err() {
                break;
            }
        }
        drop(sender);
        pipeline::join(writer)
    })?;
    if rows == 0 {
        bail!("there is no ray to write; observations dropped: {}", counts_text(&dropped));
    }
    match written {
        Written::Text(file) => file.commit()?,
        Written::Hdf5(writer) => writer.finish()?,
    }
    let text = format!(
        "wrote {}: {rows} rows, {total} epochs\ndropped: {}\n",
        args.output.display(),
        counts_text(&dropped)
    );
    Ok(Report::new(
        text,
        json!({ "output": args.output.to_string_lossy(), "epochs": total, "rows": rows }),
    )
    .with(accounts(&dropped, provenance)))
}
