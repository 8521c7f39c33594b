//! Choosing the form and the order, and predicting what the factorisation will cost.

use std::fmt;
use std::sync::Arc;

use super::elimination_tree::EliminationTree;
use super::panels::Panels;
use super::peaks::Peaks;
use super::symbolic::Symbolic;
use super::traversal::task_flops;
use super::{Form, Ordering, ordering, system};
use crate::sparse::row;
use crate::{Error, Matrix, Problem};

/// Bytes held for each entry and each row of the symmetric matrix while it is built and ordered.
const BYTES_PER_ENTRY: u64 = 32;
const BYTES_PER_NODE: u64 = 256;

const FRUGAL_FROM_BYTES: u64 = 2 << 30;

/// How to factor.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct DirectSettings {
    /// The matrix to factor; by default whichever takes fewer operations.
    pub form: Option<Form>,
    /// The fill-reducing ordering.
    pub ordering: Ordering,
    /// Bytes. The analysis stops early, with [`Error::Memory`], once it is plain that the factor
    /// needs more. Whether it does fit is then for the caller to read from the [`Cost`].
    pub max_memory: Option<u64>,
    /// Whether a factor of over 2 GiB saves a third of its memory, by computing its smallest parts
    /// anew whenever they are used. A covariance then takes a little longer, and a solve several
    /// times as long. The results are the same.
    pub frugal: bool,
}

/// What a factorisation will take. Selected inversion takes twice its operations.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Cost {
    /// The matrix that is factored.
    pub form: Form,
    /// The non-zero entries of L.
    pub fill: u64,
    /// Floating-point operations.
    pub flops: f64,
    /// Peak bytes to factor and solve, on the current thread pool.
    pub factor_bytes: u64,
    /// Peak bytes to factor and then find the covariance.
    pub covariance_bytes: u64,
}

impl Cost {
    /// Fails if the factor, and any covariance, would take more than so many bytes.
    pub fn fits(&self, max_memory: Option<u64>, with_covariance: bool) -> Result<(), Error> {
        let needed = if with_covariance { self.covariance_bytes } else { self.factor_bytes };
        if max_memory.is_some_and(|limit| needed > limit) {
            Err(Error::Memory { needed })
        } else {
            Ok(())
        }
    }
}

/// All that follows from a problem's pattern. It serves any problem with that pattern or a part
/// of it, whatever the values.
#[derive(Clone)]
pub struct Analysis {
    pub(super) form: Form,
    pub(super) symbolic: Arc<Symbolic>,
    pub(super) shape: (usize, usize),
    /// The panels of subtrees with fewer are not kept.
    pub(super) least_kept_flops: f64,
    cost: Cost,
}

impl fmt::Debug for Analysis {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Analysis").field("cost", &self.cost).finish_non_exhaustive()
    }
}

struct Candidate {
    form: Form,
    system: Matrix,
    tree: EliminationTree,
}

impl Analysis {
    /// Orders the problem and finds the structure of its factor.
    pub fn new(problem: &Problem, settings: &DirectSettings) -> Result<Self, Error> {
        let fits = |needed: u64| match settings.max_memory {
            Some(limit) if needed > limit => Err(Error::Memory { needed }),
            _ => Ok(()),
        };
        fits(Self::least_bytes(problem))?;
        let precision = problem.precision();
        let data = problem.data();
        let candidate = |form| -> Result<Candidate, Error> {
            let entries = precision.nnz() as u64
                + if form == Form::Normal { gram_entries(data) } else { 2 * data.nnz() as u64 };
            fits(BYTES_PER_ENTRY * entries + BYTES_PER_NODE * (data.rows() + data.cols()) as u64)?;
            let system = system::assemble(form, &precision, data);
            let order = ordering::order(&system, problem, settings.ordering)?;
            Ok(Candidate { form, tree: EliminationTree::new(&system, order), system })
        };

        let chosen = match settings.form {
            Some(form) => candidate(form)?,
            None if !system::allows_augmented(problem, &precision) => candidate(Form::Normal)?,
            None if !outnumbers_its_unknowns(data) => candidate(Form::Augmented)?,
            None => match rayon::join(|| candidate(Form::Augmented), || candidate(Form::Normal)) {
                (Ok(augmented), Ok(normal)) if normal.tree.flops() < augmented.tree.flops() => {
                    normal
                }
                (augmented, normal) => augmented.or(normal)?,
            },
        };
        fits(if settings.frugal { 4 } else { 8 } * chosen.tree.fill())?;

        let symbolic = Symbolic::new(&chosen.system, &chosen.tree, problem.unknowns());
        let is_frugal = settings.frugal && Panels::<f64>::bytes(&symbolic, 0.0) > FRUGAL_FROM_BYTES;
        let least_kept_flops = if is_frugal { task_flops(&symbolic) } else { 0.0 };
        let held = symbolic.bytes()
            + Panels::<f64>::bytes(&symbolic, least_kept_flops)
                .max(Panels::<f32>::bytes(&symbolic, 0.0))
            + 12 * (chosen.system.nnz() + precision.nnz()) as u64
            + 64 * symbolic.order.len() as u64;
        let updates = Peaks::of_factorisation::<f64>(&symbolic).bytes();
        let inverse_fronts = Peaks::of_inversion::<f64>(&symbolic).bytes();
        let factor_bytes = held + updates;
        let cost = Cost {
            form: chosen.form,
            fill: chosen.tree.fill(),
            flops: chosen.tree.flops(),
            factor_bytes,
            covariance_bytes: factor_bytes
                .max(held + 8 * chosen.system.nnz() as u64 + inverse_fronts),
        };
        Ok(Self {
            form: chosen.form,
            symbolic: Arc::new(symbolic),
            shape: data.shape(),
            least_kept_flops,
            cost,
        })
    }

    /// What [`factor`](Self::factor) will take.
    pub fn cost(&self) -> Cost {
        self.cost
    }

    /// Fewer bytes than any factor of this problem takes, known at once from the size of its grid.
    pub fn least_bytes(problem: &Problem) -> u64 {
        8 * least_fill(problem) as u64
    }

    /// Fewer operations than any factorisation of this problem takes, likewise.
    pub fn least_flops(problem: &Problem) -> f64 {
        // Σ c² ≥ (Σ c)² / n for the counts c of the n columns.
        least_fill(problem).powi(2) / problem.unknowns() as f64
    }
}

/// A large box of sides a ≤ b ≤ c has over a (3 + 2 log₂(b/a)) − 2 entries a cell in L, even with no
/// observations. That is about half of what nested dissection leaves.
fn least_fill(problem: &Problem) -> f64 {
    let cells = problem.unknowns() as f64;
    let Some(stencil) = problem.stencil().filter(|_| cells > 1e4) else { return cells };
    let mut sides = stencil.shape().map(|side| side as f64);
    // Only layers that are tied together make a thick box.
    let runs = stencil.layers().split_inclusive(|layer| layer.upward == 0.0);
    sides[0] = runs.map(<[_]>::len).min().unwrap_or(1) as f64;
    sides.sort_by(f64::total_cmp);
    cells * (sides[0] * (3.0 + 2.0 * (sides[1] / sides[0]).log2()) - 2.0)
}

/// An upper bound on the entries of AᵀA.
fn gram_entries(data: &Matrix) -> u64 {
    let cliques: u64 = (0..data.rows()).map(|index| (row(data, index).0.len() as u64).pow(2)).sum();
    cliques.min((data.cols() as u64).pow(2))
}

/// With fewer rows than the unknowns they touch, N is the denser form and not worth counting.
fn outnumbers_its_unknowns(data: &Matrix) -> bool {
    let mut touched = vec![false; data.cols()];
    data.indices().iter().for_each(|&column| touched[column as usize] = true);
    data.rows() >= touched.iter().filter(|&&touched| touched).count()
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::Stencil;

    #[test]
    fn a_frugal_factor_gives_the_same_bits() {
        let shape = [8, 30, 30];
        let data = Matrix::new((2, 7200), vec![0, 2, 4], vec![0, 4000, 17, 7199], vec![1.0; 4]);
        let problem = Problem::new(data, Stencil::continuity(shape, 0.1, 0.2).unwrap()).unwrap();
        let whole = Analysis::new(&problem, &DirectSettings::default()).unwrap();
        let frugal = Analysis { least_kept_flops: task_flops(&whole.symbolic), ..whole.clone() };
        let bytes = |analysis: &Analysis| {
            Panels::<f64>::bytes(&analysis.symbolic, analysis.least_kept_flops)
        };
        assert!((1..bytes(&whole) / 2).contains(&bytes(&frugal)));
        let [whole, frugal] = [whole, frugal].map(|analysis| {
            let factor = analysis.factor(&problem).unwrap();
            let estimate = factor.solve(&[1.0, 2.0], 1e-10).unwrap().estimate;
            (estimate, factor.covariance().variances, factor.log_determinant())
        });
        assert!(whole == frugal);
    }
}
