//! A fitted mixture, and its use on fresh rows.

use super::density::{Density, Need, Predicted, Predictor};
use super::novelty::{Gauge, Novelty, p_value};
use super::{Candidate, Method, NoiseReason};
use crate::compute::kernels::{add_scaled, total, transpose};
use crate::error::{Error, Result, require_size};
use crate::matrix::{Element, Matrix};
use crate::paper::simulate::Sample;
use crate::random::Random;
use crate::rows::{FreshRows, Rows};
use crate::settings::NoiseModel;
use crate::summary::{HasSummary, Summary, summary_accessors};
use crate::working::{Cached, FreshTile, Projector};

/// What a [`SphericalGmm`](crate::SphericalGmm) learnt. It needs no backend. Any known classes
/// are its first components, and the others come by falling weight.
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
    pub(crate) n_classes: usize,
    /// The free parameters of the density.
    pub(crate) n_parameters: usize,
    pub(crate) class_names: Option<Vec<String>>,
    pub(crate) novelty: Novelty,
    pub(crate) gauge: Cached<Gauge>,
    /// One for each need.
    pub(crate) predictors: [Cached<Predictor>; 3],
}

impl HasSummary for FittedGmm {
    fn summary(&self) -> &Summary {
        &self.summary
    }

    fn summary_mut(&mut self) -> &mut Summary {
        &mut self.summary
    }
}

impl FittedGmm {
    /// K, the number of components.
    pub fn n_components(&self) -> usize {
        self.weights.len()
    }

    summary_accessors!(pub);

    /// The estimator that was used.
    pub fn method(&self) -> Method {
        self.method
    }

    /// The noise model that was used; never `Auto`.
    pub fn noise_model(&self) -> NoiseModel {
        self.density.law.model()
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

    /// The noise level of each of the P columns. Under structured noise they are the levels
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
    /// index with the cuts of the trees that they are a consensus of.
    pub fn agreement(&self) -> Option<f64> {
        self.agreement
    }

    /// The evidence for each number of components that was tried, if that was chosen from the data
    /// under structured noise. Real classes nest, so others than the chosen one may be as good.
    pub fn candidates(&self) -> &[Candidate] {
        &self.candidates
    }

    /// How many classes the [known labels](crate::SphericalGmm::fit_with_labels) had, or 0 if there
    /// were none. Component c is class c.
    pub fn n_classes(&self) -> usize {
        self.n_classes
    }

    /// The classes' names, if [`set_class_names`](Self::set_class_names) gave any.
    pub fn class_names(&self) -> Option<&[String]> {
        self.class_names.as_deref()
    }

    /// Names the classes, so that the names are saved with the model.
    ///
    /// # Errors
    /// [`Error::Shape`] unless there is one name for each class.
    pub fn set_class_names(&mut self, names: Vec<String>) -> Result<()> {
        require_size("the number of class names", self.n_classes, names.len())?;
        self.class_names = Some(names);
        Ok(())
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
    /// rows, over the column's pooled standard deviation within the components. A hundredth of the usual
    /// variance is added to each, so that a nearly constant column does not win. They are 0 for a
    /// constant column, and for a lone component.
    pub fn column_contrasts(&self) -> Matrix {
        let mut contrasts = self.means.clone();
        for (j, &deviation) in self.density.column_deviations.iter().enumerate() {
            let unit = if deviation > 0.0 {
                deviation.recip()
            } else {
                0.0
            };
            // About the first mean, so that a large offset costs no digits.
            let gaps = || self.means.rows().map(|mean| mean[j] - self.means[(0, j)]);
            let centre: f64 = gaps().zip(&self.weights).map(|(gap, w)| gap * w).sum();
            for (k, gap) in gaps().enumerate() {
                let others = total(&self.weights[..k]) + total(&self.weights[k + 1..]);
                contrasts[(k, j)] = (gap - centre) / others.max(f64::MIN_POSITIVE) * unit;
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
    /// was too faint to find. Under structured noise it is a rough guide.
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
        let rows = self.summary.fresh(x);
        self.of_each_row(rows, Need::Labels, |tile, i| tile.labels[i])
    }

    /// The fresh rows of `x` that lie far from every component, as rows in other units do. Their
    /// labels mean little. Rows of a new class are seldom so far out; see
    /// [`novelty_p_values`](Self::novelty_p_values).
    ///
    /// # Errors
    /// As [`predict`](Self::predict).
    pub fn predict_outliers<'a, T: Element>(
        &self,
        x: impl Into<Rows<'a, T>>,
    ) -> Result<Vec<usize>> {
        let fresh = self.summary.fresh(x);
        let mut levels = self.levels(fresh)?;
        if matches!(self.novelty, Novelty::Tests(_)) {
            self.add_constant_columns(fresh, &mut levels)?;
        }
        Ok(self.past_outlier_level(&levels))
    }

    /// For each fresh row, the chance that a row like the training ones would fit the nearest mean as badly, in its
    /// angle or its distance. A small value marks a row of a kind that the fit never saw.
    ///
    /// # Errors
    /// As [`predict`](Self::predict), and for a model that was saved before format 4.
    pub fn novelty_p_values<'a, T: Element>(&self, x: impl Into<Rows<'a, T>>) -> Result<Vec<f64>> {
        let fresh = self.summary.fresh(x);
        match &self.novelty {
            Novelty::Tests(tests) => {
                let mut p_values = Matrix::zeros(fresh.nrows(), 1)?.into_vec();
                tests.p_values(
                    self.gauge.get_or_try(|| self.new_gauge())?,
                    fresh,
                    &mut p_values,
                )?;
                Ok(p_values)
            }
            Novelty::Levels(usual) => Ok(self
                .levels(fresh)?
                .into_iter()
                .map(|level| p_value(usual, level))
                .collect()),
            Novelty::Unknown => Err(Error::InvalidParameter {
                name: "the model",
                requirement:
                    "fitted again, since an earlier release saved it without what p-values need"
                        .into(),
            }),
        }
    }

    /// The probability of each component for each fresh row, n×K.
    ///
    /// # Errors
    /// As [`predict`](Self::predict).
    pub fn predict_proba<'a, T: Element>(&self, x: impl Into<Rows<'a, T>>) -> Result<Matrix> {
        let rows = self.summary.fresh(x);
        let k = self.n_components();
        let mut memberships = Matrix::zeros(rows.nrows(), k)?;
        let store =
            |tile: &Predicted<'_>, out: &mut [f64]| transpose(tile.lines, out.len() / k, out);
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
        let rows = self.summary.fresh(x);
        let values = self.of_each_row(rows, Need::Densities, |tile, i| tile.log_likelihood(i))?;
        let are_finite = values.iter().all(|value: &f64| value.is_finite());
        are_finite.then_some(values).ok_or(Error::OutOfRange)
    }

    /// The Bayesian information criterion on the rows `x`; lower is better. Under spherical and scaled noise it counts
    /// all K·P entries of the means, so with many columns it favours too few components. To choose K,
    /// use [`SphericalGmm::auto`](crate::SphericalGmm::auto).
    ///
    /// # Errors
    /// As [`predict`](Self::predict), and if `x` has no rows.
    pub fn bic<'a, T: Element>(&self, x: impl Into<Rows<'a, T>>) -> Result<f64> {
        let values = self.log_likelihoods(x)?;
        if values.is_empty() {
            return Err(Error::Empty);
        }
        Ok(
            self.n_parameters as f64 * (values.len() as f64).ln()
                - 2.0 * values.iter().sum::<f64>(),
        )
    }

    /// Draws `n_samples` rows from the mixture.
    ///
    /// # Errors
    /// [`Error::OutOfMemory`].
    pub fn sample(&self, n_samples: usize, seed: u64) -> Result<Sample> {
        let predictor = self.predictor(Need::Densities)?;
        let draw = |k, random: &mut Random, row: &mut [f64]| predictor.draw(k, random, row);
        Sample::draw(self.means.clone(), &self.weights, n_samples, seed, draw)
    }

    pub(super) fn new_gauge(&self) -> Result<Gauge> {
        Gauge::new(
            self.density.noise_units(&self.summary),
            &self.means,
            &self.weights,
        )
    }

    fn levels(&self, fresh: FreshRows<'_>) -> Result<Vec<f64>> {
        self.of_each_row(fresh, Need::Densities, |tile, i| tile.level(i))
    }

    /// Adds to the rows' `levels` what they hold in the columns that were constant.
    fn add_constant_columns(&self, fresh: FreshRows<'_>, levels: &mut [f64]) -> Result<()> {
        let columns = &self.summary.columns;
        let varying = columns.n_varying();
        if varying == columns.len() {
            return Ok(());
        }
        let units = self.density.noise_units(&self.summary).only_constant();
        let mut projector =
            Projector::with_variances(units, Matrix::zeros(0, columns.len())?, 1.0, 1.0)
                .in_full_precision();
        projector.has_lengths = true;
        let mut squares = vec![0.0; levels.len()];
        let keep = |tile: FreshTile<'_>, squares: &mut [f64]| {
            squares.copy_from_slice(tile.lengths);
            Ok(())
        };
        projector.apply(fresh, &mut squares, || keep)?;
        add_scaled(levels, (varying as f64).recip(), &squares);
        Ok(())
    }

    fn past_outlier_level(&self, levels: &[f64]) -> Vec<usize> {
        (0..levels.len())
            .filter(|&i| levels[i] > self.density.outlier_level)
            .collect()
    }

    fn predictor(&self, need: Need) -> Result<&Predictor> {
        let components = (&self.weights[..], &self.means);
        let new = || Predictor::new(&self.summary, components, &self.density, need);
        self.predictors[need as usize].get_or_try(new)
    }

    fn of_each_row<T: Send + bytemuck::Zeroable>(
        &self,
        fresh: FreshRows<'_>,
        need: Need,
        result: impl Fn(&Predicted<'_>, usize) -> T + Sync,
    ) -> Result<Vec<T>> {
        let rows = fresh.nrows();
        let mut results =
            bytemuck::try_zeroed_vec(rows).map_err(|()| Error::OutOfMemory { rows, columns: 1 })?;
        let store = |tile: &Predicted<'_>, out: &mut [T]| {
            for (i, slot) in out.iter_mut().enumerate() {
                *slot = result(tile, i);
            }
        };
        self.predictor(need)?.predict(fresh, &mut results, store)?;
        Ok(results)
    }
}
