//! A fitted model that Python threads share, though `n_jobs` may change between calls.

use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use pyo3::prelude::*;
use rmtwhiten::{FittedModel, Result, Rows};

use crate::data::Data;
use crate::errors::{detached, exception};

/// The lock is only held with the GIL, so no call waits for it and no fork finds it held.
#[derive(Debug)]
pub struct Shared<M>(Mutex<(Arc<M>, Option<usize>)>);

impl<M: FittedModel + Clone + Send + Sync> Shared<M> {
    pub fn new(model: M) -> Self {
        Self(Mutex::new((Arc::new(model), None)))
    }

    pub fn get(&self) -> Arc<M> {
        Arc::clone(&self.state().0)
    }

    /// Runs a method on fresh rows while other Python threads go on.
    pub fn apply<T: Send>(
        &self,
        py: Python<'_>,
        data: &Data<'_>,
        method: impl Send + FnOnce(&M, Rows<'_>) -> Result<T>,
    ) -> PyResult<T> {
        let model = self.get();
        let x = data.rows()?;
        detached(py, || method(&model, x))
    }

    /// Calls that are under way keep the model as it was.
    pub fn set_threads(&self, threads: usize) -> PyResult<()> {
        let (model, current) = &mut *self.state();
        if *current != Some(threads) {
            Arc::make_mut(model)
                .set_threads(threads)
                .map_err(exception)?;
            *current = Some(threads);
        }
        Ok(())
    }

    fn state(&self) -> MutexGuard<'_, (Arc<M>, Option<usize>)> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }
}
