//! The settings of a whitening, and its fit.

use super::FittedWhitener;
use crate::compute::distributed::Communicator;
use crate::eigen::GivenCovariance;
use crate::error::{Result, require};
use crate::limits;
use crate::matrix::{Element, MatView, Scalar};
use crate::rows::{Rows, Source};
use crate::settings::{HasSettings, NoiseModel, Settings, fit_setters, solver_setters};
use crate::working::{ColumnStats, Shape};

/// Learns the K×P matrix W that takes the means of a mixture to orthogonal vectors, with
/// ⟨Wμᵢ, Wμⱼ⟩ = δᵢⱼ/ωᵢ for weights ω.
///
/// It is the signal that W scales to unit variance; the noise comes on top of that. To give whole
/// rows a variance of 1 in every direction, for any data, set [`unit_variance`](Self::unit_variance).
/// To get all P columns back, white and unrotated, set [`zca`](Self::zca).
///
/// ```
/// use rmtwhiten::{Whitener, simulate::Simulator};
///
/// let sample = Simulator::new(&[0.5, 0.5], 300).cosine(0.5).snr(8.0).sample(1000)?;
/// let whitener = Whitener::new(2).fit(sample.data())?;
/// let means = whitener.transform(sample.means())?;
/// let product = means[(0, 0)] * means[(1, 0)] + means[(0, 1)] * means[(1, 1)];
/// assert!(product.abs() < 0.3);
/// # Ok::<(), rmtwhiten::Error>(())
/// ```
#[derive(Clone, Debug)]
pub struct Whitener {
    pub(super) settings: Settings,
    pub(super) corrected: bool,
    pub(super) center: bool,
    pub(super) unit_variance: bool,
    pub(super) zca: bool,
    pub(super) variance_share: Option<f64>,
    pub(super) noise_variance: Option<f64>,
}

impl HasSettings for Whitener {
    fn settings_mut(&mut self) -> &mut Settings {
        &mut self.settings
    }
}

impl Default for Whitener {
    fn default() -> Self {
        Self::auto()
    }
}

impl Whitener {
    /// A whitener onto `n_components` directions. A mixture of K components has K, or K − 1 once
    /// [centred](Self::center).
    pub fn new(n_components: usize) -> Self {
        let mut whitener = Self::auto();
        whitener.settings.n_components = Some(n_components);
        whitener
    }

    /// A whitener onto as many directions as pass the Tracy–Widom test, and at least one.
    pub fn auto() -> Self {
        Self {
            settings: Settings {
                component_limit: limits::WHITENER_COMPONENTS,
                ..Settings::new(None)
            },
            unit_variance: false,
            zca: false,
            variance_share: None,
            corrected: true,
            center: false,
            noise_variance: None,
        }
    }

    /// Fits to the N×P matrix `x`, a sample a row, without copying it.
    ///
    /// # Errors
    /// If `x` is empty, not finite or constant, has no more rows or fewer varying columns than
    /// components, or a setting is out of range.
    pub fn fit<'a, T: Element>(&self, x: impl Into<Rows<'a, T>>) -> Result<FittedWhitener> {
        self.fit_rows(Source::of(x), None)
    }

    /// Whether to scale direction k by (σ²ℓψ)^−½, or by 0 if it is not visible, which is the
    /// default. Standard whitening scales by (λ̂ − σ²)^−½.
    #[must_use]
    pub fn corrected(self, corrected: bool) -> Self {
        Self { corrected, ..self }
    }

    /// Whether to subtract the column means. The default is not to, as in the paper.
    /// [`unit_variance`](Self::unit_variance) and [`zca`](Self::zca) override it, and always do.
    #[must_use]
    pub fn center(self, center: bool) -> Self {
        Self { center, ..self }
    }

    /// Whether to scale each direction so that fresh rows have a variance of 1 along it, whatever
    /// their covariance. The default is not to. [`zca`](Self::zca) overrides it, and always does.
    ///
    /// The rows are then always centred, and [`standardize`](Self::standardize) gives the columns
    /// equal variance. Without the [correction](Self::corrected) it is the whitening of ordinary
    /// PCA. [`auto`](Self::auto) keeps every direction that the rows span.
    ///
    /// ```
    /// use rmtwhiten::{Whitener, simulate::Simulator};
    ///
    /// let sample = Simulator::new(&[0.5, 0.5], 300).sample(600)?;
    /// let x = sample.data().view();
    /// let whitener = Whitener::new(20).unit_variance(true).fit(x.slice_rows(0..300))?;
    /// let fresh = whitener.transform(x.slice_rows(300..600))?;
    /// let variance = fresh.as_slice().iter().map(|y| y * y).sum::<f64>() / (300.0 * 20.0);
    /// assert!((variance - 1.0).abs() < 0.15);
    /// # Ok::<(), rmtwhiten::Error>(())
    /// ```
    #[must_use]
    pub fn unit_variance(mut self, unit_variance: bool) -> Self {
        self.unit_variance = unit_variance;
        self
    }

    /// Whether to return all P columns, white and unrotated: the rows times the power −½ of the
    /// covariance that fresh rows have. The default is not to. It implies
    /// [`unit_variance`](Self::unit_variance), and works with fewer rows than columns.
    ///
    /// K directions get a variance of their own, and all others share one. [`auto`](Self::auto)
    /// takes K from the shape of the data, and suits most uses; a small K is quicker. Without the
    /// [correction](Self::corrected) the covariance is that of probabilistic PCA.
    ///
    /// ```
    /// use rmtwhiten::{Whitener, simulate::Simulator};
    ///
    /// let sample = Simulator::new(&[0.5, 0.5], 300).snr(50.0).sample(400)?;
    /// let x = sample.data().view();
    /// let whitener = Whitener::auto().zca(true).fit(x.slice_rows(0..200))?;
    /// assert_eq!(whitener.transform(x.slice_rows(200..400))?.ncols(), 300);
    /// let squares = whitener.mahalanobis(x.slice_rows(200..400))?;
    /// assert!((squares.iter().sum::<f64>() / 200.0 - 300.0).abs() < 15.0);
    /// # Ok::<(), rmtwhiten::Error>(())
    /// ```
    #[must_use]
    pub fn zca(self, zca: bool) -> Self {
        Self { zca, ..self }
    }

    /// Keeps the fewest directions that hold this `share` of the variance of fresh rows, which lies
    /// between 0 and 1. It needs [`auto`](Self::auto), implies [`unit_variance`](Self::unit_variance),
    /// and overrides [`max_components`](Self::max_components).
    #[must_use]
    pub fn variance_share(mut self, share: f64) -> Self {
        self.variance_share = Some(share);
        self
    }

    /// The noise variance σ², if it is known. By default it is estimated. It cannot be combined
    /// with [`standardize`](Self::standardize).
    #[must_use]
    pub fn noise_variance(mut self, noise_variance: f64) -> Self {
        self.noise_variance = Some(noise_variance);
        self
    }

    /// The noise model. The default, [`NoiseModel::Auto`], means spherical here, or scaled if the
    /// rows or columns differ in noise. [`NoiseModel::Structured`] is refused: such data wants
    /// [`unit_variance`](Self::unit_variance), which needs no model.
    ///
    /// [`NoiseModel::Scaled`] divides each column by its noise, and weighs each row by the inverse
    /// of its noise variance. The weights ω are then the components' shares of that weight.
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
    ) -> Result<FittedWhitener> {
        self.fit_rows(Source::of(x), Some(communicator))
    }

    /// Fits to the P×P `covariance` of `n_samples` rows: XᵀX/N, or with [`center`](Self::center)
    /// the centred products over N − 1. The result has no scores and knows no means, so centre
    /// rows yourself before you transform them.
    ///
    /// # Errors
    /// As [`fit`](Self::fit), and if the matrix is not square and symmetric, or has a correlation
    /// beyond ±1. [`unit_variance`](Self::unit_variance), [`zca`](Self::zca) and scaled
    /// [`noise`](Self::noise) need the rows, and are refused.
    pub fn fit_covariance<'a, T: Scalar>(
        &self,
        covariance: impl Into<MatView<'a, T>>,
        n_samples: usize,
    ) -> Result<FittedWhitener> {
        self.settings.require_no_cells()?;
        let source = Source::new(covariance.into());
        self.settings.run_unprepared(source, None, &[], |workers| {
            require(
                !self.has_unit_variance(),
                if self.zca { "zca" } else { "unit variance" },
                "off for a covariance, since it is found by leaving rows out; fit the rows instead",
            )?;
            let when = "for a covariance; fit the rows instead";
            self.settings.noise.require_spherical(when)?;
            let diagonal = GivenCovariance::checked_diagonal(source)?;
            let shape = Shape::of_sums(n_samples, source.ncols(), source.precision());
            let stats = ColumnStats::of_variances(
                &diagonal,
                shape,
                self.center,
                self.settings.standardize,
            )?;
            self.fit_given(workers, source, stats)
        })
    }

    fn fit_rows(
        &self,
        source: Source<'_>,
        communicator: Option<&dyn Communicator>,
    ) -> Result<FittedWhitener> {
        let center = self.center || self.has_unit_variance();
        let own = [
            self.unit_variance.into(),
            self.zca.into(),
            self.corrected.into(),
            center.into(),
            self.variance_share.map_or(0, f64::to_bits),
            self.noise_variance.map_or(0, f64::to_bits),
        ];
        let settings = &self.settings;
        settings.run(source, communicator, &own, |workers, source, _| {
            if self.has_unit_variance() || self.noise_variance.is_some() {
                settings.noise.require_spherical(
                    "with unit variance or zca, which need no model of it, or with a given noise \
                     variance",
                )?;
            }
            if !self.has_unit_variance() {
                return self.fit_signal(workers, source);
            }
            let stats = ColumnStats::of_rows(workers, source, true, settings.standardize)?;
            let request = self.request(&stats)?;
            self.fit_inliers(workers, source, stats, &request)
        })
    }
}
