//! The structured density over all columns.

use rmtwhiten::{Matrix, NoiseModel, SphericalGmm};

use crate::noise_cases::groups;
use crate::support::*;

fn covariance(x: &Matrix) -> Vec<f64> {
    let columns = x.view().transpose().to_matrix().unwrap();
    let centred = |column: &[f64]| {
        let centre = mean(column.to_vec());
        Vec::from_iter(column.iter().map(|value| value - centre))
    };
    let columns = Vec::from_iter(columns.rows().map(centred));
    let products = columns
        .iter()
        .flat_map(|a| columns.iter().map(|b| dot(a, b)));
    products.map(|product| product / x.nrows() as f64).collect()
}

#[test]
fn held_out_rows_are_likeliest_at_the_true_k_and_samples_look_like_them() {
    let x = groups(&[800; 3], 100, 9.0, &[9.0; 5], 0).x;
    let (training, fresh) = (
        x.view().slice_rows(0..1200),
        x.view().slice_rows(1200..2400),
    );
    let models = [1, 2, 3].map(|k| SphericalGmm::new(k).fit(training).unwrap());
    let scores = models
        .each_ref()
        .map(|model| mean(model.log_likelihoods(fresh).unwrap()));
    assert!(scores.is_sorted(), "{scores:?}");
    // The truth's is that of the weights, of five factors and of the noise.
    let entropy = 3f64.ln() + 2.5 * 10f64.ln() + 50.0 * (1.0 + std::f64::consts::TAU.ln());
    assert_near(scores[2] / -entropy, 1.0, 0.01);

    let (truth, drawn) = (
        covariance(&x),
        covariance(models[2].sample(5000, 0).unwrap().data()),
    );
    let errors = Vec::from_iter(truth.iter().zip(drawn).map(|(a, b)| a - b));
    assert!(dot(&errors, &errors) < 0.25f64.powi(2) * dot(&truth, &truth));
}

#[test]
fn rows_off_the_shared_factors_are_unlikely_and_outliers() {
    let x = groups(&[1300], 100, 0.0, &[64.0; 10], 0).x;
    // The last 50 keep each column's law, and lose the correlations.
    let entry = |i: usize, j: usize| {
        x[(
            if i < 250 {
                1000 + i
            } else {
                (7 * i + 13 * j) % 1000
            },
            j,
        )]
    };
    let fresh = Matrix::from_fn(300, 100, entry).unwrap();
    let model = SphericalGmm::new(1)
        .fit(x.view().slice_rows(0..1000))
        .unwrap();
    let scores = model.log_likelihoods(&fresh).unwrap();
    assert!(
        scores[250..]
            .iter()
            .all(|off| scores[..250].iter().all(|on| on > off))
    );
    assert_eq!(
        model.predict_outliers(&fresh).unwrap(),
        Vec::from_iter(250..300)
    );
}

/// With three columns and two components, two columns are left to the background.
#[test]
fn the_density_adds_up_to_one_beyond_the_directions_of_the_components() {
    let x = groups(&[30, 20], 3, 6.0, &[2.0], 0).x;
    let x = Matrix::from_fn(50, 3, |i, j| x[(i, j)] * (1.0 + 0.2 * (i % 5) as f64)).unwrap();
    let model = SphericalGmm::new(2)
        .noise(NoiseModel::Structured)
        .fit(&x)
        .unwrap();
    let grid = |i: usize, j: usize| 0.6 * [i / 10_000, i / 100 % 100, i % 100][j] as f64 - 30.0;
    let logs = model
        .log_likelihoods(&Matrix::from_fn(1_000_000, 3, grid).unwrap())
        .unwrap();
    let integral =
        |term: fn(f64) -> f64| 0.216 * logs.iter().map(|&log| log.exp() * term(log)).sum::<f64>();
    assert_near(integral(|_| 1.0), 1.0, 0.005);
    let drawn = model.log_likelihoods(model.sample(20_000, 0).unwrap().data());
    assert_near(mean(drawn.unwrap()), integral(|log| log), 0.05);
}
