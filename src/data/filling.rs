//! The directions that predict missing cells.
//!
//! Filling and subspace iteration take turns, and directions join one at a time. With all at once,
//! blocks of missing cells would get directions of their own, and keep them.

use super::{Data, Filler, Profile, Source};
use crate::compute::kernels::{combined, dot, inner_products, scale_lines};
use crate::compute::{Basis, Workers};
use crate::error::Result;
use crate::matrix::Matrix;
use crate::progress::Stage;
use crate::random::{Purpose, Random};

/// Further directions cost more than they tell of a cell.
const MOST_DIRECTIONS: usize = 20;
/// Sweeps for each direction. Each takes the filled cells' error down by their share of the cells.
const ROUNDS: usize = 6;
/// The same if no cell is missing, and only the directions have to converge.
const ROUNDS_WITHOUT_GAPS: usize = 2;
/// Vectors beyond those in use, which have converged by the time that they join.
const SPARE: usize = 7;
/// An eigenvalue this far over the edge of the noise is worth a direction.
const MARGIN: f64 = 1.1;
/// Ridges stay within this factor of 1, so that a row's equations can be solved whatever it lacks.
const RIDGE_RANGE: f64 = 1e9;

/// `source` has NaNs if it `has_gaps`, and the cells that are there have these `means`.
pub(super) fn learn_filler(
    workers: &Workers<'_>,
    source: Source<'_>,
    means: Vec<f64>,
    has_gaps: bool,
    standardize: bool,
    seed: u64,
) -> Result<Filler> {
    let (n, ranks) = (source.nrows(), workers.ranks);
    let mut gaps = [f64::from(has_gaps)];
    ranks.sum(&mut gaps)?;
    let (mut filler, mut scores) = (Filler::of_means(means)?, Matrix::zeros(n, 0)?);
    let by_means = source.filled(has_gaps.then_some((&filler, &scores)));
    let mut profile = Profile::of_rows(workers, by_means, true, standardize)?;
    let (span, floor) = (profile.rank(), profile.least_noise());
    let support = profile.columns.factors.clone();
    let (mut images, mut steps, mut is_rough) = (Matrix::default(), 0, false);
    for rank in 0..=MOST_DIRECTIONS.min(span / 2) {
        let block = (rank + SPARE).min(span);
        let rounds = if rank == 0 || gaps[0] > 0.0 {
            ROUNDS
        } else {
            ROUNDS_WITHOUT_GAPS
        };
        for round in 1..=rounds {
            workers.report(Stage::Eigenpairs, steps)?;
            steps += 1;
            let filled = source.filled(has_gaps.then_some((&filler, &scores)));
            let is_tested = rank > 0 && round == rounds;
            if is_tested && gaps[0] > 0.0 {
                profile.reweigh(workers, filled, vec![1.0; n])?;
                profile.row_factors = None;
            }
            let vectors = ranks.decide(|| {
                let seed = seed.wrapping_add(steps as u64);
                let mut basis = Basis::new(&support, Random::new(seed, Purpose::Lanczos));
                basis.extend(images.as_slice(), block)?;
                basis.view().to_matrix()
            })?;
            let data = Data::new(workers, filled, &profile);
            let data = data
                .in_full_precision()
                .filter(|_| is_rough)
                .unwrap_or(data);
            let mut raw = Matrix::zeros(n, block + usize::from(is_tested))?;
            images = data.apply_covariance(&vectors, &mut raw)?;
            let (pairs, directions) = ranks.decide(|| {
                let pairs = workers.algebra.eigen(&inner_products(&images, &vectors)?)?;
                images = combined(pairs.vectors().view(), images.view())?;
                let directions =
                    combined(pairs.vectors().view().slice_rows(0..rank), vectors.view())?;
                Ok((pairs, directions))
            })?;
            let (values, next) = (&pairs.values()[..rank], pairs.values()[rank].max(floor));
            is_rough |= data.is_too_rough(pairs.values()[0], next);
            let rotated = |i: usize, k: usize| dot(&raw.row(i)[..block], pairs.vectors().row(k));
            scores = Matrix::from_fn(n, rank, rotated)?;
            let is_noise = is_tested && {
                let rows = raw
                    .rows()
                    .zip(scores.rows())
                    .map(|(raw, scores)| raw[block] - dot(scores, scores));
                let columns = profile
                    .outside(directions.rows().zip(values.iter().copied()))
                    .0;
                next <= (MARGIN * noise_edge(workers, &profile, rows, &columns)?).max(floor)
            };
            // Unshrunk, the filled cells would feed on themselves.
            let ridge = |value: &f64| {
                (next / (value - next).max(0.0)).clamp(RIDGE_RANGE.recip(), RIDGE_RANGE)
            };
            let ridges = Vec::from_iter(values.iter().map(ridge));
            scale_lines(
                scores.as_mut_slice(),
                &Vec::from_iter(ridges.iter().map(|ridge| (1.0 + ridge).recip())),
            );
            filler = Filler::new(
                profile.columns.clone(),
                directions.transposed().to_matrix()?,
                ridges,
            );
            if is_noise {
                return Ok(filler);
            }
        }
    }
    Ok(filler)
}

/// The largest eigenvalue of independent cells with these squared lengths of this rank's `rows`, and
/// these variances of the `columns`. It is the Marchenko–Pastur edge, with each row and column
/// counted by its own size.
fn noise_edge(
    workers: &Workers<'_>,
    profile: &Profile,
    rows: impl Iterator<Item = f64>,
    columns: &[f64],
) -> Result<f64> {
    let add = |[sum, squares]: [f64; 2], size: f64| {
        [sum + size.max(0.0), squares + size.max(0.0).powi(2)]
    };
    let mut of_rows = rows
        .map(|square| square / profile.degrees as f64)
        .fold([0.0; 2], add);
    workers.ranks.sum(&mut of_rows)?;
    let deviation = |[sum, squares]: [f64; 2]| (squares / sum.max(f64::MIN_POSITIVE)).sqrt();
    Ok((deviation(of_rows) + deviation(columns.iter().copied().fold([0.0; 2], add))).powi(2))
}
