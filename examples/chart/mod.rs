//! Panels of curves, written as SVG and CSV.

use std::error::Error;
use std::fmt::Write;
use std::path::{Path, PathBuf};

use plotters::prelude::*;

pub type Outcome<T = ()> = Result<T, Box<dyn Error>>;

/// Okabe and Ito's colours, which readers with any kind of colour vision can tell apart.
const COLOURS: [RGBColor; 4] = [
    RGBColor(0, 114, 178),
    RGBColor(213, 94, 0),
    RGBColor(0, 158, 115),
    RGBColor(40, 40, 40),
];
const PANEL_SIZE: (u32, u32) = (470, 360);

pub struct Curve {
    pub name: String,
    pub colour: usize,
    /// Measurements are drawn as dots, and theory as a line.
    pub is_measured: bool,
    pub points: Vec<(f64, f64)>,
}

pub struct Panel {
    pub title: String,
    pub quantity: &'static str,
    pub top: f64,
    pub legend: SeriesLabelPosition,
    pub curves: Vec<Curve>,
}

/// The arguments `[FOLDER] [DRAWS]`. The folder is made now, so that it fails before the work.
pub fn arguments(default_draws: u64) -> Outcome<(PathBuf, u64)> {
    let mut arguments = std::env::args().skip(1);
    let folder = PathBuf::from(arguments.next().unwrap_or("figures".into()));
    let draws = arguments.next().map_or(Ok(default_draws), |draws| {
        draws.parse::<std::num::NonZero<u64>>().map(u64::from)
    })?;
    std::fs::create_dir_all(&folder)?;
    Ok((folder, draws))
}

/// Writes `stem` with the extensions svg and csv. The abscissa has a `key` in the table, and a
/// `label` in the picture.
pub fn write(stem: &Path, (key, label): (&str, &str), panels: &[Panel]) -> Outcome {
    let mut table = format!("panel,curve,{key},value\n");
    for panel in panels {
        for curve in &panel.curves {
            for (x, value) in &curve.points {
                writeln!(
                    table,
                    "\"{}\",\"{}\",{x:.3},{value:.5}",
                    panel.title, curve.name
                )?;
            }
        }
    }
    std::fs::write(stem.with_extension("csv"), table)?;

    let path = stem.with_extension("svg");
    let page = SVGBackend::new(&path, (PANEL_SIZE.0 * panels.len() as u32, PANEL_SIZE.1))
        .into_drawing_area();
    page.fill(&WHITE)?;
    for (area, panel) in page.split_evenly((1, panels.len())).iter().zip(panels) {
        draw(area, label, panel)?;
    }
    page.present()?;
    eprintln!("\rWrote {} and its CSV.", path.display());
    Ok(())
}

fn draw(
    area: &DrawingArea<SVGBackend<'_>, plotters::coord::Shift>,
    label: &str,
    panel: &Panel,
) -> Outcome {
    let right = panel
        .curves
        .iter()
        .flat_map(|curve| &curve.points)
        .map(|point| point.0)
        .fold(0.0, f64::max);
    let mut chart = ChartBuilder::on(area)
        .caption(&panel.title, ("sans-serif", 18))
        .margin(12)
        .x_label_area_size(42)
        .y_label_area_size(52)
        .build_cartesian_2d(0.0..1.02 * right, 0.0..panel.top)?;
    let mut mesh = chart.configure_mesh();
    mesh.max_light_lines(0)
        .bold_line_style(RGBColor(232, 232, 232))
        .label_style(("sans-serif", 15));
    mesh.x_desc(label).y_desc(panel.quantity).draw()?;
    for curve in &panel.curves {
        let (colour, points) = (COLOURS[curve.colour], curve.points.iter().copied());
        if curve.is_measured {
            let dots =
                chart.draw_series(points.map(|point| Circle::new(point, 4, colour.filled())))?;
            dots.label(&curve.name)
                .legend(move |(x, y)| Circle::new((x + 8, y), 4, colour.filled()));
        } else {
            let line = chart.draw_series(LineSeries::new(points, colour.stroke_width(2)))?;
            line.label(&curve.name).legend(move |(x, y)| {
                PathElement::new([(x, y), (x + 16, y)], colour.stroke_width(2))
            });
        }
    }
    let mut legend = chart.configure_series_labels();
    legend
        .position(panel.legend.clone())
        .background_style(WHITE.mix(0.8))
        .label_font(("sans-serif", 14))
        .draw()?;
    Ok(())
}
