//! The paper's Algorithm 1 in its seven steps, on any backend and with the public API alone.
//! Its means are checked against those of `Method::LearnGmm`.

use rmtwhiten::simulate::Simulator;
use rmtwhiten::tensor::{Decomposer, ThirdMoment};
use rmtwhiten::theory::Spike;
use rmtwhiten::{Faer, LinalgBackend, Matrix, Method, Result, Solver, SphericalGmm};

/// The weights and the K×P means, from two independent halves of the rows.
fn algorithm_1<B>(
    backend: &B,
    first: &Matrix,
    second: &Matrix,
    k: usize,
) -> Result<(Vec<f64>, Matrix)>
where
    B: LinalgBackend<f64> + LinalgBackend<f32> + Clone + 'static,
{
    let (n, p) = (first.nrows() as f64, first.ncols());

    // 1. The variance and the covariance of the first half.
    let mut covariance = backend.matmul(first.view().transpose(), first.view())?;
    covariance
        .as_mut_slice()
        .iter_mut()
        .for_each(|sum| *sum /= n);
    let variance = (0..p).map(|j| covariance[(j, j)]).sum::<f64>() / p as f64;

    // 2. The top K eigenpairs.
    let pairs = backend.top_eigen(covariance.view(), k)?;

    // 3. The corrected Φ, by Theorem 1, and W = ΦÛᵀ.
    let gain =
        |&value: &f64| Ok(Spike::from_eigenvalue(value, variance, p as f64 / n)?.corrected_gain());
    let phi = pairs
        .values()
        .iter()
        .map(gain)
        .collect::<Result<Vec<f64>>>()?;
    let w = Matrix::from_fn(k, p, |i, j| phi[i] * pairs.vectors()[(i, j)])?;

    // 4. The second half, whitened.
    let whitened = backend.matmul(second.view(), w.view().transpose())?;

    // 5. The corrected third moment, from which noise of covariance σ²Φ² is taken out.
    let noise = Vec::from_iter(phi.iter().map(|phi| variance * phi * phi));
    let moment = ThirdMoment::estimate(&whitened, &noise)?;

    // 6. The spectral step: the eigenvectors v of a random contraction, and t = T(v, v, v).
    let decomposer = Decomposer::new()
        .power_iteration(false)
        .backend(backend.clone());
    let parts = decomposer.decompose(&moment)?;
    let (t, v) = (parts.values(), parts.vectors());

    // 7. The parameters: ω ∝ t⁻² and μ = t·W⁺v.
    let total: f64 = t.iter().map(|t| t.powi(-2)).sum();
    let weights = t.iter().map(|t| t.powi(-2) / total).collect();
    let whitened_means = Matrix::from_fn(k, k, |i, j| t[i] * v[(i, j)])?;
    let inverse = backend.pseudoinverse(w.view(), 1e-12)?;
    let means = backend.matmul(whitened_means.view(), inverse.view().transpose())?;
    Ok((weights, means))
}

/// The squared distance from `mean` to the nearest row of `means`.
fn error(mean: &[f64], means: &Matrix) -> f64 {
    let square = |other: &[f64]| mean.iter().zip(other).map(|(a, b)| (a - b).powi(2)).sum();
    means.rows().map(square).fold(f64::INFINITY, f64::min)
}

fn main() -> Result<()> {
    let sample = Simulator::new(&[0.5, 0.3, 0.2], 300)
        .cosine(0.3)
        .snr(12.0)
        .sample(3000)?;
    let x = sample.data();
    let gmm = SphericalGmm::new(3)
        .method(Method::LearnGmm)
        .solver(Solver::Dense);

    // The halves that the library takes, so that the results can be compared.
    let is_first = gmm.whitening_half(x.nrows());
    let half = |wanted: bool| {
        let rows = Vec::from_iter((0..x.nrows()).filter(|&i| is_first[i] == wanted));
        Matrix::from_fn(rows.len(), x.ncols(), |i, j| x[(rows[i], j)])
    };
    let (weights, means) = algorithm_1(&Faer::default(), &half(true)?, &half(false)?, 3)?;

    let model = gmm.fit(x)?;
    println!("weight  squared distance to the true mean  to LearnGmm's");
    for (weight, mean) in weights.iter().zip(means.rows()) {
        let (truth, library) = (error(mean, sample.means()), error(mean, model.means()));
        println!("{weight:6.3}  {truth:33.3}  {library:13.0e}");
        assert!(library < 1e-16, "the means differ by more than rounding");
    }
    Ok(())
}
