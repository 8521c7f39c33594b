//! Ionospheric tomography: inversion, simulation and their analyses.
