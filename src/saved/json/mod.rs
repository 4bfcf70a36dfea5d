//! Fitted models as JSON.

mod density;
mod file;
mod gmm;
mod summary;
mod warning;
mod whitener;

use std::path::Path;

use serde::{Deserialize, Deserializer, Serialize, Serializer};

#[cfg(feature = "cli")]
pub use self::file::Replacement;
use super::FORMAT_VERSION;
use crate::FittedGmm;
use crate::FittedWhitener;
use crate::error::{Error, Result, require_within};
use crate::limits;
use crate::matrix::Matrix;

/// What is read first, so that a later format is refused as such, whatever else it holds.
#[derive(Deserialize)]
struct Header {
    format_version: u64,
    #[serde(default)]
    kind: serde_json::Value,
}

fn check_header(format_version: u64, found: &str, kind: &str) -> Result<()> {
    if format_version > FORMAT_VERSION {
        return Err(Error::NewerFormat {
            found: format_version,
            supported: FORMAT_VERSION,
        });
    }
    ensure(format_version > 0, "format_version must be 1 or more")?;
    ensure(
        found == kind,
        format_args!("its kind is {found}, where a {kind} is needed"),
    )
}

fn check_size(bytes: usize) -> Result<()> {
    require_within("the size of the model in bytes", bytes, limits::MODEL_BYTES)
}

fn invalid(message: impl ToString) -> Error {
    Error::InvalidModel {
        message: message.to_string(),
    }
}

fn ensure(holds: bool, message: impl ToString) -> Result<()> {
    if holds { Ok(()) } else { Err(invalid(message)) }
}

/// What numbers must be, besides finite: in words, and as a test.
#[derive(Clone, Copy)]
struct Range(&'static str, fn(f64) -> bool);

const FINITE: Range = Range("finite", |_| true);
const POSITIVE: Range = Range("positive", |value| value > 0.0);
const NOT_NEGATIVE: Range = Range("0 or more", |value| value >= 0.0);
const SHARE: Range = Range("from 0 to 1", |value| (0.0..=1.0).contains(&value));

impl Range {
    fn check(self, name: &str, values: &[f64]) -> Result<()> {
        let Self(range, allowed) = self;
        let holds = values.iter().all(|&v| v.is_finite() && allowed(v));
        ensure(holds, format_args!("{name} must be {range}"))
    }

    /// Checks that `values` has `len` entries, each in the range.
    fn check_list(self, name: &str, values: &[f64], len: usize) -> Result<()> {
        ensure(
            values.len() == len,
            format_args!("{name} has {} entries, but needs {len}", values.len()),
        )?;
        self.check(name, values)
    }
}

fn to_rows(matrix: &Matrix) -> Vec<Vec<f64>> {
    matrix.rows().map(<[f64]>::to_vec).collect()
}

fn from_rows(name: &str, rows: &[Vec<f64>], ncols: usize, range: Range) -> Result<Matrix> {
    let name = format!("a row of {name}");
    rows.iter()
        .try_for_each(|row| range.check_list(&name, row, ncols))?;
    Matrix::from_row_major(rows.concat(), rows.len(), ncols)
}

macro_rules! saved_as {
    ($model:ty, $saved:ty) => {
        #[cfg_attr(docsrs, doc(cfg(feature = "serde")))]
        /// Saving and loading, with the feature `serde`.
        impl $model {
            /// The whole model as JSON. It loads in every later release, to the same bits.
            ///
            /// # Errors
            /// If it is longer than [`limits::MODEL_BYTES`]; see
            /// [`without_training_rows`](Self::without_training_rows).
            pub fn to_json(&self) -> Result<String> {
                let json = serde_json::to_string(self).map_err(invalid)?;
                check_size(json.len())?;
                Ok(json)
            }

            /// Reads what [`to_json`](Self::to_json) wrote.
            ///
            /// # Errors
            /// [`Error::NewerFormat`] if a later release wrote it, and [`Error::InvalidModel`] if
            /// it is of another kind, or a shape or value is wrong.
            pub fn from_json(json: &str) -> Result<Self> {
                check_size(json.len())?;
                let json = json.trim_start_matches('\u{feff}');
                let header: Header = serde_json::from_str(json).map_err(invalid)?;
                let kind = header.kind.as_str().unwrap_or("not given");
                check_header(header.format_version, kind, <$saved>::KIND)?;
                serde_json::from_str::<$saved>(json)
                    .map_err(invalid)?
                    .into_model()
            }

            /// Writes [`to_json`](Self::to_json) to `path`. An older file there is replaced
            /// only once the new one is complete. Saving and loading need the feature `serde`.
            ///
            /// # Errors
            /// As `to_json`, and [`Error::Io`].
            pub fn save(&self, path: impl AsRef<Path>) -> Result<()> {
                file::replace(path.as_ref(), &self.to_json()?)
            }

            /// Reads the file at `path`.
            ///
            /// # Errors
            /// As [`from_json`](Self::from_json), and [`Error::Io`].
            pub fn load(path: impl AsRef<Path>) -> Result<Self> {
                Self::from_json(&file::read(path.as_ref())?)
            }
        }

        impl Serialize for $model {
            fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
                <$saved>::of(self).serialize(serializer)
            }
        }

        impl<'de> Deserialize<'de> for $model {
            fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
                <$saved>::deserialize(deserializer)?
                    .into_model()
                    .map_err(serde::de::Error::custom)
            }
        }
    };
}

saved_as!(FittedGmm, gmm::SavedGmm);
saved_as!(FittedWhitener, whitener::SavedWhitener);
