use rmtwhiten::{Error, FittedGmm, FittedWhitener, Matrix, SphericalGmm, Whitener};
use serde_json::{Value, json};

use crate::support::*;

const MIXTURE: &str = include_str!("../fixtures/mixture-v1.json");
const WHITENER: &str = include_str!("../fixtures/whitener-v1.json");
const SCALED: &str = include_str!("../fixtures/mixture-scaled-v2.json");
const STRUCTURED: &str = include_str!("../fixtures/mixture-structured-v2.json");
const UNIT_VARIANCE: &str = include_str!("../fixtures/whitener-v2.json");

fn numbers(list: &Value) -> Vec<f64> {
    serde_json::from_value(list.clone()).unwrap()
}

/// Asserts that every key of `old` but the version has the same value in `new`.
fn assert_keeps(new: &Value, old: &Value) {
    match old.as_object() {
        Some(keys) => keys
            .iter()
            .filter(|(key, _)| *key != "format_version")
            .for_each(|(key, old)| assert_keeps(&new[key], old)),
        None => match (new.as_array(), old.as_array()) {
            (Some(new), Some(old)) if new.len() == old.len() => new
                .iter()
                .zip(old)
                .for_each(|(new, old)| assert_keeps(new, old)),
            _ => assert_eq!(new, old),
        },
    }
}

#[test]
fn a_saved_model_loads_to_the_same_bits() {
    let (x, folder) = (
        separated(100, 120).into_data(),
        tempfile::tempdir().unwrap(),
    );
    let path = folder.path().join("model.json");
    for (_, backend) in backends() {
        let model = SphericalGmm::new(4)
            .standardize(true)
            .backend(backend.clone())
            .fit(&x)
            .unwrap();
        model.save(&path).unwrap();
        assert_eq!(FittedGmm::load(&path).unwrap(), model);
        model.clone().without_training_rows().save(&path).unwrap();
        assert_eq!(
            FittedGmm::load(&path).unwrap().predict_proba(&x),
            model.predict_proba(&x)
        );

        let whitener = Whitener::new(2)
            .center(true)
            .backend(backend)
            .fit(&x)
            .unwrap();
        whitener.save(&path).unwrap();
        assert_eq!(
            FittedWhitener::load(&path).unwrap().transform(&x),
            whitener.transform(&x)
        );
        assert_eq!(
            serde_json::from_value::<FittedWhitener>(serde_json::to_value(&whitener).unwrap())
                .unwrap(),
            whitener
        );
    }
    assert_eq!(folder.path().read_dir().unwrap().count(), 1);
}

#[test]
fn version_1_files_open_whole() {
    let (mixture, whitener) = (
        FittedGmm::from_json(MIXTURE).unwrap(),
        FittedWhitener::from_json(WHITENER).unwrap(),
    );
    let (saved_mixture, saved_whitener): (Value, Value) =
        (MIXTURE.parse().unwrap(), WHITENER.parse().unwrap());
    assert_keeps(&serde_json::to_value(&mixture).unwrap(), &saved_mixture);
    assert_keeps(&serde_json::to_value(&whitener).unwrap(), &saved_whitener);
    assert_eq!(mixture.feature_names().unwrap()[0], "länge");
    assert_eq!(mixture.predict(mixture.means()).unwrap(), [0, 1]);

    // What the fields mean is part of the format.
    let point = Matrix::from_fn(1, 5, |_, j| j as f64).unwrap();
    let (offsets, factors) = (
        numbers(&saved_whitener["fit"]["column_offsets"]),
        numbers(&saved_whitener["fit"]["column_factors"]),
    );
    let working = map(&point, |value, j| (value - offsets[j]) * factors[j]);
    let expected = numbers(&saved_whitener["gains"])[0]
        * dot(
            working.as_slice(),
            &numbers(&saved_whitener["directions"][0]),
        );
    assert_close(
        &whitener.transform(&point).unwrap().as_slice()[..1],
        &[expected],
        1e-12,
    );
}

#[test]
fn version_2_files_open_whole_and_mean_what_they_did() {
    let point = Matrix::from_fn(1, 8, |_, j| 0.1 * j as f64).unwrap();
    for (text, log_likelihood) in [
        (SCALED, -6.335217205420879),
        (STRUCTURED, -7.05206226750251),
    ] {
        let model = FittedGmm::from_json(text).unwrap();
        let saved = serde_json::to_value(&model).unwrap();
        assert_keeps(&saved, &text.parse().unwrap());
        assert_eq!(model.predict(model.means()).unwrap(), [0, 1]);
        let found = model.log_likelihoods(&point).unwrap();
        assert_close(&found, &[log_likelihood], 1e-10);
    }
    let whitener = FittedWhitener::from_json(UNIT_VARIANCE).unwrap();
    let saved = serde_json::to_value(&whitener).unwrap();
    assert_keeps(&saved, &UNIT_VARIANCE.parse().unwrap());
    let found = whitener.transform(&point).unwrap();
    assert_close(
        found.as_slice(),
        &[-0.23111273209164754, -0.039300649936489136],
        1e-10,
    );
}

#[test]
fn a_newer_version_is_named_whatever_else_it_holds() {
    let error = FittedGmm::from_json(
        r#"{"format_version": 6, "kind": {"name": "x"}, "means": "elsewhere"}"#,
    )
    .unwrap_err();
    assert!(
        matches!(
            error,
            Error::NewerFormat {
                found: 6,
                supported: 5,
                ..
            }
        ),
        "{error}"
    );
}

#[test]
fn damage_is_refused_by_name() {
    let edits = [
        ("/weights", json!([1.0]), "weights"),
        ("/weights", json!([0.9, 0.9]), "add up"),
        ("/weights", json!([1.5, -0.5]), "positive"),
        ("/means/1", json!([1.0]), "means"),
        ("/means/1/0", json!(null), "null"),
        ("/memberships/0", json!([0.1, 0.1]), "memberships"),
        ("/fit/noise_variance", json!(0.0), "noise_variance"),
        ("/fit/n_features", json!(u64::MAX), "column_offsets"),
        ("/fit/column_factors/0", json!(-1.0), "column_factors"),
        ("/fit/feature_names", json!(["a"]), "feature_names"),
        ("/method", json!("magic"), "magic"),
        ("/kind", json!("whitener"), "whitener"),
    ];
    for (pointer, value, word) in edits {
        let mut saved: Value = MIXTURE.parse().unwrap();
        *saved.pointer_mut(pointer).unwrap() = value;
        let error = FittedGmm::from_json(&saved.to_string()).unwrap_err();
        assert!(
            matches!(error, Error::InvalidModel { .. }) && error.to_string().contains(word),
            "{pointer}: {error}"
        );
        assert!(serde_json::from_value::<FittedGmm>(saved).is_err());
    }
    for end in (0..WHITENER.trim_end().len()).filter(|&end| WHITENER.is_char_boundary(end)) {
        assert!(matches!(
            FittedWhitener::from_json(&WHITENER[..end]),
            Err(Error::InvalidModel { .. })
        ));
    }
}

#[test]
fn file_errors_name_the_path() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("missing/model.json");
    for error in [
        FittedGmm::load(&path).unwrap_err(),
        FittedGmm::from_json(MIXTURE)
            .unwrap()
            .save(&path)
            .unwrap_err(),
    ] {
        assert!(matches!(error, Error::Io { .. }) && error.to_string().contains("model.json"));
    }
}
