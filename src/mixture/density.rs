//! The noise of a fitted mixture, and how it is measured on the training rows.

use super::estimate::Estimate;
use super::structured::{Shapes, cholesky};
use crate::distributed::wire_struct;
use crate::error::Result;
use crate::kernels::{combined, inner_products, scale};
use crate::matrix::Matrix;
use crate::noise::{NoiseModel, outlier_level, outlier_warning, spherical_outlier_level};
use crate::sweep::{Columns, Source, Workers};
use crate::theory::trigamma;

/// Student tails from those that just have a variance to those that no sample tells from Gaussian.
const TAILS: (f64, f64) = (3.0, 1e6);

/// An entry's noise variance is the model's, times its row's level and its column's.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Density {
    pub(crate) model: NoiseModel,
    pub(crate) column_levels: Vec<f64>,
    /// The mean level of each component's rows.
    pub(crate) component_levels: Vec<f64>,
    /// The degrees of freedom of the Student law that the spread of the rows' levels gives.
    pub(crate) tail: Option<f64>,
    /// The level past which a row is an outlier.
    pub(crate) outlier_level: f64,
    pub(crate) subshapes: Option<Subshapes>,
}

/// Shapes within a subspace. They alone decide a row's label.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Subshapes {
    /// Orthonormal, one a row.
    pub(crate) directions: Matrix,
    pub(crate) shapes: Shapes,
}

wire_struct!(Subshapes: directions, shapes);

impl Subshapes {
    /// For `shapes` of the images under `map`, whose rows need not be orthonormal.
    pub(super) fn new(map: &Matrix, shapes: &Shapes) -> Result<Self> {
        let (d, mut gram) = (map.nrows(), inner_products(map, map)?);
        (0..d).for_each(|i| gram[(i, i)] = gram[(i, i)].max(f64::MIN_POSITIVE));
        // Triangular, so that each whitening stays so.
        let straighten = cholesky::whitening(&gram)?;
        let mut columns = Matrix::from_fn(d, d, |i, j| f64::from(i == j))?;
        columns
            .rows_mut()
            .for_each(|column| cholesky::solve(&straighten, column));
        let whitenings = shapes
            .whitenings
            .iter()
            .map(|whitening| inner_products(whitening, &columns));
        Ok(Self {
            directions: combined(straighten.view(), map.view())?,
            shapes: Shapes {
                centres: inner_products(&shapes.centres, &straighten)?,
                whitenings: whitenings.collect::<Result<_>>()?,
            },
        })
    }
}

impl Density {
    pub(crate) fn spherical(columns: &Columns, k: usize) -> Self {
        Self {
            model: NoiseModel::Spherical,
            column_levels: vec![1.0; columns.len()],
            component_levels: vec![1.0; k],
            tail: None,
            outlier_level: spherical_outlier_level(columns.n_varying()),
            subshapes: None,
        }
    }

    /// The density of `estimate`, and the level of each of this rank's rows. It takes the estimate's
    /// summary from the units that its scales gave to those with the `reported` column factors.
    pub(super) fn measure(
        workers: &Workers<'_>,
        source: Source<'_>,
        reported: Vec<f64>,
        estimate: &mut Estimate,
        labels: &[usize],
    ) -> Result<(Self, Vec<f64>)> {
        let Estimate {
            profile,
            summary,
            means,
            ..
        } = estimate;
        let (k, p) = (means.nrows(), profile.columns.n_varying() as f64);

        let to_reported = |(reported, &own): (&f64, &f64)| {
            if own == 0.0 {
                0.0
            } else {
                (reported / own).powi(2)
            }
        };
        let ratios = Vec::from_iter(
            reported
                .iter()
                .zip(&profile.columns.factors)
                .map(to_reported),
        );
        let (distances, floor) = (
            profile.distances(workers, source, means, labels, &ratios)?,
            profile.bulk(None).floor(),
        );
        let mut levels: Vec<f64> =
            Vec::from_iter(distances.rows().map(|row| (row[0] / p).clamp(floor, 1e300)));
        let far = outlier_level(workers, profile, &levels)?;
        let outliers = Vec::from_iter((0..levels.len()).filter(|&i| levels[i] > far));
        summary
            .warnings
            .extend(outlier_warning(workers, profile, &outliers)?);

        let mut tallies = Matrix::zeros(k, 5)?;
        for (i, &level) in levels
            .iter()
            .enumerate()
            .filter(|&(_, &level)| level <= far)
        {
            let terms = [
                1.0,
                level,
                distances[(i, 1)] / p,
                level.ln(),
                level.ln().powi(2),
            ];
            crate::kernels::add_to(tallies.row_mut(labels[i]), &terms);
        }
        workers.ranks.sum(tallies.as_mut_slice())?;
        let [rows, working, plain_noise, logs, squares] =
            [0, 1, 2, 3, 4].map(|j| tallies.rows().map(|row| row[j]).sum::<f64>());
        let (working, least) = (working / rows, floor * ratios.iter().sum::<f64>() / p);
        let plain_noise = (plain_noise / rows).max(least);
        // Each mean lies nearer to its own rows than to fresh ones.
        let unbiased = rows / (rows - k as f64).max(1.0);
        let is_own = |row: &[f64]| estimate.has_levels && row[0] > 0.0;
        let component_levels = tallies.rows().map(|row| {
            if is_own(row) {
                row[1] / row[0] / working
            } else {
                1.0
            }
        });
        let between: f64 = tallies
            .rows()
            .filter(|row| is_own(row))
            .map(|row| row[3] * row[3] / row[0])
            .sum();
        let excess = (squares - between.max(logs * logs / rows)) / rows - trigamma(0.5 * p);

        let mut subshapes = estimate.subshapes.take();
        if let Some(Subshapes { shapes, .. }) = &mut subshapes {
            let unit = (working * unbiased).sqrt();
            scale(shapes.centres.as_mut_slice(), unit.recip());
            shapes
                .whitenings
                .iter_mut()
                .for_each(|whitening| scale(whitening.as_mut_slice(), unit));
        }
        let change = plain_noise * unbiased / summary.noise_variance;
        summary
            .spikes
            .iter_mut()
            .for_each(|spike| spike.eigenvalue *= change);
        (summary.noise_variance, summary.columns.factors) = (plain_noise * unbiased, reported);
        scale(&mut levels, working.recip());
        let column_level = |&ratio: &f64| {
            if ratio == 0.0 {
                1.0
            } else {
                ratio * (working / plain_noise)
            }
        };
        let density = Self {
            model: estimate.noise_model,
            column_levels: ratios.iter().map(column_level).collect(),
            component_levels: component_levels.collect(),
            tail: Some((1.0 + 2.0 / excess.max(1e-12)).clamp(TAILS.0, TAILS.1)),
            outlier_level: (far * working.recip()).min(f64::MAX),
            subshapes,
        };
        Ok((density, levels))
    }

    /// The square of the Student law's scale in component `k`, which gives its rows their mean level.
    pub(super) fn scale(&self, k: usize) -> f64 {
        self.component_levels[k] * self.tail.map_or(1.0, |tail| 1.0 - 2.0 / tail)
    }
}
