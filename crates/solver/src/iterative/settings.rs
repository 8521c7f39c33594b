//! Which Krylov method is run, and when it stops.

/// A Krylov method.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Method {
    /// Conjugate gradients on the normal equations, which are never formed.
    #[default]
    Cg,
    /// LSQR on the stacked system. It takes the same steps in exact arithmetic, at more cost.
    Lsqr,
}

/// How to iterate.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct IterativeSettings {
    /// The method.
    pub method: Method,
    /// The largest ‖N x − Aᵀy‖ / ‖Aᵀy‖ accepted; 1e-8 by default.
    pub tolerance: f64,
    /// 20,000 by default.
    pub max_iterations: usize,
}

impl Default for IterativeSettings {
    fn default() -> Self {
        Self { method: Method::Cg, tolerance: 1e-8, max_iterations: 20_000 }
    }
}
