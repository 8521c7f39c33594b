//! The command line: as a program, and as calls that raise.

use std::ffi::OsString;
use std::io;

use pyo3::exceptions::{PyMemoryError, PyTypeError, PyValueError};
use pyo3::prelude::*;
use tectomo_cli::{Failure, Kind, Listener};
use tectomo_job::gnss::Cancel;

use crate::worker;

#[pyfunction]
pub fn main(py: Python<'_>, words: Vec<OsString>) -> u8 {
    py.detach(|| tectomo_cli::main(words))
}

#[pyfunction]
pub fn call(words: Vec<OsString>, progress: &Bound<'_, PyAny>) -> PyResult<String> {
    let own = Cancel::default();
    let cancel = own.clone();
    let work = |notices| tectomo_cli::call(words, Listener { notices, cancel });
    worker::run(progress, || own.cancel(), work)?.map_err(|Failure { kind, message }| match kind {
        Kind::UnknownFlag => PyTypeError::new_err(message),
        Kind::System(io::ErrorKind::OutOfMemory) => PyMemoryError::new_err(message),
        Kind::System(kind) => io::Error::new(kind, message).into(),
        Kind::WrongCall | Kind::Data => PyValueError::new_err(message),
    })
}
