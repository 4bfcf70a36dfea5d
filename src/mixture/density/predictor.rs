//! The one path from fresh rows to their probabilities and scores, and the way back from random
//! numbers to rows.

use super::components::{Components, FilledRow, Need};
use super::independent::Independent;
use super::projected::Projected;
use super::unfactored::Unfactored;
use super::{Density, NoiseLaw};
use crate::compute::kernels::{column_peaks, dot, scale};
use crate::error::Result;
use crate::matrix::Matrix;
use crate::mixture::em::{EStep, EXP_COST, logs};
use crate::random::Random;
use crate::rows::FreshRows;
use crate::settings::NoiseModel;
use crate::summary::Summary;
use crate::working::{FreshTile, Projector};

/// With a longer mean, squared and in units of the noise, products in `f32` could move a logit
/// by a hundredth.
const LONGEST_IN_SINGLE: f64 = 1e5;

pub(crate) struct Predictor {
    components: Box<dyn Components>,
    projector: Projector,
    log_weights: Vec<f64>,
    need: Need,
    temperature: f64,
    /// The columns that vary, and the log of the density that one unit of noise has in their units.
    dimension: f64,
    log_jacobian: f64,
}

/// One tile of fresh rows, after the E-step.
pub(crate) struct Predicted<'a> {
    predictor: &'a Predictor,
    tile: &'a FreshTile<'a>,
    pub(crate) labels: Vec<usize>,
    /// Each component's responsibilities, unless only labels are needed.
    pub(crate) lines: &'a [f64],
}

impl Predictor {
    /// `means` are in the units of the data.
    pub(crate) fn new(
        summary: &Summary,
        (weights, means): (&[f64], &Matrix),
        density: &Density,
        need: Need,
    ) -> Result<Self> {
        let mut units = density.noise_units(summary);
        // Products cancel least about the mixture's mean. A projection has its own origin.
        if density.law.model() != NoiseModel::Structured {
            units = units.about_mean_of(means, weights);
        }
        let means = units.working_points(means)?;
        let p = units.n_varying();
        let levels = &density.component_levels;
        let components: Box<dyn Components> = match &density.law {
            NoiseLaw::Spherical => Box::new(Independent::new(&means, levels, None, p)),
            NoiseLaw::Scaled(tail) => Box::new(Independent::new(&means, levels, Some(*tail), p)),
            NoiseLaw::Structured(law) => Box::new(Projected::new(&means, law, p, need)?),
            NoiseLaw::Unfactored(law) => Box::new(Unfactored::new(&means, law, levels, p, need)?),
        };
        let log_jacobian = units.log_jacobian();
        let (directions, has_lengths) = components.directions(&means, need)?;
        let cost = weights.len() * (directions.nrows() + EXP_COST);
        let mut projector = Projector::new(summary, units, directions).with_cost(cost);
        projector.has_lengths = has_lengths;
        if need != Need::Labels || means.rows().any(|mean| dot(mean, mean) > LONGEST_IN_SINGLE) {
            projector = projector.in_full_precision();
        }
        if need == Need::Densities {
            projector.points = means;
        }
        Ok(Self {
            log_weights: logs(weights),
            temperature: density.law.temperature(),
            dimension: p as f64,
            components,
            projector,
            log_jacobian,
            need,
        })
    }

    /// Hands `visit` each tile of the `rows`, with its part of `out`.
    pub(crate) fn predict<T: Send>(
        &self,
        rows: FreshRows<'_>,
        out: &mut [T],
        visit: impl Fn(&Predicted<'_>, &mut [T]) + Sync,
    ) -> Result<()> {
        let visit = &visit;
        self.projector.apply(rows, out, || {
            let mut e_step = EStep::default();
            move |tile: FreshTile<'_>, out: &mut [T]| {
                let logits = e_step.logits(&self.log_weights, tile.samples);
                self.add_log_densities(&tile, logits)?;
                let (labels, peaks) = column_peaks(logits, tile.samples);
                if peaks.iter().any(|peak| peak.abs() >= f64::MAX) {
                    return Err(rows.blame());
                }
                if self.need == Need::Probabilities {
                    scale(logits, self.temperature.recip());
                }
                let lines: &[f64] = match self.need {
                    Need::Labels => &[],
                    _ => e_step.normalize(),
                };
                let predicted = Predicted {
                    predictor: self,
                    tile: &tile,
                    labels,
                    lines,
                };
                visit(&predicted, out);
                Ok(())
            }
        })
    }

    /// A row that was filled is judged by the cells that it had.
    fn add_log_densities(&self, tile: &FreshTile<'_>, logits: &mut [f64]) -> Result<()> {
        self.components.add_log_densities(tile, logits);
        let units = &self.projector.columns;
        for i in (0..tile.samples).filter(|_| tile.may_be_filled()) {
            let columns = tile.filled_columns(i)?;
            if columns.is_empty() {
                continue;
            }
            let missing = columns.iter().filter(|&&j| units.varies(j)).count();
            let observed = 1.0 - missing as f64 / self.dimension;
            let row = FilledRow {
                i,
                columns,
                observed,
            };
            let densities = self.components.observed_log_densities(tile, &row);
            for (k, density) in densities.into_iter().enumerate() {
                logits[k * tile.samples + i] = self.log_weights[k] + density;
            }
        }
        Ok(())
    }

    /// Fills `row` with a draw from component `k`, in the units of the data. It needs densities.
    pub(crate) fn draw(&self, k: usize, random: &mut Random, row: &mut [f64]) {
        self.components
            .draw(k, self.projector.points.row(k), random, row);
        self.projector.columns.restore_point(row);
    }
}

impl Predicted<'_> {
    /// The row's distance from the mean of its label, over that of a typical row.
    pub(crate) fn level(&self, i: usize) -> f64 {
        let components = &self.predictor.components;
        components.distance(self.tile, i, self.labels[i]) / self.predictor.dimension
    }

    /// In the units of the data. It starts from the likeliest component, where nothing cancels.
    pub(crate) fn log_likelihood(&self, i: usize) -> f64 {
        let predictor = self.predictor;
        let k = self.labels[i];
        let joint = predictor.log_weights[k] + predictor.components.log_density(self.tile, i, k);
        joint - self.lines[k * self.tile.samples + i].ln() + predictor.log_jacobian
    }
}
