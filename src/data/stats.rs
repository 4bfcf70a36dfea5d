//! The size of the data, and the units in which its variances are near 1.

use std::ops::RangeInclusive;

use super::reader::Frame;
use super::scan::{Scan, Storage, scan};
use super::{Columns, Notes, Source};
use crate::compute::Workers;
use crate::compute::kernels::{argmax, scale, zip_with};
use crate::error::{Error, Result, require_rows};

use crate::warning::Warning;

/// Variances that leave room to report a noise variance 1e-20 times as large.
const VARIANCE_RANGE: RangeInclusive<f64> = 1e-280..=1e280;
/// A column that varies by no more than the spacing of its values is constant, provided that another
/// varies by this many times its own. If none does, such small steps are all that the data has.
const CLEAR_OF_ROUNDING: f64 = 100.0;
/// A column with this share of the variance leaves the others no say.
const DOMINANT_SHARE: f64 = 0.99;
/// A stored entry of a sparse row takes as long in a product as this many dense ones.
const SPARSE_ENTRY: f64 = 6.0;
/// The same in an outer product, which has no SIMD.
const SPARSE_PAIR: f64 = 30.0;

/// What all ranks know of the data before any product is taken.
#[derive(Clone, Debug, Default)]
pub(crate) struct ColumnStats {
    pub(crate) n_samples: usize,
    /// The rows on lower ranks.
    pub(crate) first_row: usize,
    pub(super) storage: Storage,
    pub(crate) notes: Notes,
    /// The covariance's divisor: N − 1 if centred, else N.
    pub(crate) degrees: usize,
    pub(crate) columns: Columns,
    /// What each of this rank's rows is multiplied by, once its columns are in working units.
    pub(crate) row_factors: Option<Vec<f64>>,
    /// The plain mean of each column, in the user's units, if the rows were seen.
    pub(crate) means: Option<Vec<f64>>,
    /// The diagonal of the covariance, in working units.
    pub(crate) variances: Vec<f64>,
    /// One working unit, in the units that results are reported in.
    pub(crate) unit: f64,
    /// The relative spacing of the user's numbers.
    pub(crate) precision: f64,
}

impl ColumnStats {
    pub(crate) fn of_rows(
        workers: &Workers<'_>,
        source: Source<'_>,
        center: bool,
        standardize: bool,
    ) -> Result<Self> {
        let scan = scan(workers, source)?;
        let mut stats = Self::of_scan(scan, center, standardize, source.precision())?;
        stats.take_notes(source);
        Ok(stats)
    }

    /// Takes on what was learnt in preparing the `source`.
    pub(crate) fn take_notes(&mut self, source: Source<'_>) {
        if let Some(notes) = source.notes {
            self.notes.reading = notes.reading.clone();
            self.notes.warnings.extend_from_slice(&notes.warnings);
        }
    }

    pub(super) fn of_scan(
        scan: Scan,
        center: bool,
        standardize: bool,
        precision: f64,
    ) -> Result<Self> {
        let degrees = scan.n_samples as f64 - 1.0;
        let mut spreads = Vec::from_iter(scan.squares.iter().map(|square| square / degrees));
        drop_rounding(&mut spreads, &scan.means, precision);
        let mut stats = Self::of_variances(&spreads, scan.n_samples, true, standardize, precision)?;
        (stats.first_row, stats.storage) = (scan.first_row, scan.storage);
        stats.columns.offsets.clone_from(&scan.means);
        stats.means = Some(scan.means);
        Ok(if center { stats } else { stats.uncentered() })
    }

    /// These centred rows about the origin. Any row factors have a mean square of 1.
    pub(crate) fn uncentered(mut self) -> Self {
        let (n, Columns { offsets, factors }) = (self.n_samples as f64, &mut self.columns);
        for ((variance, offset), &factor) in self.variances.iter_mut().zip(offsets).zip(&*factors) {
            if factor != 0.0 {
                *variance = *variance * (n - 1.0) / n + (std::mem::take(offset) * factor).powi(2);
            }
        }
        self.degrees = self.n_samples;
        self
    }

    pub(crate) fn of_variances(
        variances: &[f64],
        n_samples: usize,
        center: bool,
        standardize: bool,
        precision: f64,
    ) -> Result<Self> {
        require_rows(n_samples, 2)?;
        let varying = || variances.iter().copied().filter(|&v| v != 0.0);
        if varying().next().is_none() {
            return Err(Error::NoVariation);
        }
        let typical = varying().sum::<f64>() / varying().count() as f64;
        if !VARIANCE_RANGE.contains(&typical)
            || standardize && !varying().all(|v| VARIANCE_RANGE.contains(&v))
        {
            return Err(Error::OutOfRange);
        }
        // A power of two, so that going to working units and back loses nothing.
        let exponent = (typical.to_bits() >> 52) as i32 - 1023;
        let unit = 2f64.powi((exponent + 1).div_euclid(2) * i32::from(!standardize));
        let factor = |&variance: &f64| match variance {
            0.0 => 0.0,
            _ if standardize => variance.sqrt().recip(),
            _ => unit.recip(),
        };
        let factors: Vec<f64> = variances.iter().map(factor).collect();
        let (column, count) = (argmax(variances.iter().copied()), varying().count());
        // Of two columns, one is the larger.
        let is_dominant = !standardize
            && count > 2
            && variances[column] / count as f64 > DOMINANT_SHARE * typical;
        let mut stats = Self {
            n_samples,
            degrees: n_samples - usize::from(center),
            variances: variances.to_vec(),
            unit,
            precision,
            ..Self::default()
        };
        zip_with(&mut stats.variances, &factors, |v, f| v * f * f);
        (stats.columns.offsets, stats.columns.factors) = (vec![0.0; factors.len()], factors);
        let warning = is_dominant.then_some(Warning::DominantColumn { column });
        stats.notes.warnings.extend(warning);
        Ok(stats)
    }

    /// The uncentred statistics of `part` of the same rows. A column that varies anywhere stays in.
    pub(crate) fn of_part(&self, workers: &Workers<'_>, part: Source<'_>) -> Result<Self> {
        let scan = scan(workers, part)?;
        let mut stats = Self {
            n_samples: scan.n_samples,
            degrees: scan.n_samples,
            storage: scan.storage,
            ..self.clone()
        };
        let factors = self.columns.factors.iter().enumerate();
        for (j, &factor) in factors.filter(|&(_, &factor)| factor != 0.0) {
            stats.columns.offsets[j] = 0.0;
            stats.variances[j] = scan.squares[j] / scan.n_samples as f64 * factor * factor
                + (scan.means[j] * factor).powi(2);
        }
        Ok(stats)
    }

    /// The `row_factors`, or none.
    pub(crate) fn factors(&self) -> &[f64] {
        self.row_factors.as_deref().unwrap_or_default()
    }

    /// The most eigenvalues of the covariance that are not 0.
    pub(crate) fn rank(&self) -> usize {
        self.columns.n_varying().min(self.degrees)
    }

    /// The variance that rounding the data gave each column.
    pub(crate) fn quantization(&self) -> f64 {
        // Rounding to a grid of spacing h adds h²/12; twice that keeps its eigenvalues invisible.
        let power = self.trace() + self.offset_power();
        self.precision.powi(2) / 6.0 * power / self.columns.n_varying() as f64
    }

    /// See [`least_noise`].
    pub(crate) fn least_noise(&self) -> f64 {
        least_noise(self.trace(), self.quantization())
    }

    pub(crate) fn trace(&self) -> f64 {
        self.variances.iter().sum()
    }

    /// The squared length of the offsets that sweeps subtract, in working units.
    pub(crate) fn offset_power(&self) -> f64 {
        self.columns.offset_power()
    }

    /// A column's usual deviation, in working units.
    pub(super) fn spread(&self) -> f64 {
        (self.trace() / self.columns.n_varying() as f64).sqrt()
    }

    /// The frame for passes that centre each entry which they read, in `f64`.
    pub(super) fn exact_frame(&self, source: Source<'_>) -> Frame {
        match source.is_sparse() {
            true => Frame::centred(&self.columns, true, self.spread()),
            false => Frame::folded(&self.columns),
        }
    }

    /// The entries that the rows store, on average.
    pub(crate) fn row_len(&self) -> f64 {
        let per_row = |stored: f64| stored / self.n_samples as f64;
        self.storage
            .stored
            .map_or(self.columns.len() as f64, per_row)
    }

    /// What one product of all rows with a vector costs, in dense multiply-adds.
    pub(crate) fn product_cost(&self) -> f64 {
        let n = self.n_samples as f64;
        self.storage
            .stored
            .map_or(n * self.row_len(), |stored| SPARSE_ENTRY * stored + n)
    }

    /// The same for the Gram matrix of this `side`.
    pub(crate) fn gram_cost(&self, side: usize) -> f64 {
        let (dense, sparse) = self.gram_costs(side);
        sparse.unwrap_or(dense)
    }

    pub(super) fn has_sparse_gram(&self, side: usize) -> bool {
        self.gram_costs(side).1.is_some()
    }

    /// From dense panels, and from the stored entries if that is the way to take.
    fn gram_costs(&self, side: usize) -> (f64, Option<f64>) {
        let dense = 0.5 * side as f64 * self.n_samples as f64 * self.columns.len() as f64;
        let sparse = |stored: f64| match side == self.columns.len() {
            true => Some(SPARSE_PAIR * stored * self.row_len()).filter(|&cost| cost < dense),
            // A panel of columns would have to be sought in every row.
            false => Some(side as f64 * self.product_cost()),
        };
        (dense, self.storage.stored.and_then(sparse))
    }

    /// Each column's variance outside orthonormal directions, which come with their own variances,
    /// and the share of its axis that lies outside them.
    pub(crate) fn outside<'a>(
        &self,
        directions: impl Iterator<Item = (&'a [f64], f64)>,
    ) -> (Vec<f64>, Vec<f64>) {
        let (mut rest, mut outside) = (self.variances.clone(), vec![1.0; self.variances.len()]);
        for (direction, variance) in directions {
            for ((rest, outside), entry) in rest.iter_mut().zip(&mut outside).zip(direction) {
                *rest -= variance * entry * entry;
                *outside -= entry * entry;
            }
        }
        (rest, outside)
    }

    /// Changes units so that a variance of `noise[j]` in column `j` becomes 1.
    pub(crate) fn equalize(&mut self, noise: &[f64]) {
        for (j, &noise) in noise.iter().enumerate() {
            if self.columns.factors[j] != 0.0 && noise > 0.0 {
                self.columns.factors[j] /= noise.sqrt();
                self.variances[j] /= noise;
            }
        }
    }

    /// The map to the units that results are reported in: the user's, unless standardized.
    pub(crate) fn reported_columns(&self) -> Columns {
        let mut columns = self.columns.clone();
        scale(&mut columns.factors, self.unit);
        columns
    }
}

/// A smaller noise variance could not be told from rounding, in a covariance with this `trace`.
pub(crate) fn least_noise(trace: f64, quantization: f64) -> f64 {
    (64.0 * f64::EPSILON * trace).max(quantization)
}

/// Takes the columns that differ by rounding alone for constant. Scaling would blow them up.
fn drop_rounding(variances: &mut [f64], means: &[f64], precision: f64) {
    let spacing = |mean: &f64| precision * mean.abs();
    let is_clear =
        |(variance, mean): (&f64, &f64)| variance.sqrt() > CLEAR_OF_ROUNDING * spacing(mean);
    if variances.iter().zip(means).any(is_clear) {
        for (variance, mean) in variances.iter_mut().zip(means) {
            if variance.sqrt() <= spacing(mean) {
                *variance = 0.0;
            }
        }
    }
}
