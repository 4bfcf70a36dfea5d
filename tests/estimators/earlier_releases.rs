//! Models that commits 77089d4 and 31afbc2 saved, against what those computed on fresh rows.

use std::fs;

use rmtwhiten::{FittedGmm, FittedWhitener, Matrix, NoiseModel};
use serde_json::Value;

const FOLDER: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/tests/fixtures/second-release");

/// A model's file, and its results.
fn fixture(name: &str) -> (String, Value) {
    let read = |ending| fs::read_to_string(format!("{FOLDER}/{name}{ending}.json")).unwrap();
    (read(""), read("-results").parse().unwrap())
}

fn flattened(value: &Value) -> Vec<f64> {
    match value.as_array() {
        Some(items) => items.iter().flat_map(flattened).collect(),
        None => vec![value.as_f64().unwrap()],
    }
}

fn matrix(rows: &Value) -> Matrix {
    let rows: Vec<Vec<Option<f64>>> = serde_json::from_value(rows.clone()).unwrap();
    Matrix::from_fn(rows.len(), rows[0].len(), |i, j| {
        rows[i][j].unwrap_or(f64::NAN)
    })
    .unwrap()
}

#[track_caller]
fn assert_same(name: &str, results: &Value, key: &str, found: &[f64]) {
    let expected = flattened(&results[key]);
    assert_eq!(found.len(), expected.len(), "{name}, {key}: {found:?}");
    for (found, expected) in found.iter().zip(expected) {
        assert!(
            (found - expected).abs() <= 1e-9 * expected.abs().max(1.0),
            "{name}, {key}: {found} is not {expected}"
        );
    }
}

#[test]
fn old_mixtures_predict_the_same_even_when_saved_again() {
    for (name, noise) in [
        ("spherical", NoiseModel::Spherical),
        ("learngmm", NoiseModel::Spherical),
        ("scaled", NoiseModel::Scaled),
        ("structured", NoiseModel::Structured),
        ("searched", NoiseModel::Structured),
        // Saved by 0.1.1, with its shared factors and what fills missing cells.
        ("../format-3/structured", NoiseModel::Structured),
        ("../third-release/spherical", NoiseModel::Spherical),
        ("../third-release/scaled", NoiseModel::Scaled),
        ("../third-release/structured", NoiseModel::Structured),
        ("../third-release/searched", NoiseModel::Structured),
    ] {
        let (file, results) = fixture(name);
        let x = matrix(&results["fresh"]);
        let check = |key, found: &[f64]| assert_same(name, &results, key, found);
        let floats = |indices: Vec<usize>| Vec::from_iter(indices.iter().map(|&i| i as f64));
        let opened = FittedGmm::from_json(&file).unwrap();
        let reopened = FittedGmm::from_json(&opened.to_json().unwrap()).unwrap();
        for model in [opened, reopened] {
            assert_eq!(model.noise_model(), noise);
            check("predict", &floats(model.predict(&x).unwrap()));
            check("predict_proba", model.predict_proba(&x).unwrap().as_slice());
            let outliers = model.predict_outliers(&x).unwrap();
            check("predict_outliers", &floats(outliers));
            check("log_likelihoods", &model.log_likelihoods(&x).unwrap());
            check("bic", &[model.bic(&x).unwrap()]);
            let refusal = model.novelty_p_values(&x).unwrap_err().to_string();
            assert!(refusal.contains("fitted again"), "{refusal}");
        }
    }
}

#[test]
fn old_whiteners_transform_the_same_even_when_saved_again() {
    for name in [
        "corrected",
        "standardized",
        "scaled-whitener",
        "unit-variance",
        "../third-release/corrected",
        "../third-release/unit-variance",
        "../third-release/zca",
    ] {
        let (file, results) = fixture(name);
        let opened = FittedWhitener::from_json(&file).unwrap();
        let reopened = FittedWhitener::from_json(&opened.to_json().unwrap()).unwrap();
        for model in [opened, reopened] {
            let whitened = model.transform(&matrix(&results["fresh"])).unwrap();
            assert_same(name, &results, "transform", whitened.as_slice());
            let restored = model.inverse_transform(&whitened).unwrap();
            assert_same(name, &results, "inverse_transform", restored.as_slice());
            if model.is_zca() {
                let x = matrix(&results["fresh"]);
                assert_same(
                    name,
                    &results,
                    "mahalanobis",
                    &model.mahalanobis(&x).unwrap(),
                );
                assert_same(
                    name,
                    &results,
                    "log_likelihoods",
                    &model.log_likelihoods(&x).unwrap(),
                );
            }
        }
    }
}
