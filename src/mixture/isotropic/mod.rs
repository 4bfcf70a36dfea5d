//! The estimator for independent noise, spherical or scaled: cluster the scores of a sample of the
//! rows on the first rank, then refine on all rows and columns.

mod amp;
mod amp_state;
mod levels;
mod scatter;
mod search;
mod seeding;
mod spherical;

use self::search::Search;
use self::spherical::FEW_COMPONENTS;
use super::checks::{self, NoiseReason};
use super::density::Gaussians;
use super::estimate::{Estimate, Problem};
use super::known::Known;
use super::moments;
use crate::data::{ColumnStats, RowSample};
use crate::error::Result;
use crate::limits;
use crate::matrix::Matrix;
use crate::noise::Scaler;
use crate::paper::spikes::{Analysis, Count, Request};
use crate::progress::Stage;
use crate::settings::{NoiseModel, Settings};
use crate::warning::Warning;

/// Message passing goes on to improve the directions, so they need only be close.
const START_TOLERANCE: f64 = 0.25;

/// A result, or why its noise model was passed over.
type Attempt<T> = Result<Result<T, NoiseReason>>;

/// Under scaled noise if there is a `scaler`. A noise model that the user stated is never passed
/// over, and warnings say what is wrong with it.
pub(super) fn fit(problem: &Problem<'_>, scaler: Option<&Scaler<'_>>) -> Attempt<Estimate> {
    let (workers, source, settings) = (problem.workers, problem.source, problem.settings);
    let is_auto = settings.noise == NoiseModel::Auto;
    let usual = Settings::USUAL_COMPONENTS;
    // A few spikes are sought first, since most data fails a check on those. They may be more
    // than `max_components`, to tell too many groups from the wrong noise.
    let few = if is_auto {
        usual
    } else {
        usual.min(settings.max_components)
    };
    let mut most = settings.n_components.unwrap_or(few);
    let (analysis, count, mut scores, unequal_rows, is_tested) = loop {
        let stats = match scaler {
            Some(scaler) => scaler.equalized(most - 1, is_auto)?,
            None => Some(problem.plain.clone()),
        };
        let Some(stats) = stats else {
            return Ok(Err(checks::excess_of_spikes(settings)));
        };
        let (mut analysis, count) = analyse(problem, stats, most, scaler.is_some())?;
        let scores = analysis.take_scores(workers, source)?;
        let unequal_rows = match scaler {
            Some(_) => None,
            None => analysis.unequal_rows(workers, source, &scores)?,
        };
        let is_tested = is_auto && checks::has_noise(&analysis);
        let check = || checks::of_spectrum(&analysis, unequal_rows.is_some(), settings);
        let reason = if is_tested {
            workers.ranks.decide(check)?
        } else {
            None
        };
        let may_widen = settings.n_components.is_none() && most < settings.max_components;
        let is_full = may_widen && analysis.subspace.significant + 1 == most;
        match reason.or(is_full.then_some(NoiseReason::ManySpikes)) {
            // Correlated noise has many spikes too. Only noise that needs no scales is worth a wide search.
            Some(NoiseReason::ManySpikes) if may_widen && !(is_auto && scaler.is_some()) => {
                most = settings.max_components
            }
            Some(reason) => return Ok(Err(reason)),
            None => break (analysis, count, scores, unequal_rows, is_tested),
        }
    };
    if is_tested && analysis.subspace.is_whole() {
        // No direction was chosen over another, so none is inflated.
        analysis.subspace.inflate(scores.as_mut_slice());
    }
    let gaussians = match cluster_sample(problem, &analysis, &scores, is_tested)? {
        Ok(gaussians) => gaussians,
        Err(reason) => return Ok(Err(checks::blame_columns(&analysis, reason))),
    };
    let mut estimate = Estimate::of_gaussians(workers, &analysis, count, &gaussians, scores)?;
    let (visible, needed) = (analysis.subspace.visible(), gaussians.len() - 1);
    if !is_tested && matches!(count, Count::Significant { .. }) && visible < needed {
        // BIC also cuts up a correlated cloud, which only the checks tell from means on a line.
        estimate.summary.warnings.insert(
            0,
            Warning::FewSpikes {
                visible,
                needed,
                from_whitener: false,
            },
        );
    }
    estimate.warn(unequal_rows);
    amp::refine(
        &analysis.data(workers, source),
        &analysis.subspace,
        &gaussians,
        problem.known,
        &mut estimate,
    )?;

    // Many spikes push their weakest under the edge, and message passing would empty a surplus
    // component. Known rows need no spike at all.
    let is_held = |weight: &f64| weight * analysis.stats.n_samples as f64 >= 2.0;
    let are_vouched_for = needed >= FEW_COMPONENTS && estimate.weights.iter().all(is_held)
        || needed < problem.known.n_classes;
    estimate.summary.warnings.retain(|warning| match warning {
        Warning::FewSpikes { .. } => !are_vouched_for,
        Warning::NearThreshold { .. } => needed >= problem.known.n_classes,
        Warning::UnequalNoise { .. } => !is_tested,
        _ => true,
    });
    Ok(Ok(estimate))
}

/// The directions to cluster at `most` so many components in, and the count by which to judge their spikes.
fn analyse(
    problem: &Problem<'_>,
    stats: ColumnStats,
    most: usize,
    is_scaled: bool,
) -> Result<(Analysis, Count)> {
    let is_auto = problem.settings.noise == NoiseModel::Auto;
    let columns = stats.columns.n_varying();
    let settings = Settings {
        // Where z-scores leave the noise unequal, the scaled model is the remedy.
        standardize: problem.settings.standardize && !is_scaled && !is_auto,
        max_components: most,
        noise: if is_scaled {
            NoiseModel::Scaled
        } else {
            NoiseModel::Spherical
        },
        ..problem.settings.clone()
    };
    let analyse = |stats, request: &Request| {
        Analysis::of_rows(problem.workers, problem.source, stats, request, &settings)
    };
    let request = moments::centered_request(&settings, limits::COMPONENTS, START_TOLERANCE);
    let whole = Request {
        count: Count::Exactly(columns),
        ..request
    };
    if !is_scaled && settings.n_components.is_none() && checks::is_narrow(&stats) {
        return Ok((analyse(stats, &whole)?, whole.count));
    }
    let mut analysis = analyse(stats, &request)?;
    if is_auto
        && !is_scaled
        && !analysis.subspace.is_whole()
        && checks::may_hide_spike(&analysis, analysis.subspace.len())
    {
        analysis = analyse(analysis.stats, &whole)?;
    }
    Ok((analysis, request.count))
}

/// Gathers a sample of the `scores`, for the first rank to cluster and, if they `are_tested`, check.
fn cluster_sample(
    problem: &Problem<'_>,
    analysis: &Analysis,
    scores: &Matrix,
    are_tested: bool,
) -> Attempt<Gaussians> {
    let (workers, stats, known) = (problem.workers, &analysis.stats, problem.known);
    // 64 rows for each of the most components. Message passing then sees all rows.
    let sample = RowSample::in_order(
        stats,
        scores.nrows(),
        64 * limits::COMPONENTS,
        problem.settings.seed,
    )
    .with_far_rows(workers, &analysis.subspace.eigenvalues(), scores, |_| 1.0)?
    .with_rows(workers, &known.anchors)?;
    let column = |entry: &dyn Fn(usize) -> f64| {
        sample
            .gather(workers, 1, |i, _| entry(i))
            .map(Matrix::into_vec)
    };
    let factors = stats
        .row_factors
        .as_ref()
        .map(|factors| column(&|i| factors[i]))
        .transpose()?;
    let classes = (known.n_classes > 0)
        .then(|| column(&|i| known.encode(i)))
        .transpose()?;
    let classes = Vec::from_iter(classes.into_iter().flatten().map(Known::decode));
    let scores = sample.gather(workers, scores.ncols(), |i, j| scores[(i, j)])?;
    workers.on_first_rank(Stage::Clustering, |workers| {
        let problem = Problem {
            workers,
            ..*problem
        };
        let search = Search::new(
            &problem,
            &analysis.subspace,
            &scores,
            factors.as_deref(),
            &classes,
        )?;
        if are_tested {
            search.tested()
        } else {
            Ok(Ok(search.best()?.gaussians))
        }
    })
}
