//! The default method, under the simplest noise model that fits.

use super::checks::NoiseReason::{UnequalColumns, UnequalRows};
use super::estimate::{Estimate, Problem};
use super::{isotropic, structured};
use crate::error::Result;
use crate::noise::Scaler;
use crate::settings::NoiseModel;

pub(super) fn fit(problem: &Problem<'_>) -> Result<Estimate> {
    let (plain, settings) = (problem.plain, problem.settings);
    let (stated, mut reason, mut scaler) = (settings.noise, None, None);
    let new_scaler = |plain| Scaler::new(problem.workers, problem.source, plain, settings.seed);

    // A repeated column is a spike, which a search under independent noise takes for a group.
    let (mut once, mut repeats) = (plain.clone(), Vec::new());
    if settings.n_components.is_none() && stated != NoiseModel::Structured {
        repeats = problem.data(plain).repeated_columns()?;
    }
    for &(j, _) in &repeats {
        (once.columns.factors[j], once.variances[j]) = (0.0, 0.0);
    }
    let distinct = Problem {
        plain: &once,
        ..*problem
    };
    for model in [NoiseModel::Spherical, NoiseModel::Scaled] {
        // Where rows and columns have equal noise, scales would change nothing.
        let may_fit = matches!(reason, None | Some(UnequalRows | UnequalColumns));
        if stated == model || stated == NoiseModel::Auto && may_fit {
            if model == NoiseModel::Scaled {
                scaler = Some(new_scaler(&once)?);
            }
            match isotropic::fit(&distinct, scaler.as_ref())? {
                Ok(estimate) => return Ok(estimate.with_copies(&repeats).because(reason)),
                Err(found) => reason = Some(found),
            }
        }
    }
    let scaler = scaler.filter(|_| repeats.is_empty());
    let scaler = scaler.map_or_else(|| new_scaler(plain), Ok)?;
    Ok(structured::fit(problem, &scaler)?.because(reason))
}
