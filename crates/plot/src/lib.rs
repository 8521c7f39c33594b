//! Figures of tomography results.
