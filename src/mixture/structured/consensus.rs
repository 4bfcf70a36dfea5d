//! The partition on which runs from unlike starts agree.
//!
//! Where real classes overlap they are seldom the likeliest partition, so a harder search does not
//! help. A consensus does.

use super::em::{Law, Run};
use crate::compute::kernels::{norm, scale, scale_lines};
use crate::error::Result;
use crate::matrix::Matrix;
use crate::mixture::kmeans::k_means;
use crate::random::hash;

/// Each start sees the scores in its own way; see [`view`].
pub(super) const VIEWS: usize = 5;

/// How hard the runs try.
#[derive(Clone, Copy)]
pub(super) struct Effort {
    /// Of each k-means.
    pub(super) starts: usize,
    /// Of each run.
    pub(super) rounds: usize,
    pub(super) seed: u64,
}

impl Effort {
    /// The run from one of the views of the d×n `points`.
    pub(super) fn run(self, points: &Matrix, k: usize, number: usize) -> Result<Run> {
        let labels = self.k_means(&view(points, k, number)?, k, number)?;
        Run::new(&labels, k, labels.len())?.converged(points, Law::STUDENT, self.rounds)
    }

    /// Clusters the runs' responsibilities side by side, the likelier ones weighing a little more.
    pub(super) fn consensus(self, runs: &[Run]) -> Result<Vec<usize>> {
        let (k, n) = (
            runs[0].responsibilities.nrows(),
            runs[0].responsibilities.ncols(),
        );
        let best = runs
            .iter()
            .map(Run::log_likelihood)
            .fold(f64::MIN, f64::max);
        let mut lines = Vec::new();
        for run in runs {
            let weight = (0.5 * (run.log_likelihood() - best) / n as f64).exp();
            lines.extend(
                run.responsibilities
                    .as_slice()
                    .iter()
                    .map(|value| weight * value),
            );
        }
        self.k_means(&Matrix::from_row_major(lines, runs.len() * k, n)?, k, VIEWS)
    }

    /// The runs and their consensus, on this thread.
    pub(super) fn labels(self, points: &Matrix, k: usize) -> Result<Vec<usize>> {
        if k == 1 {
            return Ok(vec![0; points.ncols()]);
        }
        let runs = (0..VIEWS).map(|number| self.run(points, k, number));
        self.consensus(&runs.collect::<Result<Vec<_>>>()?)
    }

    fn k_means(self, lines: &Matrix, k: usize, stream: usize) -> Result<Vec<usize>> {
        k_means(lines, k, self.starts, hash([self.seed, stream as u64]))
    }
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

/// The adjusted Rand index of two lists of labels, over the length of the shorter.
pub(super) fn adjusted_rand_index(a: &[usize], b: &[usize]) -> f64 {
    let k = a.iter().chain(b).max().map_or(0, |most| most + 1);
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
