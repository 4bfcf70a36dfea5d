//! The options of a fit, by name. A new one is a line in [`Setting::new`]. Their ranges are the
//! library's to check, when it fits.

use std::convert::identity;
use std::fmt;

use rmtwhiten::{Method, Missing, NoiseModel, Solver, SphericalGmm, SpikeTest, Whitener};

use crate::status::{Outcome, invalid};

#[derive(Clone, Copy)]
pub(crate) enum Given<'a> {
    Integer(i64),
    Real(f64),
    Text(&'a str),
}

pub(crate) type Step<Builder> = Box<dyn Fn(Builder) -> Builder + Send + Sync>;

/// What an option does to each kind of builder; `None` for a kind that does not have it.
#[derive(Default)]
pub(crate) struct Setting {
    /// Builders take this when they are made.
    pub(crate) n_components: Option<usize>,
    pub(crate) gmm: Option<Step<SphericalGmm>>,
    pub(crate) whitener: Option<Step<Whitener>>,
    pub(crate) spike_test: Option<Step<SpikeTest>>,
}

impl fmt::Debug for Setting {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Setting").finish_non_exhaustive()
    }
}

/// The setting that calls `$setter($value)` on these kinds of builder.
macro_rules! calls {
    ($setter:ident($value:expr) on $($kind:ident),+) => {{
        let value = $value;
        Setting {
            $($kind: Some(Box::new(move |builder| builder.$setter(value))),)+
            ..Setting::default()
        }
    }};
}

impl Setting {
    pub(crate) fn new(name: &str, given: Given<'_>) -> Outcome<Self> {
        let must_be = |what: &str| invalid(format!("the option {name} must be {what}"));
        let integer = || match given {
            Given::Integer(integer) => Ok(integer),
            _ => Err(must_be("an integer")),
        };
        let count = || usize::try_from(integer()?).map_err(|_| must_be("0 or more"));
        let flag = || integer().map(|integer| integer != 0);
        let real = || match given {
            Given::Real(real) => Ok(real),
            _ => Err(must_be("a real")),
        };
        let word = || match given {
            Given::Text(word) => Ok(word),
            _ => Err(must_be("a string")),
        };
        Ok(match name {
            "n_components" => Self {
                n_components: Some(count()?),
                spike_test: None,
                ..Self::harmless()
            },
            "max_components" => calls!(max_components(count()?) on gmm, whitener, spike_test),
            "threads" => calls!(threads(count()?) on gmm, whitener, spike_test),
            "standardize" => calls!(standardize(flag()?) on gmm, whitener, spike_test),
            "counts" => calls!(counts(flag()?) on gmm, whitener, spike_test),
            "missing" => calls!(missing(word()?.parse::<Missing>()?) on gmm, whitener, spike_test),
            "missing_value" => calls!(missing_value(real()?) on gmm, whitener, spike_test),
            "level" => calls!(level(real()?) on gmm, whitener, spike_test),
            "noise" => calls!(noise(word()?.parse::<NoiseModel>()?) on gmm, whitener, spike_test),
            "sweeps" => Self::sweeps(word()?)?,
            "seed" => calls!(seed(integer()?.cast_unsigned()) on gmm, whitener),
            "solver" => calls!(solver(word()?.parse::<Solver>()?) on gmm, whitener),
            "eigen_tolerance" => calls!(eigen_tolerance(real()?) on gmm, whitener),
            "method" => calls!(method(word()?.parse::<Method>()?) on gmm),
            "starts" => calls!(starts(count()?) on gmm),
            "center" => calls!(center(flag()?) on whitener, spike_test),
            "corrected" => calls!(corrected(flag()?) on whitener),
            "unit_variance" => calls!(unit_variance(flag()?) on whitener),
            "variance_share" => calls!(variance_share(real()?) on whitener),
            "zca" => calls!(zca(flag()?) on whitener),
            "noise_variance" => calls!(noise_variance(real()?) on whitener),
            _ => return Err(invalid(format!("there is no option named {name:?}"))),
        })
    }

    /// A setting that every builder has, and that changes none.
    fn harmless() -> Self {
        Self {
            n_components: None,
            gmm: Some(Box::new(identity)),
            whitener: Some(Box::new(identity)),
            spike_test: Some(Box::new(identity)),
        }
    }

    fn sweeps(route: &str) -> Outcome<Self> {
        match route {
            "fused" => return Ok(Self::harmless()),
            "delegated" => {}
            _ => return Err(invalid("the option sweeps must be fused or delegated")),
        }
        #[cfg(all(feature = "lapack", not(feature = "faer")))]
        {
            let lapack = rmtwhiten::Lapack::default();
            let lapack = lapack.with_sweeps(rmtwhiten::backend::Sweeps::Delegated);
            Ok(calls!(backend(lapack) on gmm, whitener, spike_test))
        }
        #[cfg(not(all(feature = "lapack", not(feature = "faer"))))]
        Err(invalid(
            "the option sweeps must be fused, unless the library is installed with --backend lapack",
        ))
    }
}
