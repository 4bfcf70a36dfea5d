//! The first pass: each column's mean and spread, and whether all values are finite.

use std::ops::Range;

use super::source::with_values;
use super::{Columns, Source, Workers, pieces};
use crate::error::{Error, Result};
use crate::kernels::vectorized;
use crate::matrix::{MatView, Scalar};
use crate::progress::Stage;

/// Statistics of the rows of all ranks.
pub(super) struct Scan {
    pub(super) n_samples: usize,
    /// The rows on lower ranks.
    pub(super) first_row: usize,
    pub(super) has_lines: bool,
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
    let mut pivot = crate::Matrix::zeros(1, p)?.into_vec();
    if n > 0 {
        pivot
            .iter_mut()
            .zip(source.row(0))
            .for_each(|(slot, value)| *slot = value);
    }
    let about_pivot = Columns {
        offsets: pivot,
        factors: vec![1.0; p],
    };
    let mut sums = workers.local_sum(n, p, &mut [], 2 * p, &|rows, _, sums| {
        let (first, second) = sums.split_at_mut(p);
        if source.has_lines() {
            with_values!(source, view => add_powers(view.slice_rows(rows), &about_pivot.offsets, first, second));
            return Ok(());
        }
        let (mut buffer, zeros) = (Vec::new(), vec![0.0; p]);
        for panel in pieces(rows, source.panel_rows(size_of::<f64>())) {
            add_powers(source.pack(&about_pivot, panel, 0..p, &mut buffer)?, &zeros, first, second);
        }
        Ok(())
    })?;
    let underflowed = (0..p).any(|j| sums[j] != 0.0 && sums[p + j] == 0.0);
    if underflowed || !sums.iter().all(|sum| sum.is_finite()) {
        return Err(source.blame());
    }

    let shares = workers
        .ranks
        .gather(&[n as f64, f64::from(n == 0 || source.has_lines())])?;
    let counts: Vec<f64> = shares.iter().copied().step_by(2).collect();
    let leader = counts
        .iter()
        .position(|&count| count > 0.0)
        .ok_or(Error::Empty)?;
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
        *square -= sum * (sum / n_samples);
    }
    let first_row = counts[..workers.ranks.rank()].iter().sum::<f64>() as usize;
    Ok(Scan {
        has_lines: shares[1..]
            .iter()
            .step_by(2)
            .all(|&has_lines| has_lines == 1.0),
        n_samples: n_samples as usize,
        first_row,
        means,
        squares,
    })
}

/// Adds each column's deviations from `pivot` to `first`, and their squares to `second`.
fn add_powers<T: Scalar>(
    view: MatView<'_, T>,
    pivot: &[f64],
    first: &mut [f64],
    second: &mut [f64],
) {
    vectorized(
        #[inline(always)]
        || {
            if view.has_contiguous_rows() {
                let grouped = view.nrows() / 4 * 4;
                for rows in pieces(0..grouped, 4) {
                    add_rows::<T, 4>(view, rows, pivot, first, second);
                }
                for rows in pieces(grouped..view.nrows(), 1) {
                    add_rows::<T, 1>(view, rows, pivot, first, second);
                }
            } else {
                for j in 0..view.ncols() {
                    let (sum, square) =
                        column_powers(view.transpose().row_slice(j).unwrap_or_default(), pivot[j]);
                    first[j] += sum;
                    second[j] += square;
                }
            }
        },
    );
}

#[inline(always)]
fn add_rows<T: Scalar, const M: usize>(
    view: MatView<'_, T>,
    rows: Range<usize>,
    pivot: &[f64],
    first: &mut [f64],
    second: &mut [f64],
) {
    let p = pivot.len();
    // Cut here, where the compiler sees it, so that the loop has no bounds to check.
    let mut lines: [&[T]; M] = [&[]; M];
    for (line, row) in lines.iter_mut().zip(rows.start..) {
        *line = &view.row_slice(row).unwrap_or_default()[..p];
    }
    let (first, second) = (&mut first[..p], &mut second[..p]);
    for j in 0..p {
        let (mut sum, mut square) = (first[j], second[j]);
        for line in lines {
            let deviation = line[j].to_f64() - pivot[j];
            sum += deviation;
            square += deviation * deviation;
        }
        (first[j], second[j]) = (sum, square);
    }
}

#[inline(always)]
fn column_powers<T: Scalar>(column: &[T], pivot: f64) -> (f64, f64) {
    const CHAINS: usize = 32;
    let (mut sums, mut squares) = ([0.0; CHAINS], [0.0; CHAINS]);
    let (whole, rest) = column.as_chunks::<CHAINS>();
    for chunk in whole {
        for i in 0..CHAINS {
            let deviation = chunk[i].to_f64() - pivot;
            sums[i] += deviation;
            squares[i] += deviation * deviation;
        }
    }
    let deviations = rest.iter().map(|value| value.to_f64() - pivot);
    let terms = sums
        .into_iter()
        .zip(squares)
        .chain(deviations.map(|d| (d, d * d)));
    terms.fold((0.0, 0.0), |(sum, square), (a, b)| (sum + a, square + b))
}
