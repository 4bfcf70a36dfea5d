//! The starts of EM on the scores, and the rule for K under independent noise: one more than the
//! spikes, and then further components while BIC improves.

use super::Attempt;
use super::scatter::{propose, propose_more};
use super::seeding::{spread_centres, tree_centres};
use super::spherical::{FEW_COMPONENTS, Scores, SphericalMixture};
use crate::compute::kernels::argmax;
use crate::error::Result;
use crate::limits;
use crate::matrix::Matrix;
use crate::mixture::checks::NoiseReason;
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
use crate::working::{Repeats, RowSample};

/// EM that has not converged by then is near the threshold, where message passing does better.
const MAX_ROUNDS: usize = 200;
/// A start is dropped once this many more rounds at its present pace would not take the lead.
const HORIZON: f64 = 20.0;
/// Up to this many spikes may be those of means on a line or a grid.
const FEW_SPIKES: usize = 8;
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
        scores.stretch = (1.0 - problem.notes.filled_share).powi(-2);
        Ok(Self {
            problem,
            rows,
            known,
            scores,
        })
    }

    /// The [`best`](Self::best) mixture, if its groups bear the noise model out.
    pub(super) fn tested(&self) -> Attempt<Gaussians> {
        let settings = self.problem.settings;
        let subspace = self.scores.subspace;
        let n = self.rows.nrows();
        let d = self.rows.ncols();
        let is_searching = settings.n_components.is_none();
        let called_for = subspace.significant + 1;
        // Scores that are noise say nothing of the groups' shape.
        if subspace.significant == 0 && !subspace.is_whole() {
            return Ok(Ok(self.best()?.gaussians));
        }
        let chosen = RowSample::rows_of(n, TRIAL_ROWS * usize::from(is_searching), settings.seed);
        let trial = self.scores.points.select(&chosen)?;
        // Repeated rows make many false spikes, and on so many scores no rows agree by chance.
        if !subspace.is_whole() && d > 3 && Repeats::exact(&trial).notable_share().is_some() {
            return Ok(Err(NoiseReason::RepeatedRows));
        }
        // BIC oversplits large correlated samples, so test a subsample first.
        let is_large = is_searching && self.patience() > 0 && n > TRIAL_ROWS;
        if is_large {
            let search = Search::new(self.problem, subspace, &trial, None, &[])?;
            if self.is_cut_up(&search.best()?.gaussians, &trial)? {
                return Ok(Err(NoiseReason::StretchedGroups));
            }
        }
        let best = self.best()?;
        let is_round = |mixture: &SphericalMixture<'_>| {
            Result::Ok(mixture.is_round(&mixture.within(self.problem.workers)?))
        };
        // If `max_components` cut the search short, the groups that the spikes call for are judged.
        let are_round = match is_searching && best.gaussians.len() < called_for {
            true => called_for >= n || is_round(&self.cluster(called_for, f64::NEG_INFINITY)?)?,
            false => is_round(&best)?,
        };
        match are_round && (is_large || !self.is_cut_up(&best.gaussians, &trial)?) {
            true => Ok(Ok(best.gaussians)),
            false => Ok(Err(NoiseReason::StretchedGroups)),
        }
    }

    /// Whether the components only cut up clouds of the `trial` rows that fewer, with covariances, fit
    /// better. Those that the spikes call for are doubted only if some are faint, and must then lose
    /// by a clear margin.
    fn is_cut_up(&self, gaussians: &Gaussians, trial: &Matrix) -> Result<bool> {
        let k = gaussians.len();
        let d = trial.ncols();
        let subspace = self.scores.subspace;
        // Spikes in most directions may be those of unequal columns.
        let are_most =
            2 * subspace.significant > subspace.bulk.columns && k <= Settings::USUAL_COMPONENTS;
        let is_called_for = (k <= subspace.significant + 1 || self.may_halve()) && !are_most;
        let are_faint = (4..=Settings::USUAL_COMPONENTS).contains(&k) && !self.is_clear(k);
        if is_called_for && !are_faint || trial.as_slice().is_empty() {
            return Ok(false);
        }
        let margin = f64::from(is_called_for) * CLEAR_MARGIN * trial.nrows() as f64;
        // Less one for each parameter, it compares with a likelihood that leaves each row out.
        let bar = gaussians.log_likelihood(trial)? - (k * (d + 1)) as f64 + margin;
        has_likelier_covariances(self.problem.workers, trial, k - 1, bar)
    }

    /// The likeliest mixture at the given K, or else at the one that the rule chooses.
    pub(super) fn best(&self) -> Result<SphericalMixture<'_>> {
        let rows = self.rows.nrows();
        let d = self.rows.ncols();
        let settings = self.problem.settings;
        let given = settings.n_components;
        let most = given.unwrap_or(settings.max_components.min(rows - 1));
        let first = given.unwrap_or(most.min(self.scores.subspace.significant + 1));
        let mut best = self.cluster(first, f64::NEG_INFINITY)?;
        let may_grow = first < most && (self.may_halve() || self.patience() > 0);
        // Means on a line or a grid give few spikes. Many spikes that stay wide are shared factors.
        if !may_grow || d > FEW_SPIKES && self.is_hopeless(&best)? {
            return Ok(best);
        }
        if self.may_halve() {
            return Ok(self.with_wide_ones_halved(&best, most)?.unwrap_or(best));
        }
        for k in first + 1..=most {
            let added = k - best.gaussians.len();
            if added > self.patience() {
                break;
            }
            let bar = best.log_likelihood + self.price(k) * added as f64;
            let more = self.cluster(k, bar)?;
            if more.log_likelihood > bar {
                best = more;
            }
        }
        Ok(best)
    }

    /// Among many groups the weakest spikes sink into the noise, so the search starts with too few
    /// components, and halves those that are wide.
    fn may_halve(&self) -> bool {
        self.problem.settings.n_components.is_none()
            && self.rows.ncols() >= FEW_COMPONENTS
            && self.scores.subspace.noise_model != NoiseModel::Scaled
    }

    /// `None` if no component is wide, or if halving does not part the groups of those that are.
    fn with_wide_ones_halved<'s>(
        &'s self,
        start: &SphericalMixture<'s>,
        most: usize,
    ) -> Result<Option<SphericalMixture<'s>>> {
        let mut random = Random::new(self.problem.settings.seed, Purpose::Splitting);
        let price = self.price(start.gaussians.len());
        let mut grown = None;
        while let last = grown.as_ref().unwrap_or(start)
            && let Some(more) = propose_more(last, self.rows.nrows(), most, &mut random)?
        {
            let bar = last.log_likelihood + price * (more.len() - last.gaussians.len()) as f64;
            let more = self.best_of(vec![self.scores.start(more)?], bar)?;
            if more.log_likelihood <= bar {
                return Ok(None);
            }
            grown = Some(more);
        }
        Ok(grown)
    }

    /// The log-likelihood that the `k`th component must add.
    fn price(&self, k: usize) -> f64 {
        let rows = self.rows.nrows() as f64;
        // BIC would cut a cloud into hundreds. A true split gains about 1 for each of its rows.
        let least = f64::from(k > Settings::USUAL_COMPONENTS) * rows / k as f64;
        least.max(0.5 * (self.rows.ncols() + 1) as f64 * rows.ln())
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
            _ => 1,
        }
    }

    /// The likeliest `k` components. Starts that will not reach the log-likelihood `bar` are left
    /// unfinished.
    fn cluster(&self, k: usize, bar: f64) -> Result<SphericalMixture<'_>> {
        let workers = self.problem.workers;
        let settings = self.problem.settings;
        let known = self.problem.known;
        let subspace = self.scores.subspace;
        let mut starts = Vec::new();
        let mut random = Random::new(settings.seed, Purpose::Seeding);
        let points = &self.scores.points;
        let evenly = |centres, noise| Gaussians::new(vec![1.0; k], centres, noise);
        if k == self.rows.ncols() + 1 && known.n_classes == 0 {
            // A tree is quicker, but loses small groups more often, so it starts only past the tensor's limit.
            let start = match k > limits::TENSOR_SIDE {
                true => evenly(tree_centres(points, k, settings.seed)?, subspace.noise),
                false => moments::start(workers, subspace, self.rows, settings.seed)?,
            };
            let mut start = self.scores.start(start)?;
            let are_many = k > FEW_COMPONENTS;
            if are_many {
                // Shared factors show at once, and EM would take dozens of rounds to carve them up.
                Em::new(workers, self.known).run(&mut start, 1)?;
                if self.is_hopeless(&start)? {
                    return Ok(start);
                }
            }
            starts.push(start);
            // Among many groups, the weakest spikes sink to the edge anyway.
            if !subspace.is_whole() && (self.is_clear(k) || are_many && subspace.significant > 0) {
                let best = self.best_of(starts, bar)?;
                if self.may_halve() {
                    return Ok(best);
                }
                // Among many groups, two that share a centre stretch a direction by far less.
                let explains_all = best.explains_all(&best.within(workers)?);
                if explains_all || are_many && self.is_hopeless(&best)? {
                    return Ok(best);
                }
                starts = vec![best];
            }
        }
        for _ in 0..self.problem.starts {
            workers.report(Stage::Clustering, 0)?;
            let (centres, scatter) = spread_centres(points, self.known, k, &mut random)?;
            // A row lies twice as far, squared, from another row as from their mean.
            let noise = self.scores.noise(0.5 * scatter);
            starts.push(self.scores.start(evenly(centres, noise))?);
            if k == known.n_classes {
                break;
            }
        }
        self.best_of(starts, bar)
    }

    fn best_of<'s>(
        &'s self,
        starts: Vec<SphericalMixture<'s>>,
        bar: f64,
    ) -> Result<SphericalMixture<'s>> {
        let workers = self.problem.workers;
        let mut em = Em::new(workers, self.known);
        let mut random = Random::new(self.problem.settings.seed, Purpose::Splitting);
        let (best, log_likelihood) = race(&mut em, starts, bar)?;
        let are_few = best.gaussians.len() <= FEW_COMPONENTS;
        if are_few || !self.known.is_empty() || self.is_hopeless(&best)? {
            return Ok(best);
        }
        let proposals = |mixture: &SphericalMixture<'s>| {
            let moved = propose(mixture, self.rows.nrows(), &mut random).into_iter();
            moved.map(|moved| self.scores.start(moved)).collect()
        };
        let complete = |moved, bar| race(&mut em, vec![moved], bar);
        split_and_merge(workers, (best, log_likelihood), proposals, complete)
    }
}

/// Advances the `starts` in turn while they could still win, and returns the likeliest.
fn race<'a>(
    em: &mut Em<'_>,
    mut starts: Vec<SphericalMixture<'a>>,
    bar: f64,
) -> Result<(SphericalMixture<'a>, f64)> {
    let mut running = Vec::from_iter(0..starts.len());
    let mut leader = 0;
    for round in 0..MAX_ROUNDS {
        em.workers.report(Stage::Clustering, round)?;
        for i in std::mem::take(&mut running) {
            running.extend((!em.run(&mut starts[i], 1)?).then_some(i));
        }
        leader = argmax(starts.iter().map(|start| start.log_likelihood));
        let lead = bar.max(starts[leader].log_likelihood + 1.0);
        let needed = |i: usize| if i == leader { bar } else { lead };
        running.retain(|&i| starts[i].log_likelihood + HORIZON * starts[i].gain >= needed(i));
        if running.is_empty() {
            break;
        }
    }
    let log_likelihood = starts[leader].log_likelihood;
    Ok((starts.swap_remove(leader), log_likelihood))
}
