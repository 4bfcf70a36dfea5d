//! The saved noise of a mixture, where that is not spherical.

use serde::{Deserialize, Serialize};

use super::{FINITE, POSITIVE, check_list, ensure, from_rows, to_rows};
use crate::NoiseModel;
use crate::error::Result;
use crate::matrix::Matrix;
use crate::mixture::{Density, Shapes, Subshapes};
use crate::sweep::Columns;

#[derive(Serialize, Deserialize)]
pub(super) struct SavedDensity {
    column_levels: Vec<f64>,
    component_levels: Vec<f64>,
    tail: Option<f64>,
    outlier_level: f64,
    shapes: Option<SavedShapes>,
}

#[derive(Serialize, Deserialize)]
struct SavedShapes {
    directions: Vec<Vec<f64>>,
    centres: Vec<Vec<f64>>,
    whitenings: Vec<Vec<Vec<f64>>>,
}

impl SavedDensity {
    pub(super) fn of(density: &Density) -> Self {
        let saved = |Subshapes { directions, shapes }: &Subshapes| SavedShapes {
            directions: to_rows(directions),
            centres: to_rows(&shapes.centres),
            whitenings: shapes.whitenings.iter().map(to_rows).collect(),
        };
        Self {
            column_levels: density.column_levels.clone(),
            component_levels: density.component_levels.clone(),
            tail: density.tail,
            outlier_level: density.outlier_level,
            shapes: density.subshapes.as_ref().map(saved),
        }
    }

    pub(super) fn into_density(
        self,
        model: NoiseModel,
        columns: &Columns,
        k: usize,
    ) -> Result<Density> {
        check_list(
            "column_levels",
            &self.column_levels,
            columns.len(),
            POSITIVE,
        )?;
        check_list("component_levels", &self.component_levels, k, POSITIVE)?;
        check_list("outlier_level", &[self.outlier_level], 1, POSITIVE)?;
        check_list(
            "tail",
            self.tail.as_slice(),
            1,
            ("above 2", |tail| tail > 2.0),
        )?;
        ensure(
            self.shapes.is_some() == (model == NoiseModel::Structured),
            "shapes must be given exactly when noise_model is structured",
        )?;
        Ok(Density {
            model,
            column_levels: self.column_levels,
            component_levels: self.component_levels,
            tail: self.tail,
            outlier_level: self.outlier_level,
            subshapes: self
                .shapes
                .map(|shapes| shapes.into_subshapes(columns, k))
                .transpose()?,
        })
    }
}

impl SavedShapes {
    fn into_subshapes(self, columns: &Columns, k: usize) -> Result<Subshapes> {
        let d = self.directions.len();
        ensure(
            (1..=columns.n_varying()).contains(&d),
            "directions must have from one row to one for each column that varies",
        )?;
        ensure(
            self.centres.len() == k && self.whitenings.len() == k,
            format_args!("centres and whitenings need {k} entries"),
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
        Ok(Subshapes {
            directions: from_rows("directions", &self.directions, columns.len(), FINITE)?,
            shapes: Shapes {
                centres: from_rows("centres", &self.centres, d, FINITE)?,
                whitenings: self.whitenings.iter().map(checked).collect::<Result<_>>()?,
            },
        })
    }
}
