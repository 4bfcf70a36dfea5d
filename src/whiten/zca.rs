//! Whitening of all columns: the power −½ of the covariance that fresh rows have.

use super::apply::panel_rows;
use super::unit_variance::{Directions, SPARE_DIRECTIONS, rounding_floor};
use super::{FittedWhitener, LowRankCovariance, Scaling, Setup};
use crate::compute::kernels::{combine, scale_lines};
use crate::compute::{Workers, pieces};
use crate::data::{Data, Profile, Source};
use crate::error::Result;
use crate::limits;
use crate::matrix::Matrix;
use crate::paper::spikes::{Analysis, Count, Request};
use crate::settings::Settings;
use crate::warning::Warning;

/// The default K for data too large for a dense eigenproblem: what Lanczos finds in fair time.
const MOST_BY_LANCZOS: usize = 512;

/// `profile` is centred. Unless `corrected`, the covariance is that of probabilistic PCA.
pub(super) fn fit(
    workers: &Workers<'_>,
    source: Source<'_>,
    profile: Profile,
    request: &Request,
    settings: &Settings,
    corrected: bool,
) -> Result<FittedWhitener> {
    let wanted = settings
        .n_components
        .unwrap_or_else(|| default_count(&profile));
    let request = Request {
        count: Count::Exactly(wanted + SPARE_DIRECTIONS),
        ..*request
    };
    // The weakest directions are magnified most, and the inverse needs them orthogonal.
    let analysis = Analysis::in_full_precision(workers, source, profile, &request, settings)?;
    let mut found = Directions::new(workers, source, analysis, settings.seed)?;
    let bulk = found.analysis.subspace.bulk;
    let (rank, columns) = (found.values.len(), bulk.columns);
    let k = wanted.min(rank);
    // Whether fresh rows have only rounding outside the span of these.
    let rounding = rounding_floor(&bulk) * (columns - rank) as f64;
    let is_flat =
        rank < bulk.rank().min(wanted + SPARE_DIRECTIONS) && found.fresh.outside <= rounding;
    let needed = settings
        .n_components
        .unwrap_or(usize::from(is_flat) * columns);
    let warnings = Vec::from_iter((rank < needed).then_some(Warning::LowRank { rank, needed }));

    found.analysis.subspace.truncate(k)?;
    let summary = found.summary(warnings);
    let mut directions = std::mem::take(&mut found.analysis.subspace.directions);
    let profile = &found.analysis.profile;
    let varying = profile.columns.factors.iter().map(|&f| f64::from(f != 0.0));
    scale_lines(directions.as_mut_slice(), &Vec::from_iter(varying));
    let (variances, trace) = match corrected {
        true => (&found.fresh.variances, found.fresh.total()),
        false => (&found.values, profile.trace()),
    };
    let trace = if is_flat {
        variances.iter().sum()
    } else {
        trace
    };
    let mut background =
        LowRankCovariance::new(directions, variances[..k].to_vec(), trace, columns);

    let rest = (profile.trace() - found.values[..k].iter().sum::<f64>()).max(0.0);
    let length = if is_flat && k == rank { rank } else { columns };
    let gains = training_gains(&background, &found.values[..k], rest, length);
    let data = found.analysis.data(workers, source);
    let scores = whiten_training_rows(&data, &background.directions, &found.scores, gains)?;

    let reported = |variance: &f64| variance * profile.unit * profile.unit;
    background.variances = background.variances.iter().map(reported).collect();
    background.remainder = reported(&background.remainder);
    Ok(FittedWhitener {
        summary,
        corrected,
        centered: true,
        setup: Setup::default(),
        scaling: Scaling::Full(background),
        fresh_variances: Some(found.fresh.variances[..k].iter().map(reported).collect()),
        scores,
    })
}

/// Every direction that the rows span, since even the weakest are told from the remainder.
fn default_count(profile: &Profile) -> usize {
    match profile.degrees.min(profile.columns.n_varying()) {
        rank if rank > limits::DENSE_SIDE => MOST_BY_LANCZOS,
        rank => rank,
    }
}

/// As [`LowRankCovariance::gains`], for the training rows, whose variances are `values` along the
/// directions and `rest` in all others together.
///
/// A row draws the weak directions toward itself, and so comes out short. Those are stretched,
/// the weakest most, until the mean squared length is that of fresh rows: `length`.
fn training_gains(
    background: &LowRankCovariance,
    values: &[f64],
    rest: f64,
    length: usize,
) -> (f64, Vec<f64>) {
    let along = values.iter().zip(&background.variances);
    let parts = along.chain([(&rest, &background.remainder)]);
    let (plain, weighted) = parts.fold((0.0, 0.0), |(plain, weighted), (sample, fresh)| {
        (plain + sample / fresh, weighted + sample / fresh / fresh)
    });
    let stretch = ((length as f64 - plain) / weighted).max(0.0);
    let gain = |fresh: &f64| ((1.0 + stretch / fresh) / fresh).sqrt();
    let common = gain(&background.remainder);
    let own = background
        .variances
        .iter()
        .map(|fresh| gain(fresh) - common);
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
    let (source, columns) = (data.source, &data.profile.columns);
    let mut whitened = Matrix::zeros(n, p)?;
    let whiten = |rows: std::ops::Range<usize>, out: &mut [f64], _: &mut [f64]| {
        let mut buffer = Vec::new();
        for (rows, out) in pieces(rows, panel_rows(p)).zip(out.chunks_mut(panel_rows(p) * p)) {
            let weights =
                Matrix::from_fn(rows.len(), k, |i, j| scores[(rows.start + i, j)] * gains[j])?;
            let panel = source.pack(columns, rows, 0..p, &mut buffer)?;
            for (i, row) in out.chunks_mut(p).enumerate() {
                (0..p).for_each(|j| row[j] = common * panel.at(i, j));
            }
            combine(weights.view(), directions.view(), out);
        }
        Ok(())
    };
    data.workers
        .local_sum(n, k * p, whitened.as_mut_slice(), 0, &whiten)?;
    Ok(whitened)
}
