//! Fitting and using a whitening.

use std::path::PathBuf;

use numpy::IntoPyArray;
use pyo3::prelude::*;
use pyo3::types::{PyDict, PyType};
use rmtwhiten::{FittedWhitener, Whitener};

use crate::arrays::{Data, Floats, Output, Table, floats, table, with_slots, with_view};
use crate::errors::{detached, exception, reading};
use crate::model::{Results, record, summary};
use crate::ranks::Ranks;
use crate::settings::configure_model;

/// A whitening without its training rows. Pickles name this class, so it must stay where it is.
#[derive(Debug)]
#[pyclass(frozen, module = "rmtwhiten._native")]
pub struct Whitening(FittedWhitener);

#[derive(FromPyObject)]
#[pyo3(from_item_all)]
struct Own {
    corrected: bool,
    center: bool,
    unit_variance: bool,
    zca: bool,
    noise_variance: Option<f64>,
}

/// With `n_samples`, `data` is the covariance of that many rows. The table is the rows' scores.
#[pyfunction]
pub fn fit_whitener<'py>(
    py: Python<'py>,
    data: Data<'py>,
    names: Option<Vec<String>>,
    settings: &Bound<'py, PyDict>,
    n_samples: Option<usize>,
    ranks: Option<Ranks>,
) -> PyResult<(Whitening, Results<'py>, Table<'py>)> {
    let own: Own = settings.extract()?;
    let (builder, watch) = configure_model!(Whitener, settings);
    let mut builder = builder
        .corrected(own.corrected)
        .center(own.center)
        .unit_variance(own.unit_variance)
        .zca(own.zca);
    if let Some(variance) = own.noise_variance {
        builder = builder.noise_variance(variance);
    }
    let mut model = with_view!(data, |x| watch.run(py, || match (n_samples, &ranks) {
        (Some(n_samples), _) => builder.fit_covariance(x, n_samples),
        (None, Some(ranks)) => builder.fit_distributed(x, ranks),
        (None, None) => builder.fit(x),
    }))?;
    if let Some(names) = names {
        model.set_feature_names(names).map_err(exception)?;
    }
    let scores = table(py, model.take_scores())?;
    let (model, results) = with_results(py, model)?;
    Ok((model, results, scores))
}

#[pyfunction]
pub fn load_whitener(py: Python<'_>, path: PathBuf) -> PyResult<(Whitening, Results<'_>)> {
    let model = py.detach(|| FittedWhitener::load(&path));
    with_results(py, model.map_err(|error| reading(&path, error))?)
}

fn with_results(py: Python<'_>, model: FittedWhitener) -> PyResult<(Whitening, Results<'_>)> {
    let results = summary!(py, model);
    record!(results, {
        remainder_variance: model.remainder_variance(),
        offsets: floats(py, model.offsets()),
        sample_variances: floats(py, &model.sample_variances()),
        fresh_variances: model.fresh_variances().map(|values| floats(py, values)),
        whitened_noise_variances: floats(py, &model.whitened_noise_variances()),
    });
    Ok((Whitening(model.without_training_rows()), results))
}

#[pymethods]
impl Whitening {
    #[new]
    fn from_json(json: &str) -> PyResult<Self> {
        FittedWhitener::from_json(json).map(Self).map_err(exception)
    }

    fn __reduce__<'py>(&self, py: Python<'py>) -> PyResult<(Bound<'py, PyType>, (String,))> {
        let json = self.0.to_json().map_err(exception)?;
        Ok((py.get_type::<Self>(), (json,)))
    }

    fn save(&self, py: Python<'_>, path: PathBuf) -> PyResult<()> {
        detached(py, || self.0.save(path))
    }

    /// The settings that a saved model records.
    fn settings<'py>(&self, py: Python<'py>) -> PyResult<Results<'py>> {
        let settings = PyDict::new(py);
        record!(settings, {
            corrected: self.0.is_corrected(),
            center: self.0.is_centered(),
            unit_variance: self.0.is_unit_variance(),
            zca: self.0.is_zca(),
        });
        Ok(settings)
    }

    fn n_outputs(&self) -> usize {
        self.0.n_outputs()
    }

    fn is_zca(&self) -> bool {
        self.0.is_zca()
    }

    fn matrix<'py>(&self, py: Python<'py>) -> PyResult<Table<'py>> {
        table(py, detached(py, || self.0.try_matrix())?)
    }

    fn directions<'py>(&self, py: Python<'py>) -> PyResult<Table<'py>> {
        table(py, self.0.directions().clone())
    }

    fn transform(&self, py: Python<'_>, data: Data<'_>, output: Output<'_>) -> PyResult<()> {
        with_slots!(output, |slots| {
            with_view!(data, |x| detached(py, || self.0.transform_into(x, slots)))
        })
    }

    fn inverse_transform(
        &self,
        py: Python<'_>,
        whitened: Data<'_>,
        output: Output<'_>,
    ) -> PyResult<()> {
        with_slots!(output, |slots| {
            with_view!(whitened, |z| detached(py, || self
                .0
                .inverse_transform_into(z, slots)))
        })
    }

    fn mahalanobis<'py>(&self, py: Python<'py>, data: Data<'py>) -> PyResult<Floats<'py>> {
        let values = with_view!(data, |x| detached(py, || self.0.mahalanobis(x)))?;
        Ok(values.into_pyarray(py))
    }

    fn log_likelihoods<'py>(&self, py: Python<'py>, data: Data<'py>) -> PyResult<Floats<'py>> {
        let values = with_view!(data, |x| detached(py, || self.0.log_likelihoods(x)))?;
        Ok(values.into_pyarray(py))
    }
}
