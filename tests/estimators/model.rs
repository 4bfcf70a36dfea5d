use std::ops::ControlFlow;
use std::sync::{Arc, Mutex};

use rmtwhiten::simulate::Simulator;
use rmtwhiten::{Error, Matrix, SphericalGmm, Stage};

use crate::support::*;

#[test]
fn predictions_follow_from_the_density_written_out() {
    let x = map(
        Simulator::new(&[0.6, 0.4], 6)
            .snr(4.0)
            .sample(400)
            .unwrap()
            .data(),
        |value, j| (value + 3.0) * (1 + j) as f64,
    );
    let model = SphericalGmm::new(2).standardize(true).fit(&x).unwrap();
    let variances: Vec<f64> = model
        .column_scales()
        .iter()
        .map(|scale| model.noise_variance() * scale * scale)
        .collect();
    let density = |i: usize, k: usize| {
        let factor = |j: usize| {
            (-0.5 * (x[(i, j)] - model.means()[(k, j)]).powi(2) / variances[j]).exp()
                / (std::f64::consts::TAU * variances[j]).sqrt()
        };
        model.weights()[k] * (0..6).map(factor).product::<f64>()
    };
    let totals: Vec<f64> = (0..400).map(|i| density(i, 0) + density(i, 1)).collect();
    let logs: Vec<f64> = totals.iter().map(|total| total.ln()).collect();
    assert_close(&model.log_likelihoods(&x).unwrap(), &logs, 1e-12);
    assert_close(
        model.predict_proba(&x).unwrap().as_slice(),
        Matrix::from_fn(400, 2, |i, k| density(i, k) / totals[i])
            .unwrap()
            .as_slice(),
        1e-12,
    );
    assert_eq!(
        model.predict(&x).unwrap(),
        Vec::from_iter((0..400).map(|i| usize::from(density(i, 1) > density(i, 0))))
    );
    assert_close(
        &[model.bic(&x).unwrap()],
        &[14.0 * 400f64.ln() - 2.0 * logs.iter().sum::<f64>()],
        1e-12,
    );
}

#[test]
fn a_models_samples_follow_it() {
    let model = SphericalGmm::new(3).fit(separated(300, 20).data()).unwrap();
    let sample = model.sample(20_000, 1).unwrap();
    for (k, &weight) in model.weights().iter().enumerate() {
        assert_near(
            mean(sample.labels().iter().map(|&label| f64::from(label == k))),
            weight,
            0.015,
        );
    }
    let squares = Matrix::from_fn(20_000, 20, |i, j| {
        (sample.data()[(i, j)] - model.means()[(sample.labels()[i], j)]).powi(2)
    })
    .unwrap();
    assert_close(&[mean(squares.into_vec())], &[model.noise_variance()], 0.01);
    assert_ne!(sample, model.sample(20_000, 2).unwrap());
}

#[test]
fn simulated_means_have_unit_length_and_the_given_cosine() {
    for cosine in [-1.0 / 3.0, 0.0, 0.4, 1.0] {
        let sample = Simulator::new(&[1.0; 4], 9)
            .cosine(cosine)
            .sample(1)
            .unwrap();
        for (i, j) in (0..16).map(|n| (n / 4, n % 4)) {
            assert_near(
                dot(row(sample.means(), i), row(sample.means(), j)),
                if i == j { 1.0 } else { cosine },
                1e-12,
            );
        }
    }
}

#[test]
fn the_progress_callback_sees_every_stage_and_can_cancel_in_each() {
    let x = separated(300, 150).into_data();
    let stages = [
        Stage::Scan,
        Stage::Eigenpairs,
        Stage::Tensor,
        Stage::Clustering,
        Stage::Refinement,
    ];
    for (last, stop) in stages.into_iter().enumerate() {
        let seen = Arc::new(Mutex::new(Vec::new()));
        let log = Arc::clone(&seen);
        let gmm = SphericalGmm::new(3).progress(move |progress| {
            log.lock().unwrap().push(progress.stage);
            if progress.stage == stop {
                ControlFlow::Break(())
            } else {
                ControlFlow::Continue(())
            }
        });
        assert_eq!(gmm.fit(&x), Err(Error::Cancelled));
        let mut seen = seen.lock().unwrap();
        seen.dedup();
        assert_eq!(*seen, stages[..=last]);
    }
}
