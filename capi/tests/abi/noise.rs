//! Noise models and unit variance give in C what they give in Rust.

use std::ffi::{c_int, c_void};
use std::ptr::null_mut;

use rmtwhiten::{Candidate, NoiseModel, SphericalGmm, SpikeTest, Whitener};
use rmtwhiten_capi::*;

use crate::host::*;

#[test]
fn scaled_noise_names_its_outliers() {
    let mut x = data();
    (0..P).for_each(|j| x[(17, j)] = 999.0 + j as f64);
    let expected = SphericalGmm::auto().fit(&x).unwrap();
    let model = OwnedOptions::new().fit(rmtwhiten_fit_gmm, rows(x.as_slice()));

    assert_eq!(model.strings(c"noise_model"), ["scaled"]);
    assert_eq!(
        model.strings(c"noise_reason"),
        [expected.noise_reason().unwrap().name()]
    );
    assert_eq!(model.shape(c"column_contrasts"), (3, P));
    assert_eq!(
        model.reals(c"column_contrasts"),
        expected.column_contrasts().as_slice()
    );
    assert_eq!(model.strings(c"warnings.kind"), ["outliers"]);
    assert_eq!(model.integers(c"outliers"), [17]);
    for (name, values) in [
        (c"row_noise_levels", expected.row_noise_levels()),
        (c"column_noise_levels", expected.column_noise_levels()),
        (c"component_noise_levels", expected.component_noise_levels()),
        (c"column_means", expected.column_means().unwrap()),
        (c"agreement", &[]),
        (c"candidates.gain", &[]),
    ] {
        assert_eq!(model.reals(name), values, "{name:?}");
    }

    let (fresh, mut found, mut count) = (rows(&x.as_slice()[15 * P..18 * P]), [-1; 3], 0);
    let mut predict = |len, count| unsafe {
        rmtwhiten_predict_outliers(model.0, fresh, found.as_mut_ptr(), len, count)
    };
    refused(predict(2, &raw mut count), "len is 2");
    refused(predict(3, null_mut()), "n_outliers");
    ok(predict(3, &raw mut count));
    assert_eq!((count, found), (1, [2, -1, -1]));
}

#[test]
fn structured_noise_gives_its_evidence() {
    let x = data();
    let gmm = SphericalGmm::auto().noise(NoiseModel::Structured);
    let expected = gmm.fit(&x).unwrap();
    let options = OwnedOptions::new().string(c"noise", c"structured");
    let model = options.fit(rmtwhiten_fit_gmm, rows(x.as_slice()));

    assert_eq!(model.strings(c"noise_model"), ["structured"]);
    assert!(model.strings(c"noise_reason").is_empty());
    assert_eq!(model.reals(c"agreement"), [expected.agreement().unwrap()]);
    let tried = || expected.candidates().iter();
    assert!(tried().len() > 3);
    let reals = |part: fn(&Candidate) -> f64| Vec::from_iter(tried().map(part));
    assert_eq!(model.reals(c"candidates.gain"), reals(Candidate::gain));
    assert_eq!(
        model.reals(c"candidates.standard_error"),
        reals(Candidate::standard_error)
    );
    let integers = |part: fn(&Candidate) -> usize| Vec::from_iter(tried().map(part));
    assert_eq!(
        model.integers(c"candidates.n_components"),
        integers(Candidate::n_components)
    );
    assert_eq!(
        model.integers(c"candidates.runner_up"),
        integers(|c| c.is_runner_up().into())
    );

    let status = unsafe { rmtwhiten_set_string(options.0, c"noise".as_ptr(), c"pink".as_ptr()) };
    refused(status, "auto, spherical, scaled, structured");
}

#[test]
fn the_whitener_and_the_spike_test_take_scaled_noise() {
    let (x, scaled) = (data(), NoiseModel::Scaled);
    let options = OwnedOptions::new().string(c"noise", c"scaled");
    let whitener = options.fit(rmtwhiten_fit_whitener, rows(x.as_slice()));
    let expected = Whitener::auto().noise(scaled).fit(&x).unwrap();
    assert_eq!(
        whitener.reals(c"matrix"),
        expected.matrix().unwrap().as_slice()
    );

    let mut spectrum = OwnedModel(null_mut());
    ok(unsafe { rmtwhiten_fit_spectrum(rows(x.as_slice()), options.0, &mut spectrum.0) });
    let expected = SpikeTest::new().noise(scaled).fit(&x).unwrap();
    assert_eq!(spectrum.reals(c"eigenvalues"), expected.eigenvalues());
}

#[test]
fn unit_variance_gives_the_variances_of_fresh_rows() {
    let x = data();
    let expected = Whitener::new(9).unit_variance(true).fit(&x).unwrap();
    let fit = |unit_variance| {
        let options = OwnedOptions::new().integer(c"n_components", 9);
        let options = options.integer(c"unit_variance", unit_variance);
        options.fit(rmtwhiten_fit_whitener, rows(x.as_slice()))
    };
    let (model, plain) = (fit(1), fit(0));
    assert_eq!(model.integers(c"unit_variance"), [1]);
    assert_eq!(
        model.reals(c"sample_variances"),
        expected.sample_variances()
    );
    assert_eq!(
        model.reals(c"fresh_variances"),
        expected.fresh_variances().unwrap()
    );
    assert_eq!(plain.integers(c"unit_variance"), [0]);
    assert_eq!(plain.shape(c"fresh_variances"), (0, 1));
}

unsafe extern "C" fn record(stage: Stage, _: usize, seen: *mut c_void) -> c_int {
    unsafe { *seen.cast::<u32>() |= 1 << stage as u32 };
    0
}

#[test]
fn a_host_hears_of_the_stages_of_a_structured_fit() {
    let (x, options) = (data(), OwnedOptions::new().string(c"noise", c"structured"));
    let mut seen = 0_u32;
    ok(unsafe { rmtwhiten_set_progress(options.0, Some(record), (&raw mut seen).cast()) });
    options.fit(rmtwhiten_fit_gmm, rows(x.as_slice()));

    let (noise, search) = (Stage::RmtwhitenStageNoise, Stage::RmtwhitenStageSearch);
    let (named, other) = (1 << noise as u32 | 1 << search as u32, 1);
    assert_eq!(seen & (named | other), named);
}

#[test]
fn known_labels_p_values_and_a_missing_value_are_those_of_rust() {
    let mut x = data();
    x[(5, 3)] = -9.0;
    let truth = SphericalGmm::new(3).fit(&data()).unwrap().labels().to_vec();
    let known = Vec::from_iter((0..N).map(|i| (i < 30).then_some(2 - truth[i])));
    let expected = SphericalGmm::auto()
        .missing_value(-9.0)
        .fit_with_labels(&x, &known)
        .unwrap();

    let codes = Vec::from_iter(known.iter().map(|class| class.map_or(-1, |c| c as i64)));
    let options = OwnedOptions::new().real(c"missing_value", -9.0);
    ok(unsafe { rmtwhiten_set_known_labels(options.0, codes.as_ptr(), N) });
    let model = options.fit(rmtwhiten_fit_gmm, rows(x.as_slice()));
    assert_eq!(
        model.integers(c"labels"),
        Vec::from_iter(truth.iter().map(|c| 2 - c))
    );
    assert_eq!(model.integers(c"n_classes"), [3]);
    assert_eq!(model.reals(c"missing_value"), [-9.0]);
    let p_values = written(N, |values, len| unsafe {
        rmtwhiten_novelty_p_values(model.0, rows(x.as_slice()), values, len)
    });
    assert_eq!(p_values, expected.novelty_p_values(&x).unwrap());

    ok(unsafe { rmtwhiten_set_known_labels(options.0, codes.as_ptr(), N - 1) });
    let status = status_of(
        rmtwhiten_fit_gmm,
        rows(x.as_slice()),
        options.0,
        std::ptr::null(),
    );
    refused(status, "known labels");
}
