//! What a model is handed of each panel of fresh rows.

use crate::error::Result;
use crate::rows::{FreshScores, Source};

/// A squared distance under this share of the row's own square has lost too many digits to the scores.
const CANCELLED: f64 = 1e-3;

/// One panel of fresh rows, projected.
pub(crate) struct FreshTile<'a> {
    pub(crate) samples: usize,
    /// A line of `samples` for each direction.
    pub(crate) scores: &'a [f64],
    /// The rows' squared lengths, if they were asked for.
    pub(crate) lengths: &'a [f64],
    pub(super) rows: &'a dyn Measure,
    /// All the rows, and the place of its first among them.
    pub(super) source: Source<'a>,
    pub(crate) first: usize,
}

impl FreshTile<'_> {
    /// The squared distance of row `i` from point `k`. It does not go through the scores, which
    /// cancel at a high SNR.
    pub(crate) fn distance(&self, i: usize, k: usize) -> f64 {
        self.rows.distance(i, k)
    }

    /// The same, from the scores where they serve. Direction `k` is point `k`, and has this `square`.
    pub(crate) fn distance_from_scores(&self, i: usize, k: usize, square: f64) -> f64 {
        match self.lengths[i] + square - 2.0 * self.scores[k * self.samples + i] {
            distance if distance > CANCELLED * self.lengths[i] => distance,
            _ => self.distance(i, k),
        }
    }

    /// The scores of row `i`.
    pub(crate) fn scores_of(&self, i: usize) -> Vec<f64> {
        self.scores
            .iter()
            .skip(i)
            .step_by(self.samples)
            .copied()
            .collect()
    }

    /// The total of row `i`, if it is read as counts.
    pub(crate) fn depth(&self, i: usize) -> Option<f64> {
        Some(self.source.totals?[self.source.place(self.first + i)])
    }

    /// Whether any row of the call has been filled by least squares.
    pub(crate) fn may_be_filled(&self) -> bool {
        matches!(self.source.gaps, Some((filler, _)) if filler.fresh == FreshScores::LeastSquares)
    }

    /// The columns in which row `i` had no value.
    pub(crate) fn filled_columns(&self, i: usize) -> Result<Vec<usize>> {
        let row = self.first + i;
        let mut columns = Vec::new();
        let note = |_, j, value: f64| columns.extend(value.is_nan().then_some(j));
        self.source
            .filled(None)
            .for_each_entry(row..row + 1, note)?;
        Ok(columns)
    }

    /// Writes all of row `i` in working units.
    pub(crate) fn row(&self, i: usize, out: &mut [f64]) {
        self.rows.write_row(i, out);
    }
}

/// A block of either precision.
pub(super) trait Measure {
    fn distance(&self, i: usize, k: usize) -> f64;
    fn write_row(&self, i: usize, out: &mut [f64]);
}
