//! Whether the rows' noise differs, and which rows are outliers.

use super::residual::Residual;
use crate::compute::Workers;
use crate::error::Result;
use crate::matrix::Matrix;
use crate::paper::spikes::Analysis;
use crate::prepare::named_rows;
use crate::rows::Source;
use crate::settings::NoiseModel;
use crate::warning::Warning;
use crate::working::{ColumnStats, Data, Quantiles};

/// Standard deviations by which a statistic must pass what sampling gives: 1 in 30,000.
const SIGNIFICANT: f64 = 4.0;
/// A spread this much over that of sampling does no harm, however many rows prove it.
const TOLERATED_SPREAD: f64 = 1.25;
/// No row among billions is this many standard deviations out by chance.
const FAR: f64 = 7.0;
/// An outlier has at least this many times the noise variance of all but the noisiest rows.
const LEAST_OUTLIER_LEVEL: f64 = 3.0;
/// Two rows that share a direction have ½ each, so above this a row has one to itself.
const LONE_LEVERAGE: f64 = 0.75;

impl Analysis {
    /// Checks the analysed rows, given their debiased `scores`.
    pub(crate) fn unequal_rows(
        &self,
        workers: &Workers<'_>,
        source: Source<'_>,
        scores: &Matrix,
    ) -> Result<Option<Warning>> {
        if !self.has_rows_to_spare() {
            return Ok(None);
        }
        let mut raw = scores.clone();
        self.subspace.inflate(raw.as_mut_slice());
        self.spread_of_rows(workers, source, &raw)
    }

    /// What an estimator that does not choose its noise model says of the rows, given their
    /// `raw` scores.
    pub(crate) fn row_warning(
        &self,
        workers: &Workers<'_>,
        source: Source<'_>,
        raw: &Matrix,
    ) -> Result<Option<Warning>> {
        if self.subspace.noise_model == NoiseModel::Scaled {
            return self.stats.outliers(workers);
        }
        // Spikes that use up the rows are what unequal rows give, so those are checked too.
        if self.has_rows_to_spare() || self.subspace.significant == self.subspace.len() {
            return self.spread_of_rows(workers, source, raw);
        }
        Ok(None)
    }

    /// Without them each direction rests on a few rows, and little is left to test.
    fn has_rows_to_spare(&self) -> bool {
        self.stats.degrees >= 3 * self.subspace.len()
    }

    fn spread_of_rows(
        &self,
        workers: &Workers<'_>,
        source: Source<'_>,
        raw: &Matrix,
    ) -> Result<Option<Warning>> {
        if self.subspace.is_noise_free() {
            return Ok(None);
        }
        let values = self.subspace.eigenvalues();
        let squares = self.subspace.row_squares.as_deref();
        unequal_rows(&self.data(workers, source), &values, raw, squares)
    }
}

/// The cube root of a mean of `degrees` squared normals is close to normal, with this variance.
fn cube_root_variance(degrees: f64) -> f64 {
    2.0 / (9.0 * degrees)
}

/// A warning if the rows' noise outside some directions spreads more than sampling explains.
/// `scores` are the projections on them, and `values` their variances. See [`Residual::of_rows`]
/// for `squares`.
fn unequal_rows(
    data: &Data<'_>,
    values: &[f64],
    scores: &Matrix,
    squares: Option<&[f64]>,
) -> Result<Option<Warning>> {
    let workers = data.workers;
    let stats = data.stats;
    let n = stats.shape.n_samples as f64;
    let columns = stats.columns.n_varying();
    if columns <= values.len() || stats.degrees <= values.len().max(2) {
        return Ok(None);
    }
    let residuals = Residual::of_rows(data, values, scores, squares)?;
    let root = |row: &Residual| (row.square / (1.0 - row.leverage.min(LONE_LEVERAGE))).cbrt();
    let roots: Vec<f64> = residuals.iter().map(root).collect();
    let mut mean = [roots.iter().sum::<f64>() / n];
    workers.ranks.sum(&mut mean)?;
    let sampling = cube_root_variance((columns - values.len()) as f64);
    let [mut spread, mut far] = [0.0; 2];
    for (root, row) in roots.iter().zip(&residuals) {
        let deviation = root / mean[0] - 1.0;
        spread += deviation * deviation / n;
        far += f64::from(deviation > FAR * sampling.sqrt() || row.leverage > LONE_LEVERAGE);
    }
    let mut sums = [spread, far];
    workers.ranks.sum(&mut sums)?;
    let allowed = sampling * (TOLERATED_SPREAD + SIGNIFICANT * (2.0 / n).sqrt());
    let variation = 3.0 * sums[0].sqrt();
    Ok((sums[0] > allowed || sums[1] > 0.0).then_some(Warning::UnequalRows { variation }))
}

/// The noise level past which a row is an outlier, given this rank's `levels`. It is far out on a
/// log-normal, which heavy tails seldom are, and at most a twentieth of the rows pass it.
pub(crate) fn outlier_level(
    workers: &Workers<'_>,
    stats: &ColumnStats,
    levels: &[f64],
) -> Result<f64> {
    let quantiles = Quantiles::new(workers, stats, levels)?;
    workers.ranks.decide(|| {
        let median = quantiles.at(0.5);
        let quartile = quantiles.at(0.75);
        // The upper quartile of a normal lies 0.6745 standard deviations out.
        let far = median * (quartile / median).powf(FAR / 0.6745);
        let least = LEAST_OUTLIER_LEVEL * quantiles.at(0.95);
        Ok(least.max(far).min(f64::MAX))
    })
}

/// The same under spherical noise of level 1 in so many `columns`.
pub(crate) fn spherical_outlier_level(columns: usize) -> f64 {
    let far = 1.0 + FAR * cube_root_variance(columns as f64).sqrt();
    (far * far * far).max(LEAST_OUTLIER_LEVEL)
}

/// A warning that names the rows of this rank whose `levels` are past `far`.
pub(crate) fn outlier_warning(
    workers: &Workers<'_>,
    levels: &[f64],
    far: f64,
) -> Result<Option<Warning>> {
    let outliers = Vec::from_iter((0..levels.len()).filter(|&i| levels[i] > far));
    let (count, rows) = named_rows(workers, levels.len(), &outliers)?;
    Ok((count > 0).then_some(Warning::Outliers { count, rows }))
}
