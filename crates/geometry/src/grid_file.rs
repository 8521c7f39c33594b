//! Grids written in TOML.

use std::collections::BTreeMap;

use toml::{Spanned, Table, Value};

use crate::grid::even_edges;
use crate::{Grid, GridError};

const AXES: [&str; 3] = ["height", "lat", "lon"];

/// More cells than this along one axis is a mistyped step.
const MAX_AXIS_CELLS: f64 = 1e6;

impl Grid {
    /// The grid that a TOML text describes. Each of `height` (km), `lat` and `lon` is a list of
    /// edges or `{ from, to, step }`.
    ///
    /// ```
    /// # use tectomo_geometry::Grid;
    /// let grid = Grid::from_toml(
    ///     "height = [60, 90, 100, 150]
    ///      lat = { from = -47.0, to = -34.0, step = 0.25 }
    ///      lon = { from = 166.0, to = 184.0, step = 0.25 }",
    /// )?;
    /// assert_eq!(grid.shape(), [3, 52, 72]);
    /// # Ok::<(), tectomo_geometry::GridError>(())
    /// ```
    pub fn from_toml(text: &str) -> Result<Self, GridError> {
        let fault = |offset: usize, cause: String| GridError::File {
            line: 1 + text.bytes().take(offset).filter(|&byte| byte == b'\n').count(),
            cause,
        };
        let entries: BTreeMap<Spanned<String>, Value> = toml::from_str(text).map_err(|error| {
            fault(error.span().map_or(0, |span| span.start), error.message().to_owned())
        })?;

        let mut axes: [Option<Vec<f64>>; 3] = Default::default();
        let mut offsets = [0; 3];
        for (key, value) in &entries {
            let offset = key.span().start;
            let axis = match key.get_ref().to_lowercase().as_str() {
                "height" => 0,
                "lat" | "latitude" => 1,
                "lon" | "longitude" => 2,
                _ => {
                    return Err(fault(
                        offset,
                        format!("unknown key `{key}`; a grid has height, lat and lon"),
                    ));
                }
            };
            let edges = edges(value).map_err(|cause| fault(offset, format!("{key}: {cause}")))?;
            if axes[axis].replace(edges).is_some() {
                return Err(fault(offset, format!("{} is given twice", AXES[axis])));
            }
            offsets[axis] = offset;
        }

        let mut take = |axis: usize| {
            let cause = "missing; give a list of edges or { from, to, step }".to_owned();
            axes[axis].take().ok_or(GridError::Axis { axis: AXES[axis], cause })
        };
        Self::new(take(0)?, take(1)?, take(2)?).map_err(|error| match &error {
            GridError::Axis { axis, .. } => {
                let index = AXES.iter().position(|name| name == axis).unwrap_or(0);
                fault(offsets[index], error.to_string())
            }
            _ => error,
        })
    }
}

fn edges(value: &Value) -> Result<Vec<f64>, String> {
    match value {
        Value::Array(edges) => edges.iter().map(number).collect(),
        Value::Table(range) => range_edges(range),
        other => Err(format!("{other} is neither a list of edges nor {{ from, to, step }}")),
    }
}

fn range_edges(range: &Table) -> Result<Vec<f64>, String> {
    const KEYS: [&str; 3] = ["from", "to", "step"];
    let mut values = [None; 3];
    for (key, value) in range {
        let index = KEYS.iter().position(|known| known.eq_ignore_ascii_case(key));
        let index =
            index.ok_or_else(|| format!("unknown key `{key}`; a range has from, to and step"))?;
        if values[index].replace(number(value)?).is_some() {
            return Err(format!("`{}` is given twice", KEYS[index]));
        }
    }
    let get = |index: usize| values[index].ok_or_else(|| format!("`{}` is missing", KEYS[index]));
    let (from, to, step) = (get(0)?, get(1)?, get(2)?);
    if to <= from || step <= 0.0 {
        return Err(format!(
            "edges must ascend, but they run from {from} to {to} in steps of {step} \
             (across the antimeridian, count longitude on past 180)"
        ));
    }
    let steps = (to - from) / step;
    if steps > MAX_AXIS_CELLS {
        return Err(format!(
            "a step of {step} makes {steps:.3e} cells, and the limit on one axis is {MAX_AXIS_CELLS}"
        ));
    }
    // A step such as 0.33333 stands for a third, so the ends decide the exact step.
    let cells = steps.round();
    if cells < 1.0 || (steps - cells).abs() > 0.01 {
        let nearest = from + step * steps.ceil();
        return Err(format!(
            "{from} to {to} is not a whole number of steps of {step}; to = {nearest:.6} would be"
        ));
    }
    let mut edges = even_edges(from, (to - from) / cells, cells as usize);
    edges[cells as usize] = to;
    Ok(edges)
}

fn number(value: &Value) -> Result<f64, String> {
    let number = match value {
        Value::Integer(integer) => Some(*integer as f64),
        Value::Float(float) => Some(*float),
        Value::String(text) => text.trim().parse().ok(),
        _ => None,
    };
    number
        .filter(|number| number.is_finite())
        .ok_or_else(|| format!("{value} is not a finite number"))
}
