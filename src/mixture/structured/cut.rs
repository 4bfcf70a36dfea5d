//! Two groups on a line: where to cut it, and whether that is a gap.

use crate::compute::kernels::{dot, ln, total};

/// Fewer rows apart are outliers, not a group.
pub(super) const LEAST_ROWS: f64 = 5.0;
/// Ashman's D of a gap. The halves of one Gaussian have 2.65, and its tail against the rest 3.7.
const GAP: f64 = 4.0;
/// Heavier tails than a Gaussian's can show a narrower gap, but only beside few rows and for
/// little gain. So a gap must be this wide, or have these rows and this gain for each.
const WIDE_GAP: f64 = 8.0;
const MANY_ROWS: f64 = 50.0;
const LARGE_GAIN: f64 = 0.1;
/// A line is cut between two of so many bins. A gap spans several.
const BINS: usize = 64;

pub(super) struct Cut {
    /// The classification log-likelihood of two Gaussians of one variance, less that of one.
    pub(super) gain: f64,
    ashman: f64,
    fewer_rows: f64,
}

impl Cut {
    pub(super) fn new(sides: [&[f64]; 2]) -> Self {
        let [(m, a, u), (n, b, v)] = sides.map(|side| {
            let len = side.len() as f64;
            let mean = total(side) / side.len() as f64;
            let squares: f64 = side.iter().map(|t| (t - mean).powi(2)).sum();
            (len, mean, squares / len)
        });
        let between = m * n / (m + n) * (a - b).powi(2);
        let share = between / (between + m * u + n * v + f64::MIN_POSITIVE);
        Self {
            gain: gain(m, n, share),
            ashman: (b - a) / (0.5 * (u + v) + f64::MIN_POSITIVE).sqrt(),
            fewer_rows: m.min(n),
        }
    }

    /// For the best line in `d` directions through so many `rows`. Choosing it gains about d/2 by chance.
    pub(super) fn is_gap(&self, rows: f64, d: usize) -> bool {
        let is_large = self.fewer_rows >= MANY_ROWS && self.gain > LARGE_GAIN * rows;
        let is_apart = self.ashman > if is_large { GAP } else { WIDE_GAP };
        is_apart && self.gain > 0.5 * d as f64 && self.fewer_rows >= LEAST_ROWS
    }
}

/// [`Cut::gain`] for sides of `m` and `n` rows whose means explain this `share` of the variance.
fn gain(m: f64, n: f64, share: f64) -> f64 {
    m * ln(m / (m + n)) + n * ln(n / (m + n)) - 0.5 * (m + n) * ln((1.0 - share).max(1e-12))
}

/// Where a cut of the `line` gains most, and the share of the rows above it.
pub(super) fn best_threshold(line: &[f64]) -> (f64, f64) {
    let n = line.len() as f64;
    let mean = total(line) / line.len() as f64;
    let widen = |(low, high): (f64, f64), &t: &f64| (t.min(low), t.max(high));
    let (low, high) = line.iter().fold((mean, mean), widen);
    let width = (high - low) / BINS as f64;
    let mut bins = [(0.0, 0.0); BINS];
    let per_width = width.recip();
    let squares = dot(line, line) - n * mean * mean;
    for t in line {
        let (count, sum) = &mut bins[(((t - low) * per_width) as usize).min(BINS - 1)];
        (*count, *sum) = (*count + 1.0, *sum + (t - mean));
    }
    let mut below = 0.0;
    let mut sum = 0.0;
    let mut best = (f64::NEG_INFINITY, f64::INFINITY, 0.0);
    for (place, bin) in (1..).zip(bins).filter(|(_, bin)| bin.0 > 0.0) {
        (below, sum) = (below + bin.0, sum + bin.1);
        if f64::min(below, n - below) >= LEAST_ROWS {
            let share = sum * sum * n / (below * (n - below) * squares);
            let gain = gain(below, n - below, share);
            if gain > best.0 {
                best = (gain, low + f64::from(place) * width, 1.0 - below / n);
            }
        }
    }
    (best.1, best.2)
}
