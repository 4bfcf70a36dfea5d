//! The default method, under the simplest noise model that fits.

use super::estimate::Estimate;
use super::independent::Independent;
use super::structured;
use crate::error::Result;
use crate::noise::{NoiseModel, Scaler};
use crate::subspace::Settings;
use crate::sweep::{Profile, Source, Workers};

pub(super) fn fit(
    workers: &Workers<'_>,
    source: Source<'_>,
    plain: &Profile,
    settings: &Settings,
    starts: usize,
) -> Result<Estimate> {
    let is_wary = settings.noise == NoiseModel::Auto;
    let tries = |model: NoiseModel| is_wary || settings.noise == model;
    let independent = Independent {
        workers,
        source,
        settings,
        starts,
        is_wary,
    };
    if tries(NoiseModel::Spherical)
        && let Some(estimate) = independent.fit(plain.clone())?
    {
        return Ok(estimate);
    }
    let scaler = Scaler::new(workers, source, plain, settings.seed)?;
    if tries(NoiseModel::Scaled)
        && let Some(scaled) = scaler.equalized(independent.most_spikes(), is_wary)?
        && let Some(estimate) = independent.fit(scaled)?
    {
        return Ok(estimate);
    }
    structured::fit(workers, source, &scaler, plain, settings)
}
