//! Fitting and using a mixture.

use std::path::PathBuf;

use numpy::IntoPyArray;
use pyo3::prelude::*;
use pyo3::types::{PyDict, PyType};
use rmtwhiten::{Candidate, FittedGmm, SphericalGmm};

use crate::arrays::{Floats, Indices, Table, copied, floats, indices, table};
use crate::data::Data;
use crate::errors::{detached, exception, reading};
use crate::model::{Results, name, record, summary, worded};
use crate::ranks::Ranks;
use crate::settings::{Solving, configure, parse};
use crate::shared::Shared;
use crate::simulate::rows_and_labels;

/// A mixture without its training rows, which the estimator holds as arrays. Pickles name this
/// class, so it must stay where it is.
#[derive(Debug)]
#[pyclass(frozen, module = "rmtwhiten._native")]
pub struct Mixture(Shared<FittedGmm>);

#[derive(FromPyObject)]
#[pyo3(from_item_all)]
struct Own {
    method: String,
    starts: usize,
    /// The classes' names, and each row's class, which is −1 if unknown.
    known: Option<(Vec<String>, Vec<isize>)>,
}

#[pyfunction]
pub fn fit_mixture<'py>(
    py: Python<'py>,
    data: Data<'py>,
    names: Option<Vec<String>>,
    settings: &Bound<'py, PyDict>,
    ranks: Option<Ranks>,
) -> PyResult<(Mixture, Results<'py>)> {
    let own: Own = settings.extract()?;
    let solving: Solving = settings.extract()?;
    let mut builder = solving
        .n_components
        .map_or_else(SphericalGmm::auto, SphericalGmm::new);
    if let Some(tolerance) = solving.eigen_tolerance {
        builder = builder.eigen_tolerance(tolerance);
    }
    let builder = builder.solver(parse(&solving.solver)?).seed(solving.seed);
    let (builder, watch) = configure(builder, SphericalGmm::noise, settings)?;
    let builder = builder.method(parse(&own.method)?).starts(own.starts);
    let x = data.rows()?;
    let (classes, known) = own.known.unzip();
    let known = known.map(|known| Vec::from_iter(known.into_iter().map(|c| c.try_into().ok())));
    let mut model = watch.run(py, || match (&known, &ranks) {
        (None, None) => builder.fit(x),
        (None, Some(ranks)) => builder.fit_distributed(x, ranks),
        (Some(known), None) => builder.fit_with_labels(x, known),
        (Some(known), Some(ranks)) => builder.fit_with_labels_distributed(x, known, ranks),
    })?;
    if let Some(classes) = classes {
        model.set_class_names(classes).map_err(exception)?;
    }
    name(&mut model, names, settings)?;
    with_results(py, model)
}

#[pyfunction]
pub fn load_mixture(py: Python<'_>, path: PathBuf) -> PyResult<(Mixture, Results<'_>)> {
    let model = py.detach(|| FittedGmm::load(&path));
    with_results(py, model.map_err(|error| reading(&path, error))?)
}

fn with_results(py: Python<'_>, model: FittedGmm) -> PyResult<(Mixture, Results<'_>)> {
    let candidate = |candidate: &Candidate| {
        (
            candidate.n_components(),
            candidate.gain(),
            candidate.standard_error(),
            candidate.is_runner_up(),
            candidate.modularity(),
            candidate.stability(),
            candidate.is_chosen(),
        )
    };
    let results = summary(py, &model)?;
    record!(results, {
        n_components: model.n_components(),
        method: model.method().name(),
        noise_model: model.noise_model().name(),
        noise_reason: model.noise_reason().map(|reason| reason.name()),
        weights: floats(py, model.weights()),
        means: copied(py, model.means())?,
        labels: indices(py, model.labels()),
        memberships: table(py, model.memberships().clone())?,
        expected_mislabelled_share: model.expected_mislabelled_share(),
        row_noise_levels: floats(py, model.row_noise_levels()),
        column_noise_levels: floats(py, model.column_noise_levels()),
        component_noise_levels: floats(py, model.component_noise_levels()),
        outliers: indices(py, &model.outliers()),
        agreement: model.agreement(),
        classes: (model.n_classes(), model.class_names()),
        candidates: Vec::from_iter(model.candidates().iter().map(candidate)),
    });
    Ok((Mixture(Shared::new(model.without_training_rows())), results))
}

#[pymethods]
impl Mixture {
    #[new]
    fn from_json(json: &str) -> PyResult<Self> {
        let model = FittedGmm::from_json(json).map_err(exception)?;
        Ok(Self(Shared::new(model)))
    }

    fn __reduce__<'py>(&self, py: Python<'py>) -> PyResult<(Bound<'py, PyType>, (String,))> {
        let json = self.0.get().to_json().map_err(exception)?;
        Ok((py.get_type::<Self>(), (json,)))
    }

    fn save(&self, py: Python<'_>, path: PathBuf) -> PyResult<()> {
        let model = self.0.get();
        detached(py, || model.save(path))
    }

    fn set_threads(&self, threads: usize) -> PyResult<()> {
        self.0.set_threads(threads)
    }

    fn warnings_for(&self, data: Data<'_>) -> PyResult<Vec<(&'static str, String)>> {
        let warnings = self.0.get().warnings_for(data.rows()?);
        Ok(worded(&warnings.map_err(exception)?))
    }

    fn batch_numbers(&self) -> Vec<usize> {
        self.0
            .get()
            .batches()
            .map_or_else(Vec::new, |batches| batches.numbers().to_vec())
    }

    /// The settings that a saved model records.
    fn settings<'py>(&self, py: Python<'py>) -> PyResult<Results<'py>> {
        let model = self.0.get();
        let settings = PyDict::new(py);
        record!(settings, {
            method: model.method().name(),
            counts: model.takes_counts(),
            missing_value: model.missing_value(),
            missing: model.missing().name(),
        });
        Ok(settings)
    }

    fn column_contrasts<'py>(&self, py: Python<'py>) -> PyResult<Table<'py>> {
        table(py, self.0.get().column_contrasts())
    }

    fn predict<'py>(&self, py: Python<'py>, data: Data<'py>) -> PyResult<Indices<'py>> {
        let labels = self.0.apply(py, &data, |gmm, x| gmm.predict(x))?;
        Ok(indices(py, &labels))
    }

    fn predict_outliers<'py>(&self, py: Python<'py>, data: Data<'py>) -> PyResult<Indices<'py>> {
        let rows = self.0.apply(py, &data, |gmm, x| gmm.predict_outliers(x))?;
        Ok(indices(py, &rows))
    }

    fn predict_proba<'py>(&self, py: Python<'py>, data: Data<'py>) -> PyResult<Table<'py>> {
        let shares = self.0.apply(py, &data, |gmm, x| gmm.predict_proba(x))?;
        table(py, shares)
    }

    fn discriminants<'py>(&self, py: Python<'py>, data: Data<'py>) -> PyResult<Table<'py>> {
        table(py, self.0.apply(py, &data, |gmm, x| gmm.discriminants(x))?)
    }

    fn log_likelihoods<'py>(&self, py: Python<'py>, data: Data<'py>) -> PyResult<Floats<'py>> {
        let values = self.0.apply(py, &data, |gmm, x| gmm.log_likelihoods(x))?;
        Ok(values.into_pyarray(py))
    }

    fn novelty_p_values<'py>(&self, py: Python<'py>, data: Data<'py>) -> PyResult<Floats<'py>> {
        let values = self.0.apply(py, &data, |gmm, x| gmm.novelty_p_values(x))?;
        Ok(values.into_pyarray(py))
    }

    fn bic(&self, py: Python<'_>, data: Data<'_>) -> PyResult<f64> {
        self.0.apply(py, &data, |gmm, x| gmm.bic(x))
    }

    fn sample<'py>(
        &self,
        py: Python<'py>,
        n_samples: usize,
        seed: u64,
    ) -> PyResult<(Table<'py>, Indices<'py>)> {
        let model = self.0.get();
        rows_and_labels(py, detached(py, || model.sample(n_samples, seed))?)
    }
}
