//! `rmtwhiten._native`: the Rust API as the Python classes call it. They check types and convert
//! input; this borrows arrays, releases the GIL, and hands back results under their Rust names.

mod arrays;
mod data;
mod errors;
mod labels;
mod mixture;
mod model;
mod progress;
mod ranks;
mod settings;
mod shared;
mod simulate;
mod spectrum;
mod whitener;

// `Shared` relies on the GIL.
#[pyo3::pymodule(gil_used = true)]
mod _native {
    use pyo3::prelude::*;

    #[pymodule_export]
    use crate::{
        labels::{is_unknown_label, require_unlike_labels},
        mixture::{Mixture, fit_mixture, load_mixture},
        ranks::withdraw,
        simulate::Simulator,
        spectrum::{noise_density, test_eigenvalues, test_rows},
        whitener::{Chunks, Whitening, fit_whitener, load_whitener},
    };

    #[pymodule_export]
    const VERSION: &str = env!("CARGO_PKG_VERSION");

    #[pymodule_init]
    fn init(module: &Bound<'_, PyModule>) -> PyResult<()> {
        crate::arrays::load_numpy(module.py())
    }
}
