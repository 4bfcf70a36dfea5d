use proptest::prelude::*;
use pulp::{Simd, WithSimd};

use super::combine::Combine;
use super::dots::Dots;
use super::softmax::exp_of_negative;
use super::*;

/// Small integers, so that every order of summation gives the same result.
fn integers<T: Lanes>(len: usize, salt: usize) -> Vec<T> {
    (0..len)
        .map(|i| T::from_f64(((i * 7 + salt) * (i + 3) % 11) as f64 - 5.0))
        .collect()
}

fn products_match_plain_loops<T: Lanes>(
    simd: impl Simd,
    (m, n, len, pad): (usize, usize, usize, usize),
) {
    let a = integers::<T>(m * (len + pad), 1);
    let b = integers::<T>(n * len, 2);
    let w = integers::<T>(n * m, 3);
    let lines = MatView::from_strided(&a, m, len, len + pad, 1).unwrap();
    let vectors = MatView::from_row_major(&b, n, len).unwrap();
    let weights = MatView::from_column_major(&w, n, m).unwrap();
    let one = T::from_f64(1.0);

    let mut out = vec![one; n * m];
    Dots {
        lines,
        vectors,
        out: &mut out,
        backward: pad % 2 == 1,
    }
    .with_simd(simd);
    for (index, &found) in out.iter().enumerate() {
        let (k, i) = (index / m, index % m);
        assert_eq!(
            found,
            (0..len).fold(one, |sum, j| sum + lines.at(i, j) * vectors.at(k, j))
        );
    }

    let mut out = vec![one; n * len];
    Combine {
        weights,
        lines,
        out: &mut out,
    }
    .with_simd(simd);
    for (index, &found) in out.iter().enumerate() {
        let (k, j) = (index / len, index % len);
        assert_eq!(
            found,
            (0..m).fold(one, |sum, i| sum + weights.at(k, i) * lines.at(i, j))
        );
    }
}

struct BothPrecisions((usize, usize, usize, usize));

impl WithSimd for BothPrecisions {
    type Output = ();

    fn with_simd<S: Simd>(self, simd: S) {
        products_match_plain_loops::<f32>(simd, self.0);
        products_match_plain_loops::<f64>(simd, self.0);
    }
}

fn on_every_instruction_set(shape: (usize, usize, usize, usize)) {
    pulp::Arch::new().dispatch(BothPrecisions(shape));
    pulp::Arch::Scalar.dispatch(BothPrecisions(shape));
    #[cfg(target_arch = "x86_64")]
    if let Some(avx2) = pulp::x86::V3::try_new() {
        Simd::vectorize(avx2, BothPrecisions(shape));
    }
}

proptest! {
    #![proptest_config(ProptestConfig {
        rng_seed: prop::test_runner::RngSeed::Fixed(0),
        failure_persistence: None,
        ..ProptestConfig::default()
    })]

    #[test]
    fn products_are_exact_on_every_instruction_set(shape in (0..30usize, 0..13usize, 0..150usize, 0..3usize)) {
        on_every_instruction_set(shape);
    }

    #[test]
    fn exp_matches_the_standard_library(x in -59.9..=0.0f64) {
        prop_assert!((exp_of_negative(x) / x.exp() - 1.0).abs() < 2e-14);
    }
}

#[test]
fn products_are_exact_past_every_block_size() {
    for shape in [(301, 151, 70, 1), (14, 53, 2101, 0), (5, 2, 26_003, 2)] {
        on_every_instruction_set(shape);
    }
}

#[test]
fn transposing_moves_every_entry() {
    for (count, len) in [(0, 3), (3, 0), (3, 5), (8, 1), (19, 7)] {
        let lines = Vec::from_iter((0..count * len).map(|i| i as f64));
        let mut out = vec![-1.0; count * len];
        transpose(&lines, len, &mut out);
        assert!((0..count * len).all(|i| out[i] == lines[i % count * len + i / count]));
    }
}

#[test]
fn softmax_survives_extreme_logits() {
    let mut logits = [1e300, 0.0, f64::NEG_INFINITY, -1e300, 3f64.ln(), -5.0];
    let mut softmax = Softmax::default();
    softmax.apply(&mut logits, 3);
    for (found, expected) in logits.iter().zip([1.0, 0.25, 0.0, 0.0, 0.75, 1.0]) {
        assert!((found - expected).abs() < 1e-14);
    }
    assert_eq!(softmax.log_normalizer_sum(), 1e300);
    softmax.apply(&mut [0.0, -2.0, 3f64.ln(), -2.0], 2);
    assert!((softmax.log_normalizer_sum() - (8f64.ln() - 2.0)).abs() < 1e-14);
}
