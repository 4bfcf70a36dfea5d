//! A fitted mixture, and its use on fresh rows.

use super::density::{Density, Need, Predicted, Predictor};
use super::{Method, NoiseReason};
use crate::compute::distributed::wire_struct;
use crate::compute::kernels::transpose;
use crate::data::{Cached, Fresh, Rows};
use crate::error::{Error, Result};
use crate::matrix::{Element, Matrix};
use crate::paper::simulate::Sample;
use crate::settings::NoiseModel;
use crate::summary::{Summary, summary_accessors};

/// What a [`SphericalGmm`](crate::SphericalGmm) learnt. Components come by falling weight. It
/// needs no backend.
#[derive(Clone, Debug, PartialEq)]
pub struct FittedGmm {
    pub(crate) summary: Summary,
    pub(crate) method: Method,
    pub(crate) weights: Vec<f64>,
    pub(crate) means: Matrix,
    pub(crate) density: Density,
    pub(crate) expected_mislabelled_share: f64,
    pub(crate) agreement: Option<f64>,
    pub(crate) candidates: Vec<Candidate>,
    pub(crate) labels: Vec<usize>,
    pub(crate) memberships: Matrix,
    pub(crate) row_levels: Vec<f64>,
    pub(crate) noise_reason: Option<NoiseReason>,
    /// One for each need.
    pub(crate) predictors: [Cached<Predictor>; 3],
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

    /// The noise model that was used; never `Auto`.
    pub fn noise_model(&self) -> NoiseModel {
        self.density.family.model()
    }

    /// Why the noise model before that one was passed over. `None` if the noise is spherical or
    /// was stated, or if the model was saved in format 1 or 2.
    pub fn noise_reason(&self) -> Option<NoiseReason> {
        self.noise_reason
    }

    /// The noise level of each training row, or of this rank's: its mean squared distance from the
    /// mean of its label, over that of a typical row. All are 1 under spherical noise. Under
    /// structured noise the distance is Mahalanobis's, which allows for the shared factors.
    ///
    /// An entry's variance is the [`noise_variance`](Self::noise_variance) times its row's level and
    /// its [column's](Self::column_noise_levels).
    pub fn row_noise_levels(&self) -> &[f64] {
        &self.row_levels
    }

    /// The noise level of each of the P columns. Under structured noise they are the tempered levels
    /// by which the columns were weighed, which differ less than their variances do.
    pub fn column_noise_levels(&self) -> &[f64] {
        &self.density.column_levels
    }

    /// The mean noise level of each component's rows. All are 1 under spherical noise, and under
    /// scaled noise unless they differ significantly.
    pub fn component_noise_levels(&self) -> &[f64] {
        &self.density.component_levels
    }

    /// The training rows, among this rank's, that lie far from every component. They had almost no
    /// say in the fit. A fit under spherical noise looks for none.
    pub fn outliers(&self) -> Vec<usize> {
        self.past_outlier_level(&self.row_levels)
    }

    /// Under structured noise, how far to trust the labels, from 0 to 1: their mean adjusted Rand
    /// index with those of runs from unlike starts. It is 1 if clear gaps made such runs needless.
    pub fn agreement(&self) -> Option<f64> {
        self.agreement
    }

    /// The evidence for each number of components that was tried, if that was chosen from the data
    /// under structured noise and gaps did not settle it at once. Real classes nest, so others than the chosen one may be as good.
    pub fn candidates(&self) -> &[Candidate] {
        &self.candidates
    }

    /// The K weights, which add up to 1.
    pub fn weights(&self) -> &[f64] {
        &self.weights
    }

    /// The means, K×P, in the units of the data.
    pub fn means(&self) -> &Matrix {
        &self.means
    }

    /// Which columns tell the components apart, K×P: each component's mean less that of all other
    /// rows, in the column's [noise deviations](Self::column_noise_levels). They are 0 for a
    /// constant column, and for a lone component.
    pub fn column_contrasts(&self) -> Matrix {
        let mut contrasts = self.means.clone();
        for (j, factor) in self.summary.columns.factors.iter().enumerate() {
            let unit = factor / (self.noise_variance() * self.density.column_levels[j]).sqrt();
            // About the heaviest mean, so that a large offset costs no digits.
            let gaps = || self.means.rows().map(|mean| mean[j] - self.means[(0, j)]);
            let centre: f64 = gaps().zip(&self.weights).map(|(gap, w)| gap * w).sum();
            for (k, gap) in gaps().enumerate() {
                let others = if k == 0 {
                    self.weights[1..].iter().sum()
                } else {
                    1.0 - self.weights[k]
                };
                contrasts[(k, j)] = if others > 0.0 {
                    (gap - centre) / others * unit
                } else {
                    0.0
                };
            }
        }
        contrasts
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
    /// was too faint to find. Under structured noise it is far too low, and the
    /// [`agreement`](Self::agreement) is the guide.
    pub fn expected_mislabelled_share(&self) -> f64 {
        self.expected_mislabelled_share
    }

    /// The same model without its rows' labels, memberships and levels, so that it is small to keep and says
    /// nothing of single rows.
    #[must_use]
    pub fn without_training_rows(self) -> Self {
        Self {
            labels: Vec::new(),
            row_levels: Vec::new(),
            memberships: self.memberships.without_rows(),
            ..self
        }
    }

    /// The likeliest component of each of the n×P fresh rows `x`.
    ///
    /// # Errors
    /// If `x` does not have P columns, is not finite, or is so large that products overflow.
    pub fn predict<'a, T: Element>(&self, x: impl Into<Rows<'a, T>>) -> Result<Vec<usize>> {
        self.of_each_row(self.summary.fresh(x), Need::Labels, |tile, i| {
            tile.e_step.label(i)
        })
    }

    /// The fresh rows of `x` that lie far from every component, as rows in other units do. Their
    /// labels mean little.
    ///
    /// # Errors
    /// As [`predict`](Self::predict).
    pub fn predict_outliers<'a, T: Element>(
        &self,
        x: impl Into<Rows<'a, T>>,
    ) -> Result<Vec<usize>> {
        let levels = self.of_each_row(self.summary.fresh(x), Need::Densities, |tile, i| {
            tile.level(i)
        })?;
        Ok(self.past_outlier_level(&levels))
    }

    /// The probability of each component for each fresh row, n×K.
    ///
    /// # Errors
    /// As [`predict`](Self::predict).
    pub fn predict_proba<'a, T: Element>(&self, x: impl Into<Rows<'a, T>>) -> Result<Matrix> {
        let (rows, k) = (self.summary.fresh(x), self.n_components());
        let mut memberships = Matrix::zeros(rows.nrows(), k)?;
        let store = |tile: &Predicted<'_>, out: &mut [f64]| {
            transpose(tile.e_step.responsibilities(), out.len() / k, out)
        };
        self.predictor(Need::Probabilities)?
            .predict(rows, memberships.as_mut_slice(), store)?;
        Ok(memberships)
    }

    /// The log of the mixture's density at each row, in the units of the data, over the columns
    /// that were not constant.
    ///
    /// # Errors
    /// As [`predict`](Self::predict).
    pub fn log_likelihoods<'a, T: Element>(&self, x: impl Into<Rows<'a, T>>) -> Result<Vec<f64>> {
        let values = self.of_each_row(self.summary.fresh(x), Need::Densities, |tile, i| {
            tile.log_likelihood(i)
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
    pub fn bic<'a, T: Element>(&self, x: impl Into<Rows<'a, T>>) -> Result<f64> {
        let values = self.log_likelihoods(x)?;
        if values.is_empty() {
            return Err(Error::Empty);
        }
        let (k, p) = (self.n_components(), self.summary.columns.n_varying());
        let parameters = k * (p + 1) + self.density.family.parameters(k, p);
        Ok(parameters as f64 * (values.len() as f64).ln() - 2.0 * values.iter().sum::<f64>())
    }

    /// Draws `n_samples` rows from the mixture.
    ///
    /// # Errors
    /// [`Error::OutOfMemory`].
    pub fn sample(&self, n_samples: usize, seed: u64) -> Result<Sample> {
        let predictor = self.predictor(Need::Densities)?;
        Sample::draw(
            self.means.clone(),
            &self.weights,
            n_samples,
            seed,
            |k, random, row| predictor.draw(k, random, row),
        )
    }

    fn past_outlier_level(&self, levels: &[f64]) -> Vec<usize> {
        (0..levels.len())
            .filter(|&i| levels[i] > self.density.outlier_level)
            .collect()
    }

    fn predictor(&self, need: Need) -> Result<&Predictor> {
        let new = || {
            Predictor::new(
                &self.summary,
                (&self.weights, &self.means),
                &self.density,
                need,
            )
        };
        self.predictors[need as usize].get_or_try(new)
    }

    fn of_each_row<T: Send + bytemuck::Zeroable>(
        &self,
        fresh: Fresh<'_>,
        need: Need,
        result: impl Fn(&Predicted<'_>, usize) -> T + Sync,
    ) -> Result<Vec<T>> {
        let rows = fresh.nrows();
        let mut results =
            bytemuck::try_zeroed_vec(rows).map_err(|()| Error::OutOfMemory { rows, columns: 1 })?;
        self.predictor(need)?
            .predict(fresh, &mut results, |tile, out| {
                out.iter_mut()
                    .enumerate()
                    .for_each(|(i, slot)| *slot = result(tile, i));
            })?;
        Ok(results)
    }
}

/// One number of components that a search under structured noise tried.
#[derive(Clone, Copy, Debug, PartialEq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
pub struct Candidate {
    pub(crate) n_components: usize,
    pub(crate) gain: f64,
    pub(crate) standard_error: f64,
    #[cfg_attr(feature = "serde", serde(rename = "runner_up"))]
    pub(crate) is_runner_up: bool,
}

wire_struct!(Candidate: n_components, gain, standard_error, is_runner_up);

impl Candidate {
    /// K.
    pub fn n_components(&self) -> usize {
        self.n_components
    }

    /// The mean log-likelihood of a held-out row, less that under one component.
    pub fn gain(&self) -> f64 {
        self.gain
    }

    /// The standard error of the [`gain`](Self::gain), over the rows.
    pub fn standard_error(&self) -> f64 {
        self.standard_error
    }

    /// Whether this K was not chosen, but its gain is close to that of the one that was.
    pub fn is_runner_up(&self) -> bool {
        self.is_runner_up
    }
}
