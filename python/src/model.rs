//! The results that the fits have in common.

use pyo3::prelude::*;
use pyo3::types::PyDict;
use rmtwhiten::theory::Spike;
use rmtwhiten::{FittedModel, Warning};

use crate::arrays::{copied, floats, indices};
use crate::errors::{exception, with_keywords};

/// A fit's results by name. Each becomes an attribute of the estimator.
pub type Results<'py> = Bound<'py, PyDict>;

/// Adds each `name: value` to `$results`.
macro_rules! record {
    ($results:expr, { $($name:ident: $value:expr),* $(,)? }) => {
        $(pyo3::types::PyDictMethods::set_item(&$results, stringify!($name), $value)?;)*
    };
}
pub(crate) use record;

/// The results of either kind of `model`.
pub fn summary<'py>(py: Python<'py>, model: &impl FittedModel) -> PyResult<Results<'py>> {
    let results = findings(py, model.spikes(), model.warnings())?;
    record!(results, {
        n_samples: model.n_samples(),
        n_features_in: model.n_features(),
        feature_names_in: model.feature_names(),
        noise_variance: model.noise_variance(),
        column_scales: floats(py, &model.column_scales()),
        column_means: model.column_means().map(|means| floats(py, means)),
        constant_columns: indices(py, &model.constant_columns()),
        counts: model.takes_counts(),
        depth: model.depth(),
        batches: model.batches().map(|batches| (batches.numbers(), batches.names())),
        batch_offsets: model.batches().map(|batches| copied(py, batches.offsets())).transpose()?,
        batch_variance_share: model.batches().map(|batches| batches.variance_share()),
        solver: model.solver().name(),
        converged: model.converged(),
    });
    Ok(results)
}

/// Gives a `model` the `names` of its columns, and those that the `settings` have for its batches.
pub fn name(
    model: &mut impl FittedModel,
    names: Option<Vec<String>>,
    settings: &Bound<'_, PyDict>,
) -> PyResult<()> {
    if let Some(names) = names {
        model.set_feature_names(names).map_err(exception)?;
    }
    let Some(batches) = settings.get_item("batch_names")? else {
        return Ok(());
    };
    model
        .set_batch_names(&batches.extract::<Vec<String>>()?)
        .map_err(exception)
}

/// The kind and the message of each warning.
pub fn worded(warnings: &[Warning]) -> Vec<(&'static str, String)> {
    let word = |warning: &Warning| (warning.kind(), with_keywords(warning));
    warnings.iter().map(word).collect()
}

/// Spikes and warnings, as the arguments of their Python classes.
pub fn findings<'py>(
    py: Python<'py>,
    spikes: &[Spike],
    warnings: &[Warning],
) -> PyResult<Results<'py>> {
    let spike = |spike: &Spike| {
        (
            spike.eigenvalue(),
            spike.strength(),
            spike.inflation(),
            spike.overlap(),
            spike.is_visible(),
        )
    };

    let results = PyDict::new(py);
    record!(results, {
        spikes: Vec::from_iter(spikes.iter().map(spike)),
        warnings: worded(warnings),
    });
    Ok(results)
}
