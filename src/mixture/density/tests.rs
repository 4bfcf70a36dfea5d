use super::*;
use crate::compute::cholesky;
use crate::compute::kernels::{add_to, inner_products, ln};
use crate::matrix::Matrix;
use crate::mixture::em::{EStep, logs};
use crate::random::{Purpose, Random};

/// `k` components whose centres have this `spread`, with `covariances` random ones.
fn students(k: usize, d: usize, spread: f64, covariances: usize, random: &mut Random) -> Students {
    let mut normals = |rows, columns, size: f64| {
        Matrix::from_fn(rows, columns, |_, _| size * random.normal()).unwrap()
    };
    let centres = normals(k, d, spread);
    let whitening = |_| {
        let root = normals(d, 4 * d, (0.25 / d as f64).sqrt());
        cholesky::whitening(&inner_products(&root, &root).unwrap()).unwrap()
    };
    let whitenings = (0..covariances).map(whitening).collect();
    Students {
        centres,
        whitenings,
    }
}

/// The midpoints of 400×400 squares of side 0.1, one a row.
fn grid() -> Matrix {
    Matrix::from_fn(160_000, 2, |i, j| {
        0.1 * [i / 400, i % 400][j] as f64 - 19.95
    })
    .unwrap()
}

#[test]
fn each_density_integrates_to_one() {
    let grid = grid();
    let students = students(3, 2, 2.0, 3, &mut Random::new(0, Purpose::Rows));
    let gaussians = Gaussians::new(vec![3.0, 2.0, 1.0], students.centres.clone(), 1.5);
    let gaussian = |point: &[f64]| {
        let point = Matrix::from_row_major(point.to_vec(), 1, 2).unwrap();
        gaussians.log_likelihood(&point).unwrap()
    };
    let student = |point: &[f64]| students.log_density(1, point);
    for law in [&gaussian as &dyn Fn(&[f64]) -> f64, &student] {
        let integral = 0.01 * grid.rows().map(|point| law(point).exp()).sum::<f64>();
        assert!((integral - 1.0).abs() < 1e-5, "{integral}");
    }
}

#[test]
fn skipping_components_changes_no_probability() {
    let (k, n, mut random) = (20, 200, Random::new(1, Purpose::Rows));
    let log_weights = logs(&Vec::from_iter((1..=k).map(|c| c as f64)));
    for (d, spread, covariances) in [
        (2, 1.0, k),
        (19, 1.0, k),
        (19, 30.0, k),
        (40, 3.0, k),
        (19, 1.0, 1),
    ] {
        let students = students(k, d, spread, covariances, &mut random);
        let rows = Vec::from_iter((0..n).map(|i| students.draw(i % k, &mut random)));
        let points = Matrix::from_fn(d, n, |j, i| rows[i][j]).unwrap();
        let exact = Matrix::from_fn(k, n, |c, i| students.log_density(c, &rows[i])).unwrap();
        let pruned = PrunedDensity::new(students, super::Need::Probabilities, 1.0).unwrap();
        let mut e_steps = [EStep::default(), EStep::default()];
        let [all, some] = &mut e_steps;
        add_to(all.logits(&log_weights, n), exact.as_slice());
        pruned.add_log_densities(points.view(), some.logits(&log_weights, n));
        let (all, some) = (all.normalize(), some.normalize());
        assert!(
            all.iter().zip(some).all(|(a, b)| (a - *b).abs() < 1e-9),
            "{d}, {spread}"
        );
    }
}

#[test]
fn the_logarithm_is_the_standard_one() {
    for x in (-3000..3000)
        .map(|i| (0.23 * f64::from(i)).exp())
        .chain([1.0 + 1e-12, f64::MAX])
    {
        assert!((ln(x) - x.ln()).abs() <= 1e-15 * x.ln().abs(), "{x}");
    }
    assert!(ln(f64::INFINITY).is_nan());
}
