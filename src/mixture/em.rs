//! EM on the scores, from several starts at once.

use super::clusters::{Clusters, LogitMap, Shares};
use super::moments::MOST_FOR_TENSOR;
use super::reseat::{Spread, reseated};
use super::seeding::spread_centres;
use crate::distributed::wire_struct;
use crate::error::Result;
use crate::kernels::{argmax, combine, dot, dots, total};
use crate::matrix::{MatView, Matrix};
use crate::progress::Stage;
use crate::random::{Purpose, Random};
use crate::subspace::Subspace;
use crate::sweep::{Points, Workers};

const MAX_ROUNDS: usize = 200;
/// A start has settled when a round gains less log-likelihood than this, in all or for each row.
const LEAST_GAIN: f64 = 0.02;
const LEAST_GAIN_PER_ROW: f64 = 1e-7;
/// Or for each entry of many centres, where sampling alone costs each ½.
const LEAST_GAIN_PER_ENTRY: f64 = 5e-4;
/// Each reseating can double the centres of a cluster, and few clusters hold over four groups.
const MAX_RESEATINGS: usize = 6;
/// A start is dropped once this many more rounds at its present pace would not take the lead.
const HORIZON: f64 = 20.0;
/// Beyond sampling, the variance within clusters may differ from the noise by this factor. Near
/// the threshold the debiased scores are no more exact.
const TOLERATED_STRETCH: f64 = 1.25;
/// K times the weakest direction's signal, over the noise, when equal clusters lie 4σ apart.
const CLEAR: f64 = 8.0;
/// With this many rows for each cluster, a cluster of one row is an outlier.
const MANY_ROWS_EACH: f64 = 20.0;
/// Multiply-adds that an exponential costs.
const EXP_COST: usize = 24;

/// The scores of all ranks, and what is known of the columns' other directions.
pub(super) struct Em<'a> {
    workers: &'a Workers<'a>,
    points: &'a Points,
    subspace: &'a Subspace,
    /// Of the scores, which are uncorrelated.
    variances: &'a [f64],
    pub(super) rows: f64,
    /// The weighted sum of squares of all scores.
    power: f64,
}

/// One start's state.
pub(super) struct Run {
    pub(super) clusters: Clusters,
    /// Up to a constant that all runs on the same scores share.
    pub(super) log_likelihood: f64,
    gain: f64,
    /// The weight of each cluster's points.
    masses: Vec<f64>,
}

wire_struct!(Run: clusters, log_likelihood, gain, masses);

impl From<Clusters> for Run {
    fn from(clusters: Clusters) -> Self {
        Self {
            clusters,
            log_likelihood: f64::NEG_INFINITY,
            gain: f64::INFINITY,
            masses: Vec::new(),
        }
    }
}

impl<'a> Em<'a> {
    pub(super) fn new(
        workers: &'a Workers<'a>,
        points: &'a Points,
        subspace: &'a Subspace,
        variances: &'a [f64],
    ) -> Result<Self> {
        let mut sums = [points.len() as f64, total(&points.squares())];
        workers.ranks.sum(&mut sums)?;
        Ok(Self {
            workers,
            points,
            subspace,
            variances,
            rows: sums[0],
            power: sums[1],
        })
    }

    pub(super) fn random_start(&self, count: usize, random: &mut Random) -> Result<Clusters> {
        self.workers.report(Stage::Clustering, 0)?;
        let (centres, scatter) = spread_centres(self.workers.ranks, self.points, count, random)?;
        // A row lies twice as far, squared, from another row as from their mean.
        Ok(Clusters::new(
            vec![1.0; count],
            centres,
            self.noise(0.5 * scatter),
        ))
    }

    /// The likeliest outcome of the `runs`, which have equally many components. Those that will
    /// not reach the log-likelihood `bar` are left unfinished.
    pub(super) fn best_of(&self, runs: Vec<Run>, bar: f64, seed: u64) -> Result<Run> {
        let (k, least_gain) = (
            runs[0].clusters.len(),
            LEAST_GAIN.max(LEAST_GAIN_PER_ROW * self.rows),
        );
        if k <= MOST_FOR_TENSOR {
            return self.race(runs, bar, least_gain);
        }
        let least_gain = least_gain.max(LEAST_GAIN_PER_ENTRY * (k * self.variances.len()) as f64);
        let mut best = self.race(runs, bar, least_gain)?;
        let mut random = Random::new(seed, Purpose::Reseating);
        for _ in 0..MAX_RESEATINGS {
            let spreads = self.spreads(&best)?;
            let moved = self
                .workers
                .ranks
                .decide(|| Ok(reseated(&best.clusters, &spreads, &mut random)))?;
            let Some(clusters) = moved else { break };
            let run = self.race(vec![clusters.into()], best.log_likelihood, least_gain)?;
            if run.log_likelihood <= best.log_likelihood {
                break;
            }
            best = run;
        }
        Ok(best)
    }

    fn spreads(&self, run: &Run) -> Result<Vec<Spread>> {
        let (map, k, noise) = (
            run.clusters.logit_map()?,
            run.clusters.len(),
            run.clusters.noise,
        );
        let cost = k * (self.points.dimension() + EXP_COST) * 2;
        let sums = self.points.sum(self.workers, cost, 2 * k, &|tiles, sums| {
            let (mut shares, mut distances) = (Shares::default(), Vec::new());
            for tile in tiles {
                // A logit's affine part is ‖y‖² less ‖y − c‖², over twice the noise.
                let squares = Points::squares_of(tile);
                distances.clear();
                (0..k).for_each(|_| {
                    distances.extend(squares.iter().map(|square| -0.5 * square / noise))
                });
                combine(map.affine.view(), tile, &mut distances);
                let lines = shares.of(&map, tile).chunks(tile.ncols());
                for ((line, distances), sums) in lines
                    .zip(distances.chunks(tile.ncols()))
                    .zip(sums.chunks_mut(2))
                {
                    sums[0] += total(line);
                    sums[1] -= 2.0 * noise * dot(line, distances);
                }
            }
        })?;
        let spread = |sums: &[f64]| Spread {
            count: sums[0],
            scatter: sums[1],
        };
        Ok(sums.chunks(2).map(spread).collect())
    }

    /// Advances the `runs` until the leader gains less than `least_gain` in a round.
    fn race(&self, mut runs: Vec<Run>, bar: f64, least_gain: f64) -> Result<Run> {
        let mut leader = 0;
        for round in 0..MAX_ROUNDS {
            let lead = runs[leader].log_likelihood;
            let mut active: Vec<&mut Run> = Vec::new();
            for (i, run) in runs.iter_mut().enumerate() {
                let needed = if i == leader {
                    bar
                } else {
                    bar.max(lead + 1.0)
                };
                if run.gain > least_gain
                    && (round == 0 || run.log_likelihood + HORIZON * run.gain >= needed)
                {
                    active.push(run);
                }
            }
            if active.is_empty() {
                break;
            }
            self.workers.report(Stage::Clustering, round)?;
            self.advance(&mut active)?;
            runs = self.workers.ranks.agree(runs)?;
            leader = argmax(runs.iter().map(|run| run.log_likelihood));
        }
        Ok(runs.swap_remove(leader))
    }

    /// One round for each run, in one pass and one reduction.
    fn advance(&self, runs: &mut [&mut Run]) -> Result<()> {
        let maps: Vec<LogitMap> = runs
            .iter()
            .map(|run| run.clusters.logit_map())
            .collect::<Result<_>>()?;
        let (k, lines) = (runs[0].clusters.len(), self.points.dimension() + 1);
        // For each run its log-likelihood, the clusters' counts, and their weighted sums.
        let (each, cost) = (1 + k + k * lines, k * (2 * lines + EXP_COST));
        let sums = self.points.sum(
            self.workers,
            maps.len() * cost,
            maps.len() * each,
            &|tiles, sums| {
                let mut shares = Shares::default();
                for tile in tiles {
                    for (map, sums) in maps.iter().zip(sums.chunks_mut(each)) {
                        let lines = shares.of(map, tile);
                        for (count, line) in sums[1..].iter_mut().zip(lines.chunks(tile.ncols())) {
                            *count += total(line);
                        }
                        dots(
                            tile,
                            MatView::of_rows(lines, tile.ncols()),
                            &mut sums[1 + k..],
                        );
                        sums[0] += shares.softmax.log_normalizer_sum();
                    }
                }
            },
        )?;
        for (run, sums) in runs.iter_mut().zip(sums.chunks(each)) {
            let (noise, columns) = (run.clusters.noise, self.subspace.bulk.columns as f64);
            let log_likelihood = sums[0]
                - 0.5
                    * ((self.power + self.outside_scatter()) / noise
                        + self.rows * columns * noise.ln());
            (run.gain, run.log_likelihood) = (log_likelihood - run.log_likelihood, log_likelihood);

            let (mut centres, mut scatter) =
                (std::mem::take(&mut run.clusters.centres), self.power);
            run.masses = sums[1 + k..].iter().step_by(lines).copied().collect();
            for (c, moments) in sums[1 + k..].chunks(lines).enumerate() {
                let (mass, centre) = (moments[0], centres.row_mut(c));
                if mass > 0.0 {
                    centre
                        .iter_mut()
                        .zip(&moments[1..])
                        .for_each(|(entry, sum)| *entry = sum / mass);
                }
                scatter -= mass * dot(centre, centre);
            }
            run.clusters = Clusters::new(sums[1..=k].to_vec(), centres, self.noise(scatter));
        }
        Ok(())
    }

    /// Whether the clusters lie so far apart that one start can be seen to be right.
    pub(super) fn is_clear(&self) -> bool {
        let d = self.variances.len();
        d < self.subspace.bulk.columns
            && match d {
                ..MOST_FOR_TENSOR => {
                    self.weakest_signal() * (d + 1) as f64 >= CLEAR * self.subspace.noise
                }
                // Many spikes push their weakest down to the edge, and reseating finds those groups.
                _ => self.subspace.significant > 0,
            }
    }

    /// Whether `run` leaves only the noise that the spectrum shows, and misses no direction.
    pub(super) fn explains_all(&self, run: &Run) -> Result<bool> {
        if run.clusters.len() > MOST_FOR_TENSOR {
            return self.is_round(run);
        }
        let (noise, within) = (self.subspace.noise, self.within(run)?);
        let bar = noise * (1.0 + self.reach()).powi(2) + 0.5 * self.weakest_signal();
        Ok(run.clusters.noise < TOLERATED_STRETCH * noise
            && within.iter().all(|&value| value < bar)
            && self.is_round(run)?)
    }

    /// Whether the scores vary about the centres of `run` as independent noise does, with no row a
    /// cluster of its own.
    pub(super) fn is_round(&self, run: &Run) -> Result<bool> {
        let Clusters { weights, noise, .. } = &run.clusters;
        let (reach, slack) = (
            self.reach(),
            TOLERATED_STRETCH + 4.0 * (2.0 / self.rows).sqrt(),
        );
        // A variance is known to no better than the data's products gave it.
        let rounding = 1e-5 * self.variances.first().unwrap_or(&0.0);
        let is_stretched = |value: f64| value > noise * (1.0 + reach).powi(2) * slack + rounding;
        // Among some of the directions, those chosen for their size cannot be too narrow.
        let is_whole = self.variances.len() == self.subspace.bulk.columns;
        let is_flat =
            |value: f64| is_whole && (value + rounding) * slack < noise * (1.0 - reach).powi(2);
        // Among many, a spare centre may come to rest on any row.
        let is_lone = |weight: &f64| {
            (weight * self.rows).round() == 1.0
                && weights.len() <= MOST_FOR_TENSOR
                && self.rows >= MANY_ROWS_EACH * weights.len() as f64
        };
        let within = self.within(run)?;
        Ok(!within
            .iter()
            .any(|&value| is_stretched(value) || is_flat(value))
            && !weights.iter().any(is_lone))
    }

    /// The eigenvalues of the scores' covariance within the clusters.
    fn within(&self, run: &Run) -> Result<Vec<f64>> {
        let (centres, d) = (&run.clusters.centres, self.variances.len());
        let within = Matrix::from_fn(d, d, |i, j| {
            let terms = centres
                .rows()
                .zip(&run.masses)
                .map(|(c, mass)| mass * c[i] * c[j]);
            f64::from(i == j) * self.variances[i] - terms.sum::<f64>() / (self.rows - 1.0)
        })?;
        Ok(self.workers.algebra.eigen(&within)?.values().to_vec())
    }

    fn weakest_signal(&self) -> f64 {
        self.variances.iter().copied().fold(f64::MAX, f64::min) - self.subspace.noise
    }

    /// How far sampling moves the standard deviation along the most and least favoured directions.
    fn reach(&self) -> f64 {
        (self.variances.len() as f64 / self.rows).sqrt()
    }

    /// The sum of squares along the directions that have no score.
    fn outside_scatter(&self) -> f64 {
        self.rows
            * (self.subspace.bulk.columns - self.points.dimension()) as f64
            * self.subspace.noise
    }

    /// The variance over all columns, given the scores' `scatter` about their centres. With many
    /// columns the spectrum fixes it; with few, the clusters do.
    fn noise(&self, scatter: f64) -> f64 {
        let bulk = &self.subspace.bulk;
        ((scatter + self.outside_scatter()) / (self.rows * bulk.columns as f64)).max(bulk.floor())
    }
}
