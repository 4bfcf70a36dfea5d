//! X: the user's rows as they are read, and what they carry with them.
//!
//! [`source`] hides how the rows are stored, and [`load`] copies parts of them: converted, rooted
//! and filled. [`reading`] is what a model keeps to read fresh rows in the same way.

mod filler;
mod load;
mod public;
mod reading;
mod source;
mod survey;
mod trend;

pub(crate) use filler::{Filler, FreshScores, LEAST_SQUARES_PENALTY};
pub(crate) use load::{Line, SparseBuffer};
pub use public::Rows;
pub use reading::Missing;
pub(crate) use reading::{FreshRows, Reading};
pub(crate) use source::{Source, Values};
pub(crate) use survey::{GLANCED_ROWS, Survey, seems_whole, whole_total};
pub(crate) use trend::{Term, Terms, Trend};
