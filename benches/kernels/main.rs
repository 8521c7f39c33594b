//! Our dense kernels beside faer's, on one thread: `cargo bench --bench kernels [FILTER]`.
//!
//! The kernels are private to the solver, so their sources are compiled in here, at the same paths.
#![allow(missing_docs)] // criterion's macro makes a public function

mod direct;
#[allow(dead_code)]
#[path = "../../crates/solver/src/vector.rs"]
mod vector;

use std::time::Duration;

use criterion::{Criterion, criterion_group, criterion_main};

/// The columns that a front eliminates, and the rows below them. These are the fronts at which a tenth,
/// a half and nine tenths of the operations of `japan` are passed, and the middle one of sporadic E.
const FRONTS: [(usize, usize); 4] = [(40, 400), (150, 900), (700, 2000), (1500, 2000)];

fn fronts(criterion: &mut Criterion) {
    let one_thread = rayon::ThreadPoolBuilder::new().num_threads(1).use_current_thread();
    one_thread.build_global().expect("no thread has started");
    for (width, rows) in FRONTS {
        direct::compare::<f64>(
            &mut criterion.benchmark_group(format!("f64/{width}+{rows}")),
            width,
            rows,
        );
        direct::compare::<f32>(
            &mut criterion.benchmark_group(format!("f32/{width}+{rows}")),
            width,
            rows,
        );
    }
}

criterion_group! {
    name = benches;
    config = Criterion::default()
        .sample_size(10)
        .warm_up_time(Duration::from_millis(100))
        .measurement_time(Duration::from_millis(500));
    targets = fronts
}
criterion_main!(benches);
