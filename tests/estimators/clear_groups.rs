//! Groups with gaps between them are never lost, whatever their sizes and their number.

use rmtwhiten::NoiseModel::{Spherical, Structured};
use rmtwhiten::{Matrix, NoiseReason, SphericalGmm, Warning};

use crate::noise_cases::{self as cases, Draw, groups};
use crate::support::*;

const FACTORS: &[f64] = &[9.0; 5];

#[track_caller]
fn assert_found(draw: &Draw) {
    for is_k_given in [true, false] {
        let model = draw.gmm(is_k_given).fit(&draw.x).unwrap();
        assert_eq!(model.n_components(), draw.k);
        assert!(draw.score(model.labels()) >= 0.98);
        assert_eq!(model.warnings(), []);
        // The smallest group is the last component, and no part of a larger one.
        let rows =
            |labels: &[usize]| labels.iter().filter(|&&label| label == draw.k - 1).count() as f64;
        assert_near(rows(model.labels()) / rows(&draw.labels), 1.0, 0.1);
        assert!(draw.score(&model.predict(&draw.x).unwrap()) >= 0.98);
    }
}

#[test]
fn small_groups_are_found_under_shared_factors() {
    for seed in 0..2 {
        assert_found(&groups(&[1000, 600, 380, 20], 200, 20.0, FACTORS, seed));
        assert_found(&groups(&[1200, 600, 200], 100, 8.0, FACTORS, seed));
        assert_found(&groups(&[1900, 100], 500, 12.0, FACTORS, seed));
    }
    let falling = Vec::from_iter((1..=15).map(|k| 1500 / k));
    assert_found(&groups(&falling, 300, 14.0, FACTORS, 0));
}

#[test]
fn a_group_too_rare_for_the_sample_is_found_on_any_ranks() {
    let draw = groups(&[10_000, 6000, 3980, 20], 100, 20.0, FACTORS, 0);
    assert_found(&draw);
    let parts = crate::distributed::on_ranks(&draw.x, &[0, 7000, 20_000], |rows, ranks| {
        draw.gmm(true)
            .fit_distributed(rows, ranks)
            .unwrap()
            .labels()
            .to_vec()
    });
    assert_eq!(parts.concat(), draw.labels);
    assert_found(&groups(&[120_000, 80_000, 5], 10, 1000.0, &[], 0));
}

#[test]
fn the_search_goes_as_far_as_the_groups() {
    for (variances, noise) in [(FACTORS, Structured), (&[], Spherical)] {
        let draw = groups(&[30; 40], 120, 14.0, variances, 0);
        assert_found(&draw);
        assert_eq!(draw.gmm(false).fit(&draw.x).unwrap().noise_model(), noise);
        let bounded = draw.gmm(false).max_components(34).fit(&draw.x).unwrap();
        assert_eq!(
            (bounded.n_components(), bounded.warnings()[0].kind()),
            (34, "max_components")
        );
    }
}

#[test]
fn a_gap_that_k_leaves_inside_a_component_is_named() {
    let draw = groups(&[1000, 600, 20], 200, 20.0, FACTORS, 0);
    let model = SphericalGmm::new(2).fit(&draw.x).unwrap();
    let holder = model.labels()[draw.labels.iter().position(|&label| label == 2).unwrap()];
    let [
        Warning::GapInComponent {
            components, rows, ..
        },
    ] = model.warnings()
    else {
        panic!("{:?}", model.warnings());
    };
    assert_eq!((&components[..], &rows[..]), (&[holder][..], &[20][..]));
}

#[test]
fn one_cloud_is_one_component_whatever_its_tails() {
    for seed in 0..3 {
        let (x, precisions) = (
            groups(&[800], 100, 0.0, FACTORS, seed).x,
            noise(800, 4, seed + 99),
        );
        let size = |i: usize| 2.0 / dot(row(&precisions, i), row(&precisions, i)).sqrt();
        let heavy = Matrix::from_fn(800, 100, |i, j| x[(i, j)] * size(i)).unwrap();
        for x in [x, heavy] {
            assert_eq!(SphericalGmm::auto().fit(&x).unwrap().n_components(), 1);
        }
    }
}

#[test]
fn repeats_count_once_in_the_search() {
    let draw = groups(&[300, 200, 100], 290, 8.0, &[], 0);
    let wide = Matrix::from_fn(600, 300, |i, j| draw.x[(i, j % 290)]).unwrap();
    let model = SphericalGmm::auto().fit(&wide).unwrap();
    assert_eq!(model.n_components(), 3);
    assert!(draw.score(model.labels()) >= 0.98);

    let draw = groups(&[150, 100], 60, 10.0, FACTORS, 0);
    let long = Matrix::from_fn(2000, 60, |i, j| draw.x[(i % 250, j)]).unwrap();
    assert_eq!(SphericalGmm::auto().fit(&long).unwrap().n_components(), 2);
}

#[test]
fn a_fit_says_why_it_passed_a_model_over() {
    let reason = |draw: Draw, is_k_given| draw.gmm(is_k_given).fit(&draw.x).unwrap().noise_reason();
    assert_eq!(reason(cases::spherical(0), true), None);
    assert_eq!(
        reason(cases::column_variances(0), true),
        Some(NoiseReason::UnequalColumns)
    );
    assert_eq!(
        reason(cases::student_rows(0), true),
        Some(NoiseReason::UnequalRows)
    );
    assert_eq!(
        reason(cases::shared_factors(0), false),
        Some(NoiseReason::StretchedGroups)
    );
    let mut too_few = cases::spherical(0);
    too_few.k = 2;
    assert_eq!(reason(too_few, true), Some(NoiseReason::LeftoverSpike));
    let stated = SphericalGmm::new(3)
        .noise(Structured)
        .fit(separated(90, 12).data());
    assert_eq!(stated.unwrap().noise_reason(), None);
}

#[test]
fn a_grid_under_correlated_noise_is_not_cut_up() {
    for seed in 0..3 {
        let (z, mixing) = (noise(1350, 50, seed), noise(50, 50, seed + 9));
        let plain = |i: usize, j: usize| z[(i, j)] + 8.0 * [i % 3, i / 3 % 3, 0][j.min(2)] as f64;
        let mixed =
            |i, j| plain(i, j) + 0.04 * (0..50).map(|l| plain(i, l) * mixing[(l, j)]).sum::<f64>();
        let model = SphericalGmm::auto()
            .fit(&Matrix::from_fn(1350, 50, mixed).unwrap())
            .unwrap();
        assert_eq!(model.n_components(), 9);
    }
}

#[test]
fn spherical_groups_are_counted_though_their_weakest_spikes_sink() {
    for (k, p) in [(60, 100), (100, 200), (80, 160)] {
        // Random means, about 16 deviations apart.
        let spread = (128.0 / p as f64).sqrt();
        let means = noise(k, p, 0);
        let errors = noise(20 * k, p, 1);
        let entry = |i: usize, j: usize| spread * means[(i % k, j)] + errors[(i, j)];
        let x = Matrix::from_fn(20 * k, p, entry).unwrap();
        let model = SphericalGmm::auto().fit(&x).unwrap();
        assert!(model.spikes().len() < k - 1);
        assert_eq!((model.noise_model(), model.n_components()), (Spherical, k));
        let labels = model.labels();
        assert!((k..x.nrows()).all(|i| labels[i] == labels[i % k]));
    }
}

#[test]
fn hundreds_of_spherical_groups_are_all_found() {
    let draw = groups(&[20; 140], 200, 20.0, &[], 0);
    let model = draw.gmm(true).fit(&draw.x).unwrap();
    assert_eq!(model.noise_model(), Spherical);
    assert!(draw.score(model.labels()) > 0.999);
}
