//! X: the user's rows as they are read, and what they carry with them.
//!
//! [`source`] hides how the rows are stored, and [`load`] copies parts of them: converted, rooted
//! and filled. [`reading`] is what a model keeps to read fresh rows in the same way.

mod batches;
mod depths;
mod filler;
mod load;
mod public;
mod reading;
mod source;
mod survey;
mod trend;

pub use batches::Batches;
pub(crate) use depths::{DEPTH_POWERS, DepthBias, DepthRange, depth_terms};
pub(crate) use filler::{Filler, FreshScores};
pub(crate) use load::SparseBuffer;
pub use public::Rows;
pub use reading::Missing;
pub(crate) use reading::{FreshRows, Reading};
pub(crate) use source::{Source, Values, rows_but};
pub(crate) use survey::{Survey, Tally};
pub(crate) use trend::{Term, Terms, Trend};

#[cfg(feature = "serde")]
pub(crate) use filler::LEAST_SQUARES_PENALTY;
