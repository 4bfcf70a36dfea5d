//! The upper tail of the Tracy–Widom law for real data (β = 1).

use crate::error::Result;
use crate::settings::require_level;

const FIRST_POINT: f64 = -1.5;
const SPACING: f64 = 0.5;

/// −ln P(TW₁ > s) at s = −1.5, −1, …, 12, from the Fredholm determinant of the Airy kernel.
#[rustfmt::skip]
const LOG_TAILS: [f64; 28] = [
    0.5555193, 0.8765651, 1.2862357, 1.7832442, 2.3641540, 3.0245688, 3.7598879,
    4.5657160, 5.4380445, 6.3732993, 7.3683207, 8.4203184, 9.5268189, 10.6856182,
    11.8947403, 13.1524030, 14.4569901, 15.8070276, 17.2011657, 18.6381622, 20.1168699,
    21.6362250, 23.1952383, 24.7929865, 26.4286061, 28.1012868, 29.8102664, 31.5548268,
];

/// The s with P(TW₁ > s) = `level`, by cubic interpolation.
pub(crate) fn upper_quantile(level: f64) -> Result<f64> {
    require_level(level)?;
    let target = -level.ln();
    let first = LOG_TAILS.partition_point(|&t| t < target).saturating_sub(2);
    let nodes = first..first + 4;
    let term = |i: usize| {
        let others = nodes.clone().filter(|&j| j != i);
        let basis: f64 = others
            .map(|j| (target - LOG_TAILS[j]) / (LOG_TAILS[i] - LOG_TAILS[j]))
            .product();
        basis * (FIRST_POINT + SPACING * i as f64)
    };
    Ok(nodes.clone().map(term).sum())
}

#[cfg(test)]
mod tests {
    use super::upper_quantile;

    #[test]
    fn matches_the_published_quantiles() {
        for (level, quantile) in [
            (0.5, -1.2686),
            (0.1, 0.4501),
            (0.05, 0.9793),
            (0.01, 2.0234),
            (0.001, 3.2722),
        ] {
            assert!(
                (upper_quantile(level).unwrap() - quantile).abs() < 3e-3,
                "{level}"
            );
        }
        assert!((10.5..11.5).contains(&upper_quantile(1e-12).unwrap()));
    }
}
