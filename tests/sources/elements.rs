//! Integers, truths and half precision, in any storage order.

use rmtwhiten::{Element, MatView, Matrix, NoiseModel, Rows, SphericalGmm, Whitener};

use crate::support::*;

/// `convert` must keep every value of `x`.
fn check<T: Element>(x: &Matrix, convert: fn(f64) -> T, within: f64) {
    let (n, p) = (x.nrows(), x.ncols());
    let by_rows = Vec::from_iter(x.as_slice().iter().map(|&value| convert(value)));
    let by_columns = Vec::from_iter((0..n * p).map(|at| by_rows[at % n * p + at / n]));
    let spaced = Vec::from_iter(by_rows.iter().flat_map(|&value| [value, T::default()]));
    let (gmm, whitener) = (
        SphericalGmm::new(3).noise(NoiseModel::Scaled),
        Whitener::new(2).center(true),
    );
    let (mixture, whitening) = (gmm.fit(x).unwrap(), whitener.fit(x).unwrap());
    for view in [
        MatView::from_row_major(&by_rows, n, p),
        MatView::from_column_major(&by_columns, n, p),
        MatView::from_strided(&spaced, n, p, 2 * p, 2),
    ] {
        let rows = Rows::dense(view.unwrap());
        let model = gmm.fit(rows).unwrap();
        assert_eq!(model.labels(), mixture.labels());
        assert_close(model.means().as_slice(), mixture.means().as_slice(), within);
        assert_eq!(mixture.predict(rows), mixture.predict(x));
        let model = whitener.fit(rows).unwrap();
        assert_close(
            model.scores().as_slice(),
            whitening.scores().as_slice(),
            within,
        );
        assert_close(
            model.transform(rows).unwrap().as_slice(),
            model.transform(x).unwrap().as_slice(),
            within,
        );
    }
}

#[test]
fn each_element_gives_what_its_values_give_as_f64() {
    let signed = map(&groups(150, 130, 14.0, 1), |v, _, _| (4.0 * v).round());
    let unsigned = map(&signed, |v, _, _| v + 100.0);
    check(&signed, |v| v as i8, 1e-4);
    check(&signed, |v| v as i16, 1e-4);
    check(&signed, |v| v as i32, 1e-10);
    check(&signed, |v| v as i64, 1e-10);
    check(&unsigned, |v| v as u8, 1e-4);
    check(&unsigned, |v| v as u16, 1e-4);
    check(&unsigned, |v| v as u32, 1e-10);
    check(&unsigned, |v| v as u64, 1e-10);
    check(
        &map(&signed, |v, _, _| f64::from(v > 0.0)),
        |v| v > 0.0,
        1e-4,
    );
    #[cfg(feature = "half")]
    check(&signed, half::f16::from_f64, 1e-4);
}

#[test]
fn a_view_of_bytes_is_data_as_it_is() {
    let x = counts(90, 60, 1.0, 0.0, 2);
    let bytes = Vec::from_iter(x.as_slice().iter().map(|&value| value as u8));
    let model = SphericalGmm::new(3)
        .fit(MatView::from_row_major(&bytes, 90, 60).unwrap())
        .unwrap();
    assert_eq!(adjusted_rand_index(model.labels(), &truth(90)), 1.0);
}

#[cfg(feature = "half")]
#[test]
fn the_rounding_of_half_precision_is_not_signal() {
    use rmtwhiten::Warning;
    let mut draws = Draws::new(3);
    let [left, right] =
        [100, 64].map(|len| Matrix::from_fn(len, 10, |_, _| draws.normal()).unwrap());
    let entry = |at: usize| {
        (0..10)
            .map(|k| left[(at / 64, k)] * right[(at % 64, k)])
            .sum()
    };
    let halves = Vec::from_iter((0..6400).map(|at| half::f16::from_f64(entry(at))));
    let x = MatView::from_row_major(&halves, 100, 64).unwrap();

    let model = Whitener::new(30).unit_variance(true).fit(x).unwrap();
    assert!(
        matches!(
            model.warnings(),
            [Warning::LowRank {
                rank: 10,
                needed: 30,
                ..
            }]
        ),
        "{:?}",
        model.warnings()
    );
    assert!(
        model
            .transform(x)
            .unwrap()
            .rows()
            .all(|row| row[10..] == [0.0; 20])
    );
    assert!(Whitener::auto().fit(x).unwrap().n_components() <= 10);

    let points = Vec::from_iter((0..6400).map(|at| {
        half::f16::from_f64(right[(at % 64, at / 64 % 3)] * (1.0 + 1e-4 * draws.normal()))
    }));
    let model = SphericalGmm::auto()
        .fit(MatView::from_row_major(&points, 100, 64).unwrap())
        .unwrap();
    assert_eq!(adjusted_rand_index(model.labels(), &truth(100)), 1.0);
    assert!(
        model.warnings().contains(&Warning::NoiseFree),
        "{:?}",
        model.warnings()
    );
}
