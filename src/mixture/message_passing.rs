//! Approximate message passing: EM on all columns, with the terms that stop a row from voting
//! for itself (Lesieur, De Bacco, Banks, Krzakala, Moore and Zdeborová, 2016).
//!
//! R is the N×K memberships, M the K×P centred means, Λ their prior covariance in one column, and
//! S their posterior covariance there.

use super::clusters::{Clusters, LEAST_WEIGHT};
use super::estimate::Estimate;
use super::moments::LEAST_OVERLAP;
use crate::algebra::Algebra;
use crate::error::Result;
use crate::kernels::{Softmax, argmax, combine, dot, dots, scale, transpose};
use crate::matrix::{MatView, Matrix};
use crate::progress::Stage;
use crate::sweep::{Data, Pass, Source, Team, Tile};
use crate::warning::Warning;

const MAX_ROUNDS: usize = 200;
/// Updates of Λ in each round. They cost K³, not a pass over the data.
const PRIOR_UPDATES: usize = 5;
/// Rounds end when the means' squared step is this share of their expected squared error.
const TOLERANCE: f64 = 1e-4;
const LEAST_DAMPING: f64 = 0.05;

/// Takes `estimate`, made of the `clusters`, to the fixed point.
pub(super) fn refine(
    team: &Team<'_>,
    source: Source<'_>,
    clusters: &Clusters,
    estimate: &mut Estimate,
) -> Result<()> {
    let (k, analysis) = (clusters.len(), &estimate.analysis);
    let (bulk, rows) = (analysis.subspace.bulk, analysis.profile.n_samples as f64);
    let columns = bulk.columns as f64;
    if k == 1 {
        estimate.means.as_mut_slice().fill(0.0);
        estimate.noise = bulk.trace / columns;
        return Ok(());
    }
    // The scores caught the share ψ of each direction's signal.
    let overlaps: Vec<f64> = analysis
        .subspace
        .spikes
        .iter()
        .map(|spike| spike.overlap.max(LEAST_OVERLAP))
        .collect();
    let whole = Matrix::from_fn(k, overlaps.len(), |i, j| {
        clusters.centres[(i, j)] / (overlaps[j] * columns).sqrt()
    })?;
    let mut belief = Belief {
        weights: clusters.weights.clone(),
        means: std::mem::take(&mut estimate.means),
        prior: gram(&whole, &whole)?,
        posterior: Matrix::zeros(k, k)?,
        noise: clusters.noise,
    };
    let data = analysis.data(team, source);
    let (mut damping, mut converged) = (Damping::default(), false);
    for round in 0..MAX_ROUNDS {
        team.report(Stage::Refinement, round)?;
        let evidence = belief.sweep(
            &data,
            &mut estimate.memberships,
            (round > 0).then_some(damping.share),
        )?;
        let mut next = belief.updated(&team.algebra, &evidence, rows, columns)?;
        next.noise = (bulk.trace / columns
            - rows / (rows - 1.0) * next.weighted_diagonal(&next.prior))
        .max(bulk.floor());

        let step = Matrix::from_fn(k, source.ncols(), |i, j| {
            next.weights[i].sqrt() * (next.means[(i, j)] - belief.means[(i, j)])
        })?;
        let error = columns * (next.weighted_diagonal(&next.posterior) + next.noise / rows);
        converged = round > 0 && dot(step.as_slice(), step.as_slice()) <= TOLERANCE * error;
        belief.move_toward(next, damping.share);
        damping.adapt(step);
        if converged {
            break;
        }
    }
    (estimate.weights, estimate.means, estimate.noise) =
        (belief.weights, belief.means, belief.noise);
    if !converged {
        estimate.warnings.push(Warning::NotConverged {
            stage: Stage::Refinement,
        });
    }
    Ok(())
}

struct Belief {
    weights: Vec<f64>,
    means: Matrix,
    prior: Matrix,
    posterior: Matrix,
    noise: f64,
}

/// What a sweep adds up.
struct Evidence {
    /// RᵀY, K×P.
    sums: Matrix,
    /// RᵀR.
    products: Matrix,
}

impl Belief {
    /// Finds new memberships and adds them up, in one pass over the data. The stored `memberships`
    /// move the share `damping` of the way to them, as the means will, so that they stay the rows'
    /// true pull on the means. With no `damping`, the stored ones are added up as they are.
    ///
    /// Only K − 1 products with the data are taken each way: logits matter up to a constant, and
    /// centred rows add up to 0. The heaviest component is left out, as it best bears the rounding.
    fn sweep(
        &self,
        data: &Data<'_>,
        memberships: &mut Matrix,
        damping: Option<f64>,
    ) -> Result<Evidence> {
        let (k, p) = (self.means.nrows(), self.means.ncols());
        let heaviest = argmax(self.weights.iter().copied());
        let others: Vec<usize> = (0..k).filter(|&i| i != heaviest).collect();
        let contrast = |i: usize, j: usize| self.means[(others[i], j)] - self.means[(heaviest, j)];
        let directions = Matrix::from_fn(damping.map_or(0, |_| k - 1), p, contrast)?;
        let biases: Vec<f64> = self
            .means
            .rows()
            .zip(&self.weights)
            .map(|(mean, weight)| weight.ln() - 0.5 * dot(mean, mean) / self.noise)
            .collect();
        let (precision, columns) = (self.noise.recip(), data.profile.columns.n_varying() as f64);
        let self_vote =
            Matrix::from_fn(k, k, |i, j| -columns * precision * self.posterior[(i, j)])?;

        let (others, biases, self_vote) = (&others, &biases, &self_vote);
        let new_step = || {
            let (mut shares, mut logits, mut softmax) =
                (Vec::new(), Vec::new(), Softmax::default());
            move |Tile {
                      samples,
                      scores,
                      weights,
                      state,
                      tallies,
                  }: Tile<'_>| {
                shares.resize(k * samples, 0.0);
                transpose(state, k, &mut shares);
                if let Some(damping) = damping {
                    logits.resize(k * samples, 0.0);
                    logits
                        .chunks_mut(samples)
                        .zip(biases)
                        .for_each(|(line, &bias)| line.fill(bias));
                    for (&i, scores) in others.iter().zip(scores.chunks(samples)) {
                        logits[i * samples..]
                            .iter_mut()
                            .zip(scores)
                            .for_each(|(logit, score)| *logit += score * precision);
                    }
                    combine(
                        self_vote.view(),
                        MatView::of_rows(&shares, samples),
                        &mut logits,
                    );
                    softmax.apply(&mut logits, samples);
                    blend(&mut shares, &logits, damping);
                    transpose(&shares, samples, state);
                    std::mem::swap(&mut shares, &mut logits);
                }
                for (&i, line) in others.iter().zip(weights.chunks_mut(samples)) {
                    line.copy_from_slice(&shares[i * samples..][..samples]);
                }
                dots(
                    MatView::of_rows(&shares, samples),
                    MatView::of_rows(&shares, samples),
                    tallies,
                );
            }
        };
        let (gathered, products) = data.sweep(
            &Pass {
                directions: &directions,
                gathered: k - 1,
                tallies: k * k,
            },
            memberships,
            &new_step,
        )?;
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
            products: Matrix::from_row_major(products, k, k)?,
        })
    }

    /// The weights, means and covariances that the `evidence` supports, at the present noise.
    fn updated(
        &self,
        algebra: &Algebra,
        evidence: &Evidence,
        rows: f64,
        columns: f64,
    ) -> Result<Self> {
        let (k, products) = (self.weights.len(), &evidence.products);
        let counts: Vec<f64> = products.rows().map(|row| row.iter().sum()).collect();
        let weights: Vec<f64> = counts
            .iter()
            .map(|count| (count / rows).max(LEAST_WEIGHT))
            .collect();
        let reaction = Matrix::from_fn(k, k, |i, j| {
            products[(i, j)] - if i == j { counts[i] } else { 0.0 }
        })?;
        let mut field = evidence.sums.clone();
        combine(reaction.view(), self.means.view(), field.as_mut_slice());
        scale(field.as_mut_slice(), self.noise.recip());
        let precision = Matrix::from_fn(k, k, |i, j| products[(i, j)] / self.noise)?;

        // Centred means average to 0 under the new weights, and the prior must allow for that.
        let centring = Matrix::from_fn(k, k, |i, j| f64::from(i == j) - weights[j])?;
        let mut prior = gram(&gram(&centring, &self.prior)?, &centring)?;
        let (mut posterior, field_products) = (Matrix::default(), gram(&field, &field)?);
        for _ in 0..PRIOR_UPDATES {
            posterior = algebra.posterior_covariance(&prior, &precision)?;
            let mean_products = gram(&gram(&posterior, &field_products)?, &posterior)?;
            prior = Matrix::from_fn(k, k, |i, j| {
                mean_products[(i, j)] / columns + posterior[(i, j)]
            })?;
        }
        let mut means = Matrix::zeros(k, field.ncols())?;
        combine(posterior.view(), field.view(), means.as_mut_slice());
        Ok(Self {
            weights,
            means,
            prior,
            posterior,
            noise: self.noise,
        })
    }

    fn weighted_diagonal(&self, matrix: &Matrix) -> f64 {
        self.weights
            .iter()
            .enumerate()
            .map(|(i, weight)| weight * matrix[(i, i)])
            .sum()
    }

    fn move_toward(&mut self, next: Self, share: f64) {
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

/// Shortens the steps while they turn back on themselves, as they can on data far from the model.
struct Damping {
    share: f64,
    last_step: Matrix,
}

impl Default for Damping {
    fn default() -> Self {
        Self {
            share: 1.0,
            last_step: Matrix::default(),
        }
    }
}

impl Damping {
    fn adapt(&mut self, step: Matrix) {
        let last = self.last_step.as_slice();
        if !last.is_empty() {
            let turns_back = dot(step.as_slice(), last) < -0.5 * dot(last, last);
            self.share =
                (self.share * if turns_back { 0.6 } else { 1.05 }).clamp(LEAST_DAMPING, 1.0);
        }
        self.last_step = step;
    }
}

fn blend(old: &mut [f64], new: &[f64], share: f64) {
    old.iter_mut()
        .zip(new)
        .for_each(|(old, new)| *old = (1.0 - share) * *old + share * new);
}

/// a·bᵀ.
fn gram(a: &Matrix, b: &Matrix) -> Result<Matrix> {
    let mut products = Matrix::zeros(a.nrows(), b.nrows())?;
    dots(b.view(), a.view(), products.as_mut_slice());
    Ok(products)
}
