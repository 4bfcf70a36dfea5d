//! The saved noise of a mixture, where that is not spherical.

use serde::{Deserialize, Serialize};

use super::{FINITE, POSITIVE, Range, ensure, from_rows, invalid, to_rows};
use crate::NoiseModel;
use crate::compute::kernels::zip_with;
use crate::error::Result;
use crate::matrix::Matrix;
use crate::mixture::{
    Density, NoiseLaw, Projection, SharedFactors, StructuredLaw, Students, UnfactoredLaw,
};
use crate::summary::Summary;
use crate::whiten::LowRankCovariance;
use crate::working::Columns;

#[derive(Serialize, Deserialize)]
pub(super) struct SavedDensity {
    column_levels: Vec<f64>,
    component_levels: Vec<f64>,
    tail: f64,
    outlier_level: f64,
    shapes: Option<SavedShapes>,
    /// Version 2 has none.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    factors: Option<SavedFactors>,
}

#[derive(Serialize, Deserialize)]
struct SavedFactors {
    directions: Vec<Vec<f64>>,
    variances: Vec<f64>,
    remainder: f64,
    typical_level: f64,
}

#[derive(Serialize, Deserialize)]
struct SavedShapes {
    directions: Vec<Vec<f64>>,
    centres: Vec<Vec<f64>>,
    whitenings: Vec<Vec<Vec<f64>>>,
    /// This came with version 5.
    temperature: Option<f64>,
}

impl SavedDensity {
    /// `None` for spherical noise.
    pub(super) fn of(density: &Density) -> Option<Self> {
        let (tail, projection, factors) = match &density.law {
            NoiseLaw::Spherical => return None,
            NoiseLaw::Scaled(tail) => (*tail, None, None),
            NoiseLaw::Structured(law) => (law.tail, Some(&law.projection), Some(&law.factors)),
            NoiseLaw::Unfactored(law) => (law.tail, Some(&law.projection), None),
        };
        Some(Self {
            column_levels: density.column_levels.clone(),
            component_levels: density.component_levels.clone(),
            tail,
            outlier_level: density.outlier_level,
            shapes: projection.map(|projection| SavedShapes {
                temperature: Some(projection.temperature),
                directions: to_rows(&projection.directions),
                centres: to_rows(&projection.students.centres),
                whitenings: projection.students.whitenings.iter().map(to_rows).collect(),
            }),
            factors: factors.map(|factors| SavedFactors {
                directions: to_rows(&factors.covariance.directions),
                variances: factors.covariance.variances.clone(),
                remainder: factors.covariance.remainder,
                typical_level: factors.typical_level,
            }),
        })
    }

    pub(super) fn into_density(
        self,
        model: NoiseModel,
        summary: &Summary,
        k: usize,
    ) -> Result<Density> {
        let columns = &summary.columns;
        POSITIVE.check_list("column_levels", &self.column_levels, columns.len())?;
        POSITIVE.check_list("component_levels", &self.component_levels, k)?;
        POSITIVE.check("outlier_level", &[self.outlier_level])?;
        let tail = self.tail;
        Range("above 2", |tail| tail > 2.0).check("tail", &[tail])?;
        let law = match (model, self.shapes, self.factors) {
            (NoiseModel::Scaled, None, None) => NoiseLaw::Scaled(tail),
            (NoiseModel::Structured, Some(shapes), None) => {
                let projection = shapes.into_projection(columns, k)?;
                NoiseLaw::Unfactored(Box::new(UnfactoredLaw { tail, projection }))
            }
            (NoiseModel::Structured, Some(shapes), Some(factors)) => {
                NoiseLaw::Structured(Box::new(StructuredLaw {
                    tail,
                    projection: shapes.into_projection(columns, k)?,
                    factors: factors.checked(columns)?,
                }))
            }
            _ => {
                return Err(invalid(
                    "shapes must be given exactly when noise_model is structured",
                ));
            }
        };
        // The noise stands in for deviations that were not saved.
        let mut density = Density::spherical(columns, summary.noise_variance, k);
        zip_with(
            &mut density.column_deviations,
            &self.column_levels,
            |deviation, level| deviation * level.sqrt(),
        );
        Ok(Density {
            law,
            column_levels: self.column_levels,
            component_levels: self.component_levels,
            outlier_level: self.outlier_level,
            ..density
        })
    }
}

impl SavedFactors {
    fn checked(self, columns: &Columns) -> Result<SharedFactors> {
        let d = self.directions.len();
        ensure(
            d <= columns.n_varying(),
            "factors has more directions than columns vary",
        )?;
        POSITIVE.check_list("variances", &self.variances, d)?;
        let levels = [self.remainder, self.typical_level];
        POSITIVE.check("remainder and typical_level", &levels)?;
        Ok(SharedFactors {
            covariance: LowRankCovariance {
                directions: from_rows("directions", &self.directions, columns.len(), FINITE)?,
                variances: self.variances,
                remainder: self.remainder,
            },
            typical_level: self.typical_level,
        })
    }
}

impl SavedShapes {
    fn into_projection(self, columns: &Columns, k: usize) -> Result<Projection> {
        let d = self.directions.len();
        ensure(
            (1..=columns.n_varying()).contains(&d),
            "directions must have from one row to one for each column that varies",
        )?;
        ensure(
            self.centres.len() == k && [1, k].contains(&self.whitenings.len()),
            format_args!("centres need {k} entries, and whitenings as many or one for all"),
        )?;
        let checked = |rows: &Vec<Vec<f64>>| -> Result<Matrix> {
            let whitening = from_rows("a whitening", rows, d, FINITE)?;
            let is_lower =
                |(i, row): (usize, &[f64])| row[i] > 0.0 && row[i + 1..].iter().all(|&v| v == 0.0);
            ensure(
                rows.len() == d && whitening.rows().enumerate().all(is_lower),
                "each of whitenings must be square and lower triangular, with a positive diagonal",
            )?;
            Ok(whitening)
        };
        let temperature = self.temperature.unwrap_or(1.0);
        Range("at least 1", |temperature| {
            (1.0..f64::MAX).contains(&temperature)
        })
        .check("temperature", &[temperature])?;
        Ok(Projection {
            temperature,
            directions: from_rows("directions", &self.directions, columns.len(), FINITE)?,
            students: Students {
                centres: from_rows("centres", &self.centres, d, FINITE)?,
                whitenings: self.whitenings.iter().map(checked).collect::<Result<_>>()?,
            },
        })
    }
}
