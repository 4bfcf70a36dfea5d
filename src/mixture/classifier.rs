//! A fitted mixture in units of its noise: the one path from fresh rows to their probabilities,
//! and the way back from random numbers to rows.

use std::ops::Range;

use super::FittedGmm;
use super::density::{Density, Subshapes};
use super::structured::{TAIL, cholesky};
use crate::error::Result;
use crate::kernels::{Softmax, add_to, argmax, combine, dot, dots, scale};
use crate::matrix::{MatView, Matrix};
use crate::random::Random;
use crate::sweep::{Columns, Panel, Source};
use crate::theory::Student;

pub(super) struct Classifier<'a> {
    density: &'a Density,
    log_weights: Vec<f64>,
    units: Columns,
    means: Matrix,
    /// The noise in the directions that have no shape, and their number.
    law: Student,
    dimension: f64,
}

/// One panel of fresh rows.
pub(super) struct Classified<'a> {
    pub(super) rows: Range<usize>,
    /// A line for each component.
    pub(super) shares: &'a [f64],
    classifier: &'a Classifier<'a>,
    points: MatView<'a, f64>,
    /// What the shares were made from.
    logits: &'a [f64],
}

impl<'a> Classifier<'a> {
    pub(super) fn new(model: &'a FittedGmm) -> Result<Self> {
        let (density, mut units) = (&model.density, model.summary.columns.clone());
        for (j, (offset, factor)) in units.offsets.iter_mut().zip(&mut units.factors).enumerate() {
            // Products cancel least about the mixture's mean. Shapes have their own origin there.
            if density.subshapes.is_none() {
                let gaps = model
                    .means
                    .rows()
                    .zip(&model.weights)
                    .map(|(mean, weight)| weight * (mean[j] - *offset));
                *offset += gaps.sum::<f64>();
            }
            *factor /= model.noise_variance().sqrt() * density.column_levels[j].sqrt();
        }
        let in_units =
            |k: usize, j: usize| (model.means[(k, j)] - units.offsets[j]) * units.factors[j];
        let shaped = density
            .subshapes
            .as_ref()
            .map_or(0, |sub| sub.directions.nrows());
        let dimension = units.n_varying() - shaped;
        Ok(Self {
            density,
            log_weights: model.weights.iter().map(|weight| weight.ln()).collect(),
            means: Matrix::from_fn(model.n_components(), model.n_features(), in_units)?,
            law: Student::new(density.tail, dimension),
            dimension: dimension as f64,
            units,
        })
    }

    /// The log of the density that one unit of noise has in the units of the data.
    pub(super) fn log_jacobian(&self) -> f64 {
        self.units
            .factors
            .iter()
            .filter(|&&factor| factor != 0.0)
            .map(|factor| factor.ln())
            .sum()
    }

    pub(super) fn classify(
        &self,
        source: Source<'_>,
        mut visit: impl FnMut(Classified<'_>),
    ) -> Result<()> {
        let (mut logits, mut shares, mut softmax) = (Vec::new(), Vec::new(), Softmax::default());
        let biases = Vec::from_iter(self.means.rows().map(|mean| -0.5 * dot(mean, mean)));
        source.for_each_panel(&self.units, |rows, points| {
            let (n, panel) = (
                rows.len(),
                Panel {
                    rows: points,
                    delegate: None,
                },
            );
            logits.clear();
            if let Some(Subshapes { directions, shapes }) = &self.density.subshapes {
                let mut scores = Matrix::zeros(directions.nrows(), n)?;
                panel.project(directions.view(), scores.as_mut_slice())?;
                logits.resize(biases.len() * n, 0.0);
                shapes.add_log_densities(&scores, &mut logits);
            } else {
                logits.extend(biases.iter().flat_map(|&bias| std::iter::repeat_n(bias, n)));
                panel.project(self.means.view(), &mut logits)?;
                if self.density.tail.is_some() {
                    self.widen_tails(points, &mut logits);
                }
            }
            for (line, weight) in logits.chunks_mut(n).zip(&self.log_weights) {
                line.iter_mut().for_each(|logit| *logit += weight);
            }
            if !logits.iter().all(|logit| logit.is_finite()) {
                return Err(source.blame());
            }
            shares.clone_from(&logits);
            softmax.apply(&mut shares, n);
            visit(Classified {
                rows,
                shares: &shares,
                classifier: self,
                points,
                logits: &logits,
            });
            Ok(())
        })
    }

    /// Turns Gaussian `logits` into log densities under each component's own Student law.
    fn widen_tails(&self, points: MatView<'_, f64>, logits: &mut [f64]) {
        let n = points.nrows();
        for i in 0..n {
            let nearest = argmax(logits[i..].iter().step_by(n).copied());
            let gap = self.gap(points, i, nearest);
            let (least, peak) = (dot(&gap, &gap), logits[nearest * n + i]);
            for (k, logit) in logits[i..].iter_mut().step_by(n).enumerate() {
                *logit = self.log_density(k, least + 2.0 * (peak - *logit));
            }
        }
    }

    fn log_density(&self, k: usize, distance: f64) -> f64 {
        let scale = self.density.scale(k);
        self.law.log_density(distance / scale) - 0.5 * self.dimension * scale.ln()
    }

    /// A row less a mean. Its length is not ‖y‖² − 2y·m + ‖m‖², which cancels at a high SNR.
    fn gap(&self, points: MatView<'_, f64>, i: usize, k: usize) -> Vec<f64> {
        let mut gap = vec![0.0; points.ncols()];
        points.subtract_from_row(i, self.means.row(k), &mut gap);
        gap
    }

    /// Fills `row` with a draw from component `k`, in the units of the data.
    pub(super) fn draw(&self, k: usize, random: &mut Random, row: &mut [f64]) {
        let spread = |tail: Option<f64>, random: &mut Random| {
            tail.map_or(1.0, |tail| (tail / random.chi_squared(tail)).sqrt())
        };
        let size = self.density.scale(k).sqrt() * spread(self.density.tail, random);
        row.fill_with(|| size * random.normal());
        add_to(row, self.means.row(k));
        if let Some(Subshapes { directions, shapes }) = &self.density.subshapes {
            let size = spread(Some(TAIL), random);
            let mut scores =
                Vec::from_iter((0..directions.nrows()).map(|_| size * random.normal()));
            cholesky::solve(&shapes.whitenings[k], &mut scores);
            add_to(&mut scores, shapes.centres.row(k));
            set_scores(directions, scores, row);
        }
        for ((value, offset), &factor) in row
            .iter_mut()
            .zip(&self.units.offsets)
            .zip(&self.units.factors)
        {
            *value = offset + if factor == 0.0 { 0.0 } else { *value / factor };
        }
    }
}

/// Moves `row` along the orthonormal `directions` until it has these `scores` on them.
fn set_scores(directions: &Matrix, mut scores: Vec<f64>, row: &mut [f64]) {
    scale(&mut scores, -1.0);
    dots(
        directions.view(),
        MatView::of_rows(row, row.len()),
        &mut scores,
    );
    scale(&mut scores, -1.0);
    combine(
        MatView::of_rows(&scores, scores.len()),
        directions.view(),
        row,
    );
}

impl Classified<'_> {
    pub(super) fn label(&self, i: usize) -> usize {
        argmax(self.shares[i..].iter().step_by(self.rows.len()).copied())
    }

    /// The row's mean squared distance from the mean of its label.
    pub(super) fn level(&self, i: usize) -> f64 {
        let gap = self.classifier.gap(self.points, i, self.label(i));
        dot(&gap, &gap) / self.classifier.units.n_varying() as f64
    }

    /// In units of the noise.
    pub(super) fn log_likelihood(&self, i: usize) -> f64 {
        let (classifier, k) = (self.classifier, self.label(i));
        let (at, mut gap) = (k * self.rows.len() + i, classifier.gap(self.points, i, k));
        let within = match &classifier.density.subshapes {
            // The scores decide the label, and so the mean about which the other directions vary.
            Some(Subshapes { directions, .. }) => {
                set_scores(directions, vec![0.0; directions.nrows()], &mut gap);
                self.logits[at]
            }
            None => classifier.log_weights[k],
        };
        within + classifier.log_density(k, dot(&gap, &gap)) - self.shares[at].ln()
    }
}
