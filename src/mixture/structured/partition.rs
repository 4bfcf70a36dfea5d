//! From the scores of a sample of the rows to components with shapes, on one rank.

use super::count::{self, LIGHT_TAIL};
use super::dimension;
use super::ridge::Ridge;
use super::run::Run;
use super::shapes::{Shapes, TAIL};
use super::vote::{Ballot, Effort, VIEWS, adjusted_rand_index, tally, vote};
use crate::distributed::wire_struct;
use crate::error::Result;
use crate::kernels::dot;
use crate::matrix::Matrix;
use crate::mixture::Candidate;
use crate::progress::Stage;
use crate::subspace::Settings;
use crate::sweep::Team;

/// Starts and votes need fewer rows than the regression that follows them.
const VOTERS: usize = 1024;
const VOTERS_PER_COMPONENT: usize = 32;
/// With this many rows for each column, shapes can be fitted in all the columns.
const ROWS_PER_COLUMN: usize = 20;
/// Rows whose scores differ by less than this share of their length are the same row.
const SAME_ROW: f64 = 1e-5;
/// A smaller share of repeated rows does not sway the choice of K.
const TOLERATED_REPEATS: f64 = 0.05;

/// The sampled rows that are not outliers, in random order.
pub(super) struct Scores {
    /// D×n.
    points: Matrix,
    factors: Vec<f64>,
    /// Each one's place in the sample, and the sample's size.
    places: (Vec<usize>, usize),
    /// The ridge penalty: a row's mean squared length, which halves a direction that one row makes.
    penalty: f64,
    /// Whether shapes can take in every column.
    is_whole: bool,
}

impl Scores {
    /// Each row of `gathered` is a row's factor, or 0 to leave it out, and then its scores.
    pub(super) fn new(gathered: &Matrix, penalty: f64, has_all_columns: bool) -> Result<Self> {
        let places = Vec::from_iter((0..gathered.nrows()).filter(|&i| gathered[(i, 0)] > 0.0));
        let (d, n) = (gathered.ncols() - 1, places.len());
        Ok(Self {
            points: Matrix::from_fn(d, n, |j, i| gathered[(places[i], j + 1)])?,
            factors: places.iter().map(|&i| gathered[(i, 0)]).collect(),
            places: (places, gathered.nrows()),
            penalty,
            is_whole: has_all_columns && n >= ROWS_PER_COLUMN * d,
        })
    }

    /// The first of each set of equal rows. Repeats would leak from one fold into another.
    fn distinct(&self) -> Result<Matrix> {
        let rows = self.points.transposed().to_matrix()?;
        let lengths = Vec::from_iter(rows.rows().map(|row| dot(row, row).sqrt()));
        let mut order = Vec::from_iter(0..rows.nrows());
        order.sort_by(|&a, &b| lengths[a].total_cmp(&lengths[b]));
        let mut kept: Vec<usize> = Vec::new();
        for i in order {
            let slack = SAME_ROW * lengths[i];
            let is_same = |&other: &usize| {
                rows.row(i)
                    .iter()
                    .zip(rows.row(other))
                    .all(|(a, b)| (a - b).abs() <= slack)
            };
            if !kept
                .iter()
                .rev()
                .take_while(|&&other| lengths[i] - lengths[other] <= slack)
                .any(is_same)
            {
                kept.push(i);
            }
        }
        kept.sort_unstable();
        Matrix::from_fn(rows.ncols(), kept.len(), |j, i| rows[(kept[i], j)])
    }
}

pub(super) struct Partition {
    /// From a row's D scores to the space of the shapes.
    pub(super) map: Matrix,
    /// What judging a row without itself left of its part along each direction.
    pub(super) kept: Vec<f64>,
    pub(super) shapes: Shapes,
    /// The memberships of the sample's rows; zeros for an outlier.
    pub(super) sampled: Matrix,
    pub(super) agreement: f64,
    pub(super) candidates: Vec<Candidate>,
    /// 0 unless K was searched for, and they are enough to matter.
    pub(super) repeated_share: f64,
}

wire_struct!(Partition: map, kept, shapes, sampled, agreement, candidates, repeated_share);

impl Partition {
    pub(super) fn of(team: &Team<'_>, scores: &Scores, settings: &Settings) -> Result<Self> {
        let Scores {
            points, factors, ..
        } = scores;
        let (all, n) = (points.nrows(), points.ncols());
        let (mut candidates, mut repeated_share) = (Vec::new(), 0.0);
        let k = match settings.n_components {
            Some(k) => k,
            None => {
                let distinct = scores.distinct()?;
                let share = 1.0 - distinct.ncols() as f64 / n as f64;
                repeated_share = if share > TOLERATED_REPEATS {
                    share
                } else {
                    0.0
                };
                let (voters, k) = (
                    distinct.leading_columns(voters(settings.max_components))?,
                    settings.max_components,
                );
                let chosen;
                (chosen, candidates) = count::choose(team, &voters, k, settings.seed)?;
                chosen
            }
        };

        team.report(Stage::Clustering, 0)?;
        let d = if scores.is_whole {
            all
        } else {
            dimension(k).min(n.div_ceil(2)).min(all)
        };
        let leading = points.view().slice_rows(0..d).to_matrix()?;
        let voters = leading.leading_columns(voters(k))?;
        let effort = Effort {
            starts: 4,
            rounds: 12,
            seed: settings.seed,
        };
        let cost = voters.ncols() * k * d * 100;
        let ballots = team.map(VIEWS, cost, |number| {
            Ballot::cast(&voters, k, number, effort)
        })?;
        team.report(Stage::Clustering, 1)?;
        let mut labels = tally(&ballots, effort)?;
        if labels.len() < n {
            let run = Run::new(&labels, k, n)?.settled(&leading, TAIL, 1)?;
            labels.extend(run.fresh_labels());
        }

        let mut run = Run::new(&labels, k, n)?;
        let (map, kept) = if d == all || k == 1 {
            run = run.settled(&leading, TAIL, 2 * effort.rounds)?;
            (
                Matrix::from_fn(d, all, |i, j| f64::from(i == j))?,
                vec![1.0; all],
            )
        } else {
            let ridge = Ridge::new(points, factors, scores.penalty)?;
            (ridge.refine(team, &mut run)?, ridge.kept())
        };
        let (labels, memberships) = (run.labels(), run.memberships());
        let agreements = ballots
            .iter()
            .map(|ballot| adjusted_rand_index(&ballot.labels(), &labels, k));
        let mut sampled = Matrix::zeros(scores.places.1, k)?;
        for (i, &place) in scores.places.0.iter().enumerate() {
            (0..k).for_each(|c| sampled[(place, c)] = memberships[(c, i)]);
        }
        Ok(Self {
            map,
            kept,
            shapes: run.shapes,
            sampled,
            agreement: (agreements.sum::<f64>() / VIEWS as f64).clamp(0.0, 1.0),
            candidates,
            repeated_share,
        })
    }
}

fn voters(k: usize) -> usize {
    VOTERS.max(VOTERS_PER_COMPONENT * k)
}

/// Whether at most `most` Gaussians with shapes give the d×n `points` a log-likelihood above `bar`.
pub(in crate::mixture) fn has_likelier_shapes(
    points: &Matrix,
    most: usize,
    bar: f64,
    seed: u64,
) -> Result<bool> {
    for k in 1..=most {
        let labels = vote(
            points,
            k,
            Effort {
                starts: 2,
                rounds: 4,
                seed,
            },
        )?;
        let run = Run::new(&labels, k, labels.len())?.settled(points, LIGHT_TAIL, 8)?;
        if run.log_likelihoods().sum::<f64>() > bar {
            return Ok(true);
        }
    }
    Ok(false)
}
