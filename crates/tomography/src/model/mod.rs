//! A model: its basis, its prior and its noise, as a least-squares problem that depends on weights.
//!
//! The inverter, the search, the planner and the analyses see only a [`Model`]. It is made of
//! [`Part`]s, which `choice.rs` chooses; a new basis goes in `traced.rs`, and new noise in `noise.rs`.

mod cells;
mod choice;
mod domain;
mod lattice;
mod local;
mod maps;
mod noise;
mod part;
pub(crate) mod plane;
mod shells;
mod sparse;
mod stripes;
mod traced;
mod weights;

use std::borrow::Cow;
use std::ops::Range;

use tectomo_solver::{Form, Matrix, Penalty, Problem, Stencil, sprs};

pub(crate) use self::domain::Domain;
pub(crate) use self::local::LocalLayer;
pub(crate) use self::noise::LEAST_SINE;
pub(crate) use self::part::{Layer, Strength};
use self::part::{Part, Prior};
pub(crate) use self::traced::{Traced, no_rays};
pub(crate) use self::weights::{Doubt, Memory, Origin, Weights};
use crate::{Result, Settings};

/// What a model needs of the marginal likelihood.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Evidence {
    None,
    /// Its value and slopes, which may be sampled.
    Any,
    /// Those, from a factor.
    Exact,
}

/// A model of one epoch.
pub(crate) struct Model<'a> {
    pub settings: &'a Settings,
    /// Those of all parts, in the order of their unknowns.
    pub layers: Vec<Layer>,
    /// Each part's prior, with its range of the layers.
    priors: Vec<(Box<dyn Prior + 'a>, Range<usize>)>,
    /// A.
    paths: Cow<'a, Matrix>,
    domain: &'a Domain<'a>,
    traced: &'a Traced,
    /// The prior variance of a cell whose strength is 1.
    unit_variance: f64,
}

/// A model's problem under some weights, with each ray's row divided by its standard error.
pub(crate) struct Posed {
    pub problem: Problem,
    /// Before any local strengths.
    pub penalty: Penalty,
    pub y: Vec<f64>,
    pub sigmas: Vec<f64>,
}

impl<'a> Model<'a> {
    pub fn new(domain: &'a Domain<'a>, settings: &'a Settings, traced: &'a Traced) -> Self {
        Self::of_parts(choice::parts(domain, settings, traced), domain, settings, traced)
    }

    fn of_parts(
        parts: Vec<Part<'a>>,
        domain: &'a Domain<'a>,
        settings: &'a Settings,
        traced: &'a Traced,
    ) -> Self {
        let (mut layers, mut priors, mut columns) = (Vec::<Layer>::new(), Vec::new(), Vec::new());
        for part in parts {
            let first = layers.last().map_or(0, |layer| layer.unknowns.end);
            priors.push((part.prior, layers.len()..layers.len() + part.layers.len()));
            layers.extend(part.layers.into_iter().map(|layer| Layer {
                unknowns: first + layer.unknowns.start..first + layer.unknowns.end,
                ..layer
            }));
            columns.push(part.paths);
        }
        let paths = if columns.len() == 1 {
            columns.remove(0)
        } else {
            let views: Vec<_> = columns.iter().map(|columns| columns.view()).collect();
            Cow::Owned(sprs::hstack(&views).into_csr())
        };
        let unit_variance = lattice::unit_variance(settings.correlation_cells(domain.grid));
        Self { settings, layers, priors, paths, domain, traced, unit_variance }
    }

    pub fn evidence(&self) -> Evidence {
        let has_strengths = self.layers.iter().any(|layer| layer.strength != Strength::None);
        if !self.settings.is_on_grid_alone() {
            Evidence::Exact
        } else if !self.settings.solves_once()
            && (has_strengths || self.settings.estimate_sigma || self.settings.abic)
        {
            Evidence::Any
        } else {
            Evidence::None
        }
    }

    /// The matrix to factor, unless the solver is to choose. Shells have more unknowns than there are
    /// rays, under a prior that is positive definite though the solver cannot see that it is.
    pub fn form(&self) -> Option<Form> {
        self.has_shells().then_some(Form::Augmented)
    }

    pub fn has_shells(&self) -> bool {
        self.layers.iter().any(|layer| layer.shell().is_some())
    }

    /// Whether anything is to be chosen from the data.
    pub fn tunes(&self) -> bool {
        let is_chosen =
            |layer: &Layer| matches!(layer.strength, Strength::Free(_) | Strength::Local);
        self.settings.estimate_sigma || self.layers.iter().any(is_chosen)
    }

    pub fn pose(&self, weights: &Weights) -> Result<Posed> {
        let sigmas = self.sigmas(weights);
        let mut data = self.paths.as_ref().clone();
        for (mut row, sigma) in data.outer_iterator_mut().zip(&sigmas) {
            let weight = sigma.recip();
            row.map_inplace(|length| length * weight);
        }
        let y =
            self.traced.rays.iter().zip(&sigmas).map(|(ray, sigma)| ray.anomaly / sigma).collect();
        let penalty = self.penalty(weights)?;
        let cancel = self.settings.cancel.clone();
        let mut problem =
            Problem::new(data, penalty.clone())?.cancelled_by(move || cancel.is_cancelled());
        if let Some(scales) = &weights.scales {
            problem = problem.with_scales(scales.clone())?;
        }
        if let Some(sums) = self.column_sums() {
            problem = problem.with_functionals(sums)?;
        }
        Ok(Posed { problem, penalty, y, sigmas })
    }

    /// The prior on the grid, where every layer has a strength of 1.
    pub fn unit_stencil(&self) -> Result<Stencil> {
        self.settings.constraints(self.domain.grid, &vec![1.0; self.domain.grid.shape()[0]])
    }

    /// R, with any local strengths in it.
    pub fn scaled_penalty(&self, weights: &Weights) -> Result<Penalty> {
        let penalty = self.penalty(weights)?;
        let Some(scales) = &weights.scales else { return Ok(penalty) };
        let mut constraints = penalty.to_csr();
        for mut row in constraints.outer_iterator_mut() {
            row.iter_mut().for_each(|(unknown, weight)| *weight /= scales[unknown]);
        }
        Ok(constraints.into())
    }

    fn penalty(&self, weights: &Weights) -> Result<Penalty> {
        let penalties =
            self.with_strengths(weights).map(|(prior, strengths)| prior.penalty(strengths));
        let mut penalties: Vec<Penalty> = penalties.collect::<Result<_>>()?;
        if self.settings.is_on_grid_alone() {
            return Ok(penalties.remove(0));
        }
        let blocks: Vec<Matrix> = penalties.iter().map(Penalty::to_csr).collect();
        Ok(sparse::block_diagonal(&blocks).into())
    }

    /// ln det RᵀR, over the eigenvalues that are not zero.
    pub fn log_determinant(&self, weights: &Weights) -> Result<f64> {
        let of_scales: f64 = weights.scales.iter().flatten().map(|scale| -2.0 * scale.ln()).sum();
        let of_parts =
            self.with_strengths(weights).map(|(prior, strengths)| prior.log_determinant(strengths));
        Ok(of_parts.sum::<Result<f64>>()? + of_scales)
    }

    /// The independent fields that the prior leaves free.
    pub fn nullity(&self) -> usize {
        self.priors.iter().map(|(prior, _)| prior.nullity()).sum()
    }

    /// Each part's prior, with the strengths of its own layers.
    fn with_strengths<'b>(
        &'b self,
        weights: &'b Weights,
    ) -> impl Iterator<Item = (&'b dyn Prior, &'b [f64])> {
        let priors = self.priors.iter();
        priors.map(|(prior, layers)| (prior.as_ref(), &weights.strengths[layers.clone()]))
    }

    /// The layers that are densities, from the lowest up, each with its place among all layers.
    fn by_height(&self) -> Vec<(usize, &Layer)> {
        let mut layers: Vec<_> = self.layers.iter().enumerate().collect();
        layers.retain(|(_, layer)| layer.height().is_some());
        layers.sort_by_key(|(_, layer)| layer.height());
        layers
    }

    /// Of a layer of the grid, in km.
    fn thickness(&self, height: usize) -> f64 {
        let edges = self.domain.grid.height().edges();
        edges[height + 1] - edges[height]
    }

    /// Each of a layer's unknowns that stands for a cell of the user's grid, with that cell.
    fn grid_cells(&self, layer: &Layer) -> impl Iterator<Item = (usize, usize)> {
        let cells = layer.cells(self.domain.area());
        cells.filter_map(|(unknown, cell)| Some((unknown, self.domain.grid_cell(cell)?)))
    }

    /// For each ray, the TEC that `x` puts in some of the layers.
    fn slant_tec(&self, x: &[f64], is_counted: impl Fn(&Layer) -> bool) -> Vec<f64> {
        let mut counted = x.to_vec();
        for layer in self.layers.iter().filter(|layer| !is_counted(layer)) {
            counted[layer.unknowns.clone()].fill(0.0);
        }
        let of_ray = |ray| {
            sparse::entries(&self.paths, ray).map(|(unknown, path)| path * counted[unknown]).sum()
        };
        (0..self.paths.rows()).map(of_ray).collect()
    }
}

#[cfg(test)]
mod tests {
    use tectomo_geometry::Grid;
    use tectomo_gnss::{System, UtcTime};
    use tectomo_solver::{DirectSettings, Factor};

    use super::*;
    use crate::plan::Budget;
    use crate::{Outside, simulate};

    #[test]
    fn the_order_of_the_parts_changes_no_output() {
        let time = UtcTime::from_unix_nanoseconds(1_717_210_800_000_000_000);
        let grid = Grid::new(
            vec![80.0, 100.0, 120.0, 200.0],
            vec![35.0, 36.0, 37.0],
            vec![138.0, 139.0, 140.0],
        )
        .unwrap();
        let stations: Vec<_> = simulate::network().into_iter().step_by(20).collect();
        let sky = simulate::constellation(&[System::Gps], time);
        let mut epoch = simulate::lines_of_sight(&stations, &sky, time, 15.0);
        epoch.rays.iter_mut().zip(0..).for_each(|(ray, i)| ray.anomaly = f64::from(i).sin());
        let settings = Settings {
            prior: crate::Prior::Local,
            outside: Outside::Modelled,
            column: Some([80.0, 120.0]),
            ..Settings::default()
        };
        let domain = Domain::new(&grid, &settings).unwrap();
        let traced = Traced::new(&domain, settings.basis, epoch, Budget::new(&settings)).unwrap();

        let [forward, backward] = [false, true].map(|is_reversed| {
            let mut parts = choice::parts(&domain, &settings, &traced);
            if is_reversed {
                parts.reverse();
            }
            let model = Model::of_parts(parts, &domain, &settings, &traced);
            let weights = model.starting_weights(None);
            let Posed { problem, y, .. } = model.pose(&weights).unwrap();
            let factor = Factor::new(problem, &DirectSettings::default()).unwrap();
            let (x, covariance) = (factor.solve(&y, 1e-10).unwrap().estimate, factor.covariance());
            let column = model.column(&x, Some(&covariance.functionals), &weights).unwrap();
            let paths = model.paths_on_grid().unwrap().to_dense();
            [
                model.on_grid(x.clone()),
                model.errors_on_grid(&x, covariance.variances, &weights),
                column.content,
                column.error.unwrap(),
                model.in_shells(&x).unwrap(),
                model.model_errors(&x),
                model.hyperparameters(&weights).strengths,
                model.local_strengths(&weights).unwrap().grid,
                paths.into_iter().collect(),
            ]
        });
        for (forward, backward) in forward.iter().zip(&backward) {
            assert!(forward.len() == backward.len() && forward.iter().any(|&value| value != 0.0));
            assert!(forward.iter().zip(backward).all(|(a, b)| (a - b).abs() < 1e-8));
        }
    }
}
