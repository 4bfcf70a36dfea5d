//! A fitted mixture, and its use on fresh rows.

use std::ops::Range;

use super::Method;
use crate::error::{Error, Result};
use crate::kernels::{Softmax, argmax, dot, transpose};
use crate::matrix::{MatView, Matrix, Scalar};
use crate::simulate::Sample;
use crate::subspace::{Summary, summary_accessors};
use crate::sweep::{Columns, Panel, Source};

/// What a [`SphericalGmm`](crate::SphericalGmm) learnt. Components come by falling weight. It
/// needs no backend.
#[derive(Clone, Debug, PartialEq)]
pub struct FittedGmm {
    pub(crate) summary: Summary,
    pub(crate) method: Method,
    pub(crate) weights: Vec<f64>,
    pub(crate) means: Matrix,
    pub(crate) expected_mislabelled_share: f64,
    pub(crate) labels: Vec<usize>,
    pub(crate) memberships: Matrix,
}

/// One panel of fresh rows, in units of the noise.
struct Classified<'a> {
    rows: Range<usize>,
    points: MatView<'a, f64>,
    means: &'a Matrix,
    /// A line for each component.
    shares: &'a [f64],
}

impl Classified<'_> {
    fn label(&self, i: usize) -> usize {
        argmax(self.shares[i..].iter().step_by(self.rows.len()).copied())
    }
}

impl FittedGmm {
    /// K, the number of components.
    pub fn n_components(&self) -> usize {
        self.weights.len()
    }

    summary_accessors!();

    /// The estimator that was used.
    pub fn method(&self) -> Method {
        self.method
    }

    /// The K weights, which add up to 1.
    pub fn weights(&self) -> &[f64] {
        &self.weights
    }

    /// The means, K×P, in the units of the data.
    pub fn means(&self) -> &Matrix {
        &self.means
    }

    /// The likeliest component of each training row, or of this rank's.
    ///
    /// They allow for each row's own pull on the means, which [`predict`](Self::predict) on the
    /// same rows would not.
    pub fn labels(&self) -> &[usize] {
        &self.labels
    }

    /// The probabilities behind the [`labels`](Self::labels), N×K.
    pub fn memberships(&self) -> &Matrix {
        &self.memberships
    }

    /// The share of the [`labels`](Self::labels) that the model expects to be wrong. Trust it
    /// only if there is no warning: for one thing, it cannot count the rows of a component that
    /// was too faint to find.
    pub fn expected_mislabelled_share(&self) -> f64 {
        self.expected_mislabelled_share
    }

    /// The same model without its labels and memberships, so that it is small to keep and says
    /// nothing of single rows.
    #[must_use]
    pub fn without_training_rows(self) -> Self {
        Self {
            labels: Vec::new(),
            memberships: self.memberships.without_rows(),
            ..self
        }
    }

    /// The likeliest component of each of the n×P fresh rows `x`.
    ///
    /// # Errors
    /// If `x` does not have P columns, is not finite, or is so large that products overflow.
    pub fn predict<'a, T: Scalar>(&self, x: impl Into<MatView<'a, T>>) -> Result<Vec<usize>> {
        let source = Source::new(x.into());
        let mut labels = with_room(source.nrows())?;
        self.classify(source, |panel| {
            labels.extend((0..panel.rows.len()).map(|i| panel.label(i)))
        })?;
        Ok(labels)
    }

    /// The probability of each component for each fresh row, n×K.
    ///
    /// # Errors
    /// As [`predict`](Self::predict).
    pub fn predict_proba<'a, T: Scalar>(&self, x: impl Into<MatView<'a, T>>) -> Result<Matrix> {
        let (source, k) = (Source::new(x.into()), self.n_components());
        let mut memberships = Matrix::zeros(source.nrows(), k)?;
        self.classify(source, |Classified { rows, shares, .. }| {
            transpose(
                shares,
                rows.len(),
                &mut memberships.as_mut_slice()[rows.start * k..rows.end * k],
            );
        })?;
        Ok(memberships)
    }

    /// The log of the mixture's density at each row, in the units of the data, over the columns
    /// that were not constant.
    ///
    /// # Errors
    /// As [`predict`](Self::predict).
    pub fn log_likelihoods<'a, T: Scalar>(&self, x: impl Into<MatView<'a, T>>) -> Result<Vec<f64>> {
        let source = Source::new(x.into());
        let varying = self
            .noise_units()
            .factors
            .into_iter()
            .filter(|&factor| factor != 0.0);
        let peak: f64 = varying
            .map(|factor| factor.ln() - 0.5 * std::f64::consts::TAU.ln())
            .sum();
        let mut values = with_room(source.nrows())?;
        self.classify(source, |panel| {
            values.extend((0..panel.rows.len()).map(|i| {
                // Measured from the nearest mean, since ‖y‖² − 2y·m + ‖m‖² cancels at a high SNR.
                let k = panel.label(i);
                let distance: f64 = panel
                    .means
                    .row(k)
                    .iter()
                    .enumerate()
                    .map(|(j, mean)| (panel.points.at(i, j) - mean).powi(2))
                    .sum();
                peak - 0.5 * distance
                    + (self.weights[k] / panel.shares[k * panel.rows.len() + i]).ln()
            }));
        })?;
        if values.iter().all(|value: &f64| value.is_finite()) {
            Ok(values)
        } else {
            Err(Error::OutOfRange)
        }
    }

    /// The Bayesian information criterion on the rows `x`; lower is better. It counts all K·P
    /// entries of the means, so with many columns it favours too few components. To choose K,
    /// use [`SphericalGmm::auto`](crate::SphericalGmm::auto).
    ///
    /// # Errors
    /// As [`predict`](Self::predict), and if `x` has no rows.
    pub fn bic<'a, T: Scalar>(&self, x: impl Into<MatView<'a, T>>) -> Result<f64> {
        let values = self.log_likelihoods(x)?;
        if values.is_empty() {
            return Err(Error::Empty);
        }
        let parameters = self.n_components() * (self.summary.columns.n_varying() + 1);
        Ok(parameters as f64 * (values.len() as f64).ln() - 2.0 * values.iter().sum::<f64>())
    }

    /// Draws `n_samples` rows from the mixture.
    ///
    /// # Errors
    /// [`Error::OutOfMemory`].
    pub fn sample(&self, n_samples: usize, seed: u64) -> Result<Sample> {
        Sample::draw(
            self.means.clone(),
            &self.weights,
            &self.noise_units().scales(),
            n_samples,
            seed,
        )
    }

    /// The map to units in which the noise has variance 1, about the mixture's mean.
    fn noise_units(&self) -> Columns {
        let Columns {
            mut offsets,
            mut factors,
        } = self.summary.columns.clone();
        for (j, (offset, factor)) in offsets.iter_mut().zip(&mut factors).enumerate() {
            *offset += self
                .means
                .rows()
                .zip(&self.weights)
                .map(|(mean, weight)| weight * (mean[j] - *offset))
                .sum::<f64>();
            *factor /= self.noise_variance().sqrt();
        }
        Columns { offsets, factors }
    }

    fn classify(&self, source: Source<'_>, mut visit: impl FnMut(Classified<'_>)) -> Result<()> {
        let units = self.noise_units();
        let in_units =
            |k: usize, j: usize| (self.means[(k, j)] - units.offsets[j]) * units.factors[j];
        let means = Matrix::from_fn(self.n_components(), self.n_features(), in_units)?;
        let biases: Vec<f64> = means
            .rows()
            .zip(&self.weights)
            .map(|(mean, weight)| weight.ln() - 0.5 * dot(mean, mean))
            .collect();
        let (mut shares, mut softmax) = (Vec::new(), Softmax::default());
        source.for_each_panel(&units, |rows, points| {
            shares.clear();
            shares.extend(
                biases
                    .iter()
                    .flat_map(|&bias| std::iter::repeat_n(bias, rows.len())),
            );
            Panel {
                rows: points,
                delegate: None,
            }
            .project(means.view(), &mut shares)?;
            if !shares.iter().all(|logit| logit.is_finite()) {
                return Err(source.blame());
            }
            softmax.apply(&mut shares, rows.len());
            visit(Classified {
                rows,
                points,
                means: &means,
                shares: &shares,
            });
            Ok(())
        })
    }
}

fn with_room<T>(rows: usize) -> Result<Vec<T>> {
    let mut values = Vec::new();
    values
        .try_reserve_exact(rows)
        .map_err(|_| Error::OutOfMemory { rows, columns: 1 })?;
    Ok(values)
}
