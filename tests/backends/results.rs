//! Every compiled backend conforms, and they all give the same answers.

use std::sync::Arc;

use rmtwhiten::{Backend, Matrix, conformance};

/// With nalgebra even if its feature is off, so that any other backend has one to agree with.
pub fn compiled() -> Vec<(&'static str, Arc<dyn Backend>)> {
    let mut all = crate::common::backends();
    if !cfg!(feature = "nalgebra") {
        all.push(("nalgebra", Arc::new(rmtwhiten::Nalgebra::default())));
    }
    all
}

fn data(nrows: usize, ncols: usize) -> Matrix {
    Matrix::from_fn(nrows, ncols, |i, j| {
        (((i + 1) * (j + 2) * (i + j + 3)) as f64).sin()
    })
    .unwrap()
}

#[track_caller]
pub fn assert_close(name: &str, found: &[f64], expected: &[f64]) {
    assert_eq!(found.len(), expected.len(), "{name}");
    let size = expected.iter().map(|v| v.abs()).fold(0.0, f64::max);
    for (found, expected) in found.iter().zip(expected) {
        assert!(
            (found - expected).abs() <= 1e-9 * size,
            "{name}: {found} is not {expected}"
        );
    }
}

/// The result of each operation on `x`.
fn answers(backend: &dyn Backend, x: &Matrix) -> [Vec<f64>; 6] {
    let gram = backend.gram(x.view()).unwrap();
    let top = backend.top_eigen(gram.view(), 2).unwrap();
    [
        backend.matmul(x.view(), gram.view()).unwrap().into_vec(),
        backend.pseudoinverse(x.view(), 1e-10).unwrap().into_vec(),
        backend.eigenvalues(gram.view()).unwrap(),
        top.values().to_vec(),
        top.vectors().as_slice().to_vec(),
        gram.into_vec(),
    ]
}

macro_rules! conforms {
    ($test:ident, $feature:literal, $backend:ident) => {
        #[test]
        #[cfg(feature = $feature)]
        fn $test() {
            if let Err(failure) = conformance::check(&rmtwhiten::$backend::default()) {
                panic!("{failure}");
            }
        }
    };
}

conforms!(faer_conforms, "faer", Faer);
conforms!(lapack_conforms, "lapack", Lapack);
conforms!(nalgebra_conforms, "_nalgebra", Nalgebra);

#[test]
#[cfg(any(feature = "faer", feature = "lapack"))]
fn backends_agree_on_values_and_signs() {
    let backends = compiled();
    for (nrows, ncols) in [(2, 2), (9, 4), (6, 30), (300, 100)] {
        let x = data(nrows, ncols);
        let expected = answers(&backends[0].1, &x);
        for (name, backend) in &backends[1..] {
            for (found, expected) in answers(backend, &x).iter().zip(&expected) {
                assert_close(name, found, expected);
            }
        }
    }
}

// A closed form ties together backends that are never compiled together, such as two providers.
#[test]
fn the_second_difference_matrix_has_its_known_pairs_and_signs() {
    let a = Matrix::from_fn(3, 3, |i, j| [2.0, -1.0, 0.0][i.abs_diff(j)]).unwrap();
    let r = 0.5_f64.sqrt();
    for (name, backend) in compiled() {
        let pairs = backend.top_eigen(a.view(), 3).unwrap();
        assert_close(name, pairs.values(), &[2.0 + 2.0 * r, 2.0, 2.0 - 2.0 * r]);
        let vectors = [[-0.5, r, -0.5], [r, 0.0, -r], [0.5, r, 0.5]];
        assert_close(name, pairs.vectors().as_slice(), vectors.as_flattened());
    }
}

#[test]
fn a_singular_value_at_the_cutoff_counts_as_zero() {
    let a = Matrix::from_row_major(vec![4.0, 0.0, 0.0, 2.0], 2, 2).unwrap();
    for (name, backend) in compiled() {
        let inverse = backend.pseudoinverse(a.view(), 0.5).unwrap();
        assert_close(name, inverse.as_slice(), &[0.25, 0.0, 0.0, 0.0]);
    }
}

#[test]
fn many_threads_can_call_one_backend_at_once() {
    // More than the LAPACK backend admits at once, so that some must wait.
    const THREADS: usize = 64;
    let x = data(30, 12);
    for (name, backend) in compiled() {
        let expected = answers(&backend, &x);
        let start = std::sync::Barrier::new(THREADS);
        std::thread::scope(|scope| {
            for _ in 0..THREADS {
                scope.spawn(|| {
                    start.wait();
                    for (found, expected) in answers(&backend, &x).iter().zip(&expected) {
                        assert_close(name, found, expected);
                    }
                });
            }
        });
    }
}
