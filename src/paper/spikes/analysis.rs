//! A subspace together with the units and precision that it turned out to need.

use super::standardize::{search_units, with_equal_noise};
use super::{Choice, Request, Subspace};
use crate::compute::Workers;
use crate::eigen::{GivenCovariance, Solver};
use crate::error::Result;
use crate::matrix::Matrix;
use crate::paper::theory::Spike;
use crate::rows::Source;
use crate::settings::Settings;
use crate::working::{ColumnStats, Data};

pub(crate) struct Analysis {
    pub(crate) stats: ColumnStats,
    pub(crate) subspace: Subspace,
    full_precision: bool,
}

impl Analysis {
    /// Of a `subspace` that was found in `f64`, in the units of `stats`.
    pub(crate) fn precise(stats: ColumnStats, subspace: Subspace) -> Self {
        Self {
            stats,
            subspace,
            full_precision: true,
        }
    }

    /// The same, but with scores in the precision of the `data` if that serves even the weakest direction.
    pub(crate) fn down_to_weakest(data: &Data<'_>, subspace: Subspace) -> Self {
        let weakest = subspace.spikes.last().map_or(0.0, Spike::eigenvalue);
        Self {
            stats: data.stats.clone(),
            full_precision: !data.resolves(weakest),
            subspace,
        }
    }

    pub(crate) fn of_rows(
        workers: &Workers<'_>,
        source: Source<'_>,
        mut stats: ColumnStats,
        request: &Request,
        settings: &Settings,
    ) -> Result<Self> {
        let mut full_precision = false;
        let find = finder(workers, source, settings, &mut full_precision);
        let subspace = with_equal_noise(&mut stats, workers.ranks, request, settings, find)?;
        Ok(Self {
            stats,
            subspace,
            full_precision,
        })
    }

    /// [`Subspace::of_spectrum`] in the units of `stats`, and in `f64` since the smallest
    /// eigenvalues count too.
    pub(crate) fn of_spectrum(
        workers: &Workers<'_>,
        source: Source<'_>,
        stats: ColumnStats,
        request: &Request,
        settings: &Settings,
        wanted: &Choice<'_>,
    ) -> Result<(Self, Vec<f64>)> {
        let data = Data::new(workers, source, &stats);
        let precise = data.precise_if(true);
        let (subspace, values) = Subspace::of_spectrum(&precise, request, settings, wanted)?;
        let analysis = Self {
            full_precision: is_too_rough(&data, &subspace),
            stats,
            subspace,
        };
        Ok((analysis, values))
    }

    /// The units in which standardized columns have equal noise, unless those of this search for
    /// spikes will do.
    pub(crate) fn better_units(
        &self,
        workers: &Workers<'_>,
        source: Source<'_>,
        request: &Request,
        settings: &Settings,
    ) -> Result<Option<ColumnStats>> {
        let stats = &self.stats;
        let subspace = &self.subspace;
        let mut full_precision = self.full_precision;
        let find = &mut finder(workers, source, settings, &mut full_precision);
        let found = search_units(stats, workers.ranks, subspace, request, settings, find)?;
        Ok(found.map(|(units, _)| units))
    }

    pub(crate) fn of_covariance(
        workers: &Workers<'_>,
        source: Source<'_>,
        mut stats: ColumnStats,
        request: &Request,
        settings: &Settings,
    ) -> Result<Self> {
        let find = |stats: &ColumnStats, request: &Request| {
            let covariance = GivenCovariance::new(workers, source, stats)?;
            Subspace::find(&covariance, request, settings)
        };
        let subspace = with_equal_noise(&mut stats, workers.ranks, request, settings, find)?;
        Ok(Self::precise(stats, subspace))
    }

    /// The analysed rows' debiased scores, n×K.
    pub(crate) fn take_scores(
        &mut self,
        workers: &Workers<'_>,
        source: Source<'_>,
    ) -> Result<Matrix> {
        let mut scores = self.take_raw_scores(workers, source)?;
        self.subspace.debias(scores.as_mut_slice());
        Ok(scores)
    }

    /// The analysed rows' projections on the directions, n×K.
    pub(crate) fn take_raw_scores(
        &mut self,
        workers: &Workers<'_>,
        source: Source<'_>,
    ) -> Result<Matrix> {
        if let Some(kept) = self.subspace.scores.take() {
            return Ok(kept);
        }
        self.data(workers, source)
            .project(&self.subspace.directions)
    }

    /// `source` in the units and precision of this analysis.
    pub(crate) fn data<'a>(&'a self, workers: &'a Workers<'a>, source: Source<'a>) -> Data<'a> {
        Data::new(workers, source, &self.stats).precise_if(self.full_precision)
    }
}

/// [`Subspace::find`] on the rows in any units, in `full_precision` once a call has shown the need.
fn finder(
    workers: &Workers<'_>,
    source: Source<'_>,
    settings: &Settings,
    full_precision: &mut bool,
) -> impl FnMut(&ColumnStats, &Request) -> Result<Subspace> {
    move |stats, request| {
        let data = Data::new(workers, source, stats);
        let Some(precise) = data.in_full_precision() else {
            return Subspace::find(&data, request, settings);
        };
        if !*full_precision {
            let subspace = Subspace::find(&data, request, settings)?;
            *full_precision = is_too_rough(&data, &subspace);
            let was_precise = subspace.solver == Solver::Dense && !data.has_single_gram();
            if !*full_precision || was_precise {
                return Ok(subspace);
            }
        }
        Subspace::find(&precise, request, settings)
    }
}

fn is_too_rough(data: &Data<'_>, subspace: &Subspace) -> bool {
    let largest = subspace.spikes.first().map_or(0.0, Spike::eigenvalue);
    data.is_too_rough(largest, subspace.noise)
}
