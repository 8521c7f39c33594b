//! The compiled part of the Python package. `python/tectomo` gives it its interface.

mod command;
mod least_squares;
mod matrices;
mod worker;

use pyo3::prelude::*;

#[pymodule]
fn _native(module: &Bound<'_, PyModule>) -> PyResult<()> {
    module.add("__version__", env!("CARGO_PKG_VERSION"))?;
    module.add_function(wrap_pyfunction!(command::main, module)?)?;
    module.add_function(wrap_pyfunction!(command::call, module)?)?;
    module.add_function(wrap_pyfunction!(least_squares::solve, module)?)?;
    module.add_function(wrap_pyfunction!(matrices::continuity, module)?)?;
    module.add_function(wrap_pyfunction!(matrices::layered, module)?)?;
    module.add_function(wrap_pyfunction!(matrices::grid_shape, module)?)?;
    module.add_function(wrap_pyfunction!(matrices::ray_matrix, module)?)?;
    module.add_class::<least_squares::Factor>()
}
