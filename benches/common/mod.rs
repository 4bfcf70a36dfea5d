//! What the benchmarks share. Each uses a part of it.
#![allow(dead_code)]

use std::time::Instant;

use rmtwhiten::simulate::{Sample, Simulator};
use rmtwhiten::{Backend, Result};

/// A mixture of unit-length means, and the number of rows to draw from it.
#[derive(Clone, Copy, Debug)]
pub struct Case {
    pub name: &'static str,
    pub rows: usize,
    pub columns: usize,
    pub weights: &'static [f64],
    pub cosine: f64,
    pub snr: f64,
}

const fn case(
    name: &'static str,
    rows: usize,
    columns: usize,
    weights: &'static [f64],
    cosine: f64,
    snr: f64,
) -> Case {
    Case {
        name,
        rows,
        columns,
        weights,
        cosine,
        snr,
    }
}

pub const A: Case = case("A", 5000, 500, &[0.5, 0.5], 0.5, 2.0);
pub const B: Case = case("B", 5000, 500, &[0.5, 0.5], 0.5, 3.0);
pub const C: Case = case("C", 5000, 2500, &[0.5, 0.5], 0.5, 4.0);
pub const D: Case = case("D", 5000, 2500, &[0.5, 0.5], 0.5, 7.0);
pub const E: Case = case("E", 4000, 1000, &[0.3, 0.25, 0.2, 0.15, 0.1], 0.2, 12.0);
pub const F: Case = case("F", 1000, 4000, &[0.5, 0.3, 0.2], 0.2, 25.0);
pub const G: Case = case("G", 10_000, 1000, &[0.1; 10], 0.0, 12.0);

impl Case {
    pub fn k(&self) -> usize {
        self.weights.len()
    }

    pub fn simulator(&self) -> Simulator {
        Simulator::new(self.weights, self.columns)
            .cosine(self.cosine)
            .snr(self.snr)
    }

    pub fn draw(&self, seed: u64) -> Result<Sample> {
        self.simulator().seed(seed).sample(self.rows)
    }

    pub fn shape(&self) -> String {
        format!("{}×{}, K = {}", self.rows, self.columns, self.k())
    }
}

/// The backends that were compiled in, with their names. Benchmarks always have nalgebra.
pub fn backends() -> Vec<(&'static str, std::sync::Arc<dyn Backend>)> {
    vec![
        #[cfg(feature = "faer")]
        ("faer", std::sync::Arc::new(rmtwhiten::Faer::default())),
        #[cfg(feature = "lapack")]
        ("lapack", std::sync::Arc::new(rmtwhiten::Lapack::default())),
        (
            "nalgebra",
            std::sync::Arc::new(rmtwhiten::Nalgebra::default()),
        ),
    ]
}

/// `None` if there are no values.
pub fn median(values: impl IntoIterator<Item = f64>) -> Option<f64> {
    let mut values: Vec<f64> = values.into_iter().collect();
    values.sort_by(f64::total_cmp);
    Some(0.5 * (values.get(values.len() / 2)? + values[(values.len() - 1) / 2]))
}

pub fn seconds<R>(work: impl FnOnce() -> Result<R>) -> Result<f64> {
    let start = Instant::now();
    std::hint::black_box(work()?);
    Ok(start.elapsed().as_secs_f64())
}

/// The arguments after `--`, without the flag that Cargo adds.
pub fn arguments() -> Vec<String> {
    std::env::args()
        .skip(1)
        .filter(|argument| argument != "--bench")
        .collect()
}

pub fn print_heading(title: &str, columns: &[&str]) {
    println!(
        "\n{title}\n\n| {} |\n|{}",
        columns.join(" | "),
        "---|".repeat(columns.len())
    );
}
