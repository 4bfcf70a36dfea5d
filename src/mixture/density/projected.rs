//! Student components in a few coordinates s = A·y, laid on one law p₀ of all columns:
//!
//! p(y) = p_mixture(s) · p₀(y) / p₀(s)
//!
//! That integrates to 1 for any A, so scores compare across K, and s alone decides a label.

use super::components::{Components, FilledRow, Need};
use super::coordinates::{Coordinates, Projection, add_rows};
use crate::compute::cholesky::{self, log_determinant};
use crate::compute::kernels::{combined, dot, inner_products, scale};
use crate::error::Result;
use crate::matrix::{MatView, Matrix};
use crate::paper::theory::Student;
use crate::random::Random;
use crate::whiten::LowRankCovariance;
use crate::working::FreshTile;

#[derive(Clone, Debug, PartialEq)]
pub(crate) struct StructuredLaw {
    pub(crate) tail: f64,
    pub(crate) projection: Projection,
    pub(crate) factors: SharedFactors,
}

/// The covariance of p₀.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct SharedFactors {
    pub(crate) covariance: LowRankCovariance,
    /// A typical row's squared Mahalanobis distance from its mean, for each column.
    pub(crate) typical_level: f64,
}

pub(super) struct Projected {
    coordinates: Coordinates,
    factors: SharedFactors,
    /// The means' scores on the factors' directions.
    means: Matrix,
    tail: f64,
    /// p₀ of the rows and of their coordinates, each once it is whitened.
    row_law: Student,
    coordinate_law: Student,
    /// The log of the ratio of the two whitenings' determinants.
    log_volume: f64,
    /// W whitens the coordinates, and the pull W·A·Σ is the regression of a row on them.
    whitening: Matrix,
    pull: Matrix,
}

impl Projected {
    /// `p` columns vary.
    pub(super) fn new(means: &Matrix, law: &StructuredLaw, p: usize, need: Need) -> Result<Self> {
        let a = &law.projection.directions;
        let covariance = &law.factors.covariance;
        let images = covariance.power(a.clone(), 1.0)?;
        let whitening = cholesky::whitening(&inner_products(&images, a)?)?;
        let outside = (p - a.nrows()) as f64 * (1.0 - 2.0 / law.tail).ln();
        Ok(Self {
            coordinates: Coordinates::new(&law.projection, need)?,
            factors: law.factors.clone(),
            means: inner_products(means, &covariance.directions)?,
            tail: law.tail,
            row_law: Student::new(Some(law.tail), p),
            coordinate_law: Student::new(Some(law.tail), a.nrows()),
            log_volume: 0.5 * (covariance.log_determinant(p) + outside)
                + log_determinant(&whitening),
            pull: combined(whitening.view(), images.view())?,
            whitening,
        })
    }

    /// The square of the scale at which p₀ has its covariance.
    fn squared_scale(&self) -> f64 {
        1.0 - 2.0 / self.tail
    }

    fn whitened(&self, coordinates: &[f64]) -> Vec<f64> {
        self.whitening
            .rows()
            .map(|row| dot(row, coordinates))
            .collect()
    }

    /// The squared length of whitened `coordinates`, in units of the law's scale.
    fn coordinate_distance(&self, coordinates: &[f64]) -> f64 {
        self.whitened(coordinates)
            .iter()
            .map(|z| z * z)
            .sum::<f64>()
            / self.squared_scale()
    }
}

impl Components for Projected {
    fn directions(&self, _: &Matrix, need: Need) -> Result<(Matrix, bool)> {
        let a = &self.coordinates.directions;
        if need != Need::Densities {
            return Ok((a.clone(), false));
        }
        let lines = [a.as_slice(), self.factors.covariance.directions.as_slice()].concat();
        Ok((MatView::of_rows(&lines, a.ncols()).to_matrix()?, true))
    }

    fn add_log_densities(&self, tile: &FreshTile<'_>, logits: &mut [f64]) {
        self.coordinates.add_log_densities(tile, logits);
    }

    fn observed_log_densities(&self, tile: &FreshTile<'_>, row: &FilledRow) -> Vec<f64> {
        self.coordinates.observed_log_densities(tile, row)
    }

    fn log_density(&self, tile: &FreshTile<'_>, i: usize, k: usize) -> f64 {
        let scores = tile.scores_of(i);
        let (coordinates, on_factors) = scores.split_at(self.coordinates.len());
        let whole = self
            .factors
            .covariance
            .squared_distance(on_factors.iter().copied(), tile.lengths[i]);
        let given = self.row_law.log_density(whole / self.squared_scale())
            - self
                .coordinate_law
                .log_density(self.coordinate_distance(coordinates))
            - self.log_volume;
        self.coordinates.pruned.students.log_density(k, coordinates) + given
    }

    fn distance(&self, tile: &FreshTile<'_>, i: usize, k: usize) -> f64 {
        let scores = tile.scores_of(i);
        let on_factors = scores[self.coordinates.len()..].iter();
        let gaps = on_factors.zip(self.means.row(k)).map(|(s, mean)| s - mean);
        self.factors
            .covariance
            .squared_distance(gaps, tile.distance(i, k))
            / self.factors.typical_level
    }

    /// Draws a row and coordinates apart, and then moves the row until it has them.
    fn draw(&self, k: usize, _: &[f64], random: &mut Random, row: &mut [f64]) {
        let wanted = self.coordinates.pruned.students.draw(k, random);
        // Coordinates that lie far out speak for a row of a high level.
        let level = (self.tail + self.coordinate_distance(&wanted)) * self.squared_scale();
        let size = (level / random.chi_squared(self.tail + wanted.len() as f64)).sqrt();
        row.fill_with(|| size * random.normal());

        let covariance = &self.factors.covariance;
        let (common, mut gains) = covariance.gains(0.5);
        for (gain, direction) in gains.iter_mut().zip(covariance.directions.rows()) {
            *gain *= dot(direction, row);
        }
        scale(row, common);
        add_rows(&gains, &covariance.directions, row);

        let moves = self.whitened(&self.coordinates.shortfalls(&wanted, row));
        add_rows(&moves, &self.pull, row);
    }
}
