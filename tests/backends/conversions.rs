//! Other libraries' matrices are viewed where they lie, and results convert back.

use rmtwhiten::{MatView, Matrix};

/// Asserts that each entry of `view` is the very one that `entry` borrows, not a copy.
#[track_caller]
fn assert_borrows<'a>(
    view: MatView<'_, f64>,
    shape: (usize, usize),
    entry: impl Fn(usize, usize) -> &'a f64,
) {
    assert_eq!((view.nrows(), view.ncols()), shape);
    for i in 0..shape.0 {
        for j in 0..shape.1 {
            let offset = i as isize * view.row_stride() + j as isize * view.col_stride();
            assert_eq!(
                view.as_ptr().wrapping_offset(offset),
                std::ptr::from_ref(entry(i, j))
            );
            assert_eq!(view.get(i, j), Some(*entry(i, j)));
        }
    }
}

fn label(i: usize, j: usize) -> f64 {
    (10 * i + j) as f64
}

fn results() -> [Matrix; 3] {
    [(2, 3), (0, 3), (3, 0)].map(|(m, n)| Matrix::from_fn(m, n, label).unwrap())
}

#[cfg(feature = "faer")]
mod with_faer {
    use faer::{Mat, MatRef};

    use super::*;

    #[test]
    fn matrices_and_views_are_borrowed() {
        let m = Mat::from_fn(5, 7, label);
        assert_borrows((&m).into(), (5, 7), |i, j| &m[(i, j)]);
        for view in [
            m.transpose(),
            m.submatrix(1, 2, 3, 4),
            m.reverse_rows(),
            m.subrows(2, 0),
        ] {
            assert_borrows(view.into(), view.shape(), |i, j| view.get(i, j));
            assert_eq!(MatRef::from(MatView::from(view)), view);
        }
    }

    #[test]
    fn results_convert() {
        for m in results() {
            let expected = Mat::from_fn(m.nrows(), m.ncols(), label);
            assert_eq!(Mat::from(&m), expected);
            let owned: Mat<f64> = m.into();
            assert_eq!(owned, expected);
        }
    }
}

#[cfg(feature = "nalgebra")]
mod with_nalgebra {
    use nalgebra::{DMatrix, DVector, Matrix2x3};

    use super::*;

    #[test]
    fn every_storage_is_borrowed() {
        let mut m = DMatrix::from_fn(5, 7, label);
        assert_borrows((&m).into(), (5, 7), |i, j| &m[(i, j)]);
        let fixed = Matrix2x3::from_fn(label);
        assert_borrows((&fixed).into(), (2, 3), |i, j| &fixed[(i, j)]);
        let vector = DVector::from_fn(4, label);
        assert_borrows((&vector).into(), (4, 1), |i, _| &vector[i]);
        let writable = m.view_mut((1, 1), (2, 3));
        assert_borrows((&writable).into(), (2, 3), |i, j| &writable[(i, j)]);
    }

    #[test]
    fn views_by_value_outlive_the_expression() {
        let m = DMatrix::from_fn(5, 7, label);
        let padded = MatView::from(m.view((1, 2), (3, 4)));
        assert_borrows(padded, (3, 4), |i, j| &m[(i + 1, j + 2)]);
        let strided = MatView::from(m.view_with_steps((0, 0), (3, 3), (1, 2)));
        assert_borrows(strided, (3, 3), |i, j| &m[(2 * i, 3 * j)]);
        assert_borrows(m.row(3).into(), (1, 7), |_, j| &m[(3, j)]);
        assert_borrows(m.rows(2, 0).into(), (0, 7), |i, j| &m[(i, j)]);
    }

    #[test]
    fn results_convert() {
        for m in results() {
            let expected = DMatrix::from_fn(m.nrows(), m.ncols(), label);
            assert_eq!(DMatrix::from(&m), expected);
            let owned: DMatrix<f64> = m.into();
            assert_eq!(owned, expected);
        }
    }
}

#[cfg(feature = "ndarray")]
mod with_ndarray {
    use ndarray::{Array1, Array2, ArrayRef2, ShapeBuilder, s};

    use super::*;

    #[test]
    fn arrays_references_and_views_are_borrowed() {
        for by_columns in [false, true] {
            let a = Array2::from_shape_fn((5, 7).set_f(by_columns), |(i, j)| label(i, j));
            assert_borrows((&a).into(), (5, 7), |i, j| &a[(i, j)]);
            let shared = a.to_shared();
            assert_borrows((&shared).into(), (5, 7), |i, j| &shared[(i, j)]);
            let row = Array1::from_shape_fn(4, |j| label(0, j));
            for view in [
                a.t(),
                a.slice(s![1..4, 2..]),
                a.slice(s![..;2, ..;3]),
                a.slice(s![..;-1, ..;-2]),
                a.slice(s![2..2, ..]),
                row.broadcast((3, 4)).unwrap(),
            ] {
                let reference: &ArrayRef2<f64> = &view;
                for converted in [view.into(), (&view).into(), reference.into()] {
                    assert_borrows(converted, view.dim(), |i, j| &view[(i, j)]);
                }
            }
        }
    }

    #[test]
    fn results_convert_and_an_owned_one_moves() {
        for m in results() {
            let expected = Array2::from_shape_fn((m.nrows(), m.ncols()), |(i, j)| label(i, j));
            assert_eq!(Array2::from(&m), expected);
            let address = m.as_slice().as_ptr();
            let moved = Array2::from(m);
            assert_eq!(moved.as_ptr(), address);
            assert_eq!(moved, expected);
        }
    }
}

#[cfg(feature = "sprs")]
#[test]
fn sprss_matrices_convert() {
    use rmtwhiten::{CsrMatrix, CsrView, Rows, Whitener};

    let cells = vec![1., 0., 2., 0., 0., 0., 0., 3., 0., 4., 5., 0.];
    let x = Matrix::from_row_major(cells, 4, 3).unwrap();
    // Full whitening loses nothing of a row.
    let model = Whitener::auto().zca(true).fit(&x).unwrap();
    let assert_holds = |rows: Rows<'_>, expected: &[f64]| {
        let back = model.inverse_transform(&model.transform(rows).unwrap());
        crate::common::assert_close(back.unwrap().as_slice(), expected, 1e-5);
    };
    let (starts, columns) = (vec![0, 2, 2, 3, 5], vec![0, 2, 1, 0, 1]);
    let by_rows = sprs::CsMat::new((4, 3), starts, columns, vec![1., 2., 3., 4., 5.]);
    assert_holds(CsrView::try_from(&by_rows).unwrap().into(), x.as_slice());
    let last_rows = CsrView::try_from(by_rows.slice_outer(2..4)).unwrap();
    assert_holds(last_rows.into(), &x.as_slice()[6..]);
    let by_columns = by_rows.to_csc();
    assert!(CsrView::try_from(&by_columns).is_err());
    assert_holds(
        (&CsrMatrix::try_from(&by_columns).unwrap()).into(),
        x.as_slice(),
    );
}
