//! The settings that the builders share, read from a dictionary.

use std::str::FromStr;

use pyo3::prelude::*;
use rmtwhiten::{Error, Solver};

use crate::errors::exception;

/// For every builder.
#[derive(FromPyObject)]
#[pyo3(from_item_all)]
pub struct Analysis {
    pub noise: String,
    pub standardize: bool,
    pub counts: bool,
    pub missing: String,
    pub level: f64,
    pub max_components: Option<usize>,
    pub threads: usize,
    pub report: Option<Py<PyAny>>,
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

/// Applies the dictionary `$settings` to a builder, and gives it with the watch for its fit. The
/// builders share setters but no trait.
macro_rules! configure {
    ($builder:expr, $settings:expr) => {{
        let analysis: $crate::settings::Analysis = $settings.extract()?;
        let watch = $crate::progress::Watch::new(analysis.report);
        let mut builder = $builder
            .noise($crate::settings::parse(&analysis.noise)?)
            .standardize(analysis.standardize)
            .level(analysis.level)
            .counts(analysis.counts)
            .missing($crate::settings::parse(&analysis.missing)?)
            .threads(analysis.threads)
            .progress(watch.callback());
        if let Some(most) = analysis.max_components {
            builder = builder.max_components(most);
        }
        (builder, watch)
    }};
}
pub(crate) use configure;

/// [`configure`] for a new `$Builder` of models.
macro_rules! configure_model {
    ($Builder:ident, $settings:expr) => {{
        let solving: $crate::settings::Solving = $settings.extract()?;
        let mut builder = solving
            .n_components
            .map_or_else($Builder::auto, $Builder::new)
            .solver($crate::settings::solver_named(&solving.solver)?)
            .seed(solving.seed);
        if let Some(tolerance) = solving.eigen_tolerance {
            builder = builder.eigen_tolerance(tolerance);
        }
        $crate::settings::configure!(builder, $settings)
    }};
}
pub(crate) use configure_model;

pub fn parse<T: FromStr<Err = Error>>(name: &str) -> PyResult<T> {
    name.parse().map_err(exception)
}

pub fn solver_name(solver: Solver) -> &'static str {
    match solver {
        Solver::Dense => "dense",
        Solver::Lanczos => "lanczos",
        _ => "auto",
    }
}

pub fn solver_named(name: &str) -> PyResult<Solver> {
    [Solver::Auto, Solver::Dense, Solver::Lanczos]
        .into_iter()
        .find(|&solver| solver_name(solver) == name)
        .ok_or_else(|| {
            pyo3::exceptions::PyValueError::new_err(
                "the solver must be one of auto, dense, lanczos",
            )
        })
}
