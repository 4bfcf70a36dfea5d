//! The third moment of whitened rows, less the part that noise gives it.

use crate::compute::kernels::{combine, combined, dots};
use crate::compute::{Points, TILE, Workers};
use crate::error::{Error, Result, require, require_size, require_within};
use crate::limits;
use crate::matrix::{MatView, Matrix, Scalar};

/// A symmetric K×K×K tensor.
#[derive(Clone, Debug, PartialEq)]
pub struct ThirdMoment {
    /// K×K²: row i is the slice with first index i.
    slices: Matrix,
}

impl ThirdMoment {
    /// The third moment of the signal in the N×K `whitened` rows ξ: the mean of ξ⊗ξ⊗ξ, less the
    /// three placements of ξ̄⊗D, where D is diagonal with the K `noise_variances`.
    ///
    /// With corrected whitening and D = σ²Φ², this is the paper's corrected third moment, which
    /// its Theorem 3 shows to be consistent.
    ///
    /// # Errors
    /// If the rows are empty or not finite, the variances are not K numbers of 0 or more, or K is
    /// past [`limits::TENSOR_SIDE`].
    pub fn estimate<'a, T: Scalar>(
        whitened: impl Into<MatView<'a, T>>,
        noise_variances: &[f64],
    ) -> Result<Self> {
        let rows = whitened.into();
        if rows.is_empty() {
            return Err(Error::Empty);
        }
        require_size(
            "the number of noise variances",
            rows.ncols(),
            noise_variances.len(),
        )?;
        require(
            noise_variances.iter().all(|v| v.is_finite() && *v >= 0.0),
            "the noise variances",
            "finite, and 0 or more",
        )?;
        let lines = check_side(rows.ncols())? + 1;
        rows.check_finite()?;
        let points = Points::from_fn(rows.nrows(), rows.ncols(), |i, j| rows.at(i, j).to_f64())?;
        let mut sums = vec![0.0; lines.pow(3)];
        add_cubes(&mut points.tiles(), &mut sums);
        Self::of_cubes(&sums, noise_variances, false)
    }

    /// Σ tₖ·vₖ⊗vₖ⊗vₖ, for the `values` t and the rows v of `vectors`.
    ///
    /// # Errors
    /// Unless there is one value for each row, all is finite, and the vectors' length is from 1
    /// to [`limits::TENSOR_SIDE`].
    pub fn from_parts<'a>(values: &[f64], vectors: impl Into<MatView<'a, f64>>) -> Result<Self> {
        let v = vectors.into();
        require_size("the number of values", v.nrows(), values.len())?;
        require(values.iter().all(|t| t.is_finite()), "the values", "finite")?;
        v.check_finite()?;
        Self::from_fn(v.ncols(), |i, j, k| {
            let part = |r: usize| values[r] * v.at(r, i) * v.at(r, j) * v.at(r, k);
            (0..values.len()).map(part).sum()
        })
    }

    /// The tensor with the given entries. `entry` is only asked for i ≤ j ≤ k.
    ///
    /// # Errors
    /// If an entry is not finite, or `side` is not from 1 to [`limits::TENSOR_SIDE`].
    pub fn from_fn(side: usize, mut entry: impl FnMut(usize, usize, usize) -> f64) -> Result<Self> {
        let mut slices = Matrix::zeros(check_side(side)?, side * side)?;
        for i in 0..side {
            for j in i..side {
                for k in j..side {
                    let value = entry(i, j, k);
                    require(
                        value.is_finite(),
                        "the tensor's entries",
                        format_args!("finite, which ({i}, {j}, {k}) is not"),
                    )?;
                    for (a, b, c) in [(i, j, k), (j, k, i), (k, i, j)] {
                        slices[(a, b * side + c)] = value;
                        slices[(a, c * side + b)] = value;
                    }
                }
            }
        }
        Ok(Self { slices })
    }

    /// K.
    pub fn side(&self) -> usize {
        self.slices.nrows()
    }

    /// All K³ entries; (i, j, k) is at (i·K + j)·K + k.
    pub fn as_slice(&self) -> &[f64] {
        self.slices.as_slice()
    }

    /// [`estimate`](Self::estimate) over all ranks' points. If `lifted`, each is preceded by a
    /// coordinate that is 1 and free of noise.
    pub(crate) fn of_points(
        workers: &Workers<'_>,
        points: &Points,
        noise: &[f64],
        lifted: bool,
    ) -> Result<Self> {
        check_side(points.dimension() + usize::from(lifted))?;
        let len = (points.dimension() + 1).pow(3);
        let sums = points.sum(workers, len / 4, len, &add_cubes)?;
        Self::of_cubes(&sums, noise, lifted)
    }

    /// The corrected third moment, from sums of products of the coordinates (1, ξ).
    fn of_cubes(sums: &[f64], noise: &[f64], lifted: bool) -> Result<Self> {
        let lines = noise.len() + 1;
        let skipped = usize::from(!lifted);
        let moment = |i: usize, j: usize, k: usize| sums[(i * lines + j) * lines + k] / sums[0];
        let noise_term = |i: usize, j: usize, k: usize| {
            if j == k && j > 0 {
                moment(0, 0, i) * noise[j - 1]
            } else {
                0.0
            }
        };
        Self::from_fn(lines - skipped, |i, j, k| {
            let i = i + skipped;
            let j = j + skipped;
            let k = k + skipped;
            moment(i, j, k) - noise_term(i, j, k) - noise_term(j, i, k) - noise_term(k, i, j)
        })
    }

    /// The K×K matrix T(θ, ·, ·).
    pub(super) fn contract(&self, theta: &[f64]) -> Result<Matrix> {
        let mut matrix = Matrix::zeros(self.side(), self.side())?;
        let theta = MatView::of_rows(theta, self.side());
        combine(theta, self.slices.view(), matrix.as_mut_slice());
        Ok(matrix)
    }

    /// T(·, v, v) for each row v.
    pub(super) fn images(&self, vectors: &Matrix) -> Result<Matrix> {
        let side = self.side();
        let contractions = combined(vectors.view(), self.slices.view())?;
        let mut images = Matrix::zeros(vectors.nrows(), side)?;
        for (r, image) in images.rows_mut().enumerate() {
            let contraction = MatView::of_rows(contractions.row(r), side);
            dots(contraction, MatView::of_rows(vectors.row(r), side), image);
        }
        Ok(images)
    }

    /// The tensor over its largest entry, with that entry's size.
    pub(super) fn normalized(&self) -> (Self, f64) {
        let sizes = self.as_slice().iter().map(|entry| entry.abs());
        let size = sizes.fold(f64::MIN_POSITIVE, f64::max);
        let mut slices = self.slices.clone();
        for entry in slices.as_mut_slice() {
            *entry /= size;
        }
        (Self { slices }, size)
    }
}

fn check_side(side: usize) -> Result<usize> {
    require(side > 0, "the side of the tensor", "at least 1")?;
    require_within(
        "the side of the third-moment tensor",
        side,
        limits::TENSOR_SIDE,
    )
    .map(|()| side)
}

/// Adds the products of lines i ≤ j ≤ k of each tile to entry (i, j, k) of `sums`.
fn add_cubes(tiles: &mut dyn Iterator<Item = MatView<'_, f64>>, sums: &mut [f64]) {
    let mut product = Vec::with_capacity(TILE);
    for tile in tiles {
        let lines = tile.nrows();
        let line = |i: usize| tile.row(i);
        for i in 0..lines {
            for j in i..lines {
                product.clear();
                product.extend(line(i).iter().zip(line(j)).map(|(a, b)| a * b));
                let entries = &mut sums[(i * lines + j) * lines..][j..lines];
                let product = MatView::of_rows(&product, tile.ncols());
                dots(tile.slice_rows(j..lines), product, entries);
            }
        }
    }
}
