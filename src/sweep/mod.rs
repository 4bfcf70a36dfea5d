//! Passes over the data: visit the rows in cache-sized panels and add up a small result.
//!
//! Threads and ranks are two ways to divide the same pass, so the estimators know of neither.

mod cached;
mod chunk;
mod columns;
mod data;
mod depth;
mod filler;
mod lengths;
mod load;
mod outer;
mod panels;
mod points;
mod products;
mod profile;
mod projector;
mod reader;
mod reading;
mod rows;
mod sample;
mod scan;
mod source;
mod tasks;
mod threads;
mod weighted;
mod workers;

pub(crate) use cached::Cached;
pub(crate) use columns::Columns;
pub(crate) use data::{Data, Pass, Tile};
pub(crate) use filler::Filler;
pub(crate) use panels::Panel;
pub(crate) use points::{Points, TILE};
pub(crate) use profile::Profile;
pub(crate) use projector::{FreshTile, Projector};
pub use reading::Missing;
pub(crate) use reading::{Fresh, Notes, Reading, Survey};
pub use rows::Rows;
pub(crate) use sample::{Quantiles, RowSample};
pub(crate) use source::Source;
pub(crate) use threads::Threads;
pub(crate) use workers::{Workers, pieces};
