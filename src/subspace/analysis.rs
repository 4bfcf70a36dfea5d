//! A subspace together with the units and precision that it turned out to need.

use super::standardize::with_equal_noise;
use super::{Request, Settings, Subspace};
use crate::eigen::GivenCovariance;
use crate::error::Result;
use crate::matrix::Matrix;
use crate::sweep::{Data, Profile, Source, Team};

/// Products are redone in centred `f64` when their rounding passes this share of the noise.
const TOLERATED_ROUNDING: f64 = 1e-3;

pub(crate) struct Analysis {
    pub(crate) profile: Profile,
    pub(crate) subspace: Subspace,
    full_precision: bool,
}

impl Analysis {
    pub(crate) fn of_rows(
        team: &Team<'_>,
        source: Source<'_>,
        mut profile: Profile,
        request: &Request,
        settings: &Settings,
    ) -> Result<Self> {
        let mut full_precision = false;
        let subspace =
            with_equal_noise(&mut profile, request, settings, &mut |profile, request| {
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
                    full_precision =
                        data.rounding() * largest > TOLERATED_ROUNDING * subspace.noise;
                    if !full_precision {
                        return Ok(subspace);
                    }
                }
                Subspace::find(&precise, request, settings)
            })?;
        Ok(Self {
            profile,
            subspace,
            full_precision,
        })
    }

    pub(crate) fn of_covariance(
        team: &Team<'_>,
        source: Source<'_>,
        mut profile: Profile,
        request: &Request,
        settings: &Settings,
    ) -> Result<Self> {
        let subspace =
            with_equal_noise(&mut profile, request, settings, &mut |profile, request| {
                Subspace::find(
                    &GivenCovariance::new(team, source, profile)?,
                    request,
                    settings,
                )
            })?;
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
