//! Approximate message passing: EM on all columns, with the terms that stop a row from voting
//! for itself (Lesieur, De Bacco, Banks, Krzakala, Moore and Zdeborová, 2016).

use super::belief::{Belief, weighted_diagonal};
use super::clusters::Clusters;
use super::estimate::Estimate;
use super::levels::Levels;
use super::moments::LEAST_OVERLAP;
use crate::error::Result;
use crate::kernels::{dot, inner_products};
use crate::matrix::Matrix;
use crate::progress::Stage;
use crate::subspace::Subspace;
use crate::sweep::Data;
use crate::warning::Warning;

const MAX_ROUNDS: usize = 200;

/// Rounds end when the means' squared step is this share of their expected squared error.
const TOLERANCE: f64 = 1e-4;
/// The same when the step has at least halved, so that little more than itself is left to go.
const TOLERANCE_WHEN_FAST: f64 = 2e-3;
const LEAST_DAMPING: f64 = 0.05;

/// Takes `estimate`, made of the `clusters`, to the fixed point.
pub(super) fn refine(
    data: &Data<'_>,
    subspace: &Subspace,
    clusters: &Clusters,
    estimate: &mut Estimate,
) -> Result<()> {
    let (k, workers, profile) = (clusters.len(), data.workers, data.profile);
    let (bulk, rows) = (subspace.bulk, profile.n_samples as f64);
    let columns = bulk.columns as f64;
    if k == 1 {
        estimate.means.as_mut_slice().fill(0.0);
        estimate.set_noise(bulk.trace / columns);
        return Ok(());
    }
    // The scores caught the share ψ of each direction's signal.
    let overlaps: Vec<f64> = subspace
        .spikes
        .iter()
        .map(|spike| spike.overlap.max(LEAST_OVERLAP))
        .collect();
    let whole = Matrix::from_fn(k, overlaps.len(), |i, j| {
        clusters.centres[(i, j)] / (overlaps[j] * columns).sqrt()
    })?;
    let mut belief = Belief {
        weights: clusters.weights.clone(),
        means: std::mem::take(&mut estimate.means),
        prior: workers.ranks.decide(|| inner_products(&whole, &whole))?,
        posterior: Matrix::zeros(k, k)?,
        noise: clusters.noise,
    };
    let logs = Vec::from_iter(profile.row_levels().into_iter().map(f64::ln));
    let mut levels: Option<Levels> = None;
    // A component with less than half a row is empty.
    let least_weight = 0.5 / rows;
    let (mut damping, mut converged) = (Damping::default(), false);
    for round in 0..MAX_ROUNDS {
        workers.report(Stage::Refinement, round)?;
        let evidence = belief.sweep(
            data,
            &mut estimate.memberships,
            (round > 0).then_some(damping.share),
            levels.as_ref().map(|levels| (levels, &logs[..])),
        )?;
        let mut next = workers
            .ranks
            .decide(|| belief.updated(&workers.algebra, &evidence, rows, columns))?;
        next.noise = (bulk.trace / columns
            - weighted_diagonal(&evidence.masses(), &next.prior) / (rows - 1.0))
            .max(bulk.floor());

        let step = Matrix::from_fn(k, profile.columns.len(), |i, j| {
            next.weights[i].sqrt() * (next.means[(i, j)] - belief.means[(i, j)])
        })?;
        let error =
            columns * (weighted_diagonal(&next.weights, &next.posterior) + next.noise / rows);
        let squared = |step: &Matrix| dot(step.as_slice(), step.as_slice());
        let is_fast = squared(&step) < 0.25 * squared(&damping.last_step);
        converged = round > 0
            && squared(&step)
                <= error
                    * if is_fast {
                        TOLERANCE_WHEN_FAST
                    } else {
                        TOLERANCE
                    };
        belief.move_toward(next, damping.share);
        damping.adapt(step);
        (converged, damping.share) = workers.ranks.agree((converged, damping.share))?;
        // Levels count only once memberships that were found without them predict them.
        if levels.is_some() || converged && profile.row_factors.is_some() {
            let found = Levels::new(workers, &logs, &estimate.memberships)?;
            if levels.is_none() && found.differ {
                (damping, converged, estimate.has_levels) = (Damping::default(), false, true);
            }
            levels = estimate.has_levels.then_some(found);
        }
        if !converged {
            continue;
        }
        // Surplus components would split a cluster at random. The spikes vouch for the others.
        while belief
            .weights
            .iter()
            .filter(|&&weight| weight >= least_weight)
            .count()
            > subspace.significant + 1
            && let Some((kept, emptied)) = belief.twins(least_weight)
        {
            belief.merge(kept, emptied, &mut estimate.memberships)?;
            belief = workers.ranks.agree(belief)?;
            (damping, converged) = (Damping::default(), false);
        }
        if converged {
            break;
        }
    }
    // No data holds the mean of a component that has lost its rows, so it gets the overall mean.
    for (mean, weight) in belief.means.rows_mut().zip(&belief.weights) {
        if *weight < least_weight {
            mean.fill(0.0);
        }
    }
    (estimate.weights, estimate.means) = (belief.weights, belief.means);
    estimate.set_noise(belief.noise);
    if !converged {
        estimate.summary.warnings.push(Warning::NotConverged {
            stage: Stage::Refinement,
        });
    }
    Ok(())
}

/// Shortens the steps while they turn back on themselves, as they can on data far from the model.
struct Damping {
    share: f64,
    last_step: Matrix,
}

impl Default for Damping {
    fn default() -> Self {
        Self {
            share: 1.0,
            last_step: Matrix::default(),
        }
    }
}

impl Damping {
    fn adapt(&mut self, step: Matrix) {
        let last = self.last_step.as_slice();
        if !last.is_empty() {
            let turns_back = dot(step.as_slice(), last) < -0.5 * dot(last, last);
            self.share =
                (self.share * if turns_back { 0.6 } else { 1.05 }).clamp(LEAST_DAMPING, 1.0);
        }
        self.last_step = step;
    }
}
