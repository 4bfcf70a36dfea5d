//! Orthogonal decomposition of a symmetric tensor.

use super::ThirdMoment;
use crate::backend::Backend;
use crate::backend::algebra::Algebra;
use crate::compute::Basis;
use crate::compute::kernels::{dot, norm, scale, zip_with};
use crate::error::{Result, require_in_range};
use crate::matrix::Matrix;
use crate::random::{Purpose, Random};
use crate::settings::BackendChoice;

/// Finds orthonormal vₖ and values tₖ with T ≈ Σ tₖ·vₖ⊗vₖ⊗vₖ.
///
/// It contracts T with several random vectors, takes the eigenvectors of the matrix whose
/// eigenvalues are best separated, and refines them together by power iteration.
#[derive(Clone, Debug)]
pub struct Decomposer {
    contractions: usize,
    power_iteration: bool,
    tolerance: f64,
    max_steps: usize,
    seed: u64,
    backend: BackendChoice,
}

/// The parts of a tensor, by falling value.
#[derive(Clone, Debug, PartialEq)]
pub struct Decomposition {
    values: Vec<f64>,
    vectors: Matrix,
    converged: bool,
}

impl Decomposition {
    /// The K values tₖ = T(vₖ, vₖ, vₖ). The vectors' signs are such that none is negative.
    pub fn values(&self) -> &[f64] {
        &self.values
    }

    /// The vectors, one a row: K×K and orthogonal.
    pub fn vectors(&self) -> &Matrix {
        &self.vectors
    }

    /// If the tensor is a mixture's whitened third moment, its K weights tₖ⁻². One is 0 where tₖ is.
    pub fn weights(&self) -> Vec<f64> {
        let weight = |value: &f64| {
            Some(value.powi(-2))
                .filter(|weight| weight.is_finite())
                .unwrap_or(0.0)
        };
        self.values.iter().map(weight).collect()
    }

    /// And its whitened means tₖ·vₖ, one a row: K×K.
    pub fn whitened_means(&self) -> Matrix {
        let mut means = self.vectors.clone();
        for (mean, value) in means.rows_mut().zip(&self.values) {
            mean.iter_mut().for_each(|entry| *entry *= value);
        }
        means
    }

    /// False if power iteration was still moving after 1,000 steps.
    pub fn converged(&self) -> bool {
        self.converged
    }
}

impl Default for Decomposer {
    fn default() -> Self {
        Self {
            contractions: 50,
            power_iteration: true,
            tolerance: 1e-9,
            max_steps: 1000,
            seed: 0,
            backend: BackendChoice::default(),
        }
    }
}

impl Decomposer {
    /// The default settings.
    pub fn new() -> Self {
        Self::default()
    }

    /// Whether to refine by power iteration, which is the default. The paper does not.
    #[must_use]
    pub fn power_iteration(mut self, power_iteration: bool) -> Self {
        self.power_iteration = power_iteration;
        self
    }

    /// The seed of the contractions. The default is 0.
    #[must_use]
    pub fn seed(self, seed: u64) -> Self {
        Self { seed, ..self }
    }

    /// The linear algebra to use, in place of the [default](crate#backends).
    #[must_use]
    pub fn backend(mut self, backend: impl Backend + 'static) -> Self {
        self.backend = BackendChoice::of(backend);
        self
    }

    /// Less work, for a result that only starts another iteration.
    pub(crate) fn rough(self) -> Self {
        Self {
            contractions: 10,
            tolerance: 1e-3,
            max_steps: 60,
            ..self
        }
    }

    /// Decomposes `tensor`.
    ///
    /// # Errors
    /// If the backend fails, or a value overflows.
    pub fn decompose(&self, tensor: &ThirdMoment) -> Result<Decomposition> {
        self.decompose_on(&self.backend.resolve()?, tensor, &|_| Ok(()))
    }

    /// Calls `report` before each step, and stops if it fails.
    pub(crate) fn decompose_on(
        &self,
        algebra: &Algebra,
        tensor: &ThirdMoment,
        report: &dyn Fn(usize) -> Result<()>,
    ) -> Result<Decomposition> {
        let (tensor, size) = tensor.normalized();
        report(0)?;
        let mut vectors = self.best_contraction(algebra, &tensor)?;
        let mut converged = !self.power_iteration;
        for step in 1..=self.max_steps {
            if converged {
                break;
            }
            report(step)?;
            let next = power_step(algebra, &tensor, &vectors)?;
            let mut entries = next.as_slice().iter().zip(vectors.as_slice());
            converged = entries.all(|(a, b)| (a - b).abs() < self.tolerance);
            vectors = next;
        }

        let images = tensor.images(&vectors)?;
        let parts = images.rows().zip(vectors.rows());
        let signed: Vec<f64> = parts.map(|(image, v)| size * dot(image, v)).collect();
        require_in_range(signed.iter().all(|value| value.is_finite()))?;
        let mut order: Vec<usize> = (0..signed.len()).collect();
        order.sort_by(|&a, &b| signed[b].abs().total_cmp(&signed[a].abs()));
        Ok(Decomposition {
            values: order.iter().map(|&r| signed[r].abs()).collect(),
            vectors: Matrix::from_fn(order.len(), order.len(), |r, j| {
                signed[order[r]].signum() * vectors[(order[r], j)]
            })?,
            converged,
        })
    }

    /// The spectral step of Algorithm 1: the eigenvectors of T(θ, ·, ·), for the best of several θ.
    fn best_contraction(&self, algebra: &Algebra, tensor: &ThirdMoment) -> Result<Matrix> {
        let mut random = Random::new(self.seed, Purpose::Contraction);
        let mut best = (f64::NEG_INFINITY, Matrix::default());
        for _ in 0..self.contractions {
            let mut theta: Vec<f64> = (0..tensor.side()).map(|_| random.normal()).collect();
            let length = norm(&theta);
            scale(&mut theta, length.recip());
            let pairs = algebra.eigen(&tensor.contract(&theta)?)?;
            let gaps = pairs.values().windows(2).map(|pair| pair[0] - pair[1]);
            let separation = gaps
                .chain(pairs.values().iter().map(|value| value.abs()))
                .fold(f64::MAX, f64::min);
            if separation > best.0 {
                best = (separation, pairs.vectors().clone());
            }
        }
        Ok(best.1)
    }
}

/// One step up Σ T(v, v, v)² that keeps the vectors orthonormal.
fn power_step(algebra: &Algebra, tensor: &ThirdMoment, vectors: &Matrix) -> Result<Matrix> {
    let mut ascent = tensor.images(vectors)?;
    for (image, vector) in ascent.rows_mut().zip(vectors.rows()) {
        let value = dot(image, vector);
        // The shift stops oscillation, and holds a vector whose value is 0 where it is.
        let shift = 0.5 * value * value + f64::EPSILON.sqrt();
        zip_with(image, vector, |entry, v| entry * value + shift * v);
    }
    nearest_orthogonal(algebra, &ascent)
}

/// U·Vᵀ of the singular value decomposition of the square `a`.
pub(super) fn nearest_orthogonal(algebra: &Algebra, a: &Matrix) -> Result<Matrix> {
    let left = algebra.eigen(&algebra.mul(a, a.transposed())?)?;
    let support = vec![1.0; a.nrows()];
    let mut right = Basis::new(&support, Random::new(0, Purpose::Contraction));
    right.extend(algebra.mul(left.vectors(), a)?.as_slice(), a.nrows())?;
    right.combined(left.vectors().transposed())
}
