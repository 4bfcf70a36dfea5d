//! Components in a few coordinates, with independent noise in all other directions. No fit gives
//! this density. It is that of some saved models, which lack what shared factors would need.

use super::components::{Components, FilledRow, Need};
use super::coordinates::{Coordinates, Projection, add_rows};
use super::independent::Independent;
use crate::compute::kernels::inner_products;
use crate::error::Result;
use crate::matrix::Matrix;
use crate::random::Random;
use crate::working::FreshTile;

#[derive(Clone, Debug, PartialEq)]
pub(crate) struct UnfactoredLaw {
    pub(crate) tail: f64,
    pub(crate) projection: Projection,
}

pub(super) struct Unfactored {
    coordinates: Coordinates,
    /// The means' coordinates.
    means: Matrix,
    rest: Independent,
}

impl Unfactored {
    /// The components have these `levels`, and `p` columns vary.
    pub(super) fn new(
        means: &Matrix,
        law: &UnfactoredLaw,
        levels: &[f64],
        p: usize,
        need: Need,
    ) -> Result<Self> {
        let coordinates = Coordinates::new(&law.projection, need)?;
        Ok(Self {
            means: inner_products(means, &coordinates.directions)?,
            rest: Independent::new(means, levels, Some(law.tail), p - coordinates.len()),
            coordinates,
        })
    }
}

impl Components for Unfactored {
    fn directions(&self, _: &Matrix, _: Need) -> Result<(Matrix, bool)> {
        Ok((self.coordinates.directions.clone(), false))
    }

    fn add_log_densities(&self, tile: &FreshTile<'_>, logits: &mut [f64]) {
        self.coordinates.add_log_densities(tile, logits);
    }

    fn observed_log_densities(&self, tile: &FreshTile<'_>, row: &FilledRow) -> Vec<f64> {
        self.coordinates.observed_log_densities(tile, row)
    }

    fn log_density(&self, tile: &FreshTile<'_>, i: usize, k: usize) -> f64 {
        let scores = tile.scores_of(i);
        let gaps = scores
            .iter()
            .zip(self.means.row(k))
            .map(|(s, mean)| s - mean);
        let outside = tile.distance(i, k) - gaps.map(|gap| gap * gap).sum::<f64>();
        self.coordinates.pruned.students.log_density(k, &scores)
            + self.rest.log_density_at(k, outside)
    }

    fn draw(&self, k: usize, mean: &[f64], random: &mut Random, row: &mut [f64]) {
        self.rest.draw(k, mean, random, row);
        let wanted = self.coordinates.pruned.students.draw(k, random);
        let moves = self.coordinates.shortfalls(&wanted, row);
        add_rows(&moves, &self.coordinates.directions, row);
    }
}
