use rmtwhiten::simulate::{Sample, Simulator};
use rmtwhiten::{Matrix, Method, SphericalGmm};

use crate::support::*;

fn mislabelled(sample: &Sample, gmm: SphericalGmm) -> f64 {
    sample
        .mislabelled_share(gmm.fit(sample.data()).unwrap().labels())
        .unwrap()
}

#[test]
fn centred_and_offset_data_get_the_same_labels() {
    let x = paper_mixture().sample(5000).unwrap().into_data();
    let averages: Vec<f64> = (0..500).map(|j| mean(x.rows().map(|row| row[j]))).collect();
    for method in [Method::Bayes, Method::Moments] {
        let labels = |x: &Matrix| {
            SphericalGmm::new(2)
                .method(method)
                .fit(x)
                .unwrap()
                .labels()
                .to_vec()
        };
        assert_eq!(labels(&map(&x, |value, j| value - averages[j])), labels(&x));
        assert_eq!(labels(&map(&x, |value, j| value + j as f64)), labels(&x));
    }
}

#[test]
fn rows_sorted_by_class_are_fitted_by_every_method() {
    let sample = separated(900, 200);
    let mut order: Vec<usize> = (0..900).collect();
    order.sort_by_key(|&i| sample.labels()[i]);
    let sorted = Matrix::from_fn(900, 200, |i, j| sample.data()[(order[i], j)]).unwrap();
    for &method in Method::ALL {
        let model = SphericalGmm::new(3).method(method).fit(&sorted).unwrap();
        assert!(
            model
                .labels()
                .iter()
                .zip(&order)
                .all(|(&label, &i)| label == sample.labels()[i]),
            "{method}"
        );
        assert!(sample.mean_error(model.means()).unwrap() < 0.03, "{method}");
    }
}

#[test]
fn a_component_of_three_percent_is_found() {
    let sample = Simulator::new(&[0.6, 0.37, 0.03], 500)
        .cosine(0.2)
        .snr(20.0)
        .sample(4000)
        .unwrap();
    let model = SphericalGmm::new(3).fit(sample.data()).unwrap();
    assert_near(model.weights()[2], 0.03, 0.01);
    assert!(sample.mislabelled_share(model.labels()).unwrap() < 0.01);
}

#[test]
fn two_components_too_many_still_give_the_true_means_and_a_warning() {
    let simulator = Simulator::new(&[0.5, 0.3, 0.2], 500).cosine(0.2).snr(25.0);
    let sample = simulator.sample(2000).unwrap();
    let model = SphericalGmm::new(5).fit(sample.data()).unwrap();
    assert!(
        sample.mean_error(model.means()).unwrap()
            < 1.25
                * simulator
                    .signal()
                    .unwrap()
                    .bayes_limit(2000)
                    .unwrap()
                    .mean_error()
    );
    assert!(sample.mislabelled_share(model.labels()).unwrap() < 0.01);
    assert_eq!(kinds(model.warnings()), ["few_spikes", "empty_component"]);
}

#[test]
fn there_may_be_more_components_than_columns() {
    for seed in 0..10 {
        let sample = ring(5, 7.0, 2).seed(seed).sample(1000).unwrap();
        let model = SphericalGmm::new(5).fit(sample.data()).unwrap();
        assert!(sample.mislabelled_share(model.labels()).unwrap() < 0.005);
        assert_near(model.noise_variance(), 1.0, 0.12);
        assert_eq!(model.warnings(), []);
    }
}

#[test]
fn forty_components_are_all_found() {
    let sample = Simulator::new(&[1.0; 40], 200)
        .snr(100.0)
        .sample(3000)
        .unwrap();
    let (gmm, x) = (SphericalGmm::new(40), sample.data());
    let model = gmm.fit(x).unwrap();
    assert_eq!(sample.mislabelled_share(model.labels()), Ok(0.0));
    assert_eq!(model.noise_model(), rmtwhiten::NoiseModel::Spherical);
    let parts = crate::distributed::on_ranks(x, &[0, 700, x.nrows()], |rows, ranks| {
        gmm.fit_distributed(rows, ranks).unwrap()
    });
    let labels = Vec::from_iter(parts.iter().flat_map(|part| part.labels().to_vec()));
    assert_eq!(sample.mislabelled_share(&labels), Ok(0.0));
}

#[test]
fn no_two_of_many_faint_components_share_a_mean() {
    for seed in 0..3 {
        let simulator = Simulator::new(&[1.0; 48], 250).snr(30.0).seed(seed);
        let sample = simulator.sample(4800).unwrap();
        let model = SphericalGmm::new(48).fit(sample.data()).unwrap();
        let limit = simulator.signal().unwrap().bayes_limit(4800).unwrap();
        let ratio = sample.mean_error(model.means()).unwrap() / limit.mean_error();
        assert_near(ratio, 1.0, 0.1);
    }
}

#[test]
fn one_component_is_the_sample_mean_and_variance() {
    let x = map(&noise(300, 150, 0), |value, j| 2.0 * value + j as f64);
    let averages: Vec<f64> = (0..150).map(|j| mean(x.rows().map(|row| row[j]))).collect();
    let variance =
        mean(map(&x, |value, j| (value - averages[j]).powi(2)).into_vec()) * 300.0 / 299.0;
    for method in [Method::Bayes, Method::Moments] {
        let model = SphericalGmm::new(1).method(method).fit(&x).unwrap();
        assert_close(model.means().as_slice(), &averages, 1e-12);
        assert_close(&[model.noise_variance()], &[variance], 1e-12);
        assert_eq!(
            (model.weights(), model.labels()),
            (&[1.0][..], &[0; 300][..])
        );
    }
}

#[test]
fn standardizing_undoes_columns_in_different_units() {
    let sample = paper_mixture().sample(5000).unwrap();
    let unit = |j: usize| 10f64.powf(4.0 * j as f64 / 499.0 - 2.0);
    let x = map(sample.data(), |value, j| value * unit(j));
    let (model, plain) = (
        SphericalGmm::new(2).standardize(true).fit(&x).unwrap(),
        SphericalGmm::new(2).fit(sample.data()).unwrap(),
    );
    let error = sample
        .mean_error(&map(model.means(), |value, j| value / unit(j)))
        .unwrap();
    assert!(error < 1.05 * sample.mean_error(plain.means()).unwrap());
    assert_near(
        sample
            .mislabelled_share(&model.predict(&x).unwrap())
            .unwrap(),
        mislabelled(&sample, SphericalGmm::new(2)),
        0.01,
    );
    assert_eq!(model.warnings(), []);
    for (j, scale) in model.column_scales().into_iter().enumerate() {
        assert_close(
            &[model.noise_variance() * scale * scale],
            &[unit(j).powi(2) / 3.0],
            0.1,
        );
    }
}

#[test]
fn standardizing_equalizes_the_noise_and_not_the_variance() {
    // The first ten columns have five times the variance of the others, all of it from signal.
    let means = Matrix::from_fn(2, 100, |k, j| if j < 10 { 4.0 * k as f64 } else { 0.0 }).unwrap();
    let sample = Simulator::with_means(&[1.0, 1.0], means)
        .sample(2000)
        .unwrap();
    let model = SphericalGmm::auto()
        .standardize(true)
        .fit(sample.data())
        .unwrap();
    assert_eq!(model.n_components(), 2);
    let spreads: Vec<f64> = model
        .column_scales()
        .iter()
        .map(|scale| scale * model.noise_variance().sqrt())
        .collect();
    assert_close(&spreads, &[1.0; 100], 0.1);
}

#[test]
fn constant_columns_are_set_aside_and_restored() {
    let x = separated(200, 110).into_data();
    let padded = Matrix::from_fn(
        200,
        113,
        |i, j| if j < 110 { x[(i, j)] } else { 0.1 * j as f64 },
    )
    .unwrap();
    for &method in Method::ALL {
        let gmm = SphericalGmm::new(3).method(method).eigen_tolerance(1e-10);
        let (model, plain) = (gmm.fit(&padded).unwrap(), gmm.fit(&x).unwrap());
        assert_eq!(model.constant_columns(), [110, 111, 112]);
        assert!(kinds(model.warnings()).contains(&"constant_columns"));
        assert_close(&[model.noise_variance()], &[plain.noise_variance()], 1e-8);
        assert_close(&row(model.means(), 1)[..110], row(plain.means(), 1), 1e-6);
        assert_eq!(row(model.means(), 1)[110..], row(&padded, 0)[110..]);
    }
}

#[test]
fn a_column_that_varies_in_one_row_is_not_constant() {
    let x = separated(400, 100).into_data();
    let sparse = Matrix::from_fn(400, 120, |i, j| {
        if j < 100 {
            x[(i, j)]
        } else {
            f64::from(i == j)
        }
    })
    .unwrap();
    for &method in Method::ALL {
        assert_eq!(
            SphericalGmm::new(3)
                .method(method)
                .fit(&sparse)
                .unwrap()
                .constant_columns(),
            [0; 0]
        );
    }
}
