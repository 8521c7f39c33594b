//! Sparse matrices to and from SciPy's arrays, and those that tectomo makes.

use std::fmt::Display;
use std::path::PathBuf;

use numpy::{IntoPyArray, PyArray1, PyArrayMethods, PyReadonlyArray1};
use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;
use tectomo_job::GridChoice;
use tectomo_job::geometry::{Earth, Ecef, Grid, Sight};
use tectomo_solver::{Matrix, Stencil};

use crate::worker;

/// The shape, `indptr`, `indices` and `data` of a CSR matrix.
pub type Given<'py> = (
    (usize, usize),
    PyReadonlyArray1<'py, usize>,
    PyReadonlyArray1<'py, u32>,
    PyReadonlyArray1<'py, f64>,
);

type Made<'py> = (
    (usize, usize),
    Bound<'py, PyArray1<usize>>,
    Bound<'py, PyArray1<u32>>,
    Bound<'py, PyArray1<f64>>,
);

pub fn value_error(cause: impl Display) -> PyErr {
    PyValueError::new_err(cause.to_string())
}

/// A copy, since Python may change its arrays while the solver works.
pub fn from_python((shape, starts, columns, values): &Given<'_>) -> PyResult<Matrix> {
    Matrix::try_new(*shape, starts.to_vec()?, columns.to_vec()?, values.to_vec()?)
        .map_err(|failure| value_error(format!("a matrix is not valid CSR: {}", failure.3)))
}

fn to_python(py: Python<'_>, matrix: Matrix) -> Made<'_> {
    let shape = matrix.shape();
    let (starts, columns, values) = matrix.into_raw_storage();
    (shape, starts.into_pyarray(py), columns.into_pyarray(py), values.into_pyarray(py))
}

#[pyfunction]
pub fn continuity(
    py: Python<'_>,
    shape: [usize; 3],
    horizontal: f64,
    vertical: f64,
) -> PyResult<Made<'_>> {
    let stencil = Stencil::continuity(shape, horizontal, vertical).map_err(value_error)?;
    Ok(to_python(py, py.detach(|| stencil.to_csr())))
}

#[pyfunction]
pub fn layered(
    py: Python<'_>,
    shape: [usize; 3],
    strengths: Vec<f64>,
    correlation_length: f64,
) -> PyResult<Made<'_>> {
    let stencil = Stencil::layered(shape, &strengths, correlation_length).map_err(value_error)?;
    Ok(to_python(py, py.detach(|| stencil.to_csr())))
}

fn load(grid: PathBuf) -> PyResult<Grid> {
    GridChoice::from(grid).load().map_err(value_error)
}

#[pyfunction]
pub fn grid_shape(grid: PathBuf) -> PyResult<[usize; 3]> {
    Ok(load(grid)?.shape())
}

/// The positions are triples, one after another.
#[pyfunction]
pub fn ray_matrix<'py>(
    receivers: PyReadonlyArray1<'py, f64>,
    satellites: PyReadonlyArray1<'py, f64>,
    grid: PathBuf,
    is_sphere: bool,
    progress: &Bound<'py, PyAny>,
) -> PyResult<Made<'py>> {
    let grid = load(grid)?.on(if is_sphere { Earth::Sphere } else { Earth::Wgs84 });
    let point = |&[x, y, z]: &[f64; 3]| Ecef::new(x, y, z);
    let ends = receivers.as_slice()?.as_chunks().0.iter().zip(satellites.as_slice()?.as_chunks().0);
    let sights: Vec<Sight> = ends.map(|(from, to)| Sight::new(point(from), point(to))).collect();
    let paths = worker::run_on_threads(progress, None, || {}, move |_| Ok(grid.trace(&sights)))?;
    Ok(to_python(progress.py(), paths))
}
