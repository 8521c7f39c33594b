//! The marginal likelihood of the weights, and the search for its maximum.
//!
//! With P = RᵀR, m rays and the estimate x,
//!
//! ```text
//! −2 ln L = Σ ln 2πσ_i² + ln det N − ln det P + ‖A x − y‖² + ‖R x‖²
//! ```
//!
//! where det P is over the non-zero eigenvalues, and each zero one takes away ln 2π.

mod evaluation;
mod local;
mod local_search;
mod point;
mod probes;
mod sampled;
mod search;
mod terms;
mod tuning;
mod variances;

pub(crate) use evaluation::{Evaluator, Judge};
pub(crate) use probes::{Effort, Probes};
pub(crate) use tuning::{Tuned, tune};
