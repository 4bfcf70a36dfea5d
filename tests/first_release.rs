//! A program written against version 0.1.0 (commit fde4393), where it also passes. Never edit it:
//! it must go on working as it is.

#![cfg(all(feature = "faer", feature = "serde"))]

use std::ops::ControlFlow;

use rmtwhiten::backend::{Eigenpairs, check_eigen, check_matmul, check_pseudoinverse};
use rmtwhiten::distributed::{Communicator, withdraw};
use rmtwhiten::simulate::{Sample, Simulator};
use rmtwhiten::tensor::{Decomposer, ThirdMoment};
use rmtwhiten::theory::{MarchenkoPastur, Signal, Spike};
use rmtwhiten::{
    Error, Faer, FittedGmm, FittedWhitener, LinalgBackend, MatView, Matrix, Method, Progress,
    Result, Scalar, Solver, SphericalGmm, SpikeTest, Stage, Warning, Whitener, conformance, limits,
};

fn simulator() -> Simulator {
    Simulator::new(&[0.5, 0.3, 0.2], 80)
        .cosine(0.2)
        .snr(60.0)
        .seed(7)
}

fn sample() -> Sample {
    simulator().sample(400).unwrap()
}

#[track_caller]
fn assert_near(found: f64, expected: f64, share: f64) {
    assert!(
        (found - expected).abs() <= share * expected.abs(),
        "{found} is not {expected}"
    );
}

/// A backend of the user's own, with the three operations alone.
struct Own;

impl<T: Scalar> LinalgBackend<T> for Own
where
    Faer: LinalgBackend<T>,
{
    fn matmul(&self, a: MatView<'_, T>, b: MatView<'_, T>) -> Result<Matrix<T>> {
        check_matmul(a, b)?;
        Faer::default().matmul(a, b)
    }

    fn top_eigen(&self, a: MatView<'_, T>, k: usize) -> Result<Eigenpairs<T>> {
        check_eigen(a, k)?;
        let all = Faer::default().top_eigen(a, a.nrows())?;
        Eigenpairs::select(all.values(), all.vectors().view(), k)
    }

    fn pseudoinverse(&self, a: MatView<'_, T>, cutoff: f64) -> Result<Matrix<T>> {
        check_pseudoinverse(a, cutoff)?;
        Faer::default().pseudoinverse(a, cutoff)
    }
}

struct Alone;

impl Communicator for Alone {
    fn rank(&self) -> usize {
        0
    }

    fn size(&self) -> usize {
        1
    }

    fn sum(&self, _: &mut [f64]) -> Result<()> {
        Ok(())
    }
}

#[test]
fn a_mixture() -> Result<()> {
    let sample = sample();
    let x = MatView::from_row_major(sample.data().as_slice(), 400, 80)?;
    let gmm = SphericalGmm::auto()
        .method("bayes".parse()?)
        .starts(3)
        .standardize(false)
        .level(0.01)
        .max_components(limits::COMPONENTS)
        .backend(Own)
        .threads(1)
        .seed(1)
        .solver(Solver::Lanczos)
        .eigen_tolerance(1e-6);
    let mut model = gmm.fit(x)?;
    assert_eq!(gmm.fit_distributed(x, &Alone)?.labels(), model.labels());
    assert_eq!(
        (model.n_components(), model.n_samples(), model.n_features()),
        (3, 400, 80)
    );
    assert_eq!(
        (model.method(), model.solver()),
        (Method::Bayes, Solver::Lanczos)
    );
    assert!(
        model.converged() && model.warnings().is_empty() && model.constant_columns().is_empty()
    );
    assert_eq!(
        (model.spikes().len(), model.column_scales()),
        (2, vec![1.0; 80])
    );
    assert_eq!(sample.mislabelled_share(model.labels())?, 0.0);
    assert!(model.expected_mislabelled_share() < 1e-3);
    assert_near(model.weights()[0], 0.5699999999991919, 1e-4);
    assert_near(model.noise_variance(), 0.016695050728142563, 1e-4);
    assert_near(sample.mean_error(model.means())?, 0.01235348505699043, 1e-3);
    assert_near(model.bic(x)?, -38159.328804130615, 1e-5);
    assert_eq!(model.predict(x)?, model.labels());
    assert_near(
        model.predict_proba(x)?[(0, model.labels()[0])],
        model.memberships()[(0, model.labels()[0])],
        1e-3,
    );
    assert_near(
        model.log_likelihoods(model.sample(5, 2)?.data())?[4],
        55.905887119128046,
        1e-4,
    );

    model.set_feature_names((0..80).map(|j| j.to_string()).collect())?;
    let kept = FittedGmm::from_json(&model.without_training_rows().to_json()?)?;
    assert_eq!(
        (
            kept.feature_names().unwrap()[3].as_str(),
            kept.labels().len()
        ),
        ("3", 0)
    );
    for &method in Method::ALL {
        let model = SphericalGmm::new(3).method(method).fit(x)?;
        assert!(sample.mean_error(model.means())? < 0.1, "{}", method.name());
    }
    Ok(())
}

#[test]
fn a_whitener_and_a_spectrum() -> Result<()> {
    let x = sample().into_data();
    let whitener = Whitener::new(2).center(true).corrected(true).fit(&x)?;
    assert!(whitener.is_centered() && whitener.is_corrected());
    assert_eq!(
        (whitener.matrix().nrows(), whitener.offsets().len()),
        (2, 80)
    );
    assert_near(whitener.scores()[(0, 0)], 1.1740989550026932, 1e-4);
    assert_near(
        whitener.whitened_noise_variances()[1],
        0.11292512071426054,
        1e-4,
    );
    let whitened = whitener.transform(&x)?;
    assert_near(
        whitener.transform(&whitener.inverse_transform(&whitened)?)?[(5, 1)],
        whitened[(5, 1)],
        1e-9,
    );
    assert_eq!(FittedWhitener::from_json(&whitener.to_json()?)?, whitener);

    let covariance = Matrix::from_fn(80, 80, |i, j| {
        f64::from(i == j) * if i == 0 { 9.0 } else { 1.0 }
    })?;
    let known = Whitener::auto()
        .noise_variance(1.0)
        .fit_covariance(&covariance, 400)?;
    assert_eq!(
        known.spikes(),
        [Spike::from_eigenvalue(
            known.spikes()[0].eigenvalue(),
            1.0,
            0.2
        )?]
    );

    let spectrum = SpikeTest::new().center(true).fit(&x)?;
    assert_eq!(
        (spectrum.eigenvalues().len(), spectrum.spikes().len()),
        (80, 2)
    );
    assert!(spectrum.warnings().is_empty() && spectrum.threshold() > spectrum.law().upper_edge());
    Ok(())
}

#[test]
fn theory_and_tensors() -> Result<()> {
    let law = MarchenkoPastur::new(1.0, 0.25)?;
    assert_eq!(
        (law.lower_edge(), law.upper_edge(), law.mass_at_zero()),
        (0.25, 2.25, 0.0)
    );
    assert_near(Spike::from_strength(2.0, 1.0, 1.0)?.overlap(), 0.5, 1e-12);
    let signal = Signal::equiangular(&[0.5, 0.5], 0.5, 3.0, 500)?;
    assert_near(signal.bayes_limit(5000)?.mean_error(), 0.099, 0.01);
    assert!(simulator().signal()?.center(true).rows_for_visibility()? < 400);

    let axes = Matrix::from_fn(2, 2, |i, j| f64::from(i == j))?;
    let parts = Decomposer::new()
        .contractions(5)
        .decompose(&ThirdMoment::from_parts(&[3.0, 2.0], &axes)?)?;
    assert_near(parts.values().iter().product(), 6.0, 1e-9);
    conformance::check(&Own).unwrap();
    Ok(())
}

#[test]
fn errors_and_warnings() {
    let mut x = sample().into_data();
    let stop = |progress: Progress| match progress.stage {
        Stage::Clustering => ControlFlow::Break(()),
        _ => ControlFlow::Continue(()),
    };
    assert!(matches!(
        SphericalGmm::new(3).progress(stop).fit(&x),
        Err(Error::Cancelled)
    ));
    let capped = SphericalGmm::auto().max_components(2).fit(&x).unwrap();
    assert!(matches!(
        capped.warnings()[0],
        Warning::MaxComponents { limit: 2, .. }
    ));
    x[(3, 4)] = f64::NAN;
    assert!(matches!(
        Whitener::new(1).fit(&x),
        Err(Error::NonFinite {
            row: 3,
            column: 4,
            ..
        })
    ));
    withdraw(&Alone);
}
