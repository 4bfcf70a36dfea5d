//! EM for spherical Gaussians on the scores, from several starts at once.

use super::split_merge::{Spread, split_and_merge};
use crate::compute::kernels::{argmax, combine, dot, dots, scale, total};
use crate::compute::{Points, Workers};
use crate::error::Result;
use crate::matrix::{MatView, Matrix};
use crate::mixture::density::Gaussians;
use crate::mixture::em::{EStep, EXP_COST, converge};
use crate::mixture::kmeans::spread_centres;
use crate::paper::spikes::Subspace;
use crate::progress::Stage;
use crate::random::{Purpose, Random};

/// Past this many components, EM from any start leaves some groups sharing a centre.
pub(super) const FEW_COMPONENTS: usize = 24;
const MAX_ROUNDS: usize = 200;
/// A start has converged when a round gains less log-likelihood than this.
const LEAST_GAIN: f64 = 0.02;
/// Or this for each entry of many centres, where sampling alone costs each ½.
const LEAST_GAIN_PER_ENTRY: f64 = 5e-4;
/// Each round of splits can double a component's centres, and few hold over four groups.
const MAX_SPLITS: usize = 6;
/// A start is dropped once this many more rounds at its present pace would not take the lead.
const HORIZON: f64 = 20.0;
/// Beyond sampling, the variance within components may differ from the noise by this factor. Near
/// the threshold the debiased scores are no more exact.
const TOLERATED_STRETCH: f64 = 1.25;
/// Among many groups, two that share a centre stretch a direction by far less than this.
const HOPELESS_STRETCH: f64 = 4.0;
/// K times the weakest direction's signal, over the noise, when equal groups lie 4σ apart.
const CLEAR: f64 = 8.0;
/// With this many rows for each component, a component of one row is an outlier.
const MANY_ROWS_EACH: f64 = 20.0;

/// Some scores, and what is known of the columns' other directions.
pub(super) struct Em<'a> {
    pub(super) workers: &'a Workers<'a>,
    pub(super) subspace: &'a Subspace,
    points: Points,
    /// The weighted sums of the scores' products, d×d.
    scatter: Matrix,
    rows: f64,
}

/// One start's state.
pub(super) struct Run {
    pub(super) gaussians: Gaussians,
    /// Up to a constant that all runs on the same scores share.
    pub(super) log_likelihood: f64,
    gain: f64,
    /// The weight of each component's points.
    masses: Vec<f64>,
}

impl From<Gaussians> for Run {
    fn from(gaussians: Gaussians) -> Self {
        Self {
            gaussians,
            log_likelihood: f64::NEG_INFINITY,
            gain: f64::INFINITY,
            masses: Vec::new(),
        }
    }
}

impl<'a> Em<'a> {
    pub(super) fn new(
        workers: &'a Workers<'a>,
        subspace: &'a Subspace,
        scores: &Matrix,
        factors: Option<&[f64]>,
    ) -> Result<Self> {
        let (n, d) = (scores.nrows(), scores.ncols());
        let scatter = workers.sum(n, d * d, d * d, &|rows, sums| {
            let rows = scores.view().slice_rows(rows);
            combine(rows.transpose(), rows, sums);
            Ok(())
        })?;
        Ok(Self {
            points: Points::of_scaled_rows(scores.view(), factors)?,
            scatter: Matrix::from_row_major(scatter, d, d)?,
            rows: n as f64,
            workers,
            subspace,
        })
    }

    pub(super) fn random_start(&self, count: usize, random: &mut Random) -> Result<Run> {
        self.workers.report(Stage::Clustering, 0)?;
        let (centres, scatter) = spread_centres(&self.points, count, random)?;
        // A row lies twice as far, squared, from another row as from their mean.
        Ok(Gaussians::new(vec![1.0; count], centres, self.noise(0.5 * scatter)).into())
    }

    /// The likeliest outcome of the `runs`, which have equally many components. Those that will
    /// not reach the log-likelihood `bar` are left unfinished.
    pub(super) fn best_of(&self, runs: Vec<Run>, bar: f64, seed: u64) -> Result<Run> {
        let k = runs[0].gaussians.len();
        if k <= FEW_COMPONENTS {
            return self.race(runs, bar, LEAST_GAIN);
        }
        let least_gain = LEAST_GAIN.max(LEAST_GAIN_PER_ENTRY * (k * self.scatter.nrows()) as f64);
        let mut best = self.race(runs, bar, least_gain)?;
        let mut random = Random::new(seed, Purpose::Splitting);
        for _ in 0..MAX_SPLITS {
            let spreads = Spread::of(self.workers, &self.points, &best.gaussians)?;
            let Some(moved) = split_and_merge(&best.gaussians, &spreads, &mut random) else {
                break;
            };
            let run = self.race(vec![moved.into()], best.log_likelihood, least_gain)?;
            if run.log_likelihood <= best.log_likelihood {
                break;
            }
            best = run;
        }
        Ok(best)
    }

    /// Advances the `runs` that could still win, until none gains `least_gain` in a round.
    fn race(&self, mut runs: Vec<Run>, bar: f64, least_gain: f64) -> Result<Run> {
        let leader = |runs: &[Run]| argmax(runs.iter().map(|run| run.log_likelihood));
        let mut gains = Vec::from_iter(runs.iter().map(|run| run.gain));
        converge(0..MAX_ROUNDS, |round| {
            self.workers.report(Stage::Clustering, round)?;
            let active = runs
                .iter_mut()
                .zip(&gains)
                .filter(|(_, gain)| **gain > least_gain);
            self.advance(active.map(|(run, _)| run).collect())?;
            let first = leader(&runs);
            let to_lead = bar.max(runs[first].log_likelihood + 1.0);
            for (i, (gain, run)) in gains.iter_mut().zip(&runs).enumerate() {
                let needed = if i == first { bar } else { to_lead };
                let can_win = run.log_likelihood + HORIZON * run.gain >= needed;
                *gain = if can_win { run.gain } else { 0.0 };
            }
            Ok(gains.iter().copied().fold(0.0, f64::max) / least_gain)
        })?;
        Ok(runs.swap_remove(leader(&runs)))
    }

    /// One round for each run, in one pass.
    fn advance(&self, runs: Vec<&mut Run>) -> Result<()> {
        let laws = runs.iter().map(|run| run.gaussians.log_density());
        let laws = laws.collect::<Result<Vec<_>>>()?;
        let (k, lines) = (runs[0].gaussians.len(), self.scatter.nrows() + 1);
        // For each run its log-likelihood, the components' counts, and their weighted sums.
        let (each, cost) = (1 + k + k * lines, laws.len() * k * (2 * lines + EXP_COST));
        let sums = self
            .points
            .sum(self.workers, cost, laws.len() * each, &|tiles, sums| {
                let mut e_step = EStep::default();
                for tile in tiles {
                    for (law, sums) in laws.iter().zip(sums.chunks_mut(each)) {
                        let lines = law.responsibilities(tile, &mut e_step);
                        for (count, line) in sums[1..].iter_mut().zip(lines.chunks(tile.ncols())) {
                            *count += total(line);
                        }
                        dots(
                            tile,
                            MatView::of_rows(lines, tile.ncols()),
                            &mut sums[1 + k..],
                        );
                        sums[0] += e_step.total_log_likelihood();
                    }
                }
            })?;
        for (run, sums) in runs.into_iter().zip(sums.chunks(each)) {
            let (noise, columns) = (run.gaussians.noise, self.subspace.bulk.columns as f64);
            let squares = self.squares().sum::<f64>() + self.outside_scatter();
            let likelihood = sums[0] - 0.5 * (squares / noise + self.rows * columns * noise.ln());
            (run.gain, run.log_likelihood) = (likelihood - run.log_likelihood, likelihood);
            self.m_step(run, &sums[1..=k], &sums[1 + k..]);
        }
        Ok(())
    }

    /// `moments` has each component's mass, and then its weighted sum.
    fn m_step(&self, run: &mut Run, counts: &[f64], moments: &[f64]) {
        let mut centres = std::mem::take(&mut run.gaussians.centres);
        let (lines, mut scatter) = (centres.ncols() + 1, self.squares().sum::<f64>());
        run.masses = moments.iter().step_by(lines).copied().collect();
        for (centre, moments) in centres.rows_mut().zip(moments.chunks(lines)) {
            if moments[0] > 0.0 {
                centre.copy_from_slice(&moments[1..]);
                centre.iter_mut().for_each(|sum| *sum /= moments[0]);
                scatter -= moments[0] * dot(centre, centre);
            }
        }
        run.gaussians = Gaussians::new(counts.to_vec(), centres, self.noise(scatter));
    }

    /// Whether the groups lie so far apart that one start can be seen to be right.
    pub(super) fn is_clear(&self) -> bool {
        let k = self.scatter.nrows() + 1;
        !self.subspace.is_whole()
            && match k {
                ..=FEW_COMPONENTS => {
                    self.weakest_signal() * k as f64 >= CLEAR * self.subspace.noise
                }
                // Many spikes push their weakest down to the edge, and splits find those groups.
                _ => self.subspace.significant > 0,
            }
    }

    /// Whether `run` leaves only the noise that the spectrum shows, and misses no direction.
    pub(super) fn explains_all(&self, run: &Run) -> Result<bool> {
        let noise = self.subspace.noise;
        let bar = noise * (1.0 + self.reach()).powi(2) + 0.5 * self.weakest_signal();
        let misses_none = run.gaussians.len() > FEW_COMPONENTS
            || run.gaussians.noise < TOLERATED_STRETCH * noise
                && self.within(run)?.iter().all(|&value| value < bar);
        Ok(misses_none && self.is_round(run)?)
    }

    /// Whether the scores vary about the centres of `run` as independent noise does, with no row a
    /// component of its own.
    pub(super) fn is_round(&self, run: &Run) -> Result<bool> {
        let Gaussians { weights, noise, .. } = &run.gaussians;
        let slack = TOLERATED_STRETCH + 4.0 * (2.0 / self.rows).sqrt();
        // A variance is known to no better than the data's products gave it.
        let rounding = 1e-5 * self.squares().next().unwrap_or(0.0) / self.rows;
        let most = noise * (1.0 + self.reach()).powi(2) * slack + rounding;
        // Among some of the directions, those chosen for their size cannot be too narrow.
        let least = noise * (1.0 - self.reach()).powi(2) / slack - rounding;
        let is_off = |&value: &f64| value > most || self.subspace.is_whole() && value < least;
        // Among many, a spare centre may come to rest on any row.
        let has_lone_row = weights.len() <= FEW_COMPONENTS
            && self.rows >= MANY_ROWS_EACH * weights.len() as f64
            && weights
                .iter()
                .any(|weight| (weight * self.rows).round() == 1.0);
        Ok(!has_lone_row && !self.within(run)?.iter().any(is_off))
    }

    /// Whether the groups of `run` are so stretched that no other start would make them round.
    pub(super) fn is_hopeless(&self, run: &Run) -> Result<bool> {
        Ok(self.within(run)?[0] > HOPELESS_STRETCH * run.gaussians.noise)
    }

    /// The eigenvalues of the scores' covariance within the components.
    fn within(&self, run: &Run) -> Result<Vec<f64>> {
        let centres = &run.gaussians.centres;
        let pull = |c: usize, j| -run.masses[c] * centres[(c, j)];
        let pulls = Matrix::from_fn(centres.nrows(), centres.ncols(), pull)?;
        let mut within = self.scatter.clone();
        combine(pulls.transposed(), centres.view(), within.as_mut_slice());
        scale(within.as_mut_slice(), (self.rows - 1.0).recip());
        Ok(self.workers.algebra.eigen(&within)?.values().to_vec())
    }

    /// The weighted sum of squares of each score.
    fn squares(&self) -> impl Iterator<Item = f64> {
        (0..self.scatter.nrows()).map(|j| self.scatter[(j, j)])
    }

    fn weakest_signal(&self) -> f64 {
        self.squares().fold(f64::MAX, f64::min) / (self.rows - 1.0) - self.subspace.noise
    }

    /// How far sampling moves the standard deviation along the most and least favoured directions.
    fn reach(&self) -> f64 {
        (self.scatter.nrows() as f64 / self.rows).sqrt()
    }

    /// The sum of squares along the directions that have no score.
    fn outside_scatter(&self) -> f64 {
        self.rows * (self.subspace.bulk.columns - self.scatter.nrows()) as f64 * self.subspace.noise
    }

    /// The variance over all columns, given the scores' `scatter` about their centres. With many
    /// columns the spectrum fixes it; with few, the components do.
    fn noise(&self, scatter: f64) -> f64 {
        let bulk = &self.subspace.bulk;
        ((scatter + self.outside_scatter()) / (self.rows * bulk.columns as f64)).max(bulk.floor())
    }
}

#[cfg(test)]
#[path = "em_tests.rs"]
mod tests;
