//! The evidence for each number of components.

use anyhow::Result;
use plotters::prelude::*;
use rmtwhiten::Candidate;

use super::{Area, Axis, COLOURS, INK, chart, padded_range};

/// Each gain with a bar of one standard error. The chosen K is a large dot, and runners-up rings.
pub(super) fn draw_candidates(
    area: &Area<'_>,
    candidates: &[Candidate],
    chosen: usize,
) -> Result<()> {
    let point = |candidate: &Candidate| (candidate.n_components() as f64, candidate.gain());
    let bar = |candidate: &Candidate| {
        let (k, gain) = point(candidate);
        [-1.0, 1.0].map(|side| (k, gain + side * candidate.standard_error()))
    };
    let ends = || candidates.iter().flat_map(bar);
    let mut chart = chart(
        area,
        Axis::counting("components", padded_range(ends().map(|end| end.0))),
        Axis::linear(
            "held-out gain in log-likelihood",
            padded_range(ends().map(|end| end.1)),
        ),
    )?;
    chart.draw_series(LineSeries::new(candidates.iter().map(point), INK.mix(0.4)))?;
    chart.draw_series(candidates.iter().map(|c| PathElement::new(bar(c), INK)))?;
    chart.draw_series(candidates.iter().map(|candidate| {
        let (radius, style) = if candidate.n_components() == chosen {
            (7, COLOURS[1].filled())
        } else if candidate.is_runner_up() {
            (6, COLOURS[1].stroke_width(2))
        } else {
            (3, INK.filled())
        };
        Circle::new(point(candidate), radius, style)
    }))?;
    Ok(())
}
