//! Block Lanczos with full reorthogonalisation and thick restarts.
//!
//! A block of b vectors finds eigenvalues of multiplicity up to b. The caller judges the
//! residuals, since only it knows which eigenvalues matter, and may widen the block.

use super::Covariance;
use crate::backend::Eigenpairs;
use crate::distributed::wire_struct;
use crate::eigen::Basis;
use crate::error::Result;
use crate::kernels::{combined, norm, transpose};
use crate::matrix::{MatView, Matrix};
use crate::progress::Stage;
use crate::random::{Purpose, Random};

const MAX_STEPS: usize = 400;
/// Scores are kept while they take at most one part in this many of the data's memory.
const COLUMNS_PER_SCORE: usize = 20;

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

wire_struct!(Verdict: wanted, done, block);

pub(crate) struct Outcome {
    pub(crate) pairs: Eigenpairs,
    /// The local rows' projections on the pairs, if they were kept. That saves a pass.
    pub(crate) scores: Option<Matrix>,
    /// Their squared lengths, which the first product measures along the way.
    pub(crate) row_squares: Option<Vec<f64>>,
    /// All Ritz values.
    pub(crate) values: Vec<f64>,
    pub(crate) converged: bool,
}

impl Outcome {
    /// What a dense solver found.
    pub(crate) fn exact(values: Vec<f64>, pairs: Eigenpairs) -> Self {
        Self {
            pairs,
            scores: None,
            row_squares: None,
            values,
            converged: true,
        }
    }
}

/// The first rank alone holds the basis and calls `judge`. The others multiply by their rows.
pub(crate) fn block_lanczos(
    covariance: &dyn Covariance,
    mut block: usize,
    seed: u64,
    judge: &mut dyn FnMut(&Ritz<'_>) -> Verdict,
) -> Result<Outcome> {
    let (workers, columns) = (covariance.workers(), &covariance.profile().columns);
    let dimension = columns.n_varying();
    let mut basis = Basis::new(&columns.factors, Random::new(seed, Purpose::Lanczos));
    // The covariance within the basis, and the part of the newest images outside it.
    let (mut projected, mut outside) = (Matrix::default(), Matrix::default());
    // A line for each vector of the basis.
    let mut scores = covariance.local_rows().map(|_| Vec::new());
    let (mut steps, mut size, rows) = (0, 0, covariance.local_rows().unwrap_or(0));
    let mut row_squares = None;
    loop {
        workers.report(Stage::Eigenpairs, steps)?;
        let (old, width) = (size, block.min(dimension - size));
        size += width;
        let vectors = workers.ranks.decide(|| {
            basis.extend(outside.as_slice(), width)?;
            basis.view().slice_rows(old..size).to_matrix()
        })?;
        let row_len = dimension.min(covariance.profile().row_len() as usize);
        scores = scores.filter(|_| size * COLUMNS_PER_SCORE <= row_len);
        let measures = steps == 0 && covariance.local_rows().is_some();
        let kept_rows = if measures || scores.is_some() {
            rows
        } else {
            0
        };
        let mut new_scores = Matrix::zeros(kept_rows, width + usize::from(measures))?;
        outside = covariance.apply(&vectors, &mut new_scores)?;
        if measures {
            row_squares = Some(new_scores.rows().map(|row| row[width]).collect());
            new_scores = new_scores.leading_columns(width)?;
        }
        if let Some(scores) = &mut scores {
            scores.resize(size * rows, 0.0);
            transpose(new_scores.as_slice(), width, &mut scores[old * rows..]);
        }
        steps += 1;
        let (ritz, verdict) = workers.ranks.decide(|| {
            let coordinates = basis.deflate(outside.as_mut_slice());
            projected = Matrix::from_fn(size, size, |i, j| match (i.max(j), i.min(j)) {
                (late, early) if late >= old => coordinates[(late - old) * size + early],
                _ => projected[(i, j)],
            })?;
            let ritz = workers.algebra.eigen(&projected)?;
            // Only the newest block's images leave the basis, so they alone make the residuals.
            let leading = ritz.vectors().view().slice_rows(0..block + 1);
            let newest = leading.transpose().slice_rows(old..size).transpose();
            let residuals = Vec::from_iter(combined(newest, outside.view())?.rows().map(norm));
            let verdict = judge(&Ritz {
                values: ritz.values(),
                residuals: &residuals,
                steps,
            });
            Ok((ritz, verdict))
        })?;
        let leading = |count: usize| ritz.vectors().view().slice_rows(0..count);
        let converged = verdict.done || size == dimension;
        if converged || steps == MAX_STEPS {
            let wanted = verdict.wanted.min(size);
            let (pairs, weights) = workers.ranks.decide(|| {
                let vectors = basis.combined(leading(wanted))?;
                let pairs = Eigenpairs::select(&ritz.values()[..wanted], vectors.view(), wanted)?;
                // `select` fixed the signs, so the weights are taken from its vectors.
                let weights = basis.deflate(&mut pairs.vectors().clone().into_vec());
                Ok((pairs, weights))
            })?;
            let on_pairs = |lines: Vec<f64>| {
                let lines = MatView::from_row_major(&lines, size, rows)?;
                combined(MatView::of_rows(&weights, size), lines)?
                    .transposed()
                    .to_matrix()
            };
            return Ok(Outcome {
                pairs,
                scores: scores.map(on_pairs).transpose()?,
                row_squares,
                values: ritz.values().to_vec(),
                converged,
            });
        }

        block = block.max(verdict.block);
        let capacity = (6 * block).max(40);
        if size + block > capacity && dimension > capacity {
            size = (capacity / 3).min(size);
            workers.ranks.decide(|| basis.rotate(leading(size)))?;
            if let Some(lines) = &mut scores {
                *lines = combined(leading(size), MatView::of_rows(lines, rows))?.into_vec();
            }
            projected = Matrix::from_fn(
                size,
                size,
                |i, j| if i == j { ritz.values()[i] } else { 0.0 },
            )?;
        }
    }
}
