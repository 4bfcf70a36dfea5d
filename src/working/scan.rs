//! The first pass: each column's mean and spread, and whether all values are finite.

use std::ops::Range;

use super::moments::column_moments;
use super::{Columns, Shape};
use crate::compute::Workers;
use crate::error::{Error, Result};
use crate::matrix::Matrix;
use crate::progress::Stage;
use crate::rows::Source;

/// Statistics of the rows of all ranks.
pub(super) struct Scan {
    pub(super) shape: Shape,
    pub(super) means: Vec<f64>,
    /// Sums of squared deviations; exactly 0 for a constant column.
    pub(super) squares: Vec<f64>,
}

pub(super) fn scan(workers: &Workers<'_>, source: Source<'_>) -> Result<Scan> {
    workers.report(Stage::Scan, 0)?;
    let (n, p) = (source.nrows(), source.ncols());
    if p == 0 {
        return Err(Error::Empty);
    }
    // Sums are taken about a row of the data, so that a large offset does not cancel.
    let mut pivot = source.copy_rows(&[0][..n.min(1)])?.into_vec();
    pivot.resize(p, 0.0);
    let about_pivot = Columns::about(pivot);
    let mut sums = column_moments(workers, source, &about_pivot, None)?;
    let underflowed = (0..p).any(|j| sums[j] != 0.0 && sums[p + j] == 0.0);
    if underflowed || !sums.iter().all(|sum| sum.is_finite()) {
        return Err(source.blame());
    }

    let is_double = n > 0 && !source.is_single();
    let is_sparse = source.is_sparse();
    let stored = source.n_stored();
    let own = [n as f64, is_double.into(), is_sparse.into(), stored];
    let shares = workers.ranks.gather(&own)?;
    let total = |i: usize| shares[i..].iter().step_by(own.len()).sum::<f64>();
    let counts: Vec<f64> = shares.iter().copied().step_by(own.len()).collect();
    let leader = counts.iter().position(|&count| count > 0.0);
    let leader = leader.ok_or(Error::Empty)?;
    let n_samples = counts.iter().sum::<f64>();
    let local_shift = |sum: f64| sum / n.max(1) as f64;
    // All ranks move their sums to the leader's mean, which is exact in a constant column.
    let mut means = vec![0.0; p];
    if workers.ranks.rank() == leader {
        (0..p).for_each(|j| means[j] = about_pivot.offsets[j] + local_shift(sums[j]));
    }
    workers.ranks.sum(&mut means)?;
    for j in (0..p).filter(|_| n > 0) {
        let shift = (about_pivot.offsets[j] - means[j]) + local_shift(sums[j]);
        sums[p + j] += n as f64 * shift * shift - sums[j] * local_shift(sums[j]);
        sums[j] = n as f64 * shift;
    }
    workers.ranks.sum(&mut sums)?;
    let mut squares = sums.split_off(p);
    for ((mean, square), sum) in means.iter_mut().zip(&mut squares).zip(sums) {
        *mean += sum / n_samples;
        *square = (*square - sum * (sum / n_samples)).max(0.0);
    }
    let first_row = counts[..workers.ranks.rank()].iter().sum::<f64>() as usize;
    Ok(Scan {
        shape: Shape {
            n_samples: n_samples as usize,
            n_columns: p,
            first_row,
            precision: source.precision(),
            is_single: total(1) == 0.0,
            stored: (total(2) > 0.0).then(|| total(3)),
        },
        means,
        squares,
    })
}

/// The mean of the cells that each column has on all ranks, or 0 if it has none, and the share
/// that it lacks.
pub(crate) fn observed_means(
    workers: &Workers<'_>,
    source: Source<'_>,
) -> Result<(Vec<f64>, Vec<f64>)> {
    let p = source.ncols();
    let mut means = Matrix::<f64>::zeros(1, p)?.into_vec();
    let mut gap_shares = Vec::new();
    // The second round takes off the first one's rounding, so a constant column stays constant.
    for _ in 0..2 {
        let add = |rows: Range<usize>, sums: &mut [f64]| {
            sums[3 * p] += rows.len() as f64;
            source.for_each_entry(rows, |_, j, value| {
                if value.is_nan() {
                    sums[2 * p + j] += 1.0;
                } else {
                    sums[j] += value - means[j];
                    sums[p + j] += 1.0;
                }
            })
        };
        let sums = workers.sum(source.nrows(), 4 * source.row_len(), 3 * p + 1, &add)?;
        let observed = |j: usize| sums[3 * p] - sums[2 * p + j];
        for (j, mean) in means.iter_mut().enumerate() {
            let unstored = observed(j) - sums[p + j];
            *mean += (sums[j] - unstored * *mean) / observed(j).max(1.0);
        }
        gap_shares = (0..p)
            .map(|j| 1.0 - observed(j) / sums[3 * p].max(1.0))
            .collect();
    }
    Ok((means, gap_shares))
}
