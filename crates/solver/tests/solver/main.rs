//! The solvers against a dense solve and against each other.

mod agreement;
mod dense;
mod failures;
mod large;
mod own_models;
mod uneven;

use rand::{Rng, SeedableRng};
use rand_xoshiro::Xoshiro256PlusPlus;
use tectomo_solver::Matrix;

/// Random walks up through the layers, as rays would go, and an observation for each.
fn rays([layers, rows, columns]: [usize; 3], count: usize, seed: u64) -> (Matrix, Vec<f64>) {
    let mut random = Xoshiro256PlusPlus::seed_from_u64(seed);
    let mut entries = sprs::TriMatI::<f64, u32>::new((count, layers * rows * columns));
    for ray in 0..count {
        let (mut row, mut column) = (random.random_range(0..rows), random.random_range(0..columns));
        let (north, east) = (random.random_range(-1..=1_i64), random.random_range(-1..=1_i64));
        for step in 0..2 * layers {
            entries.add_triplet(
                ray,
                (step / 2 * rows + row) * columns + column,
                random.random_range(0.1..1.5),
            );
            row = row.saturating_add_signed(north as isize).min(rows - 1);
            column = column.saturating_add_signed(east as isize).min(columns - 1);
        }
    }
    (entries.to_csr(), (0..count).map(|_| random.random_range(-2.0..3.0)).collect())
}
