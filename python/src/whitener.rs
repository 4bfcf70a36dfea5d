//! Fitting and using a whitening.

use std::path::PathBuf;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use numpy::IntoPyArray;
use pyo3::prelude::*;
use pyo3::types::{PyDict, PyType};
use rmtwhiten::{Accumulator, FittedWhitener, Whitener};

use crate::arrays::{Floats, Output, Reals, Table, copied, floats, table, with_slots, with_view};
use crate::data::Data;
use crate::errors::{detached, exception, reading};
use crate::model::{Results, name, record, summary, worded};
use crate::progress::Watch;
use crate::ranks::Ranks;
use crate::settings::{Solving, configure, parse};
use crate::shared::Shared;

/// A whitening without its training rows. Pickles name this class, so it must stay where it is.
#[derive(Debug)]
#[pyclass(frozen, module = "rmtwhiten._native")]
pub struct Whitening(Shared<FittedWhitener>);

#[derive(FromPyObject)]
#[pyo3(from_item_all)]
struct Own {
    corrected: bool,
    center: bool,
    unit_variance: bool,
    zca: bool,
    noise_variance: Option<f64>,
    variance_share: Option<f64>,
}

/// An unfinished whitening. Pickles name this class, so it must stay where it is.
#[derive(Debug, Default)]
#[pyclass(frozen, module = "rmtwhiten._native")]
pub struct Chunks(Mutex<Accumulator>);

impl Chunks {
    /// Call it only while detached from Python, to which the thread that holds the lock may have to report.
    fn sums(&self) -> MutexGuard<'_, Accumulator> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

#[pymethods]
impl Chunks {
    #[new]
    #[pyo3(signature = (bytes=None))]
    fn new(bytes: Option<&[u8]>) -> PyResult<Self> {
        let read = bytes.map(Accumulator::from_bytes).transpose();
        Ok(Self(read.map_err(exception)?.unwrap_or_default().into()))
    }

    fn __reduce__<'py>(&self, py: Python<'py>) -> (Bound<'py, PyType>, (Vec<u8>,)) {
        (
            py.get_type::<Self>(),
            (py.detach(|| self.sums().to_bytes()),),
        )
    }

    fn add(&self, data: Data<'_>, settings: &Bound<'_, PyDict>) -> PyResult<()> {
        let (builder, watch) = builder(settings)?;
        let x = data.rows()?;
        watch.run(settings.py(), || builder.accumulate(&mut self.sums(), x))
    }

    fn merge(&self, py: Python<'_>, other: &Self) -> PyResult<()> {
        detached(py, || {
            let theirs = other.sums().clone();
            self.sums().merge(&theirs)
        })
    }

    fn n_samples(&self, py: Python<'_>) -> usize {
        py.detach(|| self.sums().n_samples())
    }
}

fn builder(settings: &Bound<'_, PyDict>) -> PyResult<(Whitener, Arc<Watch>)> {
    let own: Own = settings.extract()?;
    let solving: Solving = settings.extract()?;
    let mut builder = solving
        .n_components
        .map_or_else(Whitener::auto, Whitener::new);
    if let Some(tolerance) = solving.eigen_tolerance {
        builder = builder.eigen_tolerance(tolerance);
    }
    let builder = builder.solver(parse(&solving.solver)?).seed(solving.seed);
    let (builder, watch) = configure(builder, Whitener::noise, settings)?;
    let mut builder = builder
        .corrected(own.corrected)
        .center(own.center)
        .unit_variance(own.unit_variance)
        .zca(own.zca);
    if let Some(variance) = own.noise_variance {
        builder = builder.noise_variance(variance);
    }
    if let Some(share) = own.variance_share {
        builder = builder.variance_share(share);
    }
    Ok((builder, watch))
}

/// `data` may be [`Chunks`], or with `n_samples` the covariance of that many rows. The table is the
/// rows' scores.
#[pyfunction]
pub fn fit_whitener<'py>(
    py: Python<'py>,
    data: &Bound<'py, PyAny>,
    names: Option<Vec<String>>,
    settings: &Bound<'py, PyDict>,
    n_samples: Option<usize>,
    ranks: Option<Ranks>,
) -> PyResult<(Whitening, Results<'py>, Table<'py>)> {
    let (builder, watch) = builder(settings)?;
    let mut model = if let Some(n_samples) = n_samples {
        let covariance: Reals = data.extract()?;
        with_view!(covariance, |c| {
            watch.run(py, || builder.fit_covariance(c, n_samples))?
        })
    } else if let Ok(chunks) = data.cast::<Chunks>() {
        let chunks = chunks.get();
        watch.run(py, || builder.fit_accumulator(&chunks.sums()))?
    } else {
        let data: Data = data.extract()?;
        let x = data.rows()?;
        watch.run(py, || match &ranks {
            Some(ranks) => builder.fit_distributed(x, ranks),
            None => builder.fit(x),
        })?
    };
    name(&mut model, names, settings)?;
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
    let results = summary(py, &model)?;
    record!(results, {
        n_components: model.n_components(),
        remainder_variance: model.remainder_variance(),
        offsets: floats(py, model.offsets()),
        sample_variances: floats(py, &model.sample_variances()),
        fresh_variances: model.fresh_variances().map(|values| floats(py, values)),
        whitened_noise_variances: floats(py, &model.whitened_noise_variances()),
    });
    let model = Shared::new(model.without_training_rows());
    Ok((Whitening(model), results))
}

#[pymethods]
impl Whitening {
    #[new]
    fn from_json(json: &str) -> PyResult<Self> {
        let model = FittedWhitener::from_json(json).map_err(exception)?;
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
            corrected: model.is_corrected(),
            center: model.is_centered(),
            unit_variance: model.is_unit_variance(),
            counts: model.takes_counts(),
            missing_value: model.missing_value(),
            missing: model.missing().name(),
            zca: model.is_zca(),
        });
        Ok(settings)
    }

    fn variance_shares<'py>(&self, py: Python<'py>) -> Option<Floats<'py>> {
        Some(floats(py, self.0.get().variance_shares()?))
    }

    fn n_outputs(&self) -> usize {
        self.0.get().n_outputs()
    }

    fn is_zca(&self) -> bool {
        self.0.get().is_zca()
    }

    fn matrix<'py>(&self, py: Python<'py>) -> PyResult<Table<'py>> {
        let model = self.0.get();
        table(py, detached(py, || model.matrix())?)
    }

    fn directions<'py>(&self, py: Python<'py>) -> PyResult<Table<'py>> {
        copied(py, self.0.get().directions())
    }

    fn transform(&self, py: Python<'_>, data: Data<'_>, output: Output<'_>) -> PyResult<()> {
        with_slots!(output, |slots| {
            self.0
                .apply(py, &data, |model, x| model.transform_into(x, slots))
        })
    }

    fn inverse_transform(
        &self,
        py: Python<'_>,
        whitened: Reals<'_>,
        output: Output<'_>,
    ) -> PyResult<()> {
        let model = self.0.get();
        with_slots!(output, |slots| {
            with_view!(whitened, |z| {
                detached(py, || model.inverse_transform_into(z, slots))
            })
        })
    }

    fn mahalanobis<'py>(&self, py: Python<'py>, data: Data<'py>) -> PyResult<Floats<'py>> {
        let values = self.0.apply(py, &data, |model, x| model.mahalanobis(x))?;
        Ok(values.into_pyarray(py))
    }

    fn log_likelihoods<'py>(&self, py: Python<'py>, data: Data<'py>) -> PyResult<Floats<'py>> {
        let values = self
            .0
            .apply(py, &data, |model, x| model.log_likelihoods(x))?;
        Ok(values.into_pyarray(py))
    }
}
