//! The first two derivatives of the log of the gamma function, and Student's law.
//!
//! Each derivative steps up by its recurrence to where Stirling's series is good to 1e-10.

use libm::lgamma;

use crate::compute::kernels::{ln, vectorized};

const ASYMPTOTIC: f64 = 12.0;

/// The argument after stepping up, and the sum of `term` over the steps.
fn stepped(mut x: f64, term: impl Fn(f64) -> f64) -> (f64, f64) {
    let mut sum = 0.0;
    while x < ASYMPTOTIC {
        sum += term(x);
        x += 1.0;
    }
    (x, sum)
}

pub(crate) fn digamma(x: f64) -> f64 {
    let (x, steps) = stepped(x, f64::recip);
    let t = (x * x).recip();
    x.ln() - 0.5 / x - t * (1.0 / 12.0 - t * (1.0 / 120.0 - t / 252.0)) - steps
}

pub(crate) fn trigamma(x: f64) -> f64 {
    let (x, steps) = stepped(x, |x| (x * x).recip());
    let t = (x * x).recip();
    (1.0 + 0.5 / x + t * (1.0 / 6.0 - t * (1.0 / 30.0 - t / 42.0))) / x + steps
}

/// The log density of Student's law with a unit scale matrix, at a squared distance from its
/// centre. With no `tail`, which is its degrees of freedom, it is the normal law.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Student {
    tail: Option<f64>,
    dimension: f64,
    peak: f64,
}

impl Student {
    pub(crate) fn new(tail: Option<f64>, dimension: usize) -> Self {
        let (dimension, half) = (dimension as f64, 0.5 * dimension as f64);
        let heavier =
            |tail: f64| lgamma(0.5 * tail + half) - lgamma(0.5 * tail) - half * (0.5 * tail).ln();
        let peak = tail.map_or(0.0, heavier) - half * std::f64::consts::TAU.ln();
        Self {
            tail,
            dimension,
            peak,
        }
    }

    #[inline(always)]
    pub(crate) fn log_density(&self, distance: f64) -> f64 {
        match self.tail {
            Some(tail) => self.peak - 0.5 * (tail + self.dimension) * ln(1.0 + distance / tail),
            None => self.peak - 0.5 * distance,
        }
    }

    /// Adds to each of `sums` an `offset`, and the log density at its distance over `spread`.
    pub(crate) fn add_log_densities(
        &self,
        distances: &[f64],
        spread: f64,
        offset: f64,
        sums: &mut [f64],
    ) {
        vectorized!({
            for (sum, distance) in sums.iter_mut().zip(distances) {
                *sum += offset + self.log_density(distance * spread.recip());
            }
        });
    }
}

#[cfg(test)]
mod tests {
    use std::f64::consts::{LN_2, PI};

    use super::*;

    #[test]
    fn match_closed_forms() {
        let cauchy_at_two = (1.0 / (5.0 * PI)).ln();
        for (found, expected) in [
            (digamma(1.0) - digamma(0.5), 2.0 * LN_2),
            (digamma(1.0), -0.577_215_664_901_532_9),
            (trigamma(1.0), PI * PI / 6.0),
            (Student::new(Some(1.0), 1).log_density(4.0), cauchy_at_two),
            (
                Student::new(None, 2).log_density(4.0),
                -2.0 - (2.0 * PI).ln(),
            ),
        ] {
            assert!((found - expected).abs() < 1e-9, "{found} is not {expected}");
        }
    }
}
