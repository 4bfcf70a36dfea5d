//! The estimators give the same answers on every compiled backend.

use rmtwhiten::simulate::Simulator;
use rmtwhiten::{Matrix, Method, NoiseModel, SphericalGmm, Whitener};

use crate::common::assert_close;
use crate::results::compiled;

/// The paper's mixture, and clear groups in a wide and a tall matrix, each with its K.
fn mixtures() -> [(usize, Matrix); 3] {
    let paper = Simulator::new(&[0.5, 0.5], 500).cosine(0.5).snr(5.0);
    let clear = |columns| {
        Simulator::new(&[0.5, 0.3, 0.2], columns)
            .cosine(0.2)
            .snr(150.0)
    };
    [(2, paper, 3000), (3, clear(400), 150), (3, clear(20), 300)]
        .map(|(k, simulator, rows)| (k, simulator.sample(rows).unwrap().into_data()))
}

#[test]
fn every_method_gives_the_same_means() {
    for (k, x) in mixtures() {
        for &method in Method::ALL {
            let gmm = SphericalGmm::new(k).method(method);
            let expected = gmm.clone().threads(1).fit(&x).unwrap();
            for (_, backend) in compiled() {
                let found = gmm.clone().backend(backend).fit(&x).unwrap();
                assert_close(found.means().as_slice(), expected.means().as_slice(), 1e-6);
            }
        }
    }
}

#[test]
fn every_noise_model_gives_the_same_labels() {
    let [_, (k, x), _] = mixtures();
    for noise in [NoiseModel::Scaled, NoiseModel::Structured] {
        let gmm = SphericalGmm::new(k).noise(noise);
        let expected = gmm.fit(&x).unwrap();
        for (name, backend) in compiled() {
            let found = gmm.clone().backend(backend).fit(&x).unwrap();
            assert_eq!(found.labels(), expected.labels(), "{noise} on {name}");
        }
    }
}

#[test]
fn every_whitening_has_the_same_matrix_and_signs() {
    for (_, x) in mixtures() {
        for whitener in [Whitener::new(2), Whitener::new(8).unit_variance(true)] {
            let expected = whitener
                .clone()
                .threads(1)
                .fit(&x)
                .unwrap()
                .matrix()
                .unwrap();
            for (_, backend) in compiled() {
                let found = whitener
                    .clone()
                    .backend(backend)
                    .fit(&x)
                    .unwrap()
                    .matrix()
                    .unwrap();
                assert_close(found.as_slice(), expected.as_slice(), 1e-6);
            }
        }
    }
}
