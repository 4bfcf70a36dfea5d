//! Sparse rows, counts and missing values.

use std::ffi::c_int;
use std::ptr::{null, null_mut};

use rmtwhiten::SphericalGmm;
use rmtwhiten_capi::*;

use crate::host::*;

/// Data with many zeros, and its compressed rows with indices that count from `first`.
fn compressed(first: i32) -> (rmtwhiten::Matrix, Vec<i32>, Vec<i32>, Vec<f64>) {
    let mut x = data();
    x.as_mut_slice().iter_mut().for_each(|v| *v = v.max(0.0));
    let (mut starts, mut columns, mut values) = (vec![first], Vec::new(), Vec::new());
    for row in x.rows() {
        for (j, &value) in (first..).zip(row).filter(|(_, value)| **value != 0.0) {
            columns.push(j);
            values.push(value);
        }
        starts.push(first + values.len() as i32);
    }
    (x, starts, columns, values)
}

fn described(starts: &[i32], columns: &[i32], values: &[f64]) -> Sparse {
    Sparse {
        n_rows: N,
        n_columns: P,
        n_stored: values.len(),
        element_type: DOUBLE,
        index_type: ElementType::RmtwhitenInt32 as c_int,
        first_index: starts[0],
        row_starts: starts.as_ptr().cast(),
        columns: columns.as_ptr().cast(),
        values: values.as_ptr().cast(),
    }
}

#[test]
fn compressed_counts_give_the_results_of_dense_ones() {
    for first in [0, 1] {
        let (x, starts, columns, values) = compressed(first);
        let sparse = described(&starts, &columns, &values);
        let view = rmtwhiten_compressed_rows(&sparse);
        let expected = SphericalGmm::new(3).counts(true).fit(&x).unwrap();
        let options = OwnedOptions::new()
            .integer(c"n_components", 3)
            .integer(c"counts", 1);
        let model = options.fit(rmtwhiten_fit_gmm, view);
        assert_eq!(model.integers(c"counts"), [1]);
        assert_eq!(model.integers(c"labels"), expected.labels());
        assert_close(&model.reals(c"means"), expected.means().as_slice(), 1e-3);

        ok(unsafe { rmtwhiten_set_threads(model.0, 1) });
        let predict = |x| {
            written(N, |out, len| unsafe {
                rmtwhiten_predict(model.0, x, out, len)
            })
        };
        assert_eq!(predict(view), predict(rows(x.as_slice())));
    }
}

#[test]
fn bad_sparse_matrices_are_refused() {
    let (_, starts, columns, values) = compressed(0);
    let fit = |x| {
        status_of(
            rmtwhiten_fit_gmm,
            rmtwhiten_compressed_rows(x),
            null(),
            null(),
        )
    };
    let good = described(&starts, &columns, &values);
    for (sparse, words) in [
        (
            Sparse {
                n_columns: P - 1,
                ..good
            },
            "column",
        ),
        (
            Sparse {
                n_stored: 5,
                ..good
            },
            "sparse",
        ),
        (
            Sparse {
                n_rows: usize::MAX,
                ..good
            },
            "n_rows",
        ),
        (
            Sparse {
                first_index: 2,
                ..good
            },
            "first_index",
        ),
        (
            Sparse {
                index_type: DOUBLE,
                ..good
            },
            "index_type",
        ),
        (
            Sparse {
                element_type: 0,
                ..good
            },
            "element_type",
        ),
        (
            Sparse {
                values: null(),
                ..good
            },
            "values",
        ),
    ] {
        refused(fit(&raw const sparse), words);
    }
    refused(fit(null()), "null");
    let covariance = rmtwhiten_compressed_rows(&good);
    refused(
        unsafe { rmtwhiten_fit_covariance(covariance, N, null(), &mut null_mut()) },
        "dense",
    );
}

#[test]
fn missing_values_are_filled_if_asked_and_negative_counts_never_pass() {
    let mut x = data();
    let (complete, counts) = (
        SphericalGmm::auto().fit(&x).unwrap(),
        OwnedOptions::new().integer(c"counts", 1),
    );
    let status = status_of(rmtwhiten_fit_gmm, rows(x.as_slice()), counts.0, null());
    fails(status, Status::RmtwhitenInvalidData, "negative");

    (0..N).for_each(|i| x[(i, i % P)] = f64::NAN);
    let options = OwnedOptions::new().string(c"missing", c"fill");
    let model = options.fit(rmtwhiten_fit_gmm, rows(x.as_slice()));
    assert_eq!(model.strings(c"missing"), ["fill"]);
    assert_close(&model.reals(c"weights"), complete.weights(), 0.01);
}
