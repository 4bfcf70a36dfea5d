//! What held-out rows say of each K, and the K that follows.

use crate::compute::kernels::argmax;
use crate::mixture::Candidate;

/// The first search judges every K on these directions, and so many show a few dozen groups.
pub(super) const DIRECTIONS: usize = 20;
/// Every K up to this one is tried.
pub(super) const ALWAYS_TRIED: usize = 8;
/// A gain within this share of the best is as good.
const PLATEAU: f64 = 0.02;
/// Real classes nest, so the gain seldom levels off. Each doubling of K must earn this share of the
/// best gain. On public data, 0.14 to 0.22 did alike.
const PRICE_OF_DOUBLING: f64 = 0.18;
/// The search ends once a doubling has added less than this share, far short of its price. A count
/// that trails the chosen one by less is a runner-up.
const SLIGHT: f64 = 0.05;

/// What the held-out rows say of one K.
pub(super) struct Trial {
    pub(super) k: usize,
    pub(super) log_likelihoods: Vec<f64>,
    /// Whether Gaussians of one covariance did better than Student components with their own.
    pub(super) is_plain: bool,
}

pub(super) struct Evidence {
    /// By rising K from 1.
    pub(super) trials: Vec<Trial>,
    pub(super) is_wide: bool,
}

impl Evidence {
    pub(super) fn best(&self) -> &Trial {
        &self.trials[self.best_within(usize::MAX)]
    }

    /// What a doubling of K gains on the way to trial `i`.
    fn slope(&self, i: usize) -> f64 {
        self.lead(i, i - 1).0 / (self.trials[i].k as f64 / self.trials[i - 1].k as f64).log2()
    }

    pub(super) fn steepest(&self) -> usize {
        1 + argmax((1..self.trials.len()).map(|i| self.slope(i)))
    }

    /// Among many groups each doubling gains more than the last, until they are all found. This is
    /// the last trial before one gains under half of what the best did.
    pub(super) fn knee(&self) -> usize {
        let (len, steepest) = (self.trials.len(), self.steepest());
        (steepest..len)
            .find(|&i| self.slope(i) < 0.5 * self.slope(steepest))
            .unwrap_or(len)
            - 1
    }

    pub(super) fn chosen(&self) -> &Trial {
        &self.trials[self.verdict().0]
    }

    /// The mean lead of trial `i` over `other`, and its standard error.
    fn lead(&self, i: usize, other: usize) -> (f64, f64) {
        difference(
            &self.trials[i].log_likelihoods,
            &self.trials[other].log_likelihoods,
        )
    }

    pub(super) fn gain(&self, i: usize) -> f64 {
        self.lead(i, 0).0
    }

    /// The trial with the most gain among those with at most `most` components.
    fn best_within(&self, most: usize) -> usize {
        argmax(
            (0..self.trials.len())
                .take_while(|&i| self.trials[i].k <= most)
                .map(|i| self.gain(i)),
        )
    }

    pub(super) fn has_levelled_off(&self) -> bool {
        let last = self.trials.last().map_or(0, |trial| trial.k);
        if self.is_wide {
            return last > 2 * DIRECTIONS
                && (self.chosen().k < last || self.trials[self.steepest()].k <= DIRECTIONS);
        }
        last > ALWAYS_TRIED
            && self.gain(self.best_within(last))
                <= (1.0 + SLIGHT) * self.gain(self.best_within(last / 2))
    }

    /// The gain, less the price of so many components.
    fn merit(&self, i: usize, best: usize) -> f64 {
        self.gain(i) - PRICE_OF_DOUBLING * self.gain(best) * (self.trials[i].k as f64).log2()
    }

    /// Whether `trial` trails the `other` by no more than a standard error, or next to nothing.
    pub(super) fn is_as_good(&self, trial: &Trial, other: &Trial) -> bool {
        let (lead, error) = difference(&other.log_likelihoods, &trial.log_likelihoods);
        lead <= error.max(PLATEAU * self.gain(self.best_within(usize::MAX)))
    }

    /// The trial to choose, and the one with the most gain.
    pub(super) fn verdict(&self) -> (usize, usize) {
        let best = self.best_within(usize::MAX);
        let is_as_good = |&i: &usize| self.is_as_good(&self.trials[i], self.best());
        let plateau = (0..best).find(is_as_good).unwrap_or(best);
        // Plain Gaussians do not nest, so every one that the rows bear out is a group.
        match self.trials[best].is_plain {
            _ if self.is_wide => (self.knee(), best),
            true => (plateau, best),
            false => (argmax((0..=plateau).map(|i| self.merit(i, best))), best),
        }
    }

    pub(super) fn candidates(&self) -> Vec<Candidate> {
        let (chosen, best) = self.verdict();
        let candidate = |i: usize| {
            let gap = (self.merit(chosen, best) - self.merit(i, best)).abs();
            let is_close = !self.is_wide
                && gap <= (2.0 * self.lead(i, chosen).1).max(SLIGHT * self.gain(best));
            self.candidate(&self.trials[i], i != chosen && is_close)
        };
        (0..self.trials.len()).map(candidate).collect()
    }

    pub(super) fn candidate(&self, trial: &Trial, is_runner_up: bool) -> Candidate {
        let (gain, standard_error) =
            difference(&trial.log_likelihoods, &self.trials[0].log_likelihoods);
        Candidate {
            n_components: trial.k,
            gain,
            standard_error,
            is_runner_up,
        }
    }
}

/// The mean of a − b, and its standard error.
pub(super) fn difference(a: &[f64], b: &[f64]) -> (f64, f64) {
    let (n, terms) = (a.len() as f64, || a.iter().zip(b).map(|(a, b)| a - b));
    let mean = terms().sum::<f64>() / n;
    let squares: f64 = terms().map(|term| (term - mean).powi(2)).sum();
    (mean, squares.sqrt() / n)
}
