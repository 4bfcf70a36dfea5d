//! What the leading directions leave of each row.

use crate::error::Result;
use crate::matrix::Matrix;
use crate::working::Data;

/// What the directions leave of one row.
pub(super) struct Residual {
    pub(super) square: f64,
    /// The share of the centre and the directions that this row alone decides, from 0 to 1.
    pub(super) leverage: f64,
}

impl Residual {
    /// Of each of this rank's rows, given its `scores` on directions with the variances `values`.
    /// The rows' `squares`, if known, save a pass.
    pub(super) fn of_rows(
        data: &Data<'_>,
        values: &[f64],
        scores: &Matrix,
        squares: Option<&[f64]>,
    ) -> Result<Vec<Self>> {
        let squares = squares.map_or_else(|| data.row_squares(), |known| Ok(known.to_vec()))?;
        let degrees = data.stats.degrees as f64;
        let rounding = data.rounding();
        let of_centre = 1.0 - degrees / data.stats.shape.n_samples as f64;
        let pulls = Vec::from_iter(values.iter().map(|value| (value * degrees).recip()));
        let residual = |(&square, scores): (&f64, &[f64])| {
            let parts = scores.iter().map(|score| score * score);
            Self {
                square: (square - parts.clone().sum::<f64>()).max(rounding * square),
                leverage: of_centre
                    + parts
                        .zip(&pulls)
                        .map(|(part, pull)| part * pull)
                        .sum::<f64>(),
            }
        };
        Ok(squares.iter().zip(scores.rows()).map(residual).collect())
    }
}
