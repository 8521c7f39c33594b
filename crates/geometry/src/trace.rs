//! Sights to a sparse matrix of path lengths.

use rayon::prelude::*;

use crate::crossings::{Crossing, Surfaces};
use crate::{Grid, Sight};

/// Path lengths in CSR form, with a row for each sight and a column for each cell.
pub type PathMatrix = sprs::CsMatI<f64, u32, usize>;

/// The unit of a [`PathMatrix`], in km. It makes TECU per unit length 10¹¹ electrons/m³.
pub const PATH_UNIT_KM: f64 = 100.0;

/// A piece shorter than this, in metres, is rounding at a corner.
const SHORTEST_PIECE: f64 = 1e-6;

const SIGHTS_PER_TASK: usize = 256;

impl Grid {
    /// The length of each sight within each cell, in units of [`PATH_UNIT_KM`].
    ///
    /// A sight that misses the grid, or [is blocked](Sight::is_blocked), has an empty row. One that
    /// runs along a face is given to the cell north or east of it, where there is one. The result
    /// does not depend on the number of threads.
    pub fn trace(&self, sights: &[Sight]) -> PathMatrix {
        let surfaces = Surfaces::new(self);
        let blocks: Vec<Rows> = sights
            .par_chunks(SIGHTS_PER_TASK)
            .map_init(Tracer::default, |tracer, sights| tracer.rows(&surfaces, sights))
            .collect();

        let mut starts = Vec::with_capacity(sights.len() + 1);
        let mut entries = 0;
        starts.push(0);
        for block in &blocks {
            starts.extend(block.ends.iter().map(|end| entries + end));
            entries += block.cells.len();
        }
        let (mut cells, mut lengths) = (vec![0; entries], vec![0.0; entries]);
        let (mut free_cells, mut free_lengths) = (&mut cells[..], &mut lengths[..]);
        let mut copies = Vec::with_capacity(blocks.len());
        for block in blocks {
            let (cells, lengths);
            (cells, free_cells) = free_cells.split_at_mut(block.cells.len());
            (lengths, free_lengths) = free_lengths.split_at_mut(block.cells.len());
            copies.push((block, cells, lengths));
        }
        copies.into_par_iter().for_each(|(block, cells, lengths)| {
            cells.copy_from_slice(&block.cells);
            lengths.copy_from_slice(&block.lengths);
        });
        PathMatrix::new((sights.len(), self.cells()), starts, cells, lengths)
    }
}

/// Consecutive rows of the matrix.
#[derive(Clone, Default)]
struct Rows {
    ends: Vec<usize>,
    cells: Vec<u32>,
    lengths: Vec<f64>,
}

/// Buffers that one thread reuses from sight to sight.
#[derive(Default)]
struct Tracer {
    axes: [Vec<Crossing>; 3],
    pieces: Vec<(u32, f64)>,
    rows: Rows,
}

impl Tracer {
    fn rows(&mut self, surfaces: &Surfaces<'_>, sights: &[Sight]) -> Rows {
        self.rows.ends.clear();
        self.rows.cells.clear();
        self.rows.lengths.clear();
        for sight in sights {
            self.pieces.clear();
            if !sight.is_blocked() {
                self.cut(surfaces, sight);
            }
            // The pieces are nearly in order, which the stable sort turns to account.
            self.pieces.sort_by_key(|&(cell, _)| cell);
            for visits in self.pieces.chunk_by(|a, b| a.0 == b.0) {
                let metres: f64 = visits.iter().map(|&(_, length)| length).sum();
                self.rows.cells.push(visits[0].0);
                self.rows.lengths.push(metres * (1e-3 / PATH_UNIT_KM));
            }
            self.rows.ends.push(self.rows.cells.len());
        }
        self.rows.clone()
    }

    /// Merges the crossings of the three axes into pieces, each within one cell.
    fn cut(&mut self, surfaces: &Surfaces<'_>, sight: &Sight) {
        self.axes.iter_mut().for_each(Vec::clear);
        let [layers, rows, columns] = &mut self.axes;
        let Some(stretch) = surfaces.shells(sight, layers) else { return };
        let grid = surfaces.grid;
        let ends = [stretch.near, stretch.far]
            .map(|distance| grid.earth().to_geodetic(sight.at(distance)));
        surfaces.cones(sight, stretch, ends.map(|end| end.lat), rows);
        surfaces.meridians(sight, stretch, ends.map(|end| end.lon), columns);
        for crossings in [&mut *layers, &mut *rows, &mut *columns] {
            crossings.push(Crossing { distance: f64::INFINITY, cell: None });
        }

        let (mut layer, mut row, mut column) = (0, 0, 0);
        let mut near = stretch.near;
        while near < stretch.far {
            let next =
                [layers[layer + 1].distance, rows[row + 1].distance, columns[column + 1].distance];
            let far = next[0].min(next[1]).min(next[2]);
            if let (Some(k), Some(j), Some(i)) =
                (layers[layer].cell, rows[row].cell, columns[column].cell)
                && far - near > SHORTEST_PIECE
            {
                let cell = grid.cell([k, j, i].map(|index| index as usize));
                self.pieces.push((cell as u32, far - near));
            }
            layer += usize::from(next[0] <= far);
            row += usize::from(next[1] <= far);
            column += usize::from(next[2] <= far);
            near = near.max(far);
        }
    }
}
