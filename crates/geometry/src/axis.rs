//! One axis of a grid.

/// The ascending edges of the cells along one axis.
#[derive(Clone, Debug, PartialEq)]
pub struct Axis {
    edges: Vec<f64>,
}

impl Axis {
    /// The axis with these edges, or what is wrong with them.
    pub(crate) fn new(edges: Vec<f64>) -> Result<Self, String> {
        if edges.len() < 2 {
            return Err(format!("a cell needs two edges, and there are {}", edges.len()));
        }
        if let Some(edge) = edges.iter().find(|edge| !edge.is_finite()) {
            return Err(format!("the edge {edge} is not finite"));
        }
        if let Some(pair) = edges.windows(2).find(|pair| pair[1] <= pair[0]) {
            return Err(format!("edges must ascend, but {} follows {}", pair[1], pair[0]));
        }
        Ok(Self { edges })
    }

    /// For edges that are known to ascend.
    pub(crate) fn unchecked(edges: Vec<f64>) -> Self {
        Self { edges }
    }

    /// The edges: one more than the cells.
    pub fn edges(&self) -> &[f64] {
        &self.edges
    }

    /// The number of cells.
    pub fn cells(&self) -> usize {
        self.edges.len() - 1
    }

    /// The lowest edge.
    pub fn start(&self) -> f64 {
        self.edges[0]
    }

    /// The highest edge.
    pub fn end(&self) -> f64 {
        self.edges[self.cells()]
    }

    /// The middle of each cell.
    pub fn centres(&self) -> Vec<f64> {
        self.edges.windows(2).map(|pair| 0.5 * (pair[0] + pair[1])).collect()
    }

    /// The cell that holds `value`. An inner edge belongs to the cell above it.
    pub fn locate(&self, value: f64) -> Option<usize> {
        (self.start()..=self.end())
            .contains(&value)
            .then(|| (self.edges.partition_point(|&edge| edge <= value) - 1).min(self.cells() - 1))
    }
}
