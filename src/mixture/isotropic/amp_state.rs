//! The state of message passing, and its updates.
//!
//! R is the N×K responsibilities, M the K×P centred means, Λ their prior covariance in one column, and
//! S their posterior covariance there. W is diagonal, with the square of each row's factor.

use std::iter::repeat_n;

use super::levels::Levels;
use crate::backend::algebra::Algebra;
use crate::compute::distributed::wire_struct;
use crate::compute::kernels::{
    add_scaled, add_to, argmax, combine, combined, dot, dots, inner_products, scale, scale_lines,
    total, transpose,
};
use crate::error::Result;
use crate::matrix::{MatView, Matrix};
use crate::mixture::em::{EStep, LEAST_WEIGHT, blend, hold_known, logs};
use crate::paper::theory::Bulk;
use crate::working::{Data, Pass, Tile};

/// Updates of Λ in each round. They cost K³, not a pass over the data.
const PRIOR_UPDATES: usize = 5;

pub(super) struct AmpState {
    pub(super) weights: Vec<f64>,
    pub(super) means: Matrix,
    pub(super) prior: Matrix,
    pub(super) posterior: Matrix,
    pub(super) noise: f64,
}

wire_struct!(AmpState: weights, means, prior, posterior, noise);

/// What a sweep adds up.
pub(super) struct SweepSums {
    /// RᵀW^½Y, K×P.
    sums: Matrix,
    /// RᵀWR.
    products: Matrix,
    /// The sum of each column of R.
    counts: Vec<f64>,
}

impl AmpState {
    /// Equal weights and no means. The prior has a tenth of the noise, more than any hidden signal.
    pub(super) fn uninformed(k: usize, p: usize, bulk: &Bulk) -> Result<Self> {
        let share = (k as f64).recip();
        let noise = bulk.trace / bulk.columns as f64;
        Ok(Self {
            weights: vec![share; k],
            means: Matrix::zeros(k, p)?,
            prior: Matrix::from_fn(k, k, |i, j| 0.1 * noise * (f64::from(i == j) - share))?,
            posterior: Matrix::zeros(k, k)?,
            noise,
        })
    }

    /// Finds new responsibilities and adds them up, in one pass over the data. The stored `responsibilities`
    /// move the share `damping` of the way to them, as the means will, so that they stay the rows'
    /// true pull on the means. With no `damping`, the stored ones are added up as they are.
    /// `known` rows are added up in their classes, but stored as the fit sees them, for the caller to judge.
    ///
    /// Only K − 1 products with the data are taken each way: logits matter up to a constant, and
    /// centred rows add up to 0. The heaviest component is left out, as it best bears the rounding.
    pub(super) fn sweep(
        &self,
        data: &Data<'_>,
        (responsibilities, known): (&mut Matrix, &[Option<usize>]),
        damping: Option<f64>,
        levels: Option<&Levels>,
    ) -> Result<SweepSums> {
        let (k, p) = (self.means.nrows(), self.means.ncols());
        let heaviest = argmax(self.weights.iter().copied());
        let others: Vec<usize> = (0..k).filter(|&i| i != heaviest).collect();
        let contrast = |i: usize, j: usize| self.means[(others[i], j)] - self.means[(heaviest, j)];
        let directions = Matrix::from_fn(damping.map_or(0, |_| k - 1), p, contrast)?;
        let precision = self.noise.recip();
        let columns = data.stats.columns.n_varying() as f64;
        let bias = |mean: &[f64]| -0.5 * dot(mean, mean) * precision;
        let biases = &Vec::from_iter(self.means.rows().map(bias));
        // Onsager's term, which takes a row's own pull out of the means.
        let onsager = &Matrix::from_fn(k, k, |i, j| -columns * precision * self.posterior[(i, j)])?;

        let others = &others;
        let log_weights = &logs(&self.weights);

        let row_factors = data.stats.factors();
        let new_step = || {
            let mut stored = vec![];
            let mut densities = vec![];
            let mut e_step = EStep::default();
            move |tile: Tile<'_>| {
                let n = tile.samples;
                let rows = tile.first..tile.first + tile.samples;
                let factors = row_factors.get(rows.clone()).unwrap_or_default();
                stored.resize(k * n, 0.0);
                transpose(tile.state, k, &mut stored);
                let mut lines = &mut stored[..];
                hold_known(known, rows.clone(), lines);
                if let Some(damping) = damping {
                    densities.clear();
                    densities.extend(biases.iter().flat_map(|&bias| repeat_n(bias, n)));
                    combine(onsager.view(), MatView::of_rows(lines, n), &mut densities);
                    // The scores carry one of the row's two factors already.
                    scale_lines(&mut densities, factors);
                    for (&i, scores) in others.iter().zip(tile.scores.chunks(n)) {
                        add_scaled(&mut densities[i * n..], precision, scores);
                    }
                    scale_lines(&mut densities, factors);
                    levels.inspect(|levels| levels.add_to(rows.clone(), &mut densities));
                    add_to(e_step.logits(log_weights, n), &densities);
                    let new = e_step.normalize();
                    blend(lines, new, damping);
                    let classes = known.get(rows.clone()).unwrap_or_default();
                    for i in (0..classes.len()).filter(|&i| classes[i].is_some()) {
                        (i..k * n).step_by(n).for_each(|at| lines[at] = new[at]);
                    }
                    transpose(lines, n, tile.state);
                    hold_known(known, rows.clone(), new);
                    lines = new;
                }
                let (counts, products) = tile.tallies.split_at_mut(k);
                for (count, line) in counts.iter_mut().zip(lines.chunks(n)) {
                    *count += total(line);
                }
                scale_lines(lines, factors);
                for (&i, line) in others.iter().zip(tile.weights.chunks_mut(n)) {
                    line.copy_from_slice(&lines[i * n..][..n]);
                }
                let lines = MatView::of_rows(lines, n);
                dots(lines, lines, products);
            }
        };
        let pass = Pass {
            has_lengths: false,
            directions: &directions,
            gathered: k - 1,
            tallies: k + k * k,
        };
        let (gathered, mut counts) = data.sweep(&pass, responsibilities, &new_step)?;
        let mut sums = Matrix::zeros(k, p)?;
        for (&i, line) in others.iter().zip(gathered.rows()) {
            sums.row_mut(i).copy_from_slice(line);
            add_scaled(sums.row_mut(heaviest), -1.0, line);
        }
        Ok(SweepSums {
            sums,
            products: Matrix::from_row_major(counts.split_off(k), k, k)?,
            counts,
        })
    }

    /// The weights, means, covariances and noise that the `evidence` supports.
    pub(super) fn updated(
        &self,
        algebra: &Algebra,
        evidence: &SweepSums,
        bulk: &Bulk,
    ) -> Result<Self> {
        let rows = (bulk.degrees + 1) as f64;
        let columns = bulk.columns as f64;
        let k = self.weights.len();
        let products = &evidence.products;
        // The sum of each column of WR.
        let masses = Vec::from_iter(products.rows().map(|row| row.iter().sum::<f64>()));
        let weight = |count: &f64| (count / rows).max(LEAST_WEIGHT);
        let reaction = Matrix::from_fn(k, k, |i, j| {
            products[(i, j)] - if i == j { masses[i] } else { 0.0 }
        })?;
        let mut field = evidence.sums.clone();
        combine(reaction.view(), self.means.view(), field.as_mut_slice());
        scale(field.as_mut_slice(), self.noise.recip());
        let precision = Matrix::from_fn(k, k, |i, j| products[(i, j)] / self.noise)?;

        // Centred means average to 0 under the new weights, and the prior must allow for that.
        let mass = total(&masses);
        let centring = Matrix::from_fn(k, k, |i, j| f64::from(i == j) - masses[j] / mass)?;
        let mut prior = sandwich(&centring, &self.prior)?;
        let mut posterior = Matrix::default();
        let field_products = inner_products(&field, &field)?;
        let mut last_error = 0.0;
        for _ in 0..PRIOR_UPDATES {
            posterior = algebra.posterior_covariance(&prior, &precision)?;
            let mean_products = sandwich(&posterior, &field_products)?;
            prior = Matrix::from_fn(k, k, |i, j| {
                mean_products[(i, j)] / columns + posterior[(i, j)]
            })?;
            // Clear groups settle at once, far within the error of a round.
            let error = weighted_diagonal(&masses, &posterior);
            if (error - std::mem::replace(&mut last_error, error)).abs() < 1e-4 * error {
                break;
            }
        }
        let means = combined(posterior.view(), field.view())?;
        let signal = weighted_diagonal(&masses, &prior) / (rows - 1.0);
        Ok(Self {
            weights: evidence.counts.iter().map(weight).collect(),
            means,
            prior,
            posterior,
            noise: (bulk.trace / columns - signal).max(bulk.floor()),
        })
    }

    /// The pair of components whose difference is least known, if most of it is not: the data
    /// then cannot tell them from one. The one to keep comes first: one of the first
    /// `classes`, which are never given up, or else the heavier.
    pub(super) fn twins(&self, least_weight: f64, classes: usize) -> Option<(usize, usize)> {
        let live = || (0..self.weights.len()).filter(|&i| self.weights[i] >= least_weight);
        let of_gap = |m: &Matrix, i: usize, j: usize| m[(i, i)] + m[(j, j)] - 2.0 * m[(i, j)];
        let mut twins = None;
        let mut most = 0.5;
        for (i, j) in live().flat_map(|i| live().map(move |j| (i, j))) {
            let prior = of_gap(&self.prior, i, j).max(f64::MIN_POSITIVE);
            let unknown = of_gap(&self.posterior, i, j) / prior;
            if j > i && j >= classes && unknown > most {
                let keeps_first = i < classes || self.weights[i] >= self.weights[j];
                (twins, most) = (Some(if keeps_first { (i, j) } else { (j, i) }), unknown);
            }
        }
        twins
    }

    /// With the rows of the component `emptied` given to `kept`.
    pub(super) fn merged(&self, kept: usize, emptied: usize) -> Result<Self> {
        let k = self.weights.len();
        let mut weights = self.weights.clone();
        let total = weights[kept] + weights[emptied];
        let is_twin = |i: usize| i == kept || i == emptied;
        let averaging = Matrix::from_fn(k, k, |i, j| match is_twin(i) && is_twin(j) {
            true => weights[j] / total,
            false => f64::from(i == j),
        })?;
        (weights[kept], weights[emptied]) = (total, LEAST_WEIGHT);
        Ok(Self {
            weights,
            means: combined(averaging.view(), self.means.view())?,
            prior: sandwich(&averaging, &self.prior)?,
            posterior: sandwich(&averaging, &self.posterior)?,
            noise: self.noise,
        })
    }

    /// The share `step` of the way here from `old`.
    pub(super) fn damped(mut self, old: &Self, step: f64) -> Self {
        let back = |new: &mut [f64], old: &[f64]| blend(new, old, 1.0 - step);
        back(&mut self.weights, &old.weights);
        back(self.means.as_mut_slice(), old.means.as_slice());
        back(self.prior.as_mut_slice(), old.prior.as_slice());
        back(self.posterior.as_mut_slice(), old.posterior.as_slice());
        self.noise = step * self.noise + (1.0 - step) * old.noise;
        self
    }
}

pub(super) fn weighted_diagonal(weights: &[f64], matrix: &Matrix) -> f64 {
    (0..).zip(weights).map(|(i, w)| w * matrix[(i, i)]).sum()
}

/// a·m·aᵀ for a symmetric m.
fn sandwich(a: &Matrix, m: &Matrix) -> Result<Matrix> {
    inner_products(&inner_products(a, m)?, a)
}
