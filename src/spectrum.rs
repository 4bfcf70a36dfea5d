//! The whole spectrum of the data, judged against the noise.

use crate::compute::Workers;
use crate::error::{Error, Result, require, require_rows, require_within};
use crate::limits;
use crate::matrix::Element;
use crate::paper::spikes::{Analysis, Count, FINAL_TOLERANCE, NoiseSource, Request};
use crate::paper::theory::{Bulk, MarchenkoPastur, Spike, upper_quantile};
use crate::prepare::{Fitted, Notes, Used};
use crate::rows::{Rows, Source};
use crate::settings::{HasSettings, NoiseModel, Settings, fit_setters};
use crate::warning::Warning;
use crate::working::ColumnStats;

/// Counts the eigenvalues that stand out from the noise, by the Tracy–Widom test.
///
/// ```
/// use rmtwhiten::{SpikeTest, simulate::Simulator};
///
/// let sample = Simulator::new(&[1.0, 1.0, 1.0], 100).snr(10.0).sample(300)?;
/// let spectrum = SpikeTest::new().fit(sample.data())?;
/// assert_eq!(spectrum.spikes().len(), 2); // Three centred means span a plane.
/// assert!((spectrum.law().noise_variance() - 0.1).abs() < 0.005);
/// # Ok::<(), rmtwhiten::Error>(())
/// ```
#[derive(Clone, Debug)]
pub struct SpikeTest {
    settings: Settings,
    center: bool,
}

/// What a [`SpikeTest`] found. After standardizing, or under scaled noise, variances are those of
/// the scaled data.
#[derive(Clone, Debug, PartialEq)]
pub struct Spectrum {
    eigenvalues: Vec<f64>,
    spikes: Vec<Spike>,
    law: MarchenkoPastur,
    threshold: f64,
    warnings: Vec<Warning>,
}

impl Spectrum {
    /// The min(N, P) eigenvalues that can differ from 0, largest first. N is one less if centred,
    /// and P leaves out constant columns.
    pub fn eigenvalues(&self) -> &[f64] {
        &self.eigenvalues
    }

    /// The eigenvalues that pass the test. If the noise is as assumed, a mixture has at least as
    /// many components, and one more if the data was centred.
    ///
    /// Unequal rows or columns give spikes too, with a [warning](Self::warnings). So do correlated
    /// columns, which only a mixture tells from groups: see
    /// [`FittedGmm::noise_model`](crate::FittedGmm::noise_model).
    pub fn spikes(&self) -> &[Spike] {
        &self.spikes
    }

    /// The law of the other eigenvalues, with the estimated noise variance.
    pub fn law(&self) -> MarchenkoPastur {
        self.law
    }

    /// What the next eigenvalue would have to exceed to be a spike.
    pub fn threshold(&self) -> f64 {
        self.threshold
    }

    /// Reasons to doubt the count; empty if there are none.
    pub fn warnings(&self) -> &[Warning] {
        &self.warnings
    }
}

impl Default for SpikeTest {
    fn default() -> Self {
        Self {
            settings: Settings::new(None),
            center: true,
        }
    }
}

impl HasSettings for SpikeTest {
    fn settings_mut(&mut self) -> &mut Settings {
        &mut self.settings
    }
}

impl SpikeTest {
    /// The default settings.
    pub fn new() -> Self {
        Self::default()
    }

    /// Tests the N×P matrix `x`. All eigenvalues are computed, from a dense matrix of side
    /// min(N, P); [`Whitener::auto`](crate::Whitener::auto) counts spikes without one.
    ///
    /// # Errors
    /// If `x` has fewer than 2 rows, is not finite or is constant, both its sides are past
    /// [`limits::DENSE_SIDE`], or a setting is out of range.
    pub fn fit<'a, T: Element>(&self, x: impl Into<Rows<'a, T>>) -> Result<Spectrum> {
        let fit =
            |workers: &Workers<'_>, source: Source<'_>, _: &Notes| self.fit_rows(workers, source);
        self.settings.run(Source::of(x), None, &[], fit)
    }

    /// Whether the covariance is that of centred rows, over N − 1, which is the default.
    /// Otherwise it is XᵀX/N.
    #[must_use]
    pub fn center(self, center: bool) -> Self {
        Self { center, ..self }
    }

    /// The noise model. The default, [`NoiseModel::Auto`], means spherical here, and warns if the
    /// rows or columns differ in noise. [`NoiseModel::Scaled`] first gives them all the same.
    /// [`NoiseModel::Structured`] has no law to test against, and is refused.
    #[must_use]
    pub fn noise(mut self, noise: NoiseModel) -> Self {
        self.settings.noise = noise;
        self
    }

    fit_setters!(pub);

    fn fit_rows(&self, workers: &Workers<'_>, source: Source<'_>) -> Result<Spectrum> {
        if !self.center {
            source.require_no_batches("unless the rows are centred")?;
        }
        let side = source.nrows().min(source.ncols());
        require_within("the smaller side of the matrix", side, limits::DENSE_SIDE)?;
        let settings = &self.settings;
        let is_scaled = self.settings.noise.is_scaled()?;
        let most = self.most_spikes();
        let stats = ColumnStats::of_stated_noise(workers, source, settings, self.center, most)?;
        let request = Request {
            count: Count::Significant { least: 0, most },
            noise: NoiseSource::Estimated,
            tolerance: FINAL_TOLERANCE,
        };
        let quantile = upper_quantile(settings.level)?;
        let spikes = |values: &[f64], bulk: &Bulk| {
            bulk.count_spikes(&values[..values.len().min(most)], quantile)
        };
        let analyse =
            |stats| Analysis::of_spectrum(workers, source, stats, &request, settings, &spikes);
        let (mut analysis, mut eigenvalues) = analyse(stats)?;
        if settings.standardize
            && !is_scaled
            && let Some(units) = analysis.better_units(workers, source, &request, settings)?
        {
            (analysis, eigenvalues) = analyse(units)?;
        }
        let stats = &analysis.stats;
        let subspace = &analysis.subspace;
        let mut spectrum = self.judge(eigenvalues, subspace.bulk, stats.unit.powi(2))?;
        let mut warnings = subspace.warnings(stats, request.count);
        warnings.retain(|warning| !matches!(warning, Warning::LeftoverStructure { .. }));
        warnings.extend(
            stats
                .dominant
                .map(|column| Warning::DominantColumn { column }),
        );
        let scores = analysis.take_raw_scores(workers, source)?;
        warnings.extend(analysis.row_warning(workers, source, &scores)?);
        spectrum.warnings.extend(warnings);
        Ok(spectrum)
    }

    /// Tests the `eigenvalues`, in any order, of the covariance of `n_samples` rows and
    /// `n_features` columns. Those that the shape makes 0 may be left out. It needs no backend.
    ///
    /// # Errors
    /// If some eigenvalues are missing, clearly negative or not finite, all are 0, there are
    /// fewer than 2 rows, or a setting is out of range.
    pub fn fit_eigenvalues(
        &self,
        eigenvalues: &[f64],
        n_samples: usize,
        n_features: usize,
    ) -> Result<Spectrum> {
        self.settings.check()?;
        self.settings.require_no_cells()?;
        require(
            !self.settings.standardize,
            "standardizing",
            "off for a list of eigenvalues",
        )?;
        let when = "for a list of eigenvalues";
        self.settings.noise.require_spherical(when)?;
        require_rows(n_samples, 2)?;
        let degrees = n_samples - usize::from(self.center);
        let rank = degrees.min(n_features);
        let counts = rank.max(1)..=n_features;
        require(
            counts.contains(&eigenvalues.len()),
            "the number of eigenvalues",
            format_args!("from {} to {n_features}", counts.start()),
        )?;
        let largest = eigenvalues.iter().copied().fold(0.0, f64::max);
        let is_sound = |&value: &f64| value.is_finite() && value >= -1e-4 * largest;
        require(
            eigenvalues.iter().all(is_sound),
            "the eigenvalues",
            "finite, and 0 or more",
        )?;
        if largest == 0.0 {
            return Err(Error::NoVariation);
        }
        let scaled = Vec::from_iter(eigenvalues.iter().map(|value| value.max(0.0) / largest));
        let bulk = Bulk {
            degrees,
            columns: n_features,
            trace: scaled.iter().sum(),
            quantization: 0.0,
            known_noise: None,
        };
        self.judge(scaled, bulk, largest)
    }

    fn most_spikes(&self) -> usize {
        self.settings.max_components - usize::from(self.center)
    }

    /// `unit` is the reported size of a variance of 1.
    fn judge(&self, mut eigenvalues: Vec<f64>, bulk: Bulk, unit: f64) -> Result<Spectrum> {
        eigenvalues.sort_by(|a, b| b.total_cmp(a));
        eigenvalues.truncate(bulk.rank());
        let quantile = upper_quantile(self.settings.level)?;
        let most = self.most_spikes();
        let passed = bulk.count_spikes(&eigenvalues[..eigenvalues.len().min(most + 1)], quantile);
        let leading = &eigenvalues[..passed.min(most)];
        let noise = bulk.noise(leading);
        let spike = |&value: &f64| Spike {
            eigenvalue: value * unit,
            ..Spike::observed(value, noise, bulk.ratio())
        };
        Ok(Spectrum {
            spikes: leading.iter().map(spike).collect(),
            law: MarchenkoPastur::new(noise * unit, bulk.ratio())?,
            threshold: bulk.threshold(leading, quantile) * unit,
            warnings: Vec::from_iter((passed > most).then_some(Warning::MaxComponents {
                limit: self.settings.max_components,
            })),
            eigenvalues: Vec::from_iter(eigenvalues.iter().map(|value| value.max(0.0) * unit)),
        })
    }
}

impl Fitted for Spectrum {
    fn finished(mut self, notes: Notes, used: &Used<'_>) -> Result<Self> {
        self.warnings.extend(notes.warnings);
        used.renumber(&mut self.warnings)?;
        Ok(self)
    }
}
