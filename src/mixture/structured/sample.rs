//! The scores of a sample of the rows, which the first rank partitions.

use super::DIRECTIONS;
use crate::data::{Data, Repeats, RowSample};
use crate::error::Result;
use crate::matrix::Matrix;
use crate::mixture::known::Known;
use crate::noise::{Leading, outlier_level};

/// So many rows, or so many for each direction, that a direction's coefficient is known to about 1%
/// in variance. With more than the usual directions, twice the rows leave 16 for each of 512 groups.
const ROWS: usize = 4096;
const ROWS_PER_DIRECTION: usize = 56;

/// The sampled rows that are not outliers: the anchors of known classes, a random part in random
/// order, and then far rows.
pub(super) struct ScoreSample {
    /// D×n, without the rows' factors.
    pub(super) points: Matrix,
    pub(super) factors: Vec<f64>,
    pub(super) known: Vec<Option<usize>>,
    /// Each one's place among all that were `gathered`.
    pub(super) places: Vec<usize>,
    pub(super) gathered: usize,
    pub(super) repeats: Repeats,
    /// A row's mean squared length in all columns.
    pub(super) trace: f64,
}

impl ScoreSample {
    pub(super) fn draw(
        data: &Data<'_>,
        leading: &Leading,
        known: &Known,
        seed: u64,
    ) -> Result<(RowSample, Self)> {
        let (workers, stats, d) = (data.workers, data.stats, leading.values.len());
        let (levels, factors) = (stats.row_levels(), stats.factors());
        let far = outlier_level(workers, stats, &levels)?;
        let is_anchor = |i: usize| known.anchors.binary_search(&i).is_ok();
        let size = |i: usize| f64::from(levels[i] <= far) / factors[i];
        let most = match d > DIRECTIONS {
            true => (2 * ROWS).max(ROWS_PER_DIRECTION * d),
            false => ROWS,
        };
        let sample = RowSample::new(stats, levels.len(), most, seed)
            .with_far_rows(workers, &leading.values, &leading.scores, size)?
            .with_rows(workers, &known.anchors)?;
        let gathered = sample.gather(workers, 2 + d, |i, j| match j {
            0 => f64::from(levels[i] <= far || is_anchor(i)) * factors[i],
            1 => f64::from(is_anchor(i)),
            _ => leading.scores[(i, j - 2)] / factors[i],
        })?;
        let classes = known.of_sample(workers, &sample)?;
        let mut places = Vec::from_iter((0..gathered.nrows()).filter(|&i| gathered[(i, 0)] > 0.0));
        places.sort_by_key(|&i| gathered[(i, 1)] == 0.0);
        let rows = Matrix::from_fn(places.len(), d, |i, j| gathered[(places[i], 2 + j)])?;
        let scores = Self {
            points: rows.transposed().to_matrix()?,
            factors: places.iter().map(|&i| gathered[(i, 0)]).collect(),
            known: Vec::from_iter(places.iter().filter_map(|&i| classes.get(i).copied())),
            gathered: gathered.nrows(),
            repeats: Repeats::exact(&rows),
            trace: stats.trace(),
            places,
        };
        Ok((sample, scores))
    }
}
