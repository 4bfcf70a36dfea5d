//! The library's errors as Python's exceptions.

use std::path::Path;

use pyo3::exceptions::{
    PyFileNotFoundError, PyMemoryError, PyOSError, PyRuntimeError, PyValueError,
};
use pyo3::marker::Ungil;
use pyo3::prelude::*;
use rmtwhiten::{Error, Result};

/// The library's `message`, with the settings that it has in backticks as Python's keywords.
pub fn with_keywords(message: impl ToString) -> String {
    let keyword = |(place, part): (usize, &str)| match part.split_once('=') {
        _ if place % 2 == 0 => part.to_owned(),
        Some((name, value)) if value.parse::<f64>().is_err() => format!("{name}={value:?}"),
        None if ["counts", "standardize", "unit_variance"].contains(&part) => {
            format!("{part}=True")
        }
        _ => part.to_owned(),
    };
    let message = message.to_string();
    message.split('`').enumerate().map(keyword).collect()
}

pub fn exception(error: Error) -> PyErr {
    let message = with_keywords(&error);
    match error {
        Error::OutOfMemory { .. } => PyMemoryError::new_err(message),
        Error::Io { .. } => PyOSError::new_err(message),
        Error::Backend { .. } | Error::Distributed { .. } => PyRuntimeError::new_err(message),
        // scikit-learn's checks look for these words.
        Error::NegativeCount { .. } => {
            PyValueError::new_err(format!("Negative values in data: {message}"))
        }
        _ => PyValueError::new_err(message),
    }
}

/// The exception for a failure to read `path`.
pub fn reading(path: &Path, error: Error) -> PyErr {
    match (error, path.try_exists()) {
        (Error::Io { message, .. }, Ok(false)) => PyFileNotFoundError::new_err(message),
        (error, _) => exception(error),
    }
}

/// Runs `work` while other Python threads go on.
pub fn detached<T: Send>(py: Python<'_>, work: impl Ungil + FnOnce() -> Result<T>) -> PyResult<T> {
    py.detach(work).map_err(exception)
}
