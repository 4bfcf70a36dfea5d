//! How often a fit reads its data.

#![cfg(any(feature = "faer", feature = "nalgebra", feature = "lapack"))]

use std::sync::atomic::{AtomicUsize, Ordering};

use super::SphericalGmm;
use crate::compute::kernels::combine;
use crate::matrix::Matrix;
use crate::paper::simulate::Simulator;
use crate::random::{Purpose, Random};
use crate::rows::Source;
use crate::settings::NoiseModel;

#[test]
fn a_default_fit_of_structured_data_makes_at_most_fourteen_passes() {
    let (n, p, k, factors) = (10_000, 1000, 10, 5);
    let simulator = Simulator::new(&vec![1.0; k], p).snr(50.0);
    let mut x = simulator.sample(n).unwrap().into_data();
    // Each factor has nine times the variance of the noise.
    let mut random = Random::new(0, Purpose::Integration);
    let size = (9.0 / 50.0 / p as f64).sqrt();
    let loadings = Matrix::from_fn(factors, p, |_, _| size * random.normal()).unwrap();
    let scores = Matrix::from_fn(n, factors, |_, _| random.normal()).unwrap();
    combine(scores.view(), loadings.view(), x.as_mut_slice());

    for gmm in [SphericalGmm::new(k), SphericalGmm::auto()] {
        let cells = AtomicUsize::new(0);
        let source = Source {
            cells_read: Some(&cells),
            ..Source::of(&x)
        };
        let model = gmm.fit_rows(source, None, None).unwrap();
        assert_eq!(
            (model.noise_model(), model.n_components()),
            (NoiseModel::Structured, k)
        );
        let passes = cells.load(Ordering::Relaxed) as f64 / (n * p) as f64;
        assert!(
            (3.0..=14.0).contains(&passes),
            "{passes} passes for {gmm:?}"
        );
    }
}
