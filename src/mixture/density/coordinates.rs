//! Student components in a few coordinates s = A·y, which alone decide a row's label.

use super::components::{FilledRow, Need};
use super::pruned::PrunedDensity;
use super::students::Students;
use crate::compute::cholesky;
use crate::compute::distributed::wire_struct;
use crate::compute::kernels::{combine, combined, dot, inner_products, zip_with};
use crate::error::Result;
use crate::matrix::{MatView, Matrix};
use crate::working::FreshTile;

#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Projection {
    /// A, with orthonormal rows.
    pub(crate) directions: Matrix,
    pub(crate) students: Students,
    /// What the logits are divided by for probabilities. The density does not depend on it.
    pub(crate) temperature: f64,
}
wire_struct!(Projection: directions, students, temperature);

impl Projection {
    /// For `students` of the images under `map`, whose rows need not be orthonormal.
    pub(crate) fn new(map: &Matrix, students: &Students, temperature: f64) -> Result<Self> {
        let d = map.nrows();
        let mut gram = inner_products(map, map)?;
        (0..d).for_each(|i| gram[(i, i)] = gram[(i, i)].max(f64::MIN_POSITIVE));
        // Triangular, so that each whitening stays so.
        let straighten = cholesky::whitening(&gram)?;
        let mut columns = Matrix::from_fn(d, d, |i, j| f64::from(i == j))?;
        for column in columns.rows_mut() {
            cholesky::solve(&straighten, column);
        }
        let whitenings = students.whitenings.iter();
        let whitenings = whitenings.map(|whitening| inner_products(whitening, &columns));
        Ok(Self {
            temperature,
            directions: combined(straighten.view(), map.view())?,
            students: Students {
                centres: inner_products(&students.centres, &straighten)?,
                whitenings: whitenings.collect::<Result<_>>()?,
            },
        })
    }
}

/// A projection that is ready for tiles, whose first lines of scores are the coordinates.
pub(super) struct Coordinates {
    /// A.
    pub(super) directions: Matrix,
    pub(super) pruned: PrunedDensity,
}

impl Coordinates {
    pub(super) fn new(projection: &Projection, need: Need) -> Result<Self> {
        Ok(Self {
            directions: projection.directions.clone(),
            pruned: PrunedDensity::new(projection.students.clone(), need, projection.temperature)?,
        })
    }

    pub(super) fn len(&self) -> usize {
        self.directions.nrows()
    }

    pub(super) fn add_log_densities(&self, tile: &FreshTile<'_>, logits: &mut [f64]) {
        let coordinates = MatView::of_rows(&tile.scores[..self.len() * tile.samples], tile.samples);
        self.pruned.add_log_densities(coordinates, logits);
    }

    /// Coordinates from a share of the cells have that share of the precision.
    pub(super) fn observed_log_densities(&self, tile: &FreshTile<'_>, row: &FilledRow) -> Vec<f64> {
        let scores = tile.scores_of(row.i);
        let students = &self.pruned.students;
        let log_density = |(k, centre): (usize, &[f64])| {
            let mut nearer = centre.to_vec();
            zip_with(&mut nearer, &scores, |c, s| {
                c + (s - c) * row.observed.sqrt()
            });
            students.log_density(k, &nearer)
        };
        students
            .centres
            .rows()
            .enumerate()
            .map(log_density)
            .collect()
    }

    /// What the coordinates of a `row` lack to be the `wanted` ones.
    pub(super) fn shortfalls(&self, wanted: &[f64], row: &[f64]) -> Vec<f64> {
        let pairs = wanted.iter().zip(self.directions.rows());
        pairs
            .map(|(wanted, direction)| wanted - dot(direction, row))
            .collect()
    }
}

/// Adds the `rows`, each times its weight, to `sum`.
pub(super) fn add_rows(weights: &[f64], rows: &Matrix, sum: &mut [f64]) {
    combine(MatView::of_rows(weights, weights.len()), rows.view(), sum);
}
