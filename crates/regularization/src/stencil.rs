//! The weights that define the constraints.

/// Tolerances and weights whose squares are of use.
const USEFUL: std::ops::RangeInclusive<f64> = 1e-12..=1e12;

/// Why constraints cannot be built.
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// A tolerance is not positive, or so far from 1 that its square is of no use.
    #[error("the {name} is {value:?}, but must lie between 1e-12 and 1e12")]
    #[non_exhaustive]
    Tolerance {
        /// Which tolerance.
        name: &'static str,
        /// Its value.
        value: f64,
    },
    /// A list does not have a value for each layer.
    #[error("{given} values of the {name} are given for {layers} layers")]
    #[non_exhaustive]
    LayerCount {
        /// Which list.
        name: &'static str,
        /// Its length.
        given: usize,
        /// The layers of the grid.
        layers: usize,
    },
    /// The grid has no cells, or more than 32-bit indices can number.
    #[error("a grid of {0:?} cells is empty or too large")]
    Shape([usize; 3]),
    /// A layer's own weight cannot be used.
    #[error("the {name} weight of layer {layer} is {value:?}, but must {rule}")]
    #[non_exhaustive]
    Weight {
        /// `horizontal`, `upward` or `damping`.
        name: &'static str,
        /// The layer, from 0.
        layer: usize,
        /// The weight.
        value: f64,
        /// What it must be.
        rule: &'static str,
    },
}

/// The weights of one layer's rows: each is one over a tolerance, or zero where there is no row.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Layer {
    /// On the difference between neighbours within the layer.
    pub horizontal: f64,
    /// On the difference between a cell and the one above it.
    pub upward: f64,
    /// On the cell's own value.
    pub damping: f64,
}

impl Layer {
    /// Weights for [`Stencil::new`], which checks them.
    pub fn new(horizontal: f64, upward: f64, damping: f64) -> Self {
        Self { horizontal, upward, damping }
    }

    fn check(self, layer: usize, is_top: bool) -> Result<Self, Error> {
        let fault = |name, value, rule| Err(Error::Weight { name, layer, value, rule });
        if !USEFUL.contains(&self.horizontal) {
            return fault("horizontal", self.horizontal, "lie between 1e-12 and 1e12");
        } else if is_top && self.upward != 0.0 {
            return fault("upward", self.upward, "be 0, as no layer is above it");
        }
        for (name, value) in [("upward", self.upward), ("damping", self.damping)] {
            if value != 0.0 && !USEFUL.contains(&value) {
                return fault(name, value, "be 0, or lie between 1e-12 and 1e12");
            }
        }
        Ok(self)
    }
}

/// Constraints on a box of cells numbered in C order over (layer, row, column).
///
/// The rows of R come in four blocks, each in the order of its first cell: differences between
/// layers, between rows and between columns, then damping.
#[derive(Clone, Debug, PartialEq)]
pub struct Stencil {
    pub(crate) shape: [usize; 3],
    pub(crate) layers: Vec<Layer>,
    pub(crate) periodic: bool,
}

impl Stencil {
    /// With the caller's own weights for each layer, from the lowest.
    pub fn new(shape: [usize; 3], layers: &[Layer]) -> Result<Self, Error> {
        if layers.len() != shape[0] {
            return Err(Error::LayerCount {
                name: "weights",
                given: layers.len(),
                layers: shape[0],
            });
        }
        Self::from_layers(shape, |layer| layers[layer].check(layer, layer + 1 == shape[0]))
    }

    /// Neighbours are equal, to within a `horizontal` and a `vertical` tolerance.
    pub fn continuity(shape: [usize; 3], horizontal: f64, vertical: f64) -> Result<Self, Error> {
        let horizontal = weight("horizontal continuity tolerance", horizontal)?;
        let upward = weight("vertical continuity tolerance", vertical)?;
        Self::from_layers(shape, |layer| {
            let upward = if layer + 1 < shape[0] { upward } else { 0.0 };
            Ok(Layer { horizontal, upward, damping: 0.0 })
        })
    }

    /// Independent layers. Layer k has the precision (L + I/ℓ²) / s_k², where L is the horizontal
    /// Laplacian, s_k its entry in `strengths` and ℓ the `correlation_length` in cells.
    pub fn layered(
        shape: [usize; 3],
        strengths: &[f64],
        correlation_length: f64,
    ) -> Result<Self, Error> {
        check_count("layer strength", strengths, shape[0])?;
        let decay = weight("correlation length", correlation_length)?;
        Self::from_layers(shape, |layer| {
            let horizontal = weight("layer strength", strengths[layer])?;
            Ok(Layer { horizontal, upward: 0.0, damping: horizontal * decay })
        })
    }

    /// Also holds each cell near zero: to within one tolerance for all layers, or one for each. An
    /// infinite tolerance leaves its layer free.
    pub fn with_damping(mut self, tolerances: &[f64]) -> Result<Self, Error> {
        if tolerances.len() != 1 {
            check_count("damping tolerance", tolerances, self.shape[0])?;
        }
        for (layer, &tolerance) in self.layers.iter_mut().zip(tolerances.iter().cycle()) {
            if tolerance != f64::INFINITY {
                layer.damping = layer.damping.hypot(weight("damping tolerance", tolerance)?);
            }
        }
        Ok(self)
    }

    /// Makes the last column a neighbour of the first, as on a grid that circles the Earth. With
    /// fewer than three columns they are neighbours already.
    #[must_use]
    pub fn with_joined_ends(self) -> Self {
        Self { periodic: self.shape[2] > 2, ..self }
    }

    /// Whether the last column is a neighbour of the first.
    pub fn has_joined_ends(&self) -> bool {
        self.periodic
    }

    fn from_layers(
        shape: [usize; 3],
        layer: impl Fn(usize) -> Result<Layer, Error>,
    ) -> Result<Self, Error> {
        let cells = shape.iter().try_fold(1_usize, |cells, &along| cells.checked_mul(along));
        if !cells.is_some_and(|cells| (1..=i32::MAX as usize).contains(&cells)) {
            return Err(Error::Shape(shape));
        }
        let layers = (0..shape[0]).map(layer).collect::<Result<_, _>>()?;
        Ok(Self { shape, layers, periodic: false })
    }

    /// The number of layers, rows and columns.
    pub fn shape(&self) -> [usize; 3] {
        self.shape
    }

    /// The number of cells: the columns of R.
    pub fn cells(&self) -> usize {
        self.shape.iter().product()
    }

    /// The number of virtual observations: the rows of R.
    pub fn observations(&self) -> usize {
        self.blocks().iter().flatten().map(|block| block.len()).sum()
    }

    /// The weights, from the lowest layer up.
    pub fn layers(&self) -> &[Layer] {
        &self.layers
    }

    /// The differences along one line of columns.
    pub(crate) fn links_per_line(&self) -> usize {
        self.shape[2] - usize::from(!self.periodic)
    }

    /// For each of the four kinds of row, and each layer, its rows of R.
    pub(crate) fn blocks(&self) -> [Vec<std::ops::Range<usize>>; 4] {
        let [_, rows, columns] = self.shape;
        let mut next = 0;
        [0, 1, 2, 3].map(|kind| {
            let block = |layer: &Layer| {
                let start = next;
                next += match kind {
                    0 if layer.upward > 0.0 => rows * columns,
                    1 => (rows - 1) * columns,
                    2 => rows * self.links_per_line(),
                    3 if layer.damping > 0.0 => rows * columns,
                    _ => 0,
                };
                start..next
            };
            self.layers.iter().map(block).collect()
        })
    }
}

fn weight(name: &'static str, value: f64) -> Result<f64, Error> {
    if USEFUL.contains(&value) { Ok(value.recip()) } else { Err(Error::Tolerance { name, value }) }
}

fn check_count(name: &'static str, values: &[f64], layers: usize) -> Result<(), Error> {
    if values.len() == layers {
        Ok(())
    } else {
        Err(Error::LayerCount { name, given: values.len(), layers })
    }
}
