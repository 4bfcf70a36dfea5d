//! Making sparse matrices.

use rmtwhiten::{CsrMatrix, CsrView, Error, Matrix, Rows, Whitener};

use crate::support::*;

const STARTS: [usize; 5] = [0, 2, 2, 3, 5];
const COLUMNS: [usize; 5] = [0, 2, 1, 0, 1];
const VALUES: [f64; 5] = [1.0, 2.0, 3.0, 4.0, 5.0];

fn dense() -> Matrix {
    Matrix::from_row_major(vec![1., 0., 2., 0., 0., 0., 0., 3., 0., 4., 5., 0.], 4, 3).unwrap()
}

/// Full whitening loses nothing of a row.
#[track_caller]
fn assert_holds<'a>(rows: impl Into<Rows<'a>>, expected: &Matrix) {
    let model = Whitener::auto().zca(true).fit(&dense()).unwrap();
    let back = model
        .inverse_transform(&model.transform(rows.into()).unwrap())
        .unwrap();
    assert_close(back.as_slice(), expected.as_slice(), 1e-5);
}

#[test]
fn every_way_to_make_one_gives_the_same_rows() {
    let x = dense();
    assert_holds(CsrView::new(4, 3, &STARTS, &COLUMNS, &VALUES).unwrap(), &x);
    let (starts, columns) = (STARTS.map(|i| i as i64), COLUMNS.map(|j| j as i32));
    assert_holds(CsrView::new(4, 3, &starts, &columns, &VALUES).unwrap(), &x);
    let (starts, columns) = (starts.map(|i| i + 1), columns.map(|j| j + 1));
    assert_holds(
        CsrView::one_based(4, 3, &starts, &columns, &VALUES).unwrap(),
        &x,
    );
    let by_columns =
        CsrMatrix::from_columns(4, 3, &[0, 2, 4, 5], &[3, 0, 2, 3, 0], &[4u8, 1, 3, 5, 2]);
    assert_holds(&by_columns.unwrap(), &x);
    let last_rows = CsrView::new(2, 3, &STARTS[2..], &COLUMNS, &VALUES).unwrap();
    assert_holds(last_rows, &x.view().slice_rows(2..4).to_matrix().unwrap());
}

#[test]
fn repeated_truths_are_true_once() {
    let x = CsrView::new(1, 3, &[0, 4], &[2, 0, 2, 1], &[true, true, true, false]).unwrap();
    assert_holds(
        x,
        &Matrix::from_row_major(vec![1.0, 0.0, 1.0], 1, 3).unwrap(),
    );
}

#[test]
fn a_bad_index_is_named() {
    let message = |starts: [i32; 3], columns: [i32; 3]| match CsrView::new(
        2, 4, &starts, &columns, &[1.0; 3],
    ) {
        Err(Error::InvalidSparse { message, .. }) => message,
        other => panic!("{other:?}"),
    };
    assert!(
        message([0, 1, 3], [0, 1, 4]).starts_with("row 1 has the column index 4, but there are 4")
    );
    assert!(message([0, 3, 3], [1, -1, 2]).starts_with("row 0 has the column index -1"));
    assert!(message([0, 3, 3], [1, 9, 2]).starts_with("row 0 has the column index 9"));
    assert!(message([0, 2, 1], [0, 1, 2]).starts_with("row 1 ends before"));
    assert!(message([0, 2, 4], [0, 1, 2]).starts_with("row start 2 is 4"));
    assert!(message([-1, 2, 3], [0, 1, 2]).starts_with("row start 0 is -1"));
    assert!(matches!(
        CsrView::new(5, 3, &STARTS, &COLUMNS, &VALUES),
        Err(Error::Shape { .. })
    ));
    assert!(CsrView::one_based(1, 3, &[1, 2], &[0], &[1.0]).is_err());
    let by_columns = CsrMatrix::from_columns(2, 1, &[0, 1], &[2], &[1.0]).unwrap_err();
    assert!(
        by_columns
            .to_string()
            .contains("column 0 has the row index 2")
    );
    assert!(CsrMatrix::from_triplets(2, 2, [(0, 2, 1.0)].into_iter()).is_err());
    let huge = CsrMatrix::<f32>::from_triplets(usize::MAX, 2, std::iter::empty());
    assert!(matches!(huge, Err(Error::OutOfMemory { .. })));
}

#[cfg(feature = "faer")]
#[test]
fn faers_matrices_convert() {
    use faer::sparse::{SparseColMat, SparseRowMat, Triplet};
    let x = dense();
    let triplets = Vec::from_iter(cells(&x).map(|(i, j, value)| Triplet::new(i, j, value)));
    let by_rows = SparseRowMat::<usize, f64>::try_new_from_triplets(4, 3, &triplets).unwrap();
    assert_holds(CsrView::try_from(&by_rows).unwrap(), &x);
    let by_columns = SparseColMat::<usize, f64>::try_new_from_triplets(4, 3, &triplets).unwrap();
    assert_holds(&CsrMatrix::try_from(&by_columns).unwrap(), &x);
}
