//! Whitening of all columns, against covariances that are known and against dense algebra.

use std::f64::consts::TAU;

use proptest::prelude::*;
use proptest::test_runner::RngSeed;
use rmtwhiten::{Error, FittedWhitener, MatView, Matrix, NoiseModel, Whitener};

use crate::support::*;

fn zca() -> Whitener {
    Whitener::auto().zca(true)
}

/// Rows about a mean of 1, whose neighbouring columns have a correlation of 0.8.
fn correlated(rows: usize, columns: usize, seed: u64) -> Matrix {
    let mut x = noise(rows, columns, seed);
    for row in x.as_mut_slice().chunks_mut(columns) {
        (1..columns).for_each(|j| row[j] = 0.8 * row[j - 1] + 0.6 * row[j]);
    }
    map(&x, |value, _| 1.0 + value)
}

fn squared_lengths(y: &Matrix) -> Vec<f64> {
    y.rows().map(|row| dot(row, row)).collect()
}

/// The logarithm of the absolute determinant, by elimination with no pivots.
fn log_determinant(mut a: Matrix) -> f64 {
    let n = a.nrows();
    for k in 0..n {
        for i in k + 1..n {
            let ratio = a[(i, k)] / a[(k, k)];
            (k..n).for_each(|j| a[(i, j)] -= ratio * a[(k, j)]);
        }
    }
    (0..n).map(|k| a[(k, k)].abs().ln()).sum()
}

#[test]
fn fresh_and_training_rows_have_the_length_of_white_ones() {
    for (rows, columns) in [(600, 40), (200, 200), (201, 200), (100, 500)] {
        let whitener = zca().fit(&correlated(rows, columns, 0)).unwrap();
        assert_eq!(kinds(whitener.warnings()), [""; 0]);
        let fresh = whitener.transform(&correlated(500, columns, 1)).unwrap();
        for y in [&fresh, whitener.scores()] {
            assert_eq!(y.ncols(), columns);
            assert_near(mean(squared_lengths(y)) / columns as f64, 1.0, 0.05);
        }
    }
}

#[test]
fn with_many_rows_it_is_the_inverse_root_of_the_true_covariance() {
    let w = zca()
        .fit(&correlated(20_000, 6, 0))
        .unwrap()
        .matrix()
        .unwrap();
    // The inverse of this covariance is tridiagonal.
    let precision = |i: usize, j: usize| match i.abs_diff(j) {
        0 if i == 0 || i == 5 => 1.0 / 0.36,
        0 => 1.64 / 0.36,
        1 => -0.8 / 0.36,
        _ => 0.0,
    };
    for (i, j) in (0..6).flat_map(|i| (0..6).map(move |j| (i, j))) {
        assert_near(w[(i, j)], w[(j, i)], 1e-12);
        assert_near(dot(row(&w, i), row(&w, j)), precision(i, j), 0.15);
    }
}

#[test]
fn the_correction_raises_the_likelihood_of_fresh_rows() {
    let (x, fresh) = (correlated(120, 150, 0), correlated(300, 150, 1));
    let score =
        |whitener: Whitener| mean(whitener.fit(&x).unwrap().log_likelihoods(&fresh).unwrap());
    let truth = -0.5 * (150.0 * (1.0 + TAU.ln()) + 149.0 * 0.36f64.ln());
    assert!(score(zca()) < truth);
    for k in [1, 10, 30, 60] {
        assert!(score(zca()) > score(Whitener::new(k).zca(true).corrected(false)));
    }
}

#[test]
fn white_noise_is_left_nearly_as_it_is() {
    for (rows, columns) in [(150, 150), (80, 600)] {
        let x = noise(rows, columns, 0);
        let whitener = zca().fit(&x).unwrap();
        let change = whitener.scores().as_slice().iter().zip(x.as_slice());
        assert!(mean(change.map(|(a, b)| (a - b).powi(2))) < 0.03);
    }
}

#[test]
fn constant_columns_give_zeros_and_are_restored() {
    for rows in [12, 90] {
        let x = map(
            &correlated(rows, 20, 0),
            |v, j| if j == 3 { 7.0 } else { v },
        );
        let (whitener, fresh) = (zca().fit(&x).unwrap(), correlated(5, 20, 1));
        assert_eq!(kinds(whitener.warnings()), ["constant_columns"]);
        let whitened = whitener.transform(&fresh).unwrap();
        assert!(
            whitened
                .rows()
                .chain(whitener.scores().rows())
                .all(|row| row[3] == 0.0)
        );
        let back = whitener.inverse_transform(&whitened).unwrap();
        let expected = map(&fresh, |v, j| if j == 3 { 7.0 } else { v });
        assert_close(back.as_slice(), expected.as_slice(), 1e-12);
    }
}

#[test]
fn rounding_outside_the_span_of_the_data_is_not_magnified() {
    for (rows, columns) in [(300, 12), (40, 90)] {
        let (factors, loadings) = (noise(rows + 200, 5, 1), noise(columns, 5, 2));
        let entry = |i, j| dot(row(&factors, i), row(&loadings, j)) as f32;
        let x = Matrix::from_fn(rows + 200, columns, entry).unwrap();
        let (x, fresh) = (
            x.view().slice_rows(0..rows),
            x.view().slice_rows(rows..rows + 200),
        );
        let whitener = zca().fit(x).unwrap();
        assert_eq!(kinds(whitener.warnings()), ["low_rank"]);
        let within = Whitener::new(5).unit_variance(true).fit(x).unwrap();
        let expected = squared_lengths(&within.transform(fresh).unwrap());
        assert_close(&whitener.mahalanobis(fresh).unwrap(), &expected, 1e-4);
    }
}

#[cfg(feature = "half")]
#[test]
fn rank_is_judged_by_the_precision_of_the_input() {
    let (factors, loadings) = (noise(100, 10, 1), noise(64, 10, 2));
    let entry = |at: usize| dot(row(&factors, at / 64), row(&loadings, at % 64));
    let halves = Vec::from_iter((0..6400).map(|at| half::f16::from_f64(entry(at))));
    let x = rmtwhiten::Rows::dense(MatView::from_row_major(&halves, 100, 64).unwrap());
    for whitener in [zca(), zca().corrected(false), Whitener::new(30).zca(true)] {
        let whitener = whitener.fit(x).unwrap();
        assert_eq!(kinds(whitener.warnings()), ["low_rank"]);
        assert_eq!(whitener.n_components(), 10);
        assert_near(mean(whitener.mahalanobis(x).unwrap()), 10.0, 1.0);
    }
}

#[test]
fn what_it_cannot_do_is_refused_by_name() {
    let x = correlated(30, 5, 0);
    let refusals = [
        zca().noise(NoiseModel::Scaled).fit(&x).map(drop),
        zca()
            .fit_covariance(
                &Matrix::from_fn(5, 5, |i, j| f64::from(i == j)).unwrap(),
                30,
            )
            .map(drop),
        Whitener::new(2).fit(&x).unwrap().mahalanobis(&x).map(drop),
    ];
    for error in refusals.map(Result::unwrap_err) {
        assert!(
            matches!(error, Error::InvalidParameter { .. }) && error.to_string().contains("zca")
        );
    }
    let whitener = zca().fit(&x).unwrap();
    let bad = MatView::from_row_major(&[0.0, f64::NAN, 0.0, 0.0, 0.0], 1, 5).unwrap();
    assert!(matches!(
        whitener.log_likelihoods(bad),
        Err(Error::NonFinite { .. })
    ));
    assert!(matches!(
        whitener.transform(bad),
        Err(Error::NonFinite { .. })
    ));
    assert!(matches!(
        whitener.inverse_transform(bad),
        Err(Error::NonFinite { .. })
    ));
}

fn check_against_the_matrix(whitener: &FittedWhitener, fresh: &Matrix) {
    let (w, p) = (whitener.matrix().unwrap(), fresh.ncols());
    let centred = map(fresh, |value, j| value - whitener.offsets()[j]);
    let expected =
        Matrix::from_fn(fresh.nrows(), p, |i, j| dot(row(&centred, i), row(&w, j))).unwrap();
    let whitened = whitener.transform(fresh).unwrap();
    assert_close(whitened.as_slice(), expected.as_slice(), 1e-9);
    let back = whitener.inverse_transform(&whitened).unwrap();
    assert_close(back.as_slice(), fresh.as_slice(), 1e-9);
    let squares = squared_lengths(&expected);
    assert_close(&whitener.mahalanobis(fresh).unwrap(), &squares, 1e-9);
    let noise = Vec::from_iter(w.rows().map(|w| {
        let scaled = w.iter().zip(whitener.column_scales());
        whitener.noise_variance() * scaled.map(|(w, scale)| (w * scale).powi(2)).sum::<f64>()
    }));
    assert_close(&whitener.whitened_noise_variances(), &noise, 1e-9);
    let constant = log_determinant(w) - 0.5 * p as f64 * TAU.ln();
    let logs = Vec::from_iter(squares.iter().map(|square| constant - 0.5 * square));
    assert_close(&whitener.log_likelihoods(fresh).unwrap(), &logs, 1e-9);
}

proptest! {
    #![proptest_config(ProptestConfig { cases: 48, rng_seed: RngSeed::Fixed(0), failure_persistence: None, ..ProptestConfig::default() })]

    #[test]
    fn all_results_follow_from_the_matrix(
        rows in 2..40usize,
        columns in 1..40usize,
        k in 0..8usize,
        exponent in -30..30,
        (standardize, corrected) in any::<(bool, bool)>(),
    ) {
        let draw = |rows, seed| map(&correlated(rows, columns, seed), |v, j| v * (1 + j) as f64 * 10f64.powi(exponent));
        let whitener = match k.min(rows - 1).min(columns) {
            0 => zca(),
            k => Whitener::new(k).zca(true),
        };
        let whitener = whitener.standardize(standardize).corrected(corrected);
        check_against_the_matrix(&whitener.fit(&draw(rows, 0)).unwrap(), &draw(7, 1));
    }
}

#[cfg(feature = "serde")]
#[test]
fn it_is_saved_as_directions_and_checked_on_loading() {
    let whitener = zca().fit(&correlated(10, 30, 0)).unwrap();
    let saved = serde_json::to_value(&whitener).unwrap();
    let load = |saved: &serde_json::Value| FittedWhitener::from_json(&saved.to_string());
    assert_eq!(load(&saved).unwrap(), whitener);
    assert!(saved["directions"].as_array().unwrap().len() < 10);
    for path in ["/zca/remainder", "/zca/variances/0"] {
        let mut saved = saved.clone();
        *saved.pointer_mut(path).unwrap() = 0.0.into();
        assert!(load(&saved).unwrap_err().to_string().contains("zca"));
    }
}
