//! The first pass: each column's mean and spread, and whether all values are finite.

use std::ops::Range;

use super::reader::{Block, Frame, Reader};
use super::{Columns, Source};
use crate::compute::kernels::{Lanes, vectorized};
use crate::compute::{Workers, pieces};
use crate::error::{Error, Result};
use crate::matrix::{MatView, Scalar};
use crate::progress::Stage;

/// Statistics of the rows of all ranks.
pub(super) struct Scan {
    pub(super) n_samples: usize,
    /// The rows on lower ranks.
    pub(super) first_row: usize,
    pub(super) storage: Storage,
    pub(super) means: Vec<f64>,
    /// Sums of squared deviations; exactly 0 for a constant column.
    pub(super) squares: Vec<f64>,
}

/// How the rows of all ranks are stored. All ranks choose their routes by it.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Storage {
    /// Whether `f32` holds all values exactly.
    pub(super) is_single: bool,
    /// The entries that are stored, if any rank's rows are sparse.
    pub(super) stored: Option<f64>,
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
    let about_pivot = Columns {
        offsets: pivot,
        factors: vec![1.0; p],
    };
    let mut sums =
        workers.local_sum(
            n,
            source.row_len(),
            &mut [],
            2 * p,
            &|rows, _, sums| match source.lines::<f32>() {
                Some(_) => add_panels::<f32>(source, rows, &about_pivot, sums),
                None => add_panels::<f64>(source, rows, &about_pivot, sums),
            },
        )?;
    let underflowed = (0..p).any(|j| sums[j] != 0.0 && sums[p + j] == 0.0);
    if underflowed || !sums.iter().all(|sum| sum.is_finite()) {
        return Err(source.blame());
    }

    let (is_double, is_sparse) = (n > 0 && !source.is_single(), source.is_sparse());
    let own = [
        n as f64,
        is_double.into(),
        is_sparse.into(),
        source.n_stored(),
    ];
    let shares = workers.ranks.gather(&own)?;
    let total = |i: usize| shares[i..].iter().step_by(own.len()).sum::<f64>();
    let counts: Vec<f64> = shares.iter().copied().step_by(own.len()).collect();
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
        storage: Storage {
            is_single: total(1) == 0.0,
            stored: (total(2) > 0.0).then(|| total(3)),
        },
        n_samples: n_samples as usize,
        first_row,
        means,
        squares,
    })
}

fn add_panels<T: Lanes>(
    source: Source<'_>,
    rows: Range<usize>,
    about: &Columns,
    sums: &mut [f64],
) -> Result<()> {
    let (first, second) = sums.split_at_mut(about.len());
    if source.is_sparse() {
        return add_sparse_powers(source, rows, about, |_| 1.0, first, second);
    }
    let frame = Frame::folded(about);
    let mut reader = Reader::<T>::new(source, &frame);
    for panel in pieces(rows, source.run_rows::<T>()) {
        if let Block::Dense(view) = reader.read(panel)? {
            add_powers(view, &about.offsets, first, second);
        }
    }
    Ok(())
}

/// Adds each column's entries in working units to `first` and their squares to `second`, each times
/// the `weight` of its row.
pub(super) fn add_sparse_powers(
    source: Source<'_>,
    rows: Range<usize>,
    Columns { offsets, factors }: &Columns,
    weight: impl Fn(usize) -> f64,
    first: &mut [f64],
    second: &mut [f64],
) -> Result<()> {
    // Both masses are added up in the same order, so a column with no zeros has exactly none.
    let (mut sums, mut mass) = (vec![[0.0; 3]; offsets.len()], 0.0);
    source.for_each_row(rows, |row, line| {
        let weight = weight(row);
        mass += weight;
        for (j, value) in line.entries() {
            let ([stored, sum, square], y) = (&mut sums[j], (value - offsets[j]) * factors[j]);
            *stored += weight;
            *sum += weight * y;
            *square += weight * y * y;
        }
        Ok(())
    })?;
    for (j, [stored, sum, square]) in sums.into_iter().enumerate() {
        let (zeros, y) = (mass - stored, -offsets[j] * factors[j]);
        first[j] += sum + zeros * y;
        second[j] += square + zeros * y * y;
    }
    Ok(())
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
