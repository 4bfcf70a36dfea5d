//! How one rank's rows are divided among its threads.

use std::ops::Range;
use std::sync::Mutex;

use super::kernels::add_to;
use crate::backend::pool;
use crate::error::Result;

/// Multiply-adds that a thread must be given to be worth waking.
const WORK_PER_THREAD: usize = 200_000;
/// Multiply-adds that a chunk must have for each of its sums to be worth setting up.
const WORK_PER_SUM: usize = 128;
/// From 2 MiB on, a chunk's sums come in new pages, whose first touch costs far more.
const MANY_SUMS: usize = 1 << 18;
const WORK_PER_NEW_SUM: usize = 2048;

/// Takes a chunk's rows and their state, and adds to its sums.
pub(crate) type Work<'a, U> = dyn Fn(Range<usize>, &mut [U], &mut [f64]) -> Result<()> + Sync + 'a;
/// The same with no sums.
pub(crate) type Task<'a, U> = dyn Fn(Range<usize>, &mut [U]) -> Result<()> + Sync + 'a;

/// The most threads to use; 0 for all of the pool's.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Threads(pub(crate) usize);

impl Threads {
    /// This starts the pool, unless it is 1.
    pub(super) fn count(self) -> usize {
        match self.0 {
            1 => 1,
            0 => pool::pool_size().unwrap_or(1),
            given => pool::pool_size().map_or(1, |_| given),
        }
    }

    /// [`sum`](Self::sum) for `work` that only writes its rows' part of `out`.
    pub(crate) fn for_each_chunk<U: Send>(
        self,
        rows: usize,
        cost: usize,
        out: &mut [U],
        work: &Task<'_, U>,
    ) -> Result<()> {
        self.sum(rows, cost, out, 0, &|rows, out, _| work(rows, out))
            .map(drop)
    }

    /// Gives each thread one part of the `rows`, for `work` that reads something large once for
    /// each part. `out` has equally many numbers for each row.
    pub(crate) fn in_equal_parts(
        self,
        rows: usize,
        cost: usize,
        out: &mut [f64],
        work: &(dyn Fn(Range<usize>, &mut [f64]) + Sync),
    ) {
        // A part has rows enough to hide that reading.
        let wanted = (rows / 4).min(rows.saturating_mul(cost) / (5 * WORK_PER_THREAD));
        if wanted < 2 || out.is_empty() {
            return work(0..rows, out);
        }
        let parts = wanted.min(self.count());
        let width = out.len() / rows;
        let share = rows.div_ceil(parts);
        let queue = Mutex::new(pieces(0..rows, share).zip(out.chunks_mut(share * width)));
        let next = || queue.lock().ok()?.next();
        pool::side_by_side(parts, &|| {
            while let Some((rows, out)) = next() {
                work(rows, out);
            }
        });
    }

    /// Divides this rank's `rows` among its threads, and adds up the `len` numbers that `work`
    /// makes of each chunk. `state` holds equally many numbers for each row, and is divided
    /// with them. `cost` is the multiply-adds of one row.
    ///
    /// Chunks shrink toward the end, so that a thread that starts late or runs slowly holds up no
    /// other. They and the order of adding depend only on the sizes, so the bits repeat.
    pub(crate) fn sum<U: Send>(
        self,
        rows: usize,
        cost: usize,
        mut state: &mut [U],
        len: usize,
        work: &Work<'_, U>,
    ) -> Result<Vec<f64>> {
        let wanted = (rows.saturating_mul(cost) / WORK_PER_THREAD).min(rows);
        let threads = match wanted {
            0 | 1 => 1,
            _ => wanted.min(self.count()),
        };
        let run = |range: Range<usize>, state: &mut [U]| {
            let mut sums = crate::Matrix::zeros(1, len)?.into_vec();
            work(range, state, &mut sums).map(|()| sums)
        };
        if threads == 1 {
            return run(0..rows, state);
        }
        let width = state.len() / rows;
        let smallest = rows / (16 * threads) * cost;
        let per_sum = match len {
            ..MANY_SUMS => WORK_PER_SUM,
            _ => WORK_PER_NEW_SUM,
        };
        let may_shrink = smallest >= (per_sum * len).max(WORK_PER_THREAD / 4);
        let sixteenths: &[usize] = if may_shrink { &[10, 3, 2, 1] } else { &[16] };
        let mut results: Vec<Result<Vec<f64>>> = vec![Ok(Vec::new()); threads * sixteenths.len()];
        let sizes = sixteenths
            .iter()
            .flat_map(|&size| std::iter::repeat_n(size, threads));
        let mut dealt = 0;
        let queue = Mutex::new(sizes.zip(&mut results).map(|(size, result)| {
            let range = rows * dealt / (16 * threads)..rows * (dealt + size) / (16 * threads);
            dealt += size;
            let state = state.split_off_mut(..range.len() * width);
            (state.unwrap_or_default(), range, result)
        }));
        let next = || queue.lock().ok()?.next();
        pool::side_by_side(threads, &|| {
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
}

/// `range` in consecutive pieces of at most `len`.
pub(crate) fn pieces(range: Range<usize>, len: usize) -> impl Iterator<Item = Range<usize>> {
    range
        .clone()
        .step_by(len)
        .map(move |start| start..(start + len).min(range.end))
}
