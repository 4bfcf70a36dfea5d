//! From the scores of a sample of the rows to components with shapes, on one rank.

use super::consensus::{Effort, VIEWS, adjusted_rand_index};
use super::em::{Law, Run};
use super::ridge::Ridge;
use super::{cross_validate, dimension};
use crate::distributed::wire_struct;
use crate::error::Result;
use crate::matrix::Matrix;
use crate::mixture::Candidate;
use crate::mixture::density::Students;
use crate::mixture::distinct::Distinct;
use crate::noise::STRICT_LEVEL;
use crate::progress::Stage;
use crate::subspace::Settings;
use crate::sweep::Workers;
use crate::theory::{Bulk, upper_quantile};

/// Starts and votes need fewer rows than the regression that follows them.
const VOTERS: usize = 1024;
const VOTERS_PER_COMPONENT: usize = 32;
/// Rows times components times k-means starts. On few rows, more starts cost next to nothing, and
/// make the result depend less on the seed.
const START_BUDGET: usize = 1 << 15;
/// With this many rows for each column, shapes can be fitted in all the columns.
const ROWS_PER_COLUMN: usize = 20;
/// Fits whose runs agree less than this scored far lower against the labels of public data.
const LOW_AGREEMENT: f64 = 0.6;
/// Unless the two likeliest runs both found nearly the result. Under strong shared factors, only the
/// two whitened starts can.
const CONFIRMED: f64 = 0.9;

/// The sampled rows that are not outliers, in random order.
pub(super) struct Scores {
    /// D×n.
    points: Matrix,
    factors: Vec<f64>,
    /// Each one's place in the sample, and the sample's size.
    places: (Vec<usize>, usize),
    /// The variance along each direction, and the noise to judge it by.
    values: Vec<f64>,
    bulk: Bulk,
    /// Whether shapes can take in every column.
    is_whole: bool,
}

impl Scores {
    /// Each row of `gathered` is a row's factor, or 0 to leave it out, and then its scores.
    pub(super) fn new(gathered: &Matrix, values: Vec<f64>, bulk: Bulk) -> Result<Self> {
        let places = Vec::from_iter((0..gathered.nrows()).filter(|&i| gathered[(i, 0)] > 0.0));
        let (d, n) = (gathered.ncols() - 1, places.len());
        Ok(Self {
            points: Matrix::from_fn(d, n, |j, i| gathered[(places[i], j + 1)])?,
            factors: places.iter().map(|&i| gathered[(i, 0)]).collect(),
            places: (places, gathered.nrows()),
            values,
            bulk,
            is_whole: d == bulk.columns && n >= ROWS_PER_COLUMN * d,
        })
    }

    /// The distinct rows, since repeats would leak from one fold into another, in the directions that
    /// stand out, since the others only blur the evidence. And the share of repeats, if it matters.
    fn for_search(&self, most_rows: usize) -> Result<(Matrix, Option<f64>)> {
        let distinct = Distinct::of(&self.points.transposed().to_matrix()?);
        let share = distinct.repeated_share;
        let degrees = self.bulk.degrees as f64 * (1.0 - share.unwrap_or(0.0));
        let bulk = Bulk {
            degrees: (degrees as usize).max(1),
            ..self.bulk
        };
        let values = &self.values[..self.values.len().min(bulk.rank())];
        let spikes = bulk.count_spikes(values, upper_quantile(STRICT_LEVEL)?);
        let all = self.points.nrows();
        let d = if self.is_whole {
            all
        } else {
            spikes.max(dimension(1)).min(all)
        };
        let rows = &distinct.rows[..most_rows.min(distinct.rows.len())];
        Ok((
            Matrix::from_fn(d, rows.len(), |j, i| self.points[(j, rows[i])])?,
            share,
        ))
    }
}

pub(super) struct Partition {
    /// From a row's D scores to the space of the shapes.
    pub(super) map: Matrix,
    /// What judging a row without itself left of its part along each direction.
    pub(super) kept: Vec<f64>,
    pub(super) students: Students,
    /// The memberships of the sample's rows; zeros for an outlier.
    pub(super) sampled: Matrix,
    pub(super) agreement: f64,
    pub(super) is_doubtful: bool,
    pub(super) candidates: Vec<Candidate>,
    /// 0 unless K was searched for, and repeats are enough to matter.
    pub(super) repeated_share: f64,
}

wire_struct!(Partition: map, kept, students, sampled, agreement, is_doubtful, candidates, repeated_share);

impl Partition {
    pub(super) fn of(workers: &Workers<'_>, scores: &Scores, settings: &Settings) -> Result<Self> {
        let Scores {
            points, factors, ..
        } = scores;
        let (all, n) = (points.nrows(), points.ncols());
        let (mut candidates, mut repeated_share) = (Vec::new(), 0.0);
        let k = match settings.n_components {
            Some(k) => k,
            None => {
                let k = settings.max_components;
                let (voters, share) = scores.for_search(voters(k))?;
                repeated_share = share.unwrap_or(0.0);
                let chosen;
                (chosen, candidates) = cross_validate::choose(workers, &voters, k, settings.seed)?;
                chosen
            }
        };

        workers.report(Stage::Clustering, 0)?;
        let d = if scores.is_whole {
            all
        } else {
            dimension(k).min(n.div_ceil(2)).min(all)
        };
        let leading = points.view().slice_rows(0..d).to_matrix()?;
        let voters = leading.leading_columns(voters(k))?;
        let effort = Effort {
            starts: (START_BUDGET / (voters.ncols() * k)).clamp(4, 16),
            rounds: 12,
            seed: settings.seed,
        };
        let cost = voters.ncols() * k * d * 100;
        let mut runs = workers.map(VIEWS, cost, |number| effort.run(&voters, k, number))?;
        workers.report(Stage::Clustering, 1)?;
        let mut labels = effort.consensus(&runs)?;
        if labels.len() < n {
            let run = Run::new(&labels, k, n)?.converged(&leading, Law::STUDENT, 1)?;
            labels.extend((labels.len()..n).map(|i| run.e_step.label(i)));
        }

        let mut run = Run::new(&labels, k, n)?;
        let (map, kept) = if d == all || k == 1 {
            run = run.converged(&leading, Law::STUDENT, 2 * effort.rounds)?;
            (
                Matrix::from_fn(d, all, |i, j| f64::from(i == j))?,
                vec![1.0; all],
            )
        } else {
            // A row's mean squared length, as the penalty, halves a direction that one row makes.
            let ridge = Ridge::new(points, factors, scores.bulk.trace)?;
            (ridge.refine(workers, &mut run)?.0, ridge.kept())
        };
        let (labels, memberships) = (run.labels(), run.e_step.responsibilities());
        runs.sort_by(|a, b| b.log_likelihood().total_cmp(&a.log_likelihood()));
        let agreements = Vec::from_iter(
            runs.iter()
                .map(|run| adjusted_rand_index(&run.labels(), &labels, k)),
        );
        let agreement = (agreements.iter().sum::<f64>() / VIEWS as f64).clamp(0.0, 1.0);
        let is_confirmed = agreements.iter().take(2).all(|&one| one > CONFIRMED);
        let mut sampled = Matrix::zeros(scores.places.1, k)?;
        for (i, &place) in scores.places.0.iter().enumerate() {
            (0..k).for_each(|c| sampled[(place, c)] = memberships[c * n + i]);
        }
        Ok(Self {
            map,
            kept,
            students: run.students,
            sampled,
            agreement,
            is_doubtful: agreement < LOW_AGREEMENT && !is_confirmed,
            candidates,
            repeated_share,
        })
    }
}

fn voters(k: usize) -> usize {
    VOTERS.max(VOTERS_PER_COMPONENT * k)
}

/// Whether at most `most` Gaussians with covariances give the n×d `scores` a log-likelihood above `bar`.
pub(in crate::mixture) fn has_likelier_covariances(
    scores: &Matrix,
    most: usize,
    bar: f64,
    seed: u64,
) -> Result<bool> {
    let (points, effort) = (
        scores.transposed().to_matrix()?,
        Effort {
            starts: 2,
            rounds: 4,
            seed,
        },
    );
    for k in 1..=most {
        let run = Run::new(&effort.labels(&points, k)?, k, points.ncols())?;
        if run.converged(&points, Law::GAUSSIAN, 8)?.log_likelihood() > bar {
            return Ok(true);
        }
    }
    Ok(false)
}
