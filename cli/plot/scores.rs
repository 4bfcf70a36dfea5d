//! The rows' scores, coloured by component.

use anyhow::Result;
use plotters::prelude::*;
use rmtwhiten::{FittedGmm, Matrix};

use super::bins::{Bins, tallest};
use super::candidates::draw_candidates;
use super::{Area, Axis, SIZE, TEXT, chart, colour, padded_range, page};
use crate::input::wording::counted;
use crate::report::label_counts;

/// About the most points of a scatter plot, which keeps the file small for any number of rows.
const MOST_POINTS: usize = 2000;
/// A rare component keeps this many points, so that it still shows.
const LEAST_POINTS: usize = 10;
const LEGEND_WIDTH: u32 = 150;
const EVIDENCE_WIDTH: u32 = 380;
const LEGEND_ENTRIES: usize = 20;

/// A histogram of a single score, or scatter plots of the first four. Any evidence for the number
/// of components takes the place of the second plot.
pub fn scores(file: &str, scores: &Matrix, model: &FittedGmm) -> Result<String> {
    let labels = model.labels();
    let k = model.n_components();
    let panels: &[(usize, usize)] = match scores.ncols() {
        0 | 1 => &[],
        2 => &[(0, 1)],
        _ if !model.candidates().is_empty() => &[(0, 1)],
        3 => &[(0, 1), (0, 2)],
        _ => &[(0, 1), (2, 3)],
    };
    let shown = thinned(labels, k);
    let rows = counted(labels.len(), "row");
    let mut remark = format!("{rows} in {}", counted(k, "component"));
    if !panels.is_empty() && shown.len() < labels.len() {
        remark += &format!("; {} are drawn", shown.len());
    }
    page("Discriminants", file, &remark, |area| {
        let (mut area, margin) = area.split_horizontally(SIZE.0 - LEGEND_WIDTH);
        if !model.candidates().is_empty() {
            let evidence;
            (evidence, area) = area.split_horizontally(EVIDENCE_WIDTH);
            draw_candidates(&evidence, model.candidates(), k)?;
        }
        draw_legend(&margin, model.weights())?;
        if scores.ncols() == 0 {
            return Ok(());
        }
        if panels.is_empty() {
            return draw_histogram(&area, scores.as_slice(), labels, k);
        }
        for (area, &pair) in area.split_evenly((1, panels.len())).iter().zip(panels) {
            draw_scatter(area, scores, pair, &shown, labels)?;
        }
        Ok(())
    })
}

/// Rows taken evenly from each component, whatever order the rows are in.
fn thinned(labels: &[usize], n_components: usize) -> Vec<usize> {
    let share = MOST_POINTS as f64 / labels.len() as f64;
    let counts = label_counts(labels, n_components);
    let mut credits = vec![0; n_components];
    let is_taken = |&row: &usize| {
        let count = counts[labels[row]];
        let credit = &mut credits[labels[row]];
        let quota = (share * count as f64) as usize;
        *credit += quota.max(LEAST_POINTS).min(count);
        let is_due = *credit >= count;
        *credit %= count;
        is_due
    };
    (0..labels.len()).filter(is_taken).collect()
}

fn draw_legend(area: &Area<'_>, weights: &[f64]) -> Result<()> {
    let style = TextStyle::from(TEXT);
    let line = |index: usize| 16 + 21 * index as i32;
    area.draw_text("label (weight)", &style, (4, line(0)))?;
    for (label, weight) in weights.iter().enumerate().take(LEGEND_ENTRIES) {
        let y = line(label + 1);
        area.draw(&Circle::new((10, y + 5), 5, colour(label).filled()))?;
        area.draw_text(&format!("{label} ({weight:.3})"), &style, (22, y))?;
    }
    if weights.len() > LEGEND_ENTRIES {
        let rest = format!("and {} more", weights.len() - LEGEND_ENTRIES);
        area.draw_text(&rest, &style, (4, line(LEGEND_ENTRIES + 1)))?;
    }
    Ok(())
}

fn draw_histogram(area: &Area<'_>, scores: &[f64], labels: &[usize], k: usize) -> Result<()> {
    let range = padded_range(scores.iter().copied());
    let bins = Bins::new(range.clone(), scores.len());
    let count_of = |component: usize| {
        let rows = (0..scores.len()).filter(|&row| labels[row] == component);
        bins.count(rows.map(|row| scores[row]))
    };
    let counts: Vec<_> = (0..k).map(count_of).collect();
    let top = 1.05 * tallest(&counts.concat());
    let x = Axis::linear("discriminant 0", range);
    let mut chart = chart(area, x, Axis::counting("rows", 0.0..top))?;
    for (label, counts) in counts.iter().enumerate() {
        chart.draw_series(bins.bars(counts, 0.005 * top, colour(label).mix(0.65)))?;
    }
    Ok(())
}

fn draw_scatter(
    area: &Area<'_>,
    scores: &Matrix,
    (across, up): (usize, usize),
    rows: &[usize],
    labels: &[usize],
) -> Result<()> {
    let range = |column: usize| padded_range(rows.iter().map(|&row| scores[(row, column)]));
    let mut chart = chart(
        area,
        Axis::linear(&format!("discriminant {across}"), range(across)),
        Axis::linear(&format!("discriminant {up}"), range(up)),
    )?;
    let radius = if rows.len() > MOST_POINTS / 2 { 2 } else { 3 };
    chart.draw_series(rows.iter().map(|&row| {
        let centre = (scores[(row, across)], scores[(row, up)]);
        Circle::new(centre, radius, colour(labels[row]).mix(0.7).filled())
    }))?;
    Ok(())
}
