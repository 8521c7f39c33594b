//! Maps the temperature of a plate, with error bars, from forty noisy thermometers.
//!
//! `cargo run -p tectomo-solver --example heat_map`

use rand::{Rng, SeedableRng};
use rand_distr::StandardNormal;
use rand_xoshiro::Xoshiro256PlusPlus;
use tectomo_regularization::Stencil;
use tectomo_solver::{Analysis, DirectSettings, Matrix, Problem};

const SIDE: usize = 60;
const THERMOMETERS: usize = 40;
/// Kelvin.
const NOISE: f64 = 0.5;

/// The simulated plate: 20 °C, with a warm spot.
fn temperature(cell: usize) -> f64 {
    let (row, column) = ((cell / SIDE) as f64, (cell % SIDE) as f64);
    20.0 + 15.0 * (-((row - 30.0).powi(2) + (column - 22.0).powi(2)) / 400.0).exp()
}

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let mut random = Xoshiro256PlusPlus::seed_from_u64(1);
    let cells: Vec<u32> =
        (0..THERMOMETERS).map(|_| random.random_range(0..(SIDE * SIDE) as u32)).collect();

    // Each row of the data matrix, and each reading, is divided by its standard error.
    let readings: Vec<f64> = cells
        .iter()
        .map(|&cell| temperature(cell as usize) / NOISE + random.sample::<f64, _>(StandardNormal))
        .collect();
    let data = Matrix::new(
        (THERMOMETERS, SIDE * SIDE),
        (0..=THERMOMETERS).collect(),
        cells,
        vec![1.0 / NOISE; THERMOMETERS],
    );
    // Neighbouring points differ by about 2 K.
    let problem = Problem::new(data, Stencil::continuity([1, SIDE, SIDE], 2.0, 2.0)?)?;

    let analysis = Analysis::new(&problem, &DirectSettings::default())?;
    let factor = analysis.factor(&problem)?;
    let (estimate, variances) =
        (factor.solve(&readings, 1e-10)?.estimate, factor.covariance().variances);

    println!("column  truth  estimate");
    for cell in (30 * SIDE..31 * SIDE).step_by(6) {
        println!(
            "{:6}  {:5.1}  {:5.1} ± {:.1}",
            cell % SIDE,
            temperature(cell),
            estimate[cell],
            variances[cell].sqrt()
        );
    }
    Ok(())
}
