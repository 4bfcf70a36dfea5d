//! A pass over the cells before any root is taken or any cell filled.

use super::load::Line;
use super::{Missing, Source};
use crate::compute::Threads;
use crate::compute::kernels::vectorized;
use crate::error::{Error, Result};
use crate::matrix::Matrix;

/// What it found in this rank's rows.
#[derive(Default)]
pub(crate) struct Survey {
    /// Of counts: each row's total, or 1 if that is 0.
    pub(crate) totals: Option<Vec<f64>>,
    /// The rows with no count, or no value at all.
    pub(crate) empty: Vec<usize>,
    /// The missing cells.
    pub(crate) gaps: f64,
}

impl Survey {
    /// Fails on the first cell that these settings do not allow.
    pub(crate) fn new(
        threads: Threads,
        source: Source<'_>,
        counts: bool,
        missing: Missing,
    ) -> Result<Self> {
        let (n, p) = (source.nrows(), source.ncols());
        let is_too_large = |total: f64| match source.is_single() {
            true => total > f32::MAX.into(),
            false => total > f64::MAX,
        };
        let is_refused =
            |value: f64| value.is_infinite() || value.is_nan() && missing == Missing::Error;
        let survey_row = |row: usize, line: Line<'_>| {
            let [total, gaps, negatives] = tally(line.values);
            if (!total.is_finite() || gaps > 0.0 && missing == Missing::Error)
                && let Some(column) = line.first(is_refused)
            {
                return Err(Error::NonFinite { row, column });
            }
            if counts && negatives > 0.0 {
                let column = line.first(|value| value < 0.0).unwrap_or(0);
                return Err(Error::NegativeCount { row, column });
            }
            match counts && is_too_large(total) {
                true => Err(Error::OutOfRange),
                false => Ok([total, gaps]),
            }
        };
        let mut found = Matrix::zeros(n, 2)?;
        let (cost, pairs) = (4 * source.row_len(), found.as_mut_slice().as_chunks_mut().0);
        threads.for_each_chunk(n, cost, pairs, &|rows, pairs| {
            source.for_each_row(rows.clone(), |row, line| {
                survey_row(row, line).map(|pair| pairs[row - rows.start] = pair)
            })
        })?;
        let is_empty = |&i: &usize| counts && found[(i, 0)] == 0.0 || found[(i, 1)] == p as f64;
        let total = |row: &[f64]| if row[0] > 0.0 { row[0] } else { 1.0 };
        Ok(Self {
            totals: counts.then(|| found.rows().map(total).collect()),
            empty: (0..n).filter(is_empty).collect(),
            gaps: found.rows().map(|row| row[1]).sum(),
        })
    }
}

/// The sum of the values that are not NaN, the number that are, and the number below 0.
fn tally(values: &[f64]) -> [f64; 3] {
    const CHAINS: usize = 8;
    vectorized!({
        let mut sums = [[0.0; CHAINS]; 3];
        let mut add = |chain: usize, value: f64| {
            sums[0][chain] += if value.is_nan() { 0.0 } else { value };
            sums[1][chain] += f64::from(value.is_nan());
            sums[2][chain] += f64::from(value < 0.0);
        };
        let (whole, rest) = values.as_chunks::<CHAINS>();
        for run in whole {
            (0..CHAINS).for_each(|chain| add(chain, run[chain]));
        }
        rest.iter().for_each(|&value| add(0, value));
        sums.map(|chains| chains.iter().sum())
    })
}

/// So many rows of each rank tell whether all are worth reading.
pub(crate) const GLANCED_ROWS: usize = 64;

/// Whether the cells of some rows are all whole numbers.
pub(crate) fn seems_whole(source: Source<'_>) -> Result<bool> {
    let mut are_whole = true;
    let rows = (0..source.nrows()).step_by(source.nrows().div_ceil(GLANCED_ROWS).max(1));
    source.for_each_row(rows, |_, line| {
        are_whole &= whole_total(line).is_some();
        Ok(())
    })?;
    Ok(are_whole)
}

/// A row's total without its largest cell, which may be a time or an identifier. `None` unless all
/// cells are whole and not negative, or NaN.
pub(crate) fn whole_total(line: Line<'_>) -> Option<f64> {
    const CHAINS: usize = 8;
    /// From here on every `f64` is whole, whatever it measures.
    const WHOLE: f64 = (1u64 << 52) as f64;
    vectorized!({
        let [mut totals, mut peaks, mut faults] = [[0.0; CHAINS]; 3];
        let mut add = |chain: usize, value: f64| {
            let value = if value.is_nan() { 0.0 } else { value };
            totals[chain] += value;
            let peak = peaks[chain];
            peaks[chain] = if value > peak { value } else { peak };
            faults[chain] += (value.abs().floor() - value).abs();
        };
        let (whole, rest) = line.values.as_chunks::<CHAINS>();
        for run in whole {
            (0..CHAINS).for_each(|chain| add(chain, run[chain]));
        }
        rest.iter().for_each(|&value| add(0, value));
        let peak = peaks.into_iter().fold(0.0, f64::max);
        (faults == [0.0; CHAINS] && peak < WHOLE).then(|| totals.iter().sum::<f64>() - peak)
    })
}
