//! Student components in the space of a few scores.

use super::residuals::Residuals;
use crate::compute::cholesky::{self, log_determinant};
use crate::compute::distributed::wire_struct;
use crate::compute::kernels::add_to;
use crate::matrix::{MatView, Matrix};
use crate::paper::theory::Student;
use crate::random::Random;

/// The degrees of freedom of a component. Its tails are heavy enough that a few stray rows do not
/// pull it out of shape.
pub(crate) const TAIL: f64 = 8.0;

#[derive(Clone, Debug, Default, PartialEq)]
pub(crate) struct Students {
    /// K×d.
    pub(crate) centres: Matrix,
    /// The lower triangular d×d matrix that makes a scale matrix I: one for each component, or
    /// one for all if they are tied.
    pub(crate) whitenings: Vec<Matrix>,
}

wire_struct!(Students: centres, whitenings);

impl Students {
    pub(crate) fn whitening(&self, k: usize) -> &Matrix {
        &self.whitenings[k % self.whitenings.len()]
    }

    pub(super) fn log_density(&self, k: usize, point: &[f64]) -> f64 {
        let mut gaps = Residuals::default();
        let law = Student::new(Some(TAIL), point.len());
        gaps.gather_all(MatView::of_rows(point, 1), self.centres.row(k));
        log_determinant(self.whitening(k)) + law.log_density(gaps.distances(self.whitening(k))[0])
    }

    pub(super) fn draw(&self, k: usize, random: &mut Random) -> Vec<f64> {
        let size = (TAIL / random.chi_squared(TAIL)).sqrt();
        let mut point = Vec::from_iter((0..self.centres.ncols()).map(|_| size * random.normal()));
        cholesky::solve(self.whitening(k), &mut point);
        add_to(&mut point, self.centres.row(k));
        point
    }
}
