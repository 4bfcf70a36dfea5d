//! Counts are read as the square roots of their shares.

use rmtwhiten::{Error, MatView, Matrix, Rows, SphericalGmm, SpikeTest, Warning, Whitener};

use crate::support::*;

/// The library interpolates the mean roots in a table.
const TABULATED: f64 = 1e-4;

fn roots(x: &Matrix) -> Matrix {
    let totals = Vec::from_iter(x.rows().map(|row| row.iter().sum::<f64>().max(1.0)));
    map(x, |count, i, _| (count / totals[i]).sqrt())
}

/// The roots of `x` at the usual depth of the `training` rows, with Poisson's law summed outright.
fn corrected_roots(x: &Matrix, training: &Matrix) -> Matrix {
    let depth = |row: &[f64]| row.iter().sum::<f64>();
    let n = training.nrows() as f64;
    let usual = (training.rows().map(|row| depth(row).ln()).sum::<f64>() / n)
        .exp()
        .round();
    let share = |j: usize| training.rows().map(|row| row[j] / depth(row)).sum::<f64>() / n;
    let shares = Vec::from_iter((0..x.ncols()).map(share));
    let mean_root = |depth: f64, j: usize| {
        let (rate, mut mean) = (depth * shares[j], 0.0);
        let mut chance = (-rate).exp();
        for count in (1..300).map(f64::from) {
            chance *= rate / count;
            mean += chance * (count / depth).sqrt();
        }
        mean
    };
    let powers = Vec::from_iter(x.rows().map(|row| depth(row).log2()));
    map(&roots(x), |root, i, j| {
        let (below, above) = (powers[i].floor().exp2(), powers[i].fract());
        root - (1.0 - above) * mean_root(below, j) - above * mean_root(2.0 * below, j)
            + mean_root(usual, j)
    })
}

#[test]
fn every_estimator_works_on_the_roots_of_the_shares() {
    let (x, fresh) = (counts(240, 200, 1.0, 0.7, 1), counts(30, 200, 1.0, 0.7, 2));
    let by_columns = x.view().transpose().to_matrix().unwrap();
    let (stored, fresh_stored) = (sparse(&x, |v| v as i32), sparse(&fresh, |v| v as i32));
    let (roots, fresh_roots) = (corrected_roots(&x, &x), corrected_roots(&fresh, &x));
    let mixture = SphericalGmm::new(3).fit(&roots).unwrap();
    assert!(adjusted_rand_index(mixture.labels(), &truth(240)) > 0.95);
    let whitener = Whitener::new(2).center(true).eigen_tolerance(1e-9);
    let whitened = whitener
        .fit(&roots)
        .unwrap()
        .transform(&fresh_roots)
        .unwrap();
    let spectrum = SpikeTest::new().fit(&roots).unwrap();
    for (rows, fresh_rows) in [
        (Rows::from(&x), Rows::from(&fresh)),
        (by_columns.view().transpose().into(), (&fresh_stored).into()),
        ((&stored).into(), (&fresh).into()),
    ] {
        let model = SphericalGmm::new(3).counts(true).fit(rows).unwrap();
        assert!(model.takes_counts() && !kinds(model.warnings()).contains(&"unequal_depth"));
        assert_eq!(model.labels(), mixture.labels());
        assert_close(model.means().as_slice(), mixture.means().as_slice(), 2e-3);
        assert_eq!(model.predict(fresh_rows), mixture.predict(&fresh_roots));
        let model = whitener.clone().counts(true).fit(rows).unwrap();
        assert_close(
            model.transform(fresh_rows).unwrap().as_slice(),
            whitened.as_slice(),
            TABULATED,
        );
        let found = SpikeTest::new().counts(true).fit(rows).unwrap();
        assert_close(found.eigenvalues(), spectrum.eigenvalues(), TABULATED);
    }
}

#[test]
fn a_negative_count_is_named_in_training_and_fresh_rows() {
    let mut x = counts(60, 40, 1.0, 0.0, 3);
    let model = SphericalGmm::new(3).counts(true).fit(&x).unwrap();
    x[(7, 5)] = -1.0;
    let stored = sparse(&x, |v| v as i8);
    for error in [
        Whitener::new(2).counts(true).fit(&x).unwrap_err(),
        SphericalGmm::new(3).counts(true).fit(&stored).unwrap_err(),
        model.predict(&x).unwrap_err(),
    ] {
        assert!(
            matches!(
                error,
                Error::NegativeCount {
                    row: 7,
                    column: 5,
                    ..
                }
            ),
            "{error}"
        );
    }
    x[(2, 3)] = f64::NAN;
    assert!(matches!(
        model.predict(&x),
        Err(Error::NonFinite {
            row: 2,
            column: 3,
            ..
        })
    ));
}

#[test]
fn an_empty_row_is_named() {
    let x = map(&counts(90, 60, 1.0, 0.0, 4), |v, i, _| {
        if i % 40 == 5 { 0.0 } else { v }
    });
    let model = SphericalGmm::new(3)
        .counts(true)
        .fit(&sparse(&x, |v| v))
        .unwrap();
    let is_named = |w: &Warning| matches!(w, Warning::EmptyRows { count: 3, rows, .. } if *rows == [5, 45, 85]);
    assert!(
        model.warnings().iter().any(is_named),
        "{:?}",
        model.warnings()
    );
    assert!(
        model
            .log_likelihoods(&x)
            .unwrap()
            .iter()
            .all(|value| value.is_finite())
    );
}

#[test]
fn only_counts_of_unequal_depth_are_told_to_use_the_setting() {
    let ratio = |x: &Matrix| {
        let model = Whitener::new(2).fit(x).unwrap();
        model.warnings().iter().find_map(|warning| match warning {
            Warning::UnequalDepth { ratio, .. } => Some(*ratio),
            _ => None,
        })
    };
    let unequal = counts(300, 100, 2.0, 1.0, 5);
    assert_close(&[ratio(&unequal).unwrap().ln()], &[2.0], 0.1);
    let (unasked, asked) = (SphericalGmm::new(3), SphericalGmm::new(3).counts(true));
    assert_eq!(unasked.fit(&unequal).unwrap(), asked.fit(&unequal).unwrap());
    assert!(!unasked.counts(false).fit(&unequal).unwrap().takes_counts());
    assert!(kinds(SpikeTest::new().fit(&unequal).unwrap().warnings()).contains(&"unequal_depth"));

    let equal = counts(300, 100, 2.0, 0.0, 5);
    assert_eq!(ratio(&equal), None);
    // Totals that differ by sampling alone, or through an identifier.
    assert_eq!(ratio(&counts(300, 100, 0.02, 0.0, 5)), None);
    assert_eq!(
        ratio(&map(&equal, |v, i, j| if j == 0 {
            (i * i) as f64
        } else {
            v
        })),
        None
    );
    for last in [0.5, -1.0] {
        assert_eq!(
            ratio(&map(&unequal, |v, i, j| if (i, j) == (299, 99) {
                last
            } else {
                v
            })),
            None
        );
    }
}

#[test]
fn a_covariance_has_no_counts() {
    let covariance = MatView::from_row_major(&[2.0, 1.0, 1.0, 2.0], 2, 2).unwrap();
    let error = Whitener::new(1)
        .counts(true)
        .fit_covariance(covariance, 50)
        .unwrap_err();
    assert!(matches!(
        error,
        Error::InvalidParameter { name: "counts", .. }
    ));
    assert!(
        SpikeTest::new()
            .counts(true)
            .fit_eigenvalues(&[3.0, 1.0], 50, 2)
            .is_err()
    );
}

#[test]
fn chunks_of_counts_lose_the_same_bias_as_one_fit() {
    let x = counts(600, 60, 1.0, 1.0, 3);
    let whitener = Whitener::new(4).unit_variance(true).counts(true);
    let mut sums = rmtwhiten::Accumulator::new();
    for start in (0..600).step_by(200) {
        whitener
            .accumulate(&mut sums, x.view().slice_rows(start..start + 200))
            .unwrap();
        sums = rmtwhiten::Accumulator::from_bytes(&sums.to_bytes()).unwrap();
    }
    let (found, expected) = (
        whitener.fit_accumulator(&sums).unwrap(),
        whitener.fit(&x).unwrap(),
    );
    assert_eq!(found.depth(), expected.depth());
    assert_close(found.offsets(), expected.offsets(), 1e-10);
    assert_close(
        &found.sample_variances(),
        &expected.sample_variances(),
        1e-10,
    );
    assert_close(
        found.transform(&x).unwrap().as_slice(),
        expected.transform(&x).unwrap().as_slice(),
        0.05,
    );
}
