//! A backend of your own, in plain loops. It runs with `--no-default-features`.
//!
//! Three operations make a backend. This one favours brevity: its pseudoinverse goes through aᵀa,
//! which loses half the digits. Run `rmtwhiten::conformance::check` on one meant for real use.

use rmtwhiten::backend::{Eigenpairs, check_eigen, check_matmul, check_pseudoinverse};
use rmtwhiten::simulate::Simulator;
use rmtwhiten::{Error, LinalgBackend, MatView, Matrix, Result, Scalar, SphericalGmm};

const MAX_SWEEPS: usize = 60;

struct Plain;

impl<T: Scalar> LinalgBackend<T> for Plain {
    fn matmul(&self, a: MatView<'_, T>, b: MatView<'_, T>) -> Result<Matrix<T>> {
        check_matmul(a, b)?;
        let (a, b) = (widen(a)?, widen(b)?);
        let product = Matrix::from_fn(a.nrows(), b.ncols(), |i, j| {
            T::from_f64((0..a.ncols()).map(|k| a[(i, k)] * b[(k, j)]).sum())
        })?;
        product.view().check_finite()?;
        Ok(product)
    }

    fn top_eigen(&self, a: MatView<'_, T>, k: usize) -> Result<Eigenpairs<T>> {
        check_eigen(a, k)?;
        let (values, vectors) = jacobi(widen(a)?)?;
        let values: Vec<T> = values.into_iter().map(T::from_f64).collect();
        let vectors = Matrix::from_fn(a.nrows(), a.nrows(), |i, j| T::from_f64(vectors[(i, j)]))?;
        // `select` sorts the pairs and fixes their signs, as all backends must.
        Eigenpairs::select(&values, vectors.view(), k)
    }

    fn pseudoinverse(&self, a: MatView<'_, T>, cutoff: f64) -> Result<Matrix<T>> {
        check_pseudoinverse(a, cutoff)?;
        let (squares, vectors) = jacobi(widen(self.gram(a)?.view())?)?;
        let least = squares.iter().copied().fold(0.0, f64::max)
            * (cutoff * cutoff).max(100.0 * T::PRECISION);
        let kept = || (0..squares.len()).filter(|&r| squares[r] > least);
        let entry = |i, j| {
            T::from_f64(
                kept()
                    .map(|r| vectors[(r, i)] * vectors[(r, j)] / squares[r])
                    .sum(),
            )
        };
        self.matmul(
            Matrix::from_fn(a.ncols(), a.ncols(), entry)?.view(),
            a.transpose(),
        )
    }
}

fn widen<T: Scalar>(a: MatView<'_, T>) -> Result<Matrix> {
    let a = a.to_matrix()?;
    Matrix::from_fn(a.nrows(), a.ncols(), |i, j| a[(i, j)].to_f64())
}

/// The eigenvalues of a symmetric matrix, and its eigenvectors as rows, by plane rotations.
fn jacobi(mut a: Matrix) -> Result<(Vec<f64>, Matrix)> {
    let n = a.nrows();
    let mut vectors = Matrix::from_fn(n, n, |i, j| f64::from(i == j))?;
    let negligible = f64::EPSILON
        * a.as_slice()
            .iter()
            .fold(0.0, |size, entry| entry.abs().max(size));
    let pairs = || (0..n).flat_map(|p| (0..p).map(move |q| (p, q)));
    for _ in 0..MAX_SWEEPS {
        if pairs().all(|pair| a[pair].abs() <= negligible) {
            return Ok(((0..n).map(|i| a[(i, i)]).collect(), vectors));
        }
        for (p, q) in pairs() {
            if a[(p, q)].abs() <= negligible {
                continue;
            }
            let (sin, cos) = (0.5 * (2.0 * a[(p, q)] / (a[(p, p)] - a[(q, q)])).atan()).sin_cos();
            let rotate = |m: &mut Matrix, x, y| {
                (m[x], m[y]) = (cos * m[x] + sin * m[y], cos * m[y] - sin * m[x])
            };
            (0..n).for_each(|j| rotate(&mut a, (p, j), (q, j)));
            (0..n).for_each(|i| rotate(&mut a, (i, p), (i, q)));
            (0..n).for_each(|j| rotate(&mut vectors, (p, j), (q, j)));
        }
    }
    Err(Error::backend("the Jacobi rotations did not converge"))
}

fn main() -> Result<()> {
    let sample = Simulator::new(&[0.5, 0.3, 0.2], 400)
        .snr(20.0)
        .sample(1000)?;
    let model = SphericalGmm::new(3).backend(Plain).fit(sample.data())?;
    println!(
        "weights {:.3?}, error of the means {:.3}",
        model.weights(),
        sample.mean_error(model.means())?
    );
    Ok(())
}
