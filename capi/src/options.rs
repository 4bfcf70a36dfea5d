//! The host's options, and the builders that they make.

use std::collections::BTreeMap;
use std::ffi::{c_char, c_void};

use rmtwhiten::{Builder, SphericalGmm, SpikeTest, Whitener};

use crate::batches::HostBatches;
use crate::pointers::{check, create, free, input, text};
use crate::progress::{Observer, ProgressCallback};
use crate::settings::{Given, Setting, Step};
use crate::status::{Outcome, Status, guard, invalid};

/// The options of a fit.
#[derive(Debug, Default)]
pub struct Options {
    settings: BTreeMap<String, Setting>,
    observer: Option<Observer>,
    pub(crate) batches: HostBatches,
    pub(crate) known_labels: Option<Vec<Option<usize>>>,
}

impl Options {
    fn n_components(&self) -> Option<usize> {
        self.settings.get("n_components")?.n_components
    }

    pub(crate) fn gmm(&self) -> Outcome<SphericalGmm> {
        let count = self.n_components();
        let builder = count.map_or_else(SphericalGmm::auto, SphericalGmm::new);
        self.apply(builder, |setting| &setting.gmm, "a mixture")
    }

    pub(crate) fn whitener(&self) -> Outcome<Whitener> {
        let count = self.n_components();
        let builder = count.map_or_else(Whitener::auto, Whitener::new);
        self.apply(builder, |setting| &setting.whitener, "a whitener")
    }

    pub(crate) fn spike_test(&self) -> Outcome<SpikeTest> {
        let builder = SpikeTest::new();
        self.apply(builder, |setting| &setting.spike_test, "a spike test")
    }

    fn apply<B: Builder>(
        &self,
        mut builder: B,
        step: fn(&Setting) -> &Option<Step<B>>,
        noun: &str,
    ) -> Outcome<B> {
        for (name, setting) in &self.settings {
            let lacking = || invalid(format!("{noun} has no option {name}"));
            builder = step(setting).as_ref().ok_or_else(lacking)?(builder);
        }
        Ok(match self.observer {
            Some(observer) => builder.progress(move |progress| observer.tell(progress)),
            None => builder,
        })
    }
}

unsafe fn set(options: *mut Options, name: *const c_char, value: Given<'_>) -> Outcome {
    check(options, "options")?;
    // SAFETY: the handle is not null, so by the contract it is ours alone during the call.
    let (options, name) = unsafe { (&mut *options, text(name, "name")?) };
    let setting = Setting::new(name, value)?;
    options.settings.insert(name.to_owned(), setting);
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

/// Sets an option that is an integer, such as n_components, or a flag, such as standardize.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn rmtwhiten_set_integer(
    options: *mut Options,
    name: *const c_char,
    value: i64,
) -> Status {
    // SAFETY: the contract is passed on.
    guard(|| unsafe { set(options, name, Given::Integer(value)) })
}

/// Sets an option that is a real, such as level.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn rmtwhiten_set_real(
    options: *mut Options,
    name: *const c_char,
    value: f64,
) -> Status {
    // SAFETY: the contract is passed on.
    guard(|| unsafe { set(options, name, Given::Real(value)) })
}

/// Sets an option that is a word, such as method.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn rmtwhiten_set_string(
    options: *mut Options,
    name: *const c_char,
    value: *const c_char,
) -> Status {
    // SAFETY: the contract is passed on.
    guard(|| unsafe { set(options, name, Given::Text(text(value, "value")?)) })
}

/// Gives a mixture the class of each of the `len` rows of its data, or of this rank's share:
/// counted from 0, or negative where it is unknown. They are copied. Component c is then class c.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn rmtwhiten_set_known_labels(
    options: *mut Options,
    labels: *const i64,
    len: usize,
) -> Status {
    // SAFETY: the handle is not null, so by the contract it is ours alone during the call.
    guard(|| unsafe {
        check(options, "options")?;
        let labels = input(labels, len, "labels")?;
        let classes = labels.iter().map(|&label| label.try_into().ok());
        (*options).known_labels = Some(classes.collect());
        Ok(())
    })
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
        let observer = callback.map(|callback| Observer { callback, context });
        // SAFETY: the handle is not null, so by the contract it is ours alone during the call.
        unsafe { (*options).observer = observer };
        Ok(())
    })
}

/// Gives a fit the batch of each of the `len` rows of its data, or of this rank's share: a number
/// from 0 on. They are copied. The fit then finds and removes an offset for each batch.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn rmtwhiten_set_batches(
    options: *mut Options,
    batches: *const i64,
    len: usize,
) -> Status {
    // SAFETY: the handle is not null, so by the contract it is ours alone during the call.
    guard(|| unsafe {
        check(options, "options")?;
        (*options).batches = HostBatches::new(batches, len)?;
        Ok(())
    })
}
