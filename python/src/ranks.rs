//! Sums across ranks, by the Python class of the same name.

use numpy::PyReadonlyArray1;
use pyo3::prelude::*;
use rmtwhiten::distributed::{self, Communicator};
use rmtwhiten::{Error, Result};

use crate::arrays::floats;

#[derive(FromPyObject)]
pub struct Ranks {
    rank: usize,
    size: usize,
    sum: Py<PyAny>,
}

impl Communicator for Ranks {
    fn rank(&self) -> usize {
        self.rank
    }

    fn size(&self) -> usize {
        self.size
    }

    fn sum(&self, values: &mut [f64]) -> Result<()> {
        Python::attach(|py| {
            let sums = self.sum.bind(py).call1((floats(py, values),))?;
            values.copy_from_slice(sums.extract::<PyReadonlyArray1<f64>>()?.as_slice()?);
            Ok(())
        })
        .map_err(|error: PyErr| Error::distributed(format!("the sum failed: {error}")))
    }
}

#[pyfunction]
pub fn withdraw(ranks: Ranks) {
    distributed::withdraw(&ranks);
}
