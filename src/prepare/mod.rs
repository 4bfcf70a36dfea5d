//! What is decided once, before any estimator: how cells are read, which rows and columns hold
//! nothing, what fills missing cells, and the scales of structured data.

mod batches;
mod blank;
mod filling;
mod glance;
mod modes;
mod preparation;
mod scales;
mod used;

pub(crate) use preparation::{Counts, Fitted, Notes, Preparation};
pub(crate) use scales::{
    GROSS_LEVEL, MAX_RECENTRINGS, is_mostly_one_row, plain_scales, row_factors, sorted_positive,
    typical_of_rows,
};
pub(crate) use used::{NAMED, Used, named_rows};
