//! The spike test, and the fits that take no rows.

use std::ptr::{null, null_mut};

use rmtwhiten::{SpikeTest, Whitener};
use rmtwhiten_capi::*;

use crate::host::*;

fn made(fit: impl FnOnce(*mut *mut Model) -> Status) -> OwnedModel {
    let mut model = OwnedModel(null_mut());
    ok(fit(&mut model.0));
    model
}

#[test]
fn a_spectrum_has_the_results_of_rust() {
    let x = data();
    let expected = SpikeTest::new().center(false).level(0.1).fit(&x).unwrap();
    let options = OwnedOptions::new()
        .integer(c"center", 0)
        .real(c"level", 0.1);
    let of_rows =
        made(|model| unsafe { rmtwhiten_fit_spectrum(rows(x.as_slice()), options.0, model) });
    let values = expected.eigenvalues();
    let of_values = made(|model| unsafe {
        rmtwhiten_fit_eigenvalues(values.as_ptr(), P, N, P, options.0, model)
    });
    for model in [of_rows, of_values] {
        assert_eq!(model.integers(c"n_spikes"), [3]);
        assert_eq!(model.shape(c"warnings.kind"), (0, 1));
        for (name, values) in [
            (c"eigenvalues", values),
            (c"spikes.eigenvalue", &values[..3]),
            (c"threshold", &[expected.threshold()]),
            (c"noise_variance", &[expected.law().noise_variance()]),
            (c"ratio", &[P as f64 / N as f64]),
            (c"lower_edge", &[expected.law().lower_edge()]),
            (c"upper_edge", &[expected.law().upper_edge()]),
        ] {
            assert_close(&model.reals(name), values, 1e-12);
        }
        refused(
            unsafe { rmtwhiten_save(model.0, c"unused".as_ptr()) },
            "not a spectrum",
        );
        refused(
            unsafe { rmtwhiten_bic(model.0, rows(x.as_slice()), &mut 0.0) },
            "not a spectrum",
        );
    }
}

#[test]
fn a_covariance_gives_the_whitening_of_its_rows() {
    let x = data();
    let entry = |at: usize| x.rows().map(|row| row[at / P] * row[at % P]).sum::<f64>() / N as f64;
    let covariance: Vec<f64> = (0..P * P).map(entry).collect();
    let options = OwnedOptions::new()
        .integer(c"n_components", 3)
        .string(c"solver", c"dense");
    let model =
        made(|model| unsafe { rmtwhiten_fit_covariance(rows(&covariance), N, options.0, model) });
    let expected = Whitener::new(3)
        .solver(rmtwhiten::Solver::Dense)
        .fit(&x)
        .unwrap();
    assert_close(
        &model.reals(c"matrix"),
        expected.matrix().unwrap().as_slice(),
        1e-9,
    );
    assert_eq!(model.shape(c"scores"), (0, 3));
}

#[test]
fn bad_arguments_are_refused() {
    let (x, mut model) = (data(), null_mut());
    let (values, x) = (x.as_slice().as_ptr(), rows(x.as_slice()));
    let options = OwnedOptions::new().integer(c"n_components", 2);
    unsafe {
        refused(
            rmtwhiten_fit_spectrum(x, options.0, &mut model),
            "a spike test has no option n_components",
        );
        refused(
            rmtwhiten_fit_covariance(x, N, null(), &mut model),
            "rows of the covariance",
        );
        refused(
            rmtwhiten_fit_covariance(x, usize::MAX, null(), &mut model),
            "n_samples",
        );
        refused(
            rmtwhiten_fit_eigenvalues(null(), P, N, P, null(), &mut model),
            "null",
        );
        refused(
            rmtwhiten_fit_eigenvalues(values, usize::MAX, N, P, null(), &mut model),
            "len",
        );
        refused(
            rmtwhiten_fit_eigenvalues(values, 0, N, P, null(), &mut model),
            "number of eigenvalues",
        );
        refused(
            rmtwhiten_set_string(options.0, c"sweeps".as_ptr(), c"fast".as_ptr()),
            "fused or delegated",
        );
    }
}
