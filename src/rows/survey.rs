//! A pass over the cells before any root is taken or any cell filled.

use pulp::{Simd, WithSimd};

use super::load::Line;
use super::source::without;
use super::{Missing, Reading, Source};
use crate::error::{Error, Result, require_in_range};

/// What it found in this rank's rows.
#[derive(Default)]
pub(crate) struct Survey {
    /// Of counts: each row's total, or 1 if that is 0.
    pub(crate) totals: Option<Vec<f64>>,
    /// The rows with no count or no value at all, and those that were skipped.
    pub(crate) empty: Vec<usize>,
    /// The missing cells.
    pub(crate) gaps: f64,
    pub(crate) has_fractions: bool,
}

impl Survey {
    /// Fails on the first cell that the `reading` does not allow, outside the rising `skipped` rows.
    pub(crate) fn new(source: Source<'_>, reading: &Reading, skipped: &[usize]) -> Result<Self> {
        let (n, p) = (source.nrows(), source.ncols());
        let out_of_memory = |()| Error::OutOfMemory {
            rows: n,
            columns: 3,
        };
        let mut tallies: Vec<[f64; 3]> = bytemuck::try_zeroed_vec(n).map_err(out_of_memory)?;
        reading.for_each_chunk(n, 4 * source.row_len(), &mut tallies, &|rows, tallies| {
            let read = without(rows.clone(), skipped);
            source.for_each_row(read, |row, line| {
                let tally = Tally::of(line.values);
                tally.check(row, line, reading, source.is_single())?;
                tallies[row - rows.start] = [tally.total, tally.gaps, tally.fractions];
                Ok(())
            })
        })?;

        let mut survey = Self::default();
        for (row, &[total, gaps, fractions]) in tallies.iter().enumerate() {
            let is_empty = reading.counts && total == 0.0 || gaps == p as f64;
            survey
                .empty
                .extend((is_empty || skipped.binary_search(&row).is_ok()).then_some(row));
            survey.gaps += gaps;
            survey.has_fractions |= fractions > 0.0;
        }
        let total = |&[total, ..]: &[f64; 3]| if total > 0.0 { total } else { 1.0 };
        survey.totals = reading.counts.then(|| tallies.iter().map(total).collect());
        Ok(survey)
    }
}

/// What one row holds.
pub(crate) struct Tally {
    /// Of the values that are not NaN.
    pub(crate) total: f64,
    pub(crate) largest: f64,
    /// The NaNs.
    gaps: f64,
    /// Each is above 0 if any value is of that kind.
    pub(crate) negatives: f64,
    pub(crate) fractions: f64,
}

impl Tally {
    pub(crate) fn of(values: &[f64]) -> Self {
        pulp::Arch::new().dispatch(Tallying(values))
    }

    fn check(&self, row: usize, line: Line<'_>, reading: &Reading, is_single: bool) -> Result<()> {
        let refuses_gaps = reading.missing == Missing::Error;
        let is_refused = |value: f64| value.is_infinite() || value.is_nan() && refuses_gaps;
        if (!self.total.is_finite() || self.gaps > 0.0 && refuses_gaps)
            && let Some(column) = line.first(is_refused)
        {
            return Err(Error::NonFinite { row, column });
        }
        if !reading.counts {
            return Ok(());
        }
        if self.negatives > 0.0 {
            let column = line.first(|value| value < 0.0).unwrap_or(0);
            return Err(Error::NegativeCount { row, column });
        }
        if reading.whole_counts && self.fractions > 0.0 {
            let column = line.first(|value| value.fract() > 0.0).unwrap_or(0);
            return Err(Error::FractionalCount { row, column });
        }
        require_in_range(self.total <= if is_single { f32::MAX.into() } else { f64::MAX })
    }
}

/// The compiler leaves a plain loop with five sums scalar.
struct Tallying<'a>(&'a [f64]);

impl WithSimd for Tallying<'_> {
    type Output = Tally;

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) -> Tally {
        let (runs, rest) = S::as_simd_f64s(self.0);
        // All floats from this on are whole, so adding it rounds a smaller one.
        let whole = simd.splat_f64s(2f64.powi(52));
        let zero = simd.splat_f64s(0.0);
        let one = simd.splat_f64s(1.0);
        let [
            mut total,
            mut largest,
            mut gaps,
            mut negatives,
            mut fractions,
        ] = [zero; 5];
        for &run in runs.iter().chain([&simd.partial_load_f64s(rest)]) {
            let is_number = simd.equal_f64s(run, run);
            let value = simd.select_f64s(is_number, run, zero);
            let size = simd.abs_f64s(value);
            let small = simd.min_f64s(size, whole);
            let rounded = simd.sub_f64s(simd.add_f64s(small, whole), whole);
            total = simd.add_f64s(total, value);
            largest = simd.max_f64s(largest, value);
            gaps = simd.add_f64s(gaps, simd.select_f64s(is_number, zero, one));
            negatives = simd.add_f64s(negatives, simd.sub_f64s(size, value));
            fractions = simd.add_f64s(fractions, simd.abs_f64s(simd.sub_f64s(small, rounded)));
        }
        Tally {
            total: simd.reduce_sum_f64s(total),
            largest: simd.reduce_max_f64s(largest),
            gaps: simd.reduce_sum_f64s(gaps),
            negatives: simd.reduce_sum_f64s(negatives),
            fractions: simd.reduce_sum_f64s(fractions),
        }
    }
}
