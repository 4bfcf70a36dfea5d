//! The number of components, by the likelihood of rows that are really held out.
//!
//! The leave-one-out likelihood of a run will not do: it grows with K even on one Gaussian.

use super::consensus::Effort;
use super::dimension;
use super::em::{Law, Run};
use crate::error::Result;
use crate::kernels::argmax;
use crate::matrix::Matrix;
use crate::mixture::Candidate;
use crate::progress::Stage;
use crate::sweep::Workers;

const FOLDS: usize = 3;
/// Every K is judged on the same directions, and so many show a few dozen groups.
const DIRECTIONS: usize = 20;
/// A direction or a component needs about this many rows.
const ROWS_PER_DIRECTION: usize = 4;
const ROWS_PER_COMPONENT: usize = 5;
/// Every K up to this one is tried.
const ALWAYS_TRIED: usize = 8;
/// A gain within this share of the best is as good.
const PLATEAU: f64 = 0.02;
/// Real classes nest, so the gain seldom levels off. Each doubling of K must earn this share of the
/// best gain. On public data, 0.1 to 0.2 did alike.
const PRICE_OF_DOUBLING: f64 = 0.14;
/// The search ends once a doubling has added less than this share, far short of its price. A count
/// that trails the chosen one by less is a runner-up.
const SLIGHT: f64 = 0.05;

/// What the held-out rows say of one K.
struct Trial {
    k: usize,
    log_likelihoods: Vec<f64>,
    /// Whether Gaussians of one covariance did better than Student components with their own.
    is_plain: bool,
}

/// The trials, by rising K from 1.
struct Evidence(Vec<Trial>);

impl Evidence {
    /// The mean lead of trial `i` over `other`, and its standard error.
    fn lead(&self, i: usize, other: usize) -> (f64, f64) {
        difference(&self.0[i].log_likelihoods, &self.0[other].log_likelihoods)
    }

    fn gain(&self, i: usize) -> f64 {
        self.lead(i, 0).0
    }

    /// The trial with the most gain among those with at most `most` components.
    fn best(&self, most: usize) -> usize {
        argmax(
            (0..self.0.len())
                .take_while(|&i| self.0[i].k <= most)
                .map(|i| self.gain(i)),
        )
    }

    fn has_levelled_off(&self) -> bool {
        let last = self.0.last().map_or(0, |trial| trial.k);
        last > ALWAYS_TRIED
            && self.gain(self.best(last)) <= (1.0 + SLIGHT) * self.gain(self.best(last / 2))
    }

    /// The gain, less the price of so many components.
    fn merit(&self, i: usize, best: usize) -> f64 {
        self.gain(i) - PRICE_OF_DOUBLING * self.gain(best) * (self.0[i].k as f64).log2()
    }

    /// The trial to choose, and the one with the most gain.
    fn verdict(&self) -> (usize, usize) {
        let best = self.best(usize::MAX);
        let is_as_good = |&i: &usize| {
            let (lead, error) = self.lead(best, i);
            lead <= error.max(PLATEAU * self.gain(best))
        };
        let plateau = (0..best).find(is_as_good).unwrap_or(best);
        // Plain Gaussians do not nest, so every one that the rows bear out is a group.
        match self.0[best].is_plain {
            true => (plateau, best),
            false => (argmax((0..=plateau).map(|i| self.merit(i, best))), best),
        }
    }

    fn candidates(&self) -> Vec<Candidate> {
        let (chosen, best) = self.verdict();
        let candidate = |i: usize| {
            let (gain, standard_error) = self.lead(i, 0);
            let gap = (self.merit(chosen, best) - self.merit(i, best)).abs();
            let is_close = gap <= (2.0 * self.lead(i, chosen).1).max(SLIGHT * self.gain(best));
            Candidate {
                n_components: self.0[i].k,
                gain,
                standard_error,
                is_runner_up: i != chosen && is_close,
            }
        };
        (0..self.0.len()).map(candidate).collect()
    }

    /// Tries the `counts` together, so that their folds divide evenly among threads.
    fn add(
        &mut self,
        workers: &Workers<'_>,
        points: &Matrix,
        counts: &[usize],
        seed: u64,
    ) -> Result<()> {
        workers.report(Stage::Search, self.0.len())?;
        let cost = points.ncols() * counts[0] * DIRECTIONS * DIRECTIONS * 20;
        let folds = workers.map(counts.len() * FOLDS, cost, |task| {
            held_out(
                points,
                counts[task % counts.len()],
                task / counts.len(),
                seed,
            )
        })?;
        for (which, &k) in counts.iter().enumerate() {
            let [own, plain] = [0, 1].map(|law| {
                let folds = folds[which..].iter().step_by(counts.len());
                Vec::from_iter(folds.flat_map(|fold| fold[law].iter().copied()))
            });
            let is_plain = difference(&plain, &own).0 > 0.0;
            self.0.push(Trial {
                k,
                log_likelihoods: if is_plain { plain } else { own },
                is_plain,
            });
        }
        self.0.sort_by_key(|trial| trial.k);
        Ok(())
    }
}

/// The first counts, and then steps of about a fifth, up to `most` itself.
fn counts(most: usize) -> Vec<usize> {
    let step = |k: usize| if k < ALWAYS_TRIED { 1 } else { (k + 2) / 5 };
    std::iter::successors(Some(1), |&k| (k < most).then(|| most.min(k + step(k)))).collect()
}

/// The K to use for the D×n `points`, which are in random order, and the evidence for each.
pub(super) fn choose(
    workers: &Workers<'_>,
    points: &Matrix,
    most: usize,
    seed: u64,
) -> Result<(usize, Vec<Candidate>)> {
    let counts = counts(most.min(points.ncols() / ROWS_PER_COMPONENT));
    if counts.len() == 1 {
        return Ok((1, Vec::new()));
    }
    let mut evidence = Evidence(Vec::new());
    for pair in counts.chunks(2) {
        if !evidence.has_levelled_off() {
            evidence.add(workers, points, pair, seed)?;
        }
    }
    let (chosen, best) = evidence.verdict();
    if evidence.0[best].is_plain && chosen > 0 {
        let skipped = Vec::from_iter(evidence.0[chosen - 1].k + 1..evidence.0[chosen].k);
        for pair in skipped.chunks(2) {
            evidence.add(workers, points, pair, seed)?;
        }
    }
    Ok((evidence.0[evidence.verdict().0].k, evidence.candidates()))
}

/// The log-likelihoods of one fold's rows under `k` components fitted to the others: Student ones
/// with their own covariances, and Gaussians with one.
fn held_out(points: &Matrix, k: usize, fold: usize, seed: u64) -> Result<[Vec<f64>; 2]> {
    let n = points.ncols();
    let (mut order, fresh): (Vec<usize>, Vec<usize>) = (0..n).partition(|i| i % FOLDS != fold);
    let seen = order.len();
    order.extend(fresh);
    let arranged = |lines: usize, len: usize| {
        Matrix::from_fn(lines.min(points.nrows()), len, |j, i| points[(j, order[i])])
    };
    // A poor start costs a large K little of its gain, and more starts would cost much time.
    let effort = Effort {
        starts: (DIRECTIONS / k).clamp(1, 3),
        rounds: 3,
        seed,
    };
    let labels = effort.labels(&arranged(dimension(k).min(DIRECTIONS).min(n / 2), seen)?, k)?;
    let judged = arranged(DIRECTIONS.min(n / ROWS_PER_DIRECTION), n)?;
    let with = |law: Law, rounds: usize| -> Result<Vec<f64>> {
        let run = Run::new(&labels, k, n)?.converged(&judged, law, rounds)?;
        Ok((seen..n).map(|i| run.e_step.log_likelihood(i)).collect())
    };
    Ok([with(Law::STUDENT, 3)?, with(Law::GAUSSIAN.tied(), 2)?])
}

/// The mean of a − b, and its standard error.
fn difference(a: &[f64], b: &[f64]) -> (f64, f64) {
    let (n, terms) = (a.len() as f64, || a.iter().zip(b).map(|(a, b)| a - b));
    let mean = terms().sum::<f64>() / n;
    let squares: f64 = terms().map(|term| (term - mean).powi(2)).sum();
    (mean, squares.sqrt() / n)
}
