//! A mixture's results for the rows and columns that held nothing, and took no part in its fit.

use super::FittedGmm;
use super::density::NoiseLaw;
use super::em::likeliest;
use crate::data::{Fitted, Used};
use crate::error::Result;
use crate::matrix::Matrix;

impl Fitted for FittedGmm {
    const SKIPS_EMPTY: bool = true;

    fn restored(mut self, used: &Used<'_>) -> Result<Self> {
        self.summary.restore(used)?;
        if let Some(rows) = used.rows {
            // Nothing is known of such a row but the weights.
            let n = used.all_rows.nrows();
            let mut memberships = Matrix::from_fn(n, self.weights.len(), |_, c| self.weights[c])?;
            let mut levels = vec![0.0; n];
            for (i, &row) in rows.iter().enumerate() {
                memberships
                    .row_mut(row)
                    .copy_from_slice(self.memberships.row(i));
                levels[row] = self.row_levels[i];
            }
            (self.labels, self.memberships, self.row_levels) =
                (likeliest(&memberships), memberships, levels);
        }
        if let Some(columns) = used.columns {
            columns.widen_rows(&mut self.means)?;
            columns.widen(&mut self.density.column_levels, 1.0)?;
            columns.widen(&mut self.density.column_deviations, 0.0)?;
            if let NoiseLaw::Structured {
                projection,
                factors: Some(factors),
                ..
            } = &mut self.density.law
            {
                columns.widen_rows(&mut projection.directions)?;
                columns.widen_rows(&mut factors.covariance.directions)?;
            }
        }
        Ok(self)
    }
}
