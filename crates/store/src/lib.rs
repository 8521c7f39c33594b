//! Tomography results in HDF5 that is also netCDF-4, and their exports.
