//! Whitening of all columns: the power −½ of the covariance that fresh rows have.

use super::apply::panels;
use super::directions::{Directions, SPARE_DIRECTIONS, Training, rounding_floor};
use super::{LowRankCovariance, Scaling};
use crate::compute::kernels::{combine, scale, scale_lines, total};
use crate::error::Result;
use crate::matrix::Matrix;
use crate::working::Data;

/// Whether fresh rows have only rounding outside the span of the directions, of which `wanted` were
/// asked for.
pub(super) fn is_flat(found: &Directions, wanted: usize) -> bool {
    let (bulk, rank) = (&found.analysis.subspace.bulk, found.values.len());
    let rounding = rounding_floor(bulk) * (bulk.columns - rank) as f64;
    rank < bulk.rank().min(wanted + SPARE_DIRECTIONS) && found.fresh.outside <= rounding
}

/// The map for these `variances` along the directions and `all` in total, and the training rows'
/// scores.
pub(super) fn scaling(
    training: &Training<'_>,
    found: &Directions,
    variances: &[f64],
    all: f64,
    is_flat: bool,
) -> Result<(Scaling, Matrix)> {
    let (stats, k) = (training.stats, variances.len());
    let mut directions = found.analysis.subspace.directions.clone();
    let columns = stats.columns.n_varying();
    let varying = stats.columns.factors.iter().map(|&f| f64::from(f != 0.0));
    scale_lines(directions.as_mut_slice(), &Vec::from_iter(varying));
    let mut covariance = LowRankCovariance::new(directions, variances.to_vec(), all, columns);

    let rest = (stats.trace() - total(&found.values[..k])).max(0.0);
    let spans_all = is_flat && k == found.values.len();
    let length = if spans_all { k } else { columns };
    let gains = training_gains(&covariance, &found.values[..k], rest, length);
    let data = found.analysis.data(training.workers, training.source);
    let scores = whiten_training_rows(&data, &covariance.directions, &found.scores, gains)?;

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
fn whiten_training_rows(
    data: &Data<'_>,
    directions: &Matrix,
    scores: &Matrix,
    (common, gains): (f64, Vec<f64>),
) -> Result<Matrix> {
    let (n, k, p) = (scores.nrows(), directions.nrows(), directions.ncols());

    let blocks = data.blocks();
    let whiten = |rows: std::ops::Range<usize>, out: &mut [f64]| {
        let mut buffer = Vec::new();
        for (rows, out) in panels(rows, out, p) {
            let weights =
                Matrix::from_fn(rows.len(), k, |i, j| scores[(rows.start + i, j)] * gains[j])?;
            let panel = blocks.read::<f64>(rows, 0..p, &mut buffer)?;
            for (i, row) in out.chunks_mut(p).enumerate() {
                (0..p).for_each(|j| row[j] = common * panel.at(i, j));
            }
            combine(weights.view(), directions.view(), out);
        }
        Ok(())
    };
    data.workers.matrix(n, p, k * p, &whiten)
}
