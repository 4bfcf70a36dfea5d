//! The starts of EM on the scores, and the rule for K under independent noise: one more than the
//! spikes, and then further components while BIC improves.

use super::Attempt;
use super::scatter::propose;
use super::seeding::{spread_centres, tree_centres};
use super::spherical::{FEW_COMPONENTS, Scores, SphericalMixture};
use crate::compute::kernels::argmax;
use crate::data::{Repeats, RowSample};
use crate::error::Result;
use crate::limits;
use crate::matrix::Matrix;
use crate::mixture::checks::{FEW_COLUMNS, NoiseReason};
use crate::mixture::density::Gaussians;
use crate::mixture::em::Em;
use crate::mixture::estimate::Problem;
use crate::mixture::moments;
use crate::mixture::split_merge::split_and_merge;
use crate::mixture::structured::has_likelier_covariances;
use crate::paper::spikes::Subspace;
use crate::progress::Stage;
use crate::random::{Purpose, Random};
use crate::settings::{NoiseModel, Settings};

/// EM that has not converged by then is near the threshold, where message passing does better.
const MAX_ROUNDS: usize = 200;
/// A start is dropped once this many more rounds at its present pace would not take the lead.
const HORIZON: f64 = 20.0;
/// The rows on which extra components must beat a few with covariances: enough for 32 components.
const TRIAL_ROWS: usize = 2048;

/// A quarter of a nat for each row is far more than faint spherical groups can lose by chance.
const CLEAR_MARGIN: f64 = 0.25;

pub(super) struct Search<'a> {
    /// Its workers are those of one rank.
    problem: &'a Problem<'a>,
    rows: &'a Matrix,
    known: &'a [Option<usize>],
    scores: Scores<'a>,
}

impl<'a> Search<'a> {
    /// For `rows` of scores, with any `factors` and `known` classes.
    pub(super) fn new(
        problem: &'a Problem<'a>,
        subspace: &'a Subspace,
        rows: &'a Matrix,
        factors: Option<&[f64]>,
        known: &'a [Option<usize>],
    ) -> Result<Self> {
        let mut scores = Scores::new(problem.workers, subspace, rows, factors)?;
        let filled = problem.source.notes.map_or(0.0, |notes| notes.filled_share);
        scores.stretch = (1.0 - filled).powi(-2);
        Ok(Self {
            problem,
            rows,
            known,
            scores,
        })
    }

    /// The [`best`](Self::best) mixture, if its groups bear the noise model out.
    pub(super) fn tested(&self) -> Attempt<Gaussians> {
        let (workers, settings) = (self.problem.workers, self.problem.settings);
        let subspace = self.scores.subspace;
        let n = self.rows.nrows();
        let d = self.rows.ncols();
        let called_for = subspace.significant + 1;
        let chosen = RowSample::rows_of(
            n,
            settings.n_components.map_or(TRIAL_ROWS, |_| 0),
            settings.seed,
        );
        let trial = Matrix::from_fn(chosen.len(), d, |i, j| self.scores.points.at(chosen[i], j))?;
        // Repeated rows make many false spikes, and on so many scores no rows agree by chance.
        if !subspace.is_whole() && d > 3 && Repeats::exact(&trial).notable_share().is_some() {
            return Ok(Err(NoiseReason::RepeatedRows));
        }
        // Many components may only cut up clouds that fewer, with covariances, fit better. Those that
        // the spikes call for are doubted only if some are faint, and must then lose by a clear margin.
        let is_cut_up = |gaussians: &Gaussians| {
            let k = gaussians.len();
            let margin = if k > called_for {
                0.0
            } else {
                CLEAR_MARGIN * trial.nrows() as f64
            };
            let is_doubted = k > called_for
                || (4..=Settings::USUAL_COMPONENTS).contains(&k) && !self.is_clear(k);
            // Less one for each parameter, it compares with a likelihood that leaves each row out.
            let bar = gaussians.log_likelihood(&trial)? - (k * (d + 1)) as f64 + margin;
            Result::Ok(
                is_doubted
                    && !trial.as_slice().is_empty()
                    && has_likelier_covariances(workers, &trial, k - 1, bar)?,
            )
        };
        // BIC oversplits large correlated samples, so test a subsample first.
        let is_large = settings.n_components.is_none() && self.patience() > 0 && n > TRIAL_ROWS;
        if is_large
            && is_cut_up(
                &Search::new(self.problem, subspace, &trial, None, &[])?
                    .best()?
                    .gaussians,
            )?
        {
            return Ok(Err(NoiseReason::StretchedGroups));
        }
        let best = self.best()?;
        let is_round = |mixture: &SphericalMixture<'_>| {
            Result::Ok(mixture.is_round(&mixture.within(workers)?))
        };
        // If `max_components` cut the search short, the groups that the spikes call for are judged.
        let are_round = match settings.n_components.is_none() && best.gaussians.len() < called_for {
            true => called_for >= n || is_round(&self.cluster(called_for, f64::NEG_INFINITY)?)?,
            false => is_round(&best)?,
        };
        let fits = are_round && (is_large || !is_cut_up(&best.gaussians)?);
        Ok(fits
            .then_some(best.gaussians)
            .ok_or(NoiseReason::StretchedGroups))
    }

    /// The likeliest mixture at the given K, or else at the one that the rule chooses.
    pub(super) fn best(&self) -> Result<SphericalMixture<'_>> {
        let (rows, d, settings) = (self.rows.nrows(), self.rows.ncols(), self.problem.settings);
        let most = settings
            .n_components
            .unwrap_or(settings.max_components.min(rows - 1));
        let first = settings
            .n_components
            .unwrap_or(most.min(self.scores.subspace.significant + 1));
        let mut best = self.cluster(first, f64::NEG_INFINITY)?;
        // Means on a line or a grid give few spikes. Many spikes that stay wide are shared factors.
        if d > FEW_COLUMNS && first < most && self.patience() > 0 && self.is_hopeless(&best)? {
            return Ok(best);
        }
        for k in first + 1..=most {
            let added = k - best.gaussians.len();
            if added > self.patience() {
                break;
            }
            // BIC would cut a cloud into hundreds. A true split gains about 1 for each of its rows.
            let least = if k > Settings::USUAL_COMPONENTS {
                rows as f64 / k as f64
            } else {
                0.0
            };
            let price = least.max(0.5 * (d + 1) as f64 * (rows as f64).ln());
            let bar = best.log_likelihood + price * added as f64;
            best = Some(self.cluster(k, bar)?)
                .filter(|more| more.log_likelihood > bar)
                .unwrap_or(best);
        }
        Ok(best)
    }

    /// Whether the components are so far from round that a looser noise model is sure to follow.
    fn is_hopeless(&self, mixture: &SphericalMixture<'_>) -> Result<bool> {
        let widest = mixture.within(self.problem.workers)?[0];
        Ok(self.problem.settings.noise == NoiseModel::Auto
            && widest > 4.0 * mixture.gaussians.noise)
    }

    /// Whether even the weakest direction has the signal of `k` equal groups that lie 4σ apart.
    fn is_clear(&self, k: usize) -> bool {
        self.scores.weakest_signal() * k as f64 >= 8.0 * self.scores.subspace.noise
    }

    /// How many components may be added in vain. On a ring or a grid, one more may gain nothing
    /// where two or three more do.
    fn patience(&self) -> usize {
        match self.rows.ncols() {
            0 | FEW_COMPONENTS.. => 0,
            _ if self.scores.subspace.noise_model == NoiseModel::Scaled => 0,
            _ if self.scores.subspace.is_whole() => 3,
            _ => 1,
        }
    }

    /// The likeliest `k` components. Starts that will not reach the log-likelihood `bar` are left
    /// unfinished.
    fn cluster(&self, k: usize, bar: f64) -> Result<SphericalMixture<'_>> {
        let (workers, settings) = (self.problem.workers, self.problem.settings);
        let (known, subspace) = (self.problem.known, self.scores.subspace);
        let (mut starts, mut random) = (Vec::new(), Random::new(settings.seed, Purpose::Seeding));
        if k == self.rows.ncols() + 1 && known.n_classes == 0 {
            // Past the tensor methods' limit, a tree is as good a start, in a fraction of their time.
            let start = match k > limits::TENSOR_SIDE {
                true => Gaussians::new(
                    vec![1.0; k],
                    tree_centres(&self.scores.points, k, settings.seed)?,
                    subspace.noise,
                ),
                false => moments::start(workers, subspace, self.rows, settings.seed)?,
            };
            starts.push(self.scores.start(start)?);
            // Among many groups, the weakest spikes sink to the edge anyway.
            if !subspace.is_whole()
                && (self.is_clear(k) || k > FEW_COMPONENTS && subspace.significant > 0)
            {
                let best = self.best_of(starts, bar)?;
                // Among many groups, two that share a centre stretch a direction by far less.
                if best.explains_all(&best.within(workers)?)
                    || k > FEW_COMPONENTS && self.is_hopeless(&best)?
                {
                    return Ok(best);
                }
                starts = vec![best];
            }
        }
        for _ in 0..if k == known.n_classes {
            1
        } else {
            self.problem.starts
        } {
            workers.report(Stage::Clustering, 0)?;
            let (centres, scatter) =
                spread_centres(&self.scores.points, self.known, k, &mut random)?;
            // A row lies twice as far, squared, from another row as from their mean.
            starts.push(self.scores.start(Gaussians::new(
                vec![1.0; k],
                centres,
                self.scores.noise(0.5 * scatter),
            ))?);
        }
        self.best_of(starts, bar)
    }

    fn best_of<'s>(
        &'s self,
        starts: Vec<SphericalMixture<'s>>,
        bar: f64,
    ) -> Result<SphericalMixture<'s>> {
        let mut em = Em::new(self.problem.workers, self.known);
        let mut random = Random::new(self.problem.settings.seed, Purpose::Splitting);
        let (best, log_likelihood) = race(&mut em, starts, bar)?;
        if best.gaussians.len() <= FEW_COMPONENTS
            || !self.known.is_empty()
            || self.is_hopeless(&best)?
        {
            return Ok(best);
        }
        let proposals = |mixture: &SphericalMixture<'s>| {
            let moved = propose(
                &mixture.gaussians,
                &mixture.scatters,
                self.rows.nrows(),
                &mut random,
            );
            moved
                .into_iter()
                .map(|moved| self.scores.start(moved))
                .collect()
        };
        split_and_merge(
            em.workers,
            (best, log_likelihood),
            proposals,
            |moved, bar| race(&mut em, vec![moved], bar),
        )
    }
}

/// Advances the `starts` in turn while they could still win, and returns the likeliest.
fn race<'a>(
    em: &mut Em<'_>,
    mut starts: Vec<SphericalMixture<'a>>,
    bar: f64,
) -> Result<(SphericalMixture<'a>, f64)> {
    let (mut running, mut leader) = (Vec::from_iter(0..starts.len()), 0);
    for round in 0..MAX_ROUNDS {
        em.workers.report(Stage::Clustering, round)?;
        for i in std::mem::take(&mut running) {
            running.extend((!em.run(&mut starts[i], 1)?).then_some(i));
        }
        leader = argmax(starts.iter().map(|start| start.log_likelihood));
        let needed = |i: usize| {
            if i == leader {
                bar
            } else {
                bar.max(starts[leader].log_likelihood + 1.0)
            }
        };
        running.retain(|&i| starts[i].log_likelihood + HORIZON * starts[i].gain >= needed(i));
        if running.is_empty() {
            break;
        }
    }
    let log_likelihood = starts[leader].log_likelihood;
    Ok((starts.swap_remove(leader), log_likelihood))
}
