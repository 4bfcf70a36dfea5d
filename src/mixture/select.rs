//! The default method, under the simplest noise model that fits.

use super::checks::NoiseReason::{self, UnequalColumns, UnequalRows};
use super::estimate::{Estimate, Problem};
use super::{isotropic, structured};
use crate::data::Data;
use crate::error::Result;
use crate::noise::Scaler;
use crate::settings::NoiseModel;

/// The estimate, and why the model before its own was passed over.
pub(super) fn fit(problem: &Problem<'_>) -> Result<(Estimate, Option<NoiseReason>)> {
    let (workers, source) = (problem.workers, problem.source);
    let (plain, settings) = (problem.plain, problem.settings);
    let (stated, mut reason, mut scaler) = (settings.noise, None, None);
    let new_scaler = |plain| Scaler::new(workers, source, plain, settings.seed);

    // A repeated column is a spike, which a search under independent noise takes for a group.
    let (mut once, mut repeats) = (plain.clone(), Vec::new());
    if settings.n_components.is_none() && stated != NoiseModel::Structured {
        repeats = Data::new(workers, source, plain).repeated_columns()?;
    }
    for &(j, _) in &repeats {
        (once.columns.factors[j], once.variances[j]) = (0.0, 0.0);
    }
    for model in [NoiseModel::Spherical, NoiseModel::Scaled] {
        // Where rows and columns have equal noise, scales would change nothing.
        let may_fit = matches!(reason, None | Some(UnequalRows | UnequalColumns));
        if stated == model || stated == NoiseModel::Auto && may_fit {
            scaler = (model == NoiseModel::Scaled)
                .then(|| new_scaler(&once))
                .transpose()?;
            match isotropic::fit(
                &Problem {
                    plain: &once,
                    ..*problem
                },
                scaler.as_ref(),
            )? {
                Ok(estimate) => return Ok((estimate.with_copies(&repeats), reason)),
                Err(found) => reason = Some(found),
            }
        }
    }
    let scaler = scaler
        .filter(|_| repeats.is_empty())
        .map_or_else(|| new_scaler(plain), Ok)?;
    Ok((structured::fit(problem, &scaler)?, reason))
}
