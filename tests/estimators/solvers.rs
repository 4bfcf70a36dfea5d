use rmtwhiten::{FittedWhitener, MatView, Matrix, Method, Solver, SphericalGmm, Whitener};

use crate::support::*;

fn eigenvalues(whitener: &FittedWhitener) -> Vec<f64> {
    whitener
        .spikes()
        .iter()
        .map(|spike| spike.eigenvalue())
        .collect()
}

#[test]
fn lanczos_finds_many_more_directions_than_the_data_has() {
    for (rows, columns, k) in [(113, 80, 39), (172, 63, 26), (60, 200, 40)] {
        let z = noise(rows, columns, 0);
        let rank_one = Matrix::from_fn(rows, columns, |i, j| z[(i, 0)] * z[(0, j)]).unwrap();
        let tied = Matrix::from_fn(rows, columns, |i, j| f64::from(i == j)).unwrap();
        for x in [rank_one, tied] {
            let values = |solver| {
                let whitener = Whitener::new(k).center(true).standardize(true);
                whitener.solver(solver).fit(&x).unwrap().sample_variances()
            };
            assert_close(&values(Solver::Lanczos), &values(Solver::Dense), 1e-6);
        }
    }
}

#[test]
fn lanczos_equals_dense_even_inside_the_noise() {
    for (name, backend) in backends() {
        for (rows, columns, center) in [
            (500, 200, false),
            (150, 400, true),
            (12, 7, true),
            (7, 30, false),
        ] {
            let x = separated(rows, columns).into_data();
            let whitener = Whitener::new(5)
                .center(center)
                .corrected(false)
                .backend(backend.clone());
            let dense = whitener.clone().solver(Solver::Dense).fit(&x).unwrap();
            let lanczos = whitener
                .solver(Solver::Lanczos)
                .eigen_tolerance(1e-12)
                .fit(&x)
                .unwrap();
            assert!(
                lanczos.converged() && lanczos.solver() == Solver::Lanczos,
                "{name}"
            );
            assert_close(&eigenvalues(&lanczos), &eigenvalues(&dense), 1e-12);
            assert_close(
                lanczos.matrix().unwrap().as_slice(),
                dense.matrix().unwrap().as_slice(),
                1e-7,
            );
        }
    }
}

#[test]
fn the_default_tolerance_is_far_below_the_sampling_error() {
    let x = paper_mixture().sample(5000).unwrap().into_data();
    let (tuned, dense) = (
        Whitener::new(2).fit(&x).unwrap(),
        Whitener::new(2).solver(Solver::Dense).fit(&x).unwrap(),
    );
    assert_eq!(tuned.solver(), Solver::Lanczos);
    assert_close(&eigenvalues(&tuned), &eigenvalues(&dense), 1e-5);
    assert_close(
        tuned.matrix().unwrap().as_slice(),
        dense.matrix().unwrap().as_slice(),
        0.01,
    );
}

#[test]
fn lanczos_finds_tied_eigenvalues_and_survives_breakdown() {
    // With only two distinct eigenvalues, the Krylov space is exhausted after two steps.
    let covariance = Matrix::from_fn(200, 200, |i, j| {
        f64::from(i == j) * if i % 40 == 0 { 50.0 } else { 1.0 }
    })
    .unwrap();
    for whitener in [Whitener::new(5), Whitener::auto()] {
        let fitted = whitener
            .solver(Solver::Lanczos)
            .fit_covariance(&covariance, 1000)
            .unwrap();
        assert_close(&eigenvalues(&fitted), &[50.0; 5], 1e-9);
    }
    let identity = Matrix::from_fn(200, 200, |i, j| f64::from(i == j)).unwrap();
    let fitted = Whitener::new(3)
        .solver(Solver::Lanczos)
        .fit_covariance(&identity, 1000)
        .unwrap();
    assert_close(&eigenvalues(&fitted), &[1.0; 3], 1e-12);
}

#[test]
fn every_layout_and_precision_gives_the_same_fit() {
    let (n, p) = (333, 141);
    let x = separated(n, p).into_data();
    let transposed = x.view().transpose().to_matrix().unwrap();
    let spaced = Matrix::from_fn(n, 2 * p + 3, |i, j| {
        if j % 2 == 0 && j < 2 * p {
            x[(i, j / 2)]
        } else {
            f64::NAN
        }
    })
    .unwrap();
    let single = map(&x, |value, _| value as f32);
    let single_transposed = single.view().transpose().to_matrix().unwrap();
    for (_, backend) in backends() {
        for &method in Method::ALL {
            let gmm = SphericalGmm::new(3).method(method).backend(backend.clone());
            let expected = gmm.fit(&x).unwrap();
            for view in [
                transposed.view().transpose(),
                MatView::from_strided(spaced.as_slice(), n, p, 2 * p + 3, 2).unwrap(),
            ] {
                assert_close(
                    gmm.fit(view).unwrap().means().as_slice(),
                    expected.means().as_slice(),
                    1e-9,
                );
                assert_eq!(
                    expected.predict(view).unwrap(),
                    expected.predict(&x).unwrap()
                );
            }
            for view in [single.view(), single_transposed.view().transpose()] {
                assert_close(
                    gmm.fit(view).unwrap().means().as_slice(),
                    expected.means().as_slice(),
                    1e-4,
                );
            }
        }
    }
}

#[test]
fn a_large_spike_test_checks_the_noise_outside_its_spikes() {
    // At this size the vectors come from Lanczos. Wrong ones would leave signal in the rows.
    let spectrum = rmtwhiten::SpikeTest::new().fit(separated(600, 500).data());
    let spectrum = spectrum.unwrap();
    assert_eq!((spectrum.spikes().len(), spectrum.warnings()), (2, &[][..]));
}
