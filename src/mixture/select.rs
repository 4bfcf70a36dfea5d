//! The default method, under the simplest noise model that fits.

use super::checks::NoiseReason::{FewColumns, UnequalColumns, UnequalRows};
use super::em::likeliest;
use super::estimate::{Estimate, Problem};
use super::{isotropic, screen, structured};
use crate::error::Result;
use crate::noise::Scaler;
use crate::settings::NoiseModel;
use crate::working::repeated_columns;

/// Past this share of filled cells, which have no noise, the pattern of the gaps passes for groups.
const MOST_FILLED: f64 = 0.1;

pub(super) fn fit(problem: &Problem<'_>) -> Result<Estimate> {
    let stated = problem.settings.noise;
    if stated == NoiseModel::Structured {
        return structured::fit(problem);
    }
    // A repeated column is a spike, which a search under independent noise takes for a group.
    let copies = match problem.settings.n_components {
        None => repeated_columns(&problem.data(problem.plain))?,
        Some(_) => Vec::new(),
    };
    let plain = &problem.plain.clone().without_copies(&copies);
    let distinct = Problem { plain, ..*problem };

    let mut reason = match stated {
        NoiseModel::Auto => screen::objection(&distinct)?,
        _ => None,
    };
    for model in [NoiseModel::Spherical, NoiseModel::Scaled] {
        // Where rows and columns have equal noise, scales would change nothing.
        let may_fit = matches!(reason, None | Some(UnequalRows | UnequalColumns));
        if stated == model || stated == NoiseModel::Auto && may_fit {
            let new_scaler = || {
                Scaler::new(
                    problem.workers,
                    problem.source,
                    plain,
                    problem.settings.seed,
                )
            };
            let scaler = (model == NoiseModel::Scaled).then(new_scaler).transpose()?;
            match isotropic::fit(&distinct, scaler.as_ref())? {
                Ok(estimate) => {
                    return unless_hidden_groups(
                        problem,
                        estimate.with_copies(&copies).because(reason),
                    );
                }
                Err(found) => reason = Some(found),
            }
        }
    }
    Ok(structured::fit(problem)?.because(reason))
}

/// No spike does not mean no groups: whitened data has none. So where spikes are lacking and the
/// structured fit can do without them, it takes over if it explains held-out rows clearly better.
fn unless_hidden_groups(problem: &Problem<'_>, estimate: Estimate) -> Result<Estimate> {
    let wants_groups = problem.settings.n_components != Some(1);
    let is_measured = problem.notes.filled_share < MOST_FILLED;
    if !(estimate.lacks_spikes
        && wants_groups
        && is_measured
        && structured::needs_no_spikes(problem.plain))
    {
        return Ok(estimate);
    }
    let better = structured::fit_if_better(problem, &likeliest(&estimate.responsibilities))?;
    Ok(better.map_or(estimate, |better| better.because(Some(FewColumns))))
}
