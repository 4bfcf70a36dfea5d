//! Block Lanczos with full reorthogonalisation and thick restarts.
//!
//! A block of b vectors finds eigenvalues of multiplicity up to b. The caller judges the
//! residuals, since only it knows which eigenvalues matter, and may widen the block.

use super::{Covariance, Solver};
use crate::backend::Eigenpairs;
use crate::backend::algebra::Algebra;
use crate::compute::Basis;
use crate::compute::distributed::wire_struct;
use crate::compute::kernels::{combined, norm, transpose};
use crate::error::Result;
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

pub(crate) struct Outcome {
    pub(crate) pairs: Eigenpairs,
    /// The local rows' projections on the pairs, if they were kept. That saves a pass.
    pub(crate) scores: Option<Matrix>,
    /// Their squared lengths, which the first product measures along the way.
    pub(crate) row_squares: Option<Vec<f64>>,
    /// All Ritz values.
    pub(crate) values: Vec<f64>,
    pub(crate) converged: bool,
    pub(crate) solver: Solver,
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
            solver: Solver::Dense,
        }
    }
}

/// What the first rank tells the others after a step.
struct Turn {
    /// The next block, or at the end the leading pairs' vectors.
    vectors: Matrix,
    /// The new basis in terms of the old at a restart, and at the end the vectors in those terms.
    rotation: Option<Matrix>,
    /// At the end all Ritz values, and whether they converged.
    end: Option<(Vec<f64>, bool)>,
}

wire_struct!(Turn: vectors, rotation, end);

/// The first rank alone holds the basis and calls `judge`. The others multiply by their rows.
/// Random vectors fill up what the `start` leaves of the first block.
pub(super) fn block_lanczos(
    covariance: &dyn Covariance,
    block: usize,
    start: &[f64],
    seed: u64,
    judge: &mut dyn FnMut(&Ritz<'_>) -> Verdict,
) -> Result<Outcome> {
    let workers = covariance.workers();
    let support = covariance.support();
    let mut krylov = Krylov {
        basis: Basis::new(support, Random::new(seed, Purpose::Lanczos)),
        projected: Matrix::default(),
        dimension: support.iter().filter(|&&entry| entry != 0.0).count(),
        block,
        steps: 0,
    };
    let row_len = krylov
        .dimension
        .min(covariance.stats().shape.row_len() as usize);
    // A line for each vector of the basis.
    let mut scores = covariance.local_rows().map(|_| Vec::new());
    let mut steps = 0;
    let mut size = 0;
    let rows = covariance.local_rows().unwrap_or(0);
    let mut row_squares = None;
    let mut vectors = workers.ranks.decide(|| krylov.extend(start))?;
    loop {
        workers.report(Stage::Eigenpairs, steps)?;
        let old = size;
        let width = vectors.nrows();
        size += width;
        scores = scores.filter(|_| size * COLUMNS_PER_SCORE <= row_len);
        let measures = steps == 0 && covariance.local_rows().is_some();
        let keeps_scores = measures || scores.is_some();
        let kept_rows = if keeps_scores { rows } else { 0 };
        let mut new_scores = Matrix::zeros(kept_rows, width + usize::from(measures))?;
        let apply = || covariance.apply(&vectors, &mut new_scores);
        let images = workers.ranks.for_decision(apply)?;
        if measures {
            row_squares = Some(new_scores.rows().map(|row| row[width]).collect());
            new_scores.keep_columns(width);
        }
        if let Some(scores) = &mut scores {
            scores.resize(size * rows, 0.0);
            transpose(new_scores.as_slice(), width, &mut scores[old * rows..]);
        }
        steps += 1;
        let step = || krylov.step(&workers.algebra, images, judge);
        let turn = workers.ranks.decide(step)?;
        if let Some(rotation) = &turn.rotation {
            if let Some(lines) = &mut scores {
                *lines = combined(rotation.view(), MatView::from_row_major(lines, size, rows)?)?
                    .into_vec();
            }
            size = rotation.nrows();
        }
        vectors = turn.vectors;
        if let Some((values, converged)) = turn.end {
            let by_row =
                |lines: Vec<f64>| MatView::from_column_major(&lines, rows, size)?.to_matrix();
            return Ok(Outcome {
                pairs: Eigenpairs::select(&values[..size], vectors.view(), size)?,
                scores: scores.map(by_row).transpose()?,
                row_squares,
                values,
                converged,
                solver: Solver::Lanczos,
            });
        }
    }
}

/// The first rank's part.
struct Krylov<'a> {
    basis: Basis<'a>,
    /// The covariance within the basis, but for its newest block.
    projected: Matrix,
    dimension: usize,
    block: usize,
    steps: usize,
}

impl Krylov<'_> {
    /// Adds a block to the basis, from the part of the last one's images that lies `outside` it.
    fn extend(&mut self, outside: &[f64]) -> Result<Matrix> {
        let old = self.projected.nrows();
        let width = self.block.min(self.dimension - old);
        self.basis.extend(outside, width)?;
        self.basis.view().slice_rows(old..old + width).to_matrix()
    }

    fn step(
        &mut self,
        algebra: &Algebra,
        mut images: Matrix,
        judge: &mut dyn FnMut(&Ritz<'_>) -> Verdict,
    ) -> Result<Turn> {
        let old = self.projected.nrows();
        let size = self.projected.nrows() + images.nrows();
        let coordinates = self.basis.deflate(images.as_mut_slice());
        self.projected = Matrix::from_fn(size, size, |i, j| match (i.max(j), i.min(j)) {
            (late, early) if late >= old => coordinates[(late - old) * size + early],
            _ => self.projected[(i, j)],
        })?;
        let ritz = algebra.eigen(&self.projected)?;
        let values = ritz.values();
        let leading = |count| ritz.vectors().view().slice_rows(0..count);
        // Only the newest block's images leave the basis, so they alone make the residuals.
        let newest = leading(self.block + 1).slice_columns(old..size);
        let residuals = Vec::from_iter(combined(newest, images.view())?.rows().map(norm));
        self.steps += 1;
        let verdict = judge(&Ritz {
            values,
            residuals: &residuals,
            steps: self.steps,
        });

        let converged = verdict.done || size == self.dimension;
        if converged || self.steps == MAX_STEPS {
            let wanted = verdict.wanted.min(size);
            let vectors = self.basis.combined(leading(wanted))?;
            // `select` fixes the signs, so the rotation is taken from its vectors.
            let vectors = Eigenpairs::select(&values[..wanted], vectors.view(), wanted)?
                .vectors()
                .clone();
            let rotation = self.basis.deflate(vectors.clone().as_mut_slice());
            return Ok(Turn {
                rotation: Some(Matrix::from_row_major(rotation, wanted, size)?),
                end: Some((values.to_vec(), converged)),
                vectors,
            });
        }
        self.block = self.block.max(verdict.block);
        let capacity = (6 * self.block).max(40);
        let mut rotation = None;
        if size + self.block > capacity && self.dimension > capacity {
            let kept = (capacity / 3).min(size);
            self.basis.rotate(leading(kept))?;
            self.projected = Matrix::from_fn(kept, kept, |i, j| f64::from(i == j) * values[i])?;
            rotation = Some(leading(kept).to_matrix()?);
        }
        let vectors = self.extend(images.as_slice())?;
        Ok(Turn {
            vectors,
            rotation,
            end: None,
        })
    }
}
