//! Memberships under [`Shapes`], in which each row is judged by the fit without it.

use super::cholesky::{log_determinant, whitening};
use super::shapes::{Gaps, Shapes};
use crate::error::Result;
use crate::kernels::{
    Softmax, argmax, combine, combined, dot, dots, inner_products, scale, scale_lines,
};
use crate::matrix::{MatView, Matrix};
use crate::theory::Student;

/// Memberships move this share of the way in a round. All at once, small groups swap for ever.
const DAMPING: f64 = 0.7;
/// A run has settled when a round would move this share of the rows, counted at both ends.
const SETTLED: f64 = 2e-3;
/// A smaller weight is left out of a component's scatter.
const NEGLIGIBLE: f64 = 1e-3;
/// A row is measured against only so many components, the nearest under the pooled covariance.
const NEAR: usize = 6;
/// Leaving a row out shrinks a covariance's volume to no less than this share.
const LEAST_KEPT: f64 = 0.02;
/// The weight that holds an empty component at the origin.
const LEAST_MASS: f64 = 1e-2;
/// Of the points' own variance, for groups that have none.
const LEAST_VARIANCE: f64 = 1e-12;

/// Matrices here have a column for each point.
#[derive(Clone)]
pub(super) struct Run {
    /// K×n.
    pub(super) shares: Matrix,
    /// What the Student tails leave of each point's weight in each component.
    trust: Matrix,
    /// The log of each component's weight times its density, without the point.
    logits: Matrix,
    /// The points past these are fresh: they are judged, and have no say.
    seen: usize,
    /// How many rows for each direction the pooled covariance counts for in a component's.
    pooling: f64,
    pub(super) shapes: Shapes,
}

impl Run {
    /// A start for `len` points, of which the first have these `labels` and the rest are fresh.
    pub(super) fn new(labels: &[usize], k: usize, len: usize) -> Result<Self> {
        Ok(Self {
            shares: Matrix::from_fn(k, len, |c, i| f64::from(labels.get(i) == Some(&c)))?,
            trust: Matrix::from_fn(k, len, |_, _| 1.0)?,
            logits: Matrix::zeros(k, len)?,
            seen: labels.len(),
            pooling: 1.0,
            shapes: Shapes::default(),
        })
    }

    /// With one shape for all components.
    pub(super) fn tied(self) -> Self {
        Self {
            pooling: 1e9,
            ..self
        }
    }

    pub(super) fn labels(&self) -> Vec<usize> {
        let label = |i: usize| argmax(self.shares.rows().map(|line| line[i]));
        (0..self.seen).map(label).collect()
    }

    /// The likeliest component of each fresh point in the last round.
    pub(super) fn fresh_labels(&self) -> impl Iterator<Item = usize> {
        (self.seen..self.logits.ncols()).map(|i| argmax(self.logits.rows().map(|line| line[i])))
    }

    /// Of each point in the last round.
    pub(super) fn log_likelihoods(&self) -> impl Iterator<Item = f64> {
        (0..self.logits.ncols()).map(|i| {
            let logits = || self.logits.rows().map(move |line| line[i]);
            let peak = logits().fold(f64::MIN, f64::max);
            peak + logits()
                .filter(|&logit| logit > peak - 30.0)
                .map(|logit| (logit - peak).exp())
                .sum::<f64>()
                .ln()
        })
    }

    pub(super) fn settled(mut self, points: &Matrix, tail: f64, rounds: usize) -> Result<Self> {
        for _ in 0..rounds {
            if self.advance(points, tail)? {
                break;
            }
        }
        Ok(self)
    }

    /// One round on the d×n `points`. Tells whether the run has settled.
    pub(super) fn advance(&mut self, points: &Matrix, tail: f64) -> Result<bool> {
        let (k, d, n) = (self.shares.nrows(), points.nrows(), points.ncols());
        let mut weights = self.shares.clone();
        scale_lines(weights.as_mut_slice(), self.trust.as_slice());
        let counts: Vec<f64> = self.shares.rows().map(|line| line.iter().sum()).collect();
        let masses: Vec<f64> = weights
            .rows()
            .map(|line| LEAST_MASS + line.iter().sum::<f64>())
            .collect();
        let mut centres = inner_products(&weights, points)?;
        centres
            .rows_mut()
            .zip(&masses)
            .for_each(|(centre, mass)| scale(centre, mass.recip()));
        let mut gaps = Gaps::default();
        let scatters: Vec<Matrix> = (0..k)
            .map(|c| scatter(points, weights.row(c), centres.row(c), &mut gaps))
            .collect::<Result<_>>()?;
        let target = self.pooled(points, &scatters)?;
        let near = self.near(points, &centres, &target)?;

        let (law, dimension) = (Student::new(Some(tail), d), d as f64);
        let (everyone, prior) = ((self.seen + k) as f64, self.pooling * dimension);
        self.logits.as_mut_slice().fill(f64::NEG_INFINITY);
        self.shapes.whitenings.clear();
        for (c, chosen) in near.iter().enumerate() {
            let (count, mass, size) = (counts[c], masses[c], prior + counts[c]);
            let covariance = Matrix::from_fn(d, d, |i, j| {
                (prior * target[(i, j)] + scatters[c][(i, j)]) / size
            })?;
            let mut whitening = whitening(&covariance)?;
            // A centre that is estimated from few rows lies further from a new one.
            let widening = |others: f64| 1.0 + others.max(1.0).recip();
            let bias = |share: f64, kept: f64, widening: f64| {
                ((count - share + 1.0) / everyone / (kept * widening.powi(d as i32)).sqrt()).ln()
            };
            let (peak, stranger) = (log_determinant(&whitening), widening(mass));
            let strangers_bias = bias(0.0, 1.0, stranger);
            gaps.gather(points, chosen, centres.row(c));
            for (&i, &distance) in chosen.iter().zip(gaps.distances(&whitening)) {
                let weight = weights[(c, i)];
                let (bias, unseen) = if weight < NEGLIGIBLE {
                    (strangers_bias, distance / stranger)
                } else {
                    // Taking the row out is a rank-one downdate.
                    let others = (mass - weight).max(LEAST_MASS);
                    let (stretch, widening) = (mass / others, widening(others));
                    let kept = (1.0 - weight * stretch * distance / size).max(LEAST_KEPT);
                    (
                        bias(self.shares[(c, i)], kept, widening),
                        stretch * stretch * distance / (kept * widening),
                    )
                };
                self.logits[(c, i)] = peak + bias + law.log_density(unseen);
                self.trust[(c, i)] = (tail + dimension) / (tail + distance);
            }
            scale(whitening.as_mut_slice(), stranger.sqrt().recip());
            self.shapes.whitenings.push(whitening);
        }
        self.shapes.centres = centres;

        weights
            .as_mut_slice()
            .copy_from_slice(self.logits.as_slice());
        Softmax::default().apply(weights.as_mut_slice(), n);
        let mut moved = 0.0;
        for (shares, new) in self.shares.rows_mut().zip(weights.rows()) {
            for (share, new) in shares[..self.seen].iter_mut().zip(new) {
                moved += (new - *share).abs();
                *share += DAMPING * (new - *share);
            }
        }
        Ok(moved < SETTLED * self.seen as f64)
    }

    /// The memberships of the last round, with no damping.
    pub(super) fn memberships(&self) -> Matrix {
        let mut shares = self.logits.clone();
        Softmax::default().apply(shares.as_mut_slice(), self.logits.ncols());
        shares
    }

    /// The covariance within components, shrunk toward a sphere by d rows' worth.
    fn pooled(&self, points: &Matrix, scatters: &[Matrix]) -> Result<Matrix> {
        let (d, degrees) = (
            points.nrows(),
            self.seen.saturating_sub(scatters.len()).max(1) as f64,
        );
        let mut pooled = Matrix::from_fn(d, d, |i, j| {
            scatters.iter().map(|s| s[(i, j)]).sum::<f64>() / degrees
        })?;
        let variance = dot(points.as_slice(), points.as_slice()) / points.as_slice().len() as f64;
        (0..d).for_each(|i| pooled[(i, i)] += (LEAST_VARIANCE * variance).max(1e-200));
        let sphere = (log_determinant(&pooled) / d as f64).exp();
        let share = degrees / (degrees + d as f64);
        scale(pooled.as_mut_slice(), share);
        (0..d).for_each(|i| pooled[(i, i)] += (1.0 - share) * sphere);
        Ok(pooled)
    }

    /// For each component the points to measure against it: its own, and those it is near to.
    fn near(&self, points: &Matrix, centres: &Matrix, pooled: &Matrix) -> Result<Vec<Vec<usize>>> {
        let (k, n) = (centres.nrows(), points.ncols());
        if k <= NEAR + NEAR / 2 {
            return Ok(vec![Vec::from_iter(0..n); k]);
        }
        let whitening = whitening(pooled)?;
        let whitened = inner_products(centres, &whitening)?;
        let mut closeness = Matrix::zeros(k, n)?;
        closeness
            .rows_mut()
            .zip(whitened.rows())
            .for_each(|(line, centre)| line.fill(-0.5 * dot(centre, centre)));
        combine(
            combined(whitened.view(), whitening.view())?.view(),
            points.view(),
            closeness.as_mut_slice(),
        );
        // Each line in turn sinks through the best so far, which stay sorted.
        let (mut best, mut sinking) = (vec![f64::MIN; NEAR * n], vec![0.0; n]);
        for line in closeness.rows() {
            sinking.copy_from_slice(line);
            for kept in best.chunks_mut(n) {
                for (kept, value) in kept.iter_mut().zip(&mut sinking) {
                    (*kept, *value) = if *value > *kept {
                        (*value, *kept)
                    } else {
                        (*kept, *value)
                    };
                }
            }
        }
        let bar = &best[(NEAR - 1) * n..];
        let chosen = |(line, shares): (&[f64], &[f64])| {
            (0..n)
                .filter(|&i| line[i] >= bar[i] || shares[i] >= NEGLIGIBLE)
                .collect()
        };
        Ok(closeness
            .rows()
            .zip(self.shares.rows())
            .map(chosen)
            .collect())
    }
}

fn scatter(points: &Matrix, weights: &[f64], centre: &[f64], gaps: &mut Gaps) -> Result<Matrix> {
    let members = Vec::from_iter((0..weights.len()).filter(|&i| weights[i] >= NEGLIGIBLE));
    gaps.gather(points, &members, centre);
    scale_lines(
        &mut gaps.lines,
        &Vec::from_iter(members.iter().map(|&i| weights[i].sqrt())),
    );
    let mut scatter = Matrix::zeros(centre.len(), centre.len())?;
    let lines = MatView::of_rows(&gaps.lines, members.len());
    dots(lines, lines, scatter.as_mut_slice());
    Ok(scatter)
}
