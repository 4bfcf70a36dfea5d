//! The error of the Bayes-optimal estimator, as the fixed point of state evolution.

use crate::backend::algebra::Algebra;
use crate::compute::kernels::{Softmax, add_scaled, argmax, combine, dots, norm, zip_with};
use crate::error::{Result, require_in_range};
use crate::matrix::{MatView, Matrix};
use crate::random::{Purpose, Random};

/// Simulated rows, over all components.
const DRAWS: usize = 1 << 17;
const TILE: usize = 256;
const MAX_ROUNDS: usize = 100;
const TOLERANCE: f64 = 1e-4;

/// The least errors of an estimator that knows nothing of the overall mean. See
/// [`Signal::bayes_limit`](super::Signal::bayes_limit).
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct BayesLimit {
    mean_error: f64,
    mislabelled_share: f64,
}

impl BayesLimit {
    /// The squared distance between an estimated mean and the true one, averaged over components.
    pub fn mean_error(&self) -> f64 {
        self.mean_error
    }

    /// The share of rows that get the wrong label, among those whose class is not known.
    pub fn mislabelled_share(&self) -> f64 {
        self.mislabelled_share
    }
}

pub(super) struct StateEvolution<'a> {
    algebra: Algebra,
    /// Inner products of the centred means, over the noise variance.
    gram: &'a Matrix,
    weights: &'a [f64],
    noise: f64,
    columns: f64,
    /// The share of the rows whose class is known.
    pub(super) known_share: f64,
    /// K×[`TILE`] standard normals each. Every round uses the same, so the iteration converges.
    tiles: Vec<Matrix>,
}

impl<'a> StateEvolution<'a> {
    pub(super) fn new(
        algebra: Algebra,
        gram: &'a Matrix,
        weights: &'a [f64],
        noise: f64,
        columns: usize,
    ) -> Result<Self> {
        let k = weights.len();
        let mut random = Random::new(0, Purpose::Integration);
        // Each draw is followed by its negative, which cancels the odd part of the error.
        let mut last = 0.0;
        let mut draw = |_, j: usize| {
            last = if j.is_multiple_of(2) {
                random.normal()
            } else {
                -last
            };
            last
        };
        let tiles = (0..DRAWS.div_ceil(k * TILE))
            .map(|_| Matrix::from_fn(k, TILE, &mut draw))
            .collect::<Result<_>>()?;
        Ok(Self {
            algebra,
            gram,
            weights,
            noise,
            columns: columns as f64,
            known_share: 0.0,
            tiles,
        })
    }

    pub(super) fn limit(&self, rows: f64) -> Result<BayesLimit> {
        let k = self.weights.len();
        let p = self.columns;
        let prior = Matrix::from_fn(k, k, |i, j| self.gram[(i, j)] / p)?;
        let mut unexplained = Matrix::zeros(k, k)?;
        let mut mislabelled_share = 0.0;
        for _ in 0..MAX_ROUNDS {
            let overlap =
                Matrix::from_fn(k, k, |i, j| self.gram[(i, j)] - p * unexplained[(i, j)])?;
            let mut precision;
            (precision, mislabelled_share) =
                self.classify(&overlap, rows * (1.0 - self.known_share))?;
            for (c, weight) in self.weights.iter().enumerate() {
                precision[(c, c)] += rows * self.known_share * weight;
            }
            let next = self.algebra.posterior_covariance(&prior, &precision)?;
            let mut change = std::mem::replace(&mut unexplained, next).into_vec();
            zip_with(&mut change, unexplained.as_slice(), |old, new| new - old);
            if norm(&change) <= TOLERANCE * norm(unexplained.as_slice()) {
                break;
            }
        }
        let per_column = (0..k).map(|i| unexplained[(i, i)]).sum::<f64>() / k as f64 + rows.recip();
        let mean_error = self.noise * p * per_column;
        require_in_range(mean_error.is_finite())?;
        Ok(BayesLimit {
            mean_error,
            mislabelled_share,
        })
    }

    /// RᵀR and the share of wrong labels, for means known up to `overlap`.
    fn classify(&self, overlap: &Matrix, rows: f64) -> Result<(Matrix, f64)> {
        let k = self.weights.len();
        // The symmetric root, which unlike other factors varies smoothly from round to round.
        let half = self.algebra.factor(overlap, |value| value.sqrt().sqrt())?;
        let root = self.algebra.mul(half.transposed(), &half)?;
        let mut products = Matrix::zeros(k, k)?;
        let mut wrong = 0.0;
        let mut softmax = Softmax::default();
        let mut noise = vec![0.0; k * TILE];
        let mut shares = vec![0.0; k * TILE];
        let mut tile_products = vec![0.0; k * k];
        for tile in &self.tiles {
            noise.fill(0.0);
            combine(root.view(), tile.view(), &mut noise);
            for (label, weight) in self.weights.iter().enumerate() {
                for (j, line) in shares.chunks_mut(TILE).enumerate() {
                    let mean = self.weights[j].ln() + overlap[(label, j)] - 0.5 * overlap[(j, j)];
                    zip_with(line, &noise[j * TILE..], |_, noise| mean + noise);
                }
                softmax.apply(&mut shares, TILE);
                tile_products.fill(0.0);
                let lines = MatView::of_rows(&shares, TILE);
                dots(lines, lines, &mut tile_products);
                let share = weight / (self.tiles.len() * TILE) as f64;
                add_scaled(products.as_mut_slice(), rows * share, &tile_products);
                let errs = |&i: &usize| argmax(shares[i..].iter().step_by(TILE).copied()) != label;
                wrong += share * (0..TILE).filter(errs).count() as f64;
            }
        }
        Ok((products, wrong))
    }
}
