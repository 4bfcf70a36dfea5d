//! Whitening with default settings, of rows that depend on each other, lie far out, or have odd units.

use rmtwhiten::simulate::Simulator;
use rmtwhiten::{Accumulator, Matrix, Whitener};

use crate::support::*;

fn falling(rows: usize, columns: usize, seed: u64) -> Matrix {
    let along = map(&noise(rows, columns, seed), |x, j| {
        x / (1.0 + j as f64).sqrt()
    });
    // Hartley's transform, so that no direction is a column.
    let angle = |j: usize, k: usize| std::f64::consts::TAU * (j * k) as f64 / columns as f64;
    let axes = Matrix::from_fn(columns, columns, |j, k| {
        (angle(j, k).cos() + angle(j, k).sin()) / (columns as f64).sqrt()
    })
    .unwrap();
    Matrix::from_fn(rows, columns, |i, j| dot(along.row(i), axes.row(j))).unwrap()
}

fn changed(x: &Matrix, entry: impl Fn(f64, usize, usize) -> f64) -> Matrix {
    Matrix::from_fn(x.nrows(), x.ncols(), |i, j| entry(x[(i, j)], i, j)).unwrap()
}

/// With ZCA and unit variance, at once and in chunks.
fn assert_white(training: &Matrix, fresh: &Matrix) {
    for whitener in [
        Whitener::auto().zca(true),
        Whitener::auto().unit_variance(true),
    ] {
        let (mut sums, n) = (Accumulator::new(), training.nrows());
        for start in (0..n).step_by(n / 6) {
            whitener
                .accumulate(
                    &mut sums,
                    training.view().slice_rows(start..n.min(start + n / 6)),
                )
                .unwrap();
        }
        for model in [whitener.fit(training), whitener.fit_accumulator(&sums)] {
            let white = model.unwrap().transform(fresh).unwrap();
            let squares = Vec::from_iter(
                (0..white.ncols()).map(|j| mean(white.rows().map(|row| row[j] * row[j]))),
            );
            assert!((0.8..1.25).contains(&mean(squares.clone())), "{squares:?}");
            assert!(
                squares.iter().all(|square| (0.33..3.0).contains(square)),
                "{squares:?}"
            );
        }
    }
}

#[test]
fn near_copies() {
    for (copies, deviation) in [(2, 1e-5), (3, 0.015)] {
        let (x, error) = (falling(80, 200, 0), noise(80 * copies, 200, 1));
        assert_white(
            &changed(&error, |error, i, j| x[(i % 80, j)] + deviation * error),
            &falling(1000, 200, 2),
        );
    }
}

#[test]
fn a_time_series() {
    let mut x = noise(6000, 100, 0);
    for (i, j) in (1..6000).flat_map(|i| (0..100).map(move |j| (i, j))) {
        x[(i, j)] += 0.95 * x[(i - 1, j)];
    }
    let part = |rows| x.view().slice_rows(rows).to_matrix().unwrap();
    assert_white(&part(100..700), &part(1000..6000));
    // Rows beside a fold are like its own, most of all along the leading directions.
    let leading = Whitener::new(20)
        .unit_variance(true)
        .fit(&part(100..700))
        .unwrap();
    let white = leading.transform(&part(1000..6000)).unwrap();
    let square = mean(white.as_slice().iter().map(|x| x * x));
    assert!((0.8..1.25).contains(&square), "{square}");
}

#[test]
fn a_rare_far_group() {
    let draw = |seed| {
        changed(&falling(1200, 30, seed), |x, i, _| {
            x + 5.0 * f64::from(i % 33 == 0)
        })
    };
    assert_white(&draw(0), &draw(1));
}

#[test]
fn one_absurd_cell_and_many_outliers() {
    let fresh = falling(2000, 30, 1);
    assert_white(
        &changed(&falling(600, 30, 0), |x, i, j| {
            if (i, j) == (5, 3) { 9.97e36 } else { x }
        }),
        &fresh,
    );
    assert_white(
        &changed(&falling(18_000, 30, 0), |x, i, _| {
            if i % 60 == 0 { 1e3 * x } else { x }
        }),
        &fresh,
    );
}

#[test]
fn columns_in_far_smaller_units() {
    let draw = |seed| {
        map(&falling(900, 30, seed), |x, j| {
            x * [1e-13, 1e-11, 1e-5][j / 10]
        })
    };
    assert_white(&draw(0), &draw(1));
}

#[test]
fn the_papers_whitening_finds_its_directions() {
    let many = Simulator::new(&[1.0; 60], 200)
        .snr(900.0)
        .sample(1800)
        .unwrap();
    assert_eq!(
        Whitener::auto().fit(many.data()).unwrap().n_components(),
        60
    );
    let three = Simulator::new(&[1.0; 3], 200)
        .snr(32.0)
        .sample(900)
        .unwrap();
    let unlike = map(three.data(), |x, j| x * 10f64.powf(j as f64 / 200.0));
    assert_eq!(Whitener::auto().fit(&unlike).unwrap().n_components(), 3);
    let refusal = Whitener::auto()
        .fit(&map(three.data(), |x, _| x + 1e9))
        .unwrap_err();
    assert!(refusal.to_string().contains("center"), "{refusal}");
}
