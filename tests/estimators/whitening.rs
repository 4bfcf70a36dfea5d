use rmtwhiten::simulate::Simulator;
use rmtwhiten::{Matrix, Whitener};

use crate::support::*;

#[test]
fn corrected_means_are_orthogonal_and_standard_ones_keep_the_predicted_alignment() {
    let simulator = Simulator::new(&[0.6, 0.4], 1000).cosine(0.6).snr(6.0);
    let (mut products, mut cosines) = ([0.0; 3], 0.0);
    for seed in 0..8 {
        let sample = simulator.clone().seed(seed).sample(2000).unwrap();
        let products_after = |whitener: Whitener| {
            let means = whitener
                .fit(sample.data())
                .unwrap()
                .transform(sample.means())
                .unwrap();
            [(0, 0), (0, 1), (1, 1)].map(|(i, j)| dot(row(&means, i), row(&means, j)))
        };
        products
            .iter_mut()
            .zip(products_after(Whitener::new(2)))
            .for_each(|(sum, product)| *sum += product / 8.0);
        let [a, cross, b] = products_after(Whitener::new(2).corrected(false));
        cosines += cross.abs() / (a * b).sqrt() / 8.0;
    }
    assert_close(&products, &[1.0 / 0.6, 0.0, 1.0 / 0.4], 0.08);
    let predicted = simulator
        .signal()
        .unwrap()
        .residual_alignment(2000)
        .unwrap()[(0, 1)];
    assert!(predicted > 0.4);
    assert_near(cosines, predicted, 0.04);
}

#[test]
fn debiased_scores_have_the_spread_of_fresh_rows() {
    let sample = Simulator::new(&[1.0, 1.0], 1500)
        .snr(3.5)
        .sample(3000)
        .unwrap();
    let (training, fresh) = (
        sample.data().view().slice_rows(0..1500),
        sample.data().view().slice_rows(1500..3000),
    );
    let whitener = Whitener::new(1).center(true).fit(training).unwrap();
    let spread = |scores: &Matrix| mean(scores.as_slice().iter().map(|s| s * s)).sqrt();
    let fresh = spread(&whitener.transform(fresh).unwrap());
    assert_near(spread(whitener.scores()) / fresh, 1.0, 0.1);
    assert!(spread(&whitener.transform(training).unwrap()) / fresh > 1.4);
}

#[test]
fn transform_is_the_matrix_and_inverse_transform_undoes_it() {
    let x = map(separated(200, 120).data(), |value, j| {
        (value + 0.1) * (1 + j % 3) as f64
    });
    for (center, standardize) in [(false, false), (true, false), (true, true)] {
        let whitener = Whitener::new(2)
            .center(center)
            .standardize(standardize)
            .fit(&x)
            .unwrap();
        let (matrix, whitened) = (whitener.matrix().unwrap(), whitener.transform(&x).unwrap());
        let shifted = map(&x, |value, j| value - whitener.offsets()[j]);
        let by_hand =
            Matrix::from_fn(200, 2, |i, k| dot(row(&shifted, i), row(&matrix, k))).unwrap();
        assert_close(whitened.as_slice(), by_hand.as_slice(), 1e-12);
        let again = whitener
            .transform(&whitener.inverse_transform(&whitened).unwrap())
            .unwrap();
        assert_close(again.as_slice(), whitened.as_slice(), 1e-12);
    }
}

#[test]
fn a_covariance_gives_the_whitening_of_its_rows() {
    let x = separated(300, 130).into_data();
    let averages: Vec<f64> = (0..130).map(|j| mean(x.rows().map(|row| row[j]))).collect();
    for center in [false, true] {
        let y = map(
            &x,
            |value, j| if center { value - averages[j] } else { value },
        );
        let entry =
            |i, j| y.rows().map(|row| row[i] * row[j]).sum::<f64>() / (300.0 - f64::from(center));
        let whitener = Whitener::new(2).center(center).eigen_tolerance(1e-12);
        let given = whitener
            .fit_covariance(&Matrix::from_fn(130, 130, entry).unwrap(), 300)
            .unwrap();
        assert_close(
            given.matrix().unwrap().as_slice(),
            whitener.fit(&x).unwrap().matrix().unwrap().as_slice(),
            1e-9,
        );
    }
}

#[test]
fn the_noise_is_estimated_free_of_the_signal_or_taken_as_given() {
    // The trace over P would be six times too large here.
    let x = separated(2000, 30).into_data();
    assert_close(
        &[Whitener::new(3).fit(&x).unwrap().noise_variance()],
        &[1.0 / 150.0],
        0.02,
    );
    let given = Whitener::new(3).noise_variance(0.01).fit(&x).unwrap();
    assert_eq!(given.noise_variance(), 0.01);
    let spike = given.spikes()[0];
    assert_close(
        &[0.01 * (1.0 + spike.strength()) * spike.inflation()],
        &[spike.eigenvalue()],
        1e-12,
    );
}

#[test]
fn a_spike_inside_the_noise_is_whitened_to_zero() {
    let whitener = Whitener::new(5).fit(separated(400, 200).data()).unwrap();
    assert!(!whitener.spikes()[4].is_visible());
    assert!(
        row(&whitener.matrix().unwrap(), 4)
            .iter()
            .all(|&entry| entry == 0.0)
    );
    assert!(kinds(whitener.warnings()).contains(&"few_spikes"));
}
