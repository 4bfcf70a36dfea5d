//! The starts of EM on the scores, and the number of components under independent noise.

use super::em::{Em, Run};
use super::moments::Whitened;
use crate::error::Result;
use crate::matrix::Matrix;
use crate::random::{Purpose, Random};
use crate::subspace::{Analysis, Settings};
use crate::sweep::Workers;

pub(super) struct Search<'a> {
    pub(super) workers: &'a Workers<'a>,
    pub(super) analysis: &'a Analysis,
    pub(super) scores: &'a Matrix,
    pub(super) em: Em<'a>,
    pub(super) settings: &'a Settings,
    pub(super) starts: usize,
}

impl Search<'_> {
    /// The likeliest `k` clusters; see [`Em::best_of`] for `bar`.
    pub(super) fn cluster(&self, k: usize, bar: f64) -> Result<Run> {
        let mut runs = Vec::new();
        if k == self.scores.ncols() + 1 {
            let start = Whitened::new(self.workers, self.analysis, self.scores, true)?
                .start(self.settings.seed)?;
            if !self.em.is_clear() {
                runs.push(Run::from(start));
            } else {
                let run = self
                    .em
                    .best_of(vec![Run::from(start)], bar, self.settings.seed)?;
                // No other start can do better than to explain every direction.
                if self.workers.ranks.decide(|| self.em.explains_all(&run))? {
                    return Ok(run);
                }
                runs.push(run);
            }
        }
        let mut random = Random::new(self.settings.seed, Purpose::Seeding);
        for _ in 0..self.starts {
            runs.push(self.em.random_start(k, &mut random)?.into());
        }
        self.em.best_of(runs, bar, self.settings.seed)
    }

    /// Whether the groups of `run` are round. If `max_components` cut the search short, those are
    /// judged that the spikes call for.
    pub(super) fn has_round_groups(&self, run: &Run) -> Result<bool> {
        let is_round = |run: &Run| self.workers.ranks.decide(|| self.em.is_round(run));
        let called_for = self.analysis.subspace.significant + 1;
        if self.settings.n_components.is_some() || run.clusters.len() >= called_for {
            return is_round(run);
        }
        Ok(called_for as f64 >= self.em.rows
            || is_round(&self.cluster(called_for, f64::NEG_INFINITY)?)?)
    }

    /// Starts from one more cluster than spikes, and adds others while BIC improves.
    pub(super) fn choose_count(&self) -> Result<Run> {
        let (subspace, rows) = (&self.analysis.subspace, self.em.rows);
        let most = self.settings.max_components.min(rows as usize - 1);
        let first = (subspace.significant + 1).min(most);
        let mut best = self.cluster(first, f64::NEG_INFINITY)?;
        // On a ring or a grid, one more cluster may gain nothing where two or three more do.
        let patience = match subspace.len() {
            0 => 0,
            _ if self.analysis.profile.row_factors.is_some() => 0,
            d if d == subspace.bulk.columns => 3,
            _ => 1,
        };
        let price = self
            .workers
            .ranks
            .agree(0.5 * (subspace.len() + 1) as f64 * rows.ln())?;
        for k in first + 1..=most {
            let added = k - best.clusters.len();
            if added > patience {
                break;
            }
            let bar = best.log_likelihood + price * added as f64;
            let run = self.cluster(k, bar)?;
            if run.log_likelihood > bar {
                best = run;
            }
        }
        Ok(best)
    }
}
