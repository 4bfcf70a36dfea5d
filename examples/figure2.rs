//! Redraws both panels of the paper's Figure 2, and adds the default method and the Bayes limit.
//! A dot is the median of 60 draws. Corrected LearnGMM has one where most draws are above its
//! threshold.
//!
//! `cargo run --release --example figure2 -- [FOLDER] [DRAWS]`

mod chart;

use chart::{Curve, Outcome, Panel};
use plotters::chart::SeriesLabelPosition;
use rmtwhiten::simulate::Simulator;
use rmtwhiten::{Error, Method, SphericalGmm};

const ROWS: usize = 5000;
const STEPS: u64 = 12;
const METHODS: [(Method, usize); 3] = [
    (Method::LearnGmmUncorrected, 1),
    (Method::LearnGmm, 2),
    (Method::Bayes, 0),
];

fn panel(columns: usize, top_snr: f64, draws: u64) -> Outcome<Panel> {
    let mixture = |snr| Simulator::new(&[0.5, 0.5], columns).cosine(0.5).snr(snr);
    let mut curves = Vec::from(METHODS.map(|(method, colour)| Curve {
        name: method.to_string(),
        colour,
        is_measured: true,
        points: Vec::new(),
    }));
    for step in 1..=STEPS {
        let (snr, mut errors) = (
            top_snr * step as f64 / STEPS as f64,
            METHODS.map(|_| Vec::new()),
        );
        for draw in 0..draws {
            eprint!(
                "\r{columns:4} columns: {:3}%",
                100 * ((step - 1) * draws + draw) / (STEPS * draws)
            );
            let sample = mixture(snr).seed(step * draws + draw).sample(ROWS)?;
            for ((method, _), errors) in METHODS.iter().zip(&mut errors) {
                match SphericalGmm::new(2).method(*method).fit(sample.data()) {
                    Err(Error::BelowThreshold { .. }) => {}
                    model => errors.push(sample.mean_error(model?.means())?),
                }
            }
        }
        for (curve, mut errors) in curves
            .iter_mut()
            .zip(errors)
            .filter(|(_, errors)| 2 * errors.len() as u64 > draws)
        {
            errors.sort_by(f64::total_cmp);
            curve.points.push((
                snr,
                0.5 * (errors[errors.len() / 2] + errors[(errors.len() - 1) / 2]),
            ));
        }
    }
    let mut points = Vec::new();
    for snr in (4..=4 * STEPS).map(|step| top_snr * step as f64 / (4 * STEPS) as f64) {
        points.push((snr, mixture(snr).signal()?.bayes_limit(ROWS)?.mean_error()));
    }
    curves.insert(
        0,
        Curve {
            name: "Bayes limit".into(),
            colour: 3,
            is_measured: false,
            points,
        },
    );
    // At least 1.25, which leaves the legend room above the dots.
    let top = curves
        .iter()
        .flat_map(|curve| &curve.points)
        .map(|point| 1.05 * point.1)
        .fold(1.25, f64::max);
    Ok(Panel {
        title: format!("{ROWS} rows, {columns} columns"),
        quantity: "squared error of a mean",
        top,
        legend: SeriesLabelPosition::UpperRight,
        curves,
    })
}

fn main() -> Outcome {
    let (folder, draws) = chart::arguments(60)?;
    chart::write(
        &folder.join("figure2"),
        ("snr", "signal-to-noise ratio"),
        &[panel(2500, 9.0, draws)?, panel(500, 4.0, draws)?],
    )
}
