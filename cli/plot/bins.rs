//! The bars of a histogram.

use std::ops::Range;

use plotters::prelude::*;

/// Equal divisions of a range.
#[derive(Clone, Debug)]
pub struct Bins {
    range: Range<f64>,
    len: usize,
}

impl Bins {
    /// As many bins as suit `n_values`.
    pub fn new(range: Range<f64>, n_values: usize) -> Self {
        let len = (2 * n_values.isqrt()).clamp(12, 80);
        Self { range, len }
    }

    pub fn width(&self) -> f64 {
        (self.range.end - self.range.start) / self.len as f64
    }

    /// How many of `values` fall in each bin. Those outside the range fall in none.
    pub fn count(&self, values: impl Iterator<Item = f64>) -> Vec<f64> {
        let mut counts = vec![0.0; self.len];
        for value in values.filter(|value| self.range.contains(value)) {
            let index = ((value - self.range.start) / self.width()) as usize;
            counts[index.min(self.len - 1)] += 1.0;
        }
        counts
    }

    /// A bar for each of the `counts` that is not 0, at least `least` high so that it shows.
    pub fn bars(
        &self,
        counts: &[f64],
        least: f64,
        colour: RGBAColor,
    ) -> impl Iterator<Item = Rectangle<(f64, f64)>> {
        let edge = |index: usize| self.range.start + index as f64 * self.width();
        let filled = counts.iter().enumerate().filter(|(_, count)| **count > 0.0);
        filled.map(move |(index, count)| {
            let corners = [(edge(index), 0.0), (edge(index + 1), count.max(least))];
            Rectangle::new(corners, colour.filled())
        })
    }
}

pub fn tallest(counts: &[f64]) -> f64 {
    counts.iter().copied().fold(1.0, f64::max)
}
