//! The backends would hide a failure of this solver behind their fallback, so it is tested alone.

use std::f64::consts::PI;

use super::*;

fn plain_product(a: MatView<'_, f64>, b: MatView<'_, f64>, sums: &mut [f64], stride: usize) {
    for i in 0..a.nrows() {
        for j in 0..b.ncols() {
            sums[i * stride + j] += (0..a.ncols()).map(|l| a.at(i, l) * b.at(l, j)).sum::<f64>();
        }
    }
}

/// The matrix with these eigenvalues on the rows of the discrete sine transform.
fn with_spectrum(values: &[f64]) -> Matrix {
    let (n, ends) = (values.len(), values.len() as f64 + 1.0);
    let angle = |i: usize, j: usize| ((i + 1) * (j + 1) % (2 * n + 2)) as f64 * PI / ends;
    let sines = Matrix::from_fn(n, n, |i, j| (2.0 / ends).sqrt() * angle(i, j).sin()).unwrap();
    let scaled = Matrix::from_fn(n, n, |i, j| values[j] * sines[(i, j)]).unwrap();
    let mut a = Matrix::zeros(n, n).unwrap();
    plain_product(scaled.view(), sines.view(), a.as_mut_slice(), n);
    a
}

#[test]
fn hard_spectra_need_no_fallback() {
    type Spectrum = fn(f64) -> f64;
    let spectra: [(&str, Spectrum); 9] = [
        ("zero", |_| 0.0),
        ("all tied", |_| 1.0),
        ("rank three", |i| f64::from(i < 3.0)),
        ("ties of seven", |i| -(i / 7.0).floor()),
        ("even", |i| 20.0 - i),
        ("nearly tied", |i| 1.0 - 1e-13 * i),
        ("clustered", |i| 1.0 - 1e-8 * i),
        ("fading", |i| 0.5_f64.powf(i)),
        ("half rank", |i| (60.0 - i).max(0.0)),
    ];
    for (side, threads) in [
        (1, 1),
        (2, 1),
        (32, 1),
        (33, 1),
        (34, 1),
        (97, 1),
        (200, 1),
        (390, 2),
    ] {
        for (name, spectrum) in spectra {
            let expected: Vec<f64> = (0..side).map(|i| spectrum(i as f64)).collect();
            let a = with_spectrum(&expected);
            let size = expected.iter().fold(0.0, |size, v| v.abs().max(size));
            let k = if threads == 1 { side } else { 17 };
            let pairs = Solver::new(plain_product, threads)
                .pairs(a.view(), k)
                .unwrap();
            let pairs = pairs.unwrap_or_else(|| panic!("{name}, side {side}: the check failed"));
            assert_eq!(pairs.values().len(), k);
            for (found, expected) in pairs.values().iter().zip(&expected) {
                assert!(
                    (found - expected).abs() <= 1e-13 * size,
                    "{name}, side {side}"
                );
            }
        }
    }
}

#[test]
fn the_check_refuses_wrong_pairs() {
    let mut matrix = Symmetric::zeros(3, Solver::new(plain_product, 1)).unwrap();
    matrix.load(
        Matrix::from_fn(3, 3, |i, j| f64::from(i == j && i < 2))
            .unwrap()
            .view(),
    );
    let passes = |values: [f64; 2], second: [f64; 3]| {
        let vectors = Matrix::from_row_major([[1.0, 0.0, 0.0], second].concat(), 2, 3).unwrap();
        are_eigenpairs(&matrix, 1.0, &values, &vectors).unwrap()
    };
    assert!(passes([1.0, 1.0], [0.0, 1.0, 0.0]));
    assert!(!passes([1.0, 1.0 - 1e-12], [0.0, 1.0, 0.0]));
    assert!(!passes([1.0, 1.0], [0.0, 1.0, 1e-12]));
    assert!(!passes([1.0, 1.0], [1e-12, 1.0, 0.0]));
    assert!(!passes([1.0, 1.0], [0.0, f64::NAN, 0.0]));
}
