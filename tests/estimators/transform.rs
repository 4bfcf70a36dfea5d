//! Whiteners on fresh rows, in every precision, layout and number of threads.

use rmtwhiten::{Error, FittedWhitener, Matrix, Scalar, Whitener};

use crate::support::*;

fn falling(rows: usize, columns: usize, offset: f64, seed: u64) -> Matrix<f32> {
    map(&noise(rows, columns, seed), |value, j| {
        (offset + value / (1.0 + j as f64).sqrt()) as f32
    })
}

fn widened<T: Scalar>(values: &[T]) -> Vec<f64> {
    values.iter().map(|value| value.to_f64()).collect()
}

fn whiteners(x: &Matrix<f32>) -> [FittedWhitener; 4] {
    let unit = |k| Whitener::new(k).unit_variance(true);
    let all = [
        unit(3),
        unit(70).standardize(true),
        unit(5).zca(true),
        Whitener::auto().zca(true),
    ];
    all.map(|whitener| whitener.fit(x).unwrap())
}

#[test]
fn buffers_of_either_precision_get_the_product_with_the_matrix() {
    for offset in [0.5, 3e3] {
        let single = falling(700, 90, offset, 1);
        let double = Matrix::from_row_major(widened(single.as_slice()), 700, 90).unwrap();
        let by_columns = single.view().transpose().to_matrix().unwrap();
        for (mut whitener, threads) in whiteners(&falling(200, 90, offset, 0))
            .into_iter()
            .zip([1, 3, 0, 2])
        {
            whitener.set_threads(threads).unwrap();
            let (w, centred) = (
                whitener.matrix().unwrap(),
                map(&double, |v, j| v - whitener.offsets()[j]),
            );
            let expected =
                Matrix::from_fn(700, w.nrows(), |i, k| dot(row(&centred, i), row(&w, k))).unwrap();
            let expected = expected.as_slice();
            assert_close(
                whitener.transform(&double).unwrap().as_slice(),
                expected,
                1e-11,
            );
            let mut whitened = vec![f32::NAN; expected.len()];
            for x in [single.view(), by_columns.view().transpose()] {
                assert_close(whitener.transform(x).unwrap().as_slice(), expected, 1e-5);
                whitener.transform_into(x, &mut whitened).unwrap();
                assert_close(&widened(&whitened), expected, 1e-5);
            }
            let first = whitener.transform(double.view().slice_rows(0..1)).unwrap();
            assert_close(first.as_slice(), &expected[..w.nrows()], 1e-11);

            let whitened = Matrix::from_row_major(whitened, 700, w.nrows()).unwrap();
            let (back, mut points) = (
                whitener.inverse_transform(&whitened).unwrap(),
                vec![f32::NAN; 700 * 90],
            );
            assert_close(
                whitener.transform(&back).unwrap().as_slice(),
                &widened(whitened.as_slice()),
                1e-5,
            );
            whitener
                .inverse_transform_into(&whitened, &mut points)
                .unwrap();
            assert_close(&widened(&points), back.as_slice(), 1e-5);
        }
    }
}

#[test]
fn a_wrong_buffer_or_a_result_too_large_for_it_is_refused() {
    let x = falling(100, 90, 0.0, 0);
    for whitener in whiteners(&x) {
        let huge = |columns| Matrix::from_fn(2, columns, |_, _| 1e60).unwrap();
        let (rows, whitened) = (huge(90), huge(whitener.n_outputs()));
        assert!(whitener.transform(&rows).is_ok() && whitener.inverse_transform(&whitened).is_ok());
        for spare in [0, 1] {
            let buffer = |like: &Matrix| vec![0f32; like.as_slice().len() + spare];
            let forward = whitener.transform_into(&rows, &mut buffer(&whitened));
            let backward = whitener.inverse_transform_into(&whitened, &mut buffer(&rows));
            for error in [forward, backward].map(Result::unwrap_err) {
                let is_expected = match error {
                    Error::OutOfRange => spare == 0,
                    Error::Shape { .. } => spare == 1,
                    _ => false,
                };
                assert!(is_expected, "{error}");
            }
        }
        assert_eq!(
            whitener
                .transform(x.view().slice_rows(0..0))
                .unwrap()
                .nrows(),
            0
        );
    }
}
