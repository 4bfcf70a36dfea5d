use rmtwhiten::simulate::Simulator;
use rmtwhiten::{Error, Method, SphericalGmm};

use crate::support::*;

/// Checks, on medians of five draws, the order of the methods and that the default is at the limit.
fn check_accuracy(simulator: Simulator, rows: usize) {
    let limit = simulator.signal().unwrap().bayes_limit(rows).unwrap();
    let (mut errors, mut mislabelled, mut expected) =
        ([const { Vec::new() }; 4], Vec::new(), Vec::new());
    for seed in 0..5 {
        let sample = simulator.clone().seed(seed).sample(rows).unwrap();
        for (&method, errors) in Method::ALL.iter().zip(&mut errors) {
            match SphericalGmm::new(sample.means().nrows())
                .method(method)
                .fit(sample.data())
            {
                Err(Error::BelowThreshold { .. }) => errors.push(f64::INFINITY),
                outcome => {
                    let model = outcome.unwrap();
                    errors.push(sample.mean_error(model.means()).unwrap());
                    if method == Method::Bayes {
                        mislabelled.push(sample.mislabelled_share(model.labels()).unwrap());
                        expected.push(model.expected_mislabelled_share());
                    }
                }
            }
        }
    }
    let errors = errors.map(median);
    assert!(errors.is_sorted(), "{errors:?} for {:?}", Method::ALL);
    assert!(errors[0] <= 1.1 * limit.mean_error());
    let mislabelled = median(mislabelled);
    assert!(mislabelled <= limit.mislabelled_share() + 0.015);
    assert_near(median(expected), mislabelled, 0.02);
}

#[test]
fn the_methods_rank_as_expected_with_a_tenth_as_many_columns_as_rows() {
    check_accuracy(paper_mixture(), 5000);
}

#[test]
fn the_methods_rank_as_expected_with_half_as_many() {
    check_accuracy(Simulator::new(&[0.5, 0.5], 2500).cosine(0.5).snr(7.0), 5000);
}

#[test]
fn the_methods_rank_as_expected_with_four_times_as_many() {
    check_accuracy(
        Simulator::new(&[0.5, 0.3, 0.2], 4000).cosine(0.2).snr(25.0),
        1000,
    );
}

#[test]
fn learngmm_below_the_threshold_says_how_many_spikes_it_saw() {
    let sample = paper_mixture().snr(1.0).sample(4000).unwrap();
    let outcome = SphericalGmm::new(3)
        .method(Method::LearnGmm)
        .fit(sample.data());
    assert!(
        matches!(
            outcome,
            Err(Error::BelowThreshold {
                visible: 1 | 2,
                needed: 3,
                ..
            })
        ),
        "{outcome:?}"
    );
}

#[test]
fn well_separated_components_are_their_rows_averages() {
    let sample = Simulator::new(&[0.5, 0.3, 0.2], 150)
        .snr(1e8)
        .sample(300)
        .unwrap();
    for (_, backend) in backends() {
        let model = SphericalGmm::new(3)
            .backend(backend)
            .fit(sample.data())
            .unwrap();
        assert_eq!(model.labels(), sample.labels());
        assert_eq!(model.warnings(), []);
        assert_close(&[model.noise_variance()], &[1e-8], 0.02);
        for k in 0..3 {
            let members = || {
                sample
                    .data()
                    .rows()
                    .zip(sample.labels())
                    .filter(|(_, label)| **label == k)
            };
            let average: Vec<f64> = (0..150)
                .map(|j| mean(members().map(|(row, _)| row[j])))
                .collect();
            assert_close(row(model.means(), k), &average, 1e-7);
            assert_near(model.weights()[k], members().count() as f64 / 300.0, 1e-12);
        }
    }
}

#[test]
fn method_names_parse_back() {
    let names = ["bayes", "moments", "learngmm", "learngmm-uncorrected"];
    assert_eq!(
        names.map(|name| name.parse::<Method>().unwrap()),
        Method::ALL
    );
    assert!(
        "em".parse::<Method>()
            .unwrap_err()
            .to_string()
            .contains("bayes, moments")
    );
}
