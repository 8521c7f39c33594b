//! faer's sparse Cholesky of the normal matrix, as it comes: supernodal, and ordered by AMD.

use faer::dyn_stack::{MemBuffer, MemStack};
use faer::sparse::linalg::cholesky::{
    SymbolicCholesky, SymbolicCholeskyRaw, SymmetricOrdering, factorize_symbolic_cholesky,
};
use faer::sparse::{SparseColMatRef, SymbolicSparseColMatRef};
use faer::{Conj, MatMut, Par, Side};

use super::baseline;
use super::source::LeastSquares;
use super::trial::{MAX_FLOPS, Trial, too_large, too_long};
use crate::inversion::timed;

/// Forming N takes this many bytes for each pair of entries in a row of A, at most.
const BYTES_PER_PAIR: u64 = 16;

/// For each thread, faer's matrix product reserves twice the last-level cache. It touches little of
/// that, so it counts only against a limit on the address space.
const RESERVED_PER_THREAD: u64 = 1 << 30;

pub(super) fn solve(
    system: &LeastSquares,
    room: u64,
    trial: &mut Trial,
) -> Result<Vec<f64>, String> {
    let (data, size) = (system.problem.data(), system.problem.unknowns());
    let pairs: u64 = data.outer_iterator().map(|row| (row.nnz() as u64).pow(2)).sum();
    let of_normal = BYTES_PER_PAIR * pairs.min((size as u64).pow(2));
    let reserved = RESERVED_PER_THREAD * rayon::current_num_threads() as u64;
    if of_normal > room {
        return Err(too_large(of_normal));
    }
    let normal = timed(&mut trial.setup_seconds, || baseline::normal_matrix(system))?;
    let pattern = SymbolicSparseColMatRef::new_checked(
        size,
        size,
        normal.col_offsets(),
        None,
        normal.row_indices(),
    );
    let analyse = || {
        factorize_symbolic_cholesky(
            pattern,
            Side::Lower,
            SymmetricOrdering::Amd,
            Default::default(),
        )
    };
    let symbolic = timed(&mut trial.setup_seconds, analyse).map_err(|error| error.to_string())?;
    let counts = column_counts(&symbolic);
    let flops: f64 = counts.iter().map(|&count| (count as f64).powi(2)).sum();
    (trial.fill, trial.flops) = (Some(counts.iter().sum::<usize>() as u64), Some(flops));

    let threads = Par::rayon(0);
    let scratch = (symbolic.factorize_numeric_llt_scratch::<f64>(threads, Default::default()))
        .or(symbolic.solve_in_place_scratch::<f64>(1, threads));
    let bytes = of_normal + (8 * symbolic.len_val() + scratch.size_bytes()) as u64;
    if bytes > room {
        return Err(too_large(bytes));
    } else if crate::memory::address_space().is_some_and(|space| bytes + reserved > space) {
        return Err(too_large(bytes + reserved));
    } else if flops > MAX_FLOPS {
        return Err(too_long());
    }
    let (mut values, mut memory) = (vec![0.0; symbolic.len_val()], MemBuffer::new(scratch));
    let (matrix, stack) =
        (SparseColMatRef::new(pattern, normal.values()), MemStack::new(&mut memory));
    let factor = timed(&mut trial.factor_seconds, || {
        symbolic.factorize_numeric_llt(
            &mut values,
            matrix,
            Side::Lower,
            Default::default(),
            threads,
            stack,
            Default::default(),
        )
    })
    .map_err(|error| error.to_string())?;
    timed(&mut trial.solve_seconds, || {
        let mut x = system.problem.back_project(&system.y).map_err(|error| error.to_string())?;
        factor.solve_in_place_with_conj(
            Conj::No,
            MatMut::from_column_major_slice_mut(&mut x, size, 1),
            threads,
            stack,
        );
        Ok(x)
    })
}

/// The entries in each column of L.
fn column_counts(symbolic: &SymbolicCholesky<usize>) -> Vec<usize> {
    match symbolic.raw() {
        SymbolicCholeskyRaw::Simplicial(factor) => {
            factor.col_ptr().windows(2).map(|ends| ends[1] - ends[0]).collect()
        }
        SymbolicCholeskyRaw::Supernodal(factor) => (0..factor.n_supernodes())
            .flat_map(|node| {
                let width = factor.supernode_end()[node] - factor.supernode_begin()[node];
                let below = factor.supernode(node).pattern().len();
                below + 1..=below + width
            })
            .collect(),
    }
}
