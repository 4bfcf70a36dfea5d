use super::*;
use crate::random::{Purpose, Random};

/// With the prior's covariance held, leaving a row out must equal a fit to the other rows.
#[test]
fn a_downdate_equals_a_refit() {
    let (d, n, mut random) = (3, 40, Random::new(0, Purpose::Rows));
    let points = Matrix::from_fn(d, n, |j, _| (1 + j) as f64 * random.normal()).unwrap();
    let log_density = |labels: &[usize]| {
        let mut run = Run::new(labels, 1, n).unwrap();
        let (components, centres) = run.m_step(&points, &mut Gaps::default()).unwrap();
        let entry = |i, j| (f64::from(i == j) + components[0].scatter[(i, j)]) / (d + n) as f64;
        let own = whitening(&Matrix::from_fn(d, d, entry).unwrap()).unwrap();
        let (mut gaps, mut line) = (Gaps::default(), vec![0.0; n]);
        gaps.gather(points.view(), &[n - 1], centres.row(0));
        let mut distances = gaps.distances(&own).to_vec();
        run.judge(
            0,
            &components[0],
            (Law::STUDENT, &own),
            &[n - 1],
            &mut distances,
            &mut line,
        );
        line[n - 1]
    };
    let (downdated, refitted) = (log_density(&vec![0; n]), log_density(&vec![0; n - 1]));
    assert!(
        (downdated - refitted).abs() < 1e-4,
        "{downdated} is not {refitted}"
    );
}
