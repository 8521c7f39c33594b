//! Our dense kernels beside faer's, on one thread: `cargo bench --bench kernels [FILTER]`.
//!
//! The kernels are private to the solver, so their sources are compiled in here, at the same paths.
#![allow(missing_docs)] // criterion's macro makes a public function

#[path = "../../crates/solver/src/buffer.rs"]
mod buffer;
mod direct;
#[allow(dead_code)]
#[path = "../../crates/solver/src/vector.rs"]
mod vector;

use std::time::Duration;

use criterion::{Criterion, criterion_group, criterion_main};

/// The columns that a front eliminates, and the rows below them. With the fronts of `japan` in order of
/// size, these pass 10%, 50% and 80% of its operations. The second passes 40% of a sporadic-E scene's.
const FRONTS: [(usize, usize); 4] = [(91, 747), (221, 986), (584, 1347), (1090, 1728)];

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
