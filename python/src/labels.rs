//! The library's rules for labels that are text.

use pyo3::prelude::*;
use rmtwhiten::labels;

use crate::errors::exception;

#[pyfunction]
pub fn is_unknown_label(text: &str) -> bool {
    labels::is_unknown(text)
}

#[pyfunction]
pub fn require_unlike_labels(names: Vec<String>) -> PyResult<()> {
    labels::require_unlike(&names).map_err(exception)
}
