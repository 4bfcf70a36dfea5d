//! The method of moments on all rows, centred.

use super::clusters::Clusters;
use super::estimate::Estimate;
use crate::error::{Result, require};
use crate::limits;
use crate::matrix::Matrix;
use crate::progress::Stage;
use crate::subspace::{Analysis, Count, FINAL_TOLERANCE, Noise, Request, Settings};
use crate::sweep::{Points, Profile, Source, Team};
use crate::tensor::{Decomposer, ThirdMoment};
use crate::warning::Warning;

/// The overlap that stands in for the 0 of a spike that is not visible.
pub(super) const LEAST_OVERLAP: f64 = 1e-3;

pub(super) fn fit(
    team: &Team<'_>,
    source: Source<'_>,
    profile: Profile,
    settings: &Settings,
) -> Result<Estimate> {
    // One direction at least must be left to show the noise.
    if let Some(k) = settings.n_components {
        require_columns(&profile, k)?;
    }
    let request = centered_request(settings, limits::TENSOR_SIDE, FINAL_TOLERANCE);
    let mut analysis = Analysis::of_rows(team, source, profile, &request, settings)?;
    let scores = analysis.take_scores(team, source)?;
    let (clusters, converged) = clusters(
        team,
        &analysis,
        &scores,
        &Decomposer::new().seed(settings.seed),
    )?;
    let mut estimate = Estimate::of_clusters(
        team,
        &analysis,
        request.count,
        &clusters,
        &Points::of_rows(&scores)?,
    )?;
    let warnings = &mut estimate.summary.warnings;
    warnings.extend(analysis.unequal_rows(team, source, &scores)?);
    if !converged {
        warnings.push(Warning::NotConverged {
            stage: Stage::Tensor,
        });
    }
    Ok(estimate)
}

/// The tensor methods need a varying column for each of their `k` components.
pub(super) fn require_columns(profile: &Profile, k: usize) -> Result<()> {
    let columns = profile.columns.n_varying();
    require(
        k <= columns,
        "the number of components",
        format_args!(
            "at most the {columns} columns that vary, for this method; the bayes method has no such bound"
        ),
    )
}

/// The K − 1 directions that centred data has, for a method with at most `limit` components.
pub(super) fn centered_request(settings: &Settings, limit: usize, tolerance: f64) -> Request {
    let search = Count::Significant {
        least: 0,
        most: settings.max_components.min(limit) - 1,
    };
    Request {
        count: settings
            .n_components
            .map_or(search, |k| Count::Exactly(k - 1)),
        noise: Noise::Estimated,
        tolerance,
    }
}

/// One cluster more than there are scores, and whether the decomposition converged.
///
/// A constant first coordinate restores the rank that centring took, which makes the third
/// moment orthogonally decomposable.
pub(super) fn clusters(
    team: &Team<'_>,
    analysis: &Analysis,
    scores: &Matrix,
    decomposer: &Decomposer,
) -> Result<(Clusters, bool)> {
    let (subspace, d) = (&analysis.subspace, scores.ncols());
    let signal: Vec<f64> = subspace
        .spikes
        .iter()
        .map(|spike| spike.strength * spike.overlap.max(LEAST_OVERLAP))
        .collect();
    let gains: Vec<f64> = signal
        .iter()
        .map(|signal| (subspace.noise * signal).sqrt().recip())
        .collect();
    let whitened = Points::from_fn(scores.nrows(), d, |i, j| scores[(i, j)] * gains[j])?;
    let whitened_noise: Vec<f64> = signal.iter().map(|signal| signal.recip()).collect();
    let moment = ThirdMoment::of_points(team, &whitened, &whitened_noise, true)?;
    let parts = decomposer.decompose_on(&team.algebra, &moment, &|step| {
        team.report(Stage::Tensor, step)
    })?;

    let vectors = parts.vectors();
    // A component holds one row at least, which bounds how far out its centre can lie.
    let least_root = (analysis.profile.n_samples as f64).sqrt().recip();
    let root_weight = |k: usize| {
        vectors[(k, 0)]
            .abs()
            .max(least_root)
            .copysign(vectors[(k, 0)])
    };
    let centres = Matrix::from_fn(d + 1, d, |k, j| {
        vectors[(k, j + 1)] / root_weight(k) / gains[j]
    })?;
    let weights = vectors.rows().map(|vector| vector[0] * vector[0]).collect();
    team.ranks.agree((
        Clusters::new(weights, centres, subspace.noise),
        parts.converged(),
    ))
}
