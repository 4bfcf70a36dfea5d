//! The results that the fits have in common.

use pyo3::prelude::*;
use pyo3::types::PyDict;
use rmtwhiten::Warning;
use rmtwhiten::theory::Spike;

/// A fit's results by name. Each becomes an attribute of the estimator.
pub type Results<'py> = Bound<'py, PyDict>;

/// Adds each `name: value` to `$results`.
macro_rules! record {
    ($results:expr, { $($name:ident: $value:expr),* $(,)? }) => {
        $(pyo3::types::PyDictMethods::set_item(&$results, stringify!($name), $value)?;)*
    };
}
pub(crate) use record;

/// The results of either kind of `$model`, which share accessors but no trait.
macro_rules! summary {
    ($py:expr, $model:expr) => {{
        use $crate::arrays::{floats, indices};
        let results = $crate::model::findings($py, $model.spikes(), $model.warnings())?;
        $crate::model::record!(results, {
            n_components: $model.n_components(),
            n_samples: $model.n_samples(),
            n_features_in: $model.n_features(),
            feature_names_in: $model.feature_names(),
            noise_variance: $model.noise_variance(),
            column_scales: floats($py, &$model.column_scales()),
            column_means: $model.column_means().map(|means| floats($py, means)),
            constant_columns: indices($py, &$model.constant_columns()),
            solver: $crate::settings::solver_name($model.solver()),
            converged: $model.converged(),
        });
        results
    }};
}
pub(crate) use summary;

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
    let warning = |warning: &Warning| (warning.kind(), warning.to_string());
    let results = PyDict::new(py);
    record!(results, {
        spikes: Vec::from_iter(spikes.iter().map(spike)),
        warnings: Vec::from_iter(warnings.iter().map(warning)),
    });
    Ok(results)
}
