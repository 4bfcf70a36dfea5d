//! How each number of components scored.

use anyhow::Result;
use plotters::prelude::*;
use rmtwhiten::Candidate;

use super::{Area, Axis, COLOURS, INK, chart, draw_key, padded_range};

/// The score by which K was chosen. The model has `last` components, after splits and merges.
pub(super) fn draw_candidates(
    area: &Area<'_>,
    candidates: &[Candidate],
    last: usize,
) -> Result<()> {
    let point = |one: &Candidate| {
        let factors = one.modularity().zip(one.stability());
        let merit = factors.map_or(0.0, |(a, b)| a * b);
        (one.n_components() as f64, merit)
    };
    let points = || candidates.iter().map(point);
    // The room below 0 is the legend's.
    let top = points().map(|point| point.1).fold(0.01, f64::max);
    let x = Axis::counting("components", padded_range(points().map(|point| point.0)));
    let y = Axis::linear("modularity × stability", -0.3 * top..1.05 * top);
    let mut chart = chart(area, x, y)?;
    chart.draw_series(LineSeries::new(points(), INK.mix(0.4)))?;
    let was_changed = |one: &Candidate| one.is_chosen() && one.n_components() != last;
    let chosen = match candidates.iter().any(was_changed) {
        true => format!("chosen, then split or merged to {last}"),
        false => "chosen".to_owned(),
    };
    let ring = COLOURS[1].stroke_width(2);
    type IsMarked = fn(&&Candidate) -> bool;
    let marks: [(_, IsMarked, _, _); 3] = [
        ("tried", |_| true, 3, INK.filled()),
        ("runner-up", |one| one.is_runner_up(), 6, ring),
        (&*chosen, |one| one.is_chosen(), 7, COLOURS[1].filled()),
    ];
    for (name, is_marked, radius, style) in marks {
        let marked = candidates.iter().filter(is_marked);
        chart
            .draw_series(marked.map(|one| Circle::new(point(one), radius, style)))?
            .label(name)
            .legend(move |(x, y)| Circle::new((x + 8, y), radius, style));
    }
    draw_key(&mut chart, SeriesLabelPosition::LowerLeft)
}
