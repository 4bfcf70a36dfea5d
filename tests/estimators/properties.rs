//! What must hold for any small matrix, however degenerate.

use proptest::prelude::*;
use proptest::test_runner::RngSeed;
use rmtwhiten::{Error, Matrix, Method, Solver, SphericalGmm, SpikeTest, Whitener};

use crate::support::*;

/// Noise, few distinct values, repeated rows, low rank, wild scales or a lone spike.
fn matrices() -> impl Strategy<Value = Matrix> {
    (2..40usize, 1..25usize, 0..7, any::<u64>()).prop_map(|(rows, columns, shape, seed)| {
        let z = noise(rows, columns, seed);
        let entry = |i: usize, j: usize| match shape {
            0 => z[(i, j)],
            1 => (0.6 * z[(i, j)]).round(),
            2 => z[(i % 3, j)],
            3 => z[(i, 0)] * z[(0, j)],
            4 => z[(i, j)] * (12.0 * z[(0, j)]).exp(),
            5 => f64::from(i == j),
            _ => z[(i, j)] * (8.0 * z[(i, 0)]).exp() + 5.0 * (i % 2) as f64,
        };
        Matrix::from_fn(rows, columns, entry).unwrap()
    })
}

fn solvers() -> impl Strategy<Value = Solver> {
    prop_oneof![Just(Solver::Dense), Just(Solver::Lanczos)]
}

/// Whether the error is about the input, and not a failure of the numerics.
fn is_refusal(error: &Error) -> bool {
    use Error::*;
    matches!(
        error,
        TooFewRows { .. }
            | TooFewDistinctRows { .. }
            | NoVariation
            | InvalidParameter { .. }
            | BelowThreshold { .. }
    )
}

fn is_finite(values: &[f64]) -> bool {
    values.iter().all(|value| value.is_finite())
}

// Input that is refused is assumed away, so a test fails if half of its input is.
proptest! {
    #![proptest_config(ProptestConfig { cases: 256, max_global_rejects: 256, rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..ProptestConfig::default() })]

    #[test]
    fn a_mixture_is_sound_or_refused(x in matrices(), k in 0..7usize, solver in solvers(), standardize: bool) {
        let mut fitted = false;
        for ((_, backend), &method) in backends().iter().flat_map(|b| Method::ALL.iter().map(move |m| (b, m))) {
            let gmm = if k == 0 { SphericalGmm::auto() } else { SphericalGmm::new(k) };
            match gmm.method(method).solver(solver).standardize(standardize).backend(backend.clone()).fit(&x) {
                Err(error) => prop_assert!(is_refusal(&error), "{method}: {error}"),
                Ok(model) => {
                    fitted = true;
                    prop_assert!(is_finite(model.means().as_slice()) && model.noise_variance() > 0.0);
                    prop_assert!(model.weights().is_sorted_by(|a, b| a * (1.0 + 1e-8) >= *b));
                    let fresh = model.predict_proba(&x).unwrap();
                    for shares in model.memberships().rows().chain(fresh.rows()).chain([model.weights()]) {
                        prop_assert!((shares.iter().sum::<f64>() - 1.0).abs() < 1e-9 && shares.iter().all(|&s| s >= 0.0));
                    }
                    prop_assert!(model.bic(&x).unwrap().is_finite());
                    #[cfg(feature = "serde")]
                    prop_assert_eq!(rmtwhiten::FittedGmm::from_json(&model.to_json().unwrap()).unwrap(), model);
                }
            }
        }
        prop_assume!(fitted);
    }

    #[test]
    fn the_default_methods_means_stay_near_the_data(x in matrices(), k in 1..7usize) {
        match SphericalGmm::new(k).fit(&x) {
            Ok(model) => {
                let farthest = |points: &Matrix| points.rows().map(|point| dot(point, point)).fold(0.0, f64::max);
                prop_assert!(farthest(model.means()) <= 4.0 * farthest(&x));
                prop_assert!(model.noise_variance() <= 2.0 * farthest(&x));
            }
            Err(error) => {
                prop_assert!(is_refusal(&error), "{error}");
                prop_assume!(false);
            }
        }
    }

    #[test]
    fn a_whitener_is_sound_or_refused(x in matrices(), k in 0..7usize, solver in solvers(), flags: [bool; 3]) {
        for (_, backend) in backends() {
            let whitener = if k == 0 { Whitener::auto() } else { Whitener::new(k) };
            match whitener.center(flags[0]).corrected(flags[1]).standardize(flags[2]).solver(solver).backend(backend).fit(&x) {
                Err(error) => {
                    prop_assert!(is_refusal(&error), "{error}");
                    prop_assume!(false);
                }
                Ok(fitted) => {
                    prop_assert!(is_finite(fitted.matrix().unwrap().as_slice()) && fitted.noise_variance() > 0.0);
                    // Scaled noise leaves an outlier as far out as it is.
                    let bound = if fitted.noise_model() == Some(rmtwhiten::NoiseModel::Scaled) { f64::MAX } else { 1e3 };
                    prop_assert!(fitted.scores().as_slice().iter().all(|score| score.abs() < bound));
                    prop_assert!(fitted.spikes().is_sorted_by(|a, b| a.eigenvalue() >= b.eigenvalue()));
                    #[cfg(feature = "serde")]
                    prop_assert_eq!(rmtwhiten::FittedWhitener::from_json(&fitted.to_json().unwrap()).unwrap(), fitted);
                }
            }
        }
    }

    #[test]
    fn the_eigenvalues_add_up_to_the_columns_variances(x in matrices()) {
        let variance = |j: usize| {
            let average = mean(x.rows().map(|row| row[j]));
            x.rows().map(|row| (row[j] - average).powi(2)).sum::<f64>() / (x.nrows() - 1) as f64
        };
        match SpikeTest::new().fit(&x) {
            Err(error) => {
                prop_assert_eq!(error, Error::NoVariation);
                prop_assert!(x.rows().all(|row| x.rows().next() == Some(row)));
            }
            Ok(spectrum) if kinds(spectrum.warnings()).contains(&"empty_rows") => prop_assert!(x.rows().any(|row| row.iter().all(|&value| value == row[0]))),
            Ok(spectrum) => assert_close(&[spectrum.eigenvalues().iter().sum()], &[(0..x.ncols()).map(variance).sum()], 1e-9),
        }
    }
}
