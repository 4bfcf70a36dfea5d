//! The scores of a sample of the rows, as the first rank sees them.

use super::dimension;
use crate::error::Result;
use crate::matrix::Matrix;
use crate::mixture::checks::ROWS_PER_COLUMN;
use crate::mixture::distinct::Distinct;
use crate::noise::STRICT_LEVEL;
use crate::paper::theory::{Bulk, upper_quantile};

/// A direction needs about this many rows.
const ROWS_PER_DIRECTION: usize = 4;

/// The sampled rows that are not outliers: a random part in random order, and then far rows.
pub(super) struct Sample {
    /// D×n.
    pub(super) points: Matrix,
    pub(super) factors: Vec<f64>,
    /// Each one's place among those that were gathered.
    pub(super) places: Vec<usize>,
    /// A row that repeats another would vouch for it, so gaps and K are judged on the distinct ones.
    pub(super) distinct: Distinct,
    /// The directions that stand out, or all if they span the columns. Others only blur the evidence.
    pub(super) informative: usize,
    /// Whether covariances can take in every column.
    pub(super) is_whole: bool,
    pub(super) bulk: Bulk,
}

impl Sample {
    /// Each row of `gathered` is a row's factor, or 0 to leave it out, and then its scores on
    /// directions with the variances `values`.
    pub(super) fn new(gathered: &Matrix, values: &[f64], bulk: Bulk) -> Result<Self> {
        let places = Vec::from_iter((0..gathered.nrows()).filter(|&i| gathered[(i, 0)] > 0.0));
        let (d, n) = (values.len(), places.len());
        let rows = Matrix::from_fn(n, d, |i, j| gathered[(places[i], j + 1)])?;
        let (distinct, is_whole) = (
            Distinct::of(&rows),
            d == bulk.columns && n >= ROWS_PER_COLUMN * d,
        );
        let degrees = bulk.degrees as f64 * (1.0 - distinct.repeated_share.unwrap_or(0.0));
        let once = Bulk {
            degrees: (degrees as usize).max(1),
            ..bulk
        };
        let spikes =
            once.count_spikes(&values[..d.min(once.rank())], upper_quantile(STRICT_LEVEL)?);
        Ok(Self {
            points: rows.transposed().to_matrix()?,
            factors: places.iter().map(|&i| gathered[(i, 0)]).collect(),
            informative: if is_whole {
                d
            } else {
                spikes.max(dimension(1)).min(d)
            },
            places,
            distinct,
            is_whole,
            bulk,
        })
    }

    /// The distinct points, in as many directions as they can bear.
    pub(super) fn distinct_points(&self) -> Result<Matrix> {
        let rows = &self.distinct.rows;
        let d = (rows.len() / ROWS_PER_DIRECTION).clamp(1, self.points.nrows());
        Matrix::from_fn(d, rows.len(), |j, i| self.points[(j, rows[i])])
    }
}
