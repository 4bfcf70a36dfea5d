//! Whitening of all columns, and into the host's own arrays.

use std::ptr::null_mut;

use rmtwhiten::Whitener;
use rmtwhiten_capi::*;

use crate::host::*;

#[test]
fn zca_has_the_results_of_rust() {
    let x = data();
    let (expected, view) = (
        Whitener::auto().zca(true).fit(&x).unwrap(),
        rows(x.as_slice()),
    );
    let model = OwnedOptions::new()
        .integer(c"zca", 1)
        .fit(rmtwhiten_fit_whitener, view);

    assert_eq!(model.integers(c"zca"), [1]);
    assert_eq!(model.integers(c"n_outputs"), [P]);
    assert_eq!(model.shape(c"matrix"), (P, P));
    assert_eq!(
        model.reals(c"matrix"),
        expected.matrix().unwrap().as_slice()
    );
    assert_eq!(model.reals(c"directions"), expected.directions().as_slice());
    assert_eq!(
        model.reals(c"remainder_variance"),
        [expected.remainder_variance().unwrap()]
    );
    let distances = written(N, |out, len| unsafe {
        rmtwhiten_mahalanobis(model.0, view, out, len)
    });
    assert_eq!(distances, expected.mahalanobis(&x).unwrap());
    let densities = written(N, |out, len| unsafe {
        rmtwhiten_log_likelihoods(model.0, view, out, len)
    });
    assert_eq!(densities, expected.log_likelihoods(&x).unwrap());

    let plain = OwnedOptions::new().fit(rmtwhiten_fit_whitener, view);
    refused(
        unsafe { rmtwhiten_mahalanobis(plain.0, view, [0.0; N].as_mut_ptr(), N) },
        "zca",
    );
}

#[test]
fn floats_go_straight_into_the_hosts_array_and_back() {
    let x = data();
    let view = rows(x.as_slice());
    let model = OwnedOptions::new()
        .integer(c"zca", 1)
        .fit(rmtwhiten_fit_whitener, view);
    let into = |element_type, out: *mut f32, len| unsafe {
        rmtwhiten_transform_into(model.0, view, element_type, out.cast(), len)
    };
    let mut whitened = written(N * P, |out, len| into(FLOAT, out, len));
    let scores = rmtwhiten_row_major(FLOAT, whitened.as_ptr().cast(), N, P, P);
    let points = written(N * P, |out: *mut f64, len| unsafe {
        rmtwhiten_inverse_transform_into(model.0, scores, DOUBLE, out.cast(), len)
    });
    assert_close(&points, x.as_slice(), 1e-5);

    refused(into(FLOAT, whitened.as_mut_ptr(), N), "length");
    refused(into(FLOAT, whitened.as_mut_ptr(), usize::MAX), "negative");
    refused(into(FLOAT, null_mut(), N * P), "null");
    refused(into(0, whitened.as_mut_ptr(), N * P), "element_type");
}
