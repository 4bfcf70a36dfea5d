//! Passes over the data: visit the rows in cache-sized panels and add up a small result.
//!
//! Threads and ranks are two ways to divide the same pass, so the estimators know of neither.

mod columns;
mod data;
mod lengths;
mod panels;
mod points;
mod profile;
mod sample;
mod scan;
mod share;
mod source;
mod tasks;
mod team;
mod weighted;

pub(crate) use columns::Columns;
pub(crate) use data::{Data, Pass, Tile};
pub(crate) use panels::Panel;
pub(crate) use points::{Points, TILE};
pub(crate) use profile::Profile;
pub(crate) use sample::{Quantiles, RowSample};
pub(crate) use source::Source;
pub(crate) use team::{Team, pieces};
