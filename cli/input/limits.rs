//! Sizes past which a file is refused.

/// The longest line of text.
pub const LINE_BYTES: usize = 256 << 20;

/// The most cells on a line of text.
pub const TEXT_COLUMNS: usize = 2_000_000;

/// The longest `.npy` header. That of a numeric array takes about a hundred bytes.
pub const NPY_HEADER_BYTES: usize = 1 << 16;

/// The most bytes taken from a pipe or from gzip.
pub const STREAM_BYTES: u64 = 16 << 30;

/// The most rows, or columns, of a sparse matrix. A tiny file can announce any number.
pub const SPARSE_SIDE: usize = 100_000_000;

/// The longest list of barcodes or features.
pub const LIST_BYTES: usize = 256 << 20;
