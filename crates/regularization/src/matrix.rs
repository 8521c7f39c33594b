//! The constraints written out as sparse matrices.

use crate::Stencil;

/// Weighted constraints in CSR form, with a column for each cell.
pub type ConstraintMatrix = sprs::CsMatI<f64, u32, usize>;

impl Stencil {
    /// R, with a row for each virtual observation.
    pub fn to_csr(&self) -> ConstraintMatrix {
        let [_, rows, columns] = self.shape;
        let area = rows * columns;
        let mut matrix = RowWriter::new(self.observations(), 2);
        let mut difference = |from: usize, to: usize, weight: f64| {
            let pair = [(from, -weight), (to, weight)];
            matrix.push(if from < to { pair } else { [pair[1], pair[0]] });
        };
        let layers =
            || self.layers.iter().enumerate().map(|(k, layer)| (k * area..(k + 1) * area, layer));
        for (cells, layer) in layers().filter(|(_, layer)| layer.upward > 0.0) {
            cells.for_each(|cell| difference(cell, cell + area, layer.upward));
        }
        for (cells, layer) in layers() {
            cells
                .take(area - columns)
                .for_each(|cell| difference(cell, cell + columns, layer.horizontal));
        }
        for (cells, layer) in layers() {
            for line in cells.step_by(columns) {
                for column in 0..self.links_per_line() {
                    difference(line + column, line + (column + 1) % columns, layer.horizontal);
                }
            }
        }
        for (cells, layer) in layers().filter(|(_, layer)| layer.damping > 0.0) {
            cells.for_each(|cell| matrix.push([(cell, layer.damping)]));
        }
        matrix.finish(self.cells())
    }

    /// RᵀR: the precision matrix of the prior that the constraints stand for.
    pub fn normal_matrix(&self) -> ConstraintMatrix {
        let mut matrix = RowWriter::new(self.cells(), 7);
        let mut row = Vec::with_capacity(7);
        self.for_each_cell(|cell, position| {
            row.clear();
            let mut diagonal = self.layers[position[0]].damping.powi(2);
            self.for_each_neighbour(cell, position, |neighbour, weight| {
                row.push((neighbour, -weight * weight));
                diagonal += weight * weight;
            });
            row.insert(row.iter().filter(|entry| entry.0 < cell).count(), (cell, diagonal));
            if self.periodic {
                row.sort_unstable_by_key(|&(column, _)| column);
            }
            matrix.push(row.iter().copied());
        });
        matrix.finish(self.cells())
    }

    /// The diagonal of RᵀR.
    pub fn normal_diagonal(&self) -> Vec<f64> {
        let mut diagonal = Vec::with_capacity(self.cells());
        self.for_each_cell(|cell, position| {
            let mut sum = self.layers[position[0]].damping.powi(2);
            self.for_each_neighbour(cell, position, |_, weight| sum += weight * weight);
            diagonal.push(sum);
        });
        diagonal
    }

    /// Calls `visit` with each cell in order, and its layer, row and column.
    #[inline]
    fn for_each_cell(&self, mut visit: impl FnMut(usize, [usize; 3])) {
        let [layers, rows, columns] = self.shape;
        for line in 0..layers * rows {
            let (layer, row) = (line / rows, line % rows);
            (0..columns).for_each(|column| visit(line * columns + column, [layer, row, column]));
        }
    }

    /// Calls `visit` with each cell that is tied to `cell`, and the weight of the tie.
    #[inline]
    fn for_each_neighbour(
        &self,
        cell: usize,
        [layer, row, column]: [usize; 3],
        mut visit: impl FnMut(usize, f64),
    ) {
        let [_, rows, columns] = self.shape;
        let area = rows * columns;
        let own = self.layers[layer];
        if layer > 0 && self.layers[layer - 1].upward > 0.0 {
            visit(cell - area, self.layers[layer - 1].upward);
        }
        if row > 0 {
            visit(cell - columns, own.horizontal);
        }
        if column > 0 || self.periodic {
            visit(if column > 0 { cell - 1 } else { cell + columns - 1 }, own.horizontal);
        }
        if column + 1 < columns || self.periodic {
            visit(if column + 1 < columns { cell + 1 } else { cell - column }, own.horizontal);
        }
        if row + 1 < rows {
            visit(cell + columns, own.horizontal);
        }
        if own.upward > 0.0 {
            visit(cell + area, own.upward);
        }
    }
}

struct RowWriter {
    starts: Vec<usize>,
    columns: Vec<u32>,
    values: Vec<f64>,
}

impl RowWriter {
    fn new(rows: usize, entries_per_row: usize) -> Self {
        let mut starts = Vec::with_capacity(rows + 1);
        starts.push(0);
        let entries = rows * entries_per_row;
        Self { starts, columns: Vec::with_capacity(entries), values: Vec::with_capacity(entries) }
    }

    fn push(&mut self, row: impl IntoIterator<Item = (usize, f64)>) {
        for (column, value) in row {
            self.columns.push(column as u32);
            self.values.push(value);
        }
        self.starts.push(self.columns.len());
    }

    fn finish(self, columns: usize) -> ConstraintMatrix {
        ConstraintMatrix::new(
            (self.starts.len() - 1, columns),
            self.starts,
            self.columns,
            self.values,
        )
    }
}
