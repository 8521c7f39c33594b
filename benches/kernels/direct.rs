//! The steps of one front, by each library in its own layout. Copying the operands is not timed.

#[allow(dead_code, unused_imports)]
#[path = "../../crates/solver/src/direct/dense/mod.rs"]
mod dense;

use criterion::measurement::WallTime;
use criterion::{BatchSize, BenchmarkGroup, SamplingMode, Throughput};
use faer::dyn_stack::{MemBuffer, MemStack};
use faer::linalg::cholesky::llt::factor::{cholesky_in_place, cholesky_in_place_scratch};
use faer::linalg::matmul::triangular::{self, BlockStructure};
use faer::linalg::{matmul::matmul, triangular_solve};
use faer::traits::RealField;
use faer::{Accum, Mat, Par};

use self::dense::{Product, Real, Stored, Strip};
use crate::buffer::Buffer;

/// Strips one after another in one buffer, as the solver holds them.
struct Strips<R: Real> {
    columns: Buffer<R::Column>,
    lengths: Vec<usize>,
}

impl<R: Real> Strips<R> {
    /// In a triangle each strip ends with its diagonal tile.
    fn of(matrix: &Mat<R>, is_triangle: bool) -> Self {
        let rows = |strip: usize| strip * R::STRIP..matrix.nrows().min((strip + 1) * R::STRIP);
        let length = |strip| if is_triangle { rows(strip).end } else { matrix.ncols() };
        let lengths: Vec<usize> = (0..matrix.nrows().div_ceil(R::STRIP)).map(length).collect();
        let mut strips = Self { columns: Buffer::zeroed(lengths.iter().sum()), lengths };
        for (index, strip) in strips.each_mut().into_iter().enumerate() {
            for (j, column) in strip.iter_mut().enumerate() {
                rows(index).zip(column.as_mut()).for_each(|(i, value)| *value = matrix[(i, j)]);
            }
        }
        strips
    }

    fn each(&self) -> Vec<&Strip<R>> {
        let mut rest = &self.columns[..];
        self.lengths.iter().filter_map(|&length| rest.split_off(..length)).collect()
    }

    fn each_mut(&mut self) -> Vec<&mut Strip<R>> {
        let mut rest = &mut self.columns[..];
        self.lengths.iter().filter_map(|&length| rest.split_off_mut(..length)).collect()
    }
}

/// Symmetric and diagonally dominant, where it is square.
fn filled<R: Real>(rows: usize, columns: usize) -> Mat<R> {
    let entry =
        |i: usize, j: usize| if i == j { rows as f64 } else { ((i * j + i + j) as f64).sin() };
    Mat::from_fn(rows, columns, |i, j| R::rounded(entry(i, j)))
}

/// Times one step on a fresh copy of `out`, after checking that both libraries agree on it.
fn race<R: Real + RealField>(
    group: &mut BenchmarkGroup<'_, WallTime>,
    (step, flops): (&str, usize),
    (out, is_triangle): (&Mat<R>, bool),
    ours: impl Fn(&mut Strips<R>),
    faers: impl Fn(&mut Mat<R>),
) {
    let fresh = || Strips::of(out, is_triangle);
    let (mut by_us, mut by_faer) = (fresh(), out.clone());
    ours(&mut by_us);
    faers(&mut by_faer);
    let (i, j) = (out.nrows() - 1, out.ncols() - 2);
    let [found, expected]: [f64; 2] =
        [by_us.each()[i / R::STRIP][j].as_ref()[i % R::STRIP], by_faer[(i, j)]].map(Into::into);
    assert!((found / expected - 1.0).abs() < 1e-2, "{step}: {found}, and faer has {expected}");

    group.sampling_mode(SamplingMode::Flat).throughput(Throughput::Elements(flops as u64));
    group.bench_function(format!("{step}/ours"), |bencher| {
        bencher.iter_batched_ref(fresh, &ours, BatchSize::PerIteration);
    });
    group.bench_function(format!("{step}/faer"), |bencher| {
        bencher.iter_batched_ref(|| out.clone(), &faers, BatchSize::PerIteration);
    });
}

#[allow(private_bounds)]
pub fn compare<R: Real + RealField>(
    group: &mut BenchmarkGroup<'_, WallTime>,
    width: usize,
    rows: usize,
) {
    let (top, below, update) = (filled::<R>(width, width), filled(rows, width), filled(rows, rows));
    let (floors, minus_one) = (vec![R::rounded(0.0); width], R::rounded(-1.0));

    let our_factor = |top: &mut Strips<R>| {
        dense::factor::<R>(&mut top.each_mut(), 0, &floors).expect("it is positive definite");
    };
    let faers_factor = |top: &mut Mat<R>| {
        let mut memory =
            MemBuffer::new(cholesky_in_place_scratch::<R>(width, Par::Seq, Default::default()));
        let stack = MemStack::new(&mut memory);
        cholesky_in_place(top.as_mut(), Default::default(), Par::Seq, stack, Default::default())
            .expect("it is positive definite");
    };
    race(group, ("factor", width.pow(3) / 3), (&top, true), our_factor, faers_factor);

    let (mut our_l, mut faers_l) = (Strips::of(&top, true), top.clone());
    our_factor(&mut our_l);
    faers_factor(&mut faers_l);
    race(
        group,
        ("divide", rows * width * width),
        (&below, false),
        |below| {
            dense::for_each_group(&mut below.each_mut(), 0, |first, strips| {
                dense::divide::<R>(strips, rows - first * R::STRIP, &our_l.each(), 0, 0);
            });
        },
        |below| {
            let (l, transposed) = (faers_l.as_ref(), below.as_mut().transpose_mut());
            triangular_solve::solve_lower_triangular_in_place(l, transposed, Par::Seq);
        },
    );

    let panel = Strips::of(&below, false);
    let panel = panel.each();
    let lower =
        Product::<R> { is_lower: true, ..Product::subtracted(&panel, &panel, [rows, width]) };
    race(
        group,
        ("update", rows * rows * width),
        (&update, true),
        |update| lower.compute(0, &mut update.each_mut()),
        |update| {
            let (whole, half) = (BlockStructure::Rectangular, BlockStructure::TriangularLower);
            let (a, b) = (below.as_ref(), below.transpose());
            triangular::matmul(update, half, Accum::Add, a, whole, b, whole, minus_one, Par::Seq);
        },
    );

    // The selected inverse multiplies a panel's transpose by a symmetric front.
    let across = below.transpose().to_owned();
    let (our_across, mut front) = (Strips::of(&across, false), Strips::of(&update, true));
    for (index, strip) in front.each_mut().into_iter().enumerate() {
        dense::mirror::<R>(&mut strip[index * R::STRIP..]);
    }
    let (our_across, front) = (our_across.each(), front.each());
    let symmetric = Product::<R> {
        stored: Stored::Symmetric,
        ..Product::subtracted(&our_across, &front, [width, rows])
    };
    race(
        group,
        ("invert", 2 * rows * rows * width),
        (&across, false),
        |out| symmetric.compute(0, &mut out.each_mut()),
        |out| matmul(out, Accum::Add, &across, &update, minus_one, Par::Seq),
    );
}
