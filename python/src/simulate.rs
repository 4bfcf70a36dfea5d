//! Simulated mixtures, and what theory says of them.

use numpy::PyReadonlyArray2;
use pyo3::prelude::*;
use rmtwhiten::simulate::{self, Sample};

use crate::arrays::{Indices, Table, indices, table, view};
use crate::errors::{detached, exception};

#[derive(Debug)]
#[pyclass(frozen, module = "rmtwhiten._native")]
pub struct Simulator(simulate::Simulator);

/// The number of columns of random means, or the means themselves.
#[derive(FromPyObject)]
enum Means<'py> {
    Given(PyReadonlyArray2<'py, f64>),
    Random(usize),
}

pub fn rows_and_labels(py: Python<'_>, sample: Sample) -> PyResult<(Table<'_>, Indices<'_>)> {
    let labels = indices(py, sample.labels());
    Ok((table(py, sample.into_data())?, labels))
}

#[pymethods]
impl Simulator {
    #[new]
    fn new(
        weights: Vec<f64>,
        means: Means<'_>,
        cosine: f64,
        snr: f64,
        seed: u64,
    ) -> PyResult<Self> {
        let simulator = match means {
            Means::Given(means) => {
                let means = view(&means)?.to_matrix().map_err(exception)?;
                simulate::Simulator::with_means(&weights, means)
            }
            Means::Random(n_features) => simulate::Simulator::new(&weights, n_features),
        };
        Ok(Self(simulator.cosine(cosine).snr(snr).seed(seed)))
    }

    fn sample<'py>(
        &self,
        py: Python<'py>,
        n_samples: usize,
    ) -> PyResult<(Table<'py>, Indices<'py>)> {
        rows_and_labels(py, detached(py, || self.0.sample(n_samples))?)
    }

    fn means<'py>(&self, py: Python<'py>) -> PyResult<Table<'py>> {
        table(py, detached(py, || self.0.sample(0))?.means().clone())
    }

    fn mean_error(&self, py: Python<'_>, means: PyReadonlyArray2<'_, f64>) -> PyResult<f64> {
        let means = view(&means)?;
        detached(py, || self.0.sample(0)?.mean_error(means))
    }

    fn bayes_limit(
        &self,
        py: Python<'_>,
        n_samples: usize,
        known_share: f64,
    ) -> PyResult<(f64, f64)> {
        let limit = detached(py, || {
            let signal = self.0.signal()?;
            signal.known_share(known_share).bayes_limit(n_samples)
        })?;
        Ok((limit.mean_error(), limit.mislabelled_share()))
    }

    fn rows_for_visibility(&self, py: Python<'_>) -> PyResult<usize> {
        detached(py, || self.0.signal()?.rows_for_visibility())
    }

    fn rows_for_mean_error(&self, py: Python<'_>, target: f64) -> PyResult<usize> {
        detached(py, || self.0.signal()?.rows_for_mean_error(target))
    }
}
