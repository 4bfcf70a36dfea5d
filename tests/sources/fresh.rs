//! The sweep of fresh rows, against plain sums.

use rmtwhiten::{Error, Matrix, Whitener};

use crate::support::*;

#[test]
fn scores_are_right_at_any_width_offset_and_number_of_threads() {
    for (k, offset) in [(1, 0.0), (19, 3.0), (19, 1e5), (90, 0.0)] {
        let single = map(&groups(700, 110, 10.0, 1), |v, _, _| (v + offset) as f32);
        let x = Matrix::from_fn(700, 110, |i, j| f64::from(single[(i, j)])).unwrap();
        let mut model = Whitener::new(k).unit_variance(true).fit(&x).unwrap();
        let (w, offsets) = (model.matrix().unwrap(), model.offsets().to_vec());
        let score =
            |i: usize, k: usize| (0..110).map(|j| w[(k, j)] * (x[(i, j)] - offsets[j])).sum();
        let expected = Matrix::from_fn(700, k, score).unwrap();
        let (by_columns, stored) = (
            single.view().transpose().to_matrix().unwrap(),
            sparse(&x, |v| v as f32),
        );
        for threads in [1, 3] {
            model.set_threads(threads).unwrap();
            assert_close(
                model.transform(&x).unwrap().as_slice(),
                expected.as_slice(),
                1e-12,
            );
            for found in [
                model.transform(&single),
                model.transform(by_columns.view().transpose()),
                model.transform(&stored),
            ] {
                assert_close(found.unwrap().as_slice(), expected.as_slice(), 1e-5);
            }
        }
    }
}

#[test]
fn rows_whose_products_overflow_f32_are_redone_in_f64() {
    let x = groups(600, 40, 10.0, 2);
    let model = Whitener::new(2).fit(&map(&x, |v, _, _| 1e-6 * v)).unwrap();
    let mut fresh = map(&x, |v, i, _| (v * if i == 400 { 1e37 } else { 1.0 }) as f32);
    let expected = model
        .transform(&map(&x, |_, i, j| f64::from(fresh[(i, j)])))
        .unwrap();
    for (found, expected) in model.transform(&fresh).unwrap().rows().zip(expected.rows()) {
        assert_close(found, expected, 1e-4);
    }
    fresh[(500, 3)] = f32::NAN;
    assert!(matches!(
        model.transform(&fresh),
        Err(Error::NonFinite {
            row: 500,
            column: 3,
            ..
        })
    ));
}
