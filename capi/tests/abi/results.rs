//! The C interface gives what the Rust one gives.

use std::ffi::CString;
use std::ptr::null_mut;

use rmtwhiten::{FittedGmm, FittedWhitener, Method, Solver, SphericalGmm, Whitener, theory::Spike};
use rmtwhiten_capi::*;

use crate::host::*;

#[test]
fn a_mixture_has_the_results_of_rust() {
    let mut x = data();
    (0..N).for_each(|i| x[(i, 9)] = 2.5);
    let expected = SphericalGmm::auto().standardize(true).fit(&x).unwrap();
    let options = OwnedOptions::new().integer(c"standardize", 1);
    let model = options.fit(rmtwhiten_fit_gmm, rows(x.as_slice()));

    for (name, values) in [
        (c"n_samples", &[N][..]),
        (c"n_features", &[P]),
        (c"n_components", &[3]),
        (c"converged", &[1]),
        (c"constant_columns", &[9]),
        (c"spikes.visible", &[1, 1]),
        (c"labels", expected.labels()),
    ] {
        assert_eq!(model.integers(name), values, "{name:?}");
    }
    let spikes = |part: fn(&Spike) -> f64| Vec::from_iter(expected.spikes().iter().map(part));
    for (name, values) in [
        (c"weights", expected.weights()),
        (c"means", expected.means().as_slice()),
        (c"memberships", expected.memberships().as_slice()),
        (c"noise_variance", &[expected.noise_variance()]),
        (
            c"expected_mislabelled_share",
            &[expected.expected_mislabelled_share()],
        ),
        (c"column_scales", &expected.column_scales()),
        (c"spikes.eigenvalue", &spikes(Spike::eigenvalue)),
        (c"spikes.strength", &spikes(Spike::strength)),
        (c"spikes.inflation", &spikes(Spike::inflation)),
        (c"spikes.overlap", &spikes(Spike::overlap)),
    ] {
        assert_eq!(model.reals(name), values, "{name:?}");
    }
    assert_eq!(model.shape(c"means"), (3, P));
    assert_eq!(model.strings(c"method"), ["bayes"]);
    assert_eq!(model.strings(c"warnings.kind"), ["constant_columns"]);
    assert_eq!(
        model.strings(c"warnings.message"),
        [expected.warnings()[0].to_string()]
    );

    let fresh = rows(x.as_slice());
    let labels = written(N, |out, len| unsafe {
        rmtwhiten_predict(model.0, fresh, out, len)
    });
    assert!(
        labels
            .iter()
            .map(|&label| label as usize)
            .eq(expected.predict(&x).unwrap())
    );
    let memberships = written(N * 3, |out, len| unsafe {
        rmtwhiten_predict_proba(model.0, fresh, ROW_MAJOR, out, len)
    });
    assert_eq!(memberships, expected.predict_proba(&x).unwrap().as_slice());
    let likelihoods = written(N, |out, len| unsafe {
        rmtwhiten_log_likelihoods(model.0, fresh, out, len)
    });
    assert_eq!(likelihoods, expected.log_likelihoods(&x).unwrap());
    let bic = written(1, |out, _| unsafe { rmtwhiten_bic(model.0, fresh, out) });
    assert_eq!(bic, [expected.bic(&x).unwrap()]);
}

#[test]
fn the_transform_undoes_its_inverse() {
    let options = OwnedOptions::new()
        .integer(c"n_components", 2)
        .integer(c"center", 1);
    let model = options.fit(rmtwhiten_fit_whitener, rows(data().as_slice()));
    let whitened = [1.0_f32, -2.0, 0.5, 3.0, 0.0, 0.25];
    let z = rmtwhiten_row_major(FLOAT, whitened.as_ptr().cast(), 3, 2, 2);
    let points: Vec<f64> = written(3 * P, |out, len| unsafe {
        rmtwhiten_inverse_transform(model.0, z, COLUMN_MAJOR, out, len)
    });
    let x = rmtwhiten_column_major(DOUBLE, points.as_ptr().cast(), 3, P, 3);
    let found = written(6, |out, len| unsafe {
        rmtwhiten_transform(model.0, x, ROW_MAJOR, out, len)
    });
    assert_close(&found, &whitened.map(f64::from), 1e-12);
}

#[test]
fn a_whitener_has_the_results_of_rust() {
    let x = data();
    let whitener = Whitener::new(2).center(true).solver(Solver::Lanczos);
    let expected = whitener.fit(&x).unwrap();
    let options = OwnedOptions::new()
        .integer(c"n_components", 2)
        .integer(c"center", 1);
    let model = options
        .string(c"solver", c"lanczos")
        .fit(rmtwhiten_fit_whitener, rows(x.as_slice()));

    assert_eq!(model.shape(c"matrix"), (2, P));
    assert_eq!(
        model.reals(c"matrix"),
        expected.matrix().unwrap().as_slice()
    );
    assert_eq!(model.reals(c"offsets"), expected.offsets());
    assert_eq!(model.reals(c"scores"), expected.scores().as_slice());
    assert_eq!(model.strings(c"solver"), ["lanczos"]);
    let whitened = written(N * 2, |out, len| unsafe {
        rmtwhiten_transform(model.0, rows(x.as_slice()), COLUMN_MAJOR, out, len)
    });
    let by_columns = expected
        .transform(&x)
        .unwrap()
        .view()
        .transpose()
        .to_matrix();
    assert_eq!(whitened, by_columns.unwrap().as_slice());
}

#[test]
fn each_option_changes_the_fit_as_in_rust() {
    let x = data();
    let (options, gmm, whitener) = (OwnedOptions::new, SphericalGmm::auto, Whitener::auto);
    for (options, gmm) in [
        (
            options()
                .integer(c"n_components", 9)
                .integer(c"n_components", 2),
            SphericalGmm::new(2),
        ),
        (
            options().integer(c"max_components", 2),
            gmm().max_components(2),
        ),
        (
            options().string(c"method", c"moments"),
            gmm().method(Method::Moments),
        ),
        (
            options()
                .string(c"method", c"learngmm")
                .integer(c"seed", -1),
            gmm().method(Method::LearnGmm).seed(u64::MAX),
        ),
    ] {
        let means = options
            .fit(rmtwhiten_fit_gmm, rows(x.as_slice()))
            .reals(c"means");
        assert_eq!(means, gmm.fit(&x).unwrap().means().as_slice());
    }
    for (options, whitener) in [
        (
            options().integer(c"corrected", 0),
            whitener().corrected(false),
        ),
        (
            options().real(c"noise_variance", 0.03),
            whitener().noise_variance(0.03),
        ),
    ] {
        let matrix = options
            .fit(rmtwhiten_fit_whitener, rows(x.as_slice()))
            .reals(c"matrix");
        assert_eq!(
            matrix,
            whitener.fit(&x).unwrap().matrix().unwrap().as_slice()
        );
    }
}

#[test]
fn either_order_and_precision_is_read_around_its_padding() {
    let x = data();
    let expected = SphericalGmm::auto().fit(&x).unwrap();
    let padded = |lines: rmtwhiten::MatView<'_, f64>| {
        let entry = |i, j| lines.get(i, j).unwrap_or(f64::NAN);
        rmtwhiten::Matrix::from_fn(lines.nrows(), lines.ncols() + 3, entry)
            .unwrap()
            .into_vec()
    };
    let (by_rows, by_columns) = (padded(x.view()), padded(x.view().transpose()));
    let floats: Vec<f32> = by_columns.iter().map(|&value| value as f32).collect();
    for (matrix, tolerance) in [
        (
            rmtwhiten_row_major(DOUBLE, by_rows.as_ptr().cast(), N, P, P + 3),
            1e-9,
        ),
        (
            rmtwhiten_column_major(DOUBLE, by_columns.as_ptr().cast(), N, P, N + 3),
            1e-9,
        ),
        (
            rmtwhiten_column_major(FLOAT, floats.as_ptr().cast(), N, P, N + 3),
            1e-5,
        ),
    ] {
        let means = OwnedOptions::new()
            .fit(rmtwhiten_fit_gmm, matrix)
            .reals(c"means");
        assert_close(&means, expected.means().as_slice(), tolerance);
    }
}

#[test]
fn saved_models_pass_between_c_and_rust() {
    let (x, folder) = (data(), tempfile::tempdir().unwrap());
    let file = folder.path().join("modèle.json");
    let path = CString::new(file.to_str().unwrap()).unwrap();
    let mut loaded = OwnedModel(null_mut());
    let status = unsafe { rmtwhiten_load_gmm(path.as_ptr(), &mut loaded.0) };
    fails(status, Status::RmtwhitenIo, "modèle.json");

    let gmm = OwnedOptions::new().fit(rmtwhiten_fit_gmm, rows(x.as_slice()));
    ok(unsafe { rmtwhiten_save(gmm.0, path.as_ptr()) });
    assert_eq!(FittedGmm::load(&file), SphericalGmm::auto().fit(&x));
    let status = unsafe { rmtwhiten_load_whitener(path.as_ptr(), &mut loaded.0) };
    fails(
        status,
        Status::RmtwhitenInvalidModel,
        "not a valid saved model",
    );

    let whitener: FittedWhitener = Whitener::auto().fit(&x).unwrap();
    whitener.save(&file).unwrap();
    ok(unsafe { rmtwhiten_load_whitener(path.as_ptr(), &mut loaded.0) });
    assert_eq!(
        loaded.reals(c"matrix"),
        whitener.matrix().unwrap().as_slice()
    );
}

#[test]
fn host_threads_share_handles_and_keep_their_own_messages() {
    let (x, options) = (data(), OwnedOptions::new());
    let shared = options.fit(rmtwhiten_fit_gmm, rows(x.as_slice()));
    let all_have_failed = std::sync::Barrier::new(8);
    let work = |thread: usize| {
        let name = CString::new(format!("thread {thread}")).unwrap();
        let status = unsafe { rmtwhiten_get_integers(shared.0, name.as_ptr(), null_mut(), 0) };
        all_have_failed.wait();
        let own = options.fit(rmtwhiten_fit_gmm, rows(x.as_slice()));
        assert_eq!(own.reals(c"means"), shared.reals(c"means"));
        refused(status, name.to_str().unwrap());
    };
    std::thread::scope(|scope| {
        for thread in 0..8 {
            scope.spawn(move || work(thread));
        }
    });
    assert_eq!(last_error(), "");
}
