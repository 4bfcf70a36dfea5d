//! The spike test, and the law of the noise.

use numpy::{PyArray1, PyReadonlyArray1};
use pyo3::prelude::*;
use pyo3::types::PyDict;
use rmtwhiten::theory::MarchenkoPastur;
use rmtwhiten::{Spectrum, SpikeTest};

use crate::arrays::{Floats, floats};
use crate::data::Data;
use crate::errors::exception;
use crate::model::{Results, findings, record};
use crate::settings::configure;

#[pyfunction]
pub fn test_rows<'py>(
    py: Python<'py>,
    data: Data<'py>,
    center: bool,
    settings: &Bound<'py, PyDict>,
) -> PyResult<Results<'py>> {
    let (test, watch) = configure(SpikeTest::new().center(center), SpikeTest::noise, settings)?;
    let x = data.rows()?;
    results(py, &watch.run(py, || test.fit(x))?)
}

#[pyfunction]
pub fn test_eigenvalues<'py>(
    py: Python<'py>,
    eigenvalues: Vec<f64>,
    shape: (usize, usize),
    center: bool,
    settings: &Bound<'py, PyDict>,
) -> PyResult<Results<'py>> {
    let (test, watch) = configure(SpikeTest::new().center(center), SpikeTest::noise, settings)?;
    let spectrum = watch.run(py, || test.fit_eigenvalues(&eigenvalues, shape.0, shape.1))?;
    results(py, &spectrum)
}

fn results<'py>(py: Python<'py>, spectrum: &Spectrum) -> PyResult<Results<'py>> {
    let results = findings(py, spectrum.spikes(), spectrum.warnings())?;
    let law = spectrum.law();
    record!(results, {
        eigenvalues: floats(py, spectrum.eigenvalues()),
        threshold: spectrum.threshold(),
        law: (
            law.noise_variance(),
            law.ratio(),
            law.lower_edge(),
            law.upper_edge(),
            law.mass_at_zero(),
        ),
    });
    Ok(results)
}

#[pyfunction]
pub fn noise_density<'py>(
    py: Python<'py>,
    noise_variance: f64,
    ratio: f64,
    eigenvalues: PyReadonlyArray1<'py, f64>,
) -> PyResult<Floats<'py>> {
    let law = MarchenkoPastur::new(noise_variance, ratio).map_err(exception)?;
    let values = eigenvalues.as_slice()?;
    let densities = values.iter().map(|&value| law.density(value));
    Ok(PyArray1::from_iter(py, densities))
}
