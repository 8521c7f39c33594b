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

const SIGHTS_PER_TASK: usize = 64;
const TASKS_PER_THREAD: usize = 16;

impl Grid {
    /// The length of each sight within each cell, in units of [`PATH_UNIT_KM`].
    ///
    /// A sight that misses the grid, or [is blocked](Sight::is_blocked), has an empty row. One that
    /// runs along a face is given to the cell north or east of it, where there is one. The result
    /// does not depend on the number of threads.
    pub fn trace(&self, sights: &[Sight]) -> PathMatrix {
        let surfaces = Surfaces::new(self);
        let mut matrix = Rows::empty();
        let whole_piece = |_: &Sight, cell, [near, far]: [f64; 2], entries: &mut Vec<_>| {
            entries.push((self.cell(cell) as u32, far - near));
        };
        // While one wave of tasks is traced, the last is appended. Their buffers are used again, as
        // fresh pages from the system would cost a third as much as the tracing.
        let tasks = TASKS_PER_THREAD * rayon::current_num_threads();
        let [mut tracing, mut traced] =
            [(); 2].map(|()| Vec::from_iter((0..tasks).map(|_| Tracer::default())));
        for wave in sights.chunks(tasks * SIGHTS_PER_TASK).chain([&[][..]]) {
            let append =
                || traced.iter_mut().for_each(|tracer| matrix.take(&mut tracer.rows, sights.len()));
            let shares =
                tracing.par_iter_mut().zip(wave.par_chunks(SIGHTS_PER_TASK)).with_max_len(1);
            rayon::join(append, || {
                shares.for_each(|(tracer, sights)| tracer.trace(&surfaces, sights, whole_piece))
            });
            std::mem::swap(&mut tracing, &mut traced);
        }
        matrix.into_matrix(self.cells())
    }
}

/// Consecutive rows of the matrix.
#[derive(Default)]
pub(crate) struct Rows {
    ends: Vec<usize>,
    cells: Vec<u32>,
    lengths: Vec<f64>,
}

impl Rows {
    /// The start of a whole matrix.
    pub fn empty() -> Self {
        Self { ends: vec![0], ..Self::default() }
    }

    pub fn into_matrix(self, cells: usize) -> PathMatrix {
        PathMatrix::new((self.ends.len() - 1, cells), self.ends, self.cells, self.lengths)
    }

    /// Moves `more` to the end, of `total` rows in all.
    pub fn take(&mut self, more: &mut Self, total: usize) {
        let (before, entries) = (self.cells.len(), self.cells.len() + more.cells.len());
        self.ends.extend(more.ends.drain(..).map(|end| before + end));
        if entries > self.cells.capacity() {
            // Room for the rows to come, if they are like these, saves copying later.
            let expected = (entries / self.ends.len() + 1) * (total + total / 4);
            let room = expected.max(entries) - before;
            self.cells.reserve(room);
            self.lengths.reserve(room);
        }
        self.cells.append(&mut more.cells);
        self.lengths.append(&mut more.lengths);
    }
}

/// Buffers that one task reuses from sight to sight.
#[derive(Default)]
pub(crate) struct Tracer {
    axes: [Vec<Crossing>; 3],
    pieces: Vec<(u32, f64)>,
    pub rows: Rows,
}

impl Tracer {
    /// `weigh` is given each piece of a sight, with its cell and the distances of its ends, and adds
    /// the metres that it gives to any columns of the matrix.
    pub fn trace(
        &mut self,
        surfaces: &Surfaces<'_>,
        sights: &[Sight],
        weigh: impl Fn(&Sight, [usize; 3], [f64; 2], &mut Vec<(u32, f64)>),
    ) {
        for sight in sights {
            self.pieces.clear();
            self.cut(surfaces, sight, &weigh);
            // The pieces are nearly in order, which the stable sort turns to account.
            self.pieces.sort_by_key(|&(cell, _)| cell);
            for visits in self.pieces.chunk_by(|a, b| a.0 == b.0) {
                let metres: f64 = visits.iter().map(|&(_, length)| length).sum();
                self.rows.cells.push(visits[0].0);
                self.rows.lengths.push(metres * (1e-3 / PATH_UNIT_KM));
            }
            self.rows.ends.push(self.rows.cells.len());
        }
    }

    /// Merges the crossings of the three axes into pieces, each within one cell.
    fn cut(
        &mut self,
        surfaces: &Surfaces<'_>,
        sight: &Sight,
        weigh: &impl Fn(&Sight, [usize; 3], [f64; 2], &mut Vec<(u32, f64)>),
    ) {
        self.axes.iter_mut().for_each(Vec::clear);
        let [layers, rows, columns] = &mut self.axes;
        let Some(stretch) = surfaces.shells(sight, layers) else { return };
        let grid = surfaces.grid;
        let (from, to) = (
            grid.earth().to_geodetic(sight.at(stretch.near)),
            grid.earth().to_geodetic(sight.at(stretch.far)),
        );
        surfaces.cones(sight, stretch, [from.lat, to.lat], rows);
        surfaces.meridians(sight, stretch, [from.lon, to.lon], columns);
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
                weigh(sight, [k as usize, j as usize, i as usize], [near, far], &mut self.pieces);
            }
            layer += usize::from(next[0] <= far);
            row += usize::from(next[1] <= far);
            column += usize::from(next[2] <= far);
            near = near.max(far);
        }
    }
}
