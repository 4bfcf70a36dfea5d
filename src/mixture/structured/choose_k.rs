//! The rule for K under structured noise: among the K that held-out rows support, the one whose
//! consensus has the largest modularity times stability.

use std::iter::successors;

use super::DIRECTIONS;
use super::consensus::{consensus, cuts};
use super::held_out::{Gain, HELD_OUT_DIRECTIONS, held_out};
use super::labels::Labels;
use super::views::View;
use crate::compute::Workers;
use crate::compute::kernels::{argmax, total};
use crate::error::Result;
use crate::matrix::MatView;
use crate::mixture::Candidate;
use crate::progress::Stage;
use crate::settings::Settings;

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
        let loss = Gain::new(&likeliest.log_densities, &trial.log_densities);
        loss.mean > 2.0 * loss.standard_error
    };
    let ceiling = trials.iter().take_while(falls_short).count();
    let chosen = best(&trials[..=ceiling]);
    let is_close = |i: usize| i <= ceiling && trials[i].merit() > CLOSE * trials[chosen].merit();
    let candidate = |(i, trial): (usize, &Trial)| {
        let gain = Gain::new(&trial.log_densities, &trials[0].log_densities);
        Candidate {
            n_components: trial.labels.k,
            gain: gain.mean,
            standard_error: gain.standard_error,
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
            log_densities: held_out(scores.slice_rows(0..HELD_OUT_DIRECTIONS), &labels)?,
            labels,
        })
    }

    fn merit(&self) -> f64 {
        self.modularity * self.stability
    }
}
