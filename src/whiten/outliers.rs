//! Rows so far from the others that they would set the variances alone. A whitening to unit
//! variance is fitted without them.

use crate::compute::Workers;
use crate::error::{Error, Result};
use crate::noise::outlier_level;
use crate::rows::Source;
use crate::working::{ColumnStats, Data, Quantiles};

/// An outlier also has this many times the median squared distance from the centre. A nearer row
/// adds under a tenth to the variance of 300 others.
const GROSS: f64 = 30.0;

/// The squared distance past which a row is an outlier, among this rank's `squares` of the rows of
/// `stats`.
pub(super) fn outlier_square(
    workers: &Workers<'_>,
    stats: &ColumnStats,
    squares: &[f64],
) -> Result<f64> {
    let quantiles = Quantiles::new(workers, stats, squares)?;
    let far = outlier_level(workers, stats, squares)?.max(GROSS * quantiles.at(0.5));
    // Beside rows that are mostly one point, all others would seem far.
    let is_spread = quantiles.at(0.9) > quantiles.at(0.0);
    Ok(if is_spread { far } else { f64::INFINITY })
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
        mut stats: ColumnStats,
        least: usize,
        standardize: bool,
    ) -> Result<Self> {
        let mut squares = Data::new(workers, source, &stats).row_squares()?;
        let mut rows = Vec::from_iter(0..squares.len());
        // One outlier can move the centre so far that it hides others.
        loop {
            let far = outlier_square(workers, &stats, &squares)?;
            let near = (0..rows.len()).filter(|&i| squares[i] <= far);
            let kept = Vec::from_iter(near.map(|i| rows[i]));
            let mut dropped = [(rows.len() - kept.len()) as f64];
            workers.ranks.sum_exactly(&mut dropped)?;
            if dropped == [0.0] {
                break;
            }
            stats = match ColumnStats::of_rows(workers, source.only(&kept), true, standardize) {
                Ok(stats) if stats.rank() >= least => stats,
                Ok(_) | Err(Error::NoVariation | Error::OutOfRange) => break,
                Err(error) => return Err(error),
            };
            squares = Data::new(workers, source.only(&kept), &stats).row_squares()?;
            rows = kept;
        }
        Ok(Self {
            rows,
            stats,
            squares,
        })
    }
}
