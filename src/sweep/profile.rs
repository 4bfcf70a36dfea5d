//! The size of the data, and the units in which its variances are near 1.

use std::ops::{Range, RangeInclusive};

use super::scan::scan;
use super::{Columns, Source, Workers};
use crate::error::{Error, Result, require_rows};
use crate::kernels::{scale, scale_lines};
use crate::matrix::{MatView, Scalar};
use crate::theory::Bulk;

/// Variances that leave room to report a noise variance 1e-20 times as large.
const VARIANCE_RANGE: RangeInclusive<f64> = 1e-280..=1e280;

/// What all ranks know of the data before any product is taken.
#[derive(Clone, Debug)]
pub(crate) struct Profile {
    pub(crate) n_samples: usize,
    /// The rows on lower ranks.
    pub(crate) first_row: usize,
    /// Whether every rank's rows can be read where they lie. They share one bound on the
    /// rounding of a product.
    pub(super) has_lines: bool,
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

impl Profile {
    pub(crate) fn of_rows(
        workers: &Workers<'_>,
        source: Source<'_>,
        center: bool,
        standardize: bool,
    ) -> Result<Self> {
        let scan = scan(workers, source)?;
        let spreads: Vec<f64> = scan
            .squares
            .iter()
            .map(|s| s / (scan.n_samples - 1) as f64)
            .collect();
        let mut profile = Self::of_variances(
            &spreads,
            scan.n_samples,
            center,
            standardize,
            source.precision(),
        )?;
        (profile.first_row, profile.has_lines) = (scan.first_row, scan.has_lines);
        profile.columns.offsets.clone_from(&scan.means);
        profile.means = Some(scan.means);
        Ok(if center {
            profile
        } else {
            profile.uncentered()
        })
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
        let unit = if standardize {
            1.0
        } else {
            let exponent = (typical.to_bits() >> 52) as i32 - 1023;
            2f64.powi((exponent + 1).div_euclid(2))
        };
        let factor = |&variance: &f64| match variance {
            0.0 => 0.0,
            _ if standardize => variance.sqrt().recip(),
            _ => unit.recip(),
        };
        let factors: Vec<f64> = variances.iter().map(factor).collect();
        Ok(Self {
            n_samples,
            first_row: 0,
            has_lines: false,
            row_factors: None,
            means: None,
            degrees: n_samples - usize::from(center),
            variances: variances
                .iter()
                .zip(&factors)
                .map(|(v, f)| v * f * f)
                .collect(),
            columns: Columns {
                offsets: vec![0.0; variances.len()],
                factors,
            },
            unit,
            precision,
        })
    }

    /// The uncentred profile of `part` of the same rows. A column that varies anywhere stays in.
    pub(crate) fn of_part(&self, workers: &Workers<'_>, part: Source<'_>) -> Result<Self> {
        let scan = scan(workers, part)?;
        let mut profile = Self {
            n_samples: scan.n_samples,
            degrees: scan.n_samples,
            has_lines: false,
            ..self.clone()
        };
        for (j, &factor) in self
            .columns
            .factors
            .iter()
            .enumerate()
            .filter(|&(_, &factor)| factor != 0.0)
        {
            profile.columns.offsets[j] = 0.0;
            profile.variances[j] = scan.squares[j] / scan.n_samples as f64 * factor * factor
                + (scan.means[j] * factor).powi(2);
        }
        Ok(profile)
    }

    /// A block of `source` in working units, in the storage order of the values. It is rounded to
    /// either precision once it is centred.
    pub(crate) fn pack_as<'b, T: Scalar>(
        &self,
        source: Source<'_>,
        rows: Range<usize>,
        span: Range<usize>,
        buffer: &'b mut Vec<T>,
    ) -> Result<MatView<'b, T>> {
        let (height, width) = (rows.len(), span.len());
        source.pack_as(&self.columns, rows.clone(), span, buffer)?;
        let factors = self.row_factors.as_ref().map(|factors| &factors[rows]);
        if source.is_column_major() {
            factors.inspect(|factors| scale_lines(buffer, factors));
            return MatView::from_column_major(buffer, height, width);
        }
        for (row, &factor) in buffer.chunks_mut(width).zip(factors.unwrap_or_default()) {
            scale(row, factor);
        }
        MatView::from_row_major(buffer, height, width)
    }

    /// The covariance's noise, which is to be estimated unless it is known.
    pub(crate) fn bulk(&self, known_noise: Option<f64>) -> Bulk {
        let (columns, trace) = (self.columns.n_varying(), self.trace());
        // Rounding to a grid of spacing h adds h²/12; twice that keeps its eigenvalues invisible.
        let quantization =
            self.precision.powi(2) / 6.0 * (trace + self.offset_power()) / columns as f64;
        Bulk {
            degrees: self.degrees,
            columns,
            trace,
            quantization,
            known_noise,
        }
    }

    pub(crate) fn trace(&self) -> f64 {
        self.variances.iter().sum()
    }

    /// The squared length of the offsets that sweeps subtract, in working units.
    pub(crate) fn offset_power(&self) -> f64 {
        let Columns { offsets, factors } = &self.columns;
        offsets
            .iter()
            .zip(factors)
            .map(|(offset, factor)| (offset * factor).powi(2))
            .sum()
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
        for ((factor, variance), &noise) in self
            .columns
            .factors
            .iter_mut()
            .zip(&mut self.variances)
            .zip(noise)
        {
            if *factor != 0.0 && noise > 0.0 {
                *factor /= noise.sqrt();
                *variance /= noise;
            }
        }
    }

    /// The map to the units that results are reported in: the user's, unless standardized.
    pub(crate) fn reported_columns(&self) -> Columns {
        let factors = self
            .columns
            .factors
            .iter()
            .map(|factor| factor * self.unit)
            .collect();
        Columns {
            offsets: self.columns.offsets.clone(),
            factors,
        }
    }
}
