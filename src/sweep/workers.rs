//! The workers of one fit: its backend, threads and ranks.

use std::ops::Range;
use std::sync::Mutex;

use crate::algebra::Algebra;
use crate::backend::Sweeps;
use crate::backend::threads::{self, Budget};
use crate::distributed::Ranks;
use crate::error::{Error, Result};
use crate::kernels::add_to;
use crate::progress::{Observer, Progress, Stage};

/// Multiply-adds that a thread must be given to be worth waking.
const WORK_PER_THREAD: usize = 200_000;
/// Multiply-adds that a chunk must have for each of its sums to be worth setting up.
const WORK_PER_SUM: usize = 128;

/// Takes a chunk's rows and their state, and adds to its sums.
type Work<'a> = dyn Fn(Range<usize>, &mut [f64], &mut [f64]) -> Result<()> + Sync + 'a;

pub(crate) struct Workers<'a> {
    pub(crate) algebra: Algebra,
    pub(crate) ranks: &'a Ranks<'a>,
    observer: Option<&'a Observer>,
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
        let threads = match (algebra.double().sweeps(), threads) {
            (Sweeps::Delegated, _) | (Sweeps::FusedSerial, 0) | (_, 1) => 1,
            (_, 0) => threads::pool_size().unwrap_or(1),
            (_, given) => threads::pool_size().map_or(1, |_| given),
        };
        Self {
            algebra,
            ranks,
            observer,
            threads,
            _budget: Budget::set(threads),
        }
    }

    /// The same workers on this rank, among other `ranks`.
    pub(crate) fn among<'b>(&'b self, ranks: &'b Ranks<'b>) -> Workers<'b> {
        Workers::new(self.algebra.clone(), self.threads, ranks, self.observer)
    }

    pub(crate) fn delegates(&self) -> bool {
        self.algebra.double().sweeps() == Sweeps::Delegated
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

    /// Divides this rank's `rows` among its threads, and adds up the `len` numbers that `work`
    /// makes of each chunk. `state` holds equally many numbers for each row, and is divided
    /// with them. `cost` is the multiply-adds of one row.
    ///
    /// Chunks shrink toward the end, so that a thread that starts late or runs slowly holds up no
    /// other. They and the order of adding depend only on the sizes, so the bits repeat.
    pub(crate) fn local_sum(
        &self,
        rows: usize,
        cost: usize,
        mut state: &mut [f64],
        len: usize,
        work: &Work<'_>,
    ) -> Result<Vec<f64>> {
        let threads = (rows.saturating_mul(cost) / WORK_PER_THREAD)
            .clamp(1, self.threads)
            .min(rows.max(1));
        let run = |range: Range<usize>, state: &mut [f64]| {
            let mut sums = crate::Matrix::zeros(1, len)?.into_vec();
            work(range, state, &mut sums).map(|()| sums)
        };
        if threads == 1 {
            return run(0..rows, state);
        }
        let width = state.len() / rows;
        let smallest = rows / (16 * threads) * cost;
        let sixteenths: &[usize] = if smallest >= (WORK_PER_SUM * len).max(WORK_PER_THREAD / 4) {
            &[10, 3, 2, 1]
        } else {
            &[16]
        };
        let mut results: Vec<Result<Vec<f64>>> = vec![Ok(Vec::new()); threads * sixteenths.len()];
        let sizes = sixteenths
            .iter()
            .flat_map(|&size| std::iter::repeat_n(size, threads));
        let mut dealt = 0;
        let queue = Mutex::new(sizes.zip(&mut results).map(|(size, result)| {
            let range = rows * dealt / (16 * threads)..rows * (dealt + size) / (16 * threads);
            dealt += size;
            (
                state
                    .split_off_mut(..range.len() * width)
                    .unwrap_or_default(),
                range,
                result,
            )
        }));
        let next = || queue.lock().ok()?.next();
        threads::side_by_side(threads, &|| {
            while let Some((state, range, result)) = next() {
                *result = run(range, state);
            }
        });
        let mut results = results.into_iter();
        let mut total = results.next().unwrap_or(Ok(Vec::new()))?;
        for sums in results {
            add_to(&mut total, &sums?);
        }
        Ok(total)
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

/// `range` in consecutive pieces of at most `len`.
pub(crate) fn pieces(range: Range<usize>, len: usize) -> impl Iterator<Item = Range<usize>> {
    range
        .clone()
        .step_by(len)
        .map(move |start| start..(start + len).min(range.end))
}
