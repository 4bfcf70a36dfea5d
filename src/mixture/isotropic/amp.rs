//! Approximate message passing: EM on all columns, with the terms that stop a row from voting
//! for itself (Lesieur, De Bacco, Banks, Krzakala, Moore and Zdeborová, 2016).

use super::amp_state::{AmpState, weighted_diagonal};
use super::levels::Levels;
use crate::compute::kernels::{dot, inner_products};
use crate::error::Result;
use crate::matrix::Matrix;
use crate::mixture::density::Gaussians;
use crate::mixture::estimate::{Estimate, NoiseFit};
use crate::mixture::known::Known;
use crate::mixture::moments::LEAST_OVERLAP;
use crate::paper::spikes::Subspace;
use crate::progress::Stage;
use crate::warning::Warning;
use crate::working::Data;

/// Near the threshold it takes about a hundred, and far from the model it may never settle.
const MAX_ROUNDS: usize = 200;
/// Rounds end when the means' squared step is this share of their expected squared error.
const TOLERANCE: f64 = 1e-4;
/// The same when the step has at least halved, so that little more than itself is left to go.
const TOLERANCE_WHEN_FAST: f64 = 2e-3;
/// Shorter steps would not arrive within the rounds.
const LEAST_DAMPING: f64 = 0.05;

struct Amp<'a> {
    data: &'a Data<'a>,
    subspace: &'a Subspace,
    state: AmpState,
    responsibilities: &'a mut Matrix,
    known: &'a Known,
    /// The known rows that the last round would have put elsewhere.
    doubted: Vec<usize>,
    /// The law of the rows' noise levels, once they are seen to differ by component.
    levels: Option<Levels>,
    rounds: usize,
}

/// Takes `estimate`, made of the `gaussians`, to the fixed point.
pub(super) fn refine(
    data: &Data<'_>,
    subspace: &Subspace,
    gaussians: &Gaussians,
    known: &Known,
    estimate: &mut Estimate,
) -> Result<()> {
    let k = gaussians.len();
    let columns = subspace.bulk.columns as f64;
    if k == 1 {
        estimate.means.as_mut_slice().fill(0.0);
        estimate.noise_variance = subspace.bulk.trace / columns;
        return Ok(());
    }
    // The scores caught the share ψ of each direction's signal.
    let whole = Matrix::from_fn(k, subspace.len(), |i, j| {
        gaussians.centres[(i, j)] / (subspace.spikes[j].overlap.max(LEAST_OVERLAP) * columns).sqrt()
    })?;
    let mut amp = Amp {
        state: AmpState {
            weights: gaussians.weights.clone(),
            means: std::mem::take(&mut estimate.means),
            prior: inner_products(&whole, &whole)?,
            posterior: Matrix::zeros(k, k)?,
            noise: gaussians.noise,
        },
        responsibilities: &mut estimate.responsibilities,
        known,
        doubted: Vec::new(),
        levels: None,
        rounds: 0,
        data,
        subspace,
    };
    if known.n_classes == k && subspace.significant + 1 < k {
        // The scores of directions that are noise would mislead, so the known rows alone are the start.
        amp.responsibilities.as_mut_slice().fill((k as f64).recip());
        amp.state = AmpState::uninformed(k, amp.state.means.ncols(), &subspace.bulk)?;
    }
    let is_scaled = matches!(estimate.noise, NoiseFit::Scaled { .. });
    let mut converged = amp.converge()?;
    while converged && (is_scaled && amp.add_levels()? || amp.merge_twins(known.n_classes)?) {
        converged = amp.converge()?;
    }

    let doubtful_labels = known.warning(data.workers, &amp.doubted)?;
    let least_weight = amp.least_weight();
    let mut state = amp.state;
    // No data holds the mean of a component that has lost its rows, so it gets the overall mean.
    for (mean, &weight) in state.means.rows_mut().zip(&state.weights) {
        if weight < least_weight {
            mean.fill(0.0);
        }
    }
    if amp.levels.is_some() {
        estimate.noise = NoiseFit::Scaled { has_levels: true };
    }
    let of_centre = (data.stats.shape.n_samples as f64).recip();
    let own_pull = |c: usize| of_centre + state.posterior[(c, c)] / state.noise;
    estimate.own_pulls = (0..k).map(own_pull).collect();
    estimate.warn(doubtful_labels);
    (estimate.weights, estimate.means) = (state.weights, state.means);
    estimate.noise_variance = state.noise;
    let stage = Stage::Refinement;
    estimate.warn((!converged).then_some(Warning::NotConverged { stage }));
    Ok(())
}

impl Amp<'_> {
    fn converge(&mut self) -> Result<bool> {
        let workers = self.data.workers;
        let bulk = &self.subspace.bulk;
        let rows = self.data.stats.shape.n_samples as f64;
        let columns = bulk.columns as f64;
        // Steps shorten while they turn back on themselves, as they can on data far from the model.
        let mut damping = 1.0;
        let mut last_step = Vec::new();
        for round in self.rounds..MAX_ROUNDS {
            workers.report(Stage::Refinement, round)?;
            self.rounds = round + 1;
            let levels = self.levels.as_ref();
            let state = (&mut *self.responsibilities, &self.known.classes[..]);
            let moving = (round > 0).then_some(damping);
            let sweep = || self.state.sweep(self.data, state, moving, levels);
            let evidence = workers.ranks.for_decision(sweep)?;
            self.doubted = self.known.overrule(self.responsibilities);
            let change;
            (self.state, damping, change) = workers.ranks.decide(|| {
                let next = self.state.updated(&workers.algebra, &evidence, bulk)?;
                let step = Matrix::from_fn(next.weights.len(), next.means.ncols(), |i, j| {
                    next.weights[i].sqrt() * (next.means[(i, j)] - self.state.means[(i, j)])
                })?;
                let step = step.into_vec();
                let size = dot(&step, &step);
                let last_size = dot(&last_step, &last_step);
                let tolerance = match size < 0.25 * last_size {
                    true => TOLERANCE_WHEN_FAST,
                    false => TOLERANCE,
                };
                let error = weighted_diagonal(&next.weights, &next.posterior) + next.noise / rows;
                let turns_back = last_size > 0.0 && dot(&step, &last_step) < -0.5 * last_size;
                let growth = if turns_back { 0.6 } else { 1.05 };
                last_step = step;
                let next_damping = (growth * damping).clamp(LEAST_DAMPING, 1.0);
                let change = size / (tolerance * columns * error);
                Ok((next.damped(&self.state, damping), next_damping, change))
            })?;
            if self.levels.is_some() {
                self.levels = Some(Levels::new(self.data, self.responsibilities)?);
            }
            if round > 0 && change <= 1.0 {
                return Ok(true);
            }
        }
        Ok(false)
    }

    /// Levels count only once responsibilities that were found without them predict them.
    fn add_levels(&mut self) -> Result<bool> {
        if self.levels.is_some() {
            return Ok(false);
        }
        let levels = Levels::new(self.data, self.responsibilities)?;
        self.levels = levels.differ.then_some(levels);
        Ok(self.levels.is_some())
    }

    /// Surplus components would split a group at random. The spikes vouch for the others, and
    /// known rows for the first `classes`.
    fn merge_twins(&mut self, classes: usize) -> Result<bool> {
        let least = self.least_weight();
        let mut has_merged = false;
        let live = |weights: &[f64]| weights.iter().filter(|&&weight| weight >= least).count();
        while live(&self.state.weights) > self.subspace.significant + 1
            && let Some((kept, emptied)) = self.state.twins(least, classes)
        {
            for row in self.responsibilities.rows_mut() {
                row[kept] = (row[kept] + std::mem::take(&mut row[emptied])).min(1.0);
            }
            let merged = || self.state.merged(kept, emptied);
            (self.state, has_merged) = (self.data.workers.ranks.decide(merged)?, true);
        }
        Ok(has_merged)
    }

    /// A component with less than half a row is empty.
    fn least_weight(&self) -> f64 {
        0.5 / self.data.stats.shape.n_samples as f64
    }
}
