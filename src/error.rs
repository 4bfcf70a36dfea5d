//! The crate's one error type.

use std::fmt;

/// A result whose error is [`Error`].
pub type Result<T, E = Error> = std::result::Result<T, E>;

/// Why a call failed. Each message names the cause and, where there is one, the remedy.
///
/// Rows and columns are counted from 0.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub enum Error {
    /// The matrix has no rows or no columns.
    Empty,
    /// A length or dimension is not the one the other arguments imply.
    #[non_exhaustive]
    Shape {
        /// What was measured.
        what: &'static str,
        /// The size that would fit.
        expected: usize,
        /// The size that was given.
        found: usize,
    },
    /// An entry is NaN or infinite.
    #[non_exhaustive]
    NonFinite {
        /// The entry's row; in a distributed fit, among this rank's rows.
        row: usize,
        /// The entry's column.
        column: usize,
    },
    /// A count is below 0.
    #[non_exhaustive]
    NegativeCount {
        /// The entry's row; in a distributed fit, among this rank's rows.
        row: usize,
        /// The entry's column.
        column: usize,
    },
    /// A model of whole counts was given a value that is not whole.
    #[non_exhaustive]
    FractionalCount {
        /// The entry's row.
        row: usize,
        /// The entry's column.
        column: usize,
    },
    /// The indices of a sparse matrix are out of range, or contradict each other.
    #[non_exhaustive]
    InvalidSparse {
        /// Which index, and what is wrong with it.
        message: String,
    },
    /// A setting or argument is outside its range.
    #[non_exhaustive]
    InvalidParameter {
        /// The parameter's name.
        name: &'static str,
        /// What it must be.
        requirement: String,
    },
    /// There are too few rows for the number of components.
    #[non_exhaustive]
    TooFewRows {
        /// The rows given.
        found: usize,
        /// The fewest that would do.
        needed: usize,
    },
    /// The data has fewer distinct rows than components.
    #[non_exhaustive]
    TooFewDistinctRows {
        /// The distinct rows found.
        found: usize,
        /// The number of components.
        needed: usize,
    },
    /// Every column is constant.
    NoVariation,
    /// The values are so large or so small that their squares leave the range of `f64`.
    OutOfRange,
    /// The method needs more spikes than stand out from the noise.
    #[non_exhaustive]
    BelowThreshold {
        /// The spikes that are visible.
        visible: usize,
        /// The spikes that the method needs.
        needed: usize,
    },
    /// A size is past one of the [`limits`](crate::limits).
    #[non_exhaustive]
    LimitExceeded {
        /// What was measured.
        what: &'static str,
        /// The size that was asked for.
        found: usize,
        /// The largest allowed.
        limit: usize,
    },
    /// The memory for a matrix could not be allocated.
    #[non_exhaustive]
    OutOfMemory {
        /// The matrix's rows.
        rows: usize,
        /// The matrix's columns.
        columns: usize,
    },
    /// No backend feature is on, and none was passed in.
    NoBackend,
    /// The linear algebra backend failed. Make one with [`Error::backend`].
    #[non_exhaustive]
    Backend {
        /// The backend's account of it.
        message: String,
    },
    /// The progress callback asked to stop.
    Cancelled,
    /// In a distributed fit, another rank failed, or the ranks could not communicate or do
    /// not agree. Make one with [`Error::distributed`].
    #[non_exhaustive]
    Distributed {
        /// What went wrong.
        message: String,
    },
    /// A saved model is damaged or of another kind.
    #[non_exhaustive]
    InvalidModel {
        /// What is wrong with it.
        message: String,
    },
    /// A saved model comes from a later release.
    #[non_exhaustive]
    NewerFormat {
        /// The file's `format_version`.
        found: u64,
        /// The newest this release reads.
        supported: u64,
    },
    /// A file could not be read or written.
    #[non_exhaustive]
    Io {
        /// The file and the system's account of it.
        message: String,
    },
}

impl Error {
    /// An [`Error::Backend`], for implementations of [`LinalgBackend`](crate::LinalgBackend).
    pub fn backend(message: impl Into<String>) -> Self {
        Self::Backend {
            message: message.into(),
        }
    }

    /// An [`Error::Distributed`], for code that carries sums between ranks.
    pub fn distributed(message: impl Into<String>) -> Self {
        Self::Distributed {
            message: message.into(),
        }
    }
}

/// Fails with [`Error::InvalidParameter`] unless `holds`.
pub(crate) fn require(
    holds: bool,
    name: &'static str,
    requirement: impl fmt::Display,
) -> Result<()> {
    if holds {
        return Ok(());
    }
    Err(Error::InvalidParameter {
        name,
        requirement: requirement.to_string(),
    })
}

/// Gives an enum of settings its list, its names, `Display` and `FromStr`. Errors call it `$what`.
macro_rules! named_choices {
    ($type:ty, $what:literal: $($variant:ident $name:literal),+) => {
        impl $type {
            /// Every choice.
            pub const ALL: &[Self] = &[$(Self::$variant),+];

            /// The name that the command line, Python, C and JSON use.
            pub fn name(self) -> &'static str {
                match self {
                    $(Self::$variant => $name),+
                }
            }
        }

        impl std::fmt::Display for $type {
            fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
                f.pad(self.name())
            }
        }

        impl std::str::FromStr for $type {
            type Err = $crate::Error;

            fn from_str(name: &str) -> $crate::Result<Self> {
                match name {
                    $($name => Ok(Self::$variant),)+
                    _ => Err($crate::Error::InvalidParameter {
                        name: $what,
                        requirement: format!("one of {}, not {name}", [$($name),+].join(", ")),
                    }),
                }
            }
        }
    };
}
pub(crate) use named_choices;

pub(crate) fn require_positive(value: f64, name: &'static str) -> Result<()> {
    require(
        value.is_finite() && value > 0.0,
        name,
        format_args!("positive and finite, not {value}"),
    )
}

pub(crate) fn require_size(what: &'static str, expected: usize, found: usize) -> Result<()> {
    if expected == found {
        Ok(())
    } else {
        Err(Error::Shape {
            what,
            expected,
            found,
        })
    }
}

pub(crate) fn require_rows(found: usize, needed: usize) -> Result<()> {
    if found >= needed {
        Ok(())
    } else {
        Err(Error::TooFewRows { found, needed })
    }
}

/// Fails with [`Error::OutOfRange`] unless `holds`.
pub(crate) fn require_in_range(holds: bool) -> Result<()> {
    holds.then_some(()).ok_or(Error::OutOfRange)
}

pub(crate) fn require_within(what: &'static str, found: usize, limit: usize) -> Result<()> {
    if found <= limit {
        Ok(())
    } else {
        Err(Error::LimitExceeded { what, found, limit })
    }
}

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Empty => {
                f.write_str("the matrix is empty; it needs at least one row and one column")
            }
            Self::Shape {
                what,
                expected,
                found,
            } => write!(f, "{what} is {found}, but must be {expected}"),
            Self::NonFinite { row, column } => write!(
                f,
                "row {row}, column {column} (counted from 0) is NaN or infinite; \
                 correct it, or drop its row or column; to have NaNs filled in, set `missing=fill`"
            ),
            Self::NegativeCount { row, column } => write!(
                f,
                "row {row}, column {column} (counted from 0) is negative, which no count is; give \
                 the raw counts, or do not set `counts`"
            ),
            Self::FractionalCount { row, column } => write!(
                f,
                "row {row}, column {column} (counted from 0) is not whole, but the model was fitted \
                 to whole counts; give raw counts, not normalized or logged ones, and round any \
                 that are estimates"
            ),
            Self::InvalidSparse { message } => write!(f, "not a valid sparse matrix: {message}"),
            Self::InvalidParameter { name, requirement } => {
                write!(f, "{name} must be {requirement}")
            }
            Self::TooFewRows { found, needed } => write!(
                f,
                "too few rows: {found}, where at least {needed} are needed; \
                 add rows or ask for fewer components"
            ),
            Self::TooFewDistinctRows { found, needed } => write!(
                f,
                "only {found} distinct rows for {needed} components; ask for at most {found}"
            ),
            Self::NoVariation => f.write_str("the data has no variation: every row is the same"),
            Self::OutOfRange => f.write_str(
                "the values are too large or too small to square; rescale them toward 1",
            ),
            Self::BelowThreshold { visible, needed } => write!(
                f,
                "only {visible} of the {needed} spikes that this method needs are visible above \
                 the noise; use `method=bayes`, fewer components or more rows"
            ),
            Self::LimitExceeded { what, found, limit } => {
                write!(f, "{what} is {found}, past the limit of {limit}")
            }
            Self::OutOfMemory { rows, columns } => write!(
                f,
                "not enough memory for a {rows}×{columns} matrix; use fewer rows or components"
            ),
            Self::NoBackend => f.write_str(
                "no linear algebra backend; enable the feature `faer`, `nalgebra` or `lapack`, \
                 or pass your own to `backend`",
            ),
            Self::Backend { message } => write!(f, "the linear algebra backend failed: {message}"),
            Self::Cancelled => f.write_str("cancelled by the progress callback"),
            Self::Distributed { message } => write!(f, "the distributed fit stopped: {message}"),
            Self::InvalidModel { message } => write!(f, "not a valid saved model: {message}"),
            Self::NewerFormat { found, supported } => write!(
                f,
                "the model has format version {found}, and this release reads up to {supported}; \
                 upgrade rmtwhiten"
            ),
            Self::Io { message } => f.write_str(message),
        }
    }
}

impl std::error::Error for Error {}
