//! The eigenvalues against the law of the noise.
//!
//! A spike may be any multiple of the noise, so the histogram keeps to the bulk, and a second
//! panel shows the leading eigenvalues. Both are in units of the noise variance.

use anyhow::Result;
use plotters::prelude::*;
use rmtwhiten::Spectrum;
use rmtwhiten::theory::MarchenkoPastur;

use super::bins::{Bins, tallest};
use super::{Area, Axis, COLOURS, Chart, INK, chart, draw_key, padded_range, page};
use crate::input::wording::counted;
use crate::report::rounded;

const BULK: RGBColor = COLOURS[5];
const SPIKE: RGBColor = COLOURS[1];
const THRESHOLD: RGBColor = COLOURS[2];
const CURVE_POINTS: usize = 240;
/// How many eigenvalues follow the spikes in the second panel.
const FOLLOWERS: usize = 15;
/// The second panel is logarithmic if an eigenvalue passes this multiple of the threshold.
const LINEAR_SPAN: f64 = 10.0;
/// It then leaves out those below this share of the threshold, having no room for 0.
const LOWEST_SHARE: f64 = 0.01;

struct Scaled {
    /// Largest first.
    eigenvalues: Vec<f64>,
    n_spikes: usize,
    threshold: f64,
    law: MarchenkoPastur,
}

pub fn spectrum(file: &str, spectrum: &Spectrum, verdict: &str) -> Result<String> {
    let noise = spectrum.law().noise_variance();
    let eigenvalues = spectrum.eigenvalues().iter();
    let scaled = Scaled {
        eigenvalues: eigenvalues.map(|value| value / noise).collect(),
        n_spikes: spectrum.spikes().len(),
        threshold: spectrum.threshold() / noise,
        law: MarchenkoPastur::new(1.0, spectrum.law().ratio())?,
    };
    page("Spectrum", file, verdict, |area| {
        let (left, right) = area.split_horizontally(620);
        let x_title = format!("eigenvalue / noise variance ({})", rounded(noise));
        scaled.draw_bulk(&left, &x_title)?;
        scaled.draw_leading(&right)
    })
}

impl Scaled {
    fn draw_bulk(&self, area: &Area<'_>, x_title: &str) -> Result<()> {
        let (spikes, rest) = self.eigenvalues.split_at(self.n_spikes);
        let lower = self.law.lower_edge();
        let upper = self.law.upper_edge();
        let start = rest.last().map_or(lower, |smallest| smallest.min(lower));
        let end = self.threshold.max(upper);
        let range = start..end + 0.25 * (end - start);
        let bins = Bins::new(range.clone(), rest.len());
        let counts = bins.count(rest.iter().copied());

        // The law counts the zeros that more columns than rows bring, and the histogram does not.
        let per_density = rest.len() as f64 * bins.width() / (1.0 - self.law.mass_at_zero());
        let expected = |x: f64| per_density * self.law.density(x);
        // The density has a pole at 0 for a square matrix, which must not set the scale.
        let peak = (lower * upper / (0.5 * (lower + upper))).max(0.5 * bins.width());
        let top = 1.35 * tallest(&counts).max(expected(peak));

        let x = Axis::linear(x_title, range.clone());
        let mut chart = chart(area, x, Axis::counting("eigenvalues in the bin", 0.0..top))?;
        for (values, noun, colour) in [(rest, "other eigenvalue", BULK), (spikes, "spike", SPIKE)] {
            let mut label = counted(values.len(), noun);
            let beyond = values.iter().filter(|&&value| value >= range.end).count();
            if beyond > 0 {
                label += &format!(" ({beyond} off to the right)");
            }
            let counts = bins.count(values.iter().copied());
            chart
                .draw_series(bins.bars(&counts, 0.008 * top, colour.into()))?
                .label(label)
                .legend(move |(x, y)| {
                    Rectangle::new([(x, y - 5), (x + 18, y + 5)], colour.filled())
                });
        }

        // Points crowd at the edges, where the density is steep.
        let curve = (0..=CURVE_POINTS).map(|step| {
            let angle = std::f64::consts::FRAC_PI_2 * step as f64 / CURVE_POINTS as f64;
            let x = lower + (upper - lower) * angle.sin().powi(2);
            (x, expected(x).min(top))
        });
        draw_line(&mut chart, "Marchenko–Pastur law", curve, INK)?;
        let upright = [(self.threshold, 0.0), (self.threshold, 0.75 * top)];
        draw_line(&mut chart, "threshold", upright, THRESHOLD)?;
        draw_key(&mut chart, SeriesLabelPosition::UpperRight)
    }

    fn draw_leading(&self, area: &Area<'_>) -> Result<()> {
        let is_logarithmic = self.eigenvalues.first() > Some(&(LINEAR_SPAN * self.threshold));
        let height = |value: f64| match is_logarithmic {
            true => value.log10(),
            false => value,
        };
        let leading = self.eigenvalues.iter().take(self.n_spikes + FOLLOWERS);
        let heights: Vec<f64> = leading
            .copied()
            .filter(|&value| !is_logarithmic || value > LOWEST_SHARE * self.threshold)
            .map(height)
            .collect();
        let level = height(self.threshold);
        let end = heights.len() as f64;
        let range = padded_range(heights.iter().copied().chain([level]));
        let y = match is_logarithmic {
            true => Axis::decades("eigenvalue / noise variance (log scale)", range),
            false => Axis::linear("eigenvalue / noise variance", range),
        };
        let x = Axis::counting("leading eigenvalues, counted from 0", -0.9..end);
        let mut chart = chart(area, x, y)?;
        let across = [(-0.9, level), (end, level)];
        draw_line(&mut chart, "threshold", across, THRESHOLD)?;
        for (name, colour, is_spike) in [("spike", SPIKE, true), ("other eigenvalue", BULK, false)]
        {
            let places = (0..heights.len()).filter(|&index| (index < self.n_spikes) == is_spike);
            let dots = places.map(|i| Circle::new((i as f64, heights[i]), 4, colour.filled()));
            chart
                .draw_series(dots)?
                .label(name)
                .legend(move |(x, y)| Circle::new((x + 8, y), 4, colour.filled()));
        }
        draw_key(&mut chart, SeriesLabelPosition::UpperRight)
    }
}

fn draw_line(
    chart: &mut Chart<'_, '_>,
    label: &str,
    points: impl IntoIterator<Item = (f64, f64)>,
    colour: RGBColor,
) -> Result<()> {
    let style = colour.stroke_width(2);
    chart
        .draw_series(LineSeries::new(points, style))?
        .label(label)
        .legend(move |(x, y)| PathElement::new([(x, y), (x + 18, y)], style));
    Ok(())
}
