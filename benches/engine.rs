//! Each step of an inversion on the built-in network: `cargo bench --bench engine [FILTER]`.
#![allow(missing_docs)] // criterion's macro makes a public function

use criterion::{Criterion, Throughput, criterion_group, criterion_main};
use tectomo_geometry::{Grid, Sight};
use tectomo_gnss::{Epoch, System, UtcTime};
use tectomo_regularization::Stencil;
use tectomo_solver::{Analysis, DirectSettings, Iterative, IterativeSettings, Method, Problem};
use tectomo_tomography::simulate::{self, Pattern, Shape, Simulator};

const SIGMA: f64 = 0.2;
const TIME: UtcTime = UtcTime::from_unix_nanoseconds(1_717_210_800_000_000_000);

fn grid(name: &str) -> Grid {
    Grid::named(name).expect("a built-in grid")
}

fn epoch(systems: &[System]) -> Epoch {
    simulate::lines_of_sight(
        &simulate::network(),
        &simulate::constellation(systems, TIME),
        TIME,
        15.0,
    )
}

fn sights(epoch: &Epoch) -> Vec<Sight> {
    epoch.rays.iter().map(|ray| Sight::new(ray.receiver, ray.transmitter)).collect()
}

/// A patch with noise, seen by GPS.
fn problem(name: &str) -> (Problem, Vec<f64>) {
    let (grid, mut epoch, mut patch) =
        (grid(name), epoch(&[System::Gps]), Pattern::new(Shape::Patch));
    patch.noise = SIGMA;
    Simulator::new(&grid, &patch, TIME).expect("the patch fits").observe(&mut epoch);
    let stencil = Stencil::continuity(grid.shape(), 0.1, 0.1).expect("sound tolerances");
    let problem = Problem::new(grid.trace(&sights(&epoch)).map(|length| length / SIGMA), stencil);
    (problem.expect("a sound problem"), epoch.rays.iter().map(|ray| ray.anomaly / SIGMA).collect())
}

fn tracing(criterion: &mut Criterion) {
    let systems = [System::Gps, System::Glonass, System::Galileo, System::BeiDou, System::Qzss];
    let (grid, sights) = (grid("japan-fine"), sights(&epoch(&systems)));
    let mut group = criterion.benchmark_group("trace");
    group.throughput(Throughput::Elements(grid.trace(&sights).nnz() as u64));
    for threads in [1, 2] {
        let pool =
            rayon::ThreadPoolBuilder::new().num_threads(threads).build().expect("threads start");
        group.bench_function(format!("japan-fine/{threads} threads"), |bencher| {
            bencher.iter(|| pool.install(|| grid.trace(&sights)))
        });
    }
}

fn iterative(criterion: &mut Criterion) {
    for name in ["japan", "japan-fine"] {
        let (problem, y) = problem(name);
        for (label, method) in [("cg", Method::Cg), ("lsqr", Method::Lsqr)] {
            let mut settings = IterativeSettings::default();
            settings.method = method;
            let solve = || {
                Iterative::new(&problem)
                    .and_then(|mut solver| solver.solve(&y, None, &settings))
                    .expect("it converges")
            };
            criterion.bench_function(&format!("{label}/{name}"), |bencher| bencher.iter(solve));
        }
    }
}

fn direct(criterion: &mut Criterion) {
    for name in ["kanto", "japan"] {
        let (problem, _) = problem(name);
        let analyse = || Analysis::new(&problem, &DirectSettings::default()).expect("it fits");
        criterion.bench_function(&format!("analyse/{name}"), |bencher| bencher.iter(analyse));
        let analysis = analyse();
        let factor = || analysis.factor(&problem).expect("it is not singular");
        criterion.bench_function(&format!("factor/{name}"), |bencher| bencher.iter(factor));
        let factor = factor();
        criterion.bench_function(&format!("invert/{name}"), |bencher| {
            bencher.iter(|| factor.covariance())
        });
    }
}

criterion_group! {
    name = benches;
    config = Criterion::default().sample_size(10);
    targets = tracing, iterative, direct
}
criterion_main!(benches);
