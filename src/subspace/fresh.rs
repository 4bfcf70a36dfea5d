//! The variance that fresh rows have along the leading directions, for any covariance.
//!
//! A row is fresh to the directions that are found without it, and those follow from its scores
//! by a [downdate](super::downdate).

use std::f64::consts::PI;

use super::downdate::left_out_square;
use crate::error::Result;
use crate::kernels::{combined, dot};
use crate::matrix::Matrix;
use crate::random::{Purpose, Random, hash};
use crate::sweep::Data;

/// Random vectors that measure the rest of the spectrum. Each averages over all of it.
const PROBES: usize = 6;
/// Rows left out for each direction: enough for an error of a few percent.
const MOST_ROWS: usize = 512;
/// Among many directions fewer rows do, since close neighbours are averaged.
const ROOTS: usize = 1 << 15;
const LEAST_ROWS: usize = 64;
/// Eigenvalues closer than this share of their size are tied: rounding in `f32` mixes their vectors.
const TIE: f64 = 1e-5;
/// Poles that stand for the rest of the spectrum. More change the result by under a percent.
const REST_POLES: usize = 8;
/// A difference must be this many times its rounding error to be believed.
const ROUNDING_MARGIN: f64 = 100.0;

/// The variance of fresh rows along each of d directions: positive, decreasing, and the same on
/// all ranks. Close neighbours trade variance and are averaged, so the last few are rough.
///
/// `values` are the d leading eigenvalues, and `scores` this rank's raw projections, n×d.
pub(crate) fn fresh_variances(
    data: &Data<'_>,
    values: &[f64],
    scores: &Matrix,
    seed: u64,
) -> Result<Vec<f64>> {
    let profile = data.profile;
    let floor = 64.0 * f64::EPSILON * values.first().map_or(0.0, |&value| value.max(1.0));
    let live = values.iter().take_while(|&&value| value > floor).count();
    let mut variances = Vec::new();
    if live > 0 {
        let poles = Poles::new(data, &values[..live], scores, floor, seed)?;
        variances = poles.left_out_variances(data, scores, seed)?;
        // With as many directions as rows, leaving a row out loses the last.
        let is_last_rough = live > 1 && live >= profile.degrees;
        make_decreasing(&mut variances[..live - usize::from(is_last_rough)]);
        if is_last_rough {
            variances[live - 1] = variances[live - 1].min(variances[live - 2]);
        }
    }
    variances.resize(values.len(), 0.0);
    // Sampling inflates an eigenvalue by a factor of about P/N at most; this is far below that.
    let inflation = profile.n_samples as f64 * profile.columns.len() as f64;
    for (variance, value) in variances.iter_mut().zip(values) {
        *variance = variance.max(value / inflation).max(floor);
    }
    Ok(variances)
}

/// The spectrum as the downdate sees it.
struct Poles<'a> {
    values: &'a [f64],
    rest: Option<Rest>,
}

/// All later eigenvalues.
struct Rest {
    /// Σλ²/Σλ.
    centre: f64,
    /// Σλ.
    trace: f64,
    /// The whole squared length of each of this rank's rows.
    row_squares: Vec<f64>,
}

impl Rest {
    /// Poles below the `last` value, each with its share of a row's remaining square.
    ///
    /// Weighted by size, the eigenvalues of white noise lie on a semicircle, and these are the nodes
    /// of its quadrature. One pole at the centre would overstate the variances near the edge.
    fn poles(&self, last: f64) -> (Vec<f64>, Vec<f64>) {
        let gap = last - self.centre;
        // Either one pole is tied with the last value, or none is.
        let count = if gap > 100.0 * TIE * last {
            REST_POLES
        } else {
            1
        };
        let (radius, step) = (gap.min(self.centre), PI / (count + 1) as f64);
        let node = |i| {
            let (sine, cosine) = (i as f64 * step).sin_cos();
            (self.centre + radius * cosine, 2.0 * step / PI * sine * sine)
        };
        (1..=count).map(node).unzip()
    }
}

impl<'a> Poles<'a> {
    fn new(
        data: &Data<'_>,
        values: &'a [f64],
        scores: &Matrix,
        floor: f64,
        seed: u64,
    ) -> Result<Self> {
        let profile = data.profile;
        let rank = profile.degrees.min(profile.columns.n_varying());
        if values.len() >= rank {
            return Ok(Self { values, rest: None });
        }
        let trace = profile.trace() - values.iter().sum::<f64>();
        if trace <= floor {
            return Ok(Self { values, rest: None });
        }
        let mut pole = probe_rest(data, values, scores, seed)?;
        if let (None, Some(precise)) = (pole, data.in_full_precision()) {
            pole = probe_rest(&precise, values, scores, seed)?;
        }
        let (mean, last) = (
            trace / (rank - values.len()) as f64,
            values[values.len() - 1],
        );
        let rest = Some(Rest {
            centre: pole.unwrap_or(mean).max(mean).min(last),
            trace,
            row_squares: data.row_squares()?,
        });
        Ok(Self { values, rest })
    }

    /// The mean squared score of left-out rows on each direction.
    fn left_out_variances(&self, data: &Data<'_>, scores: &Matrix, seed: u64) -> Result<Vec<f64>> {
        let (profile, d) = (data.profile, self.values.len());
        let (n, degrees) = (profile.n_samples as f64, profile.degrees as f64);
        let rest = self
            .rest
            .as_ref()
            .map(|rest| rest.poles(self.values[d - 1]));
        let (rest_poles, shares) = rest.unwrap_or_default();
        let mut poles = [self.values, &rest_poles].concat();
        // No root is negative, so this pole, which has no weight, closes the last interval.
        poles.push(-self.values[d - 1]);
        let ties = self.ties(&poles);
        // Taking a row out moves the mean as well.
        let to_weight = n / degrees / degrees;
        let sampled = (ROOTS / d).clamp(LEAST_ROWS, MOST_ROWS) as f64;
        // A few rows may carry a whole direction, so a row's chance grows with its share of it.
        let rates = Vec::from_iter(self.values.iter().map(|value| sampled / (value * degrees)));
        let least_chance = sampled / n;

        let cost = d + (sampled * (d * d) as f64 / n) as usize * 16;
        let sums = data
            .workers
            .sum(scores.nrows(), cost, 2 * d, &|rows, sums| {
                let (left_out, left_in) = sums.split_at_mut(d);
                let mut weights = vec![0.0; poles.len()];
                for i in rows {
                    let row = &scores.row(i)[..d];
                    let word = hash([seed, Purpose::Probes as u64, (profile.first_row + i) as u64]);
                    let draw = (word >> 11) as f64 / (1u64 << 53) as f64;
                    let mut is_weighed = false;
                    for (k, (score, rate)) in row.iter().zip(&rates).enumerate() {
                        let chance = (score * score * rate).max(least_chance);
                        if draw >= chance {
                            continue;
                        }
                        if !std::mem::replace(&mut is_weighed, true) {
                            for (weight, score) in weights.iter_mut().zip(row) {
                                *weight = score * score * to_weight;
                            }
                            if let Some(rest) = &self.rest {
                                let left =
                                    (rest.row_squares[i] - dot(row, row)).max(0.0) * to_weight;
                                for (weight, share) in weights[d..].iter_mut().zip(&shares) {
                                    *weight = share * left;
                                }
                            }
                        }
                        let (split, multiplicity) = ties[k];
                        let square = left_out_square(&poles, &weights, split) / multiplicity;
                        left_out[k] += square / chance.min(1.0);
                        left_in[k] += score * score / degrees / chance.min(1.0);
                    }
                }
                Ok(())
            })?;
        // As a ratio to the same rows' own scores, most of the luck of the draw cancels.
        let variance = |(k, &value): (usize, &f64)| match sums[k] / sums[d + k] {
            ratio if ratio.is_finite() => value * ratio * degrees / n,
            _ => value,
        };
        Ok(self.values.iter().enumerate().map(variance).collect())
    }

    /// For each value, the first of `poles` clearly below it, and how many eigenvalues are tied
    /// with it. Those share one root.
    fn ties(&self, poles: &[f64]) -> Vec<(usize, f64)> {
        let mut ties = Vec::new();
        for group in poles.chunk_by(|high, low| high - low <= TIE * high) {
            let end = ties.len() + group.len();
            let mut multiplicity = group.len() as f64;
            if let Some(rest) = self.rest.as_ref().filter(|_| end > self.values.len()) {
                multiplicity += (rest.trace / rest.centre - 1.0).max(0.0);
            }
            ties.resize(end, (end, multiplicity));
        }
        ties
    }
}

/// Σλ²/Σλ over the eigenvalues after `values`, in one sweep; `None` if rounding hides them.
fn probe_rest(data: &Data<'_>, values: &[f64], scores: &Matrix, seed: u64) -> Result<Option<f64>> {
    let (ranks, degrees) = (data.workers.ranks, data.profile.degrees as f64);
    let mut random = Random::new(seed, Purpose::Probes);
    let probes = Matrix::from_fn(PROBES, data.source.ncols(), |_, _| {
        1f64.copysign(random.uniform() - 0.5)
    })?;
    let mut on_probes = Matrix::zeros(scores.nrows(), PROBES)?;
    let images = data.apply_covariance(&probes, &mut on_probes)?;
    // The images' coordinates along the directions, times the divisor.
    let mut along = combined(on_probes.transposed(), scores.view())?;
    ranks.sum(along.as_mut_slice())?;
    ranks.decide(|| {
        let whole = dot(images.as_slice(), images.as_slice());
        let (mut first, mut second) = (dot(images.as_slice(), probes.as_slice()), whole);
        for (coordinate, value) in along.rows().flat_map(|row| row.iter().zip(values)) {
            let square = (coordinate / degrees).powi(2);
            first -= square / value;
            second -= square;
        }
        let is_clear = first > 0.0 && second > ROUNDING_MARGIN * data.rounding() * whole;
        Ok(is_clear.then(|| second / first))
    })
}

/// The nearest decreasing sequence, by pooling adjacent values that rise.
fn make_decreasing(values: &mut [f64]) {
    let mut pools: Vec<(f64, usize)> = Vec::new();
    for &value in &*values {
        let (mut sum, mut len) = (value, 1);
        while let Some((earlier, count)) =
            pools.pop_if(|(earlier, count)| *earlier / (*count as f64) < sum / len as f64)
        {
            (sum, len) = (sum + earlier, len + count);
        }
        pools.push((sum, len));
    }
    let means = pools
        .iter()
        .flat_map(|&(sum, len)| std::iter::repeat_n(sum / len as f64, len));
    values
        .iter_mut()
        .zip(means)
        .for_each(|(value, mean)| *value = mean);
}
