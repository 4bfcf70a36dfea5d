//! The sweep of fresh rows: project them on a model's directions, and hand on the scores.

use std::ops::Range;

use super::fresh_tile::{FreshTile, Measure};
use super::products::{Delegate, Directions};
use super::reader::{Block, Frame, Reader, TOLERATED_OFFSET};
use super::{Cached, Columns, FreshRows, Source};
use crate::backend::algebra::Algebra;
use crate::compute::kernels::{Lanes, vectorized};
use crate::compute::pieces;
use crate::error::{Result, require_size};
use crate::matrix::{Matrix, Scalar};

/// `f32` serves while the entries are at most this many times the least deviation that matters. A
/// score is then off by about 1e-5 of that deviation.
const SINGLE_RANGE: f64 = 100.0;
/// From this many directions on, scores come quicker row by row, with no sums across a vector.
const MANY_DIRECTIONS: usize = 64;
/// Rows that hide the reading of any number of directions.
const AMPLE_ROWS: usize = 144;

impl<T: Lanes> Measure for (Block<'_, T>, &Plan<T>, &Matrix) {
    fn distance(&self, i: usize, k: usize) -> f64 {
        let (block, plan, points) = self;
        block.distance(i, &plan.frame.rest, points.row(k), plan.origins[k])
    }

    fn write_row(&self, i: usize, out: &mut [f64]) {
        self.0.write_row(i, &self.1.frame.rest, out);
    }
}

/// The set-up for rows of one precision in one frame.
struct Plan<T> {
    frame: Frame,
    /// The squared distance of each point from a block's row of zeros.
    origins: Vec<f64>,
    /// By direction, and by column.
    directions: [Cached<Directions<T>>; 2],
}

/// What is done with the blocks of one call. It may be given a block again in another precision.
trait Task<U>: Sync {
    /// What a thread keeps from block to block.
    type Scratch;
    const BY_ROWS: bool;

    fn scratch(&self) -> Self::Scratch;

    /// Tells whether the block's scores are finite. If not, nothing has come of them.
    fn run<T: Lanes>(
        &self,
        work: Work<'_, T>,
        scratch: &mut Self::Scratch,
        out: &mut [U],
    ) -> Result<bool>;
}

struct Work<'a, T> {
    projector: &'a Projector,
    plan: &'a Plan<T>,
    directions: &'a Directions<T>,
    block: Block<'a, T>,
    source: (Source<'a>, usize),
    delegate: Delegate<'a, T>,
    raw: &'a mut Vec<T>,
}

/// A model's directions, ready for fresh rows of any kind. Keep it in a [`Cached`].
pub(crate) struct Projector {
    columns: Columns,
    directions: Matrix,
    points: Matrix,
    has_lengths: bool,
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
            let largest = line
                .iter()
                .zip(&columns.factors)
                .fold(0.0, |largest, (d, f)| (d * f).abs().max(largest));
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

    /// Tiles will have the rows' squared lengths.
    pub(crate) fn with_lengths(self) -> Self {
        Self {
            has_lengths: true,
            ..self
        }
    }

    /// Tiles will measure distances to these `points`, one a row, in working units.
    pub(crate) fn with_points(self, points: Matrix) -> Self {
        Self { points, ..self }
    }

    /// The multiply-adds that a step spends on each row, which may make threads worth waking.
    pub(crate) fn with_cost(self, cost: usize) -> Self {
        Self { cost, ..self }
    }

    /// Products will be in `f64`, whatever the rows are.
    pub(crate) fn in_full_precision(self) -> Self {
        Self {
            folds_single: false,
            ..self
        }
    }

    pub(crate) fn columns(&self) -> &Columns {
        &self.columns
    }

    pub(crate) fn points(&self) -> &Matrix {
        &self.points
    }

    /// Writes the n×b scores to `out`, row by row.
    pub(crate) fn project_into<U: Scalar>(
        &self,
        fresh: FreshRows<'_>,
        out: &mut [U],
    ) -> Result<()> {
        let len = fresh.nrows().saturating_mul(self.directions.nrows());
        require_size("the length of the output", len, out.len())?;
        self.sweep(fresh, out, &IntoRows)
    }

    /// Each thread calls `new_step` once, and its result on each of its tiles, with the tile's part
    /// of `out`. That has equally many slots for each row.
    pub(crate) fn apply<U: Send, S: FnMut(FreshTile<'_>, &mut [U]) -> Result<()>>(
        &self,
        fresh: FreshRows<'_>,
        out: &mut [U],
        new_step: impl Fn() -> S + Sync,
    ) -> Result<()> {
        self.sweep(fresh, out, &Steps(new_step))
    }

    fn sweep<U: Send>(
        &self,
        fresh: FreshRows<'_>,
        out: &mut [U],
        task: &impl Task<U>,
    ) -> Result<()> {
        require_size(
            "the number of columns",
            self.columns.len(),
            fresh.source.ncols(),
        )?;
        fresh.reading.with(fresh.source, |source| {
            let lines = self.directions.nrows();
            if lines == 0 && !self.has_lengths {
                // No product would show a NaN.
                source.check_finite()?;
            }
            let cost = source.row_len() * lines.max(4) + self.cost;
            let folded = || Frame::folded(&self.columns);
            // A backend is called from this thread only.
            let backend = fresh
                .reading
                .backend
                .as_ref()
                .filter(|_| lines >= MANY_DIRECTIONS / 2 && !source.is_sparse());
            let (single, double) = (backend.map(Algebra::single), backend.map(Algebra::double));
            let cost = if backend.is_some() { 0 } else { cost };
            fresh
                .reading
                .threads
                .for_each_chunk(source.nrows(), cost, out, &|rows, out| {
                    let (mut scratch, width) = (task.scratch(), out.len() / rows.len().max(1));
                    let mut rest = rows.clone();
                    let (all, scratch) = (rows.clone(), &mut scratch);
                    if self.folds_single && source.is_single() {
                        let plan = self.single.get_or_try(|| Ok(self.plan(folded())))?;
                        rest.start = self.run((plan, single), source, all, out, task, scratch)?;
                    } else if self.folds_double {
                        let plan = self.double.get_or_try(|| Ok(self.plan(folded())))?;
                        rest.start = self.run((plan, double), source, all, out, task, scratch)?;
                    }
                    if rest.is_empty() {
                        return Ok(());
                    }
                    // Rows that overflowed above may yet have scores.
                    let frame = || Frame::centred(&self.columns, source.is_sparse(), self.spread);
                    let plan = self.centred[usize::from(source.is_sparse())]
                        .get_or_try(|| Ok(self.plan(frame())))?;
                    let out = &mut out[(rest.start - rows.start) * width..];
                    match self.run((plan, double), source, rest, out, task, scratch)? {
                        end if end == rows.end => Ok(()),
                        _ => Err(source.blame()),
                    }
                })
        })
    }

    fn plan<T>(&self, frame: Frame) -> Plan<T> {
        let origins = self
            .points
            .rows()
            .map(|point| frame.rest.zero_distance(point, None))
            .collect();
        Plan {
            frame,
            origins,
            directions: Default::default(),
        }
    }

    /// Returns where it stopped: at the end, or at the first panel whose scores are not finite.
    fn run<T: Lanes, U, K: Task<U>>(
        &self,
        (plan, delegate): (&Plan<T>, Delegate<'_, T>),
        source: Source<'_>,
        rows: Range<usize>,
        out: &mut [U],
        task: &K,
        scratch: &mut K::Scratch,
    ) -> Result<usize> {
        let lines = self.directions.nrows();
        let is_wide = K::BY_ROWS && lines >= MANY_DIRECTIONS && !source.is_column_major();
        let by_column = source.is_sparse() || is_wide && delegate.is_none();
        let directions = plan.directions[usize::from(by_column)]
            .get_or_try(|| Directions::new(&self.directions, &plan.frame.rest, by_column))?;
        // A costly step reads lines of its own for each tile.
        let lines = lines + self.cost / source.ncols().max(1);
        // A backend's threads need a large panel to share.
        let least = delegate.map_or((2 * lines).next_multiple_of(8).min(AMPLE_ROWS), |_| {
            16 * AMPLE_ROWS
        });
        let height = source.panel_rows(size_of::<T>()).max(least);
        let (mut reader, mut raw) = (Reader::new(source, &plan.frame), Vec::new());
        let width = out.len() / rows.len().max(1);
        for panel in pieces(rows.clone(), height) {
            let first = panel.start;
            let out = &mut out[(first - rows.start) * width..][..panel.len() * width];
            let work = Work {
                projector: self,
                plan,
                directions,
                block: reader.read(panel)?,
                source: (source, first),
                delegate,
                raw: &mut raw,
            };
            if !task.run(work, scratch, out)? {
                return Ok(first);
            }
        }
        Ok(rows.end)
    }
}

struct IntoRows;

impl<U: Scalar> Task<U> for IntoRows {
    type Scratch = ();
    const BY_ROWS: bool = true;

    fn scratch(&self) {}

    fn run<T: Lanes>(&self, work: Work<'_, T>, (): &mut (), out: &mut [U]) -> Result<bool> {
        work.directions
            .score_rows(work.block, work.delegate, work.raw, out)?;
        Ok(all_finite(out))
    }
}

struct Steps<F>(F);

impl<U, S: FnMut(FreshTile<'_>, &mut [U]) -> Result<()>, F: Fn() -> S + Sync> Task<U> for Steps<F> {
    type Scratch = (S, Vec<f64>);
    const BY_ROWS: bool = false;

    fn scratch(&self) -> Self::Scratch {
        (self.0(), Vec::new())
    }

    fn run<T: Lanes>(
        &self,
        work: Work<'_, T>,
        (step, lines): &mut Self::Scratch,
        out: &mut [U],
    ) -> Result<bool> {
        let Work {
            projector,
            plan,
            directions,
            block,
            source,
            delegate,
            raw,
        } = work;
        let (samples, b) = (block.nrows(), projector.directions.nrows());
        lines.resize((b + usize::from(projector.has_lengths)) * samples, 0.0);
        directions.score(block, delegate, raw, lines)?;
        if projector.has_lengths {
            block.squares(&plan.frame, &mut lines[b * samples..]);
        }
        if !all_finite(lines) {
            return Ok(false);
        }
        let (scores, lengths) = lines.split_at(b * samples);
        let rows = &(block, plan, &projector.points);
        step(
            FreshTile {
                samples,
                scores,
                lengths,
                rows,
                source,
            },
            out,
        )?;
        Ok(true)
    }
}

fn all_finite<T: Scalar>(values: &[T]) -> bool {
    vectorized!({
        values
            .iter()
            .fold(true, |all, value| all & value.to_f64().is_finite())
    })
}
