//! The default method, under the simplest noise model that fits.

use super::checks::{Checked, NoiseReason, Rejection};
use super::distinct::without_repeated_columns;
use super::estimate::{Estimate, Noise, Problem};
use super::isotropic::Isotropic;
use super::structured;
use crate::data::Data;
use crate::error::Result;
use crate::noise::Scaler;
use crate::settings::{NoiseModel, Settings};

/// The estimate, and why the model before its own was passed over.
pub(super) fn fit(problem: &Problem<'_>) -> Result<(Estimate, Option<NoiseReason>)> {
    let (estimate, reason) = simplest(problem)?;
    // A repeated column is a spike, which independent noise takes for a group.
    let is_counted = problem.settings.n_components.is_none() && estimate.weights.len() > 1;
    if is_counted
        && !matches!(estimate.noise, Noise::Structured(_))
        && let Some(plain) =
            &without_repeated_columns(&Data::new(problem.workers, problem.source, problem.plain))?
    {
        let k = simplest(&Problem { plain, ..*problem })?.0.weights.len();
        if k != estimate.weights.len() {
            let settings = &Settings {
                n_components: Some(k),
                ..problem.settings.clone()
            };
            return simplest(&Problem {
                settings,
                ..*problem
            });
        }
    }
    Ok((estimate, reason))
}

/// Tries the noise models in turn.
fn simplest(problem: &Problem<'_>) -> Result<(Estimate, Option<NoiseReason>)> {
    let stated = problem.settings.noise;
    let (mut scaler, mut reason) = (None, None);
    for model in [NoiseModel::Spherical, NoiseModel::Scaled] {
        // Where rows and columns are equal, no scales would take a spike away.
        if [NoiseModel::Auto, model].contains(&stated) && reason != Some(NoiseReason::LeftoverSpike)
        {
            match attempt(Isotropic::new(problem, model, false), &mut scaler) {
                Ok(estimate) => return Ok((estimate, reason)),
                Err(Rejection::Reason(found)) => reason = Some(found),
                Err(Rejection::Error(error)) => return Err(error),
            }
        }
    }
    let estimate = structured::fit(problem, made(&mut scaler, problem)?)?;
    Ok((estimate, reason))
}

fn attempt<'a>(isotropic: Isotropic<'_, 'a>, scaler: &mut Option<Scaler<'a>>) -> Checked<Estimate> {
    let (problem, model) = (isotropic.problem, isotropic.model);
    let profile = match model {
        NoiseModel::Scaled => made(scaler, problem)?
            .equalized(isotropic.most_spikes, isotropic.is_checked)?
            .ok_or(isotropic.excess_of_spikes())?,
        _ => problem.plain.clone(),
    };
    // Correlated noise has many spikes too. Only noise that needs no scales is worth a wide search.
    let may_widen =
        isotropic.may_widen() && (model == NoiseModel::Spherical || !isotropic.is_checked);
    match isotropic.fit(profile) {
        Err(Rejection::Reason(NoiseReason::ManySpikes)) if may_widen => {
            attempt(Isotropic::new(problem, model, true), scaler)
        }
        outcome => outcome,
    }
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
