//! The rule for K under structured noise: among the K that held-out rows support, the one whose
//! consensus has the largest modularity times stability.

use std::iter::successors;

use super::consensus::{consensus, cuts};
use super::labels::Labels;
use super::moments::{Members, Moments};
use super::students::widening;
use super::views::View;
use super::{DIRECTIONS, GAUSSIAN_TAIL};
use crate::compute::cholesky::{log_determinant, whitening};
use crate::compute::kernels::{add_scaled, argmax, total};
use crate::compute::{Threads, Workers};
use crate::error::Result;
use crate::matrix::{MatView, Matrix};
use crate::mixture::Candidate;
use crate::mixture::density::{Pooled, TAIL};
use crate::mixture::em::{EStep, logs};
use crate::paper::theory::Student;
use crate::progress::Stage;
use crate::settings::Settings;

/// Each fit sees two thirds of the rows, so it is close to the fit to all of them.
const FOLDS: usize = 3;
/// Rows are held out in these directions, and so many show a few dozen groups.
const HELD_OUT_DIRECTIONS: usize = 20;
/// A K with this share of the best merit is a runner-up. Other seeds move a merit by about as much.
const CLOSE: f64 = 0.95;

struct Trial {
    labels: Labels,
    modularity: f64,
    stability: f64,
    /// Of each row, while it is held out.
    log_densities: Vec<f64>,
}

/// The labels at the chosen K, which is at most `most`, and what is known of each K that was
/// tried. The `views` are of the d×n `scores`.
pub(super) fn choose(
    workers: &Workers<'_>,
    scores: MatView<'_, f64>,
    views: &[View],
    most: usize,
) -> Result<(Labels, Vec<Candidate>)> {
    let (d, n) = (scores.nrows(), scores.ncols());
    // Where the directions were doubled, there may be as many groups as spikes.
    let mut reach = Settings::USUAL_COMPONENTS.max(if d > DIRECTIONS { 2 * d } else { 0 });
    // A component needs about five rows.
    let grid = grid(most.min(n / 5));
    let best = |trials: &[Trial]| argmax(trials.iter().map(Trial::merit));
    let mut trials = Vec::new();
    while let next = &grid[trials.len()..grid.partition_point(|&k| k <= reach)]
        && !next.is_empty()
    {
        workers.report(Stage::Search, trials.len())?;
        trials.extend(workers.map(next.len(), 1000 * n, |i| Trial::new(scores, views, next[i]))?);
        reach = reach.max(2 * grid[best(&trials)]);
    }

    let likeliest = &trials[argmax(trials.iter().map(|trial| total(&trial.log_densities)))];
    let falls_short = |trial: &&Trial| {
        let (loss, standard_error) = likeliest.gain_over(trial);
        loss > 2.0 * standard_error
    };
    let ceiling = trials.iter().take_while(falls_short).count();
    let chosen = best(&trials[..=ceiling]);
    let is_close = |i: usize| i <= ceiling && trials[i].merit() > CLOSE * trials[chosen].merit();
    let candidate = |(i, trial): (usize, &Trial)| {
        let (gain, standard_error) = trial.gain_over(&trials[0]);
        Candidate {
            n_components: trial.labels.k,
            gain,
            standard_error,
            modularity: Some(trial.modularity),
            stability: Some(trial.stability),
            is_chosen: i == chosen,
            is_runner_up: i != chosen && is_close(i),
        }
    };
    let candidates = trials.iter().enumerate().map(candidate).collect();
    Ok((trials.swap_remove(chosen).labels, candidates))
}

/// Every K up to 10, and then steps of about a sixth, up to `most`.
pub(super) fn grid(most: usize) -> Vec<usize> {
    let next = |&k: &usize| (k < most).then(|| most.min(k + ((k + 2) / 6).max(1)));
    successors(Some(1), next).collect()
}

impl Trial {
    fn new(scores: MatView<'_, f64>, views: &[View], k: usize) -> Result<Self> {
        let cuts = cuts(views, k);
        let labels = consensus(&cuts[views.len() - View::with_room_for(views, k).len()..])?;
        // Over all the views: the two widest alone would agree on any large K.
        let pairs = (0..cuts.len()).flat_map(|a| (0..a).map(move |b| (a, b)));
        let indices = Vec::from_iter(pairs.map(|(a, b)| cuts[a].adjusted_rand_index(&cuts[b])));
        Ok(Self {
            modularity: views[views.len() - 2].graph.modularity(&labels),
            stability: total(&indices) / indices.len() as f64,
            log_densities: held_out(scores, &labels)?,
            labels,
        })
    }

    fn merit(&self) -> f64 {
        self.modularity * self.stability
    }

    /// The mean gain in a held-out row's log density, and its standard error.
    fn gain_over(&self, other: &Self) -> (f64, f64) {
        let mut gains = self.log_densities.clone();
        add_scaled(&mut gains, -1.0, &other.log_densities);
        let n = gains.len() as f64;
        let mean = gains.iter().sum::<f64>() / n;
        let squares: f64 = gains.iter().map(|gain| (gain - mean).powi(2)).sum();
        (mean, squares.sqrt() / n)
    }
}

/// Each row's log density under groups of one covariance that are fitted to the other folds, with
/// heavy tails or Gaussian ones, whichever does better.
fn held_out(scores: MatView<'_, f64>, labels: &Labels) -> Result<Vec<f64>> {
    let (n, members, mut e_step) = (scores.ncols(), labels.members(), EStep::default());
    let scores = scores.slice_rows(0..(n / 4).clamp(1, HELD_OUT_DIRECTIONS));
    let (d, mut by_tail) = (scores.nrows(), [Vec::new(), Vec::new()]);
    for fold in 0..FOLDS.min(n) {
        let seen = |c: usize| Members::of(members[c].iter().copied().filter(|i| i % FOLDS != fold));
        let moments = Moments::new(Threads(1), scores, labels.k, &seen, false)?;
        let m = (n - fold).div_ceil(FOLDS);
        let fresh = Matrix::from_fn(d, m, |j, i| scores.at(j, fold + FOLDS * i))?;
        let covariance = moments.covariance(scores, (n - m) as f64);
        let pooled = Pooled::new(&moments.centres, whitening(&covariance)?)?;
        let distances = pooled.squared_distances(fresh.view());
        let peak = log_determinant(&pooled.whitening) - total(&moments.masses).ln();
        for (log_densities, tail) in by_tail.iter_mut().zip([TAIL, GAUSSIAN_TAIL]) {
            let student = Student::new(Some(tail), d);
            let logits = e_step.logits(&logs(&moments.masses), m);
            let lines = logits.chunks_mut(m).zip(distances.chunks(m));
            for ((logits, distances), &mass) in lines.zip(&moments.masses) {
                let spread = widening(mass) * (1.0 - 2.0 / tail);
                let offset = peak - 0.5 * d as f64 * spread.ln();
                student.add_log_densities(distances, spread, offset, logits);
            }
            e_step.normalize();
            log_densities.extend((0..m).map(|i| e_step.softmax.log_normalizer(i)));
        }
    }
    let better = argmax(by_tail.iter().map(|values| total(values)));
    Ok(std::mem::take(&mut by_tail[better]))
}
