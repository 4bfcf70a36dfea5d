//! From the scores of a sample of the rows to components with covariances, on one rank.

use super::consensus::{Effort, VIEWS, adjusted_rand_index};
use super::em::{Law, Run};
use super::gaps::{Groups, Labels};
use super::ridge::Ridge;
use super::sample::Sample;
use super::split_merge::{Mended, Mender};
use super::{cross_validate, dimension, voters};
use crate::compute::Workers;
use crate::compute::distributed::wire_struct;
use crate::error::Result;
use crate::matrix::Matrix;
use crate::mixture::Candidate;
use crate::mixture::density::Students;
use crate::mixture::em::converge;
use crate::settings::Settings;

/// Rows times components times k-means starts. On few rows, more starts cost next to nothing, and
/// make the result depend less on the seed.
const START_BUDGET: usize = 1 << 15;
/// Rounds of each run before the consensus.
const ROUNDS: usize = 12;
/// Rounds in all directions, where there are no others to regress on.
const MAX_ROUNDS: usize = 60;
/// Fits whose runs agree less than this scored far lower against the labels of public data.
const LOW_AGREEMENT: f64 = 0.6;
/// Unless the two likeliest runs both found nearly the result. Under strong shared factors, only the
/// two whitened starts can.
const CONFIRMED: f64 = 0.9;
/// The search for gaps starts from components of at least this many rows: twice what shows one.
const ROWS_PER_START: usize = 10;

pub(super) struct Partition {
    /// From a row's D scores to the space of the components.
    pub(super) map: Matrix,
    /// What judging a row without itself left of its part along each direction.
    pub(super) kept: Vec<f64>,
    pub(super) students: Students,
    /// The responsibilities of the gathered rows; zeros for an outlier.
    pub(super) sampled: Matrix,
    /// For each component, the gathered rows on the smaller side of a gap in it.
    pub(super) gaps: Vec<Vec<usize>>,
    pub(super) agreement: f64,
    pub(super) is_doubtful: bool,
    /// Whether gaps part all components, so that they need no consensus.
    pub(super) is_clear: bool,
    pub(super) converged: bool,
    pub(super) candidates: Vec<Candidate>,
    pub(super) repeated_share: Option<f64>,
}

wire_struct!(Partition: map, kept, students, sampled, gaps, agreement, is_doubtful, is_clear, converged, candidates, repeated_share);

impl Partition {
    /// `gathered` is the number of rows that the `sample` was made from.
    pub(super) fn of(
        workers: &Workers<'_>,
        sample: &Sample,
        gathered: usize,
        settings: &Settings,
    ) -> Result<Self> {
        let Found {
            labels,
            k,
            has_gaps,
            is_clear,
            mut runs,
            candidates,
        } = find(workers, sample, settings)?;
        let mut run = Run::new(&labels, k, labels.len())?;
        let (map, kept, converged) = refine(workers, sample, &mut run)?;
        let (labels, n) = (run.labels(), labels.len());
        runs.sort_by(|a, b| b.log_likelihood().total_cmp(&a.log_likelihood()));
        let agreements = Vec::from_iter(
            runs.iter()
                .map(|run| adjusted_rand_index(&run.labels(), &labels)),
        );
        let agreement = 1.0 - agreements.iter().map(|one| 1.0 - one).sum::<f64>() / VIEWS as f64;
        let is_confirmed = agreements.iter().take(2).all(|&one| one > CONFIRMED);

        let (mut sampled, mut gaps) = (Matrix::zeros(gathered, k)?, vec![Vec::new(); k]);
        for (c, line) in run.e_step.responsibilities().chunks(n).enumerate() {
            sample
                .places
                .iter()
                .zip(line)
                .for_each(|(&place, &value)| sampled[(place, c)] = value);
        }
        if has_gaps {
            // The refinement may have moved the rows, so the gaps are sought again.
            let rows = &sample.distinct.rows;
            let last = Labels::new(rows.iter().map(|&i| labels[i]).collect());
            let splits = Groups::new(&sample.distinct_points()?, &last)?.splits(workers)?;
            for split in splits.iter().rev() {
                gaps[labels[rows[split.rows[0]]]] =
                    split.rows.iter().map(|&i| sample.places[rows[i]]).collect();
            }
        }
        Ok(Self {
            students: run.students,
            agreement: agreement.clamp(0.0, 1.0),
            is_doubtful: agreement < LOW_AGREEMENT && !is_confirmed && !is_clear,
            repeated_share: sample
                .distinct
                .repeated_share
                .filter(|_| settings.n_components.is_none()),
            map,
            kept,
            sampled,
            gaps,
            is_clear,
            converged,
            candidates,
        })
    }
}

/// The labels that the refinement starts from.
#[derive(Default)]
struct Found {
    labels: Vec<usize>,
    k: usize,
    is_clear: bool,
    /// Whether K leaves a gap inside a component.
    has_gaps: bool,
    /// Those of the consensus, if one was needed.
    runs: Vec<Run>,
    candidates: Vec<Candidate>,
}

/// Clear groups stand as they are. Otherwise a consensus is taken, and mended where it has gaps.
fn find(workers: &Workers<'_>, sample: &Sample, settings: &Settings) -> Result<Found> {
    let (given, seed, points) = (
        settings.n_components,
        settings.seed,
        &sample.distinct_points()?,
    );
    let (informative, most) = (sample.informative, given.unwrap_or(settings.max_components));
    let mender = Mender {
        workers,
        points,
        most,
        is_given: given.is_some(),
    };
    let of_all =
        |labels: &Labels| Vec::from_iter(sample.distinct.places.iter().map(|&i| labels.of_rows[i]));
    let (mut found, mut rival) = (
        Found {
            k: most,
            ..Found::default()
        },
        None,
    );
    if given.is_none() {
        let clear = mender.clear_groups(
            (points.ncols() / ROWS_PER_START).clamp(1, informative + 1),
            seed,
        )?;
        let choice = cross_validate::choose(&mender, informative, &clear, seed)?;
        (found.k, found.is_clear, found.candidates) =
            (choice.k, choice.is_clear, choice.candidates);
        found.labels = of_all(&clear);
    } else if most <= points.ncols()
        && let Some(simple) = mender.spherical(seed)?
    {
        found.is_clear = simple.labels.k == most && simple.isolated == 1.0;
        rival = Some(simple);
    }
    if !found.is_clear {
        (found.labels, found.runs) = consensus(workers, sample, found.k, seed)?;
        let agreed = Labels::new(
            sample
                .distinct
                .rows
                .iter()
                .map(|&i| found.labels[i])
                .collect(),
        );
        let mended = mender.mend(agreed)?;
        let is_beaten = |rival: &Mended| mender.is_likelier(&rival.labels, &mended.labels);
        if !rival.as_ref().map_or(Ok(false), is_beaten)? {
            rival = Some(mended);
        }
    }
    if let Some(mended) = rival {
        (found.labels, found.k) = (of_all(&mended.labels), given.unwrap_or(mended.labels.k));
        found.is_clear = mended.is_clear && mended.labels.k == found.k;
        found.has_gaps = mended.has_gaps && given.is_some();
    }
    Ok(found)
}

/// The scores in which `k` components have their covariances.
fn leading(sample: &Sample, k: usize) -> Result<Matrix> {
    let (all, n) = (sample.points.nrows(), sample.points.ncols());
    let d = if sample.is_whole {
        all
    } else {
        dimension(k).min(n.div_ceil(2))
    };
    sample.points.view().slice_rows(0..d).to_matrix()
}

/// The labels on which runs from unlike starts agree, and those runs.
fn consensus(
    workers: &Workers<'_>,
    sample: &Sample,
    k: usize,
    seed: u64,
) -> Result<(Vec<usize>, Vec<Run>)> {
    let leading = leading(sample, k)?;
    let (voters, n) = (leading.leading_columns(voters(k))?, leading.ncols());
    let starts = (START_BUDGET / (voters.ncols() * k)).clamp(4, 16);
    let effort = Effort {
        starts,
        rounds: ROUNDS,
        seed,
    };
    let cost = 100 * k * voters.as_slice().len();
    let runs = workers.map(VIEWS, cost, |number| effort.run(&voters, k, number))?;
    let mut labels = effort.consensus(&runs)?;
    if labels.len() < n {
        let run = Run::new(&labels, k, n)?.converged(&leading, Law::STUDENT, 1)?;
        labels.extend((labels.len()..n).map(|i| run.e_step.label(i)));
    }
    Ok((labels, runs))
}

/// Takes `run` to its end. Returns a [`Partition`]'s `map`, `kept` and `converged`.
fn refine(
    workers: &Workers<'_>,
    sample: &Sample,
    run: &mut Run,
) -> Result<(Matrix, Vec<f64>, bool)> {
    let (k, all) = (run.responsibilities.nrows(), sample.points.nrows());
    let leading = leading(sample, k)?;
    if k > 1 && leading.nrows() < all {
        // A row's mean squared length, as the penalty, halves a direction that one row makes.
        let ridge = Ridge::new(&sample.points, &sample.factors, sample.bulk.trace)?;
        let (map, converged) = ridge.refine(workers, run)?;
        return Ok((map, ridge.kept(), converged));
    }
    let converged = converge(0..MAX_ROUNDS, |_| run.advance(&leading, Law::STUDENT))?;
    let map = Matrix::from_fn(leading.nrows(), all, |i, j| f64::from(i == j))?;
    Ok((map, vec![1.0; all], converged))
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
