//! Models that commits 77089d4, 31afbc2 and d96ef8f saved, against what those computed on fresh rows.

use std::fs;

use rmtwhiten::{
    Accumulator, FittedGmm, FittedModel, FittedWhitener, Matrix, NoiseModel, Warning, Whitener,
};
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

/// Results have the kinds since the fourth release.
#[track_caller]
fn assert_same_warnings(model: &impl FittedModel, results: &Value) {
    if let Some(kinds) = results["warnings"].as_array() {
        assert_eq!(
            *kinds,
            Vec::from_iter(model.warnings().iter().map(Warning::kind))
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
        ("../fourth-release/spherical", NoiseModel::Spherical),
        ("../fourth-release/filled", NoiseModel::Spherical),
        ("../fourth-release/moments", NoiseModel::Spherical),
        ("../fourth-release/learngmm", NoiseModel::Spherical),
        ("../fourth-release/scaled", NoiseModel::Scaled),
        ("../fourth-release/counts", NoiseModel::Scaled),
        ("../fourth-release/raw-counts", NoiseModel::Structured),
        ("../fourth-release/coded", NoiseModel::Scaled),
        ("../fourth-release/structured", NoiseModel::Structured),
        ("../fourth-release/searched", NoiseModel::Structured),
        ("../fourth-release/known", NoiseModel::Structured),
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
            assert_same_warnings(&model, &results);
            if results["novelty_p_values"].is_array() {
                check("novelty_p_values", &model.novelty_p_values(&x).unwrap());
                check("column_contrasts", model.column_contrasts().as_slice());
                continue;
            }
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
        "../fourth-release/corrected",
        "../fourth-release/scaled-whitener",
        "../fourth-release/unit-variance",
        "../fourth-release/share",
        "../fourth-release/zca",
    ] {
        let (file, results) = fixture(name);
        let opened = FittedWhitener::from_json(&file).unwrap();
        let reopened = FittedWhitener::from_json(&opened.to_json().unwrap()).unwrap();
        for model in [opened, reopened] {
            assert_same_warnings(&model, &results);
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

#[test]
fn old_accumulators_fit_the_same_and_take_more_rows() {
    let counted = Whitener::new(4).unit_variance(true).counts(true);
    for (name, whitener) in [("chunks", Whitener::new(3)), ("counted-chunks", counted)] {
        let read = |ending| fs::read(format!("{FOLDER}/../fourth-release/{name}{ending}")).unwrap();
        let results: Value = serde_json::from_slice(&read("-results.json")).unwrap();
        let opened = Accumulator::from_bytes(&read(".bytes")).unwrap();
        let reopened = Accumulator::from_bytes(&opened.to_bytes()).unwrap();
        for mut sums in [opened, reopened] {
            let model = whitener.fit_accumulator(&sums).unwrap();
            assert_same(
                name,
                &results,
                "sample_variances",
                &model.sample_variances(),
            );
            let whitened = model.transform(&matrix(&results["fresh"])).unwrap();
            assert_same(name, &results, "transform", whitened.as_slice());
            whitener
                .accumulate(&mut sums, &matrix(&results["more"]))
                .unwrap();
            let later = whitener.fit_accumulator(&sums).unwrap().sample_variances();
            assert_same(name, &results, "later_variances", &later);
        }
    }
}
