//! Columns that real tables have.

use rmtwhiten::{NoiseModel, SphericalGmm, SpikeTest, Warning, Whitener};

use crate::support::*;

#[test]
fn a_column_that_differs_by_rounding_alone_is_constant() {
    let mut draws = Draws::new(1);
    let all = map(&groups(900, 101, 10.0, 1), |v, i, j| match (i, j) {
        (..600, 100) => (0.1 * (1.0 + f64::from(f32::EPSILON) * draws.uniform().round())) as f32,
        (_, 100) => (0.1 + 1e-3 * draws.normal()) as f32,
        _ => v as f32,
    });
    let (x, fresh) = (
        all.view().slice_rows(0..600),
        all.view().slice_rows(600..900),
    );
    for gmm in [
        SphericalGmm::new(3).standardize(true),
        SphericalGmm::new(3).noise(NoiseModel::Scaled),
    ] {
        let model = gmm.fit(x).unwrap();
        assert_eq!(model.constant_columns(), [100]);
        assert!(adjusted_rand_index(&model.predict(fresh).unwrap(), &truth(300)) > 0.98);
    }
    let model = Whitener::new(2)
        .standardize(true)
        .center(true)
        .fit(x)
        .unwrap();
    assert_eq!(model.constant_columns(), [100]);
    assert!(
        model
            .transform(fresh)
            .unwrap()
            .as_slice()
            .iter()
            .all(|score| score.abs() < 3.0)
    );
}

#[test]
fn data_that_is_all_near_its_rounding_keeps_its_columns() {
    let x = map(&groups(300, 50, 10.0, 2), |v, _, _| (1.6e7 + v) as f32);
    let model = SphericalGmm::new(3).fit(&x).unwrap();
    assert!(model.constant_columns().is_empty());
    assert!(adjusted_rand_index(model.labels(), &truth(300)) > 0.98);
}

#[test]
fn a_clock_is_named_unless_the_columns_are_standardized() {
    let (mut draws, plain) = (Draws::new(3), groups(300, 60, 10.0, 3));
    let x = map(&plain, |v, _, j| {
        if j == 17 {
            1.7e9 + 1e8 * draws.uniform()
        } else {
            v
        }
    });
    let names_it = |warnings: &[Warning]| {
        warnings
            .iter()
            .filter(|w| matches!(w, Warning::DominantColumn { column: 17, .. }))
            .count()
            == 1
    };
    let mixture = SphericalGmm::new(3).fit(&x).unwrap();
    assert_eq!(mixture.warnings(), []);
    assert!(adjusted_rand_index(mixture.labels(), &truth(300)) > 0.95);
    assert!(names_it(SpikeTest::new().fit(&x).unwrap().warnings()));
    // Beside the clock the other columns would be lost, so these rescale them.
    for rescaled in [
        Whitener::new(2),
        Whitener::new(2).unit_variance(true),
        Whitener::new(2).zca(true),
    ] {
        assert!(!kinds(rescaled.fit(&x).unwrap().warnings()).contains(&"dominant_column"));
    }
    for whitener in [
        Whitener::new(2).noise(rmtwhiten::NoiseModel::Spherical),
        Whitener::new(1).unit_variance(true),
    ] {
        assert!(names_it(whitener.fit(&x).unwrap().warnings()));
        assert!(!kinds(whitener.fit(&plain).unwrap().warnings()).contains(&"dominant_column"));
        assert!(
            !kinds(whitener.standardize(true).fit(&x).unwrap().warnings())
                .contains(&"dominant_column")
        );
    }
}
