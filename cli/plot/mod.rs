//! Pictures as SVG, and the page and axes that they share.

mod bins;
mod candidates;
mod scores;
mod spectrum;

use std::ops::Range;
use std::sync::LazyLock;

use anyhow::Result;
use plotters::coord::Shift;
use plotters::coord::types::RangedCoordf64;
use plotters::prelude::*;

pub use scores::scores;
pub use spectrum::spectrum;

type Area<'a> = DrawingArea<SVGBackend<'a>, Shift>;
type Chart<'a, 'b> = ChartContext<'a, SVGBackend<'b>, Cartesian2d<RangedCoordf64, RangedCoordf64>>;

const SIZE: (u32, u32) = (1000, 560);
const HEADING_HEIGHT: u32 = 72;
const FONT: &str = "sans-serif";
const TEXT: (&str, u32) = (FONT, 16);
const INK: RGBColor = RGBColor(40, 40, 40);
const TITLE_CHARS: usize = 60;

/// Okabe and Ito's colours, which colour-blind readers can tell apart.
const COLOURS: [RGBColor; 7] = [
    RGBColor(0, 114, 178),
    RGBColor(213, 94, 0),
    RGBColor(0, 158, 115),
    RGBColor(204, 121, 167),
    RGBColor(230, 159, 0),
    RGBColor(86, 180, 233),
    RGBColor(0, 0, 0),
];

/// The colour of a component. After the first few, each is the one of a grid that lies farthest from
/// the earlier ones and from the white page.
fn colour(label: usize) -> RGBColor {
    static PALETTE: LazyLock<Vec<RGBColor>> = LazyLock::new(|| {
        let level = |i: u8, step: u8| 51 * (i / step % 6);
        let grid = (0..216).map(|i| RGBColor(level(i, 36), level(i, 6), level(i, 1)));
        // The eye tells greens apart best, and blues worst.
        let distance = |a: &RGBColor, b: &RGBColor| {
            let square = |x: u8, y: u8| u32::from(x.abs_diff(y)).pow(2);
            3 * square(a.0, b.0) + 4 * square(a.1, b.1) + 2 * square(a.2, b.2)
        };
        let mut chosen = COLOURS.to_vec();
        while chosen.len() < 64 {
            let room = |new: &RGBColor| {
                let distances = chosen.iter().map(|old| distance(new, old));
                distances.fold(distance(new, &WHITE) / 4, u32::min)
            };
            chosen.extend(grid.clone().max_by_key(room));
        }
        chosen
    });
    PALETTE[label % PALETTE.len()]
}

/// A page about `file`, with `remark` under its title and what `draw` makes below that.
fn page(
    subject: &str,
    file: &str,
    remark: &str,
    draw: impl FnOnce(&Area<'_>) -> Result<()>,
) -> Result<String> {
    let mut svg = String::new();
    {
        let root = SVGBackend::with_string(&mut svg, SIZE).into_drawing_area();
        root.fill(&WHITE)?;
        let title = format!("{subject} of {}", printable_end(file));
        root.draw_text(&title, &(FONT, 24).into_font().color(&INK), (20, 16))?;
        root.draw_text(remark, &(FONT, 19).into_font().color(&INK), (20, 48))?;
        draw(&root.split_vertically(HEADING_HEIGHT).1)?;
        root.present()?;
    }
    Ok(svg)
}

/// The end of `name`, without the characters that XML cannot hold. Plotters escapes the rest.
fn printable_end(name: &str) -> String {
    let skipped = name.chars().count().saturating_sub(TITLE_CHARS);
    let is_forbidden = |c: char| c.is_control() || matches!(c, '\u{fffe}' | '\u{ffff}');
    let end: String = name.chars().skip(skipped).collect();
    let ellipsis = if skipped > 0 { "…" } else { "" };
    ellipsis.to_owned() + &end.replace(is_forbidden, "\u{fffd}")
}

struct Axis<'a> {
    title: &'a str,
    range: Range<f64>,
    tick: fn(&f64) -> String,
}

impl<'a> Axis<'a> {
    fn linear(title: &'a str, range: Range<f64>) -> Self {
        let tick = decimal_tick;
        Self { title, range, tick }
    }

    /// An axis of base-10 logarithms, widened to whole powers and labelled at those.
    fn decades(title: &'a str, range: Range<f64>) -> Self {
        let tick = |exponent: &f64| match decimal_tick(exponent).parse::<i32>() {
            Ok(exponent @ -3..=4) => decimal_tick(&10_f64.powi(exponent)),
            Ok(exponent) => format!("1e{exponent}"),
            Err(_) => String::new(),
        };
        let range = range.start.floor()..range.end.ceil();
        Self { title, range, tick }
    }

    /// An axis that is labelled only at whole numbers.
    fn counting(title: &'a str, range: Range<f64>) -> Self {
        let tick = |value: &f64| {
            let whole = Some(decimal_tick(value)).filter(|text| !text.contains('.'));
            whole.unwrap_or_default()
        };
        Self { title, range, tick }
    }
}

/// Drops the rounding error that ticks pick up, and the sign of a zero.
fn decimal_tick(value: &f64) -> String {
    ((value * 1e6).round() / 1e6 + 0.0).to_string()
}

fn chart<'a, 'b>(area: &'a Area<'b>, x: Axis<'_>, y: Axis<'_>) -> Result<Chart<'a, 'b>> {
    let mut chart = ChartBuilder::on(area)
        .margin(14)
        .x_label_area_size(46)
        .y_label_area_size(70)
        .build_cartesian_2d(x.range, y.range)?;
    chart
        .configure_mesh()
        .max_light_lines(0)
        .bold_line_style(BLACK.mix(0.07))
        .label_style(TEXT)
        .x_labels(9)
        .x_desc(x.title)
        .x_label_formatter(&x.tick)
        .y_labels(9)
        .y_desc(y.title)
        .y_label_formatter(&y.tick)
        .draw()?;
    Ok(chart)
}

/// Names each series of the `chart` that has a label.
fn draw_key<'a, 'b: 'a>(chart: &mut Chart<'a, 'b>, position: SeriesLabelPosition) -> Result<()> {
    let mut key = chart.configure_series_labels();
    key.position(position).background_style(WHITE.mix(0.85));
    Ok(key.label_font(TEXT).draw()?)
}

/// The range of `values` with a margin on each side, and never empty.
fn padded_range(values: impl IntoIterator<Item = f64>) -> Range<f64> {
    let mut low = f64::INFINITY;
    let mut high = f64::NEG_INFINITY;
    for value in values {
        (low, high) = (low.min(value), high.max(value));
    }
    let span = high - low;
    let margin = if span > 1e-6 { 0.05 * span } else { 1.0 };
    low - margin..high + margin
}
