use rmtwhiten::simulate::Simulator;
use rmtwhiten::tensor::{Decomposer, ThirdMoment};
use rmtwhiten::{Matrix, Whitener};

use crate::support::*;

/// A Householder reflection, whose rows are orthonormal.
fn orthogonal(side: usize) -> Matrix {
    let v = noise(1, side, 3).into_vec();
    Matrix::from_fn(side, side, |i, j| {
        f64::from(i == j) - 2.0 * v[i] * v[j] / dot(&v, &v)
    })
    .unwrap()
}

fn distance(a: &[f64], b: &[f64]) -> f64 {
    a.iter()
        .zip(b)
        .map(|(a, b)| (a - b).powi(2))
        .sum::<f64>()
        .sqrt()
}

#[test]
fn an_exact_tensor_is_recovered_exactly() {
    for (_, backend) in backends() {
        for (side, unit) in [(1, 1.0), (2, 1e-150), (5, 1.0), (12, 1e150)] {
            let values: Vec<f64> = (0..side).map(|k| unit * (side + 1 - k) as f64).collect();
            let tensor = ThirdMoment::from_parts(&values, &orthogonal(side)).unwrap();
            for power_iteration in [false, true] {
                let parts = Decomposer::new()
                    .backend(backend.clone())
                    .power_iteration(power_iteration)
                    .decompose(&tensor)
                    .unwrap();
                assert!(parts.converged());
                assert_close(parts.values(), &values, 1e-10);
                assert_close(
                    parts.vectors().as_slice(),
                    orthogonal(side).as_slice(),
                    1e-9,
                );
            }
        }
    }
}

#[test]
fn a_tensor_of_low_rank_still_gets_orthonormal_vectors() {
    for values in [[2.0, 1.0, 0.0, 0.0], [0.0; 4]] {
        let parts = Decomposer::new()
            .decompose(&ThirdMoment::from_parts(&values, &orthogonal(4)).unwrap())
            .unwrap();
        assert_near(distance(parts.values(), &values), 0.0, 1e-9);
        for (i, j) in (0..16).map(|n| (n / 4, n % 4)) {
            assert_near(
                dot(row(parts.vectors(), i), row(parts.vectors(), j)),
                f64::from(i == j),
                1e-9,
            );
        }
    }
}

#[test]
fn power_iteration_improves_on_one_contraction_of_a_noisy_tensor() {
    let (values, vectors) = ([3.0, 2.5, 2.0, 1.5, 1.2, 1.0], orthogonal(6));
    let (exact, jitter) = (
        ThirdMoment::from_parts(&values, &vectors).unwrap(),
        noise(1, 216, 0),
    );
    let tensor = ThirdMoment::from_fn(6, |i, j, k| {
        exact.as_slice()[36 * i + 6 * j + k] + 0.02 * jitter[(0, 36 * i + 6 * j + k)]
    })
    .unwrap();
    let error = |power| {
        distance(
            Decomposer::new()
                .power_iteration(power)
                .decompose(&tensor)
                .unwrap()
                .vectors()
                .as_slice(),
            vectors.as_slice(),
        )
    };
    assert!(
        error(true) < 0.5 * error(false),
        "{} against {}",
        error(true),
        error(false)
    );
}

#[test]
fn the_corrected_third_moment_is_near_its_target() {
    let weights = [0.6, 0.4];
    let sample = Simulator::new(&weights, 400)
        .cosine(0.3)
        .snr(5.0)
        .sample(22_000)
        .unwrap();
    let whitener = Whitener::new(2)
        .fit(sample.data().view().slice_rows(0..2000))
        .unwrap();
    let whitened = whitener
        .transform(sample.data().view().slice_rows(2000..22_000))
        .unwrap();
    let target =
        ThirdMoment::from_parts(&weights, &whitener.transform(sample.means()).unwrap()).unwrap();
    let error = |noise: &[f64]| {
        distance(
            ThirdMoment::estimate(&whitened, noise).unwrap().as_slice(),
            target.as_slice(),
        ) / dot(target.as_slice(), target.as_slice()).sqrt()
    };
    assert!(error(&whitener.whitened_noise_variances()) < 0.08);
    assert!(error(&[0.0, 0.0]) > 0.5);
}
