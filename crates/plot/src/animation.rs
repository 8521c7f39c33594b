//! A series as an animated GIF.

use std::io::Write;
use std::path::Path;

use rayon::prelude::*;
use tectomo_store::ResultReader;

use crate::result::comparisons::row;
use crate::scale::{DENSITY, Scale};
use crate::scene::Scene;
use crate::view::Field;
use crate::{Error, Figure, Result, Settings};

/// In hundredths of a second.
const FRAME_DELAY: u16 = 15;

/// A frame for each epoch of a result that has maps: a map view and sections, on one colour scale.
pub struct Animation {
    result: ResultReader,
    settings: Settings,
    epochs: Vec<usize>,
}

impl Animation {
    /// Reads every epoch once, to find the colour scale and the strongest anomaly to cut through.
    pub fn open(path: &Path, settings: &Settings) -> Result<Self> {
        let result = ResultReader::open(path)?;
        let epochs: Vec<usize> =
            (0..result.times().len()).filter(|&index| result.has_maps(index)).collect();
        if epochs.len() < 2 {
            return Err(Error::Nothing(format!(
                "an animation needs two or more epochs with maps, and {} has {}",
                path.display(),
                epochs.len()
            )));
        }
        let view = Scene::new(&result, settings)?.view;
        let (mut largest, mut strongest) = (0.0, epochs[0]);
        for &index in &epochs {
            let peak = view
                .shown(&result.masked_maps(index)?.anomaly)
                .fold(0.0, |peak, value| value.abs().max(peak));
            if peak > largest {
                (largest, strongest) = (peak, index);
            }
        }
        let mut settings = settings.clone();
        settings.at = settings.at.or(Some(result.times()[strongest]));
        settings.limit = settings.limit.or(Some(largest).filter(|&largest| largest > 0.0));
        Ok(Self { result, settings, epochs })
    }

    /// Draws and writes the frames, a few at a time. `progress` is told how many are done, of how many.
    pub fn write_gif(&self, output: &mut dyn Write, progress: &dyn Fn(usize, usize)) -> Result<()> {
        let scene = Scene::new(&self.result, &self.settings)?;
        let scale = Scale::diverging(DENSITY, self.settings.limit, std::iter::empty());
        let figure = |&index: &usize| -> Result<Figure> {
            let epoch = self.result.masked_maps(index)?;
            let field = Field {
                values: &epoch.anomaly,
                scale: &scale,
                veil: self.settings.veil.then_some(&epoch.ray_count),
            };
            Ok(Figure::new(
                format!("{}{}", epoch.time, scene.remark()),
                vec![row(&scene, "", field, &scale)],
            ))
        };
        let first = frame(&figure(&self.epochs[0])?)?;
        let mut encoder =
            gif::Encoder::new(output, first.width, first.height, &[]).map_err(Error::image)?;
        encoder.set_repeat(gif::Repeat::Infinite).map_err(Error::image)?;
        let mut done = 0;
        for batch in self.epochs.chunks(4 * rayon::current_num_threads()) {
            let figures: Vec<Figure> = batch.iter().map(figure).collect::<Result<_>>()?;
            let frames: Vec<gif::Frame<'_>> =
                figures.par_iter().map(frame).collect::<Result<_>>()?;
            frames.iter().try_for_each(|frame| encoder.write_frame(frame)).map_err(Error::image)?;
            done += batch.len();
            progress(done, self.epochs.len());
        }
        encoder.into_inner().map(drop).map_err(Error::image)
    }
}

fn frame(figure: &Figure) -> Result<gif::Frame<'static>> {
    let (pixels, width, height) = figure.to_pixels(1)?;
    let (width, height) =
        (width.try_into().map_err(Error::image)?, height.try_into().map_err(Error::image)?);
    Ok(gif::Frame { delay: FRAME_DELAY, ..gif::Frame::from_rgb_speed(width, height, &pixels, 10) })
}
