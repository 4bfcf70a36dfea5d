//! The default method, under the simplest noise model that fits.

use super::checks::{Checked, NoiseReason, Rejection};
use super::estimate::{Estimate, Problem};
use super::isotropic::Isotropic;
use super::structured;
use crate::error::Result;
use crate::noise::{NoiseModel, Scaler};

/// The estimate, and why the model before its own was passed over.
pub(super) fn fit(problem: &Problem<'_>) -> Result<(Estimate, Option<NoiseReason>)> {
    let stated = problem.settings.noise;
    let (mut scaler, mut reason) = (None, None);
    for model in [NoiseModel::Spherical, NoiseModel::Scaled] {
        if stated == NoiseModel::Auto || stated == model {
            match attempt(problem, model, &mut scaler) {
                Ok(estimate) => return Ok((estimate, reason)),
                Err(Rejection::Reason(found)) => reason = Some(found),
                Err(Rejection::Error(error)) => return Err(error),
            }
        }
    }
    let estimate = structured::fit(problem, made(&mut scaler, problem)?)?;
    Ok((estimate, reason))
}

fn attempt<'a>(
    problem: &Problem<'a>,
    model: NoiseModel,
    scaler: &mut Option<Scaler<'a>>,
) -> Checked<Estimate> {
    let isotropic = Isotropic::new(problem, model);
    let profile = match model {
        NoiseModel::Scaled => made(scaler, problem)?
            .equalized(isotropic.most_spikes, isotropic.is_checked)?
            .ok_or(isotropic.excess_of_spikes())?,
        _ => problem.plain.clone(),
    };
    isotropic.fit(profile)
}

/// The scaler reads the data, so it is made only when a model needs it.
fn made<'a, 'b>(
    scaler: &'b mut Option<Scaler<'a>>,
    problem: &Problem<'a>,
) -> Result<&'b Scaler<'a>> {
    let (plain, seed) = (problem.plain, problem.settings.seed);
    let new = || Scaler::new(problem.workers, problem.source, plain, seed);
    let found = scaler.take().map_or_else(new, Ok)?;
    Ok(scaler.insert(found))
}
