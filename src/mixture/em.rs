//! Expectation–maximisation: the one E-step, and the one driver for every family of components.

use std::ops::Range;

use crate::compute::kernels::{Softmax, argmax, transpose};
use crate::compute::{TILE, Workers, pieces};
use crate::error::Result;
use crate::matrix::Matrix;

/// No weight falls below this, so that its logarithm stays finite.
pub(super) const LEAST_WEIGHT: f64 = 1e-15;
/// Multiply-adds that an exponential costs.
pub(super) const EXP_COST: usize = 24;

/// The responsibilities of one tile of samples after another: a line for each component.
#[derive(Clone, Default)]
pub(super) struct EStep {
    lines: Vec<f64>,
    samples: usize,
    softmax: Softmax,
}

impl EStep {
    /// `add_log_densities` adds each component's to its line. It may leave out a term that all
    /// components share, which the log-likelihoods then lack.
    pub(super) fn run(
        &mut self,
        log_weights: &[f64],
        samples: usize,
        add_log_densities: impl FnOnce(&mut [f64]),
    ) -> &mut [f64] {
        self.samples = samples;
        self.lines.clear();
        for &log_weight in log_weights {
            self.lines.resize(self.lines.len() + samples, log_weight);
        }
        add_log_densities(&mut self.lines);
        self.softmax.apply(&mut self.lines, samples);
        &mut self.lines
    }

    pub(super) fn responsibilities(&self) -> &[f64] {
        &self.lines
    }

    /// The likeliest component of sample `i`.
    pub(super) fn label(&self, i: usize) -> usize {
        argmax(self.lines[i..].iter().step_by(self.samples).copied())
    }

    pub(super) fn log_likelihood(&self, i: usize) -> f64 {
        self.softmax.log_normalizer(i)
    }

    pub(super) fn total_log_likelihood(&self) -> f64 {
        self.softmax.log_normalizer_sum()
    }
}

/// Gives each of the `rows` whose class is `known` wholly to that component.
pub(super) fn hold_known(known: &[Option<usize>], rows: Range<usize>, lines: &mut [f64]) {
    for (i, class) in known.get(rows.clone()).into_iter().flatten().enumerate() {
        for (c, line) in class
            .iter()
            .flat_map(|_| 0..)
            .zip(lines.chunks_mut(rows.len()))
        {
            line[i] = f64::from(*class == Some(c));
        }
    }
}

/// A mixture that EM can fit to the points that it holds.
pub(super) trait Family: Sync {
    /// The number of points, and the multiply-adds of one point's density in one component.
    fn size(&self) -> (usize, usize);

    fn log_weights(&self) -> Vec<f64>;

    /// Adds each component's log density at the points of one tile to its line of `logits`.
    fn add_log_densities(&self, rows: Range<usize>, logits: &mut [f64]);

    /// The M-step. Returns the change over its tolerance, so 1 or less once it has converged.
    fn update(&mut self, em: &Em<'_>) -> Result<f64>;
}

/// Runs EM on one rank, and holds the result of the last E-step.
pub(super) struct Em<'a> {
    pub(super) workers: &'a Workers<'a>,
    /// The class of each point where it is known. It may be empty.
    known: &'a [Option<usize>],
    /// The responsibilities, with a row for each tile of points.
    tiles: Matrix,
    len: usize,
    pub(super) log_likelihood: f64,
}

impl<'a> Em<'a> {
    pub(super) fn new(workers: &'a Workers<'a>, known: &'a [Option<usize>]) -> Self {
        Self {
            workers,
            known,
            tiles: Matrix::default(),
            len: 0,
            log_likelihood: 0.0,
        }
    }

    pub(super) fn e_step(&mut self, family: &impl Family) -> Result<&Self> {
        let ((len, cost), log_weights, known) = (family.size(), family.log_weights(), self.known);
        let (count, width) = (len.div_ceil(TILE), log_weights.len() * TILE);
        if (self.len, self.tiles.ncols()) != (len, width) {
            (self.len, self.tiles) = (len, Matrix::zeros(count, width)?);
        }
        let judge = |tiles: Range<usize>, out: &mut [f64], sum: &mut [f64]| {
            let (mut e_step, rows) = (EStep::default(), pieces(tiles.start * TILE..len, TILE));
            for (rows, out) in rows.zip(out.chunks_mut(width)) {
                let add = |logits: &mut [f64]| family.add_log_densities(rows.clone(), logits);
                let lines = e_step.run(&log_weights, rows.len(), add);
                hold_known(known, rows, lines);
                out[..lines.len()].copy_from_slice(lines);
                sum[0] += e_step.total_log_likelihood();
            }
            Ok(())
        };
        let (cost, tiles) = (width * (cost + EXP_COST), self.tiles.as_mut_slice());
        self.log_likelihood = self.workers.local_sum(count, cost, tiles, 1, &judge)?[0];
        Ok(self)
    }

    /// Takes at most so many `rounds`, and tells whether they converged.
    pub(super) fn run(&mut self, family: &mut impl Family, rounds: usize) -> Result<bool> {
        for _ in 0..rounds {
            if family.update(self.e_step(family)?)? <= 1.0 {
                return Ok(true);
            }
        }
        Ok(false)
    }

    /// The responsibilities of each tile: a line for each component.
    pub(super) fn tiles(&self) -> Vec<&[f64]> {
        let k = self.tiles.ncols() / TILE;
        let tiles = self.tiles.rows().zip(pieces(0..self.len, TILE));
        tiles.map(|(tile, rows)| &tile[..k * rows.len()]).collect()
    }

    /// The same with a row for each point.
    pub(super) fn responsibilities(&self) -> Result<Matrix> {
        let k = self.tiles.ncols() / TILE;
        let mut all = Matrix::zeros(self.len, k)?;
        for (tile, out) in self
            .tiles()
            .iter()
            .zip(all.as_mut_slice().chunks_mut(k * TILE))
        {
            transpose(tile, tile.len() / k, out);
        }
        Ok(all)
    }
}

/// The n×K responsibilities of this rank's `rows`. `points` makes what `add_log_densities` takes
/// of some of them, and `cost` is the multiply-adds of one row and component.
pub(super) fn assign<T>(
    workers: &Workers<'_>,
    (rows, cost): (usize, usize),
    log_weights: &[f64],
    points: impl Fn(Range<usize>) -> Result<T> + Sync,
    add_log_densities: impl Fn(&T, &mut [f64]) + Sync,
) -> Result<Matrix> {
    let k = log_weights.len();
    let mut all = Matrix::zeros(rows, k)?;
    let assign_chunk = |rows: Range<usize>, out: &mut [f64], _: &mut [f64]| {
        let mut e_step = EStep::default();
        for (rows, out) in pieces(rows, TILE).zip(out.chunks_mut(TILE * k)) {
            let (n, points) = (rows.len(), points(rows)?);
            let lines = e_step.run(log_weights, n, |logits| add_log_densities(&points, logits));
            transpose(lines, n, out);
        }
        Ok(())
    };
    let cost = k * (cost + EXP_COST);
    workers.local_sum(rows, cost, all.as_mut_slice(), 0, &assign_chunk)?;
    Ok(all)
}

/// The likeliest component of each row of `responsibilities`.
pub(crate) fn likeliest(responsibilities: &Matrix) -> Vec<usize> {
    responsibilities
        .rows()
        .map(|row| argmax(row.iter().copied()))
        .collect()
}

pub(super) fn logs(values: &[f64]) -> Vec<f64> {
    values.iter().map(|value| value.ln()).collect()
}

/// Moves `old` the share `step` of the way to `new`.
pub(super) fn blend(old: &mut [f64], new: &[f64], step: f64) {
    for (old, new) in old.iter_mut().zip(new) {
        *old = (1.0 - step) * *old + step * new;
    }
}
