//! The settings that the builders share, read from a dictionary.

use std::str::FromStr;
use std::sync::Arc;

use pyo3::prelude::*;
use pyo3::types::PyDict;
use rmtwhiten::{Builder, Error, NoiseModel};

use crate::errors::exception;
use crate::progress::Watch;

/// For every builder.
#[derive(FromPyObject)]
#[pyo3(from_item_all)]
struct Shared {
    noise: String,
    standardize: bool,
    /// `None` leaves the builder's default.
    counts: Option<bool>,
    missing: String,
    missing_value: Option<f64>,
    level: f64,
    max_components: Option<usize>,
    threads: usize,
    report: Option<Py<PyAny>>,
}

/// For the builders of models.
#[derive(FromPyObject)]
#[pyo3(from_item_all)]
pub struct Solving {
    pub n_components: Option<usize>,
    pub solver: String,
    pub eigen_tolerance: Option<f64>,
    pub seed: u64,
}

/// Applies the `settings` to a builder, and gives it with the watch for its fit.
pub fn configure<B: Builder>(
    builder: B,
    with_noise: fn(B, NoiseModel) -> B,
    settings: &Bound<'_, PyDict>,
) -> PyResult<(B, Arc<Watch>)> {
    let shared: Shared = settings.extract()?;
    let watch = Watch::new(shared.report);
    let observer = Arc::clone(&watch);
    let mut builder = with_noise(builder, parse(&shared.noise)?)
        .standardize(shared.standardize)
        .level(shared.level)
        .missing(parse(&shared.missing)?)
        .threads(shared.threads)
        .progress(move |progress| observer.step(progress));
    if let Some(counts) = shared.counts {
        builder = builder.counts(counts);
    }
    if let Some(value) = shared.missing_value {
        builder = builder.missing_value(value);
    }
    if let Some(most) = shared.max_components {
        builder = builder.max_components(most);
    }
    Ok((builder, watch))
}

pub fn parse<T: FromStr<Err = Error>>(name: &str) -> PyResult<T> {
    name.parse().map_err(exception)
}
