//! The coordinates in which a mixture's components differ.

use super::FittedGmm;
use crate::compute::cholesky::whitening;
use crate::compute::kernels::{add_scaled, combined, inner_products, scale};
use crate::error::Result;
use crate::matrix::{Element, Matrix};
use crate::rows::Rows;
use crate::settings::BackendChoice;
use crate::working::Projector;

impl FittedGmm {
    /// The rows `x` along Fisher's discriminants: the at most K − 1 directions in which the means differ, the
    /// strongest first. A component has about unit variance along each. The rows may be new, or the training rows,
    /// which lie somewhat further apart because they pulled the means.
    ///
    /// # Errors
    /// As [`predict`](Self::predict), and if there is no default backend and [none was set](Self::set_backend).
    pub fn discriminants<'a, T: Element>(&self, x: impl Into<Rows<'a, T>>) -> Result<Matrix> {
        let mut units = self.density.noise_units(&self.summary);
        let directions = match self.density.law.projection() {
            None => {
                units = units.about_mean_of(&self.means, &self.weights);
                self.strongest_axes(units.working_points(&self.means)?)?
            }
            Some(projection) => {
                let sphering =
                    whitening(&self.pooled_covariance(&projection.students.whitenings)?)?;
                let axes =
                    self.strongest_axes(inner_products(&projection.students.centres, &sphering)?)?;
                combined(
                    combined(axes.view(), sphering.view())?.view(),
                    projection.directions.view(),
                )?
            }
        };
        let fresh = self.summary.fresh(x);
        let mut scores = Matrix::zeros(fresh.nrows(), directions.nrows())?;
        Projector::new(&self.summary, units, directions)
            .project_into(fresh, scores.as_mut_slice())?;
        Ok(scores)
    }

    /// The principal axes of the K `centres`, each with its component's weight.
    fn strongest_axes(&self, mut centres: Matrix) -> Result<Matrix> {
        let mut mean = vec![0.0; centres.ncols()];
        for (centre, &weight) in centres.rows().zip(&self.weights) {
            add_scaled(&mut mean, weight, centre);
        }
        for (centre, weight) in centres.rows_mut().zip(&self.weights) {
            add_scaled(centre, -1.0, &mean);
            scale(centre, weight.sqrt());
        }
        let own = self.summary.reading.backend.clone();
        let algebra = own.map_or_else(|| BackendChoice::default().resolve(), Ok)?;
        let pairs = algebra.eigen(&inner_products(&centres, &centres)?)?;
        let values = &pairs.values()[..self.n_components() - 1];
        // A weaker axis is rounding.
        let count = values.partition_point(|&value| value > 1e-12 * values[0]);
        let mut axes = combined(pairs.vectors().view().slice_rows(0..count), centres.view())?;
        for (axis, value) in axes.rows_mut().zip(values) {
            scale(axis, value.sqrt().recip());
        }
        Ok(axes)
    }

    /// The weighted mean of the covariances that have these `whitenings`, which may be one for all.
    fn pooled_covariance(&self, whitenings: &[Matrix]) -> Result<Matrix> {
        let square = |root: &Matrix| combined(root.transposed().to_matrix()?.view(), root.view());
        let d = whitenings[0].nrows();
        let mut pooled = Matrix::zeros(d, d)?;
        for (own, &weight) in whitenings.iter().zip(&self.weights) {
            let weight = if whitenings.len() == 1 { 1.0 } else { weight };
            let covariance = square(&whitening(&square(own)?)?)?;
            add_scaled(pooled.as_mut_slice(), weight, covariance.as_slice());
        }
        Ok(pooled)
    }
}
