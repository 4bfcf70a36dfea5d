//! The settings of a mixture, and its fit.

use super::distinct::require_distinct_rows;
use super::estimate::Problem;
use super::{FittedGmm, Method, moments, select};
use crate::compute::distributed::Communicator;
use crate::data::{Profile, Rows, Source};
use crate::error::{Result, require, require_rows, require_within};
use crate::limits;
use crate::matrix::Element;
use crate::paper::learn_gmm;
use crate::settings::{NoiseModel, Settings, fit_setters, solver_setters};

/// Learns a mixture of K components. They are Gaussians with one noise variance if the data bears
/// that out, and otherwise have a looser [`noise`](Self::noise) model.
///
/// ```
/// use rmtwhiten::{SphericalGmm, simulate::Simulator};
///
/// let sample = Simulator::new(&[0.5, 0.3, 0.2], 400).snr(30.0).sample(600)?;
/// let (training, fresh) = (sample.data().view().slice_rows(0..500), sample.data().view().slice_rows(500..600));
///
/// let model = SphericalGmm::auto().fit(training)?;
/// assert_eq!(model.n_components(), 3);
/// assert_eq!(model.predict(fresh)?.len(), 100);
/// # Ok::<(), rmtwhiten::Error>(())
/// ```
#[derive(Clone, Debug)]
pub struct SphericalGmm {
    settings: Settings,
    method: Method,
    starts: usize,
}

impl SphericalGmm {
    /// A mixture of `n_components`.
    pub fn new(n_components: usize) -> Self {
        Self {
            settings: Settings::new(Some(n_components)),
            ..Self::auto()
        }
    }

    /// A mixture with one component more than there are spikes that pass the Tracy–Widom test.
    /// Under spherical noise [`Method::Bayes`] adds further ones while BIC on the scores supports
    /// them. Under structured noise it goes by held-out rows; see [`FittedGmm::candidates`].
    pub fn auto() -> Self {
        Self {
            settings: Settings::new(None),
            method: Method::default(),
            starts: 4,
        }
    }

    /// The estimator. The default is [`Method::Bayes`].
    #[must_use]
    pub fn method(self, method: Method) -> Self {
        Self { method, ..self }
    }

    /// How many k-means++ starts [`Method::Bayes`] tries beside the one from the third moment,
    /// from 1 to [`limits::STARTS`]. The default is 4. They are skipped if that one explains all of a
    /// strong signal, and structured noise has starts of its own.
    #[must_use]
    pub fn starts(self, starts: usize) -> Self {
        Self { starts, ..self }
    }

    /// The noise model of [`Method::Bayes`]. The default, [`NoiseModel::Auto`], takes the simplest
    /// that fits. The other methods know only spherical noise.
    #[must_use]
    pub fn noise(mut self, noise: NoiseModel) -> Self {
        self.settings.noise = noise;
        self
    }

    fit_setters!();
    solver_setters!();

    /// Fits to the N×P matrix `x`, a sample a row, without copying it.
    ///
    /// # Errors
    /// If `x` is empty, not finite or constant, has no more rows or fewer distinct rows than
    /// components, or a setting is out of range. [`Error::BelowThreshold`](crate::Error::BelowThreshold) if
    /// [`Method::LearnGmm`] sees too few spikes.
    pub fn fit<'a, T: Element>(&self, x: impl Into<Rows<'a, T>>) -> Result<FittedGmm> {
        self.fit_rows(Source::of(x), None)
    }

    /// [`fit`](Self::fit) where `x` is this rank's share of the rows. See [`distributed`](crate::distributed).
    ///
    /// # Errors
    /// As `fit`, and [`Error::Distributed`](crate::Error::Distributed) if another rank fails.
    pub fn fit_distributed<'a, T: Element>(
        &self,
        x: impl Into<Rows<'a, T>>,
        communicator: &dyn Communicator,
    ) -> Result<FittedGmm> {
        self.fit_rows(Source::of(x), Some(communicator))
    }

    /// For each of `n_samples` rows, whether [`Method::LearnGmm`] whitens from it. The others give
    /// the third moment. It depends on the [`seed`](Self::seed) alone.
    pub fn whitening_half(&self, n_samples: usize) -> Vec<bool> {
        (0..n_samples)
            .map(|row| learn_gmm::is_in_first_half(row, self.settings.seed))
            .collect()
    }

    fn fit_rows(
        &self,
        source: Source<'_>,
        communicator: Option<&dyn Communicator>,
    ) -> Result<FittedGmm> {
        let mut settings = self.settings.clone();
        if self.method == Method::Bayes && !settings.has_max_components {
            settings.max_components = limits::COMPONENTS;
        }
        let settings = &settings;
        settings.run(
            source,
            communicator,
            &[self.method as u64, self.starts as u64],
            |workers, source| {
                require(self.starts > 0, "the number of starts", "at least 1")?;
                require_within("the number of starts", self.starts, limits::STARTS)?;
                require(
                    self.method == Method::Bayes
                        || matches!(settings.noise, NoiseModel::Auto | NoiseModel::Spherical),
                    "the noise",
                    "auto or spherical, unless the method is bayes",
                )?;
                let profile = Profile::of_rows(workers, source, true, settings.standardize)?;
                if let Some(k) = settings.n_components {
                    require_rows(profile.n_samples, k + 1)?;
                    require_distinct_rows(workers, source, k)?;
                    if self.method != Method::Bayes {
                        require_within(
                            "the number of components of a tensor method",
                            k,
                            limits::TENSOR_SIDE,
                        )?;
                    }
                }
                let problem = Problem {
                    workers,
                    source,
                    plain: &profile,
                    settings,
                    starts: self.starts,
                };
                let (estimate, noise_reason) = match self.method {
                    Method::Bayes => select::fit(&problem)?,
                    Method::Moments => (moments::fit(&problem)?, None),
                    Method::LearnGmm => (moments::fit_as_in_paper(&problem, true)?, None),
                    Method::LearnGmmUncorrected => {
                        (moments::fit_as_in_paper(&problem, false)?, None)
                    }
                };
                estimate.into_model(&problem, self.method, noise_reason)
            },
        )
    }
}
