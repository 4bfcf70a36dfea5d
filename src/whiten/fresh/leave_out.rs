//! The mean squared score of left-out rows on each direction. The rest of the spectrum is measured
//! as one more direction.

use std::f64::consts::FRAC_1_SQRT_2;
use std::ops::Range;

use super::downdate::left_out_square;
use super::{FreshVariances, Reservoir, Root, ScoredRows, Spectrum};
use crate::compute::kernels::{add_scaled, dot, for_each_place_where, scale, vectorized, zip_with};
use crate::error::Result;
use crate::matrix::Matrix;
use crate::random::{Purpose, hash};
use crate::working::ColumnStats;

/// Rows left out for each direction: enough for an error of a few percent.
const MOST_ROWS: usize = 512;
/// Among many directions fewer rows do, since close neighbours are averaged.
const ROOTS: usize = 1 << 15;
const LEAST_ROWS: usize = 64;
/// Rows left out for the last direction of the span, whose root holds all the variance outside it.
const OUTSIDE_ROWS: usize = 2048;
/// Directions that share their left-out rows. Others take other rows, so that errors average out.
const SHARING_ROWS: usize = 64;

struct Direction {
    /// That of the training rows.
    variance: f64,
    roots: Vec<Root>,
}

/// How the rows that are left out for each direction are chosen.
#[derive(Default)]
struct Chances {
    /// A few rows may carry a whole direction, so a row's chance grows with its squared score.
    per_square: Vec<f64>,
    least: Vec<f64>,
    /// Added to each row's random number, so that directions far apart take other rows.
    rotations: Vec<f64>,
}

/// One direction's sums of squared scores.
struct Squares {
    /// Of the chosen rows, while they are left out and as they are.
    left_out: f64,
    left_in: f64,
    /// Of all rows in hand.
    in_hand: f64,
}

struct Trial<'a> {
    spectrum: &'a Spectrum<'a>,
    stats: &'a ColumnStats,
    scores: &'a Matrix,
    row_squares: &'a [f64],
    reservoir: Option<Reservoir<'a>>,
    coverage: f64,
    directions: Vec<Direction>,
    chances: Chances,
    poles: Vec<f64>,
    /// Each pole of the rest has this share of a row's square outside the directions.
    rest_shares: Vec<f64>,
    seed: u64,
}

pub(super) fn leave_rows_out(
    spectrum: &Spectrum<'_>,
    rows: &ScoredRows<'_>,
    seed: u64,
) -> Result<FreshVariances> {
    let trial = Trial::new(spectrum, rows, seed);
    let d = spectrum.values.len();
    let n = rows.data.stats.shape.n_samples;
    let cost = d + 16 * (usual_rows(d) * d * d / n);
    let count = trial.directions.len();
    let len = Squares::LINES * count + 1;
    let add = |range: Range<usize>, sums: &mut [f64]| {
        trial.add_rows(range, sums);
        Ok(())
    };
    let sums = rows
        .data
        .workers
        .sum(rows.scores.nrows(), cost, len, &add)?;
    let distinct_rows = sums[len - 1];
    let variance = |k: usize| {
        trial.variance(
            &trial.directions[k],
            Squares::read(&sums, k, count),
            distinct_rows,
        )
    };
    let mut variances = Vec::from_iter((0..count).map(variance));
    let outside = variances.drain(d..).sum();
    Ok(FreshVariances { variances, outside })
}

/// The rows to leave out for each of `d` directions.
fn usual_rows(d: usize) -> usize {
    (ROOTS / d).clamp(LEAST_ROWS, MOST_ROWS)
}

impl Squares {
    const LINES: usize = 3;

    /// Those of direction `k`, from `sums` with a line of `count` for each field.
    fn read(sums: &[f64], k: usize, count: usize) -> Self {
        let [left_out, left_in, in_hand] = std::array::from_fn(|line| sums[line * count + k]);
        Self {
            left_out,
            left_in,
            in_hand,
        }
    }
}

impl Chances {
    /// Writes the chance of a row with these `squares` for each direction that takes it, and 0 for
    /// the others. Its `draw` is uniform from 0 to 1.
    fn write(&self, squares: &[f64], times_seen: f64, draw: f64, chances: &mut [f64]) {
        let terms = self.per_square.iter().zip(&self.least).zip(&self.rotations);
        vectorized!(for ((slot, square), ((per_square, least), rotation)) in
            chances.iter_mut().zip(squares).zip(terms)
        {
            let chance = times_seen * (square * per_square).max(*least);
            let rotated = draw + rotation;
            let is_taken = rotated - f64::from(rotated >= 1.0) < chance;
            *slot = if is_taken { chance } else { 0.0 };
        });
    }
}

impl<'a> Trial<'a> {
    fn new(spectrum: &'a Spectrum<'a>, rows: &'a ScoredRows<'a>, seed: u64) -> Self {
        let stats = rows.data.stats;
        let d = spectrum.values.len();
        let last = spectrum.values[d - 1];
        let rest = spectrum.rest.as_ref();
        let (rest_poles, rest_shares) = rest.map(|rest| rest.poles(last)).unwrap_or_default();
        // No root is negative, so the last pole, which has no weight, closes the last interval.
        let poles = [spectrum.values, &rest_poles, &[-last]].concat();

        let variances = spectrum
            .values
            .iter()
            .copied()
            .chain(rest.map(|rest| rest.trace));
        let mut directions = Vec::new();
        let mut chances = Chances::default();
        for (k, (variance, roots)) in variances.zip(spectrum.roots(&poles)).enumerate() {
            let wanted = match k {
                _ if k == spectrum.span - 1 => OUTSIDE_ROWS,
                _ if k == d => MOST_ROWS,
                _ => usual_rows(d),
            };
            let wanted = wanted as f64 / rows.coverage();
            directions.push(Direction { variance, roots });
            chances
                .per_square
                .push(wanted / (variance * stats.degrees as f64));
            chances.least.push(wanted / stats.shape.n_samples as f64);
            chances
                .rotations
                .push(((k / SHARING_ROWS) as f64 * FRAC_1_SQRT_2).fract());
        }
        Self {
            spectrum,
            stats,
            scores: rows.scores,
            row_squares: rows.squares,
            reservoir: rows.reservoir,
            coverage: rows.coverage(),
            directions,
            chances,
            poles,
            rest_shares,
            seed,
        }
    }

    /// Adds to each direction's [`Squares`], and then to the number of distinct rows.
    fn add_rows(&self, range: Range<usize>, sums: &mut [f64]) {
        let stats = self.stats;
        let n = stats.shape.n_samples as f64;
        let degrees = stats.degrees as f64;
        let count = self.directions.len();
        let (left_out, sums) = sums.split_at_mut(count);
        let (left_in, sums) = sums.split_at_mut(count);
        let (in_hand, distinct_rows) = sums.split_at_mut(count);
        let mut squares = vec![0.0; count];
        let mut chances = vec![0.0; count];
        let mut weights = Vec::new();
        let mut taken = Vec::new();
        for i in range {
            let times_seen = self.reservoir.map_or(1.0, |reservoir| reservoir.counts[i]);
            let copies = self.spectrum.copies.leaving[i];
            distinct_rows[0] += times_seen / copies;
            self.write_squares(i, &mut squares);
            self.chances
                .write(&squares, times_seen, self.draw(i), &mut chances);
            taken.clear();
            vectorized!({
                add_scaled(in_hand, times_seen / degrees, &squares);
                for_each_place_where(&chances, |chance| chance > 0.0, |k| taken.push(k));
            });
            if !taken.is_empty() {
                self.write_weights(&squares, copies, &mut weights);
            }
            for &k in &taken {
                let part = |root: &Root| {
                    root.share * left_out_square(&self.poles, &weights, root.pole_below)
                };
                let fresh: f64 = self.directions[k].roots.iter().map(part).sum();
                let stands_for = times_seen / chances[k].min(1.0);
                // All the copies are one row, and the others' mean is off by one part in their number.
                left_out[k] += stands_for / copies * fresh * n / (copies * (n + 1.0 - copies));
                left_in[k] += stands_for * squares[k] / degrees;
            }
        }
    }

    /// Uniform from 0 to 1, and the same however the rows are spread over ranks.
    fn draw(&self, i: usize) -> f64 {
        let row = self.stats.shape.first_row + i;
        let word = hash([self.seed, Purpose::Probes as u64, row as u64]);
        (word >> 11) as f64 / (1u64 << 53) as f64
    }

    /// The square of row `i` along each direction.
    fn write_squares(&self, i: usize, squares: &mut [f64]) {
        let scores = &self.scores.row(i)[..self.spectrum.values.len()];
        vectorized!(zip_with(squares, scores, |_, score| score * score));
        if let Some(rest) = squares.get_mut(scores.len()) {
            *rest = (self.row_squares[i] - dot(scores, scores)).max(0.0);
        }
    }

    /// The weight on each pole when so many `copies` of a row with these `squares` leave.
    fn write_weights(&self, squares: &[f64], copies: f64, weights: &mut Vec<f64>) {
        let stats = self.stats;
        let d = self.spectrum.values.len();
        let n = stats.shape.n_samples as f64;
        let degrees = stats.degrees as f64;
        weights.clear();
        weights.extend(&squares[..d]);
        weights.extend(self.rest_shares.iter().map(|share| share * squares[d]));
        weights.push(0.0);
        // Taking rows out moves the mean as well.
        vectorized!(scale(
            weights,
            copies * n / (degrees + 1.0 - copies) / degrees
        ));
    }

    /// As a ratio to the same rows' own scores, most of the luck of the draw cancels.
    fn variance(&self, direction: &Direction, squares: Squares, distinct_rows: f64) -> f64 {
        let stats = self.stats;
        let n = stats.shape.n_samples as f64;
        let expected = match self.reservoir {
            // It may lack the rows with most copies, and then says little of the total.
            Some(reservoir) if 1.1 * reservoir.distinct < n => squares.in_hand,
            _ => direction.variance * self.coverage,
        };
        let fresh =
            squares.left_out / squares.left_in * expected * stats.degrees as f64 / distinct_rows;
        if fresh.is_finite() {
            fresh
        } else {
            direction.variance
        }
    }
}
