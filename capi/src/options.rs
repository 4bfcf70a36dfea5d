//! The options of a fit, by name. Their ranges are the library's to check, when it fits.

use std::collections::BTreeMap;
use std::ffi::{c_char, c_void};

use rmtwhiten::{Method, Solver, SphericalGmm, Whitener};

use crate::pointers::{check, create, free, text};
use crate::progress::{Observer, ProgressCallback};
use crate::status::{Outcome, Status, guard, invalid};

pub(crate) const SOLVERS: [(&str, Solver); 3] = [
    ("auto", Solver::Auto),
    ("dense", Solver::Dense),
    ("lanczos", Solver::Lanczos),
];

/// The options of a fit.
#[derive(Debug, Default)]
pub struct Options {
    settings: BTreeMap<String, Setting>,
    observer: Option<Observer>,
}

#[derive(Clone, Copy, Debug)]
enum Setting {
    NComponents(usize),
    MaxComponents(usize),
    Threads(usize),
    Starts(usize),
    Seed(u64),
    Standardize(bool),
    Center(bool),
    Corrected(bool),
    Level(f64),
    EigenTolerance(f64),
    NoiseVariance(f64),
    Method(Method),
    Solver(Solver),
}

#[derive(Clone, Copy)]
enum Value<'a> {
    Integer(i64),
    Real(f64),
    Text(&'a str),
}

impl Setting {
    fn new(name: &str, value: Value<'_>) -> Outcome<Self> {
        let must_be = |what: &str| invalid(format!("the option {name} must be {what}"));
        let integer = || match value {
            Value::Integer(integer) => Ok(integer),
            _ => Err(must_be("an integer")),
        };
        let count = || usize::try_from(integer()?).map_err(|_| must_be("0 or more"));
        let flag = || integer().map(|integer| integer != 0);
        let real = || match value {
            Value::Real(real) => Ok(real),
            _ => Err(must_be("a real")),
        };
        let word = || match value {
            Value::Text(word) => Ok(word),
            _ => Err(must_be("a string")),
        };
        Ok(match name {
            "n_components" => Self::NComponents(count()?),
            "max_components" => Self::MaxComponents(count()?),
            "threads" => Self::Threads(count()?),
            "starts" => Self::Starts(count()?),
            "seed" => Self::Seed(integer()?.cast_unsigned()),
            "standardize" => Self::Standardize(flag()?),
            "center" => Self::Center(flag()?),
            "corrected" => Self::Corrected(flag()?),
            "level" => Self::Level(real()?),
            "eigen_tolerance" => Self::EigenTolerance(real()?),
            "noise_variance" => Self::NoiseVariance(real()?),
            "method" => Self::Method(word()?.parse()?),
            "solver" => {
                let word = word()?;
                let known = SOLVERS.into_iter().find(|(known, _)| *known == word);
                Self::Solver(known.ok_or_else(|| must_be("auto, dense or lanczos"))?.1)
            }
            _ => return Err(invalid(format!("there is no option named {name:?}"))),
        })
    }
}

/// Makes a `$builder` from the settings that both kinds share, and its `$own`.
macro_rules! build {
    ($options:expr, $builder:ty, $noun:literal, $($own:ident => $setter:ident),+) => {{
        let mut builder = match $options.settings.get("n_components") {
            Some(&Setting::NComponents(count)) => <$builder>::new(count),
            _ => <$builder>::auto(),
        };
        for (name, &setting) in &$options.settings {
            builder = match setting {
                Setting::NComponents(_) => builder,
                Setting::MaxComponents(value) => builder.max_components(value),
                Setting::Threads(value) => builder.threads(value),
                Setting::Seed(value) => builder.seed(value),
                Setting::Standardize(value) => builder.standardize(value),
                Setting::Level(value) => builder.level(value),
                Setting::EigenTolerance(value) => builder.eigen_tolerance(value),
                Setting::Solver(value) => builder.solver(value),
                $(Setting::$own(value) => builder.$setter(value),)+
                _ => return Err(invalid(format!("{} has no option {name}", $noun))),
            };
        }
        Ok(match $options.observer {
            Some(observer) => builder.progress(move |progress| observer.tell(progress)),
            None => builder,
        })
    }};
}

impl Options {
    pub(crate) fn gmm(&self) -> Outcome<SphericalGmm> {
        build!(self, SphericalGmm, "a mixture", Method => method, Starts => starts)
    }

    pub(crate) fn whitener(&self) -> Outcome<Whitener> {
        build!(self, Whitener, "a whitener",
            Center => center, Corrected => corrected, NoiseVariance => noise_variance)
    }
}

unsafe fn set(options: *mut Options, name: *const c_char, value: Value<'_>) -> Outcome {
    check(options, "options")?;
    // SAFETY: the handle is not null, so by the contract it is ours alone during the call.
    let (options, name) = unsafe { (&mut *options, text(name, "name")?) };
    options
        .settings
        .insert(name.to_owned(), Setting::new(name, value)?);
    Ok(())
}

/// Makes options that are all at their defaults.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn rmtwhiten_options_new(options: *mut *mut Options) -> Status {
    // SAFETY: the contract is passed on.
    guard(|| unsafe { create(options, "options", || Ok(Options::default())) })
}

/// Frees `options`, which may be null. Models do not depend on it.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn rmtwhiten_options_free(options: *mut Options) {
    // SAFETY: the contract is passed on.
    unsafe { free(options) }
}

/// Sets n_components, max_components, seed, threads or starts, or one of the flags standardize,
/// center and corrected.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn rmtwhiten_set_integer(
    options: *mut Options,
    name: *const c_char,
    value: i64,
) -> Status {
    // SAFETY: the contract is passed on.
    guard(|| unsafe { set(options, name, Value::Integer(value)) })
}

/// Sets level, eigen_tolerance or noise_variance.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn rmtwhiten_set_real(
    options: *mut Options,
    name: *const c_char,
    value: f64,
) -> Status {
    // SAFETY: the contract is passed on.
    guard(|| unsafe { set(options, name, Value::Real(value)) })
}

/// Sets method or solver.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn rmtwhiten_set_string(
    options: *mut Options,
    name: *const c_char,
    value: *const c_char,
) -> Status {
    // SAFETY: the contract is passed on.
    guard(|| unsafe { set(options, name, Value::Text(text(value, "value")?)) })
}

/// Sets the progress callback, or removes it if that is null. `context` may be null.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn rmtwhiten_set_progress(
    options: *mut Options,
    callback: ProgressCallback,
    context: *mut c_void,
) -> Status {
    guard(|| {
        check(options, "options")?;
        // SAFETY: the handle is not null, so by the contract it is ours alone during the call.
        unsafe { (*options).observer = callback.map(|callback| Observer { callback, context }) };
        Ok(())
    })
}
