//! The workers of one fit: its backend, threads and ranks.

use std::ops::Range;

use super::distributed::Ranks;
use super::threads::{Threads, Work};
use crate::backend::algebra::Algebra;
use crate::backend::pool::Budget;
use crate::backend::{LinalgBackend, Sweeps};
use crate::error::{Error, Result};
use crate::matrix::Scalar;
use crate::progress::{Observer, Progress, Stage};

pub(crate) struct Workers<'a> {
    pub(crate) algebra: Algebra,
    pub(crate) ranks: &'a Ranks<'a>,
    observer: Option<&'a Observer>,
    /// What the user and the backend allow, which holds for the model's fresh rows too.
    pub(crate) allowed: Threads,
    threads: usize,
    _budget: Budget,
}

impl<'a> Workers<'a> {
    /// `threads` is 0 for the backend's default.
    pub(crate) fn new(
        algebra: Algebra,
        threads: usize,
        ranks: &'a Ranks<'a>,
        observer: Option<&'a Observer>,
    ) -> Self {
        let allowed = match (algebra.double().sweeps(), threads) {
            (Sweeps::Delegated, _) | (Sweeps::FusedSerial, 0) => Threads(1),
            (_, given) => Threads(given),
        };
        let threads = allowed.count();
        Self {
            algebra,
            ranks,
            observer,
            allowed,
            threads,
            _budget: Budget::set(threads),
        }
    }

    /// The same workers on this rank, among other `ranks`.
    pub(crate) fn among<'b>(&'b self, ranks: &'b Ranks<'b>) -> Workers<'b> {
        Workers::new(self.algebra.clone(), self.threads, ranks, self.observer)
    }

    /// Whether the `backend`, and not the kernels, multiplies the data by `width` vectors.
    pub(crate) fn delegates<T: Scalar>(
        &self,
        backend: &dyn LinalgBackend<T>,
        width: usize,
    ) -> bool {
        backend.sweeps() == Sweeps::Delegated || backend.takes_product(width, self.threads)
    }

    /// Tells the progress callback of the next step, and stops if it says so.
    pub(crate) fn report(&self, stage: Stage, iteration: usize) -> Result<()> {
        match self.observer {
            Some(observer) if observer.0(Progress { stage, iteration }).is_break() => {
                Err(Error::Cancelled)
            }
            _ => Ok(()),
        }
    }

    pub(crate) fn threads(&self) -> Threads {
        Threads(self.threads)
    }

    /// [`Threads::sum`] on this rank's threads.
    pub(crate) fn local_sum(
        &self,
        rows: usize,
        cost: usize,
        state: &mut [f64],
        len: usize,
        work: &Work<'_, f64>,
    ) -> Result<Vec<f64>> {
        self.threads().sum(rows, cost, state, len, work)
    }

    /// [`local_sum`](Self::local_sum) with no state, added up over the ranks too.
    pub(crate) fn sum(
        &self,
        rows: usize,
        cost: usize,
        len: usize,
        work: &(impl Fn(Range<usize>, &mut [f64]) -> Result<()> + Sync),
    ) -> Result<Vec<f64>> {
        let mut sums = self.local_sum(rows, cost, &mut [], len, &|range, _, sums| {
            work(range, sums)
        })?;
        self.ranks.sum(&mut sums)?;
        Ok(sums)
    }
}
