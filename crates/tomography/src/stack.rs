//! The mean of several epochs.

use crate::{Error, Inversion, Result};

/// The mean of several epochs' maps, gathered one epoch at a time.
///
/// Its formal error is the mean of the epochs' formal errors, *not* divided by √n. Nearby epochs
/// share their geometry and their prior, so their errors are strongly correlated; the mean is exact
/// for full correlation, and an upper bound for any other.
#[derive(Clone, Debug, Default)]
pub struct Stack {
    epochs: usize,
    anomaly: Vec<f64>,
    formal_error: Option<Vec<f64>>,
}

impl Stack {
    /// Goes on from the means of so many epochs.
    pub fn of_means(epochs: usize, anomaly: Vec<f64>, formal_error: Option<Vec<f64>>) -> Self {
        Self { epochs, anomaly, formal_error }
    }

    /// Adds an epoch, unless it is missing. All must be on one grid.
    pub fn add(&mut self, inversion: &Inversion) -> Result<()> {
        if inversion.is_missing() {
            return Ok(());
        }
        if self.epochs == 0 {
            *self = Self {
                epochs: 1,
                anomaly: inversion.anomaly.clone(),
                formal_error: inversion.formal_error.clone(),
            };
            return Ok(());
        }
        if inversion.anomaly.len() != self.anomaly.len() {
            return Err(Error::Data(format!(
                "the epoch {} is on another grid than the rest of the stack",
                inversion.time
            )));
        }
        self.epochs += 1;
        let share = (self.epochs as f64).recip();
        let blend = |mean: &mut [f64], next: &[f64]| {
            mean.iter_mut().zip(next).for_each(|(mean, next)| *mean += share * (next - *mean))
        };
        blend(&mut self.anomaly, &inversion.anomaly);
        match (&mut self.formal_error, &inversion.formal_error) {
            (Some(mean), Some(next)) => blend(mean, next),
            _ => self.formal_error = None,
        }
        Ok(())
    }

    /// The number of epochs in the mean.
    pub fn epochs(&self) -> usize {
        self.epochs
    }

    /// The mean anomaly; empty until an epoch is added.
    pub fn anomaly(&self) -> &[f64] {
        &self.anomaly
    }

    /// Its formal error, if every epoch had one.
    pub fn formal_error(&self) -> Option<&[f64]> {
        self.formal_error.as_deref()
    }
}
