//! The sweep of fresh rows: project them on a model's directions, and hand on the scores.

use std::ops::Range;

use super::frame::{Frame, TOLERATED_OFFSET};
use super::fresh_tile::{FreshTile, Measure};
use super::panel::{Panel, for_each_panel};
use super::products::{Delegate, Directions, prefers_columns};
use super::zeros::ZeroDistances;
use super::{Cached, Columns};
use crate::backend::algebra::Algebra;
use crate::compute::kernels::{Lanes, vectorized};
use crate::compute::pieces;
use crate::error::{Error, Result, require_in_range, require_size};
use crate::matrix::{Matrix, Scalar};
use crate::rows::{FreshRows, Source};

/// `f32` serves while the entries are at most this many times the least deviation that matters. A
/// score is then off by about 1e-5 of that deviation.
const SINGLE_RANGE: f64 = 100.0;
/// From this many directions on, a backend that the model was given takes the products.
const MANY_DIRECTIONS: usize = 32;
/// Rows that hide the reading of any number of directions.
const AMPLE_ROWS: usize = 144;
/// Rows for a costly step. Each of 60 components then has enough of them to fill a vector.
const STEP_ROWS: usize = 512;

impl<T: Lanes> Measure for Work<'_, T> {
    fn distance(&self, i: usize, k: usize) -> f64 {
        self.panel
            .distance(i, &self.projector.points, k, &self.plan.zeros)
    }

    fn write_row(&self, i: usize, out: &mut [f64]) {
        self.panel.write_row(i, out);
    }
}

/// The set-up for rows of one precision in one frame.
struct Plan<T> {
    frame: Frame,
    /// For the projector's points.
    zeros: ZeroDistances,
    /// By direction, and by column.
    directions: [Cached<Directions<T>>; 2],
}

/// What one thread does with its blocks. It may be given a block again in another precision.
trait Task<U> {
    /// Fails with [`Error::OutOfRange`] unless the panel's scores are finite.
    fn run<T: Lanes>(&mut self, work: &Work<'_, T>, raw: &mut Vec<T>, out: &mut [U]) -> Result<()>;
}

struct Work<'a, T> {
    projector: &'a Projector,
    plan: &'a Plan<T>,
    directions: &'a Directions<T>,
    panel: &'a Panel<'a, T>,
    delegate: Delegate<'a, T>,
}

/// A model's directions, ready for fresh rows of any kind. Keep it in a [`Cached`].
pub(crate) struct Projector {
    pub(crate) columns: Columns,
    directions: Matrix,
    /// Those to which tiles measure distances, one a row, in working units.
    pub(crate) points: Matrix,
    /// Whether tiles have the rows' squared lengths.
    pub(crate) has_lengths: bool,
    /// The caller's multiply-adds for each row.
    cost: usize,
    /// A column's usual deviation, in working units.
    spread: f64,
    /// Whether products in `f32`, and in `f64`, may subtract the offsets afterwards.
    folds_single: bool,
    folds_double: bool,
    single: Cached<Plan<f32>>,
    double: Cached<Plan<f64>>,
    /// For dense rows and for sparse ones.
    centred: [Cached<Plan<f64>>; 2],
}

impl Projector {
    /// `columns` takes rows to the working units of the b×P `directions`. There a column has the
    /// `usual` variance, and no direction that matters has under the `least`.
    pub(crate) fn with_variances(
        columns: Columns,
        directions: Matrix,
        usual: f64,
        least: f64,
    ) -> Self {
        let offset = columns.offset_power() / columns.n_varying() as f64;
        let fits_single = |line: &[f64]| {
            let sizes = line.iter().zip(&columns.factors).map(|(d, f)| d * f);
            let largest = sizes.map(f64::abs).fold(0.0, f64::max);
            largest == 0.0 || (1e-18..1e18).contains(&largest)
        };
        Self {
            points: Matrix::default(),
            has_lengths: false,
            cost: 0,
            spread: usual.sqrt(),
            folds_single: offset + usual <= SINGLE_RANGE.powi(2) * least
                && directions.rows().all(fits_single),
            folds_double: offset <= TOLERATED_OFFSET.powi(2) * usual,
            single: Cached::default(),
            double: Cached::default(),
            centred: Default::default(),
            columns,
            directions,
        }
    }

    /// The multiply-adds that a step spends on each row, which may make threads worth waking.
    pub(crate) fn with_cost(self, cost: usize) -> Self {
        Self { cost, ..self }
    }

    /// Products will be in `f64`, whatever the rows are.
    pub(crate) fn in_full_precision(mut self) -> Self {
        self.folds_single = false;
        self
    }

    /// Writes the n×b scores to `out`, row by row.
    pub(crate) fn project_into<U: Scalar>(
        &self,
        fresh: FreshRows<'_>,
        out: &mut [U],
    ) -> Result<()> {
        let len = fresh.nrows().saturating_mul(self.directions.nrows());
        require_size("the length of the output", len, out.len())?;
        self.sweep(fresh, out, || IntoRows)
    }

    /// Each thread calls `new_step` once, and its result on each of its tiles, with the tile's part
    /// of `out`. That has equally many slots for each row.
    pub(crate) fn apply<U: Send, S: FnMut(FreshTile<'_>, &mut [U]) -> Result<()>>(
        &self,
        fresh: FreshRows<'_>,
        out: &mut [U],
        new_step: impl Fn() -> S + Sync,
    ) -> Result<()> {
        self.sweep(fresh, out, || Steps(new_step(), Vec::new()))
    }

    fn sweep<U: Send, K: Task<U>>(
        &self,
        fresh: FreshRows<'_>,
        out: &mut [U],
        new_task: impl Fn() -> K + Sync,
    ) -> Result<()> {
        let p = self.columns.len();
        let lines = self.directions.nrows();
        require_size("the number of columns", p, fresh.source.ncols())?;
        fresh.reading.with(fresh.source, |source| {
            if lines == 0 && !self.has_lengths {
                // No product would show a NaN.
                source.check_finite()?;
            }
            let is_wide = lines >= MANY_DIRECTIONS && !source.is_sparse();
            let backend = fresh.reading.backend.as_ref().filter(|_| is_wide);
            // A backend is called from this thread only.
            let cost = backend.map_or(source.row_len() * lines.max(4) + self.cost, |_| 0);
            let work = |rows, out: &mut [U]| self.run_chunk(source, backend, rows, out, new_task());
            fresh
                .reading
                .for_each_chunk(source.nrows(), cost, out, &work)
        })
    }

    /// In the least precision that serves the rows.
    fn run_chunk<U>(
        &self,
        source: Source<'_>,
        backend: Option<&Algebra>,
        rows: Range<usize>,
        out: &mut [U],
        mut task: impl Task<U>,
    ) -> Result<()> {
        let single = backend.map(Algebra::single);
        let double = backend.map(Algebra::double);
        let folded = || Frame::folded(&self.columns);
        let mut done = rows.start;
        if self.folds_single && source.is_single() {
            let plan = self.single.get_or_try(|| self.plan(folded(), source))?;
            done = self.run((plan, single), source, rows.clone(), out, &mut task)?;
        } else if self.folds_double {
            let plan = self.double.get_or_try(|| self.plan(folded(), source))?;
            done = self.run((plan, double), source, rows.clone(), out, &mut task)?;
        }
        if done == rows.end {
            return Ok(());
        }
        // Rows that overflowed above may yet have scores.
        let centred = || {
            self.plan(
                Frame::centred(&self.columns, source.is_sparse(), self.spread),
                source,
            )
        };
        let plan = self.centred[usize::from(source.is_sparse())].get_or_try(centred)?;
        let first = (done - rows.start) * (out.len() / rows.len());
        match self.run(
            (plan, double),
            source,
            done..rows.end,
            &mut out[first..],
            &mut task,
        )? {
            end if end == rows.end => Ok(()),
            _ => Err(source.blame()),
        }
    }

    /// All rows that a model reads have the same trend, so any `source` serves.
    fn plan<T>(&self, frame: Frame, source: Source<'_>) -> Result<Plan<T>> {
        let trend = source.trend.map(|(trend, _)| trend);
        Ok(Plan {
            zeros: ZeroDistances::new(&frame.rest, trend, &self.points, None)?,
            frame,
            directions: Default::default(),
        })
    }

    /// Returns where it stopped: at the end, or at the first panel whose scores are not finite.
    fn run<T: Lanes, U>(
        &self,
        (plan, delegate): (&Plan<T>, Delegate<'_, T>),
        source: Source<'_>,
        rows: Range<usize>,
        out: &mut [U],
        task: &mut impl Task<U>,
    ) -> Result<usize> {
        let lines = self.directions.nrows();
        let by_column = prefers_columns(source, lines, delegate);
        let trend = source.trend.map(|(trend, _)| trend);
        let directions = plan.directions[usize::from(by_column)]
            .get_or_try(|| Directions::new(&self.directions, &plan.frame.rest, trend, by_column))?;
        // A step reads a table of its own for each tile, and needs rows in proportion to hide that.
        let for_step = STEP_ROWS.min(self.cost / 8);
        let least = (2 * lines).min(AMPLE_ROWS).max(for_step);
        // A backend's threads need a large panel to share.
        let least = delegate.map_or(least.next_multiple_of(8), |_| 16 * AMPLE_ROWS);
        let height = source.panel_rows(size_of::<T>()).max(least);
        let width = out.len() / rows.len().max(1);
        let mut raw = Vec::new();
        let mut done = rows.start;
        let outcome = for_each_panel(source, &plan.frame, pieces(rows.clone(), height), |panel| {
            let out = &mut out[(done - rows.start) * width..][..panel.len() * width];
            let work = Work {
                projector: self,
                plan,
                directions,
                panel,
                delegate,
            };
            task.run(&work, &mut raw, out)?;
            done = panel.rows.end;
            Ok(())
        });
        match outcome {
            Ok(()) | Err(Error::OutOfRange) => Ok(done),
            Err(error) => Err(error),
        }
    }
}

struct IntoRows;

impl<U: Scalar> Task<U> for IntoRows {
    fn run<T: Lanes>(&mut self, work: &Work<'_, T>, raw: &mut Vec<T>, out: &mut [U]) -> Result<()> {
        work.directions
            .score_rows(work.panel, work.delegate, raw, out)?;
        require_in_range(all_finite(out))
    }
}

/// The caller's step, and the memory of its tiles.
struct Steps<S>(S, Vec<f64>);

impl<U, S: FnMut(FreshTile<'_>, &mut [U]) -> Result<()>> Task<U> for Steps<S> {
    fn run<T: Lanes>(&mut self, work: &Work<'_, T>, raw: &mut Vec<T>, out: &mut [U]) -> Result<()> {
        let Self(step, lines) = self;
        let samples = work.panel.len();
        let scored = work.projector.directions.nrows() * samples;
        lines.resize(
            scored + usize::from(work.projector.has_lengths) * samples,
            0.0,
        );
        work.directions
            .score(work.panel, work.delegate, raw, lines)?;
        if work.projector.has_lengths {
            work.panel.squares(&mut lines[scored..])?;
        }
        require_in_range(all_finite(lines))?;
        let (scores, lengths) = lines.split_at(scored);
        let tile = FreshTile {
            samples,
            scores,
            lengths,
            rows: work,
            source: *work.panel.source,
            first: work.panel.rows.start,
        };
        step(tile, out)
    }
}

fn all_finite<T: Scalar>(values: &[T]) -> bool {
    let is_finite = |all: bool, value: &T| all & value.to_f64().is_finite();
    vectorized!(values.iter().fold(true, is_finite))
}
