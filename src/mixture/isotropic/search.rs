//! The starts of EM on the scores, and the number of components under independent noise.

use super::em::{Em, FEW_COMPONENTS, Run};
use crate::compute::Workers;
use crate::error::Result;
use crate::matrix::Matrix;
use crate::mixture::estimate::Problem;
use crate::mixture::moments;
use crate::paper::spikes::Subspace;
use crate::random::{Purpose, Random};
use crate::settings::{NoiseModel, Settings};

pub(super) struct Search<'a> {
    problem: &'a Problem<'a>,
    scores: &'a Matrix,
    pub(super) em: Em<'a>,
}

impl<'a> Search<'a> {
    /// The `workers` are those of one rank, and have all the `scores` and their rows' `factors`.
    pub(super) fn new(
        problem: &'a Problem<'a>,
        workers: &'a Workers<'a>,
        subspace: &'a Subspace,
        scores: &'a Matrix,
        factors: Option<&[f64]>,
    ) -> Result<Self> {
        Ok(Self {
            em: Em::new(workers, subspace, scores, factors)?,
            problem,
            scores,
        })
    }

    /// The likeliest `k` components; see [`Em::best_of`] for `bar`.
    pub(super) fn cluster(&self, k: usize, bar: f64) -> Result<Run> {
        let (em, seed, mut runs) = (&self.em, self.problem.settings.seed, Vec::new());
        if k == self.scores.ncols() + 1 {
            let mut run = Run::from(moments::start(em.workers, em.subspace, self.scores, seed)?);
            if em.is_clear() {
                run = em.best_of(vec![run], bar, seed)?;
                // No other start can do better than to explain every direction.
                if em.explains_all(&run)?
                    || self.is_checked() && k > FEW_COMPONENTS && em.is_hopeless(&run)?
                {
                    return Ok(run);
                }
            }
            runs.push(run);
        }
        let mut random = Random::new(seed, Purpose::Seeding);
        for _ in 0..self.problem.starts {
            runs.push(em.random_start(k, &mut random)?);
        }
        em.best_of(runs, bar, seed)
    }

    fn is_checked(&self) -> bool {
        self.problem.settings.noise == NoiseModel::Auto
    }

    /// Whether the groups of `run` are round. If `max_components` cut the search short, those are
    /// judged that the spikes call for.
    pub(super) fn has_round_groups(&self, run: &Run) -> Result<bool> {
        let called_for = self.em.subspace.significant + 1;
        if run.gaussians.len() >= called_for {
            return self.em.is_round(run);
        }
        Ok(called_for >= self.scores.nrows()
            || self
                .em
                .is_round(&self.cluster(called_for, f64::NEG_INFINITY)?)?)
    }

    /// How many components may be added in vain. On a ring or a grid, one more may gain nothing
    /// where two or three more do.
    pub(super) fn patience(&self) -> usize {
        match self.scores.ncols() {
            0 | FEW_COMPONENTS.. => 0,
            _ if self.em.subspace.noise_model == NoiseModel::Scaled => 0,
            _ if self.em.subspace.is_whole() => 3,
            _ => 1,
        }
    }

    /// Starts from one more component than spikes, and adds others while BIC improves.
    pub(super) fn choose_count(&self) -> Result<Run> {
        let (rows, d) = (self.scores.nrows(), self.scores.ncols());
        let most = self.problem.settings.max_components.min(rows - 1);
        let first = (self.em.subspace.significant + 1).min(most);
        let mut best = self.cluster(first, f64::NEG_INFINITY)?;
        let price = 0.5 * (d + 1) as f64 * (rows as f64).ln();
        for k in first + 1..=most {
            let added = k - best.gaussians.len();
            if added > self.patience() {
                break;
            }
            // BIC would cut a cloud into hundreds. A true split gains about 1 for each of its rows.
            let price = if k > Settings::USUAL_COMPONENTS {
                price.max(rows as f64 / k as f64)
            } else {
                price
            };
            let bar = best.log_likelihood + price * added as f64;
            let run = self.cluster(k, bar)?;
            if run.log_likelihood > bar {
                best = run;
            }
        }
        Ok(best)
    }
}
