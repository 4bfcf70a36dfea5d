//! The workers of one fit: its backend, threads and ranks.

use std::cell::Cell;
use std::ops::Range;
use std::time::{Duration, Instant};

use super::distributed::{Ranks, Wire};
use super::threads::{Threads, Work};
use crate::backend::algebra::Algebra;
use crate::backend::pool::Budget;
use crate::backend::{LinalgBackend, Sweeps};
use crate::error::{Error, Result};
use crate::matrix::Scalar;
use crate::progress::{Observer, Progress, Stage};

/// How often ranks that wait for the first get a chance to cancel. Soon enough for a person at a
/// keyboard, and so seldom that the extra reductions cost nothing.
const WAKE_INTERVAL: Duration = Duration::from_secs(1);

pub(crate) struct Workers<'a> {
    pub(crate) algebra: Algebra,
    pub(crate) ranks: &'a Ranks<'a>,
    observer: Option<&'a Observer>,
    /// Called at each step of work that other ranks wait for.
    wake_others: Option<&'a dyn Fn() -> Result<()>>,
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
            wake_others: None,
            allowed,
            threads,
            _budget: Budget::set(threads),
        }
    }

    /// [`Ranks::decide`] for long `work`, which gets workers that know no other rank. The ranks that
    /// wait report `stage` now and then, so that any of them can cancel.
    pub(crate) fn on_first_rank<T: Wire>(
        &self,
        stage: Stage,
        work: impl Fn(&Workers<'_>) -> Result<T>,
    ) -> Result<T> {
        let no_others = Ranks::new(None);
        let last_wake = Cell::new(Instant::now());
        let wake_others = || {
            if last_wake.get().elapsed() >= WAKE_INTERVAL {
                last_wake.set(Instant::now());
                self.ranks.agree(None::<T>)?;
            }
            Ok(())
        };
        let mut alone = Workers::new(
            self.algebra.clone(),
            self.threads,
            &no_others,
            self.observer,
        );
        alone.wake_others = Some(&wake_others);
        loop {
            if self.ranks.rank() > 0 {
                self.report(stage, 0)?;
            }
            if let Some(result) = self.ranks.decide(|| work(&alone).map(Some))? {
                return Ok(result);
            }
        }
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
            _ => self.wake_others.map_or(Ok(()), |wake| wake()),
        }
    }

    /// The sums of some `counts` over the ranks below this one, and over all ranks.
    pub(crate) fn counts_before_and_in_all(
        &self,
        counts: &[f64],
    ) -> Result<(Vec<usize>, Vec<usize>)> {
        let all = self.ranks.gather(counts)?;
        let on_first = |ranks: usize| {
            let sum = |j| {
                all[j..]
                    .iter()
                    .step_by(counts.len())
                    .take(ranks)
                    .sum::<f64>()
            };
            Vec::from_iter((0..counts.len()).map(|j| sum(j) as usize))
        };
        Ok((on_first(self.ranks.rank()), on_first(usize::MAX)))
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
