//! A whitening and its inverse on fresh rows: on the model's threads, and in `f32` where the
//! result is and that is safe.

use std::ops::Range;

use super::{FittedWhitener, LowRankCovariance, Scaling};
use crate::compute::kernels::{Lanes, combine, dot, dots, scale, scale_lines, vectorized};
use crate::compute::pieces;
use crate::error::{Result, require_in_range};
use crate::matrix::{MatView, Matrix, Scalar};
use crate::rows::FreshRows;
use crate::working::{Cached, FreshTile, Projector};

/// ZCA subtracts each strong direction from the row. Up to this ratio of variances, that costs
/// `f32` two of its digits.
const SINGLE_CONDITION: f64 = 1e4;

/// Rows that go through all directions together: enough to hide the reading of those, and fewer
/// where they would not stay in the L2 cache.
fn panel_rows(columns: usize) -> usize {
    ((1 << 17) / columns).clamp(48, 144)
}

/// The `rows` in panels, each with its part of `out`, which has `p` columns.
pub(super) fn panels<U>(
    rows: Range<usize>,
    out: &mut [U],
    p: usize,
) -> impl Iterator<Item = (Range<usize>, &mut [U])> {
    pieces(rows, panel_rows(p)).zip(out.chunks_mut(panel_rows(p) * p))
}

/// What is made at the first call, and kept for the next.
#[derive(Clone, Debug, Default, PartialEq)]
pub(crate) struct Setup {
    projector: Cached<Projector>,
    single_directions: Cached<Matrix<f32>>,
    forward: Cached<Power>,
    backward: Cached<Power>,
    column_scales: Cached<Vec<f64>>,
}

/// The factors of a map along the directions. With ZCA it is `common`·(I + Σ gₖ·vₖvₖᵀ).
struct Power {
    common: f64,
    gains: Vec<f64>,
    suits_single: bool,
}

impl Power {
    fn of(covariance: &LowRankCovariance, exponent: f64) -> Self {
        let (common, mut gains) = covariance.gains(exponent);
        scale(&mut gains, common.recip());
        let variances = || covariance.variances.iter().copied();
        let most = variances().fold(covariance.remainder, f64::max);
        let least = variances().fold(covariance.remainder, f64::min);
        Self {
            common,
            gains,
            suits_single: most <= SINGLE_CONDITION * least,
        }
    }

    fn inverse_of(gains: &[f64]) -> Self {
        let inverse = |&gain: &f64| if gain == 0.0 { 0.0 } else { gain.recip() };
        Self {
            common: 1.0,
            gains: gains.iter().map(inverse).collect(),
            suits_single: true,
        }
    }

    fn is_single<U: Scalar>(&self) -> bool {
        self.suits_single && U::PRECISION > f64::PRECISION
    }

    /// Multiplies `rows` by I + Σ gₖ·vₖvₖᵀ.
    fn stretch<T: Lanes>(&self, directions: MatView<'_, T>, rows: &mut [T], scores: &mut Vec<T>) {
        project(directions, rows, scores);
        scale_lines(scores, &self.gains);
        let weights = MatView::of_rows(scores, directions.nrows());
        combine(weights, directions, rows);
    }
}

impl FittedWhitener {
    pub(super) fn whiten<U: Scalar>(&self, fresh: FreshRows<'_>, out: &mut [U]) -> Result<()> {
        let Scaling::Full(covariance) = &self.scaling else {
            return self.projector()?.project_into(fresh, out);
        };
        let make = || Ok(Power::of(covariance, -0.5));
        let power = self.setup.forward.get_or_try(make)?;
        match power.is_single::<U>() {
            true => self.whiten_all(power, self.single_directions()?, fresh, out),
            false => self.whiten_all(power, self.directions().view(), fresh, out),
        }
    }

    fn whiten_all<T: Lanes, U: Scalar>(
        &self,
        power: &Power,
        directions: MatView<'_, T>,
        fresh: FreshRows<'_>,
        out: &mut [U],
    ) -> Result<()> {
        let p = directions.ncols();
        self.projector()?.apply(fresh, out, || {
            let mut row = vec![0.0; p];
            let mut rows = Vec::new();
            let mut scores = Vec::new();
            move |tile: FreshTile<'_>, out: &mut [U]| {
                for (panel, out) in panels(0..tile.samples, out, p) {
                    rows.clear();
                    for i in panel {
                        tile.row(i, &mut row);
                        rows.extend(row.iter().map(|value| T::from_f64(value * power.common)));
                    }
                    power.stretch(directions, &mut rows, &mut scores);
                    store(out, rows.iter().map(|value| value.to_f64()))?;
                }
                Ok(())
            }
        })
    }

    pub(super) fn measure(
        &self,
        covariance: &LowRankCovariance,
        fresh: FreshRows<'_>,
        squares: &mut [f64],
    ) -> Result<()> {
        let k = self.n_components();
        let p = self.n_features();
        self.projector()?.apply(fresh, squares, || {
            let mut rows = Vec::new();
            let mut scores = Vec::new();
            move |tile: FreshTile<'_>, squares: &mut [f64]| {
                for panel in pieces(0..tile.samples, panel_rows(p)) {
                    rows.resize(panel.len() * p, 0.0);
                    for (i, row) in panel.clone().zip(rows.chunks_mut(p)) {
                        tile.row(i, row);
                    }
                    project(covariance.directions.view(), &rows, &mut scores);
                    let square = |(row, scores): (&[f64], &[f64])| {
                        covariance.squared_distance(scores.iter().copied(), dot(row, row))
                    };
                    let scored = rows.chunks(p).zip(scores.chunks(k));
                    store(&mut squares[panel], scored.map(square))?;
                }
                Ok(())
            }
        })
    }

    /// Fails with [`Error::OutOfRange`](crate::Error::OutOfRange) if a result is not finite.
    pub(super) fn restore<V: Scalar, U: Scalar>(
        &self,
        whitened: MatView<'_, V>,
        out: &mut [U],
    ) -> Result<()> {
        let power = self.setup.backward.get_or_try(|| {
            Ok(match &self.scaling {
                Scaling::Leading { gains, .. } => Power::inverse_of(gains),
                Scaling::Full(covariance) => Power::of(covariance, 0.5),
            })
        })?;
        match power.is_single::<U>() {
            true => self.restore_with(power, self.single_directions()?, whitened, out),
            false => self.restore_with(power, self.directions().view(), whitened, out),
        }
    }

    fn restore_with<T: Lanes, V: Scalar, U: Scalar>(
        &self,
        power: &Power,
        directions: MatView<'_, T>,
        whitened: MatView<'_, V>,
        out: &mut [U],
    ) -> Result<()> {
        let k = directions.nrows();
        let p = directions.ncols();
        let columns = &self.summary.columns;
        let scales = self
            .setup
            .column_scales
            .get_or_try(|| Ok(columns.scales()))?;
        let work = |range: Range<usize>, out: &mut [U]| {
            let mut rows = Vec::new();
            let mut scores = Vec::new();
            for (panel, out) in panels(range, out, p) {
                let panel = whitened.slice_rows(panel);
                if self.is_zca() {
                    load(panel, std::iter::repeat(1.0), &mut rows);
                    power.stretch(directions, &mut rows, &mut scores);
                } else {
                    load(panel, power.gains.iter().copied(), &mut scores);
                    rows.clear();
                    rows.resize(out.len(), T::default());
                    combine(MatView::of_rows(&scores, k), directions, &mut rows);
                }
                for (row, out) in rows.chunks(p).zip(out.chunks_mut(p)) {
                    let values = row.iter().map(|value| value.to_f64() * power.common);
                    store(out, columns.restored(scales, values))?;
                }
            }
            Ok(())
        };
        self.summary
            .reading
            .for_each_chunk(whitened.nrows(), k * p, out, &work)
    }

    /// With ZCA it only reads the rows, since it would hold two more copies of the directions.
    fn projector(&self) -> Result<&Projector> {
        self.setup.projector.get_or_try(|| {
            let new = |lines| Projector::new(&self.summary, self.summary.columns.clone(), lines);
            Ok(match &self.scaling {
                Scaling::Leading { .. } => new(self.scaling.matrix()?),
                Scaling::Full(covariance) => new(covariance.directions.without_rows())
                    .in_full_precision()
                    .with_cost(covariance.directions.as_slice().len()),
            })
        })
    }

    fn single_directions(&self) -> Result<MatView<'_, f32>> {
        let round = || self.directions().to_single();
        Ok(self.setup.single_directions.get_or_try(round)?.view())
    }
}

/// `scores` receives a line for each of the `rows`.
fn project<T: Lanes>(directions: MatView<'_, T>, rows: &[T], scores: &mut Vec<T>) {
    let rows = MatView::of_rows(rows, directions.ncols());
    scores.clear();
    scores.resize(rows.nrows() * directions.nrows(), T::default());
    dots(directions, rows, scores);
}

/// Fills `buffer` row by row, with each column of `view` times its factor.
fn load<V: Scalar, T: Scalar>(
    view: MatView<'_, V>,
    factors: impl Iterator<Item = f64> + Clone,
    buffer: &mut Vec<T>,
) {
    let entry = |(value, factor): (V, f64)| T::from_f64(value.to_f64() * factor);
    buffer.clear();
    for i in 0..view.nrows() {
        match view.row_slice(i) {
            Some(row) => buffer.extend(row.iter().copied().zip(factors.clone()).map(entry)),
            None => {
                let row = (0..view.ncols()).map(|j| view.at(i, j));
                buffer.extend(row.zip(factors.clone()).map(entry));
            }
        }
    }
}

/// Rounds `values` into `out`, and fails unless all are then finite.
fn store<U: Scalar>(out: &mut [U], values: impl Iterator<Item = f64>) -> Result<()> {
    let is_finite = vectorized!({
        let mut is_finite = true;
        for (slot, value) in out.iter_mut().zip(values) {
            *slot = U::from_f64(value);
            is_finite &= slot.to_f64().is_finite();
        }
        is_finite
    });
    require_in_range(is_finite)
}
