//! The number of components, by the likelihood of rows that are really held out.
//!
//! The leave-one-out likelihood of a run will not do: it grows with K even on one Gaussian.

use super::dimension;
use super::run::Run;
use super::shapes::TAIL;
use super::vote::{Effort, vote};
use crate::error::Result;
use crate::matrix::Matrix;
use crate::mixture::Candidate;
use crate::progress::Stage;
use crate::sweep::Team;

const FOLDS: usize = 3;
/// Every K is judged on the same directions, and so many show a few dozen groups.
const DIRECTIONS: usize = 20;
/// A direction or a component needs about this many rows.
const ROWS_PER_DIRECTION: usize = 4;
const ROWS_PER_COMPONENT: usize = 5;
/// Student tails that are Gaussian in all but name. Without them, extra components would pass for
/// light tails.
pub(super) const LIGHT_TAIL: f64 = 200.0;
/// A gain within this share of the best is as good.
const PLATEAU: f64 = 0.02;
/// Where the gain never levels off, classes nest, and the first K with this share of it is taken.
const MOST_OF_THE_GAIN: f64 = 0.8;

/// Every K up to 8, and then in steps of about a fifth, up to `most` itself.
fn counts(most: usize) -> Vec<usize> {
    let next = |&k: &usize| (k < most).then(|| (k + if k < 8 { 1 } else { (k + 2) / 5 }).min(most));
    std::iter::successors(Some(1), next).collect()
}

/// The K to use for the D×n `points`, which are in random order, and the evidence for each.
pub(super) fn choose(
    team: &Team<'_>,
    points: &Matrix,
    most: usize,
    seed: u64,
) -> Result<(usize, Vec<Candidate>)> {
    let n = points.ncols();
    let counts = counts(most.min(n / ROWS_PER_COMPONENT));
    if counts.len() == 1 {
        return Ok((1, Vec::new()));
    }
    let mut fits = Vec::new();
    for (step, pair) in counts.chunks(2).enumerate() {
        team.report(Stage::Search, 2 * step)?;
        // Two counts at a time, so that their folds divide evenly among threads.
        let cost = n * pair[0] * DIRECTIONS * DIRECTIONS * 20;
        let folds = team.map(pair.len() * FOLDS, cost, |task| {
            held_out(points, pair[task % pair.len()], task / pair.len(), seed)
        })?;
        for which in 0..pair.len() {
            let of_tail = |tail: usize| {
                let folds = folds[which..].iter().step_by(pair.len());
                Vec::from_iter(folds.flat_map(|fold| fold[tail].iter().copied()))
            };
            let (heavy, light) = (of_tail(0), of_tail(1));
            fits.push(if difference(&heavy, &light).0 > 0.0 {
                heavy
            } else {
                light
            });
        }
    }
    let gains: Vec<(f64, f64)> = fits.iter().map(|fit| difference(fit, &fits[0])).collect();
    let best = crate::kernels::argmax(gains.iter().map(|gain| gain.0));
    let (top, first) = (gains[best].0, |holds: &dyn Fn(usize) -> bool| {
        (0..best).find(|&i| holds(i)).unwrap_or(best)
    });
    let plateau =
        first(&|i| top - gains[i].0 <= difference(&fits[i], &fits[best]).1.max(PLATEAU * top));
    let chosen = if 2 * counts[plateau] <= counts[counts.len() - 1] {
        plateau
    } else {
        first(&|i| gains[i].0 >= MOST_OF_THE_GAIN * top)
    };
    let candidate = |i: usize| {
        let (lead, error) = difference(&fits[i], &fits[chosen]);
        Candidate {
            n_components: counts[i],
            gain: gains[i].0,
            standard_error: gains[i].1,
            is_runner_up: i != chosen
                && lead.abs() <= (2.0 * error).max(0.5 * (1.0 - MOST_OF_THE_GAIN) * top),
        }
    };
    Ok((counts[chosen], (0..counts.len()).map(candidate).collect()))
}

/// The log-likelihoods of one fold's rows under `k` components fitted to the others, with heavy
/// tails and with light ones.
fn held_out(points: &Matrix, k: usize, fold: usize, seed: u64) -> Result<[Vec<f64>; 2]> {
    let n = points.ncols();
    let (mut order, fresh): (Vec<usize>, Vec<usize>) = (0..n).partition(|i| i % FOLDS != fold);
    let seen = order.len();
    order.extend(fresh);
    let arranged = |lines: usize, len: usize| {
        Matrix::from_fn(lines.min(points.nrows()), len, |j, i| points[(j, order[i])])
    };
    let effort = Effort {
        starts: 2,
        rounds: 4,
        seed,
    };
    let labels = vote(&arranged(dimension(k).min(n / 2), seen)?, k, effort)?;
    let judged = arranged(DIRECTIONS.min(n / ROWS_PER_DIRECTION), n)?;
    let with = |tail: f64| -> Result<Vec<f64>> {
        let run = Run::new(&labels, k, n)?.settled(&judged, tail, 3)?;
        Ok(run.log_likelihoods().skip(seen).collect())
    };
    Ok([with(TAIL)?, with(LIGHT_TAIL)?])
}

/// The mean of a − b, and its standard error.
fn difference(a: &[f64], b: &[f64]) -> (f64, f64) {
    let (n, terms) = (a.len() as f64, || a.iter().zip(b).map(|(a, b)| a - b));
    let mean = terms().sum::<f64>() / n;
    (
        mean,
        terms()
            .map(|term| (term - mean).powi(2))
            .sum::<f64>()
            .sqrt()
            / n,
    )
}
