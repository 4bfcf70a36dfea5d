//! The noise of the whitener and the spike test, which is as the user states it.

use super::{Scaler, outlier_level, outlier_warning};
use crate::compute::Workers;
use crate::compute::kernels::{dot, scale};
use crate::data::{Profile, Source};
use crate::error::{Result, require};
use crate::settings::NoiseModel;
use crate::warning::Warning;

impl NoiseModel {
    /// Whether it is scaled and not spherical, for an estimator that knows only those two.
    pub(crate) fn is_scaled(self) -> Result<bool> {
        require(
            self != Self::Structured,
            "the noise",
            "auto, spherical or scaled, except for a mixture; to whiten rows with structured \
             noise, set `unit_variance`",
        )?;
        Ok(self == Self::Scaled)
    }
}

impl Profile {
    /// These centred rows with equal noise in all entries, outside at most `most` spikes.
    ///
    /// The rows' weights average 1, so that the signal keeps its size.
    pub(crate) fn scaled(
        self,
        workers: &Workers<'_>,
        source: Source<'_>,
        most: usize,
        seed: u64,
    ) -> Result<Self> {
        let equalized = Scaler::new(workers, source, &self, seed)?.equalized(most, false)?;
        let mut profile = equalized.unwrap_or(self);
        let factors = profile.row_factors.as_deref_mut().unwrap_or_default();
        let mut weight = [dot(factors, factors) / profile.n_samples as f64];
        workers.ranks.sum(&mut weight)?;
        scale(factors, weight[0].sqrt().recip());
        scale(&mut profile.variances, weight[0].recip());
        // The columns' squared scales average 1 too, so that σ² is in the units that it had.
        let scales = profile.reported_columns().scales();
        let squares: f64 = scales.iter().map(|scale| scale * scale).sum();
        profile.unit *= (squares / profile.columns.n_varying() as f64).sqrt();
        Ok(profile)
    }

    /// Names the rows whose factors leave them almost no weight.
    pub(crate) fn outliers(&self, workers: &Workers<'_>) -> Result<Option<Warning>> {
        let levels = self.row_levels();
        let far = outlier_level(workers, self, &levels)?;
        outlier_warning(workers, &levels, far)
    }
}
