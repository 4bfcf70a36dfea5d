//! Runs a fit without the GIL, and lets Python report on it or stop it.

use std::ops::ControlFlow;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::{Duration, Instant};

use pyo3::marker::Ungil;
use pyo3::prelude::*;
use rmtwhiten::{Progress, Result};

use crate::errors::exception;

/// Taking the GIL from a busy thread costs 5 ms, so a quiet fit looks for signals only this often.
const SIGNAL_INTERVAL: Duration = Duration::from_millis(100);

pub struct Watch {
    /// Called with the stage and the steps taken in it.
    report: Option<Py<PyAny>>,
    state: Mutex<State>,
}

struct State {
    last_look: Instant,
    /// What a signal handler or `report` raised.
    raised: Option<PyErr>,
}

impl Watch {
    pub fn new(report: Option<Py<PyAny>>) -> Arc<Self> {
        let state = Mutex::new(State {
            last_look: Instant::now(),
            raised: None,
        });
        Arc::new(Self { report, state })
    }

    /// Runs `fit`, whose builder has [`step`](Self::step) for its progress callback.
    pub fn run<T: Send>(
        &self,
        py: Python<'_>,
        fit: impl Ungil + FnOnce() -> Result<T>,
    ) -> PyResult<T> {
        let result = py.detach(fit);
        let raised = self.state().raised.take();
        raised.map_or_else(|| result.map_err(exception), Err)
    }

    pub fn step(&self, progress: Progress) -> ControlFlow<()> {
        if self.report.is_some() || self.state().last_look.elapsed() >= SIGNAL_INTERVAL {
            let outcome = Python::attach(|py| {
                py.check_signals()?;
                if let Some(report) = &self.report {
                    report.call1(py, (progress.stage.to_string(), progress.iteration))?;
                }
                Ok(())
            });
            let mut state = self.state();
            state.last_look = Instant::now();
            if let Err(error) = outcome {
                state.raised = Some(error);
            }
        }
        match self.state().raised {
            Some(_) => ControlFlow::Break(()),
            None => ControlFlow::Continue(()),
        }
    }

    fn state(&self) -> MutexGuard<'_, State> {
        self.state.lock().unwrap_or_else(PoisonError::into_inner)
    }
}
