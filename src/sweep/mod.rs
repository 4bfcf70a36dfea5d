//! Passes over the data: visit the rows in cache-sized panels and add up a small result.
//!
//! Threads and ranks are two ways to divide the same pass, so the estimators know of neither.

mod chunk;
mod columns;
mod data;
mod lengths;
mod panels;
mod points;
mod profile;
mod rows;
mod sample;
mod scan;
mod source;
mod tasks;
mod weighted;
mod workers;

pub(crate) use columns::Columns;
pub(crate) use data::{Data, Pass, Tile};
pub(crate) use panels::Panel;
pub(crate) use points::{Points, TILE};
pub(crate) use profile::Profile;
pub use rows::Rows;
pub(crate) use sample::{Quantiles, RowSample};
pub(crate) use source::Source;
pub(crate) use workers::{Workers, pieces};
