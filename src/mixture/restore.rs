//! A mixture's results for the rows and columns that held nothing, and took no part in its fit.

use super::FittedGmm;
use super::density::NoiseLaw;
use super::em::{hold_known, likeliest};
use crate::error::Result;
use crate::matrix::Matrix;
use crate::prepare::{Fitted, Notes, Used};

impl FittedGmm {
    /// Such rows keep any of the known `classes` too.
    pub(super) fn with_classes(mut self, classes: &[Option<usize>]) -> Self {
        for (row, class) in classes.iter().enumerate() {
            if let Some(class) = class.filter(|&class| class < self.n_classes) {
                self.labels[row] = class;
                hold_known(classes, row..row + 1, self.memberships.row_mut(row));
            }
        }
        self
    }
}

impl Fitted for FittedGmm {
    fn finished(mut self, notes: Notes, used: &Used<'_>) -> Result<Self> {
        self.summary.finish(notes, used)?;
        if let Some(rows) = used.rows {
            // Nothing is known of such a row but the weights.
            let n = used.all_rows.nrows();
            let mut memberships = Matrix::from_fn(n, self.weights.len(), |_, c| self.weights[c])?;
            let mut levels = vec![0.0; n];
            for (i, &row) in rows.iter().enumerate() {
                let shares = self.memberships.row(i);
                memberships.row_mut(row).copy_from_slice(shares);
                levels[row] = self.row_levels[i];
            }
            self.labels = likeliest(&memberships);
            (self.memberships, self.row_levels) = (memberships, levels);
        }
        if let Some(columns) = used.columns {
            columns.widen_rows(&mut self.means)?;
            columns.widen(&mut self.density.column_levels, 1.0)?;
            columns.widen(&mut self.density.column_deviations, 0.0)?;
            if let NoiseLaw::Structured(law) = &mut self.density.law {
                columns.widen_rows(&mut law.projection.directions)?;
                columns.widen_rows(&mut law.factors.covariance.directions)?;
            }
        }
        Ok(self)
    }
}
