//! The stencil nearest to a penalty whose unknowns lie in a box.

use tectomo_regularization::{Layer, Stencil};

use crate::sparse::row;
use crate::{Error, Matrix};

/// Entries of RᵀR that differ by less than this share of the diagonal are the same.
const ROUNDING: f64 = 1e-13;

/// The stencil that `penalty` is, row for row, if any. That is much quicker to see than by RᵀR.
pub(crate) fn same_stencil(penalty: &Matrix, shape: [usize; 3]) -> Option<Stencil> {
    let area = (shape[1] * shape[2]) as u32;
    let mut layers = vec![Layer::new(0.0, 0.0, 0.0); shape[0]];
    for index in 0..penalty.rows() {
        let (cells, weights) = row(penalty, index);
        let layer = &mut layers[(cells.first()? / area) as usize];
        let weight = match *cells {
            [_] => &mut layer.damping,
            [from, to] if to - from == area => &mut layer.upward,
            _ => &mut layer.horizontal,
        };
        *weight = weights[0].abs();
    }
    Stencil::new(shape, &layers).ok().filter(|stencil| stencil.to_csr() == *penalty)
}

/// A stencil with each layer's mean ties and damping, and whether its RᵀR is `precision` itself.
pub(crate) fn nearest_stencil(
    precision: &Matrix,
    shape: [usize; 3],
) -> Result<(Stencil, bool), Error> {
    let layers: Vec<Layer> =
        (0..shape[0]).map(|layer| mean_weights(precision, shape, layer)).collect();
    let stencil = Stencil::new(shape, &layers).map_err(|cause| {
        Error::Invalid(format!("the penalty does not suit a box of {shape:?}: {cause}"))
    })?;
    let candidates = [stencil.clone(), stencil.clone().with_joined_ends()];
    let same =
        candidates.into_iter().find(|candidate| is_same(&candidate.normal_matrix(), precision));
    Ok(same.map_or((stencil, false), |same| (same, true)))
}

fn mean_weights(precision: &Matrix, [layers, rows, columns]: [usize; 3], layer: usize) -> Layer {
    let area = rows * columns;
    let (mut across, mut upward, mut own, mut all) =
        (Mean::default(), Mean::default(), Mean::default(), Mean::default());
    for cell in layer * area..(layer + 1) * area {
        let tie = |other: usize| -precision.get(cell, other).unwrap_or(&0.0);
        if cell % columns + 1 < columns {
            across.add(tie(cell + 1));
        }
        if cell % area + columns < area {
            across.add(tie(cell + columns));
        }
        if layer + 1 < layers {
            upward.add(tie(cell + area));
        }
        own.add(-tie(cell));
        all.add(row(precision, cell).1.iter().sum());
    }
    let weight =
        |mean: Mean| if mean.value > ROUNDING * own.value { mean.value.sqrt() } else { 0.0 };
    // A stencil must tie a layer's cells together, if only faintly.
    let horizontal = weight(across).max(1e-8 * own.value.sqrt()).max(1e-12);
    Layer::new(horizontal, weight(upward), weight(all))
}

/// A running mean, which is exact where all values are equal.
#[derive(Clone, Copy, Default)]
struct Mean {
    count: f64,
    value: f64,
}

impl Mean {
    fn add(&mut self, value: f64) {
        self.count += 1.0;
        self.value += (value - self.value) / self.count;
    }
}

fn is_same(a: &Matrix, b: &Matrix) -> bool {
    let is_small = |(value, (row, _)): (&f64, (u32, u32))| {
        value.abs() <= ROUNDING * a.get(row as usize, row as usize).unwrap_or(&0.0)
    };
    (a - b).iter().all(is_small)
}
