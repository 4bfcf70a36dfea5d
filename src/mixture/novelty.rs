//! Whether a row is like the training rows: by its angle to the nearest component's mean, and by its
//! distance from it.
//!
//! A training row pulled its component's mean and the centre toward itself. Both statistics have an
//! exact form without that pull, which is how a sample of the training rows calibrates them.

use crate::compute::kernels::{argmax, dot, total};
use crate::error::Result;
use crate::matrix::Matrix;
use crate::rows::{FreshRows, Reading};
use crate::working::{Columns, Data, FreshTile, Projector, RowSample};

/// The rows that are left out: from enough to resolve a p-value of .01, to enough for .001.
const ROWS: (usize, usize) = (512, 2048);
/// A row with more of its component's mean than this leaves nothing to be compared with.
const MOST_PULL: f64 = 0.9;
/// Depths that vary less than a tenth tell no slope. This is added to the variance of their logs.
const LEAST_DEPTH_VARIANCE: f64 = 0.01;

/// What a model keeps for its p-values.
#[derive(Clone, Debug, PartialEq)]
pub(crate) enum Novelty {
    Tests(Tests),
    /// A saved model may have the rising noise levels of rows that were left out, or nothing.
    #[cfg_attr(not(feature = "serde"), expect(dead_code))]
    Levels(Vec<f64>),
    Unknown,
}

#[derive(Clone, Debug, PartialEq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
pub(crate) struct Tests {
    /// The median cosine of each component's rows.
    pub(crate) usual_cosines: Vec<f64>,
    pub(crate) angle: Test,
    pub(crate) distance: Test,
}

#[derive(Clone, Debug, PartialEq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
pub(crate) struct Test {
    /// Of the statistic in the log of a row's total count.
    pub(crate) slope: f64,
    /// The statistics of rows that were left out, less that line, in rising order.
    pub(crate) left_out: Vec<f64>,
}

/// Where a row lies among the means.
#[derive(Clone, Copy, Default)]
struct Position {
    /// The mean at the least angle, and the cosine of that angle.
    aligned: usize,
    cosine: f64,
    /// The log of the squared distance from the nearest mean.
    log_distance: f64,
    log_depth: f64,
}

/// A row's share in the centre, in the offset of its batch and in each mean. A fresh row has none.
#[derive(Default)]
pub(super) struct Pulls<'a> {
    pub(super) centre: f64,
    pub(super) batch: f64,
    /// A row wholly of one component has these shares in its mean.
    pub(super) of_means: &'a [f64],
    pub(super) memberships: &'a [f64],
}

/// Measures rows in units of the noise, about the mixture's mean.
pub(crate) struct Gauge {
    projector: Projector,
    squares: Vec<f64>,
}

/// The share of the rising `others` that are at least `value`. It counts as one of them, so this is never 0.
pub(super) fn p_value(others: &[f64], value: f64) -> f64 {
    1.0 - others.partition_point(|&other| other < value) as f64 / (others.len() + 1) as f64
}

impl Gauge {
    /// The `means` are in the units of the data.
    pub(super) fn new(noise_units: Columns, means: &Matrix, weights: &[f64]) -> Result<Self> {
        let units = noise_units
            .counting_constant()
            .about_mean_of(means, weights);
        let means = units.working_points(means)?;
        let squares = means.rows().map(|mean| dot(mean, mean)).collect();
        let mut projector =
            Projector::with_variances(units, means.clone(), 1.0, 1.0).in_full_precision();
        (projector.points, projector.has_lengths) = (means, true);
        Ok(Self { projector, squares })
    }

    fn position(&self, tile: &FreshTile<'_>, i: usize, pulls: &Pulls<'_>) -> Result<Position> {
        let square = tile.lengths[i];
        let k = self.squares.len();
        let product = |c: usize| tile.scores[c * tile.samples + i];
        let pull = |c: usize| {
            pulls
                .memberships
                .get(c)
                .map_or(0.0, |share| (share * pulls.of_means[c]).min(MOST_PULL))
        };
        let is_other = |c: usize| k == 1 || pull(c) < MOST_PULL;
        let best = |merit: &dyn Fn(usize) -> f64| {
            argmax((0..k).map(|c| if is_other(c) { merit(c) } else { f64::MIN }))
        };
        let stretch = |c: usize| ((1.0 - pull(c)) * (1.0 - pulls.batch)).powi(-2);
        let nearest = best(&|c| (2.0 * product(c) - square - self.squares[c]) * stretch(c));
        let distance = tile.distance_from_scores(i, nearest, self.squares[nearest]);
        let whole_distance = self.without_filling(tile, i, nearest, distance)?;
        let whole_square = (square + whole_distance - distance).max(1e-300);
        // Without the row y, a mean m lies along m − a·y from the centre.
        let cosine = |c: usize| {
            let a = (pull(c) - pulls.centre) / (1.0 - pulls.centre);
            let length = self.squares[c] - 2.0 * a * product(c) + a * a * square;
            ((product(c) - a * square) / whole_square.sqrt() / length.max(1e-300).sqrt())
                .clamp(-1.0, 1.0)
        };
        let aligned = best(&cosine);
        Ok(Position {
            aligned,
            cosine: cosine(aligned),
            log_distance: (whole_distance * stretch(nearest))
                .clamp(1e-300, 1e300)
                .ln(),
            log_depth: tile.depth(i).map_or(0.0, |depth| depth.max(1e-300).ln()),
        })
    }

    /// The squared `distance` of row `i` from mean `c`, if its filled cells were like the ones that it had.
    fn without_filling(
        &self,
        tile: &FreshTile<'_>,
        i: usize,
        c: usize,
        distance: f64,
    ) -> Result<f64> {
        let filled = tile
            .may_be_filled()
            .then(|| tile.filled_columns(i))
            .transpose()?;
        let Some(filled) = filled.filter(|columns| !columns.is_empty()) else {
            return Ok(distance);
        };
        let mean = self.projector.points.row(c);
        let mut row = vec![0.0; mean.len()];
        tile.row(i, &mut row);
        let in_filled: f64 = filled.iter().map(|&j| (row[j] - mean[j]).powi(2)).sum();
        let observed = (mean.len() - filled.len()).max(1) as f64 / mean.len() as f64;
        Ok((distance - in_filled).max(0.0) / observed)
    }
}

impl Tests {
    /// From a sample of the training rows, which have these `pulls`.
    pub(super) fn calibrate<'p>(
        data: &Data<'_>,
        gauge: &Gauge,
        pulls: impl Fn(usize) -> Pulls<'p> + Sync,
        seed: u64,
    ) -> Result<Self> {
        let workers = data.workers;
        let source = data.source;
        let stats = data.stats;
        let n = stats.shape.n_samples;
        let sample =
            RowSample::in_order(stats, source.nrows(), (n / 8).clamp(ROWS.0, ROWS.1), seed);
        let rows = Vec::from_iter(sample.places.iter().map(|&(row, _)| row));
        let sampled = if rows.len() < source.nrows() {
            source.only(&rows)
        } else {
            source
        };
        let as_they_are = Reading {
            threads: workers.threads(),
            ..Reading::default()
        };
        let locate = |tile: FreshTile<'_>, out: &mut [Position]| {
            for (i, position) in out.iter_mut().enumerate() {
                *position = gauge.position(&tile, i, &pulls(rows[tile.first + i]))?;
            }
            Ok(())
        };
        let mut own = vec![Position::default(); rows.len()];
        gauge
            .projector
            .apply(FreshRows::new(sampled, &as_they_are), &mut own, || locate)?;
        let all = sample.gather(workers, 4, |row, j| {
            let at = own[rows.partition_point(|&other| other < row)];
            [at.aligned as f64, at.cosine, at.log_distance, at.log_depth][j]
        })?;
        Ok(Self::of_positions(&all, gauge.squares.len()))
    }

    fn of_positions(gathered: &Matrix, k: usize) -> Self {
        let position = |row: &[f64]| Position {
            aligned: row[0] as usize,
            cosine: row[1],
            log_distance: row[2],
            log_depth: row[3],
        };
        let positions = Vec::from_iter(gathered.rows().map(position));
        let usual_cosine = |c: usize| {
            let own = positions.iter().filter(|at| at.aligned == c);
            let mut cosines = Vec::from_iter(own.map(|at| at.cosine));
            cosines.sort_unstable_by(f64::total_cmp);
            cosines
                .get(cosines.len() / 2)
                .map_or(1.0, |median| median.max(1e-3))
        };
        let usual_cosines = Vec::from_iter((0..k).map(usual_cosine));
        Self {
            angle: Test::new(&positions, |at| at.angle(&usual_cosines)),
            distance: Test::new(&positions, |at| at.log_distance),
            usual_cosines,
        }
    }

    pub(super) fn p_values(
        &self,
        gauge: &Gauge,
        fresh: FreshRows<'_>,
        out: &mut [f64],
    ) -> Result<()> {
        let test = |tile: FreshTile<'_>, out: &mut [f64]| {
            for (i, p_value) in out.iter_mut().enumerate() {
                let at = gauge.position(&tile, i, &Pulls::default())?;
                *p_value = self.distance.p_value(at.log_distance, at.log_depth);
                // A lone mean is the centre, and has no direction.
                if self.usual_cosines.len() > 1 {
                    let of_angle = self
                        .angle
                        .p_value(at.angle(&self.usual_cosines), at.log_depth);
                    *p_value = (2.0 * of_angle.min(*p_value)).min(1.0);
                }
            }
            Ok(())
        };
        gauge.projector.apply(fresh, out, || test)
    }
}

impl Position {
    fn angle(&self, usual_cosines: &[f64]) -> f64 {
        -self.cosine / usual_cosines[self.aligned]
    }
}

impl Test {
    fn new(positions: &[Position], statistic: impl Fn(&Position) -> f64) -> Self {
        let n = positions.len() as f64;
        let values = Vec::from_iter(positions.iter().map(statistic));
        let depths = Vec::from_iter(positions.iter().map(|at| at.log_depth));
        let mean = total(&depths) / n;
        let gaps = Vec::from_iter(depths.iter().map(|depth| depth - mean));
        let slope = dot(&gaps, &values) / (dot(&gaps, &gaps) + LEAST_DEPTH_VARIANCE * n);
        let level = |(value, depth): (&f64, &f64)| value - slope * depth;
        let mut left_out = Vec::from_iter(values.iter().zip(&depths).map(level));
        left_out.sort_unstable_by(f64::total_cmp);
        Self { slope, left_out }
    }

    fn p_value(&self, statistic: f64, log_depth: f64) -> f64 {
        p_value(&self.left_out, statistic - self.slope * log_depth)
    }
}
