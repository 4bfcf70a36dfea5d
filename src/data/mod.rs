//! The user's rows, and every pass over them.
//!
//! - Reading: [`rows`] and [`source`] hide how they are stored, [`reading`] says what a cell means,
//!   and [`load`] and [`reader`] hand out panels, which are runs of rows that fit in the cache.
//! - Counts and missing cells: [`prepare`], [`used`], [`glance`], [`filler`] and [`filling`].
//! - Statistics: [`moments`], [`scan`], [`stats`], [`weighted`], [`lengths`] and [`sample`].
//! - Products: [`sweep`] and [`chunk`] for training rows, and [`projector`] for fresh ones.
//! - The covariance that the rows imply: [`covariance`], [`gram`], [`outer`] and [`solver`].

mod cached;
mod chunk;
mod columns;
mod covariance;
mod filler;
mod filling;
mod fresh_tile;
mod glance;
mod gram;
mod lengths;
mod load;
mod moments;
mod outer;
mod panels;
mod prepare;
mod products;
mod projector;
mod reader;
mod reading;
mod repeats;
mod rows;
mod sample;
mod scan;
mod scatter;
mod solver;
mod source;
mod stats;
mod sweep;
mod used;
mod weighted;

pub(crate) use cached::Cached;
pub(crate) use columns::Columns;
pub(crate) use covariance::{Covariance, GivenCovariance};
pub(crate) use filler::Filler;
pub(crate) use fresh_tile::FreshTile;
pub(crate) use panels::Panel;
pub(crate) use prepare::{Fitted, NAMED, Preparation, named_rows};
pub(crate) use projector::Projector;
pub use reading::Missing;
pub(crate) use reading::{FreshRows, Notes, Reading, Survey};
pub(crate) use repeats::{Repeats, require_distinct_rows};
pub use rows::Rows;
pub(crate) use sample::{Quantiles, RowSample};
pub(crate) use scatter::Scatter;
pub(crate) use solver::Costs;
pub use solver::Solver;
pub(crate) use source::Source;
pub(crate) use stats::{ColumnStats, least_noise};
pub(crate) use sweep::{Data, Pass, Tile};
pub(crate) use used::Used;
