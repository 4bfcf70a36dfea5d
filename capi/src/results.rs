//! The results of a fit, by name.

use std::borrow::Cow;
use std::ffi::{CString, c_char, c_int};
use std::slice;

use rmtwhiten::{MatView, theory::Spike};

use crate::matrix::write_matrix;
use crate::model::{Fitted, Model, either_kind};
use crate::options::SOLVERS;
use crate::pointers::{borrow, fill, output, slot, text};
use crate::status::{Failure, Outcome, Status, c_string, guard, invalid};

/// The results that are text, kept so that the host may point at them.
#[derive(Debug)]
pub(crate) struct Strings {
    method: CString,
    solver: CString,
    warning_kinds: Vec<CString>,
    warning_messages: Vec<CString>,
}

impl Strings {
    pub(crate) fn of(fitted: &Fitted) -> Self {
        let (solver, warnings) = either_kind!(fitted, |model| (model.solver(), model.warnings()));
        let solver = SOLVERS.iter().find(|(_, known)| *known == solver);
        Self {
            method: match fitted {
                Fitted::Gmm(gmm) => c_string(gmm.method().name()),
                Fitted::Whitener(_) => CString::default(),
            },
            solver: c_string(solver.map_or("other", |(name, _)| name)),
            warning_kinds: warnings.iter().map(|w| c_string(w.kind())).collect(),
            warning_messages: warnings.iter().map(|w| c_string(&w.to_string())).collect(),
        }
    }
}

enum Value<'a> {
    /// Row after row, and the number of columns.
    Reals(Cow<'a, [f64]>, usize),
    Integers(Cow<'a, [usize]>),
    Strings(&'a [CString]),
}

impl<'a> Value<'a> {
    fn reals(values: impl Into<Cow<'a, [f64]>>) -> Self {
        Self::Reals(values.into(), 1)
    }

    fn matrix(matrix: &'a rmtwhiten::Matrix) -> Self {
        Self::Reals(matrix.as_slice().into(), matrix.ncols())
    }

    fn integer(value: impl Into<usize>) -> Self {
        Self::Integers(vec![value.into()].into())
    }

    fn shape(&self) -> (usize, usize) {
        match *self {
            Self::Reals(ref values, width) => (values.len() / width, width),
            Self::Integers(ref values) => (values.len(), 1),
            Self::Strings(values) => (values.len(), 1),
        }
    }

    fn wrong_type(&self) -> Failure {
        invalid(match self {
            Self::Reals(..) => "this result holds reals",
            Self::Integers(_) => "this result holds integers",
            Self::Strings(_) => "this result holds strings",
        })
    }
}

fn of_either_kind<'a>(model: &'a Model, name: &str) -> Option<Value<'a>> {
    let spikes = either_kind!(&model.fitted, |fitted| fitted.spikes());
    let of_spikes = |part: fn(&Spike) -> f64| Value::reals(Cow::from_iter(spikes.iter().map(part)));
    either_kind!(&model.fitted, |fitted| {
        Some(match name {
            "n_samples" => Value::integer(fitted.n_samples()),
            "n_features" => Value::integer(fitted.n_features()),
            "n_components" => Value::integer(fitted.n_components()),
            "converged" => Value::integer(fitted.converged()),
            "constant_columns" => Value::Integers(fitted.constant_columns().into()),
            "noise_variance" => Value::reals(vec![fitted.noise_variance()]),
            "column_scales" => Value::reals(fitted.column_scales()),
            "spikes.eigenvalue" => of_spikes(Spike::eigenvalue),
            "spikes.strength" => of_spikes(Spike::strength),
            "spikes.inflation" => of_spikes(Spike::inflation),
            "spikes.overlap" => of_spikes(Spike::overlap),
            "spikes.visible" => {
                Value::Integers(spikes.iter().map(|s| s.is_visible().into()).collect())
            }
            "solver" => Value::Strings(slice::from_ref(&model.strings.solver)),
            "warnings.kind" => Value::Strings(&model.strings.warning_kinds),
            "warnings.message" => Value::Strings(&model.strings.warning_messages),
            _ => return None,
        })
    })
}

unsafe fn look_up<'a>(model: *const Model, name: *const c_char) -> Outcome<Value<'a>> {
    // SAFETY: the contract is passed on.
    let (model, name) = unsafe { (borrow(model, "model")?, text(name, "name")?) };
    if let Some(value) = of_either_kind(model, name) {
        return Ok(value);
    }
    let unknown = |noun: &str| Err(invalid(format!("{noun} has no result named {name:?}")));
    Ok(match &model.fitted {
        Fitted::Gmm(gmm) => match name {
            "method" => Value::Strings(slice::from_ref(&model.strings.method)),
            "weights" => Value::reals(gmm.weights()),
            "means" => Value::matrix(gmm.means()),
            "labels" => Value::Integers(gmm.labels().into()),
            "memberships" => Value::matrix(gmm.memberships()),
            "expected_mislabelled_share" => Value::reals(vec![gmm.expected_mislabelled_share()]),
            _ => return unknown("a mixture"),
        },
        Fitted::Whitener(whitener) => match name {
            "matrix" => Value::Reals(whitener.matrix().into_vec().into(), whitener.n_features()),
            "offsets" => Value::reals(whitener.offsets()),
            "scores" => Value::matrix(whitener.scores()),
            _ => return unknown("a whitener"),
        },
    })
}

/// Gives the shape of the result `name`. A vector is n×1, and a single value 1×1.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn rmtwhiten_get_shape(
    model: *const Model,
    name: *const c_char,
    n_rows: *mut usize,
    n_columns: *mut usize,
) -> Status {
    // SAFETY: the contract is passed on.
    guard(|| unsafe {
        let (rows, columns) = look_up(model, name)?.shape();
        slot(n_rows, "n_rows")?.write(rows);
        slot(n_columns, "n_columns")?.write(columns);
        Ok(())
    })
}

/// Copies out the real result `name` in `order`. `len` is its number of entries.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn rmtwhiten_get_reals(
    model: *const Model,
    name: *const c_char,
    order: c_int,
    values: *mut f64,
    len: usize,
) -> Status {
    // SAFETY: the contract is passed on.
    guard(|| unsafe {
        let value = look_up(model, name)?;
        let Value::Reals(reals, _) = &value else {
            return Err(value.wrong_type());
        };
        let (rows, columns) = value.shape();
        write_matrix(
            MatView::from_row_major(reals, rows, columns)?,
            order,
            values,
            len,
        )
    })
}

/// Copies out the integer result `name`. `len` is its number of entries.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn rmtwhiten_get_integers(
    model: *const Model,
    name: *const c_char,
    values: *mut i64,
    len: usize,
) -> Status {
    // SAFETY: the contract is passed on.
    guard(|| unsafe {
        let value = look_up(model, name)?;
        let Value::Integers(integers) = &value else {
            return Err(value.wrong_type());
        };
        fill(
            output(values, len, integers.len())?,
            integers.iter().map(|&i| i as i64),
        );
        Ok(())
    })
}

/// Points `*value` at string `index`, from 0, of the result `name`. It is UTF-8, and lasts as
/// long as the model.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn rmtwhiten_get_string(
    model: *const Model,
    name: *const c_char,
    index: usize,
    value: *mut *const c_char,
) -> Status {
    // SAFETY: the contract is passed on.
    guard(|| unsafe {
        let found = look_up(model, name)?;
        let Value::Strings(strings) = found else {
            return Err(found.wrong_type());
        };
        let string = strings.get(index).ok_or_else(|| {
            invalid(format!(
                "the index is past the result's {} strings",
                strings.len()
            ))
        })?;
        slot(value, "value")?.write(string.as_ptr());
        Ok(())
    })
}
