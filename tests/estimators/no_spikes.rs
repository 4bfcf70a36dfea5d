//! Groups that make no spike, and noise that could be cut into groups.

use rmtwhiten::{Matrix, NoiseModel, NoiseReason, SphericalGmm, Whitener};

use crate::noise_cases::groups;
use crate::support::*;

#[test]
fn groups_are_found_in_whitened_rows() {
    let draw = groups(&[500, 300, 200], 500, 8.0, &[], 0);
    let whitener = Whitener::new(30).unit_variance(true).fit(&draw.x).unwrap();
    for gmm in [SphericalGmm::new(3), SphericalGmm::auto()] {
        let model = gmm.fit(whitener.scores()).unwrap();
        assert_eq!(model.noise_reason(), Some(NoiseReason::FewColumns));
        assert!(draw.score(model.labels()) >= 0.95);
    }
}

#[test]
fn as_many_groups_as_columns_are_found() {
    let draw = groups(&[60; 10], 10, 12.0, &[], 0);
    assert_eq!(
        draw.score(SphericalGmm::auto().fit(&draw.x).unwrap().labels()),
        1.0
    );
}

#[test]
fn heavy_tails_and_low_counts_are_no_groups() {
    for seed in 0..3 {
        let [z, a, b, c] = [0, 1, 2, 3].map(|stream| noise(1000, 20, 4 * seed + stream));
        let student = |i, j| {
            z[(i, j)] / ([&a, &b, &c].map(|x| x[(i, j)].powi(2)).iter().sum::<f64>() / 3.0).sqrt()
        };
        let low_counts = map(&z, |x, _| (x + 0.7).floor().max(0.0));
        for x in [Matrix::from_fn(1000, 20, student).unwrap(), low_counts] {
            for gmm in [
                SphericalGmm::auto(),
                SphericalGmm::auto().noise(NoiseModel::Structured),
            ] {
                assert_eq!(gmm.fit(&x).unwrap().n_components(), 1);
            }
        }
    }
}

#[test]
fn faint_groups_in_few_columns_stay_spherical() {
    for seed in 0..5 {
        let draw = groups(&[200, 200], 60, 1.2, &[], seed);
        let model = SphericalGmm::new(2).fit(&draw.x).unwrap();
        assert_eq!(model.noise_model(), NoiseModel::Spherical);
    }
}
