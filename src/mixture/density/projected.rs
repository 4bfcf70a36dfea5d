//! Student components in a few coordinates s = A·y, laid on one law p₀ of all columns:
//!
//! p(y) = p_mixture(s) · p₀(y) / p₀(s)
//!
//! That integrates to 1 for any A, so scores compare across K, and s alone decides a label.

use super::components::{Components, FilledRow, Need};
use super::independent::Independent;
use super::pruned::PrunedDensity;
use super::students::Students;
use crate::compute::cholesky::{self, log_determinant};
use crate::compute::distributed::wire_struct;
use crate::compute::kernels::{combine, combined, dot, inner_products, scale, zip_with};
use crate::data::FreshTile;
use crate::error::Result;
use crate::matrix::{MatView, Matrix};
use crate::paper::theory::Student;
use crate::random::Random;
use crate::whiten::LowRankCovariance;

#[derive(Clone, Debug, PartialEq)]
pub(crate) struct StructuredLaw {
    pub(crate) tail: f64,
    pub(crate) projection: Projection,
    /// A model of format 2 has none, and takes the other directions for independent noise.
    pub(crate) factors: Option<SharedFactors>,
}

#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Projection {
    /// A, with orthonormal rows.
    pub(crate) directions: Matrix,
    pub(crate) students: Students,
}

wire_struct!(Projection: directions, students);

/// The covariance of p₀.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct SharedFactors {
    pub(crate) covariance: LowRankCovariance,
    /// A typical row's squared Mahalanobis distance from its mean, for each column.
    pub(crate) typical_level: f64,
}

impl Projection {
    /// For `students` of the images under `map`, whose rows need not be orthonormal.
    pub(crate) fn new(map: &Matrix, students: &Students) -> Result<Self> {
        let (d, mut gram) = (map.nrows(), inner_products(map, map)?);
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
            directions: combined(straighten.view(), map.view())?,
            students: Students {
                centres: inner_products(&students.centres, &straighten)?,
                whitenings: whitenings.collect::<Result<_>>()?,
            },
        })
    }
}

pub(super) struct Projected {
    pruned: PrunedDensity,
    /// A, and then the directions of the factors.
    directions: Matrix,
    /// The means' scores on those.
    means: Matrix,
    rest: Rest,
}

/// The law of a row, given its coordinates.
enum Rest {
    Independent(Independent),
    Correlated(Box<Correlated>),
}

/// Student's law with the covariance Σ of the `factors`.
struct Correlated {
    factors: SharedFactors,
    tail: f64,
    /// Of the rows and of their coordinates, each once it is whitened.
    laws: [Student; 2],
    /// The log of the ratio of the two whitenings' determinants.
    log_volume: f64,
    /// W whitens the coordinates, and the pull W·A·Σ is the regression of a row on them.
    whitening: Matrix,
    pull: Matrix,
}

impl Projected {
    /// The components have these `levels`, and `p` columns vary.
    pub(super) fn new(
        means: &Matrix,
        law: &StructuredLaw,
        levels: &[f64],
        p: usize,
        need: Need,
    ) -> Result<Self> {
        let (a, tail) = (&law.projection.directions, law.tail);
        let mut lines = a.clone().into_vec();
        let rest = match &law.factors {
            Some(factors) => {
                lines.extend(factors.covariance.directions.as_slice());
                let images = factors.covariance.power(a.clone(), 1.0)?;
                let whitening = cholesky::whitening(&inner_products(&images, a)?)?;
                let outside = (p - a.nrows()) as f64 * (1.0 - 2.0 / tail).ln();
                let of_all = factors.covariance.log_determinant(p);
                Rest::Correlated(Box::new(Correlated {
                    laws: [p, a.nrows()].map(|dimension| Student::new(Some(tail), dimension)),
                    log_volume: 0.5 * (of_all + outside) + log_determinant(&whitening),
                    pull: combined(whitening.view(), images.view())?,
                    factors: factors.clone(),
                    whitening,
                    tail,
                }))
            }
            None => Rest::Independent(Independent::new(means, levels, Some(tail), p - a.nrows())),
        };
        let directions = MatView::of_rows(&lines, a.ncols()).to_matrix()?;
        Ok(Self {
            pruned: PrunedDensity::new(law.projection.students.clone(), need)?,
            means: inner_products(means, &directions)?,
            directions,
            rest,
        })
    }

    /// The number of coordinates.
    fn len(&self) -> usize {
        self.pruned.students.centres.ncols()
    }

    /// The scores of row `i`, and the same less those of mean `k`.
    fn scores(&self, tile: &FreshTile<'_>, i: usize, k: usize) -> [Vec<f64>; 2] {
        let scores = || tile.scores[i..].iter().step_by(tile.samples).copied();
        let gaps = scores().zip(self.means.row(k)).map(|(s, mean)| s - mean);
        [scores().collect(), gaps.collect()]
    }
}

impl Correlated {
    /// The squared length of whitened `coordinates`, over the square of the law's scale.
    fn distance(&self, coordinates: &[f64]) -> f64 {
        let whitened = self.whitening.rows().map(|row| dot(row, coordinates));
        whitened.map(|z| z * z).sum::<f64>() / (1.0 - 2.0 / self.tail)
    }
}

impl Components for Projected {
    fn directions(&self, _: &Matrix, need: Need) -> Result<(Matrix, bool)> {
        Ok(match need {
            Need::Densities => (self.directions.clone(), true),
            _ => (self.directions.leading_rows(self.len())?, false),
        })
    }

    fn add_log_densities(&self, tile: &FreshTile<'_>, logits: &mut [f64]) {
        let coordinates = MatView::of_rows(&tile.scores[..self.len() * tile.samples], tile.samples);
        self.pruned.add_log_densities(coordinates, logits);
    }

    /// Coordinates from a share of the cells have that share of the precision.
    fn observed_log_densities(&self, tile: &FreshTile<'_>, row: &FilledRow) -> Vec<f64> {
        let ([scores, _], students) = (self.scores(tile, row.i, 0), &self.pruned.students);
        let log_density = |k: usize| {
            let mut nearer = students.centres.row(k).to_vec();
            zip_with(&mut nearer, &scores, |c, s| {
                c + (s - c) * row.observed.sqrt()
            });
            students.log_density(k, &nearer)
        };
        (0..self.means.nrows()).map(log_density).collect()
    }

    fn log_density(&self, tile: &FreshTile<'_>, i: usize, k: usize) -> f64 {
        let [scores, gaps] = self.scores(tile, i, k);
        let ((coordinates, on_factors), gaps) = (scores.split_at(self.len()), &gaps[..self.len()]);
        let given = match &self.rest {
            Rest::Independent(noise) => {
                noise.log_density_at(k, tile.distance(i, k) - dot(gaps, gaps))
            }
            Rest::Correlated(rest) => {
                let (covariance, scores) = (&rest.factors.covariance, on_factors.iter().copied());
                let whole = covariance.squared_distance(scores, tile.lengths[i]);
                rest.laws[0].log_density(whole / (1.0 - 2.0 / rest.tail))
                    - rest.laws[1].log_density(rest.distance(coordinates))
                    - rest.log_volume
            }
        };
        self.pruned.students.log_density(k, coordinates) + given
    }

    fn distance(&self, tile: &FreshTile<'_>, i: usize, k: usize) -> f64 {
        let Rest::Correlated(rest) = &self.rest else {
            return tile.distance(i, k);
        };
        let ([_, mut gaps], factors) = (self.scores(tile, i, k), &rest.factors);
        let (gaps, square) = (gaps.drain(self.len()..), tile.distance(i, k));
        factors.covariance.squared_distance(gaps, square) / factors.typical_level
    }

    /// Draws a row and coordinates apart, and then moves the row until it has them.
    fn draw(&self, k: usize, mean: &[f64], random: &mut Random, row: &mut [f64]) {
        let (d, directions) = (self.len(), self.directions.view());
        let coordinates = match &self.rest {
            Rest::Independent(noise) => {
                noise.draw(k, mean, random, row);
                self.pruned.students.draw(k, random)
            }
            Rest::Correlated(rest) => {
                let coordinates = self.pruned.students.draw(k, random);
                // Coordinates that lie far out speak for a row of a high level.
                let level = (rest.tail + rest.distance(&coordinates)) * (1.0 - 2.0 / rest.tail);
                let size = (level / random.chi_squared(rest.tail + d as f64)).sqrt();
                row.fill_with(|| size * random.normal());
                let (common, mut gains) = rest.factors.covariance.gains(0.5);
                for (gain, direction) in gains.iter_mut().zip(self.directions.rows().skip(d)) {
                    *gain *= dot(direction, row);
                }
                scale(row, common);
                add_rows(&gains, directions.slice_rows(d..directions.nrows()), row);
                coordinates
            }
        };
        let wanted = coordinates.iter().zip(self.directions.rows());
        let moves = Vec::from_iter(wanted.map(|(wanted, direction)| wanted - dot(direction, row)));
        match &self.rest {
            Rest::Independent(_) => add_rows(&moves, directions.slice_rows(0..d), row),
            Rest::Correlated(rest) => {
                let whitened = Vec::from_iter(rest.whitening.rows().map(|w| dot(w, &moves)));
                add_rows(&whitened, rest.pull.view(), row);
            }
        }
    }
}

fn add_rows(weights: &[f64], rows: MatView<'_, f64>, sum: &mut [f64]) {
    combine(MatView::of_rows(weights, weights.len()), rows, sum);
}
