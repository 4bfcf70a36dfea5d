//! How sure a mixture is, and the coordinates in which its components differ.

use rmtwhiten::{NoiseModel, SphericalGmm};

use crate::noise_cases::groups;
use crate::support::*;

#[test]
fn overlapping_groups_are_as_sure_as_they_are_right() {
    let excess = |seed| {
        let draw = groups(&[300; 3], 300, 5.0, &[9.0; 5], seed);
        let model = SphericalGmm::new(3).fit(&draw.x).unwrap();
        let mut table = [[0; 3]; 3];
        model
            .labels()
            .iter()
            .zip(&draw.labels)
            .for_each(|(&a, &b)| table[a][b] += 1);
        let right = table.iter().flat_map(|row| row.iter().max()).sum::<i32>();
        let largest = |row: &[f64]| row.iter().copied().fold(0.0, f64::max);
        let top = mean(model.memberships().rows().map(largest));
        assert_near(model.expected_mislabelled_share(), 1.0 - top, 1e-9);
        let fresh = model.predict_proba(&draw.x).unwrap();
        assert_near(mean(fresh.rows().map(largest)), top, 0.05);
        top - f64::from(right) / 900.0
    };
    assert_near(mean((0..5).map(excess)), 0.0, 0.04);
}

#[test]
fn discriminants_keep_the_distances_of_the_means_in_units_of_the_noise() {
    for (noise, factors) in [
        (NoiseModel::Spherical, &[][..]),
        (NoiseModel::Structured, &[400.0; 3]),
    ] {
        let draw = groups(&[2000, 1000, 500], 60, 10.0, factors, 0);
        let model = SphericalGmm::new(3).noise(noise).fit(&draw.x).unwrap();
        let (scores, centres) = (
            model.discriminants(&draw.x).unwrap(),
            model.discriminants(model.means()).unwrap(),
        );
        assert_eq!(scores.ncols(), 2);
        let square = |j: usize| mean(scores.rows().map(|row| row[j] * row[j]));
        assert!(square(0) > square(1));
        for j in 0..2 {
            let gaps = scores
                .rows()
                .zip(model.labels())
                .map(|(row, &c)| row[j] - centres[(c, j)]);
            assert_near(mean(gaps.map(|gap| gap * gap)).sqrt(), 1.0, 0.15);
        }
        let apart = (centres[(0, 0)] - centres[(1, 0)]).hypot(centres[(0, 1)] - centres[(1, 1)]);
        assert_near(apart, 10.0, 1.5);
    }
}
