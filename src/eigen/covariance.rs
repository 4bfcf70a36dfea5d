//! A covariance as the solvers see it: implied by rows, or given as a matrix.

use std::ops::Range;

use super::Basis;
use crate::backend::{Eigenpairs, LinalgBackend};
use crate::error::{Error, Result, require, require_size, require_within};
use crate::kernels::{Lanes, inner_products, scale, transpose};
use crate::limits;
use crate::matrix::Matrix;
use crate::progress::Stage;
use crate::random::{Purpose, Random};
use crate::sweep::{Data, Pass, Profile, Source, Team, Tile, pieces};

/// Up to this side each thread keeps a Gram matrix of its own; past it the backend's threads
/// share one.
const SMALL_GRAM: usize = 256;
/// Lines in a panel of a large Gram matrix: enough to hide the cost of adding up their product.
const GRAM_DEPTH: usize = 2048;
/// The lines of a panel that is to stay in cache, or be a small part of the data.
const LEAST_GRAM_DEPTH: usize = 512;

/// A symmetric P×P matrix in working units.
pub(crate) trait Covariance {
    fn team(&self) -> &Team<'_>;
    fn profile(&self) -> &Profile;
    /// This rank's rows of data, if the covariance is implied by rows.
    fn local_rows(&self) -> Option<usize>;
    /// The product with each row of `vectors`. `scores`, unless empty, receives the projections of
    /// the local rows on them.
    fn apply(&self, vectors: &Matrix, scores: &mut Matrix) -> Result<Matrix>;
    /// The relative rounding error of [`apply`](Self::apply).
    fn rounding(&self) -> f64;
    /// The side of the matrix that the dense route decomposes.
    fn dense_side(&self) -> usize;
    fn dense_eigenpairs(&self, count: usize) -> Result<Eigenpairs>;
}

impl Covariance for Data<'_> {
    fn team(&self) -> &Team<'_> {
        self.team
    }

    fn profile(&self) -> &Profile {
        self.profile
    }

    fn local_rows(&self) -> Option<usize> {
        Some(self.source.nrows())
    }

    fn apply(&self, vectors: &Matrix, scores: &mut Matrix) -> Result<Matrix> {
        self.apply_covariance(vectors, scores)
    }

    fn rounding(&self) -> f64 {
        Data::rounding(self)
    }

    fn dense_side(&self) -> usize {
        // Inner products between rows would need other ranks' rows.
        let (n, p) = (self.source.nrows(), self.source.ncols());
        if self.team.ranks.size() == 1 {
            n.min(p)
        } else {
            p
        }
    }

    fn dense_eigenpairs(&self, count: usize) -> Result<Eigenpairs> {
        self.eigenpairs_of_gram(&self.gram()?, count)
    }
}

impl Data<'_> {
    /// The covariance's leading pairs, given the [`gram`](Self::gram).
    pub(crate) fn eigenpairs_of_gram(&self, gram: &Matrix, count: usize) -> Result<Eigenpairs> {
        let backend = self.team.algebra.double();
        let pairs = self
            .team
            .ranks
            .decide(|| backend.top_eigen(gram.view(), count))?;
        let p = self.source.ncols();
        if gram.nrows() == p {
            return Ok(pairs);
        }
        let pass = Pass {
            directions: &Matrix::zeros(0, p)?,
            gathered: count,
            tallies: 0,
        };
        let new_step = || |tile: Tile<'_>| transpose(tile.state, count, tile.weights);
        let precise = self.in_full_precision().filter(|_| !self.has_single_gram());
        let (images, _) = precise.unwrap_or(*self).sweep(
            &pass,
            &mut pairs.vectors().transposed().to_matrix()?,
            &new_step,
        )?;
        // Past the rank the images are 0 or rounding, and any orthonormal completion will do.
        let mut basis = Basis::new(
            &self.profile.columns.factors,
            Random::new(0, Purpose::Lanczos),
        );
        basis.extend(images.as_slice(), count)?;
        Eigenpairs::select(pairs.values(), basis.view(), count)
    }

    /// YᵀY or YYᵀ, whichever has the [`dense_side`](Covariance::dense_side), over the divisor.
    /// A large one is as precise as the other products with this data, and a small one is `f64`.
    pub(crate) fn gram(&self) -> Result<Matrix> {
        if self.has_single_gram() {
            self.gram_on(self.team.algebra.single())
        } else {
            self.gram_on(self.team.algebra.double())
        }
    }

    pub(crate) fn has_single_gram(&self) -> bool {
        self.dense_side() > SMALL_GRAM && self.rounding() >= f64::from(f32::EPSILON)
    }

    fn gram_on<T: Lanes>(&self, backend: &dyn LinalgBackend<T>) -> Result<Matrix> {
        let (source, profile) = (self.source, self.profile);
        let (n, p, side) = (source.nrows(), source.ncols(), self.dense_side());
        require_within(
            "the side of the dense Gram matrix",
            side,
            limits::DENSE_SIDE,
        )?;
        let length = if side == p { n } else { p };
        let (depth, cost) = match side {
            ..=SMALL_GRAM => (((1 << 15) / side).max(LEAST_GRAM_DEPTH), side * side),
            _ => ((length / 8).clamp(LEAST_GRAM_DEPTH, GRAM_DEPTH), 0),
        };
        let add_panels = |range: Range<usize>, sums: &mut [f64]| {
            let mut buffer = Vec::new();
            for piece in pieces(range, depth) {
                let panel = if side == p {
                    profile.pack_as(source, piece, 0..p, &mut buffer)?
                } else {
                    profile
                        .pack_as(source, 0..n, piece, &mut buffer)?
                        .transpose()
                };
                for (sum, term) in sums.iter_mut().zip(backend.gram(panel)?.as_slice()) {
                    *sum += term.to_f64();
                }
            }
            Ok(())
        };
        self.team.report(Stage::Eigenpairs, 0)?;
        let cost = if self.team.shares_backend() { cost } else { 0 };
        let mut sums = self.team.sum(length, cost, side * side, &add_panels)?;
        self.team.report(Stage::Eigenpairs, 1)?;
        scale(&mut sums, (self.profile.degrees as f64).recip());
        Matrix::from_row_major(sums, side, side)
    }
}

/// A covariance that the user computed.
pub(crate) struct GivenCovariance<'a> {
    team: &'a Team<'a>,
    profile: &'a Profile,
    matrix: Matrix,
}

impl<'a> GivenCovariance<'a> {
    /// The diagonal of `source`, once it is known to be square, finite and plausible.
    pub(crate) fn checked_diagonal(source: Source<'_>) -> Result<Vec<f64>> {
        let p = source.ncols();
        if p == 0 || source.nrows() == 0 {
            return Err(Error::Empty);
        }
        require_size("the number of rows of the covariance", p, source.nrows())?;
        source.check_finite()?;
        let diagonal: Vec<f64> = (0..p).map(|j| source.entry(j, j)).collect();
        require(
            diagonal.iter().all(|&v| v >= 0.0),
            "the covariance's diagonal",
            "0 or more",
        )?;
        let spreads: Vec<f64> = diagonal.iter().map(|v| v.sqrt()).collect();
        let slack = source.precision().sqrt();
        for i in 0..p {
            for j in 0..i {
                let (below, above, bound) = (
                    source.entry(i, j),
                    source.entry(j, i),
                    spreads[i] * spreads[j],
                );
                require(
                    (below - above).abs() <= slack * bound && below.abs() <= (1.0 + slack) * bound,
                    "the covariance",
                    format_args!(
                        "symmetric and positive semidefinite, which entry ({i}, {j}) rules out"
                    ),
                )?;
            }
        }
        Ok(diagonal)
    }

    pub(crate) fn new(
        team: &'a Team<'a>,
        source: Source<'_>,
        profile: &'a Profile,
    ) -> Result<Self> {
        let (p, factors) = (source.ncols(), &profile.columns.factors);
        let entry = |i: usize, j: usize| source.entry(i.max(j), i.min(j)) * factors[i] * factors[j];
        Ok(Self {
            team,
            profile,
            matrix: Matrix::from_fn(p, p, entry)?,
        })
    }
}

impl Covariance for GivenCovariance<'_> {
    fn team(&self) -> &Team<'_> {
        self.team
    }

    fn profile(&self) -> &Profile {
        self.profile
    }

    fn local_rows(&self) -> Option<usize> {
        None
    }

    fn apply(&self, vectors: &Matrix, _: &mut Matrix) -> Result<Matrix> {
        inner_products(vectors, &self.matrix)
    }

    fn rounding(&self) -> f64 {
        self.profile.precision
    }

    fn dense_side(&self) -> usize {
        self.matrix.nrows()
    }

    fn dense_eigenpairs(&self, count: usize) -> Result<Eigenpairs> {
        self.team.report(Stage::Eigenpairs, 0)?;
        self.team
            .algebra
            .double()
            .top_eigen(self.matrix.view(), count)
    }
}
