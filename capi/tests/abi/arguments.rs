//! Bad arguments give a status and a message.

use std::ptr::{null, null_mut};

use rmtwhiten_capi::*;

use crate::host::*;

#[test]
fn null_pointers_are_named() {
    let data = data();
    let (x, options) = (rows(data.as_slice()), OwnedOptions::new());
    let gmm = options.fit(rmtwhiten_fit_gmm, x);
    let (name, mut count) = (c"weights".as_ptr(), 0);
    unsafe {
        refused(
            rmtwhiten_options_new(null_mut()),
            "options must not be null",
        );
        refused(rmtwhiten_set_real(options.0, null(), 1.0), "name must");
        refused(rmtwhiten_set_integer(null_mut(), name, 1), "options must");
        refused(rmtwhiten_set_string(options.0, name, null()), "value must");
        refused(
            rmtwhiten_set_progress(null_mut(), None, null_mut()),
            "options must",
        );
        refused(
            rmtwhiten_fit_gmm(x, null(), null(), null_mut()),
            "model must",
        );
        refused(rmtwhiten_withdraw(null()), "communicator must");
        refused(
            rmtwhiten_get_shape(null(), name, &mut count, &mut count),
            "model must",
        );
        refused(
            rmtwhiten_get_shape(gmm.0, name, &mut count, null_mut()),
            "n_columns must",
        );
        refused(
            rmtwhiten_get_reals(gmm.0, name, ROW_MAJOR, null_mut(), 3),
            "array must",
        );
        refused(
            rmtwhiten_get_integers(gmm.0, null(), null_mut(), 0),
            "name must",
        );
        refused(
            rmtwhiten_get_string(gmm.0, c"method".as_ptr(), 0, null_mut()),
            "value must",
        );
        refused(rmtwhiten_predict(gmm.0, x, null_mut(), N), "array must");
        refused(
            rmtwhiten_predict_proba(null(), x, ROW_MAJOR, null_mut(), 0),
            "model must",
        );
        refused(rmtwhiten_save(gmm.0, null()), "path must");
        refused(
            rmtwhiten_transform(null(), x, ROW_MAJOR, null_mut(), 0),
            "model must",
        );
        refused(rmtwhiten_load_gmm(null(), &mut null_mut()), "path must");
        refused(rmtwhiten_load_whitener(name, null_mut()), "model must");
        rmtwhiten_model_free(null_mut());
        rmtwhiten_options_free(null_mut());
    }
}

#[test]
fn impossible_matrices_are_refused_unread() {
    let data = data();
    let start = data.as_slice().as_ptr().cast();
    let by_rows = |n, p, leading| rmtwhiten_row_major(DOUBLE, start, n, p, leading);
    for (x, words) in [
        (
            rmtwhiten_row_major(DOUBLE, null(), N, P, P),
            "data must not be null",
        ),
        (
            rmtwhiten_row_major(DOUBLE, start.wrapping_byte_add(4), 9, P, P),
            "aligned",
        ),
        (
            rmtwhiten_row_major(ROW_MAJOR, start, N, P, P),
            "element_type",
        ),
        (
            rmtwhiten_column_major(DOUBLE, start, N, P, P),
            "at least 400",
        ),
        (by_rows(N, P, P - 1), "at least 80"),
        (by_rows(N, P, 0), "overlap"),
        (by_rows(N, P, 1), "overlap"),
        (by_rows(N, P, P.wrapping_neg()), "larger than any memory"),
        (by_rows(usize::MAX, P, P), "larger than any memory"),
        (by_rows(1 << 31, 1 << 31, 1 << 31), "larger than any memory"),
        (by_rows(usize::MAX, 0, 0), "larger than any memory"),
        (by_rows(0, P, P), "empty"),
        (by_rows(N, 0, 0), "empty"),
    ] {
        for fit in [rmtwhiten_fit_gmm as Fit, rmtwhiten_fit_whitener] {
            refused(status_of(fit, x, null(), null()), words);
        }
    }
}

#[test]
fn bad_options_are_refused_when_set_or_at_the_fit() {
    let (data, options) = (data(), OwnedOptions::new());
    unsafe {
        refused(
            rmtwhiten_set_integer(options.0, c"sead".as_ptr(), 1),
            "sead",
        );
        refused(
            rmtwhiten_set_integer(options.0, c"\xff".as_ptr(), 1),
            "UTF-8",
        );
        refused(
            rmtwhiten_set_integer(options.0, c"threads".as_ptr(), -1),
            "0 or more",
        );
        refused(
            rmtwhiten_set_integer(options.0, c"level".as_ptr(), 1),
            "a real",
        );
        refused(
            rmtwhiten_set_real(options.0, c"seed".as_ptr(), 1.0),
            "an integer",
        );
        refused(
            rmtwhiten_set_string(options.0, c"method".as_ptr(), c"em".as_ptr()),
            "bayes",
        );
        refused(
            rmtwhiten_set_string(options.0, c"solver".as_ptr(), c"qr".as_ptr()),
            "lanczos",
        );
    }
    let fit = |fit, options: OwnedOptions| status_of(fit, rows(data.as_slice()), options.0, null());
    ok(fit(rmtwhiten_fit_gmm as Fit, options));

    let options = OwnedOptions::new;
    for (options, words) in [
        (options().integer(c"n_components", 0), "components"),
        (options().integer(c"starts", 0), "starts"),
        (options().real(c"level", f64::NAN), "level"),
        (options().real(c"eigen_tolerance", 2.0), "tolerance"),
        (
            options().integer(c"center", 1),
            "a mixture has no option center",
        ),
    ] {
        refused(fit(rmtwhiten_fit_gmm, options), words);
    }
    refused(
        fit(rmtwhiten_fit_whitener, options().integer(c"starts", 1)),
        "no option starts",
    );
    let status = fit(rmtwhiten_fit_gmm, options().integer(c"threads", i64::MAX));
    fails(status, Status::RmtwhitenLimitExceeded, "threads");
    let too_many = options()
        .string(c"method", c"learngmm")
        .integer(c"n_components", 12);
    fails(
        fit(rmtwhiten_fit_gmm, too_many),
        Status::RmtwhitenBelowThreshold,
        "spikes",
    );
}

#[test]
fn bad_data_has_its_own_codes() {
    let fit = |values: &[f64]| status_of(rmtwhiten_fit_gmm, rows(values), null(), null());
    let mut x = data();
    x[(3, 5)] = f64::INFINITY;
    fails(
        fit(x.as_slice()),
        Status::RmtwhitenNonFinite,
        "row 3, column 5",
    );
    fails(
        fit(&[1.0; 9 * P]),
        Status::RmtwhitenInvalidData,
        "no variation",
    );
}

#[test]
fn a_refused_read_writes_nothing() {
    let data = data();
    let (x, options) = (rows(data.as_slice()), OwnedOptions::new());
    let (gmm, whitener) = (
        options.fit(rmtwhiten_fit_gmm, x),
        options.fit(rmtwhiten_fit_whitener, x),
    );
    let (mut reals, mut integers, mut string) = ([7.0; 4], [7; 4], null());
    let (to_reals, to_integers) = (reals.as_mut_ptr(), integers.as_mut_ptr());
    let weights = c"weights".as_ptr();
    unsafe {
        for len in [0, 2, 4, usize::MAX] {
            refused(
                rmtwhiten_get_reals(gmm.0, weights, ROW_MAJOR, to_reals, len),
                "3 entries",
            );
        }
        refused(
            rmtwhiten_get_reals(gmm.0, weights, DOUBLE, to_reals, 3),
            "order",
        );
        refused(
            rmtwhiten_get_reals(whitener.0, weights, ROW_MAJOR, to_reals, 3),
            "no result",
        );
        refused(
            rmtwhiten_get_integers(gmm.0, weights, to_integers, 3),
            "holds reals",
        );
        refused(
            rmtwhiten_get_string(gmm.0, c"labels".as_ptr(), 0, &mut string),
            "integers",
        );
        refused(
            rmtwhiten_get_string(gmm.0, c"method".as_ptr(), 1, &mut string),
            "index",
        );
        refused(rmtwhiten_predict(gmm.0, x, to_integers, 4), "400 entries");
        refused(
            rmtwhiten_predict(whitener.0, x, to_integers, 4),
            "must be a mixture",
        );
        refused(
            rmtwhiten_transform(gmm.0, x, ROW_MAJOR, to_reals, 4),
            "must be a whitener",
        );
        let narrow = Matrix {
            n_rows: 4,
            n_columns: P - 1,
            ..x
        };
        refused(rmtwhiten_predict(gmm.0, narrow, to_integers, 4), "79");
        ok(rmtwhiten_predict(
            gmm.0,
            Matrix {
                n_rows: 0,
                data: null(),
                ..x
            },
            null_mut(),
            0,
        ));
    }
    assert_eq!((reals, integers, string), ([7.0; 4], [7; 4], null()));
}
