//! The leading directions of the training rows, with the variance that fresh rows have along them.

use super::dependence::Sketch;
use super::fresh::{FreshVariances, Probes, Reservoir, ScoredRows, fresh_spectrum};
use crate::compute::Workers;
use crate::eigen::GivenCovariance;
use crate::error::{Error, Result};
use crate::matrix::Matrix;
use crate::paper::spikes::{Analysis, Choice, Request, Subspace};
use crate::paper::theory::{Bulk, Spike};
use crate::rows::Source;
use crate::settings::Settings;
use crate::working::{ColumnStats, Data};

/// Directions found beyond those kept, so that the last kept has neighbours to be averaged with.
pub(super) const SPARE_DIRECTIONS: usize = 3;

/// What a fit has to go by.
pub(super) struct Training<'a> {
    pub(super) workers: &'a Workers<'a>,
    /// The rows in hand, and their squared lengths in the units of the centred `stats`.
    pub(super) source: Source<'a>,
    pub(super) squares: &'a [f64],
    pub(super) stats: &'a ColumnStats,
    /// If the rows in hand are only a sample, the covariance of all, and what they stand for.
    pub(super) chunks: Option<(&'a GivenCovariance<'a>, Reservoir<'a>)>,
}

/// The leading directions, with the variances of the training rows and of fresh ones.
pub(super) struct Directions {
    pub(super) analysis: Analysis,
    /// The training rows' projections. There are none if the rows came in chunks.
    pub(super) scores: Matrix,
    /// The eigenvalues that are above rounding.
    pub(super) values: Vec<f64>,
    pub(super) fresh: FreshVariances,
}

impl Training<'_> {
    /// The fresh variances along the `sketch`'s directions, if the rows in hand depend on each other. A sample that
    /// does holds about as many independent rows as the whole.
    fn of_dependent_rows(
        &self,
        sketch: &Sketch<'_>,
        request: &Request,
        settings: &Settings,
    ) -> Result<Option<FreshVariances>> {
        let of_sample = match self
            .chunks
            .map(|_| self.stats.of_other_rows(self.workers, self.source))
            .transpose()
        {
            Err(Error::NoVariation) => return Ok(None),
            found => found?,
        };
        let data = Data::new(
            self.workers,
            self.source,
            of_sample.as_ref().unwrap_or(self.stats),
        );
        let Some(folds) = sketch.folds(&data)? else {
            return Ok(None);
        };
        folds.fresh_variances(&data, sketch.count, request, settings)
    }

    /// As many as `request` asks for, or as `choice` picks from all eigenvalues. A fit that
    /// `keeps_weakest` magnifies those most, and so finds them in `f64`.
    pub(super) fn directions(
        &self,
        request: &Request,
        choice: Option<&Choice<'_>>,
        settings: &Settings,
        keeps_weakest: bool,
    ) -> Result<Directions> {
        let workers = self.workers;
        let source = self.source;
        // Scaling on to equal noise would need a model of it.
        let settings = &Settings {
            standardize: false,
            ..settings.clone()
        };
        let stats = self.stats.clone();
        let data = Data::new(workers, source, self.stats);
        let mut analysis = match (self.chunks, choice) {
            (None, Some(choice)) => {
                Analysis::of_spectrum(workers, source, stats, request, settings, choice)?.0
            }
            (Some((covariance, _)), Some(choice)) => Analysis::precise(
                stats,
                Subspace::of_spectrum(covariance, request, settings, choice)?.0,
            ),
            (Some((covariance, _)), None) => {
                Analysis::precise(stats, Subspace::find(covariance, request, settings)?)
            }
            (None, None) if keeps_weakest => {
                let subspace = Subspace::find(&data.precise_if(true), request, settings)?;
                Analysis::down_to_weakest(&data, subspace)
            }
            (None, None) => Analysis::of_rows(workers, source, stats, request, settings)?,
        };
        let mut scores = analysis.take_raw_scores(workers, source)?;
        let floor = rounding_floor(&analysis.subspace.bulk);
        let values = analysis.subspace.spikes.iter().map(Spike::eigenvalue);
        let values = Vec::from_iter(values.take_while(|&value| value > floor));
        let data = analysis.data(workers, source);
        let probes = &Probes::new(&data, settings.seed)?;
        let rows = ScoredRows {
            data,
            probes,
            directions: &analysis.subspace.directions,
            scores: &scores,
            squares: self.squares,
            reservoir: self.chunks.map(|(_, reservoir)| reservoir),
        };
        let sketch = Sketch {
            scores: &scores,
            directions: &analysis.subspace.directions,
            count: values.len(),
            on_probes: &probes.scores,
            probes: &probes.vectors,
        };
        let fresh = match self.of_dependent_rows(&sketch, request, settings)? {
            Some(fresh) => fresh,
            None => fresh_spectrum(&rows, &values, settings.seed)?,
        };
        if self.chunks.is_some() {
            scores = scores.without_rows();
        }
        Ok(Directions {
            analysis,
            scores,
            values,
            fresh,
        })
    }
}

/// No eigenvalue that rounding made is larger, even if it all fell in one column.
pub(super) fn rounding_floor(bulk: &Bulk) -> f64 {
    bulk.floor().max(bulk.quantization * bulk.columns as f64)
}
