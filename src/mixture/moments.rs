//! The methods of moments: the paper's Algorithm 1, and its centred form on all rows.

use super::density::Gaussians;
use super::estimate::{Estimate, Problem};
use crate::compute::{Points, Workers};
use crate::error::Result;
use crate::limits;
use crate::matrix::Matrix;
use crate::paper::learn_gmm::{learn_gmm, require_columns};
use crate::paper::spikes::{Count, FINAL_TOLERANCE, NoiseSource, Request, Subspace};
use crate::paper::tensor::{Decomposer, ThirdMoment, rough_parts};
use crate::progress::Stage;
use crate::settings::Settings;
use crate::warning::Warning;
use crate::working::RowSample;

/// The overlap that stands in for the 0 of a spike that is not visible.
pub(super) const LEAST_OVERLAP: f64 = 1e-3;
/// Past this side, forming the third moment costs more than iterating on the rows.
const LARGEST_FORMED_TENSOR: usize = 24;

/// Algorithm 1, and labels for the rows. Unless `corrected`, its whitening is the standard one.
pub(super) fn fit_as_in_paper(problem: &Problem<'_>, corrected: bool) -> Result<Estimate> {
    let workers = problem.workers;
    let source = problem.source;
    let plain = problem.plain;
    let settings = problem.settings;
    let request = centered_request(settings, limits::TENSOR_SIDE, FINAL_TOLERANCE);
    let k = match settings.n_components {
        Some(k) => k,
        // One more than the spikes of all rows, centred.
        None => problem.analyse(plain.clone(), &request)?.subspace.len() + 1,
    };
    let learnt = learn_gmm(workers, source, plain, settings, k, corrected)?;
    let mut analysis = learnt.analysis;
    let mut scores = learnt.scores;
    let first = learnt.first;
    let gaussians = Gaussians::new(learnt.weights, learnt.means, analysis.subspace.noise);

    // Labels need the first half to score as fresh rows do.
    for &i in &first {
        analysis.subspace.debias(scores.row_mut(i));
    }
    let own = scores.select_rows(&first)?;
    let unequal_rows = analysis.unequal_rows(workers, source.only(&first), &own)?;
    analysis.stats.shape.n_samples = plain.shape.n_samples;
    let mut estimate =
        Estimate::of_gaussians(workers, &analysis, Count::Exactly(k), &gaussians, scores)?;
    estimate.warn(unequal_rows);
    Ok(estimate)
}

pub(super) fn fit(problem: &Problem<'_>) -> Result<Estimate> {
    let workers = problem.workers;
    let source = problem.source;
    let settings = problem.settings;
    // One direction at least must be left to show the noise.
    require_columns(problem.plain, settings.n_components.unwrap_or(1))?;
    let request = centered_request(settings, limits::TENSOR_SIDE, FINAL_TOLERANCE);
    let mut analysis = problem.analyse(problem.plain.clone(), &request)?;
    let scores = analysis.take_scores(workers, source)?;
    let whitened = Whitened::new(&analysis.subspace, &scores, 0.0)?;
    let decomposed = whitened.decomposed(workers, &Decomposer::new().seed(settings.seed))?;
    let (gaussians, converged) = workers.ranks.agree(decomposed)?;
    let unequal_rows = analysis.unequal_rows(workers, source, &scores)?;
    let mut estimate =
        Estimate::of_gaussians(workers, &analysis, request.count, &gaussians, scores)?;
    let stage = Stage::Tensor;
    estimate.warn(unequal_rows);
    estimate.warn((!converged).then_some(Warning::NotConverged { stage }));
    Ok(estimate)
}

/// Components that are only to start EM. The `workers` have all the `scores`.
pub(super) fn start(
    workers: &Workers<'_>,
    subspace: &Subspace,
    scores: &Matrix,
    seed: u64,
) -> Result<Gaussians> {
    let k = scores.ncols() + 1;
    if k <= LARGEST_FORMED_TENSOR {
        let decomposer = Decomposer::new().seed(seed).rough();
        let whitened = Whitened::new(subspace, scores, 0.0)?;
        return Ok(whitened.decomposed(workers, &decomposer)?.0);
    }
    // Many spikes push their weakest down to the edge, where whitening would blow up its noise.
    let whitened = Whitened::new(subspace, scores, subspace.bulk.ratio().sqrt())?;
    let rows = RowSample::rows_of(scores.nrows(), k, seed);
    let vectors = Matrix::from_fn(rows.len(), k, |i, j| match j {
        0 => 1.0,
        _ => scores[(rows[i], j - 1)] * whitened.gains[j - 1],
    })?;
    let parts = rough_parts(workers, &whitened.points, &whitened.noise, vectors)?;
    whitened.gaussians(&parts)
}

/// The K − 1 directions that centred data has, for a method with at most `limit` components.
pub(super) fn centered_request(settings: &Settings, limit: usize, tolerance: f64) -> Request {
    let most = settings.max_components.min(limit) - 1;
    let search = Count::Significant { least: 0, most };
    let exactly = |k: usize| Count::Exactly(k - 1);
    Request {
        count: settings.n_components.map_or(search, exactly),
        noise: NoiseSource::Estimated,
        tolerance,
    }
}

/// Scores in which the means have unit variance, ready for the third moment.
///
/// A constant first coordinate restores the rank that centring took, which makes that moment
/// orthogonally decomposable. Each of its parts is a component, so there is one more than scores.
struct Whitened<'a> {
    subspace: &'a Subspace,
    gains: Vec<f64>,
    noise: Vec<f64>,
    points: Points,
}

impl<'a> Whitened<'a> {
    /// No direction's signal counts as weaker than `least`.
    fn new(subspace: &'a Subspace, scores: &Matrix, least: f64) -> Result<Self> {
        let spikes = subspace.spikes.iter();
        let signals = spikes.map(|s| (s.strength * s.overlap.max(LEAST_OVERLAP)).max(least));
        let gain = |signal: f64| (subspace.noise * signal).sqrt().recip();
        let gains = Vec::from_iter(signals.clone().map(gain));
        let whitened = |i, j| scores[(i, j)] * gains[j];
        Ok(Self {
            points: Points::from_fn(scores.nrows(), scores.ncols(), whitened)?,
            noise: signals.map(f64::recip).collect(),
            subspace,
            gains,
        })
    }

    /// The components, and whether the decomposition converged.
    fn decomposed(&self, workers: &Workers<'_>, how: &Decomposer) -> Result<(Gaussians, bool)> {
        let moment = ThirdMoment::of_points(workers, &self.points, &self.noise, true)?;
        let report = |step| workers.report(Stage::Tensor, step);
        let parts = how.decompose_on(&workers.algebra, &moment, &report)?;
        Ok((self.gaussians(parts.vectors())?, parts.converged()))
    }

    fn gaussians(&self, vectors: &Matrix) -> Result<Gaussians> {
        // A component holds one row at least, which bounds how far out its centre can lie.
        let least_root = (self.subspace.bulk.degrees as f64 + 1.0).sqrt().recip();
        let centres = Matrix::from_fn(vectors.nrows(), self.gains.len(), |k, j| {
            let root = vectors[(k, 0)];
            vectors[(k, j + 1)] / root.abs().max(least_root).copysign(root) / self.gains[j]
        })?;
        let weights = vectors.rows().map(|vector| vector[0] * vector[0]).collect();
        Ok(Gaussians::new(weights, centres, self.subspace.noise))
    }
}
