//! The scales and offsets of Y, in which its variances are near 1.

use std::ops::RangeInclusive;

use super::frame::Frame;
use super::moments::column_moments;
use super::scan::{Scan, scan};
use super::{Columns, Shape};
use crate::compute::Workers;
use crate::compute::kernels::{argmax, dot, scale, total, zip_with};
use crate::error::{Error, Result, require_rows};
use crate::rows::Source;

/// Variances that leave room to report a noise variance 1e-20 times as large.
const VARIANCE_RANGE: RangeInclusive<f64> = 1e-280..=1e280;
/// A column that varies by no more than the spacing of its values is constant, provided that another
/// varies by this many times its own. If none does, such small steps are all that the data has.
const CLEAR_OF_ROUNDING: f64 = 100.0;
/// A column with this share of the variance leaves the others no say.
const DOMINANT_SHARE: f64 = 0.99;

/// What all ranks know of the data before any product is taken.
#[derive(Clone, Debug, Default)]
pub(crate) struct ColumnStats {
    pub(crate) shape: Shape,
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
    /// The column that holds nearly all the variance of the centred rows, if one does.
    pub(crate) dominant: Option<usize>,
}

impl ColumnStats {
    pub(crate) fn of_rows(
        workers: &Workers<'_>,
        source: Source<'_>,
        center: bool,
        standardize: bool,
    ) -> Result<Self> {
        Self::of_scan(scan(workers, source)?, center, standardize)
    }

    /// The rows about their means, with nothing scaled or averaged. It asks for no variation.
    pub(crate) fn unscaled(workers: &Workers<'_>, source: Source<'_>) -> Result<Self> {
        let Scan {
            shape,
            means,
            squares,
        } = scan(workers, source)?;
        let variance = |square: &f64| square / shape.n_samples as f64;
        Ok(Self {
            shape,
            degrees: 1,
            variances: squares.iter().map(variance).collect(),
            columns: Columns {
                offsets: means,
                factors: squares
                    .iter()
                    .map(|&square| f64::from(square > 0.0))
                    .collect(),
            },
            unit: 1.0,
            ..Self::default()
        })
    }

    pub(super) fn of_scan(scan: Scan, center: bool, standardize: bool) -> Result<Self> {
        let degrees = scan.shape.n_samples as f64 - 1.0;
        let mut spreads = Vec::from_iter(scan.squares.iter().map(|square| square / degrees));
        drop_rounding(&mut spreads, &scan.means, scan.shape.precision);
        let mut stats = Self::of_variances(&spreads, scan.shape, true, standardize)?;
        stats.columns.offsets.clone_from(&scan.means);
        stats.means = Some(scan.means);
        Ok(if center { stats } else { stats.uncentered() })
    }

    /// These centred rows about the origin. Any row factors have a mean square of 1.
    pub(crate) fn uncentered(mut self) -> Self {
        let n = self.shape.n_samples as f64;
        let Columns { offsets, factors } = &mut self.columns;
        for ((variance, offset), &factor) in self.variances.iter_mut().zip(offsets).zip(&*factors) {
            if factor != 0.0 {
                *variance = *variance * (n - 1.0) / n + (std::mem::take(offset) * factor).powi(2);
            }
        }
        self.degrees = self.shape.n_samples;
        self
    }

    pub(crate) fn of_variances(
        variances: &[f64],
        shape: Shape,
        center: bool,
        standardize: bool,
    ) -> Result<Self> {
        require_rows(shape.n_samples, 2)?;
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
        let column = argmax(variances.iter().copied());
        let count = varying().count();
        // Of two columns, one is the larger.
        let is_dominant = !standardize
            && count > 2
            && variances[column] / count as f64 > DOMINANT_SHARE * typical;
        let mut working = variances.to_vec();
        zip_with(&mut working, &factors, |variance, f| variance * f * f);
        Ok(Self {
            shape,
            degrees: shape.n_samples - usize::from(center),
            columns: Columns {
                offsets: vec![0.0; factors.len()],
                factors,
            },
            row_factors: None,
            means: None,
            variances: working,
            unit,
            dominant: is_dominant.then_some(column),
        })
    }

    /// The uncentred statistics of `part` of the same rows. A column that varies anywhere stays in.
    pub(crate) fn of_part(&self, workers: &Workers<'_>, part: Source<'_>) -> Result<Self> {
        let scan = scan(workers, part)?;
        let mut stats = Self {
            shape: Shape {
                first_row: self.shape.first_row,
                ..scan.shape
            },
            degrees: scan.shape.n_samples,
            ..self.clone()
        };
        let factors = self.columns.factors.iter().enumerate();
        for (j, &factor) in factors.filter(|&(_, &factor)| factor != 0.0) {
            stats.columns.offsets[j] = 0.0;
            stats.variances[j] = scan.squares[j] / scan.shape.n_samples as f64 * factor * factor
                + (scan.means[j] * factor).powi(2);
        }
        Ok(stats)
    }

    /// Those of other `rows` in the same units, about their own means.
    pub(crate) fn of_other_rows(&self, workers: &Workers<'_>, rows: Source<'_>) -> Result<Self> {
        let Scan {
            shape,
            means,
            mut squares,
        } = scan(workers, rows)?;
        let degrees = shape.n_samples.saturating_sub(1);
        zip_with(&mut squares, &self.columns.factors, |square, f| {
            square * f * f / degrees.max(1) as f64
        });
        if total(&squares) == 0.0 {
            return Err(Error::NoVariation);
        }
        let columns = Columns {
            offsets: means,
            factors: self.columns.factors.clone(),
        };
        Ok(Self {
            shape,
            degrees,
            columns,
            variances: squares,
            ..self.clone()
        })
    }

    /// The `row_factors`, or none.
    pub(crate) fn factors(&self) -> &[f64] {
        self.row_factors.as_deref().unwrap_or_default()
    }

    /// The variance that each row's factor divides out; empty if they have none.
    pub(crate) fn row_levels(&self) -> Vec<f64> {
        self.factors().iter().map(|f| (f * f).recip()).collect()
    }

    /// Gives the rows these `factors`, and centres the columns on the mean weighted by their
    /// squares. Returns how far the centre moved, squared, as a share of the new trace.
    pub(crate) fn reweigh(
        &mut self,
        workers: &Workers<'_>,
        source: Source<'_>,
        factors: Vec<f64>,
    ) -> Result<f64> {
        let p = source.ncols();
        let weights = Vec::from_iter(factors.iter().map(|f| f * f));
        let mut sums = column_moments(workers, source, &self.columns, Some(&weights))?;
        sums.push(total(&weights));
        workers.ranks.sum(&mut sums)?;
        let mass = sums[2 * p];
        let degrees = self.degrees as f64;
        let mut moved = 0.0;
        for j in (0..p).filter(|&j| self.columns.factors[j] != 0.0) {
            let shift = sums[j] / mass;
            let squares = sums[p + j];
            self.columns.offsets[j] += shift / self.columns.factors[j];
            // A large shift cancels the squares down to their rounding.
            self.variances[j] = (squares - shift * sums[j]).max(f64::EPSILON * squares) / degrees;
            moved += shift * sums[j] / degrees;
        }
        self.row_factors = Some(factors);
        Ok(moved / self.trace())
    }

    /// Scales the rows' factors to a mean square of 1, and the unit so that the columns' squared
    /// scales average 1. The signal and the noise then keep the size that they had.
    pub(crate) fn normalize_scales(&mut self, workers: &Workers<'_>) -> Result<()> {
        let factors = self.row_factors.as_deref_mut().unwrap_or_default();
        let mut weight = [dot(factors, factors) / self.shape.n_samples as f64];
        workers.ranks.sum(&mut weight)?;
        scale(factors, weight[0].sqrt().recip());
        scale(&mut self.variances, weight[0].recip());
        let scales = self.reported_columns().scales();
        let squares: f64 = scales.iter().map(|scale| scale * scale).sum();
        self.unit *= (squares / self.columns.n_varying() as f64).sqrt();
        Ok(())
    }

    /// The same rows about `centre`, in the user's units.
    pub(crate) fn about(&self, centre: &[f64]) -> Self {
        Self {
            columns: Columns::about(centre.to_vec()),
            ..self.clone()
        }
    }

    /// Sets aside the first column of each pair, which is a copy of the second.
    pub(crate) fn without_copies(mut self, copies: &[(usize, usize)]) -> Self {
        for &(copy, _) in copies {
            (self.columns.factors[copy], self.variances[copy]) = (0.0, 0.0);
        }
        self
    }

    /// Puts them back, in the units of the columns that they copy.
    pub(crate) fn put_back_copies(&mut self, copies: &[(usize, usize)]) {
        for &(copy, first) in copies {
            self.columns.offsets[copy] = self.columns.offsets[first];
            self.columns.factors[copy] = self.columns.factors[first];
            self.variances[copy] = self.variances[first];
        }
    }

    /// The most eigenvalues of the covariance that are not 0.
    pub(crate) fn rank(&self) -> usize {
        self.columns.n_varying().min(self.degrees)
    }

    /// The variance that rounding the data gave each column.
    pub(crate) fn quantization(&self) -> f64 {
        // Rounding to a grid of spacing h adds h²/12; twice that keeps its eigenvalues invisible.
        let power = self.trace() + self.offset_power();
        self.shape.precision.powi(2) / 6.0 * power / self.columns.n_varying() as f64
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

    /// Each column's variance outside orthonormal directions, which come with their own variances,
    /// and the share of its axis that lies outside them.
    pub(crate) fn outside<'a>(
        &self,
        directions: impl Iterator<Item = (&'a [f64], f64)>,
    ) -> (Vec<f64>, Vec<f64>) {
        let mut rest = self.variances.clone();
        let mut outside = vec![1.0; self.variances.len()];
        for (direction, variance) in directions {
            for ((rest, outside), entry) in rest.iter_mut().zip(&mut outside).zip(direction) {
                *rest -= variance * entry * entry;
                *outside -= entry * entry;
            }
        }
        (rest, outside)
    }

    /// The variances about the means, if those are known.
    pub(crate) fn central_variances(&self) -> Vec<f64> {
        let mut variances = self.variances.clone();
        if let Some(means) = self
            .means
            .as_ref()
            .filter(|_| self.degrees == self.shape.n_samples)
        {
            for (j, variance) in variances.iter_mut().enumerate() {
                *variance = (*variance - self.columns.working(j, means[j]).powi(2))
                    .max(f64::EPSILON * *variance);
            }
        }
        variances
    }

    /// The same rows with every column divided by its deviation.
    pub(crate) fn standardized(mut self) -> Self {
        self.equalize(&self.central_variances());
        Self {
            unit: 1.0,
            dominant: None,
            ..self
        }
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
