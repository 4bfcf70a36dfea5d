//! Sizes past which a call is refused with [`Error::LimitExceeded`](crate::Error::LimitExceeded).
//!
//! A later release may raise them.

/// The most components of a mixture.
pub const COMPONENTS: usize = 512;

/// The most components of a whitener: all that a dense eigenproblem can give.
pub const WHITENER_COMPONENTS: usize = DENSE_SIDE;

/// The largest side of a third-moment tensor, and so the most components of the methods that
/// rest on one. Decomposing it costs the fourth power of its side.
pub const TENSOR_SIDE: usize = 128;

/// The largest side of a dense symmetric eigenproblem: 2 GiB for each copy of the matrix.
pub const DENSE_SIDE: usize = 16_384;

/// The most rows of a sparse matrix that has entries in under one row of 64.
pub const EMPTY_ROWS: usize = 1 << 22;

/// The most k-means++ starts of a mixture.
pub const STARTS: usize = 1000;

/// The most threads of one fit.
pub const THREADS: usize = 1024;

/// The largest saved model, in bytes.
pub const MODEL_BYTES: usize = 1 << 30;

/// The largest number of a [batch](crate::Rows::with_batches) of training rows.
pub const BATCH_NUMBER: usize = 1 << 20;
