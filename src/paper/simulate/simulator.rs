//! The settings of a simulated mixture.

use super::Sample;
use crate::compute::Basis;
use crate::error::{Result, require, require_positive, require_size};
use crate::matrix::Matrix;
use crate::paper::theory::{Signal, equiangular_means, normalized_weights};
use crate::random::{Purpose, Random};

/// Draws rows from a spherical Gaussian mixture.
#[derive(Clone, Debug)]
pub struct Simulator {
    weights: Vec<f64>,
    /// `None` for random means of unit length.
    means: Option<Matrix>,
    n_features: usize,
    cosine: f64,
    snr: f64,
    seed: u64,
}

impl Simulator {
    /// A mixture in `n_features` columns, with a mean of unit length in a random direction for
    /// each of the `weights`. They need not add up to 1.
    pub fn new(weights: &[f64], n_features: usize) -> Self {
        Self {
            weights: weights.to_vec(),
            means: None,
            n_features,
            cosine: 0.0,
            snr: 1.0,
            seed: 0,
        }
    }

    /// A mixture with the given K×P `means`.
    pub fn with_means(weights: &[f64], means: Matrix) -> Self {
        let n_features = means.ncols();
        Self {
            means: Some(means),
            ..Self::new(weights, n_features)
        }
    }

    /// The cosine between each two random means, from −1/(K − 1) to 1. The default is 0.
    #[must_use]
    pub fn cosine(self, cosine: f64) -> Self {
        Self { cosine, ..self }
    }

    /// The signal-to-noise ratio: each column has noise of variance 1/`snr`. The default is 1.
    #[must_use]
    pub fn snr(self, snr: f64) -> Self {
        Self { snr, ..self }
    }

    /// The seed of the means and the rows. The default is 0.
    #[must_use]
    pub fn seed(self, seed: u64) -> Self {
        Self { seed, ..self }
    }

    /// Draws `n_samples` rows. A larger sample with the same seed starts with the same rows.
    ///
    /// # Errors
    /// If a weight or the SNR is not positive, the cosine is out of range, random means have
    /// fewer columns than components, or given ones are not finite or not one for each weight.
    pub fn sample(&self, n_samples: usize) -> Result<Sample> {
        let weights = normalized_weights(&self.weights)?;
        require_positive(self.snr, "the signal-to-noise ratio")?;
        let means = self.means()?;
        let spread = self.snr.sqrt().recip();
        let fill = |k: usize, random: &mut Random, row: &mut [f64]| {
            for (value, mean) in row.iter_mut().zip(means.row(k)) {
                *value = mean + spread * random.normal();
            }
        };
        Sample::draw(means.clone(), &weights, n_samples, self.seed, fill)
    }

    /// The mixture as theory sees it, to predict what a sample will reveal.
    ///
    /// # Errors
    /// As [`sample`](Self::sample).
    pub fn signal(&self) -> Result<Signal> {
        require_positive(self.snr, "the signal-to-noise ratio")?;
        match &self.means {
            Some(means) => Signal::new(means, &self.weights, self.snr.recip()),
            None => Signal::equiangular(&self.weights, self.cosine, self.snr, self.n_features),
        }
    }

    fn means(&self) -> Result<Matrix> {
        let k = self.weights.len();
        if let Some(means) = &self.means {
            require_size("the number of weights", means.nrows(), k)?;
            require(means.ncols() > 0, "the number of columns", "at least 1")?;
            return means.view().check_finite().map(|()| means.clone());
        }
        let coordinates = equiangular_means(self.cosine, k, self.n_features)?;
        let support = Matrix::from_fn(1, self.n_features, |_, _| 1.0)?;
        let mut axes = Basis::new(support.as_slice(), Random::new(self.seed, Purpose::Means));
        axes.extend(&[], k)?;
        axes.combined(coordinates.view())
    }
}
