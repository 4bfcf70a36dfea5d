//! The partition on which runs from unlike starts agree.
//!
//! On real data the true classes are seldom the likeliest partition, so a harder search does not
//! help. A vote does.

use super::run::Run;
use super::shapes::TAIL;
use crate::distributed::Ranks;
use crate::error::Result;
use crate::kernels::{combine, dot, norm, scale, scale_lines};
use crate::matrix::Matrix;
use crate::mixture::seeding::spread_centres;
use crate::random::{Purpose, Random, hash};
use crate::sweep::Points;

/// Each start sees the scores in its own way; see [`view`].
pub(super) const VIEWS: usize = 5;
/// Lloyd's rounds. A start need only be close.
const K_MEANS_ROUNDS: usize = 20;

/// How hard a vote tries.
#[derive(Clone, Copy)]
pub(super) struct Effort {
    /// Of each k-means.
    pub(super) starts: usize,
    /// Of each run.
    pub(super) rounds: usize,
    pub(super) seed: u64,
}

/// One start's result.
pub(super) struct Ballot {
    run: Run,
    pub(super) log_likelihood: f64,
}

impl Ballot {
    /// `points` is d×n.
    pub(super) fn cast(points: &Matrix, k: usize, number: usize, effort: Effort) -> Result<Self> {
        let labels = k_means(&view(points, k, number)?, k, number, effort)?;
        let run = Run::new(&labels, k, labels.len())?.settled(points, TAIL, effort.rounds)?;
        let log_likelihood = run.log_likelihoods().sum::<f64>() / labels.len() as f64;
        Ok(Self {
            run,
            log_likelihood,
        })
    }

    pub(super) fn labels(&self) -> Vec<usize> {
        self.run.labels()
    }
}

/// Clusters the ballots' memberships side by side, the likelier ones weighing a little more.
pub(super) fn tally(ballots: &[Ballot], effort: Effort) -> Result<Vec<usize>> {
    let (k, n) = (ballots[0].run.shares.nrows(), ballots[0].run.shares.ncols());
    let best = ballots
        .iter()
        .map(|ballot| ballot.log_likelihood)
        .fold(f64::MIN, f64::max);
    let mut lines = Vec::new();
    for ballot in ballots {
        let weight = (0.5 * (ballot.log_likelihood - best)).exp();
        lines.extend(
            ballot
                .run
                .shares
                .as_slice()
                .iter()
                .map(|share| weight * share),
        );
    }
    k_means(
        &Matrix::from_row_major(lines, ballots.len() * k, n)?,
        k,
        VIEWS,
        effort,
    )
}

/// The whole vote, on this thread.
pub(super) fn vote(points: &Matrix, k: usize, effort: Effort) -> Result<Vec<usize>> {
    if k == 1 {
        return Ok(vec![0; points.ncols()]);
    }
    let ballots = (0..VIEWS).map(|number| Ballot::cast(points, k, number, effort));
    tally(&ballots.collect::<Result<Vec<_>>>()?, effort)
}

/// Plain scores, the first K of them, whitened ones, and rows of unit length that are half and
/// wholly whitened. The whitened views find groups that lie under stronger shared factors.
fn view(points: &Matrix, k: usize, number: usize) -> Result<Matrix> {
    let d = points.nrows();
    let (lines, power, is_unit) = [
        (d, 0.0, false),
        (k, 0.0, false),
        (d, 1.0, false),
        (d, 0.5, true),
        (d, 1.0, true),
    ][number];
    let mut view = points.view().slice_rows(0..lines).to_matrix()?;
    let inverse = |size: f64| if size > 0.0 { size.recip() } else { 0.0 };
    for line in view.rows_mut() {
        scale(line, inverse(norm(line).powf(power)));
    }
    if is_unit {
        let length = |i: usize| {
            view.rows()
                .map(|line| line[i] * line[i])
                .sum::<f64>()
                .sqrt()
        };
        let factors = Vec::from_iter((0..view.ncols()).map(|i| inverse(length(i))));
        scale_lines(view.as_mut_slice(), &factors);
    }
    Ok(view)
}

/// The labels of the d×n `lines` from the best of several k-means++ starts.
fn k_means(lines: &Matrix, k: usize, stream: usize, effort: Effort) -> Result<Vec<usize>> {
    let (n, d) = (lines.ncols(), lines.nrows());
    let (points, rows) = (
        Points::from_fn(n, d, |i, j| lines[(j, i)])?,
        lines.transposed().to_matrix()?,
    );
    let mut random = Random::new(hash([effort.seed, stream as u64]), Purpose::Seeding);
    let (mut best, mut closeness) = ((f64::NEG_INFINITY, vec![0; n]), Matrix::zeros(k, n)?);
    for _ in 0..effort.starts {
        let (mut centres, _) = spread_centres(&Ranks::new(None), &points, k, &mut random)?;
        let (mut labels, mut fit) = (vec![k; n], 0.0);
        let (mut sums, mut counts) = (Matrix::zeros(k + 1, d)?, vec![0.0; k + 1]);
        for _ in 0..K_MEANS_ROUNDS {
            for (line, centre) in closeness.rows_mut().zip(centres.rows()) {
                line.fill(-0.5 * dot(centre, centre));
            }
            combine(centres.view(), lines.view(), closeness.as_mut_slice());
            let (nearest, peaks) = nearest(&closeness);
            fit = peaks.iter().sum();
            if nearest == labels {
                break;
            }
            // Only the rows that moved change the sums. At first they come from a spare row.
            for ((&from, &to), row) in labels.iter().zip(&nearest).zip(rows.rows()) {
                for (c, sign) in [(from, -1.0), (to, 1.0)].into_iter().filter(|_| from != to) {
                    counts[c] += sign;
                    sums.row_mut(c)
                        .iter_mut()
                        .zip(row)
                        .for_each(|(sum, value)| *sum += sign * value);
                }
            }
            labels = nearest;
            for c in (0..k).filter(|&c| counts[c] > 0.0) {
                centres.row_mut(c).copy_from_slice(sums.row(c));
                scale(centres.row_mut(c), f64::recip(counts[c]));
            }
        }
        if fit > best.0 {
            best = (fit, labels);
        }
    }
    Ok(best.1)
}

/// For each column the row of its largest entry, and that entry.
fn nearest(closeness: &Matrix) -> (Vec<usize>, Vec<f64>) {
    let (mut labels, mut peaks) = (
        vec![0; closeness.ncols()],
        vec![f64::MIN; closeness.ncols()],
    );
    crate::kernels::vectorized(
        #[inline(always)]
        || {
            for (c, line) in closeness.rows().enumerate() {
                for ((label, peak), &value) in labels.iter_mut().zip(&mut peaks).zip(line) {
                    (*label, *peak) = if value > *peak {
                        (c, value)
                    } else {
                        (*label, *peak)
                    };
                }
            }
        },
    );
    (labels, peaks)
}

/// The adjusted Rand index of two lists of labels below `k`, over the length of the shorter.
pub(super) fn adjusted_rand_index(a: &[usize], b: &[usize], k: usize) -> f64 {
    let (mut table, mut of_a, mut of_b) = (vec![0.0; k * k], vec![0.0; k], vec![0.0; k]);
    for (&a, &b) in a.iter().zip(b) {
        table[a * k + b] += 1.0;
        of_a[a] += 1.0;
        of_b[b] += 1.0;
    }
    let pairs = |counts: &[f64]| counts.iter().map(|n| n * (n - 1.0)).sum::<f64>();
    let by_chance = pairs(&of_a) * pairs(&of_b) / pairs(&[of_a.iter().sum()]);
    let most = 0.5 * (pairs(&of_a) + pairs(&of_b));
    if most > by_chance {
        (pairs(&table) - by_chance) / (most - by_chance)
    } else {
        1.0
    }
}
