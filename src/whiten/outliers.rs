//! Rows so far from the others that they would set the variances alone. A whitening to unit
//! variance is fitted without them.

use super::fresh::random_signs;
use crate::compute::Workers;
use crate::compute::kernels::select;
use crate::error::{Error, Result};
use crate::noise::outlier_level;
use crate::rows::{Source, rows_but};
use crate::working::{ColumnStats, Data, Quantiles, Repeats, RowSample};

/// An outlier also has this many times the median squared distance from the centre. A nearer row
/// adds under a tenth to the variance of 300 others.
pub(super) const GROSS: f64 = 30.0;
/// So many far rows that lie near each other are a group, unless they are this many times as far again,
/// squared. Then they share a code in some cell.
const GROUP_ROWS: usize = 5;
const ABSURD: f64 = 1e5;
/// Random vectors on which far rows are compared. Two in random directions agree on all in 1 of 30,000 cases.
const PROBES: usize = 16;

/// The squared distance past which a row is far, among this rank's `squares` of the rows of `stats`.
pub(super) fn far_square(
    workers: &Workers<'_>,
    stats: &ColumnStats,
    squares: &[f64],
) -> Result<f64> {
    let median = Quantiles::new(workers, stats, squares)?.at(0.5);
    Ok(outlier_level(workers, stats, squares)?.max(GROSS * median))
}

/// Those of this rank's rows, which have these `squares`, that are past `far` and in no group.
pub(super) fn outliers(data: &Data<'_>, squares: &[f64], far: f64) -> Result<Vec<usize>> {
    let mut rows = Vec::from_iter((0..squares.len()).filter(|&row| squares[row] > far));
    let doubtful = Vec::from_iter(
        rows.iter()
            .copied()
            .filter(|&row| squares[row] < ABSURD * far),
    );
    let workers = data.workers;
    let sample = RowSample::of_chosen(workers, doubtful.len())?;
    if sample.len() < GROUP_ROWS {
        return Ok(rows);
    }
    let probes = random_signs(PROBES, data.source.ncols(), 0)?;
    let chosen = data.source.narrowed(&doubtful);
    let own = Data::new(workers, data.source.only(&chosen), data.stats)
        .precise_if(true)
        .project(&probes)?;
    let Repeats { distinct, places } = Repeats::within(
        &sample.gather(workers, PROBES, |i, j| own[(i, j)])?,
        far.sqrt(),
    );
    let mut sizes = vec![0; distinct.len()];
    places.iter().for_each(|&set| sizes[set] += 1);
    let is_grouped = |i: usize| sizes[places[sample.places[i].1]] >= GROUP_ROWS;
    rows.retain(|row| !doubtful.binary_search(row).is_ok_and(is_grouped));
    Ok(rows)
}

/// This rank's rows that are left once the outliers are dropped, with their statistics and their
/// squared lengths in it.
pub(super) struct Inliers {
    pub(super) rows: Vec<usize>,
    pub(super) stats: ColumnStats,
    pub(super) squares: Vec<f64>,
}

impl Inliers {
    /// `stats` is that of all rows, centred. Those that are left span `least` directions.
    pub(super) fn find(
        workers: &Workers<'_>,
        source: Source<'_>,
        stats: ColumnStats,
        least: usize,
        standardize: bool,
    ) -> Result<Self> {
        let mut found = Self {
            rows: Vec::from_iter(0..source.nrows()),
            squares: Data::new(workers, source, &stats).row_squares()?,
            stats,
        };
        // One outlier can move the centre so far that it hides others, and that the rest all seem one point.
        let mut fallback = None;
        while let Some(fewer) = found.without_outliers(workers, source, least, standardize)? {
            let earlier = std::mem::replace(&mut found, fewer);
            if fallback.is_none() || earlier.is_spread(workers)? {
                fallback = Some(earlier);
            }
        }
        // Beside rows that really are mostly one point, all others seem far.
        Ok(match fallback {
            Some(earlier) if !found.is_spread(workers)? => earlier,
            _ => found,
        })
    }

    /// None if no row is an outlier, or if too little would be left.
    fn without_outliers(
        &self,
        workers: &Workers<'_>,
        source: Source<'_>,
        least: usize,
        standardize: bool,
    ) -> Result<Option<Self>> {
        let far = far_square(workers, &self.stats, &self.squares)?;
        let data = Data::new(workers, source.only(&self.rows), &self.stats);
        let dropped = outliers(&data, &self.squares, far)?;
        let mut count = [dropped.len() as f64];
        workers.ranks.sum_exactly(&mut count)?;
        if count == [0.0] {
            return Ok(None);
        }
        let rows = select(&self.rows, &rows_but(self.rows.len(), &dropped));
        let stats = match ColumnStats::of_rows(workers, source.only(&rows), true, standardize) {
            Ok(stats) if stats.rank() >= least => stats,
            Ok(_) | Err(Error::NoVariation | Error::OutOfRange) => return Ok(None),
            Err(error) => return Err(error),
        };
        let squares = Data::new(workers, source.only(&rows), &stats).row_squares()?;
        Ok(Some(Self {
            rows,
            stats,
            squares,
        }))
    }

    pub(super) fn is_spread(&self, workers: &Workers<'_>) -> Result<bool> {
        let quantiles = Quantiles::new(workers, &self.stats, &self.squares)?;
        Ok(quantiles.at(0.9) > quantiles.at(0.0))
    }
}
