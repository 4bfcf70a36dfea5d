//! Redraws the paper's Figure 1: what sampling leaves of the true directions, and the alignment
//! that standard whitening leaves between the means. Theory stands against the mean of 25 draws.
//!
//! `cargo run --release --example figure1 -- [FOLDER] [DRAWS]`

mod chart;

use chart::{Curve, Outcome, Panel};
use plotters::chart::SeriesLabelPosition;
use rmtwhiten::simulate::{Sample, Simulator};
use rmtwhiten::{Result, Whitener};

const ROWS: usize = 5000;
const COLUMNS: usize = 500;
const WEIGHTS: [f64; 2] = [0.567, 0.433];
const COSINE: f64 = 0.25;
const NAMES: [&str; 3] = ["ζ₁", "ζ₂", "ρ"];

fn mixture(snr: f64) -> Simulator {
    Simulator::new(&WEIGHTS, COLUMNS).cosine(COSINE).snr(snr)
}

fn predicted(snr: f64) -> Result<[f64; 3]> {
    let signal = mixture(snr).signal()?;
    let spikes = signal.spikes(ROWS)?;
    Ok([
        spikes[0].overlap(),
        spikes[1].overlap(),
        signal.residual_alignment(ROWS)?[(0, 1)],
    ])
}

fn measured(sample: &Sample) -> Result<[f64; 3]> {
    let whitener = Whitener::new(2).corrected(false).fit(sample.data())?;
    // The true directions are Σ √ωᵢ·vᵢ·μᵢ, for the eigenvectors v of a 2×2 matrix.
    let (sin, cos) = (0.5
        * (2.0 * COSINE * (WEIGHTS[0] * WEIGHTS[1]).sqrt()).atan2(WEIGHTS[0] - WEIGHTS[1]))
    .sin_cos();
    let direction = |v: [f64; 2]| -> Vec<f64> {
        (0..COLUMNS)
            .map(|j| {
                (0..2)
                    .map(|i| WEIGHTS[i].sqrt() * v[i] * sample.means()[(i, j)])
                    .sum()
            })
            .collect()
    };
    let (matrix, whitened) = (whitener.matrix()?, whitener.transform(sample.means())?);
    let (first, second) = matrix.as_slice().split_at(COLUMNS);
    let (a, b) = whitened.as_slice().split_at(2);
    Ok([
        cosine(first, &direction([cos, sin])).powi(2),
        cosine(second, &direction([-sin, cos])).powi(2),
        cosine(a, b).abs(),
    ])
}

fn cosine(a: &[f64], b: &[f64]) -> f64 {
    let dot = |a: &[f64], b: &[f64]| a.iter().zip(b).map(|(a, b)| a * b).sum::<f64>();
    dot(a, b) / (dot(a, a) * dot(b, b)).sqrt()
}

fn main() -> Outcome {
    let (folder, draws) = chart::arguments(25)?;
    let curve = |i: usize, kind: &str, is_measured| Curve {
        name: format!("{}, {kind}", NAMES[i]),
        colour: i,
        is_measured,
        points: Vec::new(),
    };
    let mut theory = [0, 1, 2].map(|i| curve(i, "theory", false));
    let mut simulation = [0, 1, 2].map(|i| curve(i, &format!("{draws} draws"), true));
    for snr in (2..=80).map(|step| f64::from(step) / 20.0) {
        let values = predicted(snr)?;
        // With no visible spike there is no alignment to predict.
        let count = if values[0] > 0.0 { 3 } else { 2 };
        theory
            .iter_mut()
            .zip(values)
            .take(count)
            .for_each(|(curve, value)| curve.points.push((snr, value)));
    }
    for step in 0..14 {
        eprint!("\rSNR {} of 14", step + 1);
        let (snr, mut averages) = (0.1 + 0.3 * step as f64, [0.0; 3]);
        for draw in 0..draws {
            let values = measured(&mixture(snr).seed(step * draws + draw).sample(ROWS)?)?;
            averages
                .iter_mut()
                .zip(values)
                .for_each(|(average, value)| *average += value / draws as f64);
        }
        simulation
            .iter_mut()
            .zip(averages)
            .for_each(|(curve, average)| curve.points.push((snr, average)));
    }

    let mut curves: Vec<Curve> = theory
        .into_iter()
        .zip(simulation)
        .flat_map(<[Curve; 2]>::from)
        .collect();
    let alignment = curves.split_off(4);
    let panel = |title: &str, quantity, legend, curves| Panel {
        title: title.into(),
        quantity,
        top: 1.03,
        legend,
        curves,
    };
    chart::write(
        &folder.join("figure1"),
        ("snr", "signal-to-noise ratio"),
        &[
            panel(
                "Sample and true eigenvectors",
                "squared cosine",
                SeriesLabelPosition::LowerRight,
                curves,
            ),
            panel(
                "The means after standard whitening",
                "cosine",
                SeriesLabelPosition::UpperRight,
                alignment,
            ),
        ],
    )
}
