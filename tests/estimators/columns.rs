//! What a mixture says of single columns.

use rmtwhiten::{Matrix, NoiseModel, SphericalGmm, Warning};

use crate::noise_cases::groups;
use crate::support::*;

#[test]
fn contrasts_are_each_mean_less_that_of_the_other_rows_in_noise_deviations() {
    let draw = groups(&[500, 300, 200], 60, 12.0, &[], 0);
    let unit = |j: usize| if j == 0 { 0.0 } else { 1.0 + (j % 7) as f64 };
    let x = map(&draw.x, |value, j| 100.0 + value * unit(j));
    let contrasts = SphericalGmm::new(3).fit(&x).unwrap().column_contrasts();
    for (k, j) in (0..3).flat_map(|k| (0..60).map(move |j| (k, j))) {
        let of = |is_own: bool| {
            mean(
                (0..1000)
                    .filter(|&i| (draw.labels[i] == k) == is_own)
                    .map(|i| draw.x[(i, j)]),
            )
        };
        let expected = if j == 0 { 0.0 } else { of(true) - of(false) };
        // The deviations are known to 2%.
        assert_near(contrasts[(k, j)], expected, 0.02 + 0.08 * expected.abs());
    }
    let lone = SphericalGmm::new(1).fit(&x).unwrap().column_contrasts();
    assert_eq!(lone.as_slice(), [0.0; 60]);
}

#[test]
fn the_scaled_model_takes_any_ratio_of_units() {
    let draw = groups(&[300; 3], 100, 10.0, &[], 0);
    let clock = |value: f64, j: usize| if j == 99 { 1.7e9 + 3e7 * value } else { value };
    let halves = |value: f64, j: usize| value * [1e-20, 1e20][j % 2];
    for x in [map(&draw.x, clock), map(&draw.x, halves)] {
        for is_k_given in [true, false] {
            let model = draw.gmm(is_k_given).fit(&x).unwrap();
            assert_eq!(model.noise_model(), NoiseModel::Scaled);
            assert!(
                draw.score(model.labels()) > 0.99 && draw.score(&model.predict(&x).unwrap()) > 0.99
            );
            assert!(!kinds(model.warnings()).contains(&"noise_free"));
        }
    }
}

#[test]
fn indicator_columns_that_decide_the_labels_are_named() {
    let draw = groups(&[300; 3], 40, 8.0, &[], 0);
    let entry = |i: usize, j: usize| {
        if j < 40 {
            draw.x[(i, j)]
        } else {
            f64::from(i / 3 % 8 == j - 40)
        }
    };
    let x = Matrix::from_fn(900, 48, entry).unwrap();
    let named = |gmm: SphericalGmm| {
        gmm.fit(&x)
            .unwrap()
            .warnings()
            .iter()
            .find_map(|warning| match warning {
                Warning::IndicatorColumns { columns, .. } => Some(columns.clone()),
                _ => None,
            })
    };
    assert_eq!(
        named(SphericalGmm::auto().standardize(true)),
        Some(Vec::from_iter(40..48))
    );
    assert_eq!(named(SphericalGmm::new(3)), None);
}
