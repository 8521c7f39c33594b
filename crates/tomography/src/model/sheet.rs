//! One layer that is independent of all others, on only the nodes near rays.

use std::sync::OnceLock;

use tectomo_solver::{DirectSettings, Factor, Form, Matrix, Ordering, Penalty, Problem};

use super::field::{Field, Layer, Strength};
use crate::Result;

pub(super) struct Sheet {
    /// R at a strength of 1.
    constraints: Matrix,
    strength: Strength,
    log_determinant: OnceLock<f64>,
}

impl Sheet {
    pub fn new(constraints: Matrix, strength: Strength) -> Self {
        Self { constraints, strength, log_determinant: OnceLock::new() }
    }

    /// At a strength of 1. With ragged edges there is no closed form.
    fn unit_log_determinant(&self) -> Result<f64> {
        let unknowns = self.constraints.cols();
        if unknowns == 0 {
            return Ok(0.0);
        } else if let Some(&known) = self.log_determinant.get() {
            return Ok(known);
        }
        let mut direct = DirectSettings::default();
        direct.form = Some(Form::Normal);
        direct.ordering = Ordering::MinimumDegree;
        let prior = Problem::new(Matrix::zero((0, unknowns)), self.constraints.clone())?;
        let value = Factor::new(prior, &direct)?.log_determinant();
        Ok(*self.log_determinant.get_or_init(|| value))
    }
}

impl Field for Sheet {
    fn layers(&self) -> Vec<Layer> {
        vec![Layer { unknowns: 0..self.constraints.cols(), strength: self.strength }]
    }

    fn penalty(&self, strengths: &[f64]) -> Result<Penalty> {
        Ok(self.constraints.map(|weight| weight / strengths[0]).into())
    }

    fn log_determinant(&self, strengths: &[f64]) -> Result<f64> {
        Ok(self.unit_log_determinant()? - 2.0 * self.constraints.cols() as f64 * strengths[0].ln())
    }
}
