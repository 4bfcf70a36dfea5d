use rmtwhiten::NoiseModel::Spherical;
use rmtwhiten::simulate::Simulator;
use rmtwhiten::{Matrix, Solver, SphericalGmm, Stage, Warning, Whitener};

use crate::support::*;

fn warnings_of(k: usize, x: &Matrix) -> Vec<&'static str> {
    kinds(
        SphericalGmm::new(k)
            .noise(Spherical)
            .fit(x)
            .unwrap()
            .warnings(),
    )
}

#[test]
fn data_from_the_model_seldom_raises_any() {
    let is_quiet =
        |seed| warnings_of(2, paper_mixture().seed(seed).sample(5000).unwrap().data()).is_empty();
    assert!((0..10).filter(|&seed| is_quiet(seed)).count() >= 9);
}

#[test]
fn a_weak_spike_is_near_the_threshold() {
    // The centred spike has strength 0.65, against a critical 0.5.
    let sample = Simulator::new(&[0.5, 0.5], 1500)
        .snr(1.3)
        .sample(6000)
        .unwrap();
    assert_eq!(warnings_of(2, sample.data()), ["near_threshold"]);
}

#[test]
fn too_few_components_leave_structure_over() {
    let x = separated(500, 250).into_data();
    assert!(warnings_of(1, &x).contains(&"leftover_structure"));
    assert!(warnings_of(2, &x).contains(&"leftover_structure"));
    let modest = Simulator::new(&[1.0; 3], 500)
        .snr(5.0)
        .sample(2000)
        .unwrap();
    assert!(warnings_of(2, modest.data()).contains(&"leftover_structure"));
}

#[test]
fn unequal_columns_are_not_spherical() {
    let x = map(separated(500, 200).data(), |value, j| {
        value * (1.0 + (j % 2) as f64)
    });
    let model = SphericalGmm::new(3).noise(Spherical).fit(&x).unwrap();
    let warning = model
        .warnings()
        .iter()
        .find(|warning| matches!(warning, Warning::UnequalNoise { .. }))
        .unwrap();
    // Variances of 1 and 4 have a standard deviation of 0.6 times their mean.
    assert!(
        matches!(warning, Warning::UnequalNoise { variation, .. } if (variation - 0.6).abs() < 0.05)
    );
    assert!(
        warning.to_string().contains("not spherical")
            && warning.to_string().contains("standardize")
    );
}

#[test]
fn exactly_the_components_with_no_rows_are_reported_empty() {
    let mut reported = 0;
    for seed in 0..5 {
        let model = SphericalGmm::new(4).fit(&noise(300, 200, seed)).unwrap();
        for k in 0..4 {
            let is_reported = model
                .warnings()
                .iter()
                .any(|w| matches!(w, Warning::EmptyComponent { component, others, .. } if *component == k || others.contains(&k)));
            assert_eq!(is_reported, !model.labels().contains(&k));
            reported += usize::from(is_reported);
        }
    }
    assert!(reported > 0);
}

#[test]
fn an_eigensolver_that_runs_out_of_steps_says_so_and_keeps_its_result() {
    // Eigenvalues 1 − (i/1000)⁴ crowd at the top, past what 400 steps can part.
    let covariance = Matrix::from_fn(1000, 1000, |i, j| {
        f64::from(i == j) * (1.001 - (i as f64 / 1000.0).powi(4))
    })
    .unwrap();
    let whitener = Whitener::new(1)
        .noise(rmtwhiten::NoiseModel::Spherical)
        .solver(Solver::Lanczos)
        .eigen_tolerance(1e-13)
        .fit_covariance(&covariance, 5000)
        .unwrap();
    assert!(!whitener.converged());
    assert!(whitener.warnings().iter().any(|w| matches!(
        w,
        Warning::NotConverged {
            stage: Stage::Eigenpairs,
            ..
        }
    )));
    // An unconverged value is a lower bound, and lies within the crowd.
    assert!(
        (covariance[(100, 100)]..=covariance[(0, 0)]).contains(&whitener.spikes()[0].eigenvalue())
    );
}

#[test]
fn a_correlated_cloud_is_cut_up_only_under_spherical_noise_and_then_doubted() {
    let (x, factor) = (noise(1000, 50, 0), noise(1000, 1, 1));
    let cloud = Matrix::from_fn(1000, 50, |i, j| x[(i, j)] + factor[(i, 0)]).unwrap();
    let cut_up = SphericalGmm::auto().noise(Spherical).fit(&cloud).unwrap();
    assert!(kinds(cut_up.warnings()).contains(&"few_spikes"));
    assert_eq!(SphericalGmm::auto().fit(&cloud).unwrap().n_components(), 1);
}
