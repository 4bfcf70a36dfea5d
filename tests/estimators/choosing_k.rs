use rmtwhiten::simulate::Simulator;
use rmtwhiten::{Matrix, Method, SphericalGmm, Whitener};

use crate::support::*;

/// The test's level lets one draw in a hundred go wrong, so one in ten is allowed.
#[track_caller]
fn assert_mostly(simulator: &Simulator, rows: usize, k: usize) {
    let count = |seed| {
        SphericalGmm::auto()
            .fit(simulator.clone().seed(seed).sample(rows).unwrap().data())
            .unwrap()
            .n_components()
    };
    let counts: Vec<usize> = (0..10).map(count).collect();
    assert!(
        counts.iter().filter(|&&count| count == k).count() >= 9,
        "{counts:?}"
    );
}

#[test]
fn k_is_one_more_than_the_spikes() {
    assert_mostly(&paper_mixture(), 5000, 2);
    assert_mostly(
        &Simulator::new(&[0.5, 0.3, 0.2], 1200).cosine(0.2).snr(25.0),
        300,
        3,
    );
    assert_mostly(&Simulator::new(&[1.0; 10], 200).snr(12.0), 2000, 10);
}

#[test]
fn bic_finds_means_that_span_few_directions() {
    let on_a_line = Matrix::from_fn(3, 400, |k, _| 0.3 * k as f64).unwrap();
    assert_mostly(&Simulator::with_means(&[1.0; 3], on_a_line), 800, 3);
    assert_mostly(&ring(6, 8.0, 150), 900, 6);
    assert_mostly(&ring(5, 6.0, 2), 600, 5);
}

#[test]
fn pure_noise_gives_one_component_and_says_so() {
    assert_mostly(&Simulator::new(&[1.0], 300), 500, 1);
    assert_mostly(&Simulator::new(&[1.0], 3), 500, 1);
    let x = noise(400, 200, 0);
    for method in [Method::Bayes, Method::Moments] {
        assert_eq!(
            kinds(
                SphericalGmm::auto()
                    .method(method)
                    .level(1e-4)
                    .fit(&x)
                    .unwrap()
                    .warnings()
            ),
            ["no_structure"]
        );
    }
    assert_eq!(
        kinds(Whitener::auto().level(1e-4).fit(&x).unwrap().warnings()),
        ["no_structure"]
    );
}

#[test]
fn every_method_and_the_whitener_can_count() {
    let x = separated(600, 200).into_data();
    for &method in Method::ALL {
        assert_eq!(
            SphericalGmm::auto()
                .method(method)
                .fit(&x)
                .unwrap()
                .n_components(),
            3
        );
    }
    assert_eq!(Whitener::auto().fit(&x).unwrap().n_components(), 3);
    assert_eq!(
        Whitener::auto()
            .center(true)
            .fit(&x)
            .unwrap()
            .n_components(),
        2
    );
}

#[test]
fn the_search_stops_at_its_maximum_with_a_warning() {
    let x = Simulator::new(&[1.0; 8], 150)
        .snr(50.0)
        .sample(800)
        .unwrap()
        .into_data();
    for &method in Method::ALL {
        let model = SphericalGmm::auto()
            .method(method)
            .max_components(4)
            .fit(&x)
            .unwrap();
        assert_eq!(
            (model.n_components(), model.warnings()[0].kind()),
            (4, "max_components")
        );
    }
    let whitener = Whitener::auto().max_components(4).fit(&x).unwrap();
    assert_eq!(
        (whitener.n_components(), whitener.warnings()[0].kind()),
        (4, "max_components")
    );
}

#[test]
fn a_stricter_level_needs_a_stronger_spike() {
    // With 400 rows and 100 columns the thresholds at these levels are 2.31 and 2.57.
    let covariance = Matrix::from_fn(100, 100, |i, j| {
        f64::from(i == j) * [9.0, 2.45].get(i).unwrap_or(&1.0)
    })
    .unwrap();
    let count = |level| {
        Whitener::auto()
            .noise_variance(1.0)
            .level(level)
            .fit_covariance(&covariance, 400)
            .unwrap()
            .n_components()
    };
    assert_eq!((count(0.01), count(1e-9)), (2, 1));
}

#[test]
fn standardizing_does_not_make_spikes_of_the_columns_with_little_signal() {
    for (columns, snr) in [(8, 100.0), (20, 1e4), (200, 1e8)] {
        let simulator = Simulator::new(&[0.5, 0.3, 0.2], columns).snr(snr);
        let count = |seed| {
            SphericalGmm::auto()
                .standardize(true)
                .fit(simulator.clone().seed(seed).sample(800).unwrap().data())
                .unwrap()
                .n_components()
        };
        let counts: Vec<usize> = (0..10).map(count).collect();
        assert!(
            counts.iter().filter(|&&count| count == 3).count() >= 9,
            "{columns} columns: {counts:?}"
        );
    }
}
