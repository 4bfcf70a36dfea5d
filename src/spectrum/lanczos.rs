//! Block Lanczos with full reorthogonalisation and thick restarts.
//!
//! A block of b vectors finds eigenvalues of multiplicity up to b. The caller judges the
//! residuals, since only it knows which eigenvalues matter, and may widen the block.

use super::Covariance;
use crate::backend::Eigenpairs;
use crate::error::Result;
use crate::kernels::{combine, norm};
use crate::matrix::{MatView, Matrix};
use crate::progress::Stage;
use crate::random::{Purpose, Random};
use crate::spectrum::Basis;

const MAX_STEPS: usize = 400;

/// The current approximations, largest first. Each is a lower bound on its eigenvalue.
pub(crate) struct Ritz<'a> {
    pub(crate) values: &'a [f64],
    /// ‖Cv − θv‖ for as many leading pairs as the block is wide, and one more.
    pub(crate) residuals: &'a [f64],
    /// Products taken so far.
    pub(crate) steps: usize,
}

pub(crate) struct Verdict {
    /// The leading pairs to return if this is the last step.
    pub(crate) wanted: usize,
    pub(crate) done: bool,
    /// The least width of the next block.
    pub(crate) block: usize,
}

pub(crate) struct Outcome {
    pub(crate) pairs: Eigenpairs,
    /// All Ritz values.
    pub(crate) values: Vec<f64>,
    pub(crate) converged: bool,
}

pub(crate) fn block_lanczos(
    covariance: &dyn Covariance,
    mut block: usize,
    seed: u64,
    judge: &mut dyn FnMut(&Ritz<'_>) -> Verdict,
) -> Result<Outcome> {
    let (team, columns) = (covariance.team(), &covariance.profile().columns);
    let dimension = columns.n_varying();
    let mut basis = Basis::new(&columns.factors, Random::new(seed, Purpose::Lanczos));
    // The covariance within the basis, and the part of the newest images outside it.
    let (mut projected, mut outside) = (Matrix::default(), Matrix::default());
    let mut steps = 0;
    loop {
        team.report(Stage::Eigenpairs, steps)?;
        let old = basis.len();
        let width = block.min(dimension - old);
        let size = old + width;
        basis.extend(outside.as_slice(), width)?;
        outside = covariance.apply(&basis.view().slice_rows(old..size).to_matrix()?)?;
        steps += 1;
        let coordinates = basis.deflate(outside.as_mut_slice());
        projected = Matrix::from_fn(size, size, |i, j| match (i.max(j), i.min(j)) {
            (late, early) if late >= old => coordinates[(late - old) * size + early],
            _ => projected[(i, j)],
        })?;

        let ritz = team.algebra.eigen(&projected)?;
        let leading = |count: usize| ritz.vectors().view().slice_rows(0..count);
        // Only the newest block's images leave the basis, so they alone make the residuals.
        let newest = leading(block + 1)
            .transpose()
            .slice_rows(old..size)
            .transpose();
        let residuals = residual_norms(newest, &outside)?;
        let verdict = judge(&Ritz {
            values: ritz.values(),
            residuals: &residuals,
            steps,
        });
        let converged = verdict.done || size == dimension;
        if converged || steps == MAX_STEPS {
            let wanted = verdict.wanted.min(size);
            let vectors = basis.combined(leading(wanted))?;
            let pairs = Eigenpairs::select(&ritz.values()[..wanted], vectors.view(), wanted)?;
            return Ok(Outcome {
                pairs,
                values: ritz.values().to_vec(),
                converged,
            });
        }

        block = block.max(verdict.block);
        let capacity = (6 * block).max(40);
        if size + block > capacity && dimension > capacity {
            let kept = (capacity / 3).min(size);
            basis.rotate(leading(kept))?;
            projected = Matrix::from_fn(
                kept,
                kept,
                |i, j| if i == j { ritz.values()[i] } else { 0.0 },
            )?;
        }
    }
}

fn residual_norms(weights: MatView<'_, f64>, outside: &Matrix) -> Result<Vec<f64>> {
    let mut residuals = Matrix::zeros(weights.nrows(), outside.ncols())?;
    combine(weights, outside.view(), residuals.as_mut_slice());
    Ok(residuals.rows().map(norm).collect())
}
