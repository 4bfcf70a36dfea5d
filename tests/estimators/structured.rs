//! What a structured fit reports beside its labels.

use rmtwhiten::{Matrix, NoiseModel, SphericalGmm};

use crate::noise_cases::groups;
use crate::support::*;

#[test]
fn one_candidate_is_chosen_and_none_is_its_own_runner_up() {
    let draw = groups(&[200; 4], 100, 30.0, &[9.0; 5], 0);
    let model = SphericalGmm::auto().fit(&draw.x).unwrap();
    let chosen = Vec::from_iter(model.candidates().iter().filter(|one| one.is_chosen()));
    assert_eq!(
        (model.noise_model(), chosen.len()),
        (NoiseModel::Structured, 1)
    );
    assert_eq!(
        (chosen[0].n_components(), chosen[0].is_runner_up()),
        (4, false)
    );
    // Four equal groups with no link between them have 1 − 1/4.
    assert_near(chosen[0].modularity().unwrap(), 0.75, 0.02);
    // The wide views that whiten their scores blur even these groups, so neither is near 1.
    assert!(chosen[0].stability().unwrap() > 0.5 && model.agreement().unwrap() > 0.5);
    assert_eq!(model.warnings(), []);
}

#[test]
fn contrasts_are_in_each_columns_own_deviations() {
    let (draw, own) = (
        groups(&[400, 400], 200, 10.0, &[9.0; 5], 0),
        noise(800, 2, 7),
    );
    let entry = |i: usize, j: usize| match (j, draw.labels[i] as f64) {
        (0, group) => 30.0 * (own[(i, 0)] + group),
        (1, group) => own[(i, 1)] + 4.0 * group,
        _ => draw.x[(i, j)],
    };
    let model = SphericalGmm::new(2)
        .fit(&Matrix::from_fn(800, 200, entry).unwrap())
        .unwrap();
    let contrasts = model.column_contrasts();
    assert_near(contrasts[(0, 0)].abs(), 1.0, 0.2);
    assert_near(contrasts[(0, 1)].abs(), 4.0, 0.4);
}

#[test]
fn columns_in_other_units_do_not_hide_the_groups() {
    let draw = groups(&[200; 3], 50, 8.0, &[9.0; 5], 0);
    let other = noise(600, 50, 9);
    let with_age = |i, j| {
        if j == 0 {
            50.0 + 17.0 * other[(i, 0)]
        } else {
            draw.x[(i, j)]
        }
    };
    let with_age = Matrix::from_fn(600, 50, with_age).unwrap();
    let mixed = map(&draw.x, |x, j| x * 10f64.powf(j as f64 / 12.5 - 2.0));
    for (x, least) in [(with_age, 0.95), (mixed, 0.9)] {
        let score = draw.score(SphericalGmm::new(3).fit(&x).unwrap().labels());
        assert!(score >= least, "{score}");
    }
}

#[test]
fn bic_prefers_the_groups_to_one_component_among_many_columns() {
    let draw = groups(&[100; 5], 600, 10.0, &[9.0; 5], 0);
    let bic = |k| {
        let model = SphericalGmm::new(k)
            .noise(NoiseModel::Structured)
            .fit(&draw.x)
            .unwrap();
        model.bic(&draw.x).unwrap()
    };
    assert!(bic(5) < bic(1) && bic(5) < bic(12));
}
