//! What taking one row out does to an eigenvector.
//!
//! Without a row whose squared scores are wⱼ, an eigenvalue moves down to the root μ of
//! Σ wⱼ/(λⱼ − μ) = 1, and the row's squared score on the new vector is 1/Σ wⱼ/(λⱼ − μ)².

use pulp::{Simd, WithSimd};

/// The steps converge quadratically, so one this small leaves far less error than sampling does.
const LAST_STEP: f64 = 0.01;
const MAX_STEPS: usize = 40;
/// Poles further from the root than so many times its interval are summed once. Their sum is then
/// straight within the interval.
const NEAR: f64 = 32.0;

/// The row's squared score on the eigenvector that lies, once the row is out, between
/// `poles[split - 1]` and the smaller `poles[split]`.
pub(super) fn left_out_square(poles: &[f64], weights: &[f64], split: usize) -> f64 {
    pulp::Arch::new().dispatch(Root {
        poles,
        weights,
        split,
    })
}

struct Root<'a> {
    poles: &'a [f64],
    weights: &'a [f64],
    split: usize,
}

impl WithSimd for Root<'_> {
    type Output = f64;

    /// Each step stands one pole and a constant in for the terms on each side, and solves the
    /// quadratic that is left. The root is held as its distances from both poles, since it may
    /// lie within rounding of either.
    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) -> f64 {
        let (above, below) = self.poles.split_at(self.split);
        let (weights_above, weights_below) = self.weights.split_at(self.split);
        let top = above[self.split - 1];
        let bottom = below[0];
        let gap = top - bottom;
        let nearest = f64::EPSILON * f64::EPSILON * gap;
        let mut up = weights_above[self.split - 1].max(nearest).min(0.5 * gap);
        let mut down = gap - up;
        let mut slope = 0.0;
        let middle = 0.5 * gap;
        let reach = NEAR * gap;
        let first = above.partition_point(|pole| pole - top > reach);
        let end = below.partition_point(|pole| bottom - pole <= reach);
        let far_above = pole_sums(simd, &above[..first], &weights_above[..first], top, middle);
        let far_below = pole_sums(simd, &below[end..], &weights_below[end..], bottom, -middle);
        for _ in 0..MAX_STEPS {
            let with_far = |near: (f64, f64), (sum, slope): (f64, f64)| {
                (near.0 + sum - slope * (up - middle), near.1 + slope)
            };
            let near_above = pole_sums(simd, &above[first..], &weights_above[first..], top, up);
            let near_below = pole_sums(simd, &below[..end], &weights_below[..end], bottom, -down);
            let (upper, upper_slope) = with_far(near_above, far_above);
            let (lower, lower_slope) = with_far(near_below, far_below);
            // The model is a/up − b/down = c.
            let a = upper_slope * up * up;
            let b = lower_slope * down * down;
            let c = 1.0 - (upper - upper_slope * up) - (lower + lower_slope * down);
            let next_up = distance(a, b, c, gap).max(nearest);
            let next_down = distance(b, a, -c, gap).max(nearest);
            let is_close = |next: f64, last: f64| (next - last).abs() <= LAST_STEP * last;
            let is_settled = is_close(next_up, up) && is_close(next_down, down);
            (up, down) = (next_up, next_down);
            slope = a / (up * up) + b / (down * down);
            if is_settled {
                break;
            }
        }
        // A row with no part in the vector has a root on a pole, and a score of 0.
        if slope > 0.0 && up.min(down) > nearest {
            slope.recip()
        } else {
            0.0
        }
    }
}

/// The x from 0 to `gap` with a/x − b/(gap − x) = c, by the formula that does not cancel.
#[inline(always)]
fn distance(a: f64, b: f64, c: f64, gap: f64) -> f64 {
    let linear = c * gap + a + b;
    let root = ((c * gap - a + b).powi(2) + 4.0 * a * b).sqrt();
    if linear > 0.0 {
        2.0 * a * gap / (linear + root)
    } else {
        (linear - root) / (2.0 * c)
    }
}

/// Σ w/δ and Σ w/δ², where δ = (pole − `origin`) + `shift`.
#[inline(always)]
fn pole_sums<S: Simd>(
    simd: S,
    poles: &[f64],
    weights: &[f64],
    origin: f64,
    shift: f64,
) -> (f64, f64) {
    let (poles, last_poles) = S::as_simd_f64s(poles);
    let (weights, last_weights) = S::as_simd_f64s(weights);
    let origins = simd.splat_f64s(origin);
    let shifts = simd.splat_f64s(shift);
    let ones = simd.splat_f64s(1.0);
    let zeros = simd.splat_f64s(0.0);
    let mut sums = zeros;
    let mut slopes = zeros;
    for (&pole, &weight) in poles.iter().zip(weights) {
        let inverse = simd.div_f64s(ones, simd.add_f64s(simd.sub_f64s(pole, origins), shifts));
        let term = simd.mul_f64s(weight, inverse);
        sums = simd.add_f64s(sums, term);
        slopes = simd.mul_add_e_f64s(term, inverse, slopes);
    }
    let mut sum = simd.reduce_sum_f64s(sums);
    let mut slope = simd.reduce_sum_f64s(slopes);
    for (pole, weight) in last_poles.iter().zip(last_weights) {
        let inverse = ((pole - origin) + shift).recip();
        sum += weight * inverse;
        slope += weight * inverse * inverse;
    }
    (sum, slope)
}
