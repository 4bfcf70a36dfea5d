//! The variance that fresh rows have along the leading directions, for any covariance.
//!
//! A row is fresh to the directions that are found without it, and those follow from its scores
//! by a [downdate].

mod copies;
mod downdate;
mod leave_out;

pub(super) use copies::{Reservoir, differ_widely};

use std::f64::consts::PI;

use self::copies::Copies;
use self::leave_out::leave_rows_out;
use crate::compute::kernels::{dot, inner_products, total};
use crate::error::Result;
use crate::matrix::Matrix;
use crate::random::{Purpose, Random};
use crate::working::Data;

/// Random vectors that measure the rest of the spectrum, and tell rows apart. Each averages over
/// all of it.
const PROBES: usize = 6;
/// Eigenvalues closer than this share of their size are tied: rounding in `f32` mixes their vectors.
const TIE: f64 = 1e-5;
/// Poles that stand for the rest of the spectrum. More change the result by under a percent.
const REST_POLES: usize = 8;
/// A difference must be this many times its rounding error to be believed.
const ROUNDING_MARGIN: f64 = 100.0;

/// How fresh rows vary, in working units. It is the same on all ranks.
#[derive(Default)]
pub(crate) struct FreshVariances {
    /// Along each of d directions: positive and decreasing. Close neighbours trade variance and
    /// are averaged, so the last few are rough.
    pub(crate) variances: Vec<f64>,
    /// In all other directions together. It is measured by itself, since the trace less the
    /// variances may be smaller than their errors.
    pub(crate) outside: f64,
}

impl FreshVariances {
    /// The variance in all directions together.
    pub(crate) fn total(&self) -> f64 {
        self.variances.iter().sum::<f64>() + self.outside
    }
}

/// The rows in hand, which are this rank's or a sample of all.
pub(crate) struct ScoredRows<'a> {
    pub(crate) data: Data<'a>,
    pub(crate) directions: &'a Matrix,
    /// Their raw projections on those, n×d or wider, and their whole squared lengths.
    pub(crate) scores: &'a Matrix,
    pub(crate) squares: &'a [f64],
    pub(crate) probes: &'a Probes,
    pub(crate) reservoir: Option<Reservoir<'a>>,
}

impl ScoredRows<'_> {
    /// The share of all rows that those in hand stand for.
    fn coverage(&self) -> f64 {
        let n = self.data.stats.shape.n_samples as f64;
        self.reservoir
            .map_or(1.0, |reservoir| total(reservoir.counts) / n)
    }
}

/// Products with these keep lengths and distances, on average.
pub(super) fn random_signs(rows: usize, columns: usize, seed: u64) -> Result<Matrix> {
    let mut random = Random::new(seed, Purpose::Probes);
    Matrix::from_fn(rows, columns, |_, _| 1f64.copysign(random.uniform() - 0.5))
}

/// A few vectors of random signs, and their products.
pub(crate) struct Probes {
    pub(super) vectors: Matrix,
    /// With the covariance, and with this rank's rows.
    images: Matrix,
    pub(super) scores: Matrix,
}

impl Probes {
    pub(crate) fn new(data: &Data<'_>, seed: u64) -> Result<Self> {
        let vectors = random_signs(PROBES, data.source.ncols(), seed)?;
        let mut scores = Matrix::zeros(data.source.nrows(), PROBES)?;
        let images = data.apply_covariance(&vectors, &mut scores)?;
        Ok(Self {
            vectors,
            images,
            scores,
        })
    }
}

/// `values` are the d leading eigenvalues.
pub(crate) fn fresh_spectrum(
    rows: &ScoredRows<'_>,
    values: &[f64],
    seed: u64,
) -> Result<FreshVariances> {
    let stats = rows.data.stats;
    let floor = 64.0 * f64::EPSILON * values.first().map_or(0.0, |&value| value.max(1.0));
    let live = values.iter().take_while(|&&value| value > floor).count();
    let mut fresh = FreshVariances::default();
    if live > 0 {
        let spectrum = Spectrum::new(rows, &values[..live], floor, seed)?;
        fresh = leave_rows_out(&spectrum, rows, seed)?;
        // Without a row the others span one direction fewer, so the last of the span is found
        // with all that the row has outside theirs. It shares that with any later directions.
        let sound = (spectrum.span - 1).clamp(1, live);
        let (sound, rough) = fresh.variances.split_at_mut(sound);
        make_decreasing(sound);
        let left = rough.iter().sum::<f64>();
        let others = stats.columns.n_varying() > live;
        let sharers = (rough.len() + usize::from(others)).max(1);
        rough.fill(sound[sound.len() - 1].min(left / sharers as f64));
        fresh.outside += left - rough.iter().sum::<f64>();
    }
    fresh.variances.resize(values.len(), 0.0);
    // Sampling inflates an eigenvalue by a factor of about P/N at most; this is far below that.
    let inflation = stats.shape.n_samples as f64 * stats.columns.len() as f64;
    for (variance, value) in fresh.variances.iter_mut().zip(values) {
        *variance = variance.max(value / inflation).max(floor);
    }
    Ok(fresh)
}

/// The spectrum as the downdate sees it.
struct Spectrum<'a> {
    values: &'a [f64],
    rest: Option<Rest>,
    copies: Copies,
    /// The most directions that the distinct rows span.
    span: usize,
}

/// A root of the downdate.
#[derive(Clone, Copy)]
struct Root {
    /// The first pole below it.
    pole_below: usize,
    /// The share of it that is meant.
    share: f64,
}

/// All later eigenvalues.
struct Rest {
    /// Σλ²/Σλ.
    centre: f64,
    /// Σλ.
    trace: f64,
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
        let radius = gap.min(self.centre);
        let step = PI / (count + 1) as f64;
        let node = |i| {
            let (sine, cosine) = (i as f64 * step).sin_cos();
            (self.centre + radius * cosine, 2.0 * step / PI * sine * sine)
        };
        (1..=count).map(node).unzip()
    }
}

impl<'a> Spectrum<'a> {
    fn new(rows: &ScoredRows<'_>, values: &'a [f64], floor: f64, seed: u64) -> Result<Self> {
        let data = &rows.data;
        let directions = rows.directions;
        let stats = data.stats;
        let d = values.len();
        let after = |count: usize| stats.trace() - values[..count].iter().sum::<f64>();
        let mut centre = probe_rest(data, values, directions, rows.probes)?;
        // Beside a few dominant directions, all rows would seem alike.
        let copies = Copies::find(
            data,
            rows.reservoir,
            &rows.probes.scores,
            after(d / 2).max(0.0),
        )?;
        let span = stats.degrees.saturating_sub(copies.repeated).max(1);
        let rank = span.min(stats.columns.n_varying());
        let trace = after(d);
        let mut rest = None;
        if data.workers.ranks.agree(d < rank && trace > floor)? {
            if let Some(reservoir) = rows.reservoir {
                centre = Some((reservoir.squared_trace - dot(values, values)) / trace);
            } else if let (None, Some(precise)) = (centre, data.in_full_precision()) {
                centre = probe_rest(&precise, values, directions, &Probes::new(&precise, seed)?)?;
            }
            let mean = trace / (rank - d) as f64;
            rest = Some(Rest {
                centre: centre.unwrap_or(mean).max(mean).min(values[d - 1]),
                trace,
            });
        }
        Ok(Self {
            values,
            rest,
            copies,
            span,
        })
    }

    /// The root of each value, and last the roots of the rest. Tied eigenvalues share one.
    fn roots(&self, poles: &[f64]) -> Vec<Vec<Root>> {
        let mut roots = Vec::new();
        let mut of_rest = Vec::new();
        let mut end = 0;
        for group in poles[..poles.len() - 1].chunk_by(|high, low| high - low <= TIE * high) {
            end += group.len();
            let values = end.min(self.values.len()) - roots.len();
            let mut multiplicity = group.len() as f64;
            if let Some(rest) = self.rest.as_ref().filter(|_| values < group.len()) {
                multiplicity += (rest.trace / rest.centre - 1.0).max(0.0);
                let share = 1.0 - values as f64 / multiplicity;
                of_rest.push(Root {
                    pole_below: end,
                    share,
                });
            }
            let root = Root {
                pole_below: end,
                share: multiplicity.recip(),
            };
            roots.resize(roots.len() + values, vec![root]);
        }
        roots.push(of_rest);
        roots
    }
}

/// Σλ²/Σλ over the eigenvalues after `values`; `None` if rounding hides them.
fn probe_rest(
    data: &Data<'_>,
    values: &[f64],
    directions: &Matrix,
    probes: &Probes,
) -> Result<Option<f64>> {
    let images = &probes.images;
    let probes = &probes.vectors;
    data.workers.ranks.decide(|| {
        let along = inner_products(images, directions)?;
        let whole = dot(images.as_slice(), images.as_slice());
        let mut first = dot(images.as_slice(), probes.as_slice());
        let mut second = whole;
        for (coordinate, value) in along.rows().flat_map(|row| row.iter().zip(values)) {
            let square = coordinate * coordinate;
            first -= square / value;
            second -= square;
        }
        let is_clear = first > 0.0 && second > ROUNDING_MARGIN * data.rounding() * whole;
        Ok(is_clear.then(|| second / first))
    })
}

/// The nearest decreasing sequence, by pooling adjacent values that rise.
pub(super) fn make_decreasing(values: &mut [f64]) {
    let mut pools: Vec<(f64, usize)> = Vec::new();
    for &value in &*values {
        let mut sum = value;
        let mut len = 1;
        while let Some((earlier, count)) =
            pools.pop_if(|(earlier, count)| *earlier / (*count as f64) < sum / len as f64)
        {
            (sum, len) = (sum + earlier, len + count);
        }
        pools.push((sum, len));
    }
    let mut start = 0;
    for (sum, len) in pools {
        values[start..start + len].fill(sum / len as f64);
        start += len;
    }
}
