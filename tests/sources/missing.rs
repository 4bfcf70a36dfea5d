//! NaNs are predicted from the leading directions.

use proptest::prelude::*;
use proptest::test_runner::RngSeed;
use rmtwhiten::{Error, Matrix, Missing, Rows, SphericalGmm, SpikeTest, Warning, Whitener};

use crate::support::*;

/// Two instruments, each of which lacks its own 40% of the columns.
pub fn in_two_panels(x: &Matrix) -> Matrix {
    let (cut, p) = (x.ncols() * 2 / 5, x.ncols());
    map(x, |v, i, j| {
        if [j < cut, j >= p - cut][i % 2] {
            f64::NAN
        } else {
            v
        }
    })
}

#[test]
fn two_panels_are_not_taken_for_groups() {
    for seed in 0..3 {
        let all = in_two_panels(&groups(1500, 500, 14.0, seed));
        let (x, fresh) = (
            all.view().slice_rows(0..900),
            all.view().slice_rows(900..1500),
        );
        let model = SphericalGmm::auto().missing(Missing::Fill).fit(x).unwrap();
        assert_eq!((model.n_components(), model.missing()), (3, Missing::Fill));
        assert!(adjusted_rand_index(model.labels(), &truth(900)) >= 0.98);
        assert!(adjusted_rand_index(&model.predict(fresh).unwrap(), &truth(600)) >= 0.98);
    }
}

/// Full whitening and back gives the rows as they were filled.
#[test]
fn cells_of_low_rank_data_are_recovered_in_any_storage() {
    let (mut draws, p) = (Draws::new(1), 30);
    let [left, right] = [300, p].map(|len| Matrix::from_fn(len, 3, |_, _| draws.normal()).unwrap());
    let signal = |i: usize, j: usize| (0..3).map(|k| left[(i, k)] * right[(j, k)]).sum::<f64>();
    let whole =
        Matrix::from_fn(300, p, |i, j| 50.0 + signal(i, j) + 0.05 * draws.normal()).unwrap();
    let x = map(
        &whole,
        |v, _, _| if draws.uniform() < 0.2 { f64::NAN } else { v },
    );
    let (by_columns, stored) = (
        x.view().transpose().to_matrix().unwrap(),
        sparse(&x, |v| v as f32),
    );
    let whitener = Whitener::auto().zca(true).missing(Missing::Fill);
    for rows in [
        Rows::from(&x),
        by_columns.view().transpose().into(),
        (&stored).into(),
    ] {
        // Complete training rows teach it as well.
        for model in [whitener.fit(rows).unwrap(), whitener.fit(&whole).unwrap()] {
            let filled = model
                .inverse_transform(&model.transform(rows).unwrap())
                .unwrap();
            let errors = filled
                .as_slice()
                .iter()
                .zip(whole.as_slice())
                .map(|(a, b)| (a - b).powi(2));
            let error = (errors.sum::<f64>() / (0.2 * 300.0 * p as f64)).sqrt();
            // The noise of a missing cell cannot be known. Column means would be off by 1.7.
            assert!((0.04..0.08).contains(&error), "{error}");
        }
    }
}

#[test]
fn the_default_is_an_error_that_names_the_setting() {
    let mut x = groups(60, 20, 10.0, 2);
    x[(3, 4)] = f64::NAN;
    let error = SphericalGmm::new(3).fit(&x).unwrap_err();
    assert!(matches!(
        error,
        Error::NonFinite {
            row: 3,
            column: 4,
            ..
        }
    ));
    assert!(error.to_string().contains("`missing=fill`"));
    let mut model = SphericalGmm::new(3).missing(Missing::Fill).fit(&x).unwrap();
    x[(5, 6)] = f64::INFINITY;
    for error in [
        model.predict(&x).unwrap_err(),
        SpikeTest::new().missing(Missing::Fill).fit(&x).unwrap_err(),
    ] {
        assert!(
            matches!(
                error,
                Error::NonFinite {
                    row: 5,
                    column: 6,
                    ..
                }
            ),
            "{error}"
        );
    }
    model.set_missing(Missing::Error).unwrap();
    assert_eq!(model.predict(&x), Err(error));
}

#[test]
fn a_model_fitted_without_the_setting_fills_with_its_column_means() {
    let x = groups(90, 20, 10.0, 3);
    let (mut model, fresh) = (Whitener::new(2).fit(&x).unwrap(), in_two_panels(&x));
    assert!(model.transform(&fresh).is_err());
    model.set_missing(Missing::Fill).unwrap();
    let mean = |j: usize| x.rows().map(|row| row[j]).sum::<f64>() / 90.0;
    let filled = map(&fresh, |v, _, j| if v.is_nan() { mean(j) } else { v });
    assert_close(
        model.transform(&fresh).unwrap().as_slice(),
        model.transform(&filled).unwrap().as_slice(),
        1e-12,
    );
}

#[test]
fn rows_and_columns_with_no_value_are_named() {
    let entry = |v, i, j| match (i, j) {
        (8, _) | (_, 2) | (9, 5) => f64::NAN,
        (_, 5) => 0.1,
        _ => v,
    };
    let model = SphericalGmm::new(3)
        .missing(Missing::Fill)
        .fit(&map(&groups(90, 40, 12.0, 4), entry))
        .unwrap();
    let has = |is_it: fn(&Warning) -> bool| model.warnings().iter().any(is_it);
    assert!(has(
        |w| matches!(w, Warning::EmptyRows { count: 1, rows, .. } if *rows == [8])
    ));
    assert!(has(
        |w| matches!(w, Warning::EmptyColumns { count: 1, columns, .. } if *columns == [2])
    ));
    assert_eq!(model.constant_columns(), [2, 5]);
}

#[cfg(feature = "serde")]
#[test]
fn a_saved_model_reads_rows_as_it_did() {
    use rmtwhiten::FittedGmm;
    let x = in_two_panels(&counts(120, 60, 2.0, 0.5, 5));
    let model = SphericalGmm::new(3)
        .counts(true)
        .missing(Missing::Fill)
        .fit(&x)
        .unwrap();
    let json = model.to_json().unwrap();
    let loaded = FittedGmm::from_json(&json).unwrap();
    assert_eq!(loaded, model);
    assert_eq!(
        loaded.predict_proba(&x).unwrap(),
        model.predict_proba(&x).unwrap()
    );
    for (old, new) in [
        ("\"filler\"", "\"other\""),
        ("\"ridges\":[", "\"ridges\":[1,"),
        ("\"fill\"", "\"guess\""),
    ] {
        let damaged = FittedGmm::from_json(&json.replace(old, new));
        assert!(matches!(damaged, Err(Error::InvalidModel { .. })), "{new}");
    }
}

proptest! {
    #![proptest_config(ProptestConfig {
        cases: 150, rng_seed: RngSeed::Fixed(0), failure_persistence: None, ..ProptestConfig::default()
    })]

    #[test]
    fn any_pattern_of_gaps_gives_finite_results_or_a_refusal(
        rows in 1..25usize, columns in 1..15usize, share in 0.0..1.1f64, as_counts: bool, standardize: bool, seed: u64,
    ) {
        let mut draws = Draws::new(seed);
        let x = map(&counts(rows, columns, 0.5, 1.0, seed), |v, _, _| if draws.uniform() < share { f64::NAN } else { v });
        let whitener = Whitener::new(1).missing(Missing::Fill).counts(as_counts).standardize(standardize);
        let stored = sparse(&x, |v| v);
        for rows in [Rows::from(&x), (&stored).into()] {
            match whitener.fit(rows) {
                Ok(model) => {
                    prop_assert!(model.scores().view().check_finite().is_ok());
                    prop_assert!(model.transform(rows).is_ok());
                }
                Err(error) => prop_assert!(matches!(error, Error::NoVariation | Error::TooFewRows { .. }), "{error}"),
            }
        }
    }
}
