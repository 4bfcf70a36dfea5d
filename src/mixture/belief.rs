//! The state of message passing, and its updates.
//!
//! R is the N×K memberships, M the K×P centred means, Λ their prior covariance in one column, and
//! S their posterior covariance there. W is diagonal, with the square of each row's factor.

use super::clusters::LEAST_WEIGHT;
use super::levels::Levels;
use crate::algebra::Algebra;
use crate::distributed::wire_struct;
use crate::error::Result;
use crate::kernels::{
    Softmax, argmax, combine, combined, dot, dots, inner_products, scale, scale_lines, total,
    transpose,
};
use crate::matrix::{MatView, Matrix};
use crate::sweep::{Data, Pass, Tile};

/// Updates of Λ in each round. They cost K³, not a pass over the data.
const PRIOR_UPDATES: usize = 5;

pub(super) struct Belief {
    pub(super) weights: Vec<f64>,
    pub(super) means: Matrix,
    pub(super) prior: Matrix,
    pub(super) posterior: Matrix,
    pub(super) noise: f64,
}

wire_struct!(Belief: weights, means, prior, posterior, noise);

/// What a sweep adds up.
pub(super) struct Evidence {
    /// RᵀW^½Y, K×P.
    sums: Matrix,
    /// RᵀWR.
    products: Matrix,
    /// The sum of each column of R.
    counts: Vec<f64>,
}

impl Evidence {
    /// The sum of each column of WR.
    pub(super) fn masses(&self) -> Vec<f64> {
        self.products.rows().map(|row| row.iter().sum()).collect()
    }
}

impl Belief {
    /// Finds new memberships and adds them up, in one pass over the data. The stored `memberships`
    /// move the share `damping` of the way to them, as the means will, so that they stay the rows'
    /// true pull on the means. With no `damping`, the stored ones are added up as they are.
    /// `levels` come with the log of each row's.
    ///
    /// Only K − 1 products with the data are taken each way: logits matter up to a constant, and
    /// centred rows add up to 0. The heaviest component is left out, as it best bears the rounding.
    pub(super) fn sweep(
        &self,
        data: &Data<'_>,
        memberships: &mut Matrix,
        damping: Option<f64>,
        levels: Option<(&Levels, &[f64])>,
    ) -> Result<Evidence> {
        let (k, p) = (self.means.nrows(), self.means.ncols());
        let heaviest = argmax(self.weights.iter().copied());
        let others: Vec<usize> = (0..k).filter(|&i| i != heaviest).collect();
        let contrast = |i: usize, j: usize| self.means[(others[i], j)] - self.means[(heaviest, j)];
        let directions = Matrix::from_fn(damping.map_or(0, |_| k - 1), p, contrast)?;
        let biases = Vec::from_iter(
            self.means
                .rows()
                .map(|mean| -0.5 * dot(mean, mean) / self.noise),
        );
        let log_weights = &Vec::from_iter(self.weights.iter().map(|weight| weight.ln()));
        let row_factors = data.profile.row_factors.as_deref();
        let (precision, columns) = (self.noise.recip(), data.profile.columns.n_varying() as f64);
        let self_vote =
            Matrix::from_fn(k, k, |i, j| -columns * precision * self.posterior[(i, j)])?;

        let (others, biases, self_vote) = (&others, &biases, &self_vote);
        let new_step = || {
            let (mut shares, mut logits, mut softmax) =
                (Vec::new(), Vec::new(), Softmax::default());
            move |Tile {
                      samples,
                      first,
                      scores,
                      weights,
                      state,
                      tallies,
                  }: Tile<'_>| {
                let factors = row_factors.map(|factors| &factors[first..][..samples]);
                let weigh = |lines: &mut [f64]| {
                    factors
                        .into_iter()
                        .for_each(|factors| scale_lines(lines, factors))
                };
                shares.resize(k * samples, 0.0);
                transpose(state, k, &mut shares);
                if let Some(damping) = damping {
                    logits.resize(k * samples, 0.0);
                    logits
                        .chunks_mut(samples)
                        .zip(biases)
                        .for_each(|(line, &bias)| line.fill(bias));
                    combine(
                        self_vote.view(),
                        MatView::of_rows(&shares, samples),
                        &mut logits,
                    );
                    // The scores carry one of the row's two factors already.
                    weigh(&mut logits);
                    for (&i, scores) in others.iter().zip(scores.chunks(samples)) {
                        logits[i * samples..]
                            .iter_mut()
                            .zip(scores)
                            .for_each(|(logit, score)| *logit += score * precision);
                    }
                    weigh(&mut logits);
                    for (line, weight) in logits.chunks_mut(samples).zip(log_weights) {
                        line.iter_mut().for_each(|logit| *logit += weight);
                    }
                    if let Some((levels, logs)) = levels {
                        levels.add_to(&logs[first..][..samples], &mut logits);
                    }
                    softmax.apply(&mut logits, samples);
                    blend(&mut shares, &logits, damping);
                    transpose(&shares, samples, state);
                    std::mem::swap(&mut shares, &mut logits);
                }
                let (counts, products) = tallies.split_at_mut(k);
                counts
                    .iter_mut()
                    .zip(shares.chunks(samples))
                    .for_each(|(count, line)| *count += total(line));
                weigh(&mut shares);
                for (&i, line) in others.iter().zip(weights.chunks_mut(samples)) {
                    line.copy_from_slice(&shares[i * samples..][..samples]);
                }
                let shares = MatView::of_rows(&shares, samples);
                dots(shares, shares, products);
            }
        };
        let pass = Pass {
            directions: &directions,
            gathered: k - 1,
            tallies: k + k * k,
        };
        let (gathered, mut counts) = data.sweep(&pass, memberships, &new_step)?;
        let mut sums = Matrix::zeros(k, p)?;
        for (&i, line) in others.iter().zip(gathered.rows()) {
            sums.row_mut(i).copy_from_slice(line);
            sums.row_mut(heaviest)
                .iter_mut()
                .zip(line)
                .for_each(|(rest, sum)| *rest -= sum);
        }
        Ok(Evidence {
            sums,
            products: Matrix::from_row_major(counts.split_off(k), k, k)?,
            counts,
        })
    }

    /// The weights, means and covariances that the `evidence` supports, at the present noise.
    pub(super) fn updated(
        &self,
        algebra: &Algebra,
        evidence: &Evidence,
        rows: f64,
        columns: f64,
    ) -> Result<Self> {
        let (k, products) = (self.weights.len(), &evidence.products);
        let masses = evidence.masses();
        let weights: Vec<f64> = evidence
            .counts
            .iter()
            .map(|count| (count / rows).max(LEAST_WEIGHT))
            .collect();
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
        let (mut posterior, field_products) = (Matrix::default(), inner_products(&field, &field)?);
        for _ in 0..PRIOR_UPDATES {
            posterior = algebra.posterior_covariance(&prior, &precision)?;
            let mean_products = sandwich(&posterior, &field_products)?;
            prior = Matrix::from_fn(k, k, |i, j| {
                mean_products[(i, j)] / columns + posterior[(i, j)]
            })?;
        }
        let means = combined(posterior.view(), field.view())?;
        Ok(Self {
            weights,
            means,
            prior,
            posterior,
            noise: self.noise,
        })
    }

    /// The pair of components whose difference is least known, if most of it is not: the data
    /// then cannot tell them from one. The heavier comes first.
    pub(super) fn twins(&self, least_weight: f64) -> Option<(usize, usize)> {
        let live = || (0..self.weights.len()).filter(|&i| self.weights[i] >= least_weight);
        let of_difference =
            |m: &Matrix, (i, j): (usize, usize)| m[(i, i)] + m[(j, j)] - 2.0 * m[(i, j)];
        let unknown = |pair| {
            of_difference(&self.posterior, pair)
                / of_difference(&self.prior, pair).max(f64::MIN_POSITIVE)
        };
        let pairs = live().flat_map(|i| live().filter(move |&j| j > i).map(move |j| (i, j)));
        let (i, j) = pairs
            .filter(|&pair| unknown(pair) > 0.5)
            .max_by(|&a, &b| unknown(a).total_cmp(&unknown(b)))?;
        Some(if self.weights[i] >= self.weights[j] {
            (i, j)
        } else {
            (j, i)
        })
    }

    /// Gives the rows of the component `emptied` to `kept`.
    pub(super) fn merge(
        &mut self,
        kept: usize,
        emptied: usize,
        memberships: &mut Matrix,
    ) -> Result<()> {
        let (k, total) = (
            self.weights.len(),
            self.weights[kept] + self.weights[emptied],
        );
        let is_twin = |i: usize| i == kept || i == emptied;
        let entry = |i: usize, j: usize| {
            if is_twin(i) && is_twin(j) {
                self.weights[j] / total
            } else {
                f64::from(i == j)
            }
        };
        let averaging = Matrix::from_fn(k, k, entry)?;
        self.means = combined(averaging.view(), self.means.view())?;
        self.prior = sandwich(&averaging, &self.prior)?;
        self.posterior = sandwich(&averaging, &self.posterior)?;
        (self.weights[kept], self.weights[emptied]) = (total, LEAST_WEIGHT);
        for shares in memberships.rows_mut() {
            shares[kept] = (shares[kept] + std::mem::take(&mut shares[emptied])).min(1.0);
        }
        Ok(())
    }

    pub(super) fn move_toward(&mut self, next: Self, share: f64) {
        blend(&mut self.weights, &next.weights, share);
        blend(self.means.as_mut_slice(), next.means.as_slice(), share);
        blend(self.prior.as_mut_slice(), next.prior.as_slice(), share);
        blend(
            self.posterior.as_mut_slice(),
            next.posterior.as_slice(),
            share,
        );
        self.noise = (1.0 - share) * self.noise + share * next.noise;
    }
}

pub(super) fn weighted_diagonal(weights: &[f64], matrix: &Matrix) -> f64 {
    weights
        .iter()
        .enumerate()
        .map(|(i, weight)| weight * matrix[(i, i)])
        .sum()
}

fn blend(old: &mut [f64], new: &[f64], share: f64) {
    old.iter_mut()
        .zip(new)
        .for_each(|(old, new)| *old = (1.0 - share) * *old + share * new);
}

/// a·m·aᵀ for a symmetric m.
fn sandwich(a: &Matrix, m: &Matrix) -> Result<Matrix> {
    inner_products(&inner_products(a, m)?, a)
}
