//! The method of moments on all rows, centred.

use super::clusters::Clusters;
use super::estimate::Estimate;
use crate::error::{Result, require};
use crate::limits;
use crate::matrix::Matrix;
use crate::progress::Stage;
use crate::subspace::{Analysis, Count, FINAL_TOLERANCE, Noise, Request, Settings};
use crate::sweep::{Points, Profile, RowSample, Source, Workers};
use crate::tensor::{Decomposer, ThirdMoment, rough_parts};
use crate::warning::Warning;

/// The overlap that stands in for the 0 of a spike that is not visible.
pub(super) const LEAST_OVERLAP: f64 = 1e-3;
/// Past this many components, forming the third moment costs more than iterating on the rows.
pub(super) const MOST_FOR_TENSOR: usize = 24;

pub(super) fn fit(
    workers: &Workers<'_>,
    source: Source<'_>,
    profile: Profile,
    settings: &Settings,
) -> Result<Estimate> {
    // One direction at least must be left to show the noise.
    if let Some(k) = settings.n_components {
        require_columns(&profile, k)?;
    }
    let request = centered_request(settings, limits::TENSOR_SIDE, FINAL_TOLERANCE);
    let mut analysis = Analysis::of_rows(workers, source, profile, &request, settings)?;
    let scores = analysis.take_scores(workers, source)?;
    let (clusters, converged) = Whitened::new(workers, &analysis, &scores, false)?
        .decomposed(&Decomposer::new().seed(settings.seed))?;
    let mut estimate = Estimate::of_clusters(
        workers,
        &analysis,
        request.count,
        &clusters,
        &Points::of_rows(&scores)?,
    )?;
    let warnings = &mut estimate.summary.warnings;
    warnings.extend(analysis.unequal_rows(workers, source, &scores)?);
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

/// Scores in which the means have unit variance, ready for the third moment.
///
/// A constant first coordinate restores the rank that centring took, which makes that moment
/// orthogonally decomposable. Each of its parts is a cluster, so there is one more than scores.
pub(super) struct Whitened<'a> {
    workers: &'a Workers<'a>,
    analysis: &'a Analysis,
    scores: &'a Matrix,
    gains: Vec<f64>,
    noise: Vec<f64>,
    points: Points,
}

impl<'a> Whitened<'a> {
    /// `is_rough` if it is only to [`start`](Self::start) EM.
    pub(super) fn new(
        workers: &'a Workers<'a>,
        analysis: &'a Analysis,
        scores: &'a Matrix,
        is_rough: bool,
    ) -> Result<Self> {
        let subspace = &analysis.subspace;
        let signals = subspace
            .spikes
            .iter()
            .map(|spike| spike.strength * spike.overlap.max(LEAST_OVERLAP));
        // Many spikes push their weakest down to the edge, where whitening would blow up its noise.
        let least = match is_rough && signals.len() >= MOST_FOR_TENSOR {
            true => subspace.bulk.ratio().sqrt(),
            false => 0.0,
        };
        let signals = signals.map(|signal| signal.max(least));
        let gains = Vec::from_iter(
            signals
                .clone()
                .map(|signal| (subspace.noise * signal).sqrt().recip()),
        );
        Ok(Self {
            points: Points::from_fn(scores.nrows(), scores.ncols(), |i, j| {
                scores[(i, j)] * gains[j]
            })?,
            noise: signals.map(f64::recip).collect(),
            workers,
            analysis,
            scores,
            gains,
        })
    }

    /// The clusters, and whether the decomposition converged.
    fn decomposed(&self, decomposer: &Decomposer) -> Result<(Clusters, bool)> {
        let workers = self.workers;
        let moment = ThirdMoment::of_points(workers, &self.points, &self.noise, true)?;
        let parts = decomposer.decompose_on(&workers.algebra, &moment, &|step| {
            workers.report(Stage::Tensor, step)
        })?;
        workers
            .ranks
            .agree((self.clusters(parts.vectors())?, parts.converged()))
    }

    /// Clusters that are only to start EM.
    pub(super) fn start(&self, seed: u64) -> Result<Clusters> {
        let k = self.gains.len() + 1;
        if k <= MOST_FOR_TENSOR {
            return Ok(self.decomposed(&Decomposer::new().seed(seed).rough())?.0);
        }
        let sample = RowSample::new(&self.analysis.profile, self.scores.nrows(), k, seed);
        let rows = sample.gather(self.workers, k, |i, j| match j {
            0 => 1.0,
            _ => self.scores[(i, j - 1)] * self.gains[j - 1],
        })?;
        self.clusters(&rough_parts(self.workers, &self.points, &self.noise, rows)?)
    }

    fn clusters(&self, vectors: &Matrix) -> Result<Clusters> {
        // A component holds one row at least, which bounds how far out its centre can lie.
        let least_root = (self.analysis.profile.n_samples as f64).sqrt().recip();
        let root_weight = |k: usize| {
            vectors[(k, 0)]
                .abs()
                .max(least_root)
                .copysign(vectors[(k, 0)])
        };
        let centres = Matrix::from_fn(vectors.nrows(), self.gains.len(), |k, j| {
            vectors[(k, j + 1)] / root_weight(k) / self.gains[j]
        })?;
        let weights = vectors.rows().map(|vector| vector[0] * vector[0]).collect();
        Ok(Clusters::new(
            weights,
            centres,
            self.analysis.subspace.noise,
        ))
    }
}
