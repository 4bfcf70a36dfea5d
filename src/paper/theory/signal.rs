//! What a sample will reveal of a known mixture.

use super::state_evolution::StateEvolution;
use super::{BayesLimit, Spike};
use crate::backend::{Backend, Eigenpairs};
use crate::compute::kernels::{dot, dots, norm};
use crate::error::{
    Result, require, require_in_range, require_positive, require_rows, require_size, require_within,
};
use crate::limits;
use crate::matrix::{MatView, Matrix};
use crate::settings::BackendChoice;

/// No count of rows past this is reported: it is where `f64` stops counting exactly.
const MOST_ROWS: f64 = 9e15;

/// A spherical mixture whose parameters are known or supposed, to plan a study with.
///
/// ```
/// use rmtwhiten::theory::Signal;
///
/// // Two equally likely unit means, 60° apart, in 500 columns of noise variance 1/3.
/// let signal = Signal::equiangular(&[0.5, 0.5], 0.5, 3.0, 500)?;
/// assert_eq!(signal.rows_for_visibility()?, 889);
/// let limit = signal.bayes_limit(5000)?;
/// assert!((limit.mislabelled_share() - 0.227).abs() < 0.005);
/// # Ok::<(), rmtwhiten::Error>(())
/// ```
#[derive(Clone, Debug)]
pub struct Signal {
    /// Inner products of the means, over the noise variance.
    gram: Matrix,
    /// The same for the means' offsets from their weighted average.
    centered_gram: Matrix,
    weights: Vec<f64>,
    noise_variance: f64,
    n_features: usize,
    center: bool,
    known_share: f64,
    backend: BackendChoice,
}

impl Signal {
    /// The mixture with the given K×P `means`, and `weights` in any unit.
    ///
    /// # Errors
    /// Unless the means are finite, with one positive weight each, and the variance is positive.
    pub fn new<'a>(
        means: impl Into<MatView<'a, f64>>,
        weights: &[f64],
        noise_variance: f64,
    ) -> Result<Self> {
        let means = means.into();
        let weights = normalized_weights(weights)?;
        require_size("the number of weights", means.nrows(), weights.len())?;
        require(means.ncols() > 0, "the number of columns", "at least 1")?;
        require_positive(noise_variance, "the noise variance")?;
        means.check_finite()?;
        let (k, p) = (means.nrows(), means.ncols());
        let gram_about = |origin: &[f64]| {
            let scaled = Matrix::from_fn(k, p, |i, j| {
                (means.at(i, j) - origin[j]) / noise_variance.sqrt()
            })?;
            let mut gram = Matrix::<f64>::zeros(k, k)?;
            dots(scaled.view(), scaled.view(), gram.as_mut_slice());
            require_in_range(gram.as_slice().iter().all(|v| v.abs() < 1e100))?;
            Result::Ok(gram)
        };
        let average: Vec<f64> = (0..p)
            .map(|j| (0..k).map(|i| weights[i] * means.at(i, j)).sum())
            .collect();
        Ok(Self {
            gram: gram_about(&vec![0.0; p])?,
            centered_gram: gram_about(&average)?,
            weights,
            noise_variance,
            n_features: p,
            center: false,
            known_share: 0.0,
            backend: BackendChoice::default(),
        })
    }

    /// The mixture of unit-length means with the same `cosine` between each two, in noise of
    /// variance 1/`snr`.
    ///
    /// # Errors
    /// Unless the weights and `snr` are positive, there are at least as many columns as weights,
    /// and `cosine` is from −1/(K − 1) to 1.
    pub fn equiangular(weights: &[f64], cosine: f64, snr: f64, n_features: usize) -> Result<Self> {
        let k = normalized_weights(weights)?.len();
        let means = equiangular_means(cosine, k, n_features)?;
        require_positive(snr, "the signal-to-noise ratio")?;
        Ok(Self {
            n_features,
            ..Self::new(&means, weights, snr.recip())?
        })
    }

    /// Whether to predict for centred data, which has K − 1 spikes. By default it is not
    /// centred, and has K. The Bayes limit is the same for both.
    #[must_use]
    pub fn center(self, center: bool) -> Self {
        Self { center, ..self }
    }

    /// The share of the rows whose class is known, from 0 to 1, for the
    /// [Bayes limit](Self::bayes_limit). The default is 0.
    #[must_use]
    pub fn known_share(mut self, known_share: f64) -> Self {
        self.known_share = known_share;
        self
    }

    /// The backend for the K×K algebra, in place of the default one.
    #[must_use]
    pub fn backend(mut self, backend: impl Backend + 'static) -> Self {
        self.backend = BackendChoice::of(backend);
        self
    }

    /// The spikes that `n_samples` rows will show by Theorem 1, strongest first.
    ///
    /// # Errors
    /// If there are fewer than 2 rows, or the backend fails.
    pub fn spikes(&self, n_samples: usize) -> Result<Vec<Spike>> {
        let ratio = self.ratio(n_samples)?;
        let spike = |ell| Spike::from_strength(ell, self.noise_variance, ratio);
        self.strengths()?.into_iter().map(spike).collect()
    }

    /// For each spike, the value of 1/σ² above which `n_samples` rows show it: √c/γ, with γ an
    /// eigenvalue of the means' second moment. It is infinite where the means span fewer directions.
    ///
    /// # Errors
    /// As [`spikes`](Self::spikes).
    pub fn critical_snrs(&self, n_samples: usize) -> Result<Vec<f64>> {
        let critical = self.ratio(n_samples)?.sqrt();
        let snr = |ell: f64| critical / (ell * self.noise_variance);
        Ok(self.strengths()?.into_iter().map(snr).collect())
    }

    /// ρ∞ of the paper's Lemma 1, K×K: the size of the cosine between each two means after
    /// standard whitening from `n_samples` rows. For uncentred data, exact whitening would leave 0
    /// off the diagonal. A mean of which nothing is visible has 0 throughout.
    ///
    /// # Errors
    /// As [`spikes`](Self::spikes).
    pub fn residual_alignment(&self, n_samples: usize) -> Result<Matrix> {
        let k = self.weights.len();
        let spikes = self.spikes(n_samples)?;
        let pairs = self.second_moment()?;
        // Mean i has the coordinate √(ℓ/ω_i)·v[i] on a spike's true direction, in units of σ.
        let whitened = Matrix::from_fn(k, spikes.len(), |i, r| {
            let spike = spikes[r];
            // Lemma 1's d = ψ/(λ̂ − σ²).
            let gain = spike.overlap / (spike.eigenvalue / self.noise_variance - 1.0);
            (gain * spike.strength).sqrt() * pairs.vectors()[(r, i)]
        })?;
        Matrix::from_fn(k, k, |i, j| {
            let a = whitened.row(i);
            let b = whitened.row(j);
            let lengths = norm(a) * norm(b);
            if lengths > 0.0 {
                (dot(a, b).abs() / lengths).min(1.0)
            } else {
                0.0
            }
        })
    }

    /// The errors of the best possible estimator on `n_samples` rows, for large N and P. They
    /// are Monte Carlo integrals with a fixed seed, good to about two digits.
    ///
    /// # Errors
    /// As [`spikes`](Self::spikes), and past [`limits::TENSOR_SIDE`] components.
    pub fn bayes_limit(&self, n_samples: usize) -> Result<BayesLimit> {
        self.ratio(n_samples)?;
        self.state_evolution()?.limit(n_samples as f64)
    }

    /// The fewest rows with which every spike is visible.
    ///
    /// # Errors
    /// If no number of rows will do, since the means span too few directions.
    pub fn rows_for_visibility(&self) -> Result<usize> {
        let weakest = self.strengths()?.last().copied().unwrap_or(f64::INFINITY);
        let rows =
            (self.n_features as f64 / (weakest * weakest)).floor() + 1.0 + f64::from(self.center);
        require(
            rows < MOST_ROWS,
            "the means",
            "spread over as many directions as there are spikes",
        )?;
        Ok((rows as usize).max(2))
    }

    /// The rows, to within 1%, at which the Bayes limit's [`mean_error`](BayesLimit::mean_error)
    /// falls to `target`.
    ///
    /// # Errors
    /// As [`bayes_limit`](Self::bayes_limit), and if `target` is out of reach of any sample.
    pub fn rows_for_mean_error(&self, target: f64) -> Result<usize> {
        let name = "the target error";
        require_positive(target, name)?;
        let evolution = self.state_evolution()?;
        // The overall mean alone is off by σ²P/N.
        let mut too_few = (self.noise_variance * self.n_features as f64 / target).max(1.0);
        let mut enough = 2.0 * too_few;
        loop {
            require(enough < MOST_ROWS, name, "large enough to be reached")?;
            if evolution.limit(enough)?.mean_error() <= target {
                break;
            }
            (too_few, enough) = (enough, 4.0 * enough);
        }
        while enough > 1.01 * too_few {
            let middle = (too_few * enough).sqrt();
            if evolution.limit(middle)?.mean_error() <= target {
                enough = middle;
            } else {
                too_few = middle;
            }
        }
        Ok(enough.ceil() as usize)
    }

    fn ratio(&self, n_samples: usize) -> Result<f64> {
        require_rows(n_samples, 2)?;
        Ok(self.n_features as f64 / (n_samples - usize::from(self.center)) as f64)
    }

    /// The eigenpairs of Ω^½·G·Ω^½, which shares its eigenvalues with Σ ω μμᵀ/σ².
    fn second_moment(&self) -> Result<Eigenpairs> {
        let k = self.weights.len();
        let gram = if self.center {
            &self.centered_gram
        } else {
            &self.gram
        };
        let weighted = Matrix::from_fn(k, k, |i, j| {
            gram[(i, j)] * (self.weights[i] * self.weights[j]).sqrt()
        })?;
        self.backend.resolve()?.eigen(&weighted)
    }

    fn strengths(&self) -> Result<Vec<f64>> {
        let pairs = self.second_moment()?;
        let rounding = 64.0 * f64::EPSILON * pairs.values()[0];
        let count = (self.weights.len() - usize::from(self.center)).min(self.n_features);
        let cleaned = |&ell: &f64| if ell > rounding { ell } else { 0.0 };
        Ok(pairs.values()[..count].iter().map(cleaned).collect())
    }

    fn state_evolution(&self) -> Result<StateEvolution<'_>> {
        let k = self.weights.len();
        require_within("the number of components", k, limits::TENSOR_SIDE)?;
        let is_share = (0.0..=1.0).contains(&self.known_share);
        require(is_share, "the known share", "from 0 to 1")?;
        let algebra = self.backend.resolve()?;
        let gram = &self.centered_gram;
        let noise = self.noise_variance;
        let mut evolution =
            StateEvolution::new(algebra, gram, &self.weights, noise, self.n_features)?;
        evolution.known_share = self.known_share;
        Ok(evolution)
    }
}

/// Positive `weights`, scaled to add up to 1.
pub(crate) fn normalized_weights(weights: &[f64]) -> Result<Vec<f64>> {
    let k = weights.len();
    require(k > 0, "the number of weights", "at least 1")?;
    require_within("the number of components", k, limits::COMPONENTS)?;
    let total: f64 = weights.iter().sum();
    let sound = total > 0.0 && weights.iter().all(|weight| weight / total > 0.0);
    require(sound, "the weights", "positive and finite")?;
    Ok(weights.iter().map(|weight| weight / total).collect())
}

/// The `k` vectors a·e_i + b·Σe_j, one a row, that have unit length and the given `cosine`.
pub(crate) fn equiangular_means(cosine: f64, k: usize, n_features: usize) -> Result<Matrix> {
    require(
        n_features >= k,
        "the number of columns",
        format_args!("at least the {k} components"),
    )?;
    let least = -((k.max(2) - 1) as f64).recip();
    require(
        (least..=1.0).contains(&cosine),
        "the cosine",
        format_args!("from {least} to 1, not {cosine}"),
    )?;
    let own = (1.0 - cosine).sqrt();
    let shared = ((1.0 + (k - 1) as f64 * cosine).max(0.0).sqrt() - own) / k as f64;
    Matrix::from_fn(k, k, |i, j| if i == j { own + shared } else { shared })
}
