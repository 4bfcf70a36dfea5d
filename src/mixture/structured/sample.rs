//! The scores of a sample of the rows, which the first rank partitions.

use super::DIRECTIONS;
use super::labels::Labels;
use crate::compute::kernels::select;
use crate::eigen::Leading;
use crate::error::Result;
use crate::matrix::Matrix;
use crate::mixture::known::Known;
use crate::noise::outlier_level;
use crate::prepare::GROSS_LEVEL;
use crate::working::{Data, Repeats, RowSample};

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
    /// Empty if the fit has no known labels.
    pub(super) known: Vec<Option<usize>>,
    /// Each one's place among all that were `gathered`.
    pub(super) places: Vec<usize>,
    pub(super) gathered: usize,
    pub(super) repeats: Repeats,
    /// A row's mean squared length in all columns.
    pub(super) trace: f64,
}

impl ScoreSample {
    /// The gathered rows of each of these `groups` of the distinct rows that has no known row.
    pub(super) fn without_known_rows(&self, groups: &Labels) -> Vec<Vec<usize>> {
        let of_rows = select(&groups.of_rows, &self.repeats.places);
        let members = Labels {
            of_rows,
            k: groups.k,
        }
        .members()
        .into_iter();
        let unlabelled = members.filter(|rows| rows.iter().all(|&row| self.known[row].is_none()));
        unlabelled.map(|rows| select(&self.places, &rows)).collect()
    }

    pub(super) fn draw(
        data: &Data<'_>,
        leading: &Leading,
        known: &Known,
        seed: u64,
    ) -> Result<(RowSample, Self)> {
        let workers = data.workers;
        let stats = data.stats;
        let d = leading.values.len();
        let outlier_level = outlier_level(workers, stats, &stats.row_levels())?.max(GROSS_LEVEL);
        let is_outlier = |factor: f64| factor.powi(-2) > outlier_level;

        let most = match d > DIRECTIONS {
            true => (2 * ROWS).max(ROWS_PER_DIRECTION * d),
            false => ROWS,
        };
        // Outliers would take the places of a rare group.
        let size = |row: usize| match stats.factors()[row] {
            factor if is_outlier(factor) => 0.0,
            factor => factor.recip(),
        };
        let sample = RowSample::new(stats, leading.scores.nrows(), most, seed)
            .with_far_rows(workers, &leading.values, &leading.scores, size)?
            .with_rows(workers, &known.anchors)?;

        let factors = sample.gather_one(workers, |row| stats.factors()[row])?;
        let scores = sample.gather(workers, d, |row, j| {
            leading.scores[(row, j)] / stats.factors()[row]
        })?;
        let classes = known.of_sample(workers, &sample)?;
        let anchors = known.anchors_in(workers, &sample)?;
        let is_other =
            |place: &usize| anchors.binary_search(place).is_err() && !is_outlier(factors[*place]);
        let others = (0..factors.len()).filter(is_other);
        let places = Vec::from_iter(anchors.iter().copied().chain(others));

        let scores = scores.select_rows(&places)?;
        let kept = Self {
            points: scores.transposed().to_matrix()?,
            factors: select(&factors, &places),
            known: if classes.is_empty() {
                classes
            } else {
                select(&classes, &places)
            },
            gathered: factors.len(),
            repeats: Repeats::exact(&scores),
            trace: stats.trace(),
            places,
        };
        Ok((sample, kept))
    }
}
