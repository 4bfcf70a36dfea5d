//! From columns of equal variance to columns of equal noise.
//!
//! Dividing by the standard deviation leaves less noise in the columns that carry signal. Where
//! that matters, the columns are scaled again by what the spikes leave of them.

use super::{Count, Request, Settings, Subspace};
use crate::error::Result;
use crate::sweep::Profile;

const MAX_RESCALINGS: usize = 8;
/// One rescaling takes a column's noise for at least this share of the mean.
const LEAST_NOISE_SHARE: f64 = 1e-4;
/// The most that a column's noise may be off. Less is allowed if that could pass for a spike.
const MOST_INEQUALITY: f64 = 0.2;

type Find<'a> = dyn FnMut(&Profile, &Request) -> Result<Subspace> + 'a;

/// What `find` gives for `request`, after any changes of units that `settings` call for.
pub(super) fn with_equal_noise(
    profile: &mut Profile,
    request: &Request,
    settings: &Settings,
    find: &mut Find<'_>,
) -> Result<Subspace> {
    let mut subspace = find(profile, request)?;
    if !settings.standardize {
        return Ok(subspace);
    }
    if settings.n_components.is_some() {
        let count = subspace.len();
        rescale(profile, &mut subspace, count, request, find)?;
        return Ok(subspace);
    }
    // Noisier columns pass for spikes, and would then be left as they are. So each spike is only
    // tested once the noise is equal under those before it. Each trial starts afresh, since one
    // with too few spikes takes signal for noise.
    for accepted in 1..=subspace.significant {
        let one_more = Request {
            count: Count::Significant {
                least: accepted,
                most: accepted + 1,
            },
            ..*request
        };
        let (mut units, mut trial) = (profile.clone(), subspace.clone());
        let is_rescaled = rescale(&mut units, &mut trial, accepted, &one_more, find)?;
        if is_rescaled && (trial.significant <= accepted || accepted == subspace.significant) {
            *profile = units;
            return find(profile, request);
        }
    }
    Ok(subspace)
}

/// Equalizes the noise outside the first `count` spikes, and tells whether anything changed.
fn rescale(
    profile: &mut Profile,
    subspace: &mut Subspace,
    count: usize,
    request: &Request,
    find: &mut Find<'_>,
) -> Result<bool> {
    let sampling = 10.0 * count as f64 / profile.degrees as f64;
    let slack = 1.0 + MOST_INEQUALITY.min(0.25 * subspace.bulk.ratio().sqrt()) + sampling;
    for round in 0..MAX_RESCALINGS {
        let mut noise = subspace.column_noise(profile, count);
        let varying = || {
            noise
                .iter()
                .zip(&profile.variances)
                .filter(|(_, variance)| **variance > 0.0)
                .map(|(noise, _)| *noise)
        };
        let mean = varying().sum::<f64>() / varying().count() as f64;
        if subspace.is_noise_free()
            || varying().all(|noise| noise * slack > mean && noise < slack * mean)
        {
            return Ok(round > 0);
        }
        noise
            .iter_mut()
            .for_each(|noise| *noise = noise.max(LEAST_NOISE_SHARE * mean));
        profile.equalize(&noise);
        *subspace = find(profile, request)?;
    }
    Ok(true)
}
