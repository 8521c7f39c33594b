//! The description of a figure. Sizes are in points of a page about 1,400 wide.

use crate::scale::{Colour, Scale};

pub(crate) type Point = (f64, f64);

/// A figure that is ready to be drawn.
pub struct Figure {
    pub(crate) name: String,
    pub(crate) title: String,
    pub(crate) rows: Vec<Row>,
}

impl Figure {
    pub(crate) fn new(title: String, rows: Vec<Row>) -> Self {
        Self { name: String::new(), title, rows }
    }

    /// The same figure under another [`name`](Self::name).
    #[must_use]
    pub fn named(self, name: &str) -> Self {
        Self { name: name.to_owned(), ..self }
    }

    /// A name for its file, such as `maps` or `sections`.
    pub fn name(&self) -> &str {
        &self.name
    }
}

/// Panels side by side, with the colour scale that they share. Rows that follow each other with the
/// same scale share its bar.
pub(crate) struct Row {
    pub panels: Vec<Panel>,
    pub scale: Option<Scale>,
}

impl Row {
    pub fn plain(panels: Vec<Panel>) -> Self {
        Self { panels, scale: None }
    }

    /// As many rows as it takes, of `across` panels at most.
    pub fn wrapped(mut panels: Vec<Panel>, across: usize, scale: &Scale) -> Vec<Self> {
        let mut rows = Vec::new();
        while !panels.is_empty() {
            let rest = panels.split_off(across.min(panels.len()));
            rows.push(Self {
                panels: std::mem::replace(&mut panels, rest),
                scale: Some(scale.clone()),
            });
        }
        rows
    }
}

pub(crate) struct Panel {
    pub title: String,
    pub x: Axis,
    pub y: Axis,
    /// The width and height within the axes.
    pub size: Point,
    /// Drawn in order.
    pub marks: Vec<Mark>,
    pub legend: Vec<(String, Colour)>,
}

impl Panel {
    pub fn new(title: impl ToString, x: Axis, y: Axis, size: Point) -> Self {
        Self { title: title.to_string(), x, y, size, marks: Vec::new(), legend: Vec::new() }
    }

    pub fn line(&mut self, points: Vec<Point>, colour: Colour, width: f64) {
        self.marks.push(Mark::Line { points, colour, width });
    }

    pub fn dots(&mut self, points: Vec<Point>, colour: Colour, radius: f64) {
        self.marks.push(Mark::Dots { points, colour, radius });
    }

    pub fn name_in_legend(&mut self, name: impl ToString, colour: Colour) {
        self.legend.push((name.to_string(), colour));
    }
}

pub(crate) struct Axis {
    pub label: String,
    pub range: [f64; 2],
    pub ticks: Ticks,
}

pub(crate) enum Ticks {
    /// Round numbers.
    Linear,
    /// The coordinates are base-10 logarithms.
    Logarithmic,
    /// A name at each whole number from 0.
    Names(Vec<String>),
}

impl Axis {
    pub fn new(label: impl ToString, range: [f64; 2]) -> Self {
        Self { label: label.to_string(), range, ticks: Ticks::Linear }
    }

    /// `range` is of the logarithms.
    pub fn logarithmic(label: impl ToString, range: [f64; 2]) -> Self {
        Self { ticks: Ticks::Logarithmic, ..Self::new(label, range) }
    }

    pub fn names(label: &str, names: Vec<String>) -> Self {
        let range = [-0.6, names.len() as f64 - 0.4];
        Self { ticks: Ticks::Names(names), ..Self::new(label, range) }
    }
}

/// Marks are placed in the units of the axes, and cut off at the frame.
pub(crate) enum Mark {
    /// Filled rectangles, each by two opposite corners.
    Boxes(Vec<([Point; 2], Colour)>),
    /// They fill the frame, and come before any other mark.
    Cells(Cells),
    Line {
        points: Vec<Point>,
        colour: Colour,
        width: f64,
    },
    Dots {
        points: Vec<Point>,
        colour: Colour,
        radius: f64,
    },
}

/// A colour for each cell between some edges, row after row from the lowest.
pub(crate) struct Cells {
    pub xs: Vec<f64>,
    pub ys: Vec<f64>,
    pub colours: Vec<Colour>,
}
