//! Each operation of Y, against a dense matrix that was formed outright.

#![cfg(any(feature = "faer", feature = "nalgebra", feature = "lapack"))]

use std::ops::Range;

use proptest::prelude::*;

use super::{ColumnStats, Data, FreshTile, Projector, RowSample};
use crate::compute::Workers;
use crate::compute::distributed::{Communicator, Ranks};
use crate::error::Result;
use crate::matrix::{CsrMatrix, MatView, Matrix};
use crate::random::{Purpose, Random};
use crate::rows::{FreshRows, Reading, Source, Terms, Trend};
use crate::settings::BackendChoice;

#[path = "../../tests/common/threads_as_ranks.rs"]
mod threads_as_ranks;

const SHARED_LINES: usize = 3;
const OTHER_LINES: usize = 4;

#[derive(Clone, Copy, Debug, PartialEq)]
enum Storage {
    ByRow,
    ByColumn,
    Single,
    Sparse,
}

struct Case {
    x: Matrix,
    totals: Option<Vec<f64>>,
    trend: Trend,
    terms: Vec<Terms>,
    row_factors: Vec<f64>,
    column_levels: Vec<f64>,
    /// X − Z·B, formed outright.
    detrended: Matrix,
    directions: Matrix,
}

impl Case {
    fn new(n: usize, p: usize, density: f64, is_counted: bool, seed: u64) -> Self {
        let mut random = Random::new(seed, Purpose::Rows);
        let mut count = |i: usize, j: usize| {
            let is_stored = random.uniform() < density || i % p == j || j % n == i;
            f64::from(is_stored) * (1.0 + 9.0 * random.uniform()).round()
        };
        let x = Matrix::from_fn(n, p, &mut count).unwrap();
        let totals =
            is_counted.then(|| Vec::from_iter(x.rows().map(|row| row.iter().sum::<f64>())));
        let lines = Matrix::from_fn(SHARED_LINES + OTHER_LINES, p, |_, _| random.normal()).unwrap();
        let terms = Vec::from_iter((0..n).map(|i| {
            let shared = Terms::default()
                .with(i % 2, random.uniform())
                .with(2, random.normal());
            match i % 5 {
                OTHER_LINES => shared,
                other => shared.with(SHARED_LINES + other, 1.0),
            }
        }));
        let detrended = Matrix::from_fn(n, p, |i, j| {
            let read = totals
                .as_ref()
                .map_or(x[(i, j)], |totals| (x[(i, j)] / totals[i]).sqrt());
            let parts = terms[i].as_slice().iter();
            read - parts
                .map(|term| term.weight * lines[(term.line, j)])
                .sum::<f64>()
        });
        Self {
            detrended: detrended.unwrap(),
            row_factors: (0..n).map(|_| 0.2 + random.uniform()).collect(),
            column_levels: (0..p).map(|_| 0.2 + random.uniform()).collect(),
            directions: Matrix::from_fn(1 + seed as usize % 30, p, |_, _| random.normal()).unwrap(),
            trend: Trend {
                lines,
                shared: SHARED_LINES,
            },
            x,
            totals,
            terms,
        }
    }

    fn check_rank(&self, storage: Storage, rows: Range<usize>, ranks: Option<&dyn Communicator>) {
        let (n, p) = (rows.len(), self.x.ncols());
        let own = self.x.view().slice_rows(rows.clone());
        let by_column = own.transpose().to_matrix().unwrap();
        let single = Matrix::from_fn(n, p, |i, j| own.at(i, j) as f32).unwrap();
        let cells = (0..n * p).map(|at| (at / p, at % p, own.at(at / p, at % p)));
        let sparse = CsrMatrix::from_triplets(n, p, cells.filter(|cell| cell.2 != 0.0)).unwrap();
        let source = match storage {
            Storage::ByRow => Source::new(own),
            Storage::ByColumn => Source::new(by_column.transposed()),
            Storage::Single => Source::of(&single),
            Storage::Sparse => Source::of(&sparse),
        };
        let source = source
            .rooted(self.totals.as_ref().map(|totals| &totals[rows.clone()]))
            .trended(Some(&self.trend), &self.terms[rows.clone()]);

        let ranks = Ranks::new(ranks);
        let workers = Workers::new(BackendChoice::default().resolve().unwrap(), 2, &ranks, None);
        let mut stats = ColumnStats::of_rows(&workers, source, true, false).unwrap();
        stats.equalize(&self.column_levels);
        stats
            .reweigh(&workers, source, self.row_factors[rows.clone()].to_vec())
            .unwrap();
        let check = Check {
            data: Data::new(&workers, source, &stats),
            unweighed: stats.columns.working_points(&self.detrended).unwrap(),
            tolerance: if storage == Storage::Single {
                1e-4
            } else {
                1e-10
            },
            case: self,
            rows,
        };
        check.moments();
        check.products(check.data);
        check.products(check.data.precise_if(true));
        check.distances();
        check.blocks();
        check.fresh_rows();
    }
}

struct Check<'a> {
    case: &'a Case,
    data: Data<'a>,
    /// Y of all ranks, without the rows' factors.
    unweighed: Matrix,
    rows: Range<usize>,
    tolerance: f64,
}

fn product(a: MatView<'_, f64>, b: MatView<'_, f64>, divisor: f64) -> Matrix {
    let entry = |i, j| (0..a.ncols()).map(|k| a.at(i, k) * b.at(k, j)).sum::<f64>() / divisor;
    Matrix::from_fn(a.nrows(), b.ncols(), entry).unwrap()
}

impl Check<'_> {
    #[track_caller]
    fn assert_same(&self, found: &[f64], expected: impl IntoIterator<Item = f64>) {
        let expected = Vec::from_iter(expected);
        let size = expected.iter().fold(1.0, |size, x| x.abs().max(size));
        assert_eq!(found.len(), expected.len());
        for (found, expected) in found.iter().zip(expected) {
            assert!(
                (found - expected).abs() <= self.tolerance * size,
                "{found} is not {expected}"
            );
        }
    }

    fn y(&self) -> Matrix {
        let entry = |i: usize, j: usize| self.unweighed[(i, j)] * self.case.row_factors[i];
        Matrix::from_fn(self.unweighed.nrows(), self.unweighed.ncols(), entry).unwrap()
    }

    fn covariance(&self) -> Matrix {
        product(
            self.y().transposed(),
            self.y().view(),
            self.data.stats.degrees as f64,
        )
    }

    /// The squared gap of a cell from the direction that stands for its row's mean.
    fn gap(&self, i: usize, j: usize) -> f64 {
        let directions = &self.case.directions;
        (self.unweighed[(i, j)] - directions[(i % directions.nrows(), j)]).powi(2)
    }

    fn moments(&self) {
        let (y, covariance) = (self.y(), self.covariance());
        let weighted_sums = product(
            MatView::of_rows(&self.case.row_factors, y.nrows()),
            y.view(),
            1.0,
        );
        self.assert_same(weighted_sums.as_slice(), vec![0.0; y.ncols()]);
        self.assert_same(
            &self.data.stats.variances,
            (0..y.ncols()).map(|j| covariance[(j, j)]),
        );
    }

    fn products(&self, data: Data<'_>) {
        let (y, directions) = (self.y(), &self.case.directions);
        let own = y.view().slice_rows(self.rows.clone());
        let scores = product(own, directions.transposed(), 1.0);
        self.assert_same(
            data.project(directions).unwrap().as_slice(),
            scores.into_vec(),
        );

        let mut with_lengths = Matrix::zeros(own.nrows(), directions.nrows() + 1).unwrap();
        let images = data
            .apply_covariance(directions, &mut with_lengths)
            .unwrap();
        let covariance = self.covariance();
        self.assert_same(
            images.as_slice(),
            product(directions.view(), covariance.view(), 1.0).into_vec(),
        );
        let lengths = Vec::from_iter(with_lengths.rows().map(|row| row[directions.nrows()]));
        self.assert_same(&lengths, data.row_squares().unwrap());

        self.assert_same(
            data.gram(y.ncols()).unwrap().as_slice(),
            covariance.into_vec(),
        );
        if data.workers.ranks.size() == 1 {
            let of_rows = product(own, own.transpose(), data.stats.degrees as f64);
            self.assert_same(data.gram(y.nrows()).unwrap().as_slice(), of_rows.into_vec());
        }
    }

    fn distances(&self) {
        let (y, points, weights) = (self.y(), &self.case.directions, &self.case.column_levels);
        let square = |i: usize| y.row(i).iter().map(|x| x * x).sum();
        self.assert_same(
            &self.data.row_squares().unwrap(),
            self.rows.clone().map(square),
        );

        let labels = Vec::from_iter(self.rows.clone().map(|i| i % points.nrows()));
        let plain = |i: usize| (0..y.ncols()).map(|j| self.gap(i, j)).sum();
        let weighted = |i: usize| (0..y.ncols()).map(|j| weights[j] * self.gap(i, j)).sum();

        let residuals = self.data.residuals(points, &labels, weights).unwrap();
        let pairs = self.rows.clone().flat_map(|i| [plain(i), weighted(i)]);
        self.assert_same(residuals.rows.as_slice(), pairs);
        let mean =
            |j: usize| (0..y.nrows()).map(|i| self.gap(i, j)).sum::<f64>() / y.nrows() as f64;
        self.assert_same(&residuals.columns, (0..y.ncols()).map(mean));
    }

    fn blocks(&self) {
        let (y, mut buffer) = (self.y(), Vec::new());
        let span = 1..y.ncols() - 1;
        let block = self
            .data
            .blocks()
            .read::<f64>(0..self.rows.len(), span.clone(), &mut buffer);
        let expected = y.view().slice_rows(self.rows.clone()).slice_columns(span);
        self.assert_same(
            block.unwrap().to_matrix().unwrap().as_slice(),
            expected.to_matrix().unwrap().into_vec(),
        );

        let all = RowSample::in_order(self.data.stats, self.rows.len(), usize::MAX, 0);
        let expected = self.case.detrended.select_columns(&[0, 2]).unwrap();
        self.assert_same(
            self.data.cells(&all, &[0, 2]).unwrap().as_slice(),
            expected.into_vec(),
        );
    }

    fn fresh_rows(&self) {
        let (directions, reading) = (&self.case.directions, Reading::default());
        let fresh = FreshRows::new(self.data.source, &reading);
        let columns = self.data.stats.columns.clone();
        let mut projector = Projector::with_variances(columns, directions.clone(), 1.0, 1.0);
        (projector.points, projector.has_lengths) = (directions.clone(), true);
        let own = self.unweighed.view().slice_rows(self.rows.clone());
        let expected = product(own, directions.transposed(), 1.0).into_vec();
        let mut scores = vec![0.0; expected.len()];
        projector.project_into(fresh, &mut scores).unwrap();
        self.assert_same(&scores, expected);

        // Each row, its squared length, and its distance from the first point.
        let p = own.ncols();
        let mut found = vec![0.0; own.nrows() * (p + 2)];
        let step = |tile: FreshTile<'_>, out: &mut [f64]| {
            for (i, out) in out.chunks_mut(p + 2).enumerate() {
                tile.row(i, &mut out[..p]);
                (out[p], out[p + 1]) = (tile.lengths[i], tile.distance(i, 0));
            }
            Ok(())
        };
        projector.apply(fresh, &mut found, || step).unwrap();
        let expected = self.rows.clone().flat_map(|i| {
            let row = self.unweighed.row(i);
            let distance = row
                .iter()
                .zip(directions.row(0))
                .map(|(y, m)| (y - m).powi(2))
                .sum();
            row.iter()
                .copied()
                .chain([row.iter().map(|y| y * y).sum(), distance])
        });
        self.assert_same(&found, expected);
    }
}

proptest! {
    #![proptest_config(ProptestConfig {
        cases: 24,
        rng_seed: proptest::test_runner::RngSeed::Fixed(0),
        failure_persistence: None,
        ..ProptestConfig::default()
    })]

    #[test]
    fn every_operation_is_that_of_the_formed_matrix(
        n in 6usize..300,
        p in 3usize..200,
        density in prop::sample::select(vec![0.02, 0.3, 1.0]),
        is_counted: bool,
        seed: u64,
    ) {
        let case = Case::new(n, p, density, is_counted, seed);
        for storage in [Storage::ByRow, Storage::ByColumn, Storage::Single, Storage::Sparse] {
            case.check_rank(storage, 0..n, None);
            threads_as_ranks::run(&[0, 1, 1, n / 2, n], |rows, ranks| case.check_rank(storage, rows, Some(ranks)));
        }
    }
}
