//! The conformance suite fails a sound backend that is given one fault.

use std::sync::Arc;

use rmtwhiten::backend::Eigenpairs;
use rmtwhiten::conformance::{self, Failure};
use rmtwhiten::{Backend, LinalgBackend, MatView, Matrix, Result, Scalar};

use crate::results::compiled;

#[derive(Clone, Copy, PartialEq)]
enum Fault {
    MultipliesInSinglePrecision,
    IgnoresNegativeStrides,
    PanicsOnBadShape,
    FillsOneTriangle,
    SelectsByMagnitude,
    MispairsVectors,
    RepeatsTiedVector,
    ListsValuesAscending,
    IgnoresCutoff,
    SquaresTheCondition,
    HidesNonFinite,
}

struct Faulty {
    sound: Arc<dyn Backend>,
    fault: Fault,
}

fn mapped<T: Scalar>(m: MatView<'_, T>, f: impl Fn(f64) -> f64) -> Result<Matrix<T>> {
    Matrix::from_fn(m.nrows(), m.ncols(), |i, j| {
        T::from_f64(f(m.get(i, j).unwrap().to_f64()))
    })
}

impl<T: Scalar> LinalgBackend<T> for Faulty
where
    dyn Backend: LinalgBackend<T>,
{
    fn matmul(&self, a: MatView<'_, T>, b: MatView<'_, T>) -> Result<Matrix<T>> {
        let product = self.sound.matmul(a, b);
        match self.fault {
            Fault::MultipliesInSinglePrecision => mapped(product?.view(), |v| f64::from(v as f32)),
            Fault::IgnoresNegativeStrides if a.row_stride() < 0 => {
                let product = product?;
                let (m, p) = (product.nrows(), product.ncols());
                Matrix::from_fn(m, p, |i, j| product[(m - 1 - i, j)])
            }
            Fault::PanicsOnBadShape if a.ncols() != b.nrows() => panic!("a deliberate fault"),
            _ => product,
        }
    }

    fn gram(&self, a: MatView<'_, T>) -> Result<Matrix<T>> {
        let mut gram = self.sound.gram(a)?;
        if self.fault == Fault::FillsOneTriangle {
            (1..gram.nrows()).for_each(|i| gram[(i, 0)] = T::default());
        }
        Ok(gram)
    }

    fn top_eigen(&self, a: MatView<'_, T>, k: usize) -> Result<Eigenpairs<T>> {
        self.sound.top_eigen(a, k)?;
        let n = a.nrows();
        let all = self.sound.top_eigen(a, n)?;
        let (mut values, mut order) = (all.values().to_vec(), Vec::from_iter(0..n));
        match self.fault {
            Fault::SelectsByMagnitude => {
                let size = |i: usize| values[i].to_f64().abs();
                order.sort_by(|&i, &j| size(j).total_cmp(&size(i)));
                order.truncate(k);
                values = order.iter().map(|&i| values[i]).collect();
            }
            Fault::MispairsVectors => order.reverse(),
            Fault::RepeatsTiedVector if n > 1 && values[0] == values[1] => order[1] = 0,
            _ => {}
        }
        let vectors = Matrix::from_fn(order.len(), n, |i, j| all.vectors()[(order[i], j)])?;
        Eigenpairs::select(&values, vectors.view(), k)
    }

    fn eigenvalues(&self, a: MatView<'_, T>) -> Result<Vec<T>> {
        let mut values = self.sound.eigenvalues(a)?;
        if self.fault == Fault::ListsValuesAscending {
            values.reverse();
        }
        Ok(values)
    }

    fn pseudoinverse(&self, a: MatView<'_, T>, cutoff: f64) -> Result<Matrix<T>> {
        let sound = &self.sound;
        if self.fault == Fault::HidesNonFinite {
            let cleaned = mapped(a, |v| if v.is_finite() { v } else { 0.0 })?;
            return sound.pseudoinverse(cleaned.view(), cutoff);
        }
        let inverse = sound.pseudoinverse(a, cutoff)?;
        match self.fault {
            Fault::IgnoresCutoff => sound.pseudoinverse(a, 1e-12),
            // Only where the normal equations are right in exact arithmetic.
            Fault::SquaresTheCondition if cutoff < 1e-6 && a.nrows() == a.ncols() => {
                let gram_inverse = sound.pseudoinverse(sound.gram(a)?.view(), 1e-14)?;
                sound.matmul(gram_inverse.view(), a.transpose())
            }
            _ => Ok(inverse),
        }
    }
}

#[track_caller]
fn caught(fault: Fault, operation: &str, words: &str) -> Failure {
    let sound = compiled().remove(0).1;
    let failure = conformance::check(&Faulty { sound, fault }).unwrap_err();
    assert_eq!(failure.operation, operation, "{failure}");
    assert!(failure.to_string().contains(words), "{failure}");
    failure
}

#[test]
fn wrong_products_are_caught() {
    let failure = caught(Fault::MultipliesInSinglePrecision, "matmul", "C = AB");
    assert_eq!((failure.precision, failure.layout), ("f64", "row-major"));
    assert!(
        failure
            .residual
            .is_some_and(|r| r > f64::EPSILON && r < f32::EPSILON.into())
    );
    assert_eq!(
        caught(Fault::IgnoresNegativeStrides, "matmul", "C = AB").layout,
        "reversed"
    );
    caught(Fault::FillsOneTriangle, "gram", "C = AB");
}

#[test]
fn wrong_eigenpairs_are_caught() {
    caught(Fault::SelectsByMagnitude, "top_eigen", "largest values");
    caught(Fault::MispairsVectors, "top_eigen", "Av = λv");
    caught(Fault::RepeatsTiedVector, "top_eigen", "VVᵀ = I");
    caught(Fault::ListsValuesAscending, "eigenvalues", "descend");
}

#[test]
fn wrong_pseudoinverses_are_caught() {
    caught(Fault::IgnoresCutoff, "pseudoinverse", "XAX = X");
    caught(
        Fault::SquaresTheCondition,
        "pseudoinverse",
        "ill-conditioned",
    );
}

#[test]
fn bad_input_that_is_not_refused_is_caught() {
    caught(Fault::PanicsOnBadShape, "matmul", "panicked");
    caught(
        Fault::HidesNonFinite,
        "pseudoinverse",
        "must return an error",
    );
}
