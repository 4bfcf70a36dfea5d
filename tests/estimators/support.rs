use rmtwhiten::simulate::{Sample, Simulator};
use rmtwhiten::{Matrix, Scalar, Warning};

pub use crate::common::{assert_close, backends};

/// The paper's Figure 2, right panel, at an SNR of 3; it takes 5000 rows.
pub fn paper_mixture() -> Simulator {
    Simulator::new(&[0.5, 0.5], 500).cosine(0.5).snr(3.0)
}

/// Three components so far apart that every sound fit labels every row right.
pub fn separated(rows: usize, columns: usize) -> Sample {
    Simulator::new(&[0.5, 0.3, 0.2], columns)
        .cosine(0.2)
        .snr(150.0)
        .sample(rows)
        .unwrap()
}

/// Standard normal entries.
pub fn noise(rows: usize, columns: usize, seed: u64) -> Matrix {
    Simulator::with_means(&[1.0], Matrix::zeros(1, columns).unwrap())
        .seed(seed)
        .sample(rows)
        .unwrap()
        .into_data()
}

pub fn map<T: Scalar>(x: &Matrix, entry: impl Fn(f64, usize) -> T) -> Matrix<T> {
    Matrix::from_fn(x.nrows(), x.ncols(), |i, j| entry(x[(i, j)], j)).unwrap()
}

pub fn dot(a: &[f64], b: &[f64]) -> f64 {
    a.iter().zip(b).map(|(a, b)| a * b).sum()
}

pub fn row(x: &Matrix, i: usize) -> &[f64] {
    x.rows().nth(i).unwrap()
}

pub fn mean(values: impl IntoIterator<Item = f64>) -> f64 {
    let values: Vec<f64> = values.into_iter().collect();
    values.iter().sum::<f64>() / values.len() as f64
}

pub fn median(values: impl IntoIterator<Item = f64>) -> f64 {
    let mut values: Vec<f64> = values.into_iter().collect();
    values.sort_by(f64::total_cmp);
    values[values.len() / 2]
}

pub fn kinds(warnings: &[Warning]) -> Vec<&'static str> {
    warnings.iter().map(Warning::kind).collect()
}

#[track_caller]
pub fn assert_near(found: f64, expected: f64, within: f64) {
    assert!(
        (found - expected).abs() <= within,
        "{found} is not within {within} of {expected}"
    );
}

/// `count` means on a circle in the first two of `columns`, in noise of variance 1.
pub fn ring(count: usize, radius: f64, columns: usize) -> Simulator {
    let angle = |k: usize| std::f64::consts::TAU * k as f64 / count as f64;
    let entry = |k, j| radius * [angle(k).cos(), angle(k).sin()].get(j).unwrap_or(&0.0);
    Simulator::with_means(
        &vec![1.0; count],
        Matrix::from_fn(count, columns, entry).unwrap(),
    )
}
