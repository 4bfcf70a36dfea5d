//! Fits in which some rows have a known class.

use rmtwhiten::NoiseModel::{Scaled, Spherical, Structured};
use rmtwhiten::simulate::Simulator;
use rmtwhiten::{Method, SphericalGmm, Warning};

use crate::distributed::on_ranks;
use crate::noise_cases::groups;
use crate::support::*;

/// The first `each` rows of every class below `classes`.
fn first_known(labels: &[usize], each: usize, classes: usize) -> Vec<Option<usize>> {
    let mut seen = vec![0; classes];
    let reveal = |&label: &usize| {
        *seen.get_mut(label)? += 1;
        (seen[label] <= each).then_some(label)
    };
    labels.iter().map(reveal).collect()
}

fn wrong_share(found: &[usize], truth: &[usize], known: &[Option<usize>]) -> f64 {
    mean(
        (0..truth.len())
            .filter(|&i| known[i].is_none())
            .map(|i| f64::from(found[i] != truth[i])),
    )
}

#[test]
fn classes_below_the_threshold_are_learnt_at_the_bayes_limit() {
    let simulator = Simulator::new(&[0.5, 0.5], 1000).cosine(0.5).snr(3.5);
    let limit = |share| {
        simulator
            .signal()
            .unwrap()
            .known_share(share)
            .bayes_limit(1000)
            .unwrap()
    };
    assert!(limit(0.0).mislabelled_share() > 0.48);
    assert_near(limit(0.1).mislabelled_share(), 0.36, 0.01);
    let (errors, shares): (Vec<_>, Vec<_>) = (0..11)
        .map(|seed| {
            let sample = simulator.clone().seed(seed).sample(1000).unwrap();
            let known = first_known(sample.labels(), 50, 2);
            let model = SphericalGmm::auto()
                .fit_with_labels(sample.data(), &known)
                .unwrap();
            (
                sample.mean_error(model.means()).unwrap(),
                wrong_share(model.labels(), sample.labels(), &known),
            )
        })
        .unzip();
    assert_near(median(errors) / limit(0.1).mean_error(), 1.0, 0.05);
    assert_near(median(shares), limit(0.1).mislabelled_share(), 0.03);
}

#[test]
fn component_c_is_class_c_under_every_noise_model_and_on_ranks() {
    for (noise, factors) in [(Spherical, &[][..]), (Scaled, &[]), (Structured, &[9.0; 3])] {
        // The smallest class is the first, as no order by weight would have it.
        let draw = groups(&[60, 240, 150], 80, 10.0, factors, 0);
        let (gmm, known) = (
            SphericalGmm::auto().noise(noise),
            first_known(&draw.labels, 2, 3),
        );
        let model = gmm.fit_with_labels(&draw.x, &known).unwrap();
        assert_eq!((model.n_classes(), model.labels()), (3, &draw.labels[..]));
        let parts = on_ranks(&draw.x, &[0, 3, 450], |rows, ranks| {
            let own = if ranks.rank() == 0 {
                &known[..3]
            } else {
                &known[3..]
            };
            gmm.fit_with_labels_distributed(rows, own, ranks)
                .unwrap()
                .labels()
                .to_vec()
        });
        assert_eq!(parts.concat(), draw.labels);

        let two = first_known(&draw.labels, 2, 2);
        let wider = SphericalGmm::new(3)
            .noise(noise)
            .fit_with_labels(&draw.x, &two)
            .unwrap();
        assert_eq!((wider.n_classes(), wider.labels()), (2, &draw.labels[..]));
    }
}

#[test]
fn a_mistaken_label_is_kept_and_named() {
    for factors in [&[][..], &[9.0; 3]] {
        let draw = groups(&[150; 3], 80, 12.0, factors, 0);
        let (mut known, wrong) = (first_known(&draw.labels, 20, 3), (draw.labels[7] + 1) % 3);
        known[7] = Some(wrong);
        let model = SphericalGmm::auto()
            .fit_with_labels(&draw.x, &known)
            .unwrap();
        assert_eq!(model.labels()[7], wrong);
        assert!(
            matches!(model.warnings(), [Warning::DoubtfulLabels { rows, .. }] if rows == &[7]),
            "{:?}",
            model.warnings()
        );
    }
}

#[test]
fn with_every_row_known_it_classifies_wide_data() {
    let draw = groups(&[100; 3], 600, 9.0, &[9.0; 3], 0);
    let known = Vec::from_iter(draw.labels[..150].iter().copied().map(Some));
    let model = SphericalGmm::auto()
        .fit_with_labels(draw.x.view().slice_rows(0..150), &known)
        .unwrap();
    let found = model.predict(draw.x.view().slice_rows(150..300)).unwrap();
    assert!(wrong_share(&found, &draw.labels[150..], &[None; 150]) < 0.02);
}

#[test]
fn each_misuse_is_named() {
    let sample = separated(60, 10);
    let known = first_known(sample.labels(), 2, 3);
    let gapped = Vec::from_iter(known.iter().map(|class| class.filter(|&class| class != 1)));
    for (gmm, known, cause) in [
        (SphericalGmm::auto(), &known[1..], "is 59, but must be 60"),
        (SphericalGmm::auto(), &[None; 60], "at least one row"),
        (SphericalGmm::auto(), &gapped, "no row has class 1"),
        (SphericalGmm::new(2), &known, "at least the 3 known classes"),
        (
            SphericalGmm::auto().method(Method::Moments),
            &known,
            "cannot use known labels",
        ),
    ] {
        let message = gmm
            .fit_with_labels(sample.data(), known)
            .unwrap_err()
            .to_string();
        assert!(message.contains(cause), "{message}");
    }
}

#[test]
fn three_classes_far_below_the_threshold_reach_the_limit_too() {
    let simulator = Simulator::new(&[1.0; 3], 4000).cosine(0.2).snr(7.0);
    let limit = simulator
        .signal()
        .unwrap()
        .known_share(0.1)
        .bayes_limit(1000)
        .unwrap();
    let wrong = |seed| {
        let sample = simulator.clone().seed(seed).sample(1000).unwrap();
        let known = first_known(sample.labels(), 33, 3);
        let model = SphericalGmm::auto()
            .fit_with_labels(sample.data(), &known)
            .unwrap();
        wrong_share(model.labels(), sample.labels(), &known)
    };
    assert_near(mean((0..7).map(wrong)), limit.mislabelled_share(), 0.02);
}

#[test]
fn groups_with_no_known_row_are_counted() {
    let draw = groups(&[150; 4], 200, 30.0, &[9.0; 5], 0);
    let model = SphericalGmm::auto()
        .fit_with_labels(&draw.x, &first_known(&draw.labels, 5, 2))
        .unwrap();
    assert!(
        matches!(model.warnings(), [Warning::UnlabelledGroups { rows, needed: 4, .. }] if rows == &[150, 150]),
        "{:?}",
        model.warnings()
    );
}

#[test]
fn known_rows_find_a_class_behind_stronger_factors() {
    let draw = groups(&[900; 2], 200, 5.0, &[16.0; 60], 0);
    let (x, known) = (
        draw.x.view(),
        Vec::from_iter(draw.labels[..1200].iter().copied().map(Some)),
    );
    let model = SphericalGmm::auto()
        .fit_with_labels(x.slice_rows(0..1200), &known)
        .unwrap();
    let found = model.predict(x.slice_rows(1200..1800)).unwrap();
    assert!(
        mean(
            found
                .iter()
                .zip(&draw.labels[1200..])
                .map(|(a, b)| f64::from(a == b))
        ) > 0.97
    );
}

#[test]
fn one_class_needs_a_number_of_components() {
    let draw = groups(&[50; 2], 20, 12.0, &[], 0);
    let known = first_known(&draw.labels, 5, 1);
    let refusal = SphericalGmm::auto()
        .fit_with_labels(&draw.x, &known)
        .unwrap_err();
    assert!(refusal.to_string().contains("±1"), "{refusal}");
    assert_eq!(
        SphericalGmm::new(2)
            .fit_with_labels(&draw.x, &known)
            .unwrap()
            .labels(),
        draw.labels
    );
}
