//! Whitening of all columns: the power −½ of the covariance that fresh rows have.

use std::ops::Range;

use super::apply::panels;
use super::directions::{Directions, SPARE_DIRECTIONS, Training, rounding_floor};
use super::{LowRankCovariance, Scaling};
use crate::compute::kernels::{Lanes, combine, scale, total, vectorized, zip_with};
use crate::error::Result;
use crate::matrix::{MatView, Matrix};
use crate::working::Data;

/// Whether fresh rows have only rounding outside the span of the directions, of which `wanted` were
/// asked for.
pub(super) fn is_flat(found: &Directions, wanted: usize) -> bool {
    let bulk = &found.analysis.subspace.bulk;
    let rank = found.values.len();
    let rounding = rounding_floor(bulk) * (bulk.columns - rank) as f64;
    rank < bulk.rank().min(wanted + SPARE_DIRECTIONS) && found.fresh.outside <= rounding
}

/// The map for these `variances` along the directions and `all` in total, and the training rows'
/// scores.
pub(super) fn scaling(
    training: &Training<'_>,
    mut found: Directions,
    variances: Vec<f64>,
    all: f64,
    is_flat: bool,
) -> Result<(Scaling, Matrix)> {
    let stats = training.stats;
    let k = variances.len();
    let mut directions = std::mem::take(&mut found.analysis.subspace.directions);
    let columns = stats.columns.n_varying();
    stats.columns.clear_constant(&mut directions);
    let mut covariance = LowRankCovariance::new(directions, variances, all, columns);

    let rest = (stats.trace() - total(&found.values[..k])).max(0.0);
    let spans_all = is_flat && k == found.values.len();
    let length = if spans_all { k } else { columns };
    let gains = training_gains(&covariance, &found.values[..k], rest, length);
    let data = found.analysis.data(training.workers, training.source);
    let directions = &covariance.directions;
    let scores = if data.is_single() {
        whiten_training_rows(&data, &directions.to_single()?, found.scores, gains)?
    } else {
        whiten_training_rows(&data, directions, found.scores, gains)?
    };

    scale(&mut covariance.variances, stats.unit * stats.unit);
    covariance.remainder *= stats.unit * stats.unit;
    Ok((Scaling::Full(covariance), scores))
}

/// As [`LowRankCovariance::gains`], for the training rows, whose variances are `values` along the
/// directions and `rest` in all others together.
///
/// A row draws the weak directions toward itself, and so comes out short. Those are stretched,
/// the weakest most, until the mean squared length is that of fresh rows: `length`.
fn training_gains(
    covariance: &LowRankCovariance,
    values: &[f64],
    rest: f64,
    length: usize,
) -> (f64, Vec<f64>) {
    let along = values.iter().zip(&covariance.variances);
    let parts = along.chain([(&rest, &covariance.remainder)]);
    let (plain, weighted) = parts.fold((0.0, 0.0), |(plain, weighted), (sample, fresh)| {
        (plain + sample / fresh, weighted + sample / fresh / fresh)
    });
    let stretch = ((length as f64 - plain) / weighted).max(0.0);
    let gain = |fresh: &f64| ((1.0 + stretch / fresh) / fresh).sqrt();
    let common = gain(&covariance.remainder);
    let own = covariance.variances.iter().map(|v| gain(v) - common);
    (common, own.collect())
}

/// `scores` are the rows' projections on the `directions`, and on any further ones.
fn whiten_training_rows<T: Lanes>(
    data: &Data<'_>,
    directions: &Matrix<T>,
    scores: Matrix,
    (common, gains): (f64, Vec<f64>),
) -> Result<Matrix> {
    let n = scores.nrows();
    let k = directions.nrows();
    let p = directions.ncols();
    // Each row takes the place of its scores if it can, since new memory is slow to touch.
    let (mut whitened, apart) = match scores.ncols() == p {
        true => (scores, None),
        false => (Matrix::zeros(n, p)?, Some(scores)),
    };
    let blocks = data.blocks();
    let whiten = |rows: Range<usize>, out: &mut [f64]| {
        let mut buffer = Vec::new();
        let mut weights = Vec::new();
        let mut sums = Vec::new();
        for (rows, out) in panels(rows, out, p) {
            weights.resize(rows.len() * k, T::default());
            for (i, weights) in weights.chunks_mut(k.max(1)).enumerate() {
                let scores = apart
                    .as_ref()
                    .map_or(&out[i * p..], |apart| apart.row(rows.start + i));
                vectorized!(for ((weight, score), gain) in
                    weights.iter_mut().zip(scores).zip(&gains)
                {
                    *weight = T::from_f64(score * gain);
                });
            }
            sums.clear();
            sums.resize(out.len(), T::default());
            combine(
                MatView::from_row_major(&weights, rows.len(), k)?,
                directions.view(),
                &mut sums,
            );
            let panel = T::erase(blocks.read::<T>(rows, 0..p, &mut buffer)?);
            vectorized!(
                for (i, (row, sums)) in out.chunks_mut(p).zip(sums.chunks(p)).enumerate() {
                    panel.copy_row(i, 0..p, row);
                    zip_with(row, sums, |y, sum| common * y + sum.to_f64());
                }
            );
        }
        Ok(())
    };
    data.workers
        .threads()
        .for_each_chunk(n, k * p, whitened.as_mut_slice(), &whiten)?;
    Ok(whitened)
}
