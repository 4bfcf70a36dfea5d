use rmtwhiten::simulate::Simulator;
use rmtwhiten::tensor::ThirdMoment;
use rmtwhiten::theory::{MarchenkoPastur, Signal, Spike};
use rmtwhiten::{Error, Matrix, Method, Solver, SphericalGmm, SpikeTest, Whitener};

use crate::support::*;

macro_rules! assert_refused {
    ($outcome:expr, $error:pat) => {
        match $outcome.map(drop) {
            Err($error) => {}
            other => panic!("{other:?}"),
        }
    };
}

/// What the whitener and each method make of `x`.
fn errors(k: usize, x: &Matrix) -> Vec<Error> {
    let mixtures = Method::ALL
        .iter()
        .map(|&method| SphericalGmm::new(k).method(method).fit(x).unwrap_err());
    mixtures
        .chain([Whitener::new(k).fit(x).unwrap_err()])
        .collect()
}

#[test]
fn unusable_matrices_get_their_own_errors() {
    for (rows, columns) in [(0, 0), (0, 5), (5, 0)] {
        assert!(
            errors(1, &Matrix::zeros(rows, columns).unwrap())
                .iter()
                .all(|e| *e == Error::Empty)
        );
    }
    assert!(
        errors(0, &noise(9, 4, 0))
            .iter()
            .all(|e| matches!(e, Error::InvalidParameter { .. }))
    );
    assert!(
        errors(3, &noise(3, 9, 0))
            .iter()
            .all(|e| matches!(e, Error::TooFewRows { found: 3, .. }))
    );
    assert!(
        errors(1, &noise(1, 9, 0))
            .iter()
            .all(|e| matches!(e, Error::TooFewRows { found: 1, .. }))
    );
    assert!(
        errors(usize::MAX, &noise(9, 4, 0))
            .iter()
            .all(|e| matches!(e, Error::LimitExceeded { .. }))
    );
    assert!(
        errors(2, &map(&noise(30, 4, 0), |_, j| 0.1 * j as f64))
            .iter()
            .all(|e| *e == Error::NoVariation)
    );
}

#[test]
fn a_value_that_is_not_finite_is_located() {
    let clean = separated(600, 400).into_data();
    let (model, whitener) = (
        SphericalGmm::new(3).fit(&clean).unwrap(),
        Whitener::new(3).fit(&clean).unwrap(),
    );
    for (i, j, value) in [
        (0, 0, f64::NAN),
        (599, 399, f64::INFINITY),
        (317, 5, f64::NEG_INFINITY),
    ] {
        let mut x = clean.clone();
        x[(i, j)] = value;
        let later = [
            model.predict(&x).unwrap_err(),
            model.bic(&x).unwrap_err(),
            whitener.transform(&x).unwrap_err(),
            SpikeTest::new().fit(&x).unwrap_err(),
        ];
        for error in errors(3, &x).into_iter().chain(later) {
            assert!(
                matches!(error, Error::NonFinite { row, column, .. } if (row, column) == (i, j)),
                "{error}"
            );
        }
    }
}

#[test]
fn wrong_shapes_are_refused() {
    let x = separated(60, 10).into_data();
    let (mut model, whitener) = (
        SphericalGmm::new(3).fit(&x).unwrap(),
        Whitener::new(3).fit(&x).unwrap(),
    );
    assert_refused!(
        model.predict_proba(&noise(5, 11, 0)),
        Error::Shape {
            expected: 10,
            found: 11,
            ..
        }
    );
    assert_refused!(model.set_feature_names(vec![]), Error::Shape { .. });
    assert_refused!(
        whitener.transform(&Matrix::<f64>::zeros(5, 0).unwrap()),
        Error::Shape { .. }
    );
    assert_refused!(
        whitener.inverse_transform(&x),
        Error::Shape { expected: 3, .. }
    );
    assert_refused!(
        Whitener::new(1).fit_covariance(&x, 100),
        Error::Shape { .. }
    );
    assert_refused!(ThirdMoment::estimate(&x, &[1.0]), Error::Shape { .. });
    assert_eq!(model.predict(x.view().slice_rows(0..0)), Ok(vec![]));
}

#[test]
fn settings_out_of_range_are_refused() {
    let x = separated(60, 10).into_data();
    let gmm = || SphericalGmm::new(2);
    let outcomes = [
        gmm().level(0.0).fit(&x).map(drop),
        gmm().level(f64::NAN).fit(&x).map(drop),
        gmm().starts(0).fit(&x).map(drop),
        gmm().eigen_tolerance(-1.0).fit(&x).map(drop),
        SphericalGmm::auto().max_components(0).fit(&x).map(drop),
        SphericalGmm::new(11)
            .method(Method::Moments)
            .fit(&x)
            .map(drop),
        SphericalGmm::new(11)
            .method(Method::LearnGmm)
            .fit(&x)
            .map(drop),
        Whitener::new(11).fit(&x).map(drop),
        Whitener::new(1).noise_variance(0.0).fit(&x).map(drop),
        Whitener::new(1)
            .noise_variance(1.0)
            .standardize(true)
            .fit(&x)
            .map(drop),
        Whitener::new(1)
            .fit_covariance(&map(&noise(4, 4, 0), |value, _| value.abs()), 10)
            .map(drop),
        SpikeTest::new()
            .fit_eigenvalues(&[3.0, 1.0], 10, 5)
            .map(drop),
        SpikeTest::new()
            .fit_eigenvalues(&[3.0, f64::NAN], 10, 2)
            .map(drop),
        Simulator::new(&[], 5).sample(3).map(drop),
        Simulator::new(&[1.0, -1.0], 5).sample(3).map(drop),
        Simulator::new(&[1.0; 3], 2).sample(3).map(drop),
        Simulator::new(&[1.0; 3], 5)
            .cosine(-0.6)
            .sample(3)
            .map(drop),
        Simulator::new(&[1.0], 5).snr(0.0).sample(3).map(drop),
        Signal::equiangular(&[f64::INFINITY], 0.0, 1.0, 5).map(drop),
        MarchenkoPastur::new(1.0, 0.0).map(drop),
        Spike::from_eigenvalue(f64::NAN, 1.0, 1.0).map(drop),
        ThirdMoment::from_fn(0, |_, _, _| 0.0).map(drop),
    ];
    for (case, outcome) in outcomes.into_iter().enumerate() {
        assert!(
            matches!(outcome, Err(Error::InvalidParameter { .. })),
            "case {case}: {outcome:?}"
        );
    }
}

#[test]
fn sizes_past_a_limit_are_refused_before_they_are_allocated() {
    // Overlapping strides make a 17000×17000 view of a short list.
    let values = noise(1, 34_000, 0).into_vec();
    let huge = rmtwhiten::MatView::from_strided(&values, 17_000, 17_000, 1, 1).unwrap();
    assert_refused!(SpikeTest::new().fit(huge), Error::LimitExceeded { .. });
    assert_refused!(
        Whitener::new(1).solver(Solver::Dense).fit(huge),
        Error::LimitExceeded { .. }
    );
    assert_refused!(
        SphericalGmm::new(129)
            .method(Method::Moments)
            .fit(&noise(300, 200, 0)),
        Error::LimitExceeded { .. }
    );
    assert_refused!(
        SphericalGmm::new(2).threads(1 << 20).fit(&noise(9, 4, 0)),
        Error::LimitExceeded { .. }
    );
    assert_refused!(
        Simulator::new(&[1.0], 1000).sample(usize::MAX / 2),
        Error::OutOfMemory { .. }
    );
    assert_refused!(
        Simulator::new(&[1.0], usize::MAX / 2).sample(1),
        Error::OutOfMemory { .. }
    );
}
