//! A plotters back end, addressed in points.

use std::sync::OnceLock;

use plotters::prelude::{
    Color, DrawingBackend, FontStyle, FontTransform, IntoFont, RGBColor, TextStyle,
};
use plotters::style::text_anchor::{HPos, Pos, VPos};

use crate::figure::{Cells, Panel, Point};
use crate::scale::{Colour, INK};
use crate::{Error, Result};

const FAMILY: &str = "sans-serif";

/// Back ends take whole numbers, so a point is this many of their units.
pub(super) const SVG_UNITS: f64 = 8.0;

fn has_font() -> bool {
    static REGISTERED: OnceLock<bool> = OnceLock::new();
    *REGISTERED.get_or_init(|| {
        plotters::style::register_font(FAMILY, FontStyle::Normal, dejavu::sans::regular()).is_ok()
    })
}

pub(super) fn text_width(text: &str, size: f64) -> f64 {
    let measured = has_font().then(|| (FAMILY, size).into_font().box_size(text).ok()).flatten();
    measured.map_or(0.6 * size * text.chars().count() as f64, |(width, _)| f64::from(width))
}

pub(super) struct Canvas<B> {
    backend: B,
    /// In a point.
    units: f64,
    images: String,
}

fn rgb([red, green, blue]: Colour) -> RGBColor {
    RGBColor(red, green, blue)
}

impl<B: DrawingBackend> Canvas<B> {
    pub fn new(backend: B, units: f64) -> Result<Self> {
        has_font()
            .then_some(Self { backend, units, images: String::new() })
            .ok_or_else(|| Error::image("the built-in font is unreadable"))
    }

    pub fn is_vector(&self) -> bool {
        self.units >= SVG_UNITS
    }

    /// Cells as an image, beneath all else.
    pub fn embed(&mut self, cells: &Cells, panel: &Panel, corner: Point) -> Result<()> {
        self.images += &super::raster::element(cells, panel, corner, self.units)?;
        Ok(())
    }

    fn at(&self, (x, y): Point) -> (i32, i32) {
        ((x * self.units).round() as i32, (y * self.units).round() as i32)
    }

    pub fn fill(&mut self, corners: [Point; 2], colour: Colour) -> Result<()> {
        let [a, b] = corners.map(|corner| self.at(corner));
        let (from, to) = ((a.0.min(b.0), a.1.min(b.1)), (a.0.max(b.0), a.1.max(b.1)));
        self.backend.draw_rect(from, to, &rgb(colour).filled(), true).map_err(Error::image)
    }

    pub fn line(&mut self, points: &[Point], colour: Colour, width: f64) -> Result<()> {
        let mut path: Vec<(i32, i32)> = points.iter().map(|&point| self.at(point)).collect();
        // Detail finer than a line's width only makes the file larger.
        let (end, finest) = (path.last().copied(), (0.5 * self.units) as i32);
        path.dedup_by(|a, b| (a.0 - b.0).abs().max((a.1 - b.1).abs()) < finest);
        path.extend(end.filter(|end| path.last() != Some(end)));
        let style = rgb(colour).stroke_width((width * self.units).round().max(1.0) as u32);
        if self.is_vector() {
            return self.backend.draw_path(path, &style).map_err(Error::image);
        }
        // The bitmap's mitred joins throw spikes at a coastline's sharp turns.
        path.windows(2)
            .try_for_each(|ends| self.backend.draw_line(ends[0], ends[1], &style))
            .map_err(Error::image)
    }

    pub fn dot(&mut self, centre: Point, colour: Colour, radius: f64) -> Result<()> {
        self.backend
            .draw_circle(
                self.at(centre),
                (radius * self.units).round() as u32,
                &rgb(colour).filled(),
                true,
            )
            .map_err(Error::image)
    }

    /// Centred vertically on `anchor`.
    pub fn text(&mut self, text: &str, anchor: Point, size: f64, side: HPos) -> Result<()> {
        self.write(text, anchor, size, side, FontTransform::None)
    }

    /// Reading upward, and centred on `anchor`.
    pub fn upright_text(&mut self, text: &str, anchor: Point, size: f64) -> Result<()> {
        self.write(text, anchor, size, HPos::Center, FontTransform::Rotate270)
    }

    fn write(
        &mut self,
        text: &str,
        anchor: Point,
        size: f64,
        side: HPos,
        turn: FontTransform,
    ) -> Result<()> {
        // The SVG back end escapes markup, but XML has no way to write these.
        let text: String = text
            .chars()
            .filter(|&letter| !letter.is_control() && !matches!(letter, '\u{fffe}' | '\u{ffff}'))
            .collect();
        let font = (FAMILY, size * self.units).into_font().transform(turn);
        let style: TextStyle<'_> = font.color(&rgb(INK)).pos(Pos::new(side, VPos::Center));
        self.backend.draw_text(&text, &style, self.at(anchor)).map_err(Error::image)
    }

    pub fn finish(mut self) -> Result<String> {
        self.backend.present().map_err(Error::image)?;
        Ok(self.images)
    }
}
