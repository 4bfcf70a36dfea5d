//! The fused sweep: project a panel, turn its scores into weights, and gather it with them
//! while it is still in cache.

use std::ops::Range;

use super::Data;
use super::frame::Frame;
use super::panel::for_each_panel;
use super::products::{Delegate, Directions, Sums, centre_totals, prefers_columns};
use crate::backend::LinalgBackend;
use crate::compute::kernels::{Lanes, scale, scale_lines};
use crate::compute::{Workers, pieces};
use crate::error::Result;
use crate::matrix::{MatView, Matrix};
use crate::rows::{Source, Trend};

/// Bytes of a panel for the backend's `matmul`: large, so that its threads have work to share.
const DELEGATED_PANEL_BYTES: usize = 16 << 20;
/// Every panel goes through all directions and sums, so it has this many rows for each of them,
/// even if it then overflows the cache.
const ROWS_PER_LINE: usize = 2;
/// With this many rows, the arithmetic hides the reading of any number of directions and sums.
const AMPLE_ROWS: usize = 192;
/// Rows whose products are added in the data's own precision before they move to `f64`.
const ROWS_PER_FLUSH: usize = 512;
/// Sparse rows go on until a column has this many entries on average, which hides the cost of a flush.
const ENTRIES_PER_FLUSH: usize = 64;

/// What one sweep computes.
pub(crate) struct Pass<'a> {
    /// The b×P directions on which rows are scored.
    pub(crate) directions: &'a Matrix,
    /// Whether the scores end with a line of the rows' squared lengths.
    pub(crate) has_lengths: bool,
    /// How many weighted sums of rows to gather.
    pub(crate) gathered: usize,
    /// How many other numbers the step adds up.
    pub(crate) tallies: usize,
}

/// One panel's part in a sweep. Scores and weights are lines of `samples` numbers.
pub(crate) struct Tile<'a> {
    pub(crate) samples: usize,
    /// The place of its first row among this rank's.
    pub(crate) first: usize,
    pub(crate) scores: &'a [f64],
    pub(crate) weights: &'a mut [f64],
    /// The panel's rows of the caller's state.
    pub(crate) state: &'a mut [f64],
    pub(crate) tallies: &'a mut [f64],
}

/// What the threads of a sweep share.
pub(super) struct Sweep<'a, T> {
    source: Source<'a>,
    /// For all of this rank's rows, or none.
    row_factors: &'a [f64],
    pass: &'a Pass<'a>,
    frame: Frame,
    /// That of sparse rows, which is applied to the small side of each product.
    trend: Option<&'a Trend>,
    directions: Directions<T>,
    delegate: Delegate<'a, T>,
    /// The rows of a panel.
    height: usize,
}

impl<'a, T: Lanes> Sweep<'a, T> {
    pub(super) fn new(
        data: &'a Data<'a>,
        pass: &'a Pass<'a>,
        backend: &'a dyn LinalgBackend<T>,
    ) -> Result<Self> {
        let source = data.source;
        let stats = data.stats;
        let width = pass.directions.nrows().max(pass.gathered);
        let delegate =
            (!source.is_sparse() && data.workers.delegates(backend, width)).then_some(backend);
        let frame = match data.in_place {
            true => Frame::folded(&stats.columns),
            false => Frame::centred(&stats.columns, source.is_sparse(), stats.spread()),
        };
        let lines = pass.directions.nrows() + pass.gathered;
        let least = (ROWS_PER_LINE * lines).next_multiple_of(8).min(AMPLE_ROWS);
        let height = match delegate {
            Some(_) => (DELEGATED_PANEL_BYTES / (source.ncols() * size_of::<T>())).clamp(8, 8192),
            None if data.in_place => source.unpacked_panel_rows::<T>().max(least),
            None => source.panel_rows(size_of::<T>()).max(least),
        };
        let trend = source
            .trend
            .filter(|_| source.is_sparse())
            .map(|(trend, _)| trend);
        let by_column = prefers_columns(source, pass.directions.nrows(), delegate);
        let directions = Directions::new(pass.directions, &frame.rest, trend, by_column)?;
        Ok(Self {
            source,
            row_factors: stats.factors(),
            pass,
            frame,
            trend,
            directions,
            delegate,
            height,
        })
    }

    /// The scores alone, a row for each of this rank's rows.
    pub(super) fn project(&self, workers: &Workers<'_>) -> Result<Matrix> {
        let lines = self.pass.directions.nrows();
        let project = |rows: Range<usize>, scores: &mut [f64]| {
            let first = rows.start;
            let mut raw = Vec::new();
            for_each_panel::<T>(
                self.source,
                &self.frame,
                pieces(rows, self.height),
                |panel| {
                    let scores =
                        &mut scores[(panel.rows.start - first) * lines..][..panel.len() * lines];
                    self.directions
                        .score_rows(panel, self.delegate, &mut raw, scores)?;
                    let factors = self.row_factors.get(panel.rows.clone()).unwrap_or_default();
                    for (row, &factor) in scores.chunks_mut(lines.max(1)).zip(factors) {
                        scale(row, factor);
                    }
                    Ok(())
                },
            )
        };
        workers.matrix(self.source.nrows(), lines, self.cost(), &project)
    }

    /// That of a row, or 0 if the backend is to be called, which only this thread may do.
    fn cost(&self) -> usize {
        let lines = self.pass.directions.nrows() + self.pass.gathered;
        self.delegate.map_or(self.source.row_len() * lines, |_| 0)
    }

    /// This rank's gathered sums, and then its tallies.
    pub(super) fn run<S: FnMut(Tile<'_>)>(
        &self,
        workers: &Workers<'_>,
        state: &mut Matrix,
        new_step: &(impl Fn() -> S + Sync),
    ) -> Result<Vec<f64>> {
        let source = self.source;
        let pass = self.pass;

        let gathered = pass.gathered * source.ncols();
        let masses_each = 1 + self.trend.map_or(0, |trend| trend.lines.nrows());
        let len = gathered + pass.tallies + pass.gathered * masses_each;
        let run = |rows, state: &mut [f64], sums: &mut [f64]| {
            self.run_chunk(rows, state, sums, &mut new_step())
        };
        let mut sums =
            workers.local_sum(source.nrows(), self.cost(), state.as_mut_slice(), len, &run)?;
        let masses = sums.split_off(gathered + pass.tallies);
        let masses = MatView::of_rows(&masses, masses_each);
        centre_totals(&self.frame.rest, self.trend, masses, &mut sums[..gathered])?;
        Ok(sums)
    }

    /// One thread's part. The rows' factors are applied to the small side of each product.
    fn run_chunk(
        &self,
        rows: Range<usize>,
        state: &mut [f64],
        sums: &mut [f64],
        step: &mut dyn FnMut(Tile<'_>),
    ) -> Result<()> {
        let source = self.source;
        let pass = self.pass;
        let (gathered, rest) = sums.split_at_mut(pass.gathered * source.ncols());
        let (tallies, masses) = rest.split_at_mut(pass.tallies);
        let mut partial = Sums::new(pass.gathered, source.ncols(), source.is_sparse())?;
        let state_width = state.len() / rows.len().max(1);
        let lines = pass.directions.nrows() + usize::from(pass.has_lengths);
        let mut scores = vec![0.0; lines * self.height];
        let mut weights = vec![0.0; pass.gathered * self.height];
        let mut raw = Vec::new();
        let flushed = ROWS_PER_FLUSH.max(ENTRIES_PER_FLUSH * source.ncols() / source.row_len());
        let flushed = flushed.next_multiple_of(self.height);

        for_each_panel::<T>(
            source,
            &self.frame,
            pieces(rows.clone(), self.height),
            |panel| {
                let samples = panel.len();
                let before = panel.rows.start - rows.start;
                let factors = self.row_factors.get(panel.rows.clone()).unwrap_or_default();
                let scores = &mut scores[..lines * samples];
                let weights = &mut weights[..pass.gathered * samples];
                self.directions
                    .score(panel, self.delegate, &mut raw, scores)?;
                if pass.has_lengths {
                    let squares = &mut scores[(lines - 1) * samples..];
                    panel.squares(squares)?;
                    scale_lines(squares, factors);
                }
                scale_lines(scores, factors);
                step(Tile {
                    samples,
                    first: panel.rows.start,
                    scores,
                    weights,
                    state: &mut state[before * state_width..][..samples * state_width],
                    tallies,
                });
                scale_lines(weights, factors);
                partial.add(panel, self.delegate, weights, masses)?;
                if (before + samples).is_multiple_of(flushed) || panel.rows.end == rows.end {
                    partial.flush(gathered);
                }
                Ok(())
            },
        )
    }
}
