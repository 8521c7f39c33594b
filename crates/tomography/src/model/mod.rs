//! A model: its basis, its prior and its noise, as a least-squares problem that depends on weights.
//!
//! The inverter, the search, the planner and the analyses see only a [`Model`]. A new prior is a new
//! [`Field`], which `unknowns.rs` chooses; a new basis goes in `traced.rs`, and new noise in `noise.rs`.

mod cells;
mod domain;
mod field;
mod grain;
mod lattice;
mod local;
mod maps;
mod noise;
pub(crate) mod plane;
mod sheet;
mod shells;
mod sparse;
mod traced;
mod unknowns;
mod weights;

use std::borrow::Cow;

use tectomo_solver::{Form, Matrix, Penalty, Problem, Stencil};

pub(crate) use self::domain::Domain;
use self::field::Field;
pub(crate) use self::field::{Layer, Strength};
pub(crate) use self::local::{Doubt, LocalLayer};
pub(crate) use self::noise::LEAST_SINE;
pub(crate) use self::traced::{Traced, no_rays};
use self::unknowns::Unknowns;
pub(crate) use self::weights::{Memory, Origin, Weights};
use crate::{Result, Settings, Shell};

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
    /// The grid's layers, and then any shells.
    pub layers: Vec<Layer>,
    domain: &'a Domain<'a>,
    traced: &'a Traced,
    fields: Vec<Box<dyn Field + 'a>>,
    paths: Cow<'a, Matrix>,
    /// As in [`Unknowns`].
    cells: Option<Vec<u32>>,
    shells: Vec<Shell>,
    /// The prior variance of a cell whose strength is 1.
    unit_variance: f64,
    /// Each layer of the column, with its thickness in the unit of paths.
    column_layers: Vec<(usize, f64)>,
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
        let Unknowns { fields, paths, cells, shells } = Unknowns::new(domain, settings, traced);
        let mut layers: Vec<Layer> = Vec::new();
        for field in &fields {
            let first = layers.last().map_or(0, |layer| layer.unknowns.end);
            layers.extend(field.layers().into_iter().map(|Layer { unknowns, strength }| Layer {
                unknowns: first + unknowns.start..first + unknowns.end,
                strength,
            }));
        }
        let unit_variance = lattice::unit_variance(settings.correlation_length);
        let column_layers = settings.column_layers(domain.grid);
        Self {
            settings,
            layers,
            domain,
            traced,
            fields,
            paths,
            cells,
            shells,
            unit_variance,
            column_layers,
        }
    }

    pub fn evidence(&self) -> Evidence {
        let has_strengths = self.layers.iter().any(|layer| layer.strength != Strength::None);
        match self.cells {
            Some(_) => Evidence::Exact,
            None if self.settings.solves_once() => Evidence::None,
            None if has_strengths || self.settings.estimate_sigma || self.settings.abic => {
                Evidence::Any
            }
            None => Evidence::None,
        }
    }

    /// The matrix to factor, unless the solver is to choose. Shells have more unknowns than there are
    /// rays, under a prior that is positive definite though the solver cannot see that it is.
    pub fn form(&self) -> Option<Form> {
        self.has_shells().then_some(Form::Augmented)
    }

    pub fn has_shells(&self) -> bool {
        !self.shells.is_empty()
    }

    /// Whether anything is to be chosen from the data.
    pub fn tunes(&self) -> bool {
        let is_chosen =
            |layer: &Layer| matches!(layer.strength, Strength::Free(_) | Strength::Local);
        self.settings.estimate_sigma || self.layers.iter().any(is_chosen)
    }

    pub fn pose(&self, weights: &Weights) -> Result<Posed> {
        let mut sigmas = noise::sigmas(&self.traced.rays, self.settings, weights.sigma);
        sigmas
            .iter_mut()
            .zip(&weights.model_errors)
            .for_each(|(sigma, error)| *sigma = sigma.hypot(*error));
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
            self.with_strengths(weights).map(|(field, strengths)| field.penalty(strengths));
        let mut penalties: Vec<Penalty> = penalties.collect::<Result<_>>()?;
        if self.cells.is_none() {
            return Ok(penalties.remove(0));
        }
        let blocks: Vec<Matrix> = penalties.iter().map(Penalty::to_csr).collect();
        Ok(sparse::block_diagonal(&blocks).into())
    }

    /// ln det RᵀR, over the eigenvalues that are not zero.
    pub fn log_determinant(&self, weights: &Weights) -> Result<f64> {
        let of_scales: f64 = weights.scales.iter().flatten().map(|scale| -2.0 * scale.ln()).sum();
        let of_fields =
            self.with_strengths(weights).map(|(field, strengths)| field.log_determinant(strengths));
        Ok(of_fields.sum::<Result<f64>>()? + of_scales)
    }

    /// The independent fields that the prior leaves free.
    pub fn nullity(&self) -> usize {
        self.fields.iter().map(|field| field.nullity()).sum()
    }

    /// Each field, with the strengths of its own layers.
    fn with_strengths<'b>(
        &'b self,
        weights: &'b Weights,
    ) -> impl Iterator<Item = (&'b dyn Field, &'b [f64])> {
        let mut rest = &weights.strengths[..];
        self.fields.iter().map(move |field| {
            let own;
            (own, rest) = rest.split_at(field.layers().len());
            (field.as_ref(), own)
        })
    }

    /// The layers at the grid's heights.
    fn grid_layers(&self) -> &[Layer] {
        &self.layers[..self.domain.grid.shape()[0]]
    }

    /// Of one of those, in km.
    fn thickness(&self, layer: usize) -> f64 {
        let edges = self.domain.grid.height().edges();
        edges[layer + 1] - edges[layer]
    }

    /// The cell of the whole domain that an unknown at the grid's heights stands for.
    fn whole_cell(&self, unknown: usize) -> usize {
        self.cells.as_ref().map_or(unknown, |cells| cells[unknown] as usize)
    }

    /// The cell of the user's grid that any unknown stands for, if it does.
    fn grid_cell(&self, unknown: usize) -> Option<usize> {
        let Some(cells) = &self.cells else { return Some(unknown) };
        self.domain.grid_cell(*cells.get(unknown)? as usize)
    }
}
