//! Products with R, Rᵀ and RᵀR that need no matrix.

use rayon::prelude::*;

use crate::Stencil;

/// Lines are handed to threads in groups of at least this many cells.
const CELLS_PER_TASK: usize = 8192;

impl Stencil {
    /// y ← R x + `keep` y, in parallel.
    ///
    /// # Panics
    /// If `x` does not have a value for each cell, or `y` one for each observation.
    pub fn multiply(&self, x: &[f64], keep: f64, mut y: &mut [f64]) {
        assert_eq!((x.len(), y.len()), (self.cells(), self.observations()));
        let [_, rows, columns] = self.shape;
        let area = rows * columns;
        let mut tasks = Vec::new();
        for (kind, blocks) in self.blocks().iter().enumerate() {
            for (layer, block) in blocks.iter().enumerate().filter(|(_, block)| !block.is_empty()) {
                let rows;
                (rows, y) = y.split_at_mut(block.len());
                tasks.push((kind, self.layers[layer], &x[layer * area..], rows));
            }
        }
        let differences = |weight: f64, from: &[f64], to: &[f64], y: &mut [f64]| {
            for ((y, from), to) in y.iter_mut().zip(from).zip(to) {
                *y = weight * (to - from) + keep * *y;
            }
        };
        tasks.into_par_iter().with_min_len(CELLS_PER_TASK.div_ceil(area)).for_each(
            |(kind, layer, x, y)| match kind {
                0 => differences(layer.upward, x, &x[area..], y),
                1 => differences(layer.horizontal, x, &x[columns..], y),
                2 => {
                    for (y, x) in y.chunks_mut(self.links_per_line()).zip(x.chunks(columns)) {
                        let (inner, joint) = y.split_at_mut(columns - 1);
                        differences(layer.horizontal, x, &x[1..], inner);
                        differences(layer.horizontal, &x[columns - 1..], x, joint);
                    }
                }
                _ => y.iter_mut().zip(x).for_each(|(y, x)| *y = layer.damping * x + keep * *y),
            },
        );
    }

    /// x ← Rᵀ y + `keep` x, in parallel.
    ///
    /// # Panics
    /// If `x` does not have a value for each cell, or `y` one for each observation.
    pub fn multiply_transposed(&self, y: &[f64], keep: f64, x: &mut [f64]) {
        assert_eq!((x.len(), y.len()), (self.cells(), self.observations()));
        let [_, rows, columns] = self.shape;
        let [upward, northward, eastward, damping] = self.blocks();
        let add = |x: &mut [f64], weight: f64, y: &[f64]| {
            x.iter_mut().zip(y).for_each(|(x, y)| *x += weight * y)
        };
        let lines = x.par_chunks_mut(columns).with_min_len(CELLS_PER_TASK.div_ceil(columns));
        lines.enumerate().for_each(|(line, x)| {
            let (layer, row) = (line / rows, line % rows);
            let own = self.layers[layer];
            // A block without this line gives an empty slice, which adds nothing.
            let line_of = |block: &std::ops::Range<usize>, row: usize, width: usize| {
                y[block.clone()].get(row * width..(row + 1) * width).unwrap_or_default()
            };
            x.iter_mut().for_each(|x| *x *= keep);
            add(x, -own.upward, line_of(&upward[layer], row, columns));
            if layer > 0 {
                add(x, self.layers[layer - 1].upward, line_of(&upward[layer - 1], row, columns));
            }
            add(x, -own.horizontal, line_of(&northward[layer], row, columns));
            if row > 0 {
                add(x, own.horizontal, line_of(&northward[layer], row - 1, columns));
            }
            let links = line_of(&eastward[layer], row, self.links_per_line());
            add(x, -own.horizontal, links);
            add(&mut x[1..], own.horizontal, links);
            add(x, own.horizontal, &links[columns - 1..]);
            add(x, own.damping, line_of(&damping[layer], row, columns));
        });
    }

    /// Writes RᵀR x for the cells from `first` on into `out`, on the calling thread. Taking part of
    /// the product lets a caller share out the cells, and work on each part while it is in cache.
    ///
    /// # Panics
    /// If `x` does not have a value for each cell, or the part is not whole lines of columns.
    #[inline(always)] // into the caller's code for wider vector instructions
    pub fn multiply_normal(&self, x: &[f64], first: usize, out: &mut [f64]) {
        let [layers, rows, columns] = self.shape;
        assert!(
            x.len() == self.cells()
                && first.is_multiple_of(columns)
                && out.len().is_multiple_of(columns)
        );
        for (offset, out) in out.chunks_exact_mut(columns).enumerate() {
            let line = first / columns + offset;
            let (layer, row) = (line / rows, line % rows);
            let at = |line: usize| &x[line * columns..][..columns];
            // A missing neighbour stands in as the cell itself, so its difference is zero.
            let own = at(line);
            let south = if row > 0 { at(line - 1) } else { own };
            let north = if row + 1 < rows { at(line + 1) } else { own };
            let below = if layer > 0 { at(line - rows) } else { own };
            let above = if layer + 1 < layers { at(line + rows) } else { own };
            let weights = self.layers[layer];
            let (across, up, damp) =
                (weights.horizontal.powi(2), weights.upward.powi(2), weights.damping.powi(2));
            let down = self.layers[layer.saturating_sub(1)].upward.powi(2);
            let force = |x: f64, [west, east, south, north, below, above]: [f64; 6]| {
                across * ((x + x - (west + east)) + (x + x - (south + north)))
                    + (down * (x - below) + up * (x - above) + damp * x)
            };

            let last = columns - 1;
            if last > 1 {
                let inner = last - 1;
                let (west, centre, east) = (&own[..inner], &own[1..=inner], &own[2..][..inner]);
                let (south, north) = (&south[1..=inner], &north[1..=inner]);
                let (below, above) = (&below[1..=inner], &above[1..=inner]);
                let out = &mut out[1..=inner];
                for i in 0..inner {
                    out[i] = force(
                        centre[i],
                        [west[i], east[i], south[i], north[i], below[i], above[i]],
                    );
                }
            }
            let (before, after) =
                if self.periodic { (own[last], own[0]) } else { (own[0], own[last]) };
            let ends = [(0, before, own[last.min(1)]), (last, own[last.saturating_sub(1)], after)];
            for (i, west, east) in ends {
                out[i] = force(own[i], [west, east, south[i], north[i], below[i], above[i]]);
            }
        }
    }
}
