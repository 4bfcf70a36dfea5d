//! Sparse rows give what the same rows give when dense.

use proptest::prelude::*;
use proptest::test_runner::RngSeed;
use rmtwhiten::{
    CsrMatrix, FittedGmm, Matrix, Method, NoiseModel, Rows, Solver, SphericalGmm, SpikeTest,
    Whitener,
};

use crate::support::*;

const MODELS: [NoiseModel; 3] = [
    NoiseModel::Spherical,
    NoiseModel::Scaled,
    NoiseModel::Structured,
];

/// Backwards, with each cell in two parts, and a stored zero in each row.
fn untidy(x: &Matrix) -> CsrMatrix<f64> {
    let parts = cells(x)
        .rev()
        .flat_map(|(i, j, value)| [(i, j, value + 1.0), (i, j, -1.0)]);
    let zeros = (0..x.nrows()).map(|i| (i, i % x.ncols(), 0.0));
    CsrMatrix::from_triplets(x.nrows(), x.ncols(), parts.chain(zeros)).unwrap()
}

#[track_caller]
fn assert_same(model: &FittedGmm, rows: Rows<'_>, expected: &FittedGmm, x: &Matrix, within: f64) {
    assert_eq!(model.labels(), expected.labels());
    assert_close(
        model.means().as_slice(),
        expected.means().as_slice(),
        within,
    );
    assert_close(
        &[model.noise_variance()],
        &[expected.noise_variance()],
        within,
    );
    assert_eq!(model.predict(rows), model.predict(x));
    assert_close(
        &model.log_likelihoods(rows).unwrap(),
        &model.log_likelihoods(x).unwrap(),
        1e-5,
    );
}

fn config(cases: u32) -> ProptestConfig {
    ProptestConfig {
        cases,
        rng_seed: RngSeed::Fixed(0),
        failure_persistence: None,
        ..ProptestConfig::default()
    }
}

proptest! {
    #![proptest_config(config(6))]

    #[test]
    fn mixtures_agree_under_every_noise_model(
        rows in 150..330usize, columns in 150..330usize, standardize: bool, seed: u64,
    ) {
        let x = counts(rows, columns, 0.25, 0.0, seed);
        let (single, bytes, untidy) = (sparse(&x, |v| v as f32), sparse(&x, |v| v as u8), untidy(&x));
        for noise in MODELS {
            let gmm = SphericalGmm::new(3).noise(noise).standardize(standardize);
            let expected = gmm.fit(&x).unwrap();
            prop_assert!(adjusted_rand_index(expected.labels(), &truth(rows)) > 0.95);
            for stored in [Rows::from(&single), (&bytes).into(), (&untidy).into()] {
                assert_same(&gmm.fit(stored).unwrap(), stored, &expected, &x, 2e-3);
            }
        }
    }
}

proptest! {
    #![proptest_config(config(24))]

    /// The sparsest of these take the Gram matrices from the stored cells.
    #[test]
    fn whitenings_and_spectra_agree(
        rows in 20..120usize, columns in 30..120usize, rate in 0.02..0.3f64, center: bool,
        is_scaled: bool, seed: u64,
    ) {
        let mut draws = Draws::new(seed);
        let x = map(&counts(rows, columns, rate, 0.2, seed), |v, _, _| v * (0.5 + draws.uniform()));
        let noise = if is_scaled { NoiseModel::Scaled } else { NoiseModel::Spherical };
        let stored = untidy(&x);
        let test = SpikeTest::new().center(center);
        assert_close(test.fit(&stored).unwrap().eigenvalues(), test.fit(&x).unwrap().eigenvalues(), 1e-10);
        for solver in [Solver::Dense, Solver::Lanczos] {
            let whitener = Whitener::new(2).corrected(false).center(center).noise(noise);
            let whitener = whitener.solver(solver).eigen_tolerance(1e-10);
            let (model, expected) = (whitener.fit(&stored).unwrap(), whitener.fit(&x).unwrap());
            // The scales come from a few steps of whichever solver is cheaper for the storage.
            let within = if is_scaled { 0.05 } else { 1e-7 };
            assert_close(&model.sample_variances(), &expected.sample_variances(), within);
            if !is_scaled {
                assert_close(model.scores().as_slice(), expected.scores().as_slice(), within);
            }
            let whitened = model.transform(&stored).unwrap();
            assert_close(whitened.as_slice(), model.transform(&x).unwrap().as_slice(), 1e-10);
        }
    }
}

#[test]
fn every_method_takes_sparse_rows() {
    let x = counts(400, 200, 0.3, 0.0, 1);
    let stored = sparse(&x, |v| v as i64);
    for method in [Method::Bayes, Method::Moments, Method::LearnGmm] {
        let gmm = SphericalGmm::new(3).method(method).solver(Solver::Dense);
        assert_same(
            &gmm.fit(&stored).unwrap(),
            (&stored).into(),
            &gmm.fit(&x).unwrap(),
            &x,
            1e-6,
        );
    }
    for whitener in [
        Whitener::new(70).unit_variance(true),
        Whitener::new(5).zca(true),
    ] {
        let whitener = whitener.solver(Solver::Dense);
        let (model, expected) = (whitener.fit(&stored).unwrap(), whitener.fit(&x).unwrap());
        assert_close(
            model.scores().as_slice(),
            expected.scores().as_slice(),
            1e-6,
        );
        assert_close(
            model.transform(&stored).unwrap().as_slice(),
            expected.transform(&x).unwrap().as_slice(),
            1e-6,
        );
    }
}

#[test]
fn a_large_offset_costs_sparse_rows_no_digits() {
    let x = map(&counts(300, 200, 0.3, 0.0, 2), |v, _, j| {
        v + if j % 50 == 7 { 1e9 } else { 0.0 }
    });
    let (stored, far) = (
        sparse(&x, |v| v),
        map(&x, |v, i, j| if i == 0 && j == 7 { 0.0 } else { v }),
    );
    for noise in MODELS {
        let gmm = SphericalGmm::new(3).noise(noise);
        let model = gmm.fit(&stored).unwrap();
        assert_same(&model, (&stored).into(), &gmm.fit(&x).unwrap(), &x, 1e-3);
        let likelihoods = model.log_likelihoods(&sparse(&far, |v| v)).unwrap();
        assert_close(&likelihoods, &model.log_likelihoods(&far).unwrap(), 1e-9);
    }
}

/// Dense, this would take 320 GB.
#[test]
fn a_matrix_too_large_to_be_dense_is_fitted() {
    let (n, mut draws) = (200_000, Draws::new(3));
    let mut entries = Vec::new();
    for i in 0..n {
        entries.push((i, i % 3, 4.0 + draws.normal()));
        entries.push((i, 3 + (draws.uniform() * (n - 3) as f64) as usize, 1.0));
    }
    let x = CsrMatrix::from_triplets(n, n, entries.iter().copied()).unwrap();
    let model = Whitener::new(2)
        .noise(rmtwhiten::NoiseModel::Spherical)
        .center(true)
        .corrected(false)
        .fit(&x)
        .unwrap();
    // The variance of a cell that is 4 ± 1 in a third of the rows, less its covariance with another.
    assert_close(&model.sample_variances(), &[17.0 / 3.0; 2], 0.02);
    assert_close(
        model.transform(&x).unwrap().as_slice(),
        model.scores().as_slice(),
        1e-3,
    );
}

#[test]
fn sparse_rows_are_refused_as_dense_ones_are() {
    let mut x = counts(30, 20, 0.3, 0.0, 4);
    let model = SphericalGmm::new(2).fit(&x).unwrap();
    (x[(4, 9)], x[(4, 2)]) = (f64::INFINITY, f64::NAN);
    let two_rows = map(&x, |_, i, j| f64::from(i % 2 == j));
    for x in [
        &x,
        &two_rows,
        &Matrix::zeros(30, 20).unwrap(),
        &Matrix::zeros(0, 20).unwrap(),
    ] {
        let expected = SphericalGmm::new(3).fit(x).unwrap_err();
        assert_eq!(SphericalGmm::new(3).fit(&untidy(x)).unwrap_err(), expected);
        assert_eq!(model.predict(&untidy(x)), model.predict(x));
    }
}
