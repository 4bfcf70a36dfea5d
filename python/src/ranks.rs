//! Sums across ranks, by the Python class of the same name.

use numpy::PyArrayMethods;
use pyo3::prelude::*;
use pyo3::types::PySet;
use rmtwhiten::distributed::{self, Communicator};
use rmtwhiten::{Error, Result};

use crate::arrays::floats;

#[derive(FromPyObject)]
pub struct Ranks {
    rank: usize,
    size: usize,
    /// mpi4py's own, which is compiled. In Python code a signal handler could raise halfway through a
    /// sum. As it is, the signal waits for the fit's next step, which tells the other ranks.
    allreduce: Py<PyAny>,
    /// The names of the collective calls that this rank has begun.
    begun: Py<PySet>,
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
            self.begun.bind(py).add("fit")?;
            let sums = floats(py, values);
            self.allreduce.call1(py, (floats(py, values), &sums))?;
            values.copy_from_slice(sums.try_readonly()?.as_slice()?);
            Ok(())
        })
        .map_err(|error: PyErr| Error::distributed(format!("the sum failed: {error}")))
    }
}

#[pyfunction]
pub fn withdraw(ranks: Ranks) {
    distributed::withdraw(&ranks);
}
