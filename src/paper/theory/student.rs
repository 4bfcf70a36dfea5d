//! Student's law.

use libm::lgamma;

use crate::compute::kernels::{ln, vectorized};

/// The log density of Student's law with a unit scale matrix, at a squared distance from its
/// centre. With no `tail`, which is its degrees of freedom, it is the normal law.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Student {
    /// The log density is `peak` − `power`·ln(1 + `rate`·distance) − `slope`·distance, with no branch to keep a loop scalar.
    peak: f64,
    power: f64,
    rate: f64,
    slope: f64,
}

impl Student {
    pub(crate) fn new(tail: Option<f64>, dimension: usize) -> Self {
        let (dimension, half) = (dimension as f64, 0.5 * dimension as f64);
        let heavier =
            |tail: f64| lgamma(0.5 * tail + half) - lgamma(0.5 * tail) - half * (0.5 * tail).ln();
        let peak = tail.map_or(0.0, heavier) - half * std::f64::consts::TAU.ln();
        match tail {
            Some(tail) => Self {
                peak,
                power: 0.5 * (tail + dimension),
                rate: tail.recip(),
                slope: 0.0,
            },
            None => Self {
                peak,
                power: 0.0,
                rate: 0.0,
                slope: 0.5,
            },
        }
    }

    #[inline(always)]
    pub(crate) fn log_density(&self, distance: f64) -> f64 {
        self.peak - self.power * ln(1.0 + self.rate * distance) - self.slope * distance
    }

    /// Adds to each of `sums` an `offset`, and the log density at its distance over `spread`.
    pub(crate) fn add_log_densities(
        &self,
        distances: &[f64],
        spread: f64,
        offset: f64,
        sums: &mut [f64],
    ) {
        let law = *self;
        let precision = spread.recip();
        vectorized!({
            for (sum, distance) in sums.iter_mut().zip(distances) {
                *sum += offset + law.log_density(distance * precision);
            }
        });
    }
}

#[cfg(test)]
mod tests {
    use std::f64::consts::PI;

    use super::*;

    #[test]
    fn match_closed_forms() {
        let cauchy_at_two = (1.0 / (5.0 * PI)).ln();
        for (found, expected) in [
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
