//! Regularised sparse least squares with exact formal errors.
