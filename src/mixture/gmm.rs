//! The settings of a mixture, and its fit.

use super::estimate::Problem;
use super::known::Known;
use super::{FittedGmm, Method, moments, select};
use crate::compute::Workers;
use crate::compute::distributed::Communicator;
use crate::error::{Result, require, require_rows, require_within};
use crate::limits;
use crate::matrix::Element;
use crate::paper::learn_gmm;
use crate::prepare::{Counts, Notes};
use crate::rows::{Rows, Source};
use crate::settings::{HasSettings, NoiseModel, Settings, fit_setters, solver_setters};
use crate::working::{ColumnStats, require_distinct_rows};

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

impl HasSettings for SphericalGmm {
    fn settings_mut(&mut self) -> &mut Settings {
        &mut self.settings
    }
}

impl Default for SphericalGmm {
    fn default() -> Self {
        Self::auto()
    }
}

impl SphericalGmm {
    /// A mixture of `n_components`.
    pub fn new(n_components: usize) -> Self {
        let mut gmm = Self::auto();
        gmm.settings.n_components = Some(n_components);
        gmm
    }

    /// A mixture with one component more than there are spikes that pass the Tracy–Widom test.
    /// Under spherical noise [`Method::Bayes`] adds further ones while BIC on the scores supports
    /// them. Under structured noise see [`FittedGmm::candidates`].
    pub fn auto() -> Self {
        Self {
            settings: Settings {
                counts: Counts::IfUnequal,
                ..Settings::new(None)
            },
            method: Method::default(),
            starts: 4,
        }
    }

    /// Fits to the N×P matrix `x`, a sample a row, without copying it.
    ///
    /// # Errors
    /// If `x` is empty, not finite or constant, has no more rows or fewer distinct rows than
    /// components, or a setting is out of range. [`Error::BelowThreshold`](crate::Error::BelowThreshold) if
    /// [`Method::LearnGmm`] sees too few spikes.
    pub fn fit<'a, T: Element>(&self, x: impl Into<Rows<'a, T>>) -> Result<FittedGmm> {
        self.fit_rows(Source::of(x), None, None)
    }

    /// The estimator. The default is [`Method::Bayes`].
    #[must_use]
    pub fn method(self, method: Method) -> Self {
        Self { method, ..self }
    }

    /// How many k-means++ starts [`Method::Bayes`] tries beside the one from the third moment,
    /// from 1 to [`limits::STARTS`]. The default is 4. They are skipped if that one explains all of a
    /// strong signal, and structured noise needs none.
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

    fit_setters!(pub);
    solver_setters!();

    /// [`fit`](Self::fit) where `x` is this rank's share of the rows. See [`distributed`](crate::distributed).
    ///
    /// # Errors
    /// As `fit`, and [`Error::Distributed`](crate::Error::Distributed) if another rank fails.
    pub fn fit_distributed<'a, T: Element>(
        &self,
        x: impl Into<Rows<'a, T>>,
        communicator: &dyn Communicator,
    ) -> Result<FittedGmm> {
        self.fit_rows(Source::of(x), None, Some(communicator))
    }

    /// [`fit`](Self::fit) with a class for each row where that is `known`. Classes are numbered from 0.
    ///
    /// Component c is class c, and known rows keep their class. [`auto`](Self::auto) has a component
    /// for each class, and a larger K adds components for groups with no known row.
    ///
    /// # Errors
    /// As `fit`, and if `known` is not as long as `x`, has no class or skips one, if K is below the
    /// number of classes, or if the method is not [`Method::Bayes`].
    pub fn fit_with_labels<'a, T: Element>(
        &self,
        x: impl Into<Rows<'a, T>>,
        known: &[Option<usize>],
    ) -> Result<FittedGmm> {
        self.fit_rows(Source::of(x), Some(known), None)
    }

    /// [`fit_with_labels`](Self::fit_with_labels) where `x` and `known` are this rank's share.
    ///
    /// # Errors
    /// As `fit_with_labels`, and [`Error::Distributed`](crate::Error::Distributed) if another rank fails.
    pub fn fit_with_labels_distributed<'a, T: Element>(
        &self,
        x: impl Into<Rows<'a, T>>,
        known: &[Option<usize>],
        communicator: &dyn Communicator,
    ) -> Result<FittedGmm> {
        self.fit_rows(Source::of(x), Some(known), Some(communicator))
    }

    /// For each of `n_samples` rows, whether [`Method::LearnGmm`] whitens from it. The others give
    /// the third moment. It depends on the [`seed`](Self::seed) alone.
    pub fn whitening_half(&self, n_samples: usize) -> Vec<bool> {
        (0..n_samples)
            .map(|row| learn_gmm::is_in_first_half(row, self.settings.seed))
            .collect()
    }

    pub(super) fn fit_rows(
        &self,
        source: Source<'_>,
        classes: Option<&[Option<usize>]>,
        communicator: Option<&dyn Communicator>,
    ) -> Result<FittedGmm> {
        let own = [
            self.method as u64,
            self.starts as u64,
            classes.is_some().into(),
        ];
        let fit = |workers: &Workers<'_>, source: Source<'_>, notes: &Notes| {
            self.estimate(workers, source, notes, classes)
        };
        let model = self.settings.run(source, communicator, &own, fit)?;
        Ok(model.with_classes(classes.unwrap_or_default()))
    }

    fn estimate(
        &self,
        workers: &Workers<'_>,
        source: Source<'_>,
        notes: &Notes,
        classes: Option<&[Option<usize>]>,
    ) -> Result<FittedGmm> {
        if matches!(self.method, Method::LearnGmm | Method::LearnGmmUncorrected) {
            source.require_no_batches("for the paper's method, which does not centre the rows")?;
        }
        let known = &match classes {
            Some(classes) => Known::new(workers, source, classes)?,
            None => Known::default(),
        };
        let settings = &self.checked_settings(known.n_classes)?;
        let plain = &ColumnStats::of_rows(workers, source, true, settings.standardize)?;
        if let Some(k) = settings.n_components {
            require_rows(plain.shape.n_samples, k + 1)?;
            require_distinct_rows(workers, source, k)?;
        }
        let problem = &Problem {
            workers,
            source,
            notes,
            plain,
            settings,
            known,
            starts: self.starts,
        };
        let estimate = match self.method {
            Method::Bayes => select::fit(problem),
            Method::Moments => moments::fit(problem),
            Method::LearnGmm => moments::fit_as_in_paper(problem, true),
            Method::LearnGmmUncorrected => moments::fit_as_in_paper(problem, false),
        };
        estimate?.into_model(problem, self.method)
    }

    /// With the defaults that depend on the method, and on the number of known `classes`.
    fn checked_settings(&self, classes: usize) -> Result<Settings> {
        let mut settings = self.settings.clone();
        let several = "of more than one class, unless the number of components is given; -1 marks an unknown row, so labels of ±1 have one class";
        require(
            classes != 1 || settings.n_components.is_some(),
            "the known labels",
            several,
        )?;
        settings.n_components = settings.n_components.or((classes > 0).then_some(classes));
        let k = settings.n_components.unwrap_or(0);
        let enough = format_args!("at least the {classes} known classes");
        require(k >= classes, "the number of components", enough)?;
        require(self.starts > 0, "the number of starts", "at least 1")?;
        require_within("the number of starts", self.starts, limits::STARTS)?;
        if self.method != Method::Bayes {
            let is_spherical = matches!(settings.noise, NoiseModel::Auto | NoiseModel::Spherical);
            let allowed = "auto or spherical, unless the method is bayes";
            require(is_spherical, "the noise", allowed)?;
            let needed = "bayes, since the methods of moments cannot use known labels";
            require(classes == 0, "the method", needed)?;
            let name = "the number of components of a tensor method";
            require_within(name, k, limits::TENSOR_SIDE)?;
        } else if !settings.has_max_components {
            settings.max_components = limits::COMPONENTS;
        }
        Ok(settings)
    }
}
