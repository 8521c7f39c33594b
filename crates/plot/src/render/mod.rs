//! Drawing a figure with plotters, in either format.

mod canvas;
mod panel;
mod raster;
mod ticks;

use plotters::prelude::{BitMapBackend, DrawingBackend, SVGBackend};
use plotters::style::text_anchor::HPos;

use self::canvas::{Canvas, SVG_UNITS};
use self::panel::{BAR_ROOM, Margins};
use crate::figure::{Point, Row};
use crate::{Figure, Result};

const TITLE_ROOM: f64 = 40.0;
const TITLE_SIZE: f64 = 19.0;

impl Figure {
    /// The figure as a PNG image, at two pixels a point.
    pub fn to_png(&self) -> Result<Vec<u8>> {
        let (pixels, width, height) = self.to_pixels(2)?;
        raster::png(&pixels, width, height)
    }

    /// The figure as an SVG document.
    pub fn to_svg(&self) -> Result<String> {
        let (width, height) = self.size();
        let units = ((width * SVG_UNITS) as u32, (height * SVG_UNITS) as u32);
        let mut text = String::new();
        let images = self.draw(SVGBackend::with_string(&mut text, units), SVG_UNITS)?;
        let body = text.split_once('>').map_or("", |(_, body)| body);
        // Smoothed edges would show as seams in a colour bar.
        Ok(format!(
            "<svg width=\"{width}\" height=\"{height}\" viewBox=\"0 0 {} {}\" xmlns=\"http://www.w3.org/2000/svg\" \
             xmlns:xlink=\"http://www.w3.org/1999/xlink\">\n\
             <style>rect {{ shape-rendering: crispEdges }} polyline {{ stroke-linejoin: round }}</style>\n\
             <rect width=\"100%\" height=\"100%\" fill=\"white\"/>\n{images}{body}",
            units.0, units.1
        ))
    }

    /// RGB bytes, with their width and height. Drawing twice as large and averaging smooths lines.
    pub(crate) fn to_pixels(&self, per_point: u32) -> Result<(Vec<u8>, u32, u32)> {
        let (width, height) = (self.size().0 as u32 * per_point, self.size().1 as u32 * per_point);
        let line = 6 * width as usize;
        let mut large = vec![255; line * 2 * height as usize];
        self.draw(
            BitMapBackend::with_buffer(&mut large, (2 * width, 2 * height)),
            f64::from(2 * per_point),
        )?;
        let mut pixels = Vec::with_capacity(large.len() / 4);
        for lines in large.chunks_exact(2 * line) {
            for (upper, lower) in
                lines[..line].as_chunks::<6>().0.iter().zip(lines[line..].as_chunks::<6>().0)
            {
                let mean = |c: usize| {
                    (u16::from(upper[c])
                        + u16::from(upper[c + 3])
                        + u16::from(lower[c])
                        + u16::from(lower[c + 3]))
                        / 4
                };
                pixels.extend([mean(0) as u8, mean(1) as u8, mean(2) as u8]);
            }
        }
        Ok((pixels, width, height))
    }

    fn size(&self) -> Point {
        let has_bar = self.rows.iter().any(|row| row.scale.is_some());
        let widest = self.rows.iter().map(|row| row_size(row).0).fold(0.0, f64::max);
        let width = (widest + if has_bar { BAR_ROOM } else { 0.0 })
            .max(canvas::text_width(&self.title, TITLE_SIZE) + 30.0);
        (
            width.ceil(),
            (TITLE_ROOM + self.rows.iter().map(|row| row_size(row).1).sum::<f64>()).ceil(),
        )
    }

    /// Returns the images that go beneath an SVG's other elements.
    fn draw(&self, backend: impl DrawingBackend, units: f64) -> Result<String> {
        let mut canvas = Canvas::new(backend, units)?;
        canvas.text(&self.title, (14.0, 0.55 * TITLE_ROOM), TITLE_SIZE, HPos::Left)?;
        let mut top = TITLE_ROOM;
        let share_a_bar = |a: &Row, b: &Row| {
            a.scale.as_ref().zip(b.scale.as_ref()).is_some_and(|(a, b)| a.is_same(b))
        };
        for rows in self.rows.chunk_by(share_a_bar) {
            if let (Some(scale), Some(last)) = (&rows[0].scale, rows[0].panels.last()) {
                let left = rows.iter().map(|row| row_size(row).0).fold(0.0, f64::max);
                panel::draw_colour_bar(
                    &mut canvas,
                    scale,
                    (left, top + Margins::of(last).top),
                    last.size.1,
                )?;
            }
            for row in rows {
                let mut left = 0.0;
                for panel in &row.panels {
                    let margins = Margins::of(panel);
                    panel::draw(&mut canvas, panel, (left + margins.left, top + margins.top))?;
                    left += margins.around(panel).0;
                }
                top += row_size(row).1;
            }
        }
        canvas.finish()
    }
}

fn row_size(row: &Row) -> Point {
    let sizes = row.panels.iter().map(|panel| Margins::of(panel).around(panel));
    sizes.fold((0.0, 0.0), |sum, size| (sum.0 + size.0, size.1.max(sum.1)))
}
