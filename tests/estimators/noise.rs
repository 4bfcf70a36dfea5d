//! Noise that is not spherical: which model is taken, and what it finds.

use rmtwhiten::NoiseModel::{Scaled, Spherical, Structured};
use rmtwhiten::{FittedGmm, Matrix, Method, NoiseModel, SphericalGmm, Warning};

use crate::noise_cases::{self as cases, Draw};
use crate::support::*;

fn fit(draw: &Draw) -> FittedGmm {
    draw.gmm(true).fit(&draw.x).unwrap()
}

/// Asserts the noise model of each of three draws, and that their median score is at least `least`.
/// Each bar is 0.02 under what a plain NumPy version of the method scores on such draws.
#[track_caller]
fn assert_clusters(case: fn(u64) -> Draw, noise: NoiseModel, least: f64) {
    let scores = [0, 1, 2].map(case).map(|draw| {
        let model = fit(&draw);
        assert_eq!(model.noise_model(), noise);
        let score = draw.score(model.labels());
        if noise != Structured {
            let wrong = wrong_share(&draw, model.labels());
            assert_near(model.expected_mislabelled_share(), wrong, 0.02);
        }
        score
    });
    assert!(median(scores) >= least, "{scores:?}");
}

/// Each component counts as the true one that most of its rows have.
fn wrong_share(draw: &Draw, labels: &[usize]) -> f64 {
    let mut table = vec![vec![0; draw.k]; draw.k];
    labels
        .iter()
        .zip(&draw.labels)
        .for_each(|(&a, &b)| table[a][b] += 1);
    let right: usize = table.iter().filter_map(|row| row.iter().max()).sum();
    1.0 - right as f64 / labels.len() as f64
}

#[test]
fn spherical_noise_is_fitted_as_if_it_had_been_asked_for() {
    assert_clusters(cases::spherical, Spherical, 0.91);
    let draw = cases::spherical(0);
    assert_eq!(
        fit(&draw),
        draw.gmm(true).noise(Spherical).fit(&draw.x).unwrap()
    );
}

#[test]
fn components_may_differ_in_variance() {
    assert_clusters(cases::component_variances, Scaled, 0.98);
    let model = fit(&cases::component_variances(0));
    let variances = model
        .component_noise_levels()
        .iter()
        .map(|level| level * model.noise_variance());
    assert_close(&Vec::from_iter(variances), &[0.7225, 1.0, 1.69], 0.01);
    assert_eq!(model.warnings(), []);
}

#[test]
fn columns_may_differ_in_variance() {
    assert_clusters(cases::column_variances, Scaled, 0.98);
    assert_clusters(cases::one_large_column, Scaled, 0.98);
    let model = fit(&cases::one_large_column(0));
    let levels = model.column_noise_levels();
    assert_near(levels[0] / median(levels.to_vec()) / 1e4, 1.0, 0.3);
}

#[test]
fn rows_may_differ_in_variance() {
    assert_clusters(cases::student_rows, Scaled, 0.82);
    assert_clusters(cases::slightly_unequal_rows, Scaled, 0.98);
}

#[test]
fn outliers_are_named_and_take_no_component() {
    assert_clusters(cases::five_outliers, Scaled, 0.95);
    let model = fit(&cases::five_outliers(0));
    assert_eq!(model.outliers(), [0, 1, 2, 3, 4]);
    assert!(
        matches!(model.warnings(), [Warning::Outliers { count: 5, rows, .. }] if *rows == model.outliers())
    );
    assert_near(mean(model.row_noise_levels()[..5].to_vec()), 64.0, 6.0);
}

#[test]
fn one_huge_row_changes_next_to_nothing() {
    for case in [cases::spherical, cases::shared_factors] {
        let mut draw = case(0);
        let clean = draw.score(fit(&draw).labels());
        (0..800).for_each(|j| draw.x[(17, j)] = 999.0 + j as f64);
        for is_k_given in [true, false] {
            let model = draw.gmm(is_k_given).fit(&draw.x).unwrap();
            assert_eq!((model.n_components(), model.outliers()), (3, vec![17]));
            assert_near(draw.score(model.labels()), clean, 0.03);
            assert!(model.means().as_slice().iter().all(|mean| mean.abs() < 2.0));
        }
    }
}

#[test]
fn groups_are_found_when_most_rows_are_empty() {
    let sample = separated(150, 60);
    let entry = |i: usize, j| if i < 150 { sample.data()[(i, j)] } else { 0.0 };
    let x = Matrix::from_fn(500, 60, entry).unwrap();
    for noise in [NoiseModel::Auto, Scaled, Structured] {
        let model = SphericalGmm::new(3).noise(noise).fit(&x).unwrap();
        let full = &model.labels()[..150];
        assert_eq!(sample.mislabelled_share(full), Ok(0.0), "{noise}");
        assert_eq!(model.predict(sample.data()).unwrap(), full, "{noise}");
        assert_eq!(kinds(model.warnings()), ["empty_rows"], "{noise}");
    }
}

#[test]
fn groups_are_found_under_stronger_shared_factors() {
    assert_clusters(cases::shared_factors, Structured, 0.97);
    assert_clusters(cases::ten_with_shared_factors, Structured, 0.98);
}

#[test]
fn faint_groups_under_correlated_neighbours_are_partly_found() {
    let score = |draw: Draw| draw.score(draw.gmm(true).fit(&draw.x).unwrap().labels());
    // Chance has 0, to within 0.01.
    assert!(mean((0..5).map(cases::correlated_neighbours).map(score)) > 0.2);
}

#[test]
fn standardizing_keeps_a_column_that_holds_all_the_signal() {
    for draw in (0..10).map(cases::two_columns) {
        assert_eq!(draw.score(fit(&draw).labels()), 1.0);
    }
}

#[test]
fn k_is_chosen_with_the_noise_model() {
    for (name, case) in cases::ALL {
        let draw = case(0);
        let model = draw.gmm(false).fit(&draw.x).unwrap();
        let (k, warnings) = (model.n_components(), kinds(model.warnings()));
        // These groups are too faint to count.
        let is_excused = name == "correlated neighbours" && !warnings.is_empty();
        assert!(k == draw.k || is_excused, "{name}: {k}, {warnings:?}");
    }
}

#[test]
fn the_chosen_k_comes_with_its_evidence() {
    let draw = cases::shared_factors(1);
    let model = draw.gmm(false).max_components(6).fit(&draw.x).unwrap();
    let candidates = model.candidates();
    assert!(candidates.iter().map(|c| c.n_components()).eq(1..=6));
    assert_eq!((model.n_components(), candidates[0].gain()), (3, 0.0));
    assert!(candidates[2].gain() > candidates[1].gain() + 2.0 * candidates[2].standard_error());
    assert!(!candidates[0].is_runner_up() && !candidates[2].is_runner_up());
    assert_eq!(fit(&draw).candidates(), []);
}

#[test]
fn repeated_rows_are_reported() {
    let draw = cases::every_row_twice(0);
    let model = draw.gmm(false).fit(&draw.x).unwrap();
    assert!(matches!(model.warnings(), [Warning::RepeatedRows { share, .. }] if *share == 0.5));
}

#[test]
fn groups_that_are_not_there_get_a_low_agreement() {
    let mut draw = cases::one_stretched_gaussian(0);
    draw.k = 6;
    let cut_up = draw.gmm(true).noise(Structured).fit(&draw.x).unwrap();
    assert_eq!(kinds(cut_up.warnings()), ["low_agreement", "not_converged"]);
    let clear = fit(&cases::ten_with_shared_factors(0));
    assert!(clear.agreement().unwrap() > 0.7 && clear.warnings().is_empty());
    assert_eq!(fit(&cases::shared_factors(0)).warnings(), []);
}

#[test]
fn fresh_rows_are_labelled_as_well_as_training_rows_unless_in_other_units() {
    for case in [
        cases::spherical,
        cases::column_variances,
        cases::student_rows,
        cases::shared_factors,
    ] {
        let draw = case(0);
        let (training, fresh) = (
            draw.x.view().slice_rows(0..700),
            draw.x.view().slice_rows(700..1000),
        );
        let model = draw.gmm(true).fit(training).unwrap();
        let labels = [model.labels(), &model.predict(fresh).unwrap()].concat();
        // Three standard errors of a share of 5% in 300 rows.
        assert_near(
            wrong_share(&draw, &labels),
            wrong_share(&draw, model.labels()),
            0.04 * 0.3,
        );
        assert!(model.predict_outliers(fresh).unwrap().len() <= 3);
        let enlarged = map(&fresh.to_matrix().unwrap(), |value, _| 1000.0 * value);
        assert_eq!(model.predict_outliers(&enlarged).unwrap().len(), 300);
    }
}

#[test]
fn each_density_adds_up_to_one_and_is_what_samples_come_from() {
    let draw = cases::two_columns(0);
    let step = 0.1;
    let grid = |i: usize, j: usize| step * [i / 600, i % 600][j] as f64 - [25.0, 30.0][j];
    let grid = Matrix::from_fn(600 * 600, 2, grid).unwrap();
    for noise in [Spherical, Scaled, Structured] {
        let model = SphericalGmm::new(2).noise(noise).fit(&draw.x).unwrap();
        let logs = model.log_likelihoods(&grid).unwrap();
        let integral = |term: fn(f64) -> f64| {
            step * step * logs.iter().map(|&log| log.exp() * term(log)).sum::<f64>()
        };
        assert_near(integral(|_| 1.0), 1.0, 0.005);
        let drawn = model
            .log_likelihoods(model.sample(20_000, 0).unwrap().data())
            .unwrap();
        assert_near(mean(drawn), integral(|log| log), 0.05);
    }
}

#[test]
fn precision_order_backend_and_units_do_not_change_the_labels() {
    let x = separated(240, 90).into_data();
    let (single, by_column) = (
        map(&x, |value, _| value as f32),
        x.view().transpose().to_matrix().unwrap(),
    );
    let moved = map(&x, |value, _| 1e-30 * (value + 500.0));
    let expected = SphericalGmm::new(3).fit(&x).unwrap();
    for (noise, (name, backend)) in [Scaled, Structured]
        .into_iter()
        .flat_map(|n| backends().into_iter().map(move |b| (n, b)))
    {
        let gmm = SphericalGmm::new(3).noise(noise).backend(backend);
        for model in [
            gmm.fit(&x),
            gmm.fit(&single),
            gmm.fit(by_column.view().transpose()),
        ]
        .map(Result::unwrap)
        {
            assert_eq!(model.labels(), expected.labels(), "{noise} on {name}");
            assert_close(model.means().as_slice(), expected.means().as_slice(), 0.1);
            assert_close(
                &[model.noise_variance()],
                &[expected.noise_variance()],
                0.02,
            );
            assert_eq!(model.predict(&x).unwrap(), expected.labels());
        }
        assert_eq!(gmm.fit(&moved).unwrap().labels(), expected.labels());
    }
}

#[test]
fn the_papers_methods_warn_of_unequal_rows_and_take_no_other_noise() {
    let draw = cases::slightly_unequal_rows(0);
    for method in [
        Method::Moments,
        Method::LearnGmm,
        Method::LearnGmmUncorrected,
    ] {
        let gmm = draw.gmm(true).method(method);
        assert!(
            kinds(gmm.fit(&draw.x).unwrap().warnings()).contains(&"unequal_rows"),
            "{method}"
        );
        assert!(
            gmm.noise(Scaled)
                .fit(&draw.x)
                .unwrap_err()
                .to_string()
                .contains("bayes")
        );
    }
}
