//! The working matrix Y = R·(X − Z·B)·C, on which every estimator works.
//!
//! X is the rows as they are read. R and C are diagonal scales of the rows and the columns. Z·B is
//! the centre: an offset for each column, and any trend that the rows carry. Y is never formed, and
//! no other module knows how it is centred or scaled.
//!
//! - Its size and units: [`shape`], [`columns`] and [`stats`], from a [`scan`].
//! - Reading it: [`panel`] has the one loop over the rows, and a [`frame`] says how much of the map
//!   to Y is applied to a panel. [`zeros`] accounts for the cells that sparse rows leave out.
//! - Its operations are the methods of [`Data`]: the [`sweep`], [`distances`], column [`moments`]
//!   and the [`gram`] matrix. The [`projector`] serves fresh rows.

mod cached;
mod centring;
mod columns;
mod data;
mod dense_product;
mod distances;
mod frame;
mod fresh_tile;
mod gram;
mod group_sums;
mod moments;
mod panel;
mod products;
mod projector;
mod repeats;
mod sample;
mod scan;
mod scatter;
mod shape;
mod sparse_gram;
mod squares;
mod stats;
mod sweep;
#[cfg(test)]
mod tests;
mod zeros;

pub(crate) use cached::Cached;
pub(crate) use columns::Columns;
pub(crate) use data::Data;
pub(crate) use fresh_tile::FreshTile;
pub(crate) use moments::mean_squares;
pub(crate) use projector::Projector;
pub(crate) use repeats::{Repeats, repeated_columns, require_distinct_rows};
pub(crate) use sample::{Quantiles, RowSample};
pub(crate) use scan::observed_means;
pub(crate) use scatter::{DepthSums, Scatter};
pub(crate) use shape::Shape;
pub(crate) use stats::{ColumnStats, least_noise};
pub(crate) use sweep::{Pass, Tile};
