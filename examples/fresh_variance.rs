//! Draws the variance of fresh rows along each whitened direction, with PCA's whitening and with
//! unit variance. A dot is the mean of 5 draws.
//!
//! `cargo run --release --example fresh_variance -- [FOLDER] [DRAWS]`

mod chart;

use chart::{Curve, Outcome, Panel};
use plotters::chart::SeriesLabelPosition;
use rmtwhiten::simulate::Simulator;
use rmtwhiten::{Matrix, Whitener};

const ROWS: usize = 200;
const FRESH_ROWS: usize = 2000;
const COLUMNS: usize = 1000;
const DIRECTIONS: usize = 40;

/// `colour` turns a row of white noise into one of the data.
fn panel(title: &str, colour: fn(&mut [f64]), draws: u64) -> Outcome<Panel> {
    let curve = |name: &str, colour| Curve {
        name: name.into(),
        colour,
        is_measured: true,
        points: Vec::from_iter((1..=DIRECTIONS).map(|k| (k as f64, 0.0))),
    };
    let mut curves = vec![curve("unit variance", 0), curve("PCA", 1)];
    let white = Simulator::with_means(&[1.0], Matrix::zeros(1, COLUMNS)?);
    for draw in 0..draws {
        let sample = white.clone().seed(draw).sample(ROWS + FRESH_ROWS)?;
        let mut x = sample.into_data();
        x.as_mut_slice().chunks_mut(COLUMNS).for_each(colour);
        for (curve, corrected) in curves.iter_mut().zip([true, false]) {
            let whitened = Whitener::new(DIRECTIONS)
                .unit_variance(true)
                .corrected(corrected)
                .fit(x.view().slice_rows(0..ROWS))?
                .transform(x.view().slice_rows(ROWS..ROWS + FRESH_ROWS))?;
            for row in whitened.rows() {
                for (point, score) in curve.points.iter_mut().zip(row) {
                    point.1 += score * score / (FRESH_ROWS as f64 * draws as f64);
                }
            }
        }
    }
    Ok(Panel {
        title: title.into(),
        quantity: "variance of fresh rows",
        top: 1.5,
        legend: SeriesLabelPosition::UpperRight,
        curves,
    })
}

fn power_law(row: &mut [f64]) {
    for (value, j) in row.iter_mut().zip(1..) {
        *value /= f64::from(j).sqrt();
    }
}

fn autoregressive(row: &mut [f64]) {
    for j in 1..row.len() {
        row[j] = 0.8 * row[j - 1] + 0.6 * row[j];
    }
}

fn main() -> Outcome {
    let (folder, draws) = chart::arguments(5)?;
    chart::write(
        &folder.join("fresh_variance"),
        ("direction", "direction"),
        &[
            panel("Variances that fall as 1/j", power_law, draws)?,
            panel("Neighbours correlated by 0.8", autoregressive, draws)?,
        ],
    )
}
