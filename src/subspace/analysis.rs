//! A subspace together with the units and precision that it turned out to need.

use super::{Request, Settings, Subspace};
use crate::error::Result;
use crate::matrix::Matrix;
use crate::spectrum::GivenCovariance;
use crate::sweep::{Data, Profile, Source, Team};

/// Products are redone in centred `f64` when their rounding passes this share of the noise.
const TOLERATED_ROUNDING: f64 = 1e-3;
const MAX_RESCALINGS: usize = 4;
/// One rescaling takes a column's noise for at least this share of its variance.
const LEAST_NOISE_SHARE: f64 = 1e-4;

pub(crate) struct Analysis {
    pub(crate) profile: Profile,
    pub(crate) subspace: Subspace,
    full_precision: bool,
}

impl Analysis {
    pub(crate) fn of_rows(
        team: &Team<'_>,
        source: Source<'_>,
        profile: Profile,
        request: &Request,
        settings: &Settings,
    ) -> Result<Self> {
        let mut full_precision = false;
        let analysis = Self::with_equal_noise(profile, settings, |profile| {
            let data = Data::new(team, source, profile);
            let Some(precise) = data.in_full_precision() else {
                return Subspace::find(&data, request, settings);
            };
            if !full_precision {
                let subspace = Subspace::find(&data, request, settings)?;
                let largest = subspace
                    .spikes
                    .first()
                    .map_or(0.0, |spike| spike.eigenvalue);
                full_precision = data.rounding() * largest > TOLERATED_ROUNDING * subspace.noise;
                if !full_precision {
                    return Ok(subspace);
                }
            }
            Subspace::find(&precise, request, settings)
        })?;
        Ok(Self {
            full_precision,
            ..analysis
        })
    }

    pub(crate) fn of_covariance(
        team: &Team<'_>,
        source: Source<'_>,
        profile: Profile,
        request: &Request,
        settings: &Settings,
    ) -> Result<Self> {
        Self::with_equal_noise(profile, settings, |profile| {
            Subspace::find(
                &GivenCovariance::new(team, source, profile)?,
                request,
                settings,
            )
        })
    }

    /// Standardized columns have equal variance, and so less noise where they carry signal.
    /// Where that matters, they are scaled again by what the spikes leave of them.
    fn with_equal_noise(
        mut profile: Profile,
        settings: &Settings,
        mut find: impl FnMut(&Profile) -> Result<Subspace>,
    ) -> Result<Self> {
        let mut subspace = find(&profile)?;
        for _ in (0..MAX_RESCALINGS).filter(|_| settings.standardize) {
            let mut noise = subspace.column_noise(&profile);
            let slack = 1.2 + 10.0 * subspace.len() as f64 / profile.degrees as f64;
            let varying = || {
                noise
                    .iter()
                    .zip(&profile.variances)
                    .filter(|(_, variance)| **variance > 0.0)
                    .map(|(noise, _)| *noise)
            };
            let mean = varying().sum::<f64>() / varying().count() as f64;
            if subspace.is_noise_free()
                || varying().all(|noise| noise * slack > mean && noise < slack * mean)
            {
                break;
            }
            for (noise, variance) in noise.iter_mut().zip(&profile.variances) {
                *noise = noise.max(LEAST_NOISE_SHARE * variance);
            }
            profile.equalize(&noise);
            subspace = find(&profile)?;
        }
        Ok(Self {
            profile,
            subspace,
            full_precision: false,
        })
    }

    /// The analysed rows' debiased scores, n×K.
    pub(crate) fn take_scores(&mut self, team: &Team<'_>, source: Source<'_>) -> Result<Matrix> {
        let kept = self.subspace.scores.take();
        let mut scores = kept.map_or_else(
            || self.data(team, source).project(&self.subspace.directions),
            Ok,
        )?;
        self.subspace.debias(scores.as_mut_slice());
        Ok(scores)
    }

    /// `source` in the units and precision of this analysis.
    pub(crate) fn data<'a>(&'a self, team: &'a Team<'a>, source: Source<'a>) -> Data<'a> {
        let data = Data::new(team, source, &self.profile);
        data.in_full_precision()
            .filter(|_| self.full_precision)
            .unwrap_or(data)
    }
}
