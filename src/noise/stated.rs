//! The noise of the whitener and the spike test, which is as the user states it.

use super::{Scaler, outlier_level, outlier_warning};
use crate::compute::Workers;
use crate::error::{Result, require};
use crate::rows::Source;
use crate::settings::{NoiseModel, Settings};
use crate::warning::Warning;
use crate::working::ColumnStats;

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

    /// Refuses all but auto and spherical noise. `when` ends the message.
    pub(crate) fn require_spherical(self, when: &str) -> Result<()> {
        let requirement = format_args!("auto or spherical {when}");
        require(!self.is_scaled()?, "the noise", requirement)
    }
}

impl ColumnStats {
    /// Of the rows under the noise that the `settings` state. Scaled, they have equal noise in all
    /// entries outside at most `most` spikes, and their weights average 1, so the signal keeps its size.
    pub(crate) fn of_stated_noise(
        workers: &Workers<'_>,
        source: Source<'_>,
        settings: &Settings,
        center: bool,
        most: usize,
    ) -> Result<Self> {
        let is_scaled = settings.noise.is_scaled()?;
        let plain = Self::of_rows(workers, source, center || is_scaled, settings.standardize)?;
        if !is_scaled {
            return Ok(plain);
        }
        let equalized =
            Scaler::new(workers, source, &plain, settings.seed)?.equalized(most, false)?;
        let mut stats = equalized.unwrap_or(plain);
        stats.normalize_scales(workers)?;
        Ok(if center { stats } else { stats.uncentered() })
    }

    /// Names the rows whose factors leave them almost no weight.
    pub(crate) fn outliers(&self, workers: &Workers<'_>) -> Result<Option<Warning>> {
        let levels = self.row_levels();
        let far = outlier_level(workers, self, &levels)?;
        outlier_warning(workers, &levels, far)
    }
}
