//! Arithmetic that knows nothing of data or models, and the threads and ranks that share it out.

pub(crate) mod assignment;
mod basis;
pub(crate) mod cholesky;
pub mod distributed;
pub(crate) mod kernels;

mod points;
mod tasks;
mod threads;
mod workers;

pub(crate) use basis::Basis;

pub(crate) use points::{Points, TILE};
pub(crate) use threads::{Task, Threads, pieces};
pub(crate) use workers::Workers;
