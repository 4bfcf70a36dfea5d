//! The one path from fresh rows to their probabilities and scores, and the way back from random
//! numbers to rows.

use super::components::{Components, Need};
use super::independent::Independent;
use super::projected::Projected;
use super::{Density, NoiseLaw};
use crate::compute::kernels::dot;
use crate::data::{FreshRows, FreshTile, Projector};
use crate::error::Result;
use crate::matrix::Matrix;
use crate::mixture::em::{EStep, EXP_COST, logs};
use crate::random::Random;
use crate::summary::Summary;

/// With a longer mean, squared and in units of the noise, products in `f32` could move a logit
/// by a hundredth.
const LONGEST_IN_SINGLE: f64 = 1e5;

pub(crate) struct Predictor {
    components: Box<dyn Components>,
    projector: Projector,
    log_weights: Vec<f64>,
    /// The columns that vary, and the log of the density that one unit of noise has in their units.
    dimension: f64,
    log_jacobian: f64,
}

/// One tile of fresh rows, after the E-step.
pub(crate) struct Predicted<'a> {
    predictor: &'a Predictor,
    tile: &'a FreshTile<'a>,
    pub(in crate::mixture) e_step: &'a EStep,
}

impl Predictor {
    /// `means` are in the units of the data.
    pub(crate) fn new(
        summary: &Summary,
        (weights, means): (&[f64], &Matrix),
        density: &Density,
        need: Need,
    ) -> Result<Self> {
        let mut units = summary.columns.clone();
        for (j, (offset, factor)) in units.offsets.iter_mut().zip(&mut units.factors).enumerate() {
            // Products cancel least about the mixture's mean. A projection has its own origin.
            if !matches!(density.law, NoiseLaw::Structured { .. }) {
                let gaps = means.rows().map(|mean| mean[j] - *offset);
                *offset += gaps.zip(weights).map(|(gap, w)| w * gap).sum::<f64>();
            }
            *factor /= summary.noise_variance.sqrt() * density.column_levels[j].sqrt();
        }
        let means = Matrix::from_fn(means.nrows(), means.ncols(), |k, j| {
            (means[(k, j)] - units.offsets[j]) * units.factors[j]
        })?;
        let (p, levels) = (units.n_varying(), &density.component_levels);
        let components: Box<dyn Components> = match &density.law {
            NoiseLaw::Spherical => Box::new(Independent::new(&means, levels, None, p)),
            NoiseLaw::Scaled { tail } => Box::new(Independent::new(&means, levels, Some(*tail), p)),
            NoiseLaw::Structured {
                tail,
                projection,
                factors,
            } => {
                let outside = p - projection.directions.nrows();
                let noise = Independent::new(&means, levels, Some(*tail), outside);
                Box::new(Projected::new(
                    &means,
                    projection,
                    factors.as_ref(),
                    noise,
                    p,
                    need,
                )?)
            }
        };
        let varying = units.factors.iter().filter(|&&factor| factor != 0.0);
        let log_jacobian = varying.map(|factor| factor.ln()).sum();
        let (directions, has_lengths) = components.directions(&means, need)?;
        let cost = weights.len() * (directions.nrows() + EXP_COST);
        let mut projector = Projector::new(summary, units, directions).with_cost(cost);
        if has_lengths {
            projector = projector.with_lengths();
        }
        if need != Need::Labels || means.rows().any(|mean| dot(mean, mean) > LONGEST_IN_SINGLE) {
            projector = projector.in_full_precision();
        }
        if need == Need::Densities {
            projector = projector.with_points(means);
        }
        Ok(Self {
            log_weights: logs(weights),
            dimension: p as f64,
            components,
            projector,
            log_jacobian,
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
                let mut filled = Vec::new();
                for i in (0..tile.samples).filter(|_| tile.may_be_filled()) {
                    filled.extend(
                        Some((i, tile.filled_columns(i)?))
                            .filter(|(_, columns)| !columns.is_empty()),
                    );
                }
                let add = |logits: &mut [f64]| {
                    self.components.add_log_densities(&tile, logits);
                    for (i, columns) in &filled {
                        let factors = &self.projector.columns().factors;
                        let observed = 1.0
                            - columns.iter().filter(|&&j| factors[j] != 0.0).count() as f64
                                / self.dimension;
                        let densities = self
                            .components
                            .observed_log_densities(&tile, *i, columns, observed);
                        for ((line, density), log_weight) in logits
                            .chunks_mut(tile.samples)
                            .zip(densities)
                            .zip(&self.log_weights)
                        {
                            line[*i] = log_weight + density;
                        }
                    }
                };
                e_step.run(&self.log_weights, tile.samples, add);
                if !e_step.total_log_likelihood().is_finite() {
                    return Err(rows.blame());
                }
                let (predictor, tile, e_step) = (self, &tile, &e_step);
                visit(
                    &Predicted {
                        predictor,
                        tile,
                        e_step,
                    },
                    out,
                );
                Ok(())
            }
        })
    }

    /// Fills `row` with a draw from component `k`, in the units of the data. It needs densities.
    pub(crate) fn draw(&self, k: usize, random: &mut Random, row: &mut [f64]) {
        let (units, mean) = (self.projector.columns(), self.projector.points().row(k));
        self.components.draw(k, mean, random, row);
        for ((value, offset), &factor) in row.iter_mut().zip(&units.offsets).zip(&units.factors) {
            *value = offset + if factor == 0.0 { 0.0 } else { *value / factor };
        }
    }
}

impl Predicted<'_> {
    /// The row's distance from the mean of its label, over that of a typical row.
    pub(crate) fn level(&self, i: usize) -> f64 {
        let components = &self.predictor.components;
        components.distance(self.tile, i, self.e_step.label(i)) / self.predictor.dimension
    }

    /// In the units of the data. It starts from the likeliest component, where nothing cancels.
    pub(crate) fn log_likelihood(&self, i: usize) -> f64 {
        let (predictor, k) = (self.predictor, self.e_step.label(i));
        let joint = predictor.log_weights[k] + predictor.components.log_density(self.tile, i, k);
        let responsibility = self.e_step.responsibilities()[k * self.tile.samples + i];
        joint - responsibility.ln() + predictor.log_jacobian
    }
}
