//! From columns of equal variance to columns of equal noise.
//!
//! Dividing by the standard deviation leaves less noise in the columns that carry signal. Where
//! that matters, the columns are scaled again by what the spikes leave of them.

use super::{Count, Request, Subspace};
use crate::compute::distributed::Ranks;
use crate::error::Result;
use crate::paper::theory::{Bulk, upper_quantile};
use crate::settings::{NoiseModel, Settings};
use crate::working::ColumnStats;

const MAX_RESCALINGS: usize = 8;
/// One rescaling takes a column's noise for at least this share of the mean.
const LEAST_NOISE_SHARE: f64 = 1e-4;
/// The most that a column's noise may be off. Less is allowed if that could pass for a spike.
const MOST_INEQUALITY: f64 = 0.2;

type Find<'a> = dyn FnMut(&ColumnStats, &Request) -> Result<Subspace> + 'a;

/// What `find` gives for `request`, after any changes of units that `settings` call for.
pub(super) fn with_equal_noise(
    stats: &mut ColumnStats,
    ranks: &Ranks<'_>,
    request: &Request,
    settings: &Settings,
    mut find: impl FnMut(&ColumnStats, &Request) -> Result<Subspace>,
) -> Result<Subspace> {
    let mut subspace = find(stats, request)?;
    if !settings.standardize || settings.noise == NoiseModel::Scaled {
        return Ok(subspace);
    }
    if settings.n_components.is_some() {
        let count = subspace.len();
        rescale(stats, &mut subspace, count, request, &mut find)?;
        return Ok(subspace);
    }
    match search_units(stats, ranks, &subspace, request, settings, &mut find)? {
        None => Ok(subspace),
        Some((units, found)) => {
            *stats = units;
            // `learngmm` searches on all rows, and then asks half of them for an exact count.
            let found = found.filter(|_| matches!(request.count, Count::Significant { .. }));
            found.map_or_else(|| find(stats, request), Ok)
        }
    }
}

/// The units in which the noise outside the spikes is equal, unless those of `stats`, in which
/// `subspace` was found, will do. With them comes the answer to `request`, if the search met it.
pub(super) fn search_units(
    stats: &ColumnStats,
    ranks: &Ranks<'_>,
    subspace: &Subspace,
    request: &Request,
    settings: &Settings,
    find: &mut Find<'_>,
) -> Result<Option<(ColumnStats, Option<Subspace>)>> {
    // No column has more noise than its variance of 1, so a spike that passes such noise is real.
    let noisiest = Bulk {
        known_noise: Some(1.0),
        ..subspace.bulk
    };
    let values = &subspace.eigenvalues()[..subspace.significant];
    let quantile = upper_quantile(settings.level)?;
    let certain = ranks.decide(|| Ok(noisiest.count_spikes(values, quantile)))?;
    // Noisier columns pass for the other spikes, and would then be left as they are. So each is
    // only tested once the noise is equal under those before it. Each trial starts afresh, since
    // one with too few spikes takes signal for noise.
    for accepted in certain.max(1)..=subspace.significant {
        let one_more = Request {
            count: Count::Significant {
                least: accepted,
                most: accepted + 1,
            },
            ..*request
        };
        let mut units = stats.clone();
        let mut trial = subspace.clone();
        let is_rescaled = rescale(&mut units, &mut trial, accepted, &one_more, find)?;
        if is_rescaled && (trial.significant <= accepted || accepted == subspace.significant) {
            let is_answer = trial.significant == accepted;
            return Ok(Some((units, is_answer.then_some(trial))));
        }
    }
    Ok(None)
}

/// Equalizes the noise outside the first `count` spikes, and tells whether anything changed.
fn rescale(
    stats: &mut ColumnStats,
    subspace: &mut Subspace,
    count: usize,
    request: &Request,
    find: &mut Find<'_>,
) -> Result<bool> {
    let sampling = 10.0 * count as f64 / stats.degrees as f64;
    let slack = 1.0 + MOST_INEQUALITY.min(0.25 * subspace.bulk.ratio().sqrt()) + sampling;
    for round in 0..MAX_RESCALINGS {
        let mut noise = subspace.column_noise(stats, count);
        let varying = (0..noise.len()).filter(|&j| stats.variances[j] > 0.0);
        let varying = Vec::from_iter(varying.map(|j| noise[j]));
        let mean = varying.iter().sum::<f64>() / varying.len() as f64;
        let is_near = |&noise: &f64| noise * slack > mean && noise < slack * mean;
        if subspace.is_noise_free() || varying.iter().all(is_near) {
            return Ok(round > 0);
        }
        for noise in &mut noise {
            *noise = noise.max(LEAST_NOISE_SHARE * mean);
        }
        stats.equalize(&noise);
        *subspace = find(stats, request)?;
    }
    Ok(true)
}
