//! Scales for data whose noise has any structure, from two plain passes.
//!
//! Loud rows and columns are scaled down. Quiet ones are hardly scaled up, because in real data they
//! have less signal, not cleaner signal.

use super::modes::variance_within_modes;
use crate::compute::Workers;
use crate::compute::kernels::zip_with;
use crate::error::Result;
use crate::progress::Stage;
use crate::rows::Source;
use crate::working::{ColumnStats, Data, Quantiles, RowSample};

/// In the mean of the variances, none counts for more than this many times their median.
const LOUDEST: f64 = 16.0;
/// Of the columns with this many times the median variance, so many of the loudest are searched for
/// groups of their own, on so many rows.
const LOUD: f64 = 4.0;
const SEARCHED_COLUMNS: usize = 32;
const SEARCHED_ROWS: usize = 512;
/// A few rows ten times as long as the rest are outliers even if they agree, as rows of a code for
/// missing values do.
pub(crate) const GROSS_LEVEL: f64 = 100.0;
/// Each recentring divides an outlier's pull by N² or more, so this many undo any in `f64`.
pub(crate) const MAX_RECENTRINGS: usize = 64;

/// A column's level is its variance plus the usual one. A row's level is its mean square in those
/// units over the median, and at least 1. `plain` is centred.
pub(crate) fn plain_scales(
    workers: &Workers<'_>,
    source: Source<'_>,
    plain: &ColumnStats,
    seed: u64,
) -> Result<ColumnStats> {
    let mut stats = plain.clone();
    for round in 0..MAX_RECENTRINGS {
        workers.report(Stage::Noise, round)?;
        let levels = column_levels(&Data::new(workers, source, &stats), plain, seed)?;
        stats.equalize(&levels);
        stats.row_factors = None;
        let squares = Data::new(workers, source, &stats).row_squares()?;
        let factors = match is_mostly_one_row(workers, &stats, &squares)? {
            true => vec![1.0; squares.len()],
            false => row_factors(workers, &stats, &squares, 1.0)?,
        };
        let before = stats.trace();
        let moved = stats.reweigh(workers, source, factors)?;
        // Otherwise a few huge rows had set the centre or the variances.
        if moved < 0.1 && stats.trace() > 0.5 * before {
            break;
        }
    }
    Ok(stats)
}

/// In the units of the `data`, though variances are compared in those of `plain`.
///
/// A column that is loud because its values fall into clear groups counts only its variance within
/// them. If it has next to none there, it is a category in large units.
fn column_levels(data: &Data<'_>, plain: &ColumnStats, seed: u64) -> Result<Vec<f64>> {
    let stats = data.stats;
    let to_plain = stats.columns.variance_ratios(&plain.columns);
    let mut variances = stats.variances.clone();
    zip_with(&mut variances, &to_plain, |variance, ratio| {
        variance * ratio
    });
    let sorted = sorted_positive(&variances);
    let median = sorted.get(sorted.len() / 2).copied().unwrap_or(0.0);
    let usual =
        sorted.iter().map(|v| v.min(LOUDEST * median)).sum::<f64>() / sorted.len().max(1) as f64;

    let mut loud = Vec::from_iter((0..variances.len()).filter(|&j| variances[j] > LOUD * median));
    loud.sort_by(|&a, &b| variances[b].total_cmp(&variances[a]));
    loud.truncate(SEARCHED_COLUMNS);
    loud.sort_unstable();
    if !loud.is_empty() {
        let rows = RowSample::in_order(stats, data.source.nrows(), SEARCHED_ROWS, seed);
        let cells = data.cells(&rows, &loud)?;
        for (place, &j) in loud.iter().enumerate() {
            let values = cells.rows().map(|row| plain.columns.working(j, row[place]));
            let within = variance_within_modes(values.collect()).filter(|&v| LOUDEST * v > median);
            variances[j] = within.unwrap_or(variances[j]);
        }
    }
    let level = |(variance, &ratio): (&f64, &f64)| match ratio {
        0.0 => 0.0,
        _ => (variance + usual) / ratio,
    };
    Ok(variances.iter().zip(&to_plain).map(level).collect())
}

/// Whether half of the rows, which have these `squares`, are one point. Beside them every other row
/// would be endlessly noisy.
pub(crate) fn is_mostly_one_row(
    workers: &Workers<'_>,
    stats: &ColumnStats,
    squares: &[f64],
) -> Result<bool> {
    let quantiles = Quantiles::new(workers, stats, squares)?;
    Ok(quantiles.at(0.5) <= (1.0 + 1e-6) * quantiles.at(0.0))
}

/// The median of `values`, or their largest if most are 0.
pub(crate) fn typical_of_rows(
    workers: &Workers<'_>,
    stats: &ColumnStats,
    values: &[f64],
) -> Result<f64> {
    let quantiles = Quantiles::new(workers, stats, values)?;
    let mut candidates = [quantiles.at(0.5), quantiles.at(1.0)].into_iter();
    Ok(candidates.find(|&value| value > 0.0).unwrap_or(1.0))
}

/// The factors that take the rows' `variances`, but no less than `least` of their median, to it.
pub(crate) fn row_factors(
    workers: &Workers<'_>,
    stats: &ColumnStats,
    variances: &[f64],
    least: f64,
) -> Result<Vec<f64>> {
    let median = typical_of_rows(workers, stats, variances)?;
    let factor = |variance: &f64| (variance / median).clamp(least, 1e300).sqrt().recip();
    Ok(variances.iter().map(factor).collect())
}

pub(crate) fn sorted_positive(values: &[f64]) -> Vec<f64> {
    let mut sorted = Vec::from_iter(values.iter().copied().filter(|&value| value > 0.0));
    sorted.sort_by(f64::total_cmp);
    sorted
}
