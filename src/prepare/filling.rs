//! The directions that predict missing cells.
//!
//! Filling and subspace iteration take turns, and directions join one at a time. With all at once,
//! blocks of missing cells would get directions of their own, and keep them.

use std::ops::Range;

use crate::compute::kernels::{combined, dot, inner_products};
use crate::compute::{Basis, Workers};
use crate::error::Result;
use crate::matrix::Matrix;
use crate::progress::Stage;
use crate::random::{Purpose, Random};
use crate::rows::{Filler, FreshScores, Source};
use crate::working::{ColumnStats, Columns, Data};

/// Further directions cost more than they tell of a cell.
const MOST_DIRECTIONS: usize = 20;
/// Sweeps before a direction is given up. Each takes the filled cells' error down by their share of the cells, so
/// with few of those a clear direction may join after fewer.
const ROUNDS: usize = 6;
const LEAST_ROUNDS: usize = 2;
/// Vectors beyond those in use, which have converged by the time that they join.
const SPARE: usize = 7;
/// An eigenvalue this far over the edge of the noise is worth a direction.
const MARGIN: f64 = 1.1;

/// The filler, and the columns that have no value at all. This rank's rows have NaNs if `has_gaps`.
/// The columns are standardized, so that none decides by its units, and no direction may be found.
pub(super) fn learn_filler(
    workers: &Workers<'_>,
    source: Source<'_>,
    has_gaps: bool,
    seed: u64,
) -> Result<(Filler, Vec<usize>)> {
    let (n, ranks, mut gaps) = (source.nrows(), workers.ranks, [f64::from(has_gaps)]);
    ranks.sum_exactly(&mut gaps)?;
    let is_complete = gaps == [0.0];
    let (means, gap_shares) = match is_complete {
        true => Default::default(),
        false => observed_means(workers, source)?,
    };
    let empty = Vec::from_iter((0..gap_shares.len()).filter(|&j| gap_shares[j] == 1.0));
    let rounds = rounds_for(&gap_shares);
    let mut filler = Filler::of_means(means)?;
    let mut scores = source.for_all_rows(Matrix::zeros(n, 0)?)?;
    let by_means = source.filled(has_gaps.then_some((&filler, &scores)));
    let mut stats = ColumnStats::of_rows(workers, by_means, true, true)?;
    let span = stats.rank();
    let floor = stats.least_noise();
    let support = stats.columns.factors.clone();
    let most = MOST_DIRECTIONS.min(span / 2);
    let (mut images, mut rank, mut is_rough) = (Matrix::default(), 0, false);
    // The step at which the last direction joined.
    let mut joined = 0;
    for step in 0.. {
        workers.report(Stage::Eigenpairs, step)?;
        // With no cell missing the directions do not depend on each other, and are all found at once.
        let (block, is_tested) = match is_complete {
            true => (most + SPARE / 2, step == ROUNDS / 2 - 1),
            false => (rank + SPARE, (step + 1 - joined).is_multiple_of(rounds)),
        };
        let block = block.min(span);
        let filled = source.filled(has_gaps.then_some((&filler, &scores)));
        if is_tested && !is_complete {
            stats.reweigh(workers, filled, vec![1.0; n])?;
            stats.row_factors = None;
        }
        let vectors = ranks.decide(|| {
            let random = Random::new(seed.wrapping_add(step as u64), Purpose::Lanczos);
            let mut basis = Basis::new(&support, random);
            basis.extend(images.as_slice(), block)?;
            basis.view().to_matrix()
        })?;
        let data = Data::new(workers, filled, &stats).precise_if(is_rough);
        let mut raw = Matrix::zeros(n, block + usize::from(is_tested))?;
        images = data.apply_covariance(&vectors, &mut raw)?;
        let (pairs, directions) = ranks.decide(|| {
            let pairs = workers.algebra.eigen(&inner_products(&images, &vectors)?)?;
            images = combined(pairs.vectors().view(), images.view())?;
            let directions = combined(pairs.vectors().view(), vectors.view())?;
            Ok((pairs, directions))
        })?;
        let values = pairs.values();
        let next = |rank: usize| values[rank].max(floor);
        is_rough |= data.is_too_rough(values[0], next(rank));
        let squares = Vec::from_iter(raw.rows().filter_map(|row| row.get(block).copied()));
        raw.keep_columns(block);
        let rotated = inner_products(&raw, pairs.vectors())?;
        let is_last = |rank: usize| {
            let square = |(i, s): (usize, &[f64])| squares[i] - dot(&s[..rank], &s[..rank]);
            let rows = rotated.rows().enumerate().map(square);
            let taken = directions.rows().zip(values.iter().copied()).take(rank);
            let edge = || noise_edge(workers, &stats, rows, &stats.outside(taken).0);
            Result::Ok(rank == most || next(rank) <= (MARGIN * edge()?).max(floor))
        };
        while is_tested && is_complete && !is_last(rank)? {
            rank += 1;
        }
        // Unshrunk, the filled cells would feed on themselves. The bounds keep every row solvable.
        let ridge = |value: &f64| (next(rank) / (value - next(rank)).max(0.0)).clamp(1e-9, 1e9);
        let ridges = Vec::from_iter(values[..rank].iter().map(ridge));
        let shrunk = Matrix::from_fn(n, rank, |i, k| rotated[(i, k)] / (1.0 + ridges[k]))?;
        scores = source.for_all_rows(shrunk)?;
        let loadings = directions.transposed().slice_columns(0..rank).to_matrix()?;
        let Columns { offsets, factors } = stats.columns.clone();
        filler = Filler::new(
            offsets,
            factors,
            loadings,
            ridges,
            FreshScores::LeastSquares,
        );
        if is_tested && !is_complete && !is_last(rank)? {
            (rank, joined) = (rank + 1, step + 1);
        } else if is_tested && (is_complete || step + 1 - joined >= ROUNDS) {
            break;
        }
    }
    Ok((filler, empty))
}

/// The sweeps that do as much as [`ROUNDS`] do where half of a column is missing. Each column lacks
/// such a share of its cells.
fn rounds_for(gap_shares: &[f64]) -> usize {
    let worst = gap_shares
        .iter()
        .copied()
        .filter(|&share| share < 1.0)
        .fold(0.0, f64::max);
    let is_enough = |&rounds: &usize| worst.powi(rounds as i32) <= 0.5f64.powi(ROUNDS as i32);
    (LEAST_ROUNDS..ROUNDS).find(is_enough).unwrap_or(ROUNDS)
}

/// The largest eigenvalue of independent cells with these squared lengths of this rank's `rows`, and
/// these variances of the `columns`. It is the Marchenko–Pastur edge, with each row counted by its
/// own size, and with the noisiest column, which would otherwise pass for a direction.
fn noise_edge(
    workers: &Workers<'_>,
    stats: &ColumnStats,
    rows: impl Iterator<Item = f64>,
    columns: &[f64],
) -> Result<f64> {
    let mut sums = [0.0; 2];
    for size in rows.map(|square| square.max(0.0) / stats.degrees as f64) {
        sums = [sums[0] + size, sums[1] + size * size];
    }
    workers.ranks.sum(&mut sums)?;
    let of_rows = sums[1] / sums[0].max(f64::MIN_POSITIVE);
    let of_columns = columns.iter().copied().fold(0.0, f64::max);
    Ok((of_rows.sqrt() + of_columns.sqrt()).powi(2))
}

/// The mean of the cells that each column has on all ranks, or 0 if it has none, and the share
/// that it lacks.
fn observed_means(workers: &Workers<'_>, source: Source<'_>) -> Result<(Vec<f64>, Vec<f64>)> {
    let p = source.ncols();
    let (mut means, mut gap_shares) = (Matrix::<f64>::zeros(1, p)?.into_vec(), Vec::new());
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
