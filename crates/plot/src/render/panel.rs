//! One panel: its marks, frame, axes and legend; and a colour bar.

use plotters::prelude::DrawingBackend;
use plotters::style::text_anchor::HPos;

use super::canvas::{Canvas, text_width};
use super::ticks::ticks;
use crate::Result;
use crate::figure::{Axis, Cells, Mark, Panel, Point};
use crate::scale::{INK, STEPS, Scale};

const TICK_SIZE: f64 = 13.0;
const LABEL_SIZE: f64 = 14.0;
const TICK_LENGTH: f64 = 4.0;

/// The width of a colour bar with its labels.
pub(super) const BAR_ROOM: f64 = 96.0;

/// The room around a panel's frame.
pub(super) struct Margins {
    pub left: f64,
    pub top: f64,
}

impl Margins {
    pub fn of(panel: &Panel) -> Self {
        let widest = y_ticks(panel)
            .iter()
            .map(|(_, label)| text_width(label, TICK_SIZE))
            .fold(30.0, f64::max);
        Self { left: widest + 34.0, top: 26.0 }
    }

    /// The size of the panel with its margins.
    pub fn around(&self, panel: &Panel) -> Point {
        let overhang = 0.5 * (text_width(&panel.title, LABEL_SIZE) - panel.size.0);
        (self.left + panel.size.0 + overhang.max(16.0), self.top + panel.size.1 + 48.0)
    }
}

fn y_ticks(panel: &Panel) -> Vec<(f64, String)> {
    ticks(&panel.y, (panel.size.1 / 32.0) as usize)
}

/// How far along an axis a value lies, from 0 to 1.
fn share(axis: &Axis, value: f64) -> f64 {
    (value - axis.range[0]) / (axis.range[1] - axis.range[0])
}

pub(super) fn draw(
    canvas: &mut Canvas<impl DrawingBackend>,
    panel: &Panel,
    (left, top): Point,
) -> Result<()> {
    let (right, bottom) = (left + panel.size.0, top + panel.size.1);
    let within = |&(x, y): &Point| (share(&panel.x, x), share(&panel.y, y));
    let place = |(x, y): Point| {
        (left + x.clamp(0.0, 1.0) * panel.size.0, bottom - y.clamp(0.0, 1.0) * panel.size.1)
    };
    for mark in &panel.marks {
        match mark {
            Mark::Boxes(boxes) => boxes.iter().try_for_each(|(corners, colour)| {
                canvas.fill(corners.map(|corner| place(within(&corner))), *colour)
            })?,
            Mark::Cells(cells) if canvas.is_vector() => canvas.embed(cells, panel, (left, top))?,
            Mark::Cells(Cells { xs, ys, colours }) => {
                for (line, y) in colours.chunks(xs.len() - 1).zip(ys.windows(2)) {
                    for (&colour, x) in line.iter().zip(xs.windows(2)) {
                        canvas.fill(
                            [place(within(&(x[0], y[0]))), place(within(&(x[1], y[1])))],
                            colour,
                        )?;
                    }
                }
            }
            Mark::Line { points, colour, width } => {
                for run in visible_runs(&points.iter().map(within).collect::<Vec<_>>()) {
                    canvas.line(
                        &run.into_iter().map(place).collect::<Vec<_>>(),
                        *colour,
                        *width,
                    )?;
                }
            }
            Mark::Dots { points, colour, radius } => {
                let mut visible = points
                    .iter()
                    .map(within)
                    .filter(|(x, y)| (0.0..=1.0).contains(x) && (0.0..=1.0).contains(y));
                visible.try_for_each(|point| canvas.dot(place(point), *colour, *radius))?;
            }
        }
    }

    canvas.line(
        &[(left, top), (right, top), (right, bottom), (left, bottom), (left, top)],
        INK,
        1.0,
    )?;
    for (value, label) in ticks(&panel.x, (panel.size.0 / 52.0) as usize) {
        let x = left + share(&panel.x, value) * panel.size.0;
        canvas.line(&[(x, bottom), (x, bottom + TICK_LENGTH)], INK, 1.0)?;
        canvas.text(&label, (x, bottom + 14.0), TICK_SIZE, HPos::Center)?;
    }
    for (value, label) in y_ticks(panel) {
        let y = bottom - share(&panel.y, value) * panel.size.1;
        canvas.line(&[(left - TICK_LENGTH, y), (left, y)], INK, 1.0)?;
        canvas.text(&label, (left - 7.0, y), TICK_SIZE, HPos::Right)?;
    }
    canvas.text(&panel.title, (0.5 * (left + right), top - 12.0), LABEL_SIZE, HPos::Center)?;
    canvas.text(&panel.x.label, (0.5 * (left + right), bottom + 33.0), LABEL_SIZE, HPos::Center)?;
    canvas.upright_text(
        &panel.y.label,
        (left - Margins::of(panel).left + 16.0, 0.5 * (top + bottom)),
        LABEL_SIZE,
    )?;
    draw_legend(canvas, panel, (right - 6.0, top + 6.0))
}

fn draw_legend(
    canvas: &mut Canvas<impl DrawingBackend>,
    panel: &Panel,
    (right, top): Point,
) -> Result<()> {
    let Some(widest) =
        panel.legend.iter().map(|(name, _)| text_width(name, TICK_SIZE)).reduce(f64::max)
    else {
        return Ok(());
    };
    let left = right - widest - 32.0;
    canvas.fill([(left, top), (right, top + 16.0 * panel.legend.len() as f64 + 2.0)], [255; 3])?;
    for ((name, colour), line) in panel.legend.iter().zip(0..) {
        let y = top + 9.0 + 16.0 * f64::from(line);
        canvas.line(&[(left + 4.0, y), (left + 22.0, y)], *colour, 3.0)?;
        canvas.text(name, (left + 27.0, y), TICK_SIZE, HPos::Left)?;
    }
    Ok(())
}

pub(super) fn draw_colour_bar(
    canvas: &mut Canvas<impl DrawingBackend>,
    scale: &Scale,
    (left, top): Point,
    height: f64,
) -> Result<()> {
    let (right, bottom) = (left + 13.0, top + height);
    let level = |share: f64| bottom - share * height;
    for step in 0..STEPS {
        let [from, to] = [step, step + 1].map(|edge| level(edge as f64 / STEPS as f64));
        canvas.fill([(left, from), (right, to)], scale.step(step))?;
    }
    canvas.line(
        &[(left, top), (right, top), (right, bottom), (left, bottom), (left, top)],
        INK,
        0.75,
    )?;
    let (axis, mut widest) = (Axis::new("", scale.range), 0.0_f64);
    for (value, label) in ticks(&axis, (height / 30.0) as usize) {
        let y = level(share(&axis, value));
        canvas.line(&[(right, y), (right + 3.0, y)], INK, 0.75)?;
        canvas.text(&label, (right + 6.0, y), TICK_SIZE, HPos::Left)?;
        widest = widest.max(text_width(&label, TICK_SIZE));
    }
    canvas.upright_text(
        &scale.label,
        ((right + widest + 18.0).min(left + BAR_ROOM - 9.0), level(0.5)),
        TICK_SIZE,
    )
}

/// The parts of a line within the unit square (Liang and Barsky, 1984). A point that is not finite
/// breaks the line.
fn visible_runs(points: &[Point]) -> Vec<Vec<Point>> {
    let mut runs: Vec<Vec<Point>> = Vec::new();
    let mut is_open = false;
    for ends in points.windows(2) {
        let ((x, y), (dx, dy)) = (ends[0], (ends[1].0 - ends[0].0, ends[1].1 - ends[0].1));
        let (mut enter, mut leave) = (0.0_f64, if (dx + dy).is_finite() { 1.0_f64 } else { -1.0 });
        for (start, change) in [(x, dx), (y, dy)] {
            if change != 0.0 {
                let (first, second) = (-start / change, (1.0 - start) / change);
                (enter, leave) = (enter.max(first.min(second)), leave.min(first.max(second)));
            } else if !(0.0..=1.0).contains(&start) {
                leave = -1.0;
            }
        }
        let at = |t: f64| (x + t * dx, y + t * dy);
        match runs.last_mut() {
            _ if enter > leave => {}
            Some(run) if is_open => run.push(at(leave)),
            _ => runs.push(vec![at(enter), at(leave)]),
        }
        is_open = enter <= leave && leave == 1.0;
    }
    runs
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn lines_are_cut_at_the_frame_and_at_gaps() {
        let points = [
            (-1.0, 0.5),
            (0.5, 0.5),
            (0.5, 1.5),
            (0.25, 1.5),
            (0.25, 0.5),
            (f64::NAN, 0.0),
            (0.0, 0.0),
        ];
        assert_eq!(
            visible_runs(&points),
            [vec![(0.0, 0.5), (0.5, 0.5), (0.5, 1.0)], vec![(0.25, 1.0), (0.25, 0.5)]]
        );
    }
}
