//! Memberships from logits, for a tile of samples at a time.

use super::vectorized;

/// Logits this far below the largest give exactly 0, which keeps later products clear of
/// subnormal numbers, in `f32` too.
const NEGLIGIBLE: f64 = -60.0;

/// Scratch for turning logits into memberships, which keeps the last tile's normalisers.
#[derive(Clone, Debug, Default)]
pub(crate) struct Softmax {
    peaks: Vec<f64>,
    totals: Vec<f64>,
}

impl Softmax {
    /// Normalises `logits` in place. It holds a line of `samples` values for each component.
    pub(crate) fn apply(&mut self, logits: &mut [f64], samples: usize) {
        self.peaks.clear();
        self.peaks.resize(samples, f64::MIN);
        self.totals.clear();
        self.totals.resize(samples, 0.0);
        let peaks = &mut self.peaks[..];
        let totals = &mut self.totals[..];
        vectorized!({
            for line in logits.chunks_exact(samples) {
                for (peak, &logit) in peaks.iter_mut().zip(line) {
                    *peak = if logit > *peak { logit } else { *peak };
                }
            }
            for line in logits.chunks_exact_mut(samples) {
                for ((logit, peak), total) in line.iter_mut().zip(&*peaks).zip(&mut *totals) {
                    *logit = exp_of_negative(*logit - peak);
                    *total += *logit;
                }
            }
            for line in logits.chunks_exact_mut(samples) {
                for (share, total) in line.iter_mut().zip(&*totals) {
                    *share /= total;
                }
            }
        });
    }

    /// The log of the sum of the exponentials of sample `i`.
    pub(crate) fn log_normalizer(&self, i: usize) -> f64 {
        self.peaks[i] + self.totals[i].ln()
    }

    /// The sum of those over the samples.
    pub(crate) fn log_normalizer_sum(&self) -> f64 {
        // A total is at most the number of components, so 64 of them cannot overflow.
        let logs = self
            .totals
            .chunks(64)
            .map(|run| fold_in_lanes(run, 1.0, |a, b| a * b).ln());
        fold_in_lanes(&self.peaks, 0.0, |a, b| a + b) + logs.sum::<f64>()
    }
}

/// A fold in eight independent chains, which one chain's latency would otherwise bound.
#[inline(always)]
pub(super) fn fold_in_lanes(values: &[f64], identity: f64, join: impl Fn(f64, f64) -> f64) -> f64 {
    let (whole, rest) = values.as_chunks::<8>();
    let mut lanes = [identity; 8];
    for chunk in whole {
        lanes = std::array::from_fn(|i| join(lanes[i], chunk[i]));
    }
    lanes.iter().chain(rest).fold(identity, |a, &b| join(a, b))
}

/// `ln(x)` for a normal `x > 0`, to 1e-15, with no branch or call. It is NaN if `x` is not finite.
#[inline(always)]
pub(crate) fn ln(x: f64) -> f64 {
    use std::f64::consts::{FRAC_1_SQRT_2, LN_2};
    const TWO_TO_52: f64 = 4_503_599_627_370_496.0;
    // x = m·2ᵉ with m between √½ and √2. The biased exponent goes into the low bits of 2⁵².
    let biased = x
        .to_bits()
        .wrapping_add(1f64.to_bits() - FRAC_1_SQRT_2.to_bits())
        >> 52;
    let exponent = f64::from_bits(TWO_TO_52.to_bits() | biased) - (TWO_TO_52 + 1023.0);
    let m = f64::from_bits(
        x.to_bits()
            .wrapping_sub(biased << 52)
            .wrapping_add(1f64.to_bits()),
    );
    // The series of 2·artanh(s), in Estrin's order.
    let s = (m - 1.0) / (m + 1.0);
    let s2 = s * s;
    let s4 = s * s * (s * s);
    let low = (2.0 + s2 * (2.0 / 3.0)) + s4 * (2.0 / 5.0 + s2 * (2.0 / 7.0));
    let high = (2.0 / 9.0 + s2 * (2.0 / 11.0)) + s4 * (2.0 / 13.0 + s2 * (2.0 / 15.0));
    let s8 = s4 * s4;
    exponent * LN_2 + s * (low + s8 * (high + s8 * (2.0 / 17.0 + s2 * (2.0 / 19.0)))) + 0.0 * x
}

/// `exp(x)` for `x <= 0`, to 1e-14 relative, with no branch or call so that loops vectorise.
#[inline(always)]
pub(super) fn exp_of_negative(x: f64) -> f64 {
    // Adding 1.5·2⁵² rounds to an integer and leaves it in the low bits.
    const ROUND: f64 = 6_755_399_441_055_744.0;
    let clamped = if x > NEGLIGIBLE { x } else { NEGLIGIBLE };
    let shifted = clamped * std::f64::consts::LOG2_E + ROUND;
    let r = clamped - (shifted - ROUND) * std::f64::consts::LN_2;
    // Taylor's series to degree 11, in Estrin's order.
    let r2 = r * r;
    let r4 = r * r * (r * r);
    let low = (1.0 + r) + r2 * (1.0 / 2.0 + r * (1.0 / 6.0));
    let middle = (1.0 / 24.0 + r * (1.0 / 120.0)) + r2 * (1.0 / 720.0 + r * (1.0 / 5040.0));
    let high = (1.0 / 40_320.0 + r * (1.0 / 362_880.0))
        + r2 * (1.0 / 3_628_800.0 + r * (1.0 / 39_916_800.0));
    let power_of_two = f64::from_bits(shifted.to_bits().wrapping_add(1023) << 52);
    let value = (low + r4 * (middle + r4 * high)) * power_of_two;
    if x > NEGLIGIBLE { value } else { 0.0 }
}
