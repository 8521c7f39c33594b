//! The steps of one front, by each library in its own layout. Copying the operands is not timed.

#[allow(dead_code, unused_imports)]
#[path = "../../crates/solver/src/direct/dense/mod.rs"]
mod dense;

use bytemuck::Zeroable;
use criterion::measurement::WallTime;
use criterion::{BatchSize, BenchmarkGroup, SamplingMode, Throughput};
use faer::dyn_stack::{MemBuffer, MemStack};
use faer::linalg::cholesky::llt::factor::{cholesky_in_place, cholesky_in_place_scratch};
use faer::linalg::matmul::triangular::{self, BlockStructure};
use faer::linalg::{matmul::matmul, triangular_solve};
use faer::traits::RealField;
use faer::{Accum, Mat, Par};

use self::dense::{Product, Real, Stored, Strip};

type Strips<R> = Vec<Vec<<R as Real>::Column>>;

/// In a triangle each strip ends with its diagonal tile.
fn in_strips<R: Real>(matrix: &Mat<R>, is_triangle: bool) -> Strips<R> {
    let strip = |first: usize| {
        let rows = first..matrix.nrows().min(first + R::STRIP);
        let column = |j: usize| {
            let mut column = R::Column::zeroed();
            rows.clone().for_each(|i| column.as_mut()[i - first] = matrix[(i, j)]);
            column
        };
        (0..if is_triangle { rows.end } else { matrix.ncols() }).map(column).collect()
    };
    (0..matrix.nrows()).step_by(R::STRIP).map(strip).collect()
}

fn to_read<R: Real>(strips: &Strips<R>) -> Vec<&Strip<R>> {
    strips.iter().map(Vec::as_slice).collect()
}

fn to_write<R: Real>(strips: &mut Strips<R>) -> Vec<&mut Strip<R>> {
    strips.iter_mut().map(Vec::as_mut_slice).collect()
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
    let strips = in_strips(out, is_triangle);
    let (mut by_us, mut by_faer) = (strips.clone(), out.clone());
    ours(&mut by_us);
    faers(&mut by_faer);
    let (i, j) = (out.nrows() - 1, out.ncols() - 2);
    let [found, expected]: [f64; 2] =
        [by_us[i / R::STRIP][j].as_ref()[i % R::STRIP], by_faer[(i, j)]].map(Into::into);
    assert!((found / expected - 1.0).abs() < 1e-2, "{step}: {found}, and faer has {expected}");

    group.sampling_mode(SamplingMode::Flat).throughput(Throughput::Elements(flops as u64));
    group.bench_function(format!("{step}/ours"), |bencher| {
        bencher.iter_batched_ref(|| strips.clone(), &ours, BatchSize::PerIteration);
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
        dense::factor::<R>(&mut to_write::<R>(top), 0, &floors).expect("it is positive definite");
    };
    let faers_factor = |top: &mut Mat<R>| {
        let mut memory =
            MemBuffer::new(cholesky_in_place_scratch::<R>(width, Par::Seq, Default::default()));
        let stack = MemStack::new(&mut memory);
        cholesky_in_place(top.as_mut(), Default::default(), Par::Seq, stack, Default::default())
            .expect("it is positive definite");
    };
    race(group, ("factor", width.pow(3) / 3), (&top, true), our_factor, faers_factor);

    let (mut our_l, mut faers_l) = (in_strips(&top, true), top.clone());
    our_factor(&mut our_l);
    faers_factor(&mut faers_l);
    race(
        group,
        ("divide", rows * width * width),
        (&below, false),
        |below| {
            dense::for_each_group(&mut to_write::<R>(below), 0, |first, strips| {
                dense::divide::<R>(strips, rows - first * R::STRIP, &to_read::<R>(&our_l), 0, 0);
            });
        },
        |below| {
            let (l, transposed) = (faers_l.as_ref(), below.as_mut().transpose_mut());
            triangular_solve::solve_lower_triangular_in_place(l, transposed, Par::Seq);
        },
    );

    let panel = in_strips(&below, false);
    let panel = to_read::<R>(&panel);
    let lower =
        Product::<R> { is_lower: true, ..Product::subtracted(&panel, &panel, [rows, width]) };
    race(
        group,
        ("update", rows * rows * width),
        (&update, true),
        |update| lower.compute(0, &mut to_write::<R>(update)),
        |update| {
            let (whole, half) = (BlockStructure::Rectangular, BlockStructure::TriangularLower);
            let (a, b) = (below.as_ref(), below.transpose());
            triangular::matmul(update, half, Accum::Add, a, whole, b, whole, minus_one, Par::Seq);
        },
    );

    // The selected inverse multiplies a panel's transpose by a symmetric front.
    let across = below.transpose().to_owned();
    let (our_across, mut front) = (in_strips(&across, false), in_strips(&update, true));
    for (index, strip) in front.iter_mut().enumerate() {
        dense::mirror::<R>(&mut strip[index * R::STRIP..]);
    }
    let (our_across, front) = (to_read::<R>(&our_across), to_read::<R>(&front));
    let symmetric = Product::<R> {
        stored: Stored::Symmetric,
        ..Product::subtracted(&our_across, &front, [width, rows])
    };
    race(
        group,
        ("invert", 2 * rows * rows * width),
        (&across, false),
        |out| symmetric.compute(0, &mut to_write::<R>(out)),
        |out| matmul(out, Accum::Add, &across, &update, minus_one, Par::Seq),
    );
}
