//! The mean squared score of left-out rows on each direction. The rest of the spectrum is measured
//! as one more direction.

use std::f64::consts::FRAC_1_SQRT_2;
use std::ops::Range;

use super::downdate::left_out_square;
use super::{FreshVariances, Reservoir, Root, ScoredRows, Spectrum};
use crate::compute::kernels::{dot, scale};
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

/// How the rows that are left out for one direction are chosen.
struct Direction {
    /// That of the training rows.
    variance: f64,
    roots: Vec<Root>,
    /// A few rows may carry a whole direction, so a row's chance grows with its squared score.
    chance_per_square: f64,
    least_chance: f64,
    /// Added to each row's random number, so that directions far apart take other rows.
    rotation: f64,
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
    let len = trial.directions.len() * Squares::LEN + 1;
    let add = |range: Range<usize>, sums: &mut [f64]| {
        trial.add_rows(range, sums);
        Ok(())
    };
    let sums = rows
        .data
        .workers
        .sum(rows.scores.nrows(), cost, len, &add)?;
    let distinct_rows = sums[len - 1];
    let variance =
        |(direction, sums)| trial.variance(direction, Squares::read(sums), distinct_rows);
    let mut variances = Vec::from_iter(
        trial
            .directions
            .iter()
            .zip(sums.as_chunks().0)
            .map(variance),
    );
    let outside = variances.drain(d..).sum();
    Ok(FreshVariances { variances, outside })
}

/// The rows to leave out for each of `d` directions.
fn usual_rows(d: usize) -> usize {
    (ROOTS / d).clamp(LEAST_ROWS, MOST_ROWS)
}

impl Squares {
    const LEN: usize = 3;

    fn read(&[left_out, left_in, in_hand]: &[f64; Self::LEN]) -> Self {
        Self {
            left_out,
            left_in,
            in_hand,
        }
    }
}

impl Direction {
    fn chance(&self, square: f64) -> f64 {
        (square * self.chance_per_square).max(self.least_chance)
    }

    /// A row's `draw` is uniform from 0 to 1.
    fn takes(&self, draw: f64, chance: f64) -> bool {
        let rotated = draw + self.rotation;
        rotated - f64::from(rotated >= 1.0) < chance
    }
}

impl<'a> Trial<'a> {
    fn new(spectrum: &'a Spectrum<'a>, rows: &'a ScoredRows<'a>, seed: u64) -> Self {
        let (stats, d) = (rows.data.stats, spectrum.values.len());
        let last = spectrum.values[d - 1];
        let rest = spectrum.rest.as_ref();
        let (rest_poles, rest_shares) = rest.map(|rest| rest.poles(last)).unwrap_or_default();
        // No root is negative, so the last pole, which has no weight, closes the last interval.
        let poles = [spectrum.values, &rest_poles, &[-last]].concat();

        let direction = |(k, (variance, roots)): (usize, (f64, Vec<Root>))| {
            let wanted = match k {
                _ if k == spectrum.span - 1 => OUTSIDE_ROWS,
                _ if k == d => MOST_ROWS,
                _ => usual_rows(d),
            };
            let wanted = wanted as f64 / rows.coverage();
            Direction {
                variance,
                roots,
                chance_per_square: wanted / (variance * stats.degrees as f64),
                least_chance: wanted / stats.shape.n_samples as f64,
                rotation: ((k / SHARING_ROWS) as f64 * FRAC_1_SQRT_2).fract(),
            }
        };
        let variances = spectrum
            .values
            .iter()
            .copied()
            .chain(rest.map(|rest| rest.trace));
        let directions = variances
            .zip(spectrum.roots(&poles))
            .enumerate()
            .map(direction)
            .collect();
        Self {
            spectrum,
            stats,
            scores: rows.scores,
            row_squares: rows.squares,
            reservoir: rows.reservoir,
            coverage: rows.coverage(),
            directions,
            poles,
            rest_shares,
            seed,
        }
    }

    /// Adds to each direction's [`Squares`], and then to the number of distinct rows.
    fn add_rows(&self, range: Range<usize>, sums: &mut [f64]) {
        let stats = self.stats;
        let (n, degrees) = (stats.shape.n_samples as f64, stats.degrees as f64);
        let (sums, distinct_rows) = sums.as_chunks_mut::<{ Squares::LEN }>();
        let (mut squares, mut weights) = (Vec::new(), Vec::new());
        for i in range {
            let times_seen = self.reservoir.map_or(1.0, |reservoir| reservoir.counts[i]);
            let copies = self.spectrum.copies.leaving[i];
            distinct_rows[0] += times_seen / copies;
            self.write_squares(i, &mut squares);
            weights.clear();
            let draw = self.draw(i);
            for ((direction, &square), sums) in self.directions.iter().zip(&squares).zip(&mut *sums)
            {
                let [left_out, left_in, in_hand] = sums;
                *in_hand += times_seen * square / degrees;
                let chance = times_seen * direction.chance(square);
                if !direction.takes(draw, chance) {
                    continue;
                }
                if weights.is_empty() {
                    self.write_weights(&squares, copies, &mut weights);
                }
                let part = |root: &Root| {
                    root.share * left_out_square(&self.poles, &weights, root.pole_below)
                };
                let fresh: f64 = direction.roots.iter().map(part).sum();
                let stands_for = times_seen / chance.min(1.0);
                // All the copies are one row, and the others' mean is off by one part in their number.
                *left_out += stands_for / copies * fresh * n / (copies * (n + 1.0 - copies));
                *left_in += stands_for * square / degrees;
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
    fn write_squares(&self, i: usize, squares: &mut Vec<f64>) {
        let scores = &self.scores.row(i)[..self.spectrum.values.len()];
        squares.clear();
        squares.extend(scores.iter().map(|score| score * score));
        if self.spectrum.rest.is_some() {
            squares.push((self.row_squares[i] - dot(scores, scores)).max(0.0));
        }
    }

    /// The weight on each pole when so many `copies` of a row with these `squares` leave.
    fn write_weights(&self, squares: &[f64], copies: f64, weights: &mut Vec<f64>) {
        let (stats, d) = (self.stats, self.spectrum.values.len());
        let (n, degrees) = (stats.shape.n_samples as f64, stats.degrees as f64);
        weights.extend(&squares[..d]);
        weights.extend(self.rest_shares.iter().map(|share| share * squares[d]));
        weights.push(0.0);
        // Taking rows out moves the mean as well.
        scale(weights, copies * n / (degrees + 1.0 - copies) / degrees);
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
