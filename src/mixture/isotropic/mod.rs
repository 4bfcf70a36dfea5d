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
use super::checks::{self, NoiseReason, NoiseReason::ManySpikes};
use super::density::Gaussians;
use super::estimate::{Estimate, Problem};
use super::moments;
use crate::error::Result;
use crate::limits;
use crate::matrix::Matrix;
use crate::noise::Scaler;
use crate::paper::spikes::{Analysis, Count};
use crate::progress::Stage;
use crate::settings::{NoiseModel, Settings};
use crate::warning::Warning;
use crate::working::{ColumnStats, RowSample};

/// Message passing goes on to improve the directions, so they need only be close.
const START_TOLERANCE: f64 = 0.25;
/// 64 rows for each of the most components. Message passing then sees all rows.
const SAMPLED_ROWS: usize = 64 * limits::COMPONENTS;

/// A result, or why its noise model was passed over.
type Attempt<T> = Result<Result<T, NoiseReason>>;

/// The directions in which to cluster, once their spectrum has passed its checks.
struct Space {
    analysis: Analysis,
    /// By which to judge their spikes.
    count: Count,
    scores: Matrix,
    unequal_rows: Option<Warning>,
    /// Whether the noise model is in doubt, so that the groups must bear it out too.
    is_tested: bool,
}

/// Under scaled noise if there is a `scaler`. A noise model that the user stated is never passed
/// over, and warnings say what is wrong with it.
pub(super) fn fit(problem: &Problem<'_>, scaler: Option<&Scaler<'_>>) -> Attempt<Estimate> {
    let space = match Space::find(problem, scaler)? {
        Ok(space) => space,
        Err(reason) => return Ok(Err(reason)),
    };
    let workers = problem.workers;
    let analysis = &space.analysis;
    let known = problem.known;
    let gaussians = match space.cluster(problem)? {
        Ok(gaussians) => gaussians,
        Err(reason) => return Ok(Err(checks::blame_columns(analysis, reason))),
    };
    let mut estimate =
        Estimate::of_gaussians(workers, analysis, space.count, &gaussians, space.scores)?;
    let visible = analysis.subspace.visible();
    let needed = gaussians.len() - 1;
    if !space.is_tested && matches!(space.count, Count::Significant { .. }) && visible < needed {
        // BIC also cuts up a correlated cloud, which only the checks tell from means on a line.
        let few = Warning::FewSpikes {
            visible,
            needed,
            from_whitener: false,
        };
        estimate.warnings.insert(0, few);
    }
    estimate.warn(space.unequal_rows);
    let subspace = &analysis.subspace;
    estimate.lacks_spikes =
        space.is_tested && !subspace.is_whole() && subspace.significant < needed.max(1);
    let data = analysis.data(workers, problem.source);
    amp::refine(&data, &analysis.subspace, &gaussians, known, &mut estimate)?;

    // Many spikes push their weakest under the edge, and message passing would empty a surplus
    // component. Known rows need no spike at all.
    let is_held = |weight: &f64| weight * analysis.stats.shape.n_samples as f64 >= 2.0;
    let are_held = needed >= FEW_COMPONENTS && estimate.weights.iter().all(is_held);
    estimate.warnings.retain(|warning| match warning {
        Warning::FewSpikes { .. } => !are_held && needed >= known.n_classes,
        Warning::NearThreshold { .. } => needed >= known.n_classes,
        Warning::UnequalNoise { .. } => !space.is_tested,
        _ => true,
    });
    Ok(Ok(estimate))
}

impl Space {
    fn find(problem: &Problem<'_>, scaler: Option<&Scaler<'_>>) -> Attempt<Self> {
        let workers = problem.workers;
        let source = problem.source;
        let settings = problem.settings;
        let is_auto = settings.noise == NoiseModel::Auto;
        // A few spikes are sought first, since most data fails a check on those. They may be more
        // than `max_components`, to tell too many groups from the wrong noise.
        let mut most = settings.n_components.unwrap_or(match is_auto {
            true => Settings::USUAL_COMPONENTS,
            false => Settings::USUAL_COMPONENTS.min(settings.max_components),
        });
        loop {
            let stats = match scaler {
                Some(scaler) => scaler.equalized(most - 1, is_auto)?,
                None => Some(problem.plain.clone()),
            };
            let Some(stats) = stats else {
                return Ok(Err(checks::excess_of_spikes(settings)));
            };
            let (mut analysis, count) = analyse(problem, stats, most, scaler.is_some())?;
            let mut scores = analysis.take_scores(workers, source)?;
            let unequal_rows = match scaler {
                Some(_) => None,
                None => analysis.unequal_rows(workers, source, &scores)?,
            };
            let is_tested = is_auto && checks::has_noise(&analysis);
            let check = || checks::of_spectrum(&analysis, unequal_rows.is_some(), settings);
            let reason = is_tested.then(|| workers.ranks.decide(check)).transpose()?;
            let may_widen = settings.n_components.is_none() && most < settings.max_components;
            let is_full = may_widen && analysis.subspace.significant + 1 == most;
            match reason.flatten().or(is_full.then_some(ManySpikes)) {
                // Correlated noise has many spikes too. Only noise that needs no scales is worth a wide search.
                Some(ManySpikes) if may_widen && !(is_auto && scaler.is_some()) => {
                    most = settings.max_components;
                    continue;
                }
                Some(reason) => return Ok(Err(reason)),
                None => {}
            }
            if is_tested && analysis.subspace.is_whole() {
                // No direction was chosen over another, so none is inflated.
                analysis.subspace.inflate(scores.as_mut_slice());
            }
            return Ok(Ok(Self {
                analysis,
                count,
                scores,
                unequal_rows,
                is_tested,
            }));
        }
    }

    /// Gathers a sample of the scores, for the first rank to cluster and to check.
    fn cluster(&self, problem: &Problem<'_>) -> Attempt<Gaussians> {
        let workers = problem.workers;
        let known = problem.known;
        let scores = &self.scores;
        let stats = &self.analysis.stats;
        let subspace = &self.analysis.subspace;
        let sample =
            RowSample::in_order(stats, scores.nrows(), SAMPLED_ROWS, problem.settings.seed)
                .with_far_rows(workers, &subspace.eigenvalues(), scores, |_| 1.0)?
                .with_rows(workers, &known.anchors)?;
        let gather = |factors: &Vec<f64>| sample.gather_one(workers, |i| factors[i]);
        let factors = stats.row_factors.as_ref().map(gather).transpose()?;
        let classes = known.of_sample(workers, &sample)?;
        let scores = sample.gather(workers, scores.ncols(), |i, j| scores[(i, j)])?;
        workers.on_first_rank(Stage::Clustering, |workers| {
            let alone = Problem {
                workers,
                ..*problem
            };
            let search = Search::new(&alone, subspace, &scores, factors.as_deref(), &classes)?;
            match self.is_tested {
                true => search.tested(),
                false => Ok(Ok(search.best()?.gaussians)),
            }
        })
    }
}

/// The directions to cluster at `most` so many components in, and the count by which to judge their spikes.
fn analyse(
    problem: &Problem<'_>,
    stats: ColumnStats,
    most: usize,
    is_scaled: bool,
) -> Result<(Analysis, Count)> {
    let mut settings = problem.settings.clone();
    let is_auto = settings.noise == NoiseModel::Auto;
    // Where z-scores leave the noise unequal, the scaled model is the remedy.
    settings.standardize &= !is_scaled && !is_auto;
    settings.max_components = most;
    settings.noise = match is_scaled {
        true => NoiseModel::Scaled,
        false => NoiseModel::Spherical,
    };
    let problem = Problem {
        settings: &settings,
        ..*problem
    };
    let request = moments::centered_request(&settings, limits::COMPONENTS, START_TOLERANCE);
    Ok((problem.analyse(stats, &request)?, request.count))
}
