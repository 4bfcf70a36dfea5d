//! Numerical edges, on every backend.

use rmtwhiten::simulate::Simulator;
use rmtwhiten::{Error, Matrix, Method, Scalar, Solver, SphericalGmm, Whitener};

use crate::support::*;

/// A mixture of three and a centred whitener for each backend and solver.
fn estimators() -> Vec<(SphericalGmm, Whitener)> {
    let on = |(_, backend): (_, std::sync::Arc<dyn rmtwhiten::Backend>)| {
        [Solver::Dense, Solver::Lanczos].map(|solver| {
            (
                SphericalGmm::new(3).backend(backend.clone()).solver(solver),
                Whitener::new(2)
                    .center(true)
                    .backend(backend.clone())
                    .solver(solver),
            )
        })
    };
    backends().into_iter().flat_map(on).collect()
}

/// Checks that `x`·`scale` + `offset`, in precision `T`, is fitted as `x` is.
fn check_affine<T: Scalar>(scale: f64, offset: f64, narrow: fn(f64) -> T, tolerance: f64) {
    let x = map(separated(240, 130).data(), |value, _| value * 150f64.sqrt());
    let moved = map(&x, |value, _| narrow(value * scale + offset));
    for (gmm, whitener) in estimators() {
        let (model, plain) = (gmm.fit(&moved).unwrap(), gmm.fit(&x).unwrap());
        assert_eq!(model.labels(), plain.labels());
        assert_eq!(model.predict(&moved).unwrap(), plain.labels());
        assert_eq!(model.warnings(), []);
        assert_close(
            map(model.means(), |mean, _| (mean - offset) / scale).as_slice(),
            plain.means().as_slice(),
            tolerance,
        );
        assert_close(
            &[model.noise_variance() / scale / scale],
            &[plain.noise_variance()],
            tolerance,
        );
        assert_close(
            whitener.fit(&moved).unwrap().scores().as_slice(),
            whitener.fit(&x).unwrap().scores().as_slice(),
            tolerance,
        );
    }
}

#[test]
fn a_large_common_offset_changes_nothing() {
    check_affine(1.0, 1e4, |value| value as f32, 1e-3);
    check_affine(1.0, 1e9, |value| value, 1e-6);
}

#[test]
fn extreme_scales_change_nothing_or_are_refused() {
    for power in [-1, 1] {
        check_affine(1e15f64.powi(power), 0.0, |value| value as f32, 1e-4);
        check_affine(1e30f64.powi(power), 0.0, |value| value as f32, 1e-4);
        check_affine(1e100f64.powi(power), 0.0, |value| value, 1e-9);
        let x = map(separated(50, 20).data(), |value, _| {
            value * 1e200f64.powi(power)
        });
        assert_eq!(SphericalGmm::new(3).fit(&x), Err(Error::OutOfRange));
    }
}

#[test]
fn single_precision_resolves_faint_noise() {
    let sample = Simulator::new(&[0.5, 0.3, 0.2], 200)
        .snr(1e8)
        .sample(400)
        .unwrap();
    for (gmm, _) in estimators() {
        let model = gmm
            .fit(&map(sample.data(), |value, _| value as f32))
            .unwrap();
        assert_eq!(model.labels(), sample.labels());
        assert_close(&[model.noise_variance()], &[1e-8], 0.02);
    }
}

fn check_noise_free<T: Scalar>(narrow: fn(f64) -> T) {
    let sample = separated(200, 120);
    let x = Matrix::from_fn(200, 120, |i, j| {
        narrow(sample.means()[(sample.labels()[i], j)])
    })
    .unwrap();
    for (gmm, _) in estimators() {
        for method in [Method::Bayes, Method::Moments] {
            let model = gmm.clone().method(method).fit(&x).unwrap();
            assert_eq!(model.labels(), sample.labels());
            assert!(sample.mean_error(model.means()).unwrap() < 1e-4);
            assert!(model.noise_variance() > 0.0 && model.noise_variance() < 1e-12);
            assert!(kinds(model.warnings()).contains(&"noise_free"));
            assert!(model.log_likelihoods(&x).is_ok());
        }
    }
    for (_, backend) in backends() {
        for (solver, corrected) in [
            (Solver::Dense, true),
            (Solver::Dense, false),
            (Solver::Lanczos, true),
            (Solver::Lanczos, false),
        ] {
            let whitener = Whitener::new(6)
                .backend(backend.clone())
                .solver(solver)
                .corrected(corrected)
                .fit(&x)
                .unwrap();
            for (scores, &label) in whitener.transform(&x).unwrap().rows().zip(sample.labels()) {
                let weight = mean(
                    sample
                        .labels()
                        .iter()
                        .map(|&other| f64::from(other == label)),
                );
                assert_near(dot(scores, scores) * weight, 1.0, 1e-4);
                assert_eq!(scores[3..], [0.0; 3]);
            }
        }
    }
    assert!(matches!(
        SphericalGmm::new(4).fit(&x),
        Err(Error::TooFewDistinctRows {
            found: 3,
            needed: 4,
            ..
        })
    ));
    assert_eq!(SphericalGmm::auto().fit(&x).unwrap().n_components(), 3);
}

#[test]
fn noise_free_data_is_fitted_exactly() {
    check_noise_free(|value| value);
    check_noise_free(|value| value as f32);
}

#[test]
fn rank_deficient_data_is_whitened_to_unit_variance_and_zeros() {
    let (factors, loadings) = (noise(150, 2, 0), noise(110, 2, 1));
    let x = Matrix::from_fn(150, 110, |i, j| dot(row(&factors, i), row(&loadings, j))).unwrap();
    for (_, backend) in backends() {
        let whitener = Whitener::new(4).backend(backend.clone()).fit(&x).unwrap();
        let powers: Vec<f64> = (0..4)
            .map(|k| mean(whitener.scores().rows().map(|row| row[k] * row[k])))
            .collect();
        assert_close(&powers, &[1.0, 1.0, 0.0, 0.0], 1e-6);
        let model = SphericalGmm::new(5).backend(backend).fit(&x).unwrap();
        assert!(
            model.noise_variance() > 0.05 && model.noise_variance() < 2.0,
            "{}",
            model.noise_variance()
        );
    }
}

#[test]
fn very_wide_and_very_tall_data_are_fitted() {
    // A P×P matrix for the first, or an N×N one for the second, would not fit in memory.
    let wide = Simulator::new(&[0.5, 0.5], 50_000)
        .snr(2000.0)
        .sample(10)
        .unwrap();
    let tall = Simulator::new(&[0.7, 0.3], 4)
        .snr(200.0)
        .sample(2_000_000)
        .unwrap();
    for (_, backend) in backends() {
        for (sample, noise) in [(&wide, 1.0 / 2000.0), (&tall, 1.0 / 200.0)] {
            let model = SphericalGmm::new(2)
                .backend(backend.clone())
                .fit(sample.data())
                .unwrap();
            assert_eq!(sample.mislabelled_share(model.labels()).unwrap(), 0.0);
            assert_close(&[model.noise_variance()], &[noise], 0.01);
        }
    }
}

#[test]
fn a_far_outlier_gets_memberships_that_add_up_to_one() {
    let sample = separated(200, 110);
    for (gmm, _) in estimators() {
        let model = gmm.fit(sample.data()).unwrap();
        for distance in [1e6, 1e200] {
            let outlier =
                Matrix::from_fn(1, 110, |_, j| distance * sample.means()[(1, j)]).unwrap();
            assert_eq!(
                model.predict_proba(&outlier).unwrap().as_slice(),
                [0.0, 1.0, 0.0]
            );
        }
        let mut x = sample.data().clone();
        x[(7, 3)] = 1e9;
        let model = gmm.fit(&x).unwrap();
        model
            .memberships()
            .rows()
            .for_each(|shares| assert_near(shares.iter().sum(), 1.0, 1e-12));
        // Under spherical noise that row takes a component for itself.
        if model.noise_model() == rmtwhiten::NoiseModel::Spherical {
            assert_close(&[model.means()[(model.labels()[7], 3)]], &[1e9], 1e-6);
        } else {
            assert_eq!(model.outliers(), [7]);
            assert!(sample.mislabelled_share(model.labels()).unwrap() <= 1.0 / 200.0);
        }
    }
}

#[test]
fn the_order_of_rows_and_columns_and_the_threads_do_not_matter() {
    let (n, p) = (1500, 400);
    let x = separated(n, p).into_data();
    let shuffled = Matrix::from_fn(n, p, |i, j| x[(i * 7 % n, j * 3 % p)]).unwrap();
    for (gmm, _) in estimators() {
        let (model, other) = (gmm.fit(&x).unwrap(), gmm.fit(&shuffled).unwrap());
        assert_close(
            other.means().as_slice(),
            Matrix::from_fn(3, p, |k, j| model.means()[(k, j * 3 % p)])
                .unwrap()
                .as_slice(),
            1e-6,
        );
        assert!((0..n).all(|i| other.labels()[i] == model.labels()[i * 7 % n]));
        for threads in [1, 3] {
            let gmm = gmm.clone().threads(threads);
            let threaded = gmm.fit(&x).unwrap();
            assert_close(threaded.means().as_slice(), model.means().as_slice(), 1e-9);
            assert_eq!(threaded, gmm.fit(&x).unwrap());
        }
    }
}
