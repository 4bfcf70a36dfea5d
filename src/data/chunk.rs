//! One thread's part of a sweep, panel by panel.

use std::ops::Range;

use super::products::{Delegate, Directions, Sums};
use super::reader::{Frame, Reader};
use super::{Pass, Source, Tile};
use crate::compute::kernels::{Lanes, scale_lines};
use crate::compute::pieces;
use crate::error::Result;

/// Rows whose products are added in the data's own precision before they move to `f64`.
const ROWS_PER_FLUSH: usize = 512;
/// Sparse rows go on until a column has this many entries on average, which hides the cost of a flush.
const ENTRIES_PER_FLUSH: usize = 64;

/// What the threads of a sweep share.
pub(super) struct Sweep<'a, T> {
    pub(super) pass: &'a Pass<'a>,
    pub(super) source: Source<'a>,
    pub(super) frame: &'a Frame,
    pub(super) directions: Directions<T>,
    pub(super) delegate: Delegate<'a, T>,
    /// For all of this rank's rows, or none. They are applied to the small side of each product.
    pub(super) row_factors: &'a [f64],
    /// The rows of a panel.
    pub(super) height: usize,
}

impl<T: Lanes> Sweep<'_, T> {
    pub(super) fn run(
        &self,
        rows: Range<usize>,
        state: &mut [f64],
        sums: &mut [f64],
        step: &mut dyn FnMut(Tile<'_>),
    ) -> Result<()> {
        let (pass, source, frame, height) = (self.pass, self.source, self.frame, self.height);
        let (b, g, p) = (pass.directions.nrows(), pass.gathered, source.ncols());
        let (gathered, tallies) = sums.split_at_mut(g * p);
        let mut partial = Sums::new(g, p, source.is_sparse())?;
        let (mut reader, mut raw) = (Reader::new(source, frame), Vec::new());
        let width = state.len() / rows.len().max(1);
        let lines = b + usize::from(pass.has_lengths);
        let (mut scores, mut weights) = (vec![0.0; lines * height], vec![0.0; g * height]);
        let flushed = ROWS_PER_FLUSH.max(ENTRIES_PER_FLUSH * p / source.row_len());
        for run in pieces(rows.clone(), flushed.next_multiple_of(height)) {
            for range in pieces(run, height) {
                let (first, samples) = (range.start, range.len());
                let factors = self.row_factors.get(range.clone()).unwrap_or_default();
                let state = &mut state[(first - rows.start) * width..][..samples * width];
                let block = reader.read(range)?;
                let (scores, weights) =
                    (&mut scores[..lines * samples], &mut weights[..g * samples]);

                self.directions
                    .score(block, self.delegate, &mut raw, scores)?;
                if pass.has_lengths {
                    let squares = &mut scores[b * samples..];
                    block.squares(frame, squares);
                    scale_lines(squares, factors);
                }
                scale_lines(scores, factors);
                step(Tile {
                    samples,
                    first,
                    scores,
                    weights,
                    state,
                    tallies,
                });
                scale_lines(weights, factors);
                partial.add(block, self.delegate, weights)?;
            }
            partial.flush(gathered);
        }
        partial.finish(&frame.rest, gathered);
        Ok(())
    }
}
