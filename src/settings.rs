//! The settings that all builders share.

use std::sync::Arc;

use crate::backend::Backend;
use crate::backend::algebra::Algebra;
use crate::backends::default_backend;
use crate::compute::Workers;
use crate::compute::distributed::{Communicator, Ranks};
use crate::eigen::Solver;
use crate::error::{Result, named_choices, require, require_within};
use crate::limits;
use crate::prepare::{Counts, Fitted, Notes, Preparation};
use crate::progress::Observer;
use crate::random::hash;
use crate::rows::{Missing, Source};

#[derive(Clone, Debug)]
pub struct Settings {
    /// `None` to choose it from the data.
    pub(crate) n_components: Option<usize>,
    pub(crate) max_components: usize,
    /// Whether the user set that.
    pub(crate) has_max_components: bool,
    /// The most that either of those may be.
    pub(crate) component_limit: usize,
    pub(crate) level: f64,
    pub(crate) standardize: bool,
    pub(crate) counts: Counts,
    pub(crate) missing: Missing,
    pub(crate) missing_value: Option<f64>,
    pub(crate) noise: NoiseModel,
    pub(crate) seed: u64,
    pub(crate) solver: Solver,
    pub(crate) eigen_tolerance: Option<f64>,
    pub(crate) backend: BackendChoice,
    pub(crate) threads: usize,
    pub(crate) observer: Option<Observer>,
}

impl Settings {
    /// Few data sets have more.
    pub(crate) const USUAL_COMPONENTS: usize = 32;

    pub(crate) fn new(n_components: Option<usize>) -> Self {
        Self {
            n_components,
            max_components: Self::USUAL_COMPONENTS,
            has_max_components: false,
            component_limit: limits::COMPONENTS,
            level: 0.01,
            standardize: false,
            counts: Counts::Unstated,
            missing: Missing::Error,
            missing_value: None,
            noise: NoiseModel::Auto,
            seed: 0,
            solver: Solver::Auto,
            eigen_tolerance: None,
            backend: BackendChoice::default(),
            threads: 0,
            observer: None,
        }
    }

    /// Checks the settings, and runs `fit` on all ranks or on none. `own` holds the estimator's
    /// further settings, on which the ranks must also agree.
    pub(crate) fn run<R: Fitted>(
        &self,
        source: Source<'_>,
        communicator: Option<&dyn Communicator>,
        own: &[u64],
        fit: impl FnOnce(&Workers<'_>, Source<'_>, &Notes) -> Result<R>,
    ) -> Result<R> {
        let preparation = Preparation {
            solver: self.solver,
            counts: self.counts,
            missing: self.missing,
            seed: self.seed,
            missing_value: self.missing_value.filter(|_| self.missing == Missing::Fill),
        };
        self.run_unprepared(source, communicator, own, |workers| {
            preparation.run(workers, source, |source, notes| fit(workers, source, notes))
        })
    }

    /// The same for a `source` that does not hold rows.
    pub(crate) fn run_unprepared<R>(
        &self,
        source: Source<'_>,
        communicator: Option<&dyn Communicator>,
        own: &[u64],
        fit: impl FnOnce(&Workers<'_>) -> Result<R>,
    ) -> Result<R> {
        let shared = [
            source.ncols() as u64,
            source.precision().to_bits(),
            source.batches.is_some().into(),
            self.n_components.map_or(u64::MAX, |k| k as u64),
            self.max_components as u64,
            self.level.to_bits(),
            self.standardize.into(),
            self.counts as u64,
            self.missing as u64,
            self.missing_value.map_or(u64::MAX, f64::to_bits),
            self.noise as u64,
            self.seed,
            self.solver as u64,
            self.eigen_tolerance.map_or(0, f64::to_bits),
        ];
        let ranks = Ranks::new(communicator);
        ranks.together(hash(shared.into_iter().chain(own.iter().copied())), || {
            self.check()?;
            let algebra = self.backend.resolve()?;
            let observer = self.observer.as_ref();
            fit(&Workers::new(algebra, self.threads, &ranks, observer))
        })
    }

    /// Whether the user said that the cells are counts.
    pub(crate) fn takes_counts(&self) -> bool {
        self.counts == Counts::Yes
    }

    /// For input that is a summary of the rows.
    pub(crate) fn require_no_cells(&self) -> Result<()> {
        require(
            !self.takes_counts(),
            "counts",
            "off unless the rows are given",
        )?;
        require(
            self.missing == Missing::Error,
            "missing",
            "error unless the rows are given",
        )
    }

    pub(crate) fn check(&self) -> Result<()> {
        for (name, count) in [
            ("the number of components", self.n_components.unwrap_or(1)),
            ("the maximum number of components", self.max_components),
        ] {
            require(count > 0, name, "at least 1")?;
            require_within(name, count, self.component_limit)?;
        }
        require_within("the number of threads", self.threads, limits::THREADS)?;
        require(
            self.eigen_tolerance.is_none_or(|t| t > 0.0 && t < 1.0),
            "the eigensolver's tolerance",
            "between 0 and 1",
        )?;
        let is_finite = self.missing_value.is_none_or(f64::is_finite);
        require(is_finite, "the missing value", "finite")?;
        require_level(self.level)
    }
}

/// A builder's backend: the user's, or else the default.
#[derive(Clone, Debug, Default)]
pub(crate) struct BackendChoice(Option<Algebra>);

impl BackendChoice {
    pub(crate) fn of(backend: impl Backend + 'static) -> Self {
        Self(Some(Algebra(Arc::new(backend))))
    }

    pub(crate) fn resolve(&self) -> Result<Algebra> {
        self.0
            .clone()
            .map_or_else(|| default_backend().map(Algebra), Ok)
    }
}

/// Checks the chance that pure noise passes for a spike. Tracy and Widom's law is tabulated for these.
pub(crate) fn require_level(level: f64) -> Result<()> {
    require(
        (1e-12..=0.5).contains(&level),
        "the level",
        format_args!("from 1e-12 to 0.5, not {level}"),
    )
}

/// The setters of every builder. They are its own methods, and those of [`Builder`].
macro_rules! fit_setters {
    ($($visibility:tt)?) => {
        /// Whether to scale the columns to equal noise first, for columns in different units.
        /// The default is not to.
        #[must_use]
        $($visibility)? fn standardize(mut self, standardize: bool) -> Self {
            self.settings_mut().standardize = standardize;
            self
        }

        /// Whether the cells are counts, as of reads or words. Each is then read as the square root of
        /// its share of its row's total, by the model too, and results are in those units. Whole counts
        /// also lose the bias of their row's total. A negative cell is an error.
        ///
        /// By default a mixture takes whole numbers for counts if the rows' totals differ widely. The other
        /// builders only warn of that, since their output would change its meaning.
        #[must_use]
        $($visibility)? fn counts(mut self, counts: bool) -> Self {
            self.settings_mut().counts = match counts {
                true => $crate::prepare::Counts::Yes,
                false => $crate::prepare::Counts::No,
            };
            self
        }

        /// What a NaN is taken for, by the model too. The default is [`Missing::Error`](crate::Missing::Error).
        #[must_use]
        $($visibility)? fn missing(mut self, missing: $crate::Missing) -> Self {
            self.settings_mut().missing = missing;
            self
        }

        /// A value that stands for a missing cell, such as 9 or −9999, by the model too. This sets
        /// [`missing`](Self::missing) to fill. In sparse data it cannot be 0.
        #[must_use]
        $($visibility)? fn missing_value(mut self, value: f64) -> Self {
            self.settings_mut().missing_value = Some(value);
            self.missing($crate::Missing::Fill)
        }

        /// The chance that pure noise passes for a spike, from 1e-12 to 0.5. The default is 0.01.
        #[must_use]
        $($visibility)? fn level(mut self, level: f64) -> Self {
            self.settings_mut().level = level;
            self
        }

        /// The most components that the data may be found to have. The default is
/// [`limits::COMPONENTS`](crate::limits::COMPONENTS), but 32 for the spike test and the methods of moments, and
/// none for unit variance.
        #[must_use]
        $($visibility)? fn max_components(mut self, max_components: usize) -> Self {
            self.settings_mut().max_components = max_components;
            self.settings_mut().has_max_components = true;
            self
        }

        /// The linear algebra to use, in place of the [default](crate#backends).
        #[must_use]
        $($visibility)? fn backend(mut self, backend: impl $crate::Backend + 'static) -> Self {
            self.settings_mut().backend = $crate::settings::BackendChoice::of(backend);
            self
        }

        /// The most threads to use, taken from rayon's current pool. The default, 0, is all of
        /// them, or one under [`Sweeps::FusedSerial`](crate::backend::Sweeps::FusedSerial). It has
        /// no effect on a LAPACK provider's own threads. The child of a `fork` starts a new pool.
        /// The model keeps this limit for fresh rows.
        #[must_use]
        $($visibility)? fn threads(mut self, threads: usize) -> Self {
            self.settings_mut().threads = threads;
            self
        }

        /// Calls `callback` on the fitting thread before each step. If it returns `Break`, the
        /// fit ends with [`Error::Cancelled`](crate::Error::Cancelled).
        #[must_use]
        $($visibility)? fn progress(
            mut self,
            callback: impl Fn($crate::Progress) -> std::ops::ControlFlow<()> + Send + Sync + 'static,
        ) -> Self {
            self.settings_mut().observer = Some($crate::progress::Observer(std::sync::Arc::new(callback)));
            self
        }
    };
}
pub(crate) use fit_setters;

/// No other crate can name this, so none can implement [`Builder`].
pub trait HasSettings: Sized {
    fn settings_mut(&mut self) -> &mut Settings;
}

/// The settings that [`SphericalGmm`](crate::SphericalGmm), [`Whitener`](crate::Whitener) and
/// [`SpikeTest`](crate::SpikeTest) share, for code that takes any of them.
pub trait Builder: HasSettings {
    fit_setters!();
}

impl<B: HasSettings> Builder for B {}

/// The further setters of builders whose result depends on the eigensolver.
macro_rules! solver_setters {
    () => {
        /// The seed of every random choice. The default is 0. The same seed, backend and number
        /// of threads give the same bits on the same machine.
        #[must_use]
        pub fn seed(mut self, seed: u64) -> Self {
            self.settings.seed = seed;
            self
        }

        /// The route to the leading eigenpairs. The default chooses by size.
        #[must_use]
        pub fn solver(mut self, solver: $crate::Solver) -> Self {
            self.settings.solver = solver;
            self
        }

        /// Makes Lanczos go on until every residual is below `tolerance` times its eigenvalue.
        /// By default it stops once its error is small beside the sampling error.
        #[must_use]
        pub fn eigen_tolerance(mut self, tolerance: f64) -> Self {
            self.settings.eigen_tolerance = Some(tolerance);
            self
        }
    };
}
pub(crate) use solver_setters;

/// What the noise around the means is taken to be. It prints as, and parses from, its name in
/// lower case.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[cfg_attr(
    feature = "serde",
    derive(serde::Serialize, serde::Deserialize),
    serde(rename_all = "lowercase")
)]
#[non_exhaustive]
pub enum NoiseModel {
    /// The first of the others that fits the data. No fitted model has this.
    #[default]
    Auto,
    /// Independent, with one variance for all entries.
    Spherical,
    /// Independent, with a variance that is a row's level times a column's. That covers outliers,
    /// heavy tails, mixed units, and a variance for each component.
    Scaled,
    /// Anything else, such as correlated columns. Each component has its own shape.
    Structured,
}

named_choices!(NoiseModel, "the noise":
    Auto "auto", Spherical "spherical", Scaled "scaled", Structured "structured");
