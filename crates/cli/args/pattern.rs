//! Flags for a simulated pattern.

use clap::Args;
use tectomo_tomography::simulate::{Pattern, Shape, Sky};

use super::values::{block, choice, finite, several};
use crate::console::Console;

/// In TECU, straight up.
pub const RECEIVER_NOISE: f64 = 0.015;

#[derive(Args)]
#[command(next_help_heading = "Pattern")]
pub struct PatternArgs {
    /// What is simulated [default: checkerboard for resolution, otherwise patch]
    #[arg(long, value_parser = choice(Shape::ALL, Shape::name), ignore_case = true)]
    pattern: Option<Shape>,
    /// Its peak density [default: 0.6; 20 for a front]
    #[arg(long, value_name = "DENSITY", value_parser = finite, allow_hyphen_values = true)]
    amplitude: Option<f64>,
    /// Its centre [default: the grid's]
    #[arg(long, visible_alias = "center", value_name = "LAT,LON", value_parser = several::<f64, 2>, allow_hyphen_values = true)]
    centre: Option<[f64; 2]>,
    /// Its heights in km [default: 90,120; 102.5,107.5 for a front]
    #[arg(long, value_name = "FROM,TO", value_parser = several::<f64, 2>, allow_hyphen_values = true)]
    heights: Option<[f64; 2]>,
    /// Checkerboard: cells in a block, as one number or three [default: 4,6,8]
    #[arg(long, value_name = "LAYERS,ROWS,COLUMNS", value_parser = block)]
    block: Option<[usize; 3]>,
    /// Patch: its size in cells [default: 3,9]
    #[arg(long, value_name = "ROWS,COLUMNS", value_parser = several::<usize, 2>)]
    size: Option<[usize; 2]>,
    /// Front: its size in km at half its density [default: 200,40]
    #[arg(long, value_name = "LENGTH,WIDTH", value_parser = several::<f64, 2>)]
    extent: Option<[f64; 2]>,
    /// Front: the direction of its length, clockwise from north [default: 90]
    #[arg(long, value_name = "DEGREES", value_parser = finite, allow_hyphen_values = true)]
    strike: Option<f64>,
    /// Front: its drift in m/s [default: 0,-60]
    #[arg(long, value_name = "EAST,NORTH", value_parser = several::<f64, 2>, allow_hyphen_values = true)]
    velocity: Option<[f64; 2]>,
    /// Add a wave of this amplitude above 210 km
    #[arg(long, value_name = "DENSITY", value_parser = finite)]
    wave: Option<f64>,
    /// What else the rays cross: nothing, or an F region with waves [default: empty]
    #[arg(long, value_parser = choice(Sky::ALL, Sky::name), ignore_case = true)]
    sky: Option<Sky>,
    /// The size of its waves straight up [default: 0.25]
    #[arg(long, value_name = "TECU", value_parser = finite, requires = "sky")]
    sky_rms: Option<f64>,
    /// Noise on each ray [default: 0.015 overhead under a --sky, else 0.2 for simulate, else 0]
    #[arg(long, value_name = "TECU", value_parser = finite)]
    noise: Option<f64>,
}

impl PatternArgs {
    /// `shape` and `noise` are the command's defaults.
    pub fn pattern(&self, shape: Shape, noise: f64, seed: u64, console: &Console) -> Pattern {
        let mut pattern = Pattern::new(self.pattern.unwrap_or(shape));
        let shape = pattern.shape;
        let idle = [
            ("centre", self.centre.is_some() && shape == Shape::Checkerboard),
            ("heights", self.heights.is_some() && shape == Shape::Checkerboard),
            ("block", self.block.is_some() && shape != Shape::Checkerboard),
            ("size", self.size.is_some() && shape != Shape::Patch),
            ("extent", self.extent.is_some() && shape != Shape::Front),
            ("strike", self.strike.is_some() && shape != Shape::Front),
            ("velocity", self.velocity.is_some() && shape != Shape::Front),
        ];
        console.warn_idle(&idle, &format!("on --pattern {}", shape.name()));
        pattern.amplitude = self.amplitude.unwrap_or(pattern.amplitude);
        pattern.block = self.block.unwrap_or(pattern.block);
        pattern.size = self.size.unwrap_or(pattern.size);
        pattern.extent_km = self.extent.unwrap_or(pattern.extent_km);
        pattern.strike = self.strike.unwrap_or(pattern.strike);
        pattern.velocity = self.velocity.unwrap_or(pattern.velocity);
        pattern.wave = self.wave.unwrap_or(pattern.wave);
        pattern.centre = self.centre;
        pattern.heights = self.heights;
        pattern.sky = self.sky.unwrap_or(pattern.sky);
        pattern.sky_rms = self.sky_rms.unwrap_or(pattern.sky_rms);
        pattern.noise =
            self.noise.unwrap_or(if pattern.sky == Sky::Empty { noise } else { RECEIVER_NOISE });
        pattern.seed = seed;
        pattern
    }
}
