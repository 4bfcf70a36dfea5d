//! Expectation–maximisation: the one E-step, and the one driver for every family of components.

use std::ops::Range;

use crate::compute::kernels::{Softmax, argmax, scale, total, transpose, zip_with};
use crate::compute::{TILE, Workers, pieces};
use crate::error::Result;
use crate::matrix::Matrix;

/// No weight falls below this, so that its logarithm stays finite.
pub(super) const LEAST_WEIGHT: f64 = 1e-15;
/// Multiply-adds that an exponential costs.
pub(super) const EXP_COST: usize = 24;

/// The responsibilities of one tile of samples after another.
#[derive(Clone, Default)]
pub(super) struct EStep {
    /// A line for each component.
    pub(super) lines: Vec<f64>,
    samples: usize,
    /// Its normalisers are the samples' log-likelihoods.
    pub(super) softmax: Softmax,
}

impl EStep {
    /// Starts a tile with the log weights, to which the caller adds each component's log densities.
    /// Those may lack a term that all components share, which the log-likelihoods then lack too.
    pub(super) fn logits(&mut self, log_weights: &[f64], samples: usize) -> &mut [f64] {
        self.samples = samples;
        self.lines.clear();
        for &log_weight in log_weights {
            self.lines.resize(self.lines.len() + samples, log_weight);
        }
        &mut self.lines
    }

    /// Turns the logits into responsibilities.
    pub(super) fn normalize(&mut self) -> &mut [f64] {
        self.softmax.apply(&mut self.lines, self.samples);
        &mut self.lines
    }
}

/// Gives each of the `rows` whose class is `known` wholly to that component.
pub(super) fn hold_known(known: &[Option<usize>], rows: Range<usize>, lines: &mut [f64]) {
    let classes = known.get(rows).unwrap_or_default();
    for (i, class) in classes.iter().enumerate().filter(|(_, c)| c.is_some()) {
        for (c, line) in lines.chunks_mut(classes.len()).enumerate() {
            line[i] = f64::from(*class == Some(c));
        }
    }
}

/// Raises one row's `shares` to the inverse of the `temperature`, and makes them add up to 1 again.
pub(super) fn soften(shares: &mut [f64], temperature: f64) {
    if temperature != 1.0 {
        shares
            .iter_mut()
            .for_each(|share| *share = share.powf(temperature.recip()));
        scale(shares, total(shares).recip());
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

    /// After one E-step, in which no point is known.
    pub(super) fn judging(workers: &'a Workers<'a>, family: &impl Family) -> Result<Self> {
        let mut em = Self::new(workers, &[]);
        em.e_step(family).map(|()| em)
    }

    fn e_step(&mut self, family: &impl Family) -> Result<()> {
        let (len, cost) = family.size();
        let log_weights = family.log_weights();
        let count = len.div_ceil(TILE);
        let width = log_weights.len() * TILE;
        if (self.len, self.tiles.ncols()) != (len, width) {
            (self.len, self.tiles) = (len, Matrix::zeros(count, width)?);
        }
        let judge = |tiles: Range<usize>, out: &mut [f64], sum: &mut [f64]| {
            let mut e_step = EStep::default();
            for (rows, out) in pieces(tiles.start * TILE..len, TILE).zip(out.chunks_mut(width)) {
                family.add_log_densities(rows.clone(), e_step.logits(&log_weights, rows.len()));
                let lines = e_step.normalize();
                hold_known(self.known, rows, lines);
                out[..lines.len()].copy_from_slice(lines);
                sum[0] += e_step.softmax.log_normalizer_sum();
            }
            Ok(())
        };
        let cost = width * (cost + EXP_COST);
        let tiles = self.tiles.as_mut_slice();
        self.log_likelihood = self.workers.local_sum(count, cost, tiles, 1, &judge)?[0];
        Ok(())
    }

    /// Takes at most so many `rounds`, and tells whether they converged.
    pub(super) fn run(&mut self, family: &mut impl Family, rounds: usize) -> Result<bool> {
        for _ in 0..rounds {
            self.e_step(family)?;
            if family.update(self)? <= 1.0 {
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
        let parts = all.as_mut_slice().chunks_mut(k * TILE);
        for (tile, out) in self.tiles().iter().zip(parts) {
            transpose(tile, tile.len() / k, out);
        }
        Ok(all)
    }
}

/// The n×K responsibilities of this rank's `rows`, which are taken a tile at a time and not kept.
/// `cost` is the multiply-adds of one row and component.
pub(super) fn assign(
    workers: &Workers<'_>,
    (rows, cost): (usize, usize),
    log_weights: &[f64],
    add_log_densities: impl Fn(Range<usize>, &mut [f64]) -> Result<()> + Sync,
) -> Result<Matrix> {
    let k = log_weights.len();
    let assign_chunk = |rows: Range<usize>, out: &mut [f64]| {
        let mut e_step = EStep::default();
        for (rows, out) in pieces(rows, TILE).zip(out.chunks_mut(TILE * k)) {
            add_log_densities(rows.clone(), e_step.logits(log_weights, rows.len()))?;
            transpose(e_step.normalize(), rows.len(), out);
        }
        Ok(())
    };
    workers.matrix(rows, k, k * (cost + EXP_COST), &assign_chunk)
}

/// The likeliest component of each row of `responsibilities`.
pub(crate) fn likeliest(responsibilities: &Matrix) -> Vec<usize> {
    let label = |row: &[f64]| argmax(row.iter().copied());
    responsibilities.rows().map(label).collect()
}

pub(super) fn logs(values: &[f64]) -> Vec<f64> {
    values.iter().map(|value| value.ln()).collect()
}

/// Moves `old` the share `step` of the way to `new`.
pub(super) fn blend(old: &mut [f64], new: &[f64], step: f64) {
    zip_with(old, new, |old, new| (1.0 - step) * old + step * new);
}
