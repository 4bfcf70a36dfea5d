//! One thread's part of a sweep, panel by panel.

use std::ops::Range;

use super::lengths::add_squares;
use super::{Columns, Panel, Pass, Tile, pieces};
use crate::backend::LinalgBackend;
use crate::error::Result;
use crate::kernels::{CACHE_LINE, Lanes, dot, scale_lines};
use crate::matrix::{MatView, Matrix};

/// Rows whose products are added in the data's own precision before they move to `f64`.
const ROWS_PER_FLUSH: usize = 512;

pub(super) struct Chunk<'a, 's> {
    pub(super) pass: &'a Pass<'a>,
    /// For all of this rank's rows. They are applied to the small side of each product.
    pub(super) row_factors: Option<&'a [f64]>,
    pub(super) rows: Range<usize>,
    /// The rows of a panel.
    pub(super) height: usize,
    pub(super) state: &'s mut [f64],
    pub(super) sums: &'s mut [f64],
    pub(super) step: &'s mut dyn FnMut(Tile<'_>),
}

type Packer<'a, T> = &'a dyn for<'b> Fn(Range<usize>, &'b mut Vec<T>) -> Result<MatView<'b, T>>;

/// Where panels come from.
pub(super) enum Access<'a, T> {
    /// The user's values. The map to working units is applied to the small side of each product.
    InPlace(MatView<'a, T>, &'a Columns),
    Packed(Packer<'a, T>),
}

impl<T: Lanes> Access<'_, T> {
    fn panel<'b>(&'b self, rows: Range<usize>, buffer: &'b mut Vec<T>) -> Result<MatView<'b, T>> {
        match self {
            Self::InPlace(x, _) => Ok(x.slice_rows(rows)),
            Self::Packed(pack) => pack(rows, buffer),
        }
    }

    /// Writes `direction` in the panels' units, and returns what to subtract from its scores.
    fn adapt(&self, direction: &[f64], adapted: &mut [T]) -> f64 {
        let Self::InPlace(_, Columns { offsets, factors }) = self else {
            adapted
                .iter_mut()
                .zip(direction)
                .for_each(|(slot, &entry)| *slot = T::from_f64(entry));
            return 0.0;
        };
        for ((slot, entry), factor) in adapted.iter_mut().zip(direction).zip(factors) {
            *slot = T::from_f64(entry * factor);
        }
        adapted
            .iter()
            .zip(offsets)
            .map(|(entry, offset)| entry.to_f64() * offset)
            .sum()
    }

    /// Takes a sum of the panels' rows, with weights that add up to `weight`, to working units.
    fn finish(&self, sum: &mut [f64], weight: f64) {
        if let Self::InPlace(_, Columns { offsets, factors }) = self {
            for ((entry, offset), factor) in sum.iter_mut().zip(offsets).zip(factors) {
                *entry = (*entry - weight * offset) * factor;
            }
        }
    }
}

impl Chunk<'_, '_> {
    pub(super) fn run<T: Lanes>(
        self,
        delegate: Option<&dyn LinalgBackend<T>>,
        access: Access<'_, T>,
    ) -> Result<()> {
        let (b, p) = (self.pass.directions.nrows(), self.pass.directions.ncols());
        let (g, height) = (self.pass.gathered, self.height);
        let (gathered, tallies) = self.sums.split_at_mut(g * p);
        let (mut direction_storage, mut partial_storage) = (Matrix::default(), Matrix::default());
        let directions = aligned_zeros(&mut direction_storage, b * p)?;
        let partial = aligned_zeros(&mut partial_storage, g * p)?;
        let adapt = |(direction, adapted)| access.adapt(direction, adapted);
        let shifts: Vec<f64> = self
            .pass
            .directions
            .rows()
            .zip(directions.chunks_mut(p))
            .map(adapt)
            .collect();

        let width = self.state.len() / self.rows.len().max(1);
        let mut buffer = Vec::new();
        // Scores and weights in the panels' precision.
        let mut narrow = vec![T::default(); b.max(g) * height];
        let lines = b + usize::from(self.pass.has_lengths);
        let unchanged = Columns {
            offsets: vec![0.0; (lines - b) * p],
            factors: vec![1.0; (lines - b) * p],
        };
        let to_working = match access {
            Access::InPlace(_, columns) => columns,
            Access::Packed(_) => &unchanged,
        };
        let (mut scores, mut weights) = (vec![0.0; lines * height], vec![0.0; g * height]);
        let (mut weight_sums, ones) = (vec![0.0; g], vec![1.0; height]);
        for run in pieces(self.rows.clone(), ROWS_PER_FLUSH.next_multiple_of(height)) {
            for range in pieces(run, height) {
                let (first, samples) = (range.start, range.len());
                let factors = self.row_factors.map(|factors| &factors[range.clone()]);
                let state =
                    &mut self.state[(range.start - self.rows.start) * width..][..samples * width];
                let rows = access.panel(range, &mut buffer)?;
                let panel = Panel { rows, delegate };
                let (scores, weights) =
                    (&mut scores[..lines * samples], &mut weights[..g * samples]);

                narrow[..b * samples].fill(T::default());
                panel.project(MatView::of_rows(directions, p), &mut narrow[..b * samples])?;
                let lines = scores.chunks_mut(samples).zip(narrow.chunks(samples));
                for ((line, raw), shift) in lines.zip(&shifts) {
                    for (score, raw) in line.iter_mut().zip(raw) {
                        *score = raw.to_f64() - shift;
                    }
                }
                if self.pass.has_lengths {
                    let squares = &mut scores[b * samples..];
                    squares.fill(0.0);
                    add_squares(rows, to_working, squares);
                    factors.inspect(|factors| scale_lines(squares, factors));
                }
                factors.inspect(|factors| scale_lines(scores, factors));
                (self.step)(Tile {
                    samples,
                    first,
                    scores,
                    weights,
                    state,
                    tallies,
                });
                factors.inspect(|factors| scale_lines(weights, factors));
                for (raw, weight) in narrow.iter_mut().zip(weights.iter_mut()) {
                    *raw = T::from_f64(*weight);
                    *weight = raw.to_f64();
                }
                for (sum, line) in weight_sums.iter_mut().zip(weights.chunks(samples)) {
                    *sum += dot(line, &ones[..samples]);
                }
                panel.gather(MatView::of_rows(&narrow[..weights.len()], samples), partial)?;
            }
            for (sum, term) in gathered.iter_mut().zip(&mut *partial) {
                *sum += std::mem::take(term).to_f64();
            }
        }
        for (sum, weight) in gathered.chunks_mut(p).zip(weight_sums) {
            access.finish(sum, weight);
        }
        Ok(())
    }
}

/// `len` zeros that start on a cache line, since a load that straddles two costs double.
fn aligned_zeros<T: Lanes>(storage: &mut Matrix<T>, len: usize) -> Result<&mut [T]> {
    *storage = Matrix::zeros(1, len + CACHE_LINE)?;
    let start = storage
        .as_slice()
        .as_ptr()
        .align_offset(CACHE_LINE)
        .min(CACHE_LINE);
    Ok(&mut storage.as_mut_slice()[start..][..len])
}
