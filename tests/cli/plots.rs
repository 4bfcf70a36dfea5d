use std::collections::HashMap;

use crate::scratch::{Scratch, orthogonal_columns};

/// How many `shape`s there are of each colour, most first.
fn fills(svg: &str, shape: &str) -> Vec<usize> {
    let mut counts = HashMap::new();
    for line in svg
        .lines()
        .filter(|line| line.starts_with(&format!("<{shape} ")))
    {
        let (_, colour) = line.split_once("fill=\"").unwrap();
        *counts.entry(&colour[..7]).or_insert(0) += 1;
    }
    counts.remove("#FFFFFF");
    let mut counts: Vec<_> = counts.into_values().collect();
    counts.sort_by(|a, b| b.cmp(a));
    counts
}

#[test]
fn each_row_is_a_point_in_its_components_colour() {
    let scratch = Scratch::with_mixture();
    scratch.run("fit x.csv --plot scores.svg");
    let truth = scratch.labels("truth.csv");
    let with_legend = |k| 1 + truth.iter().filter(|&&label| label == k).count();
    assert_eq!(
        fills(&scratch.text("scores.svg"), "circle"),
        [0, 1, 2].map(with_legend)
    );
}

#[test]
fn a_single_score_is_a_histogram() {
    let scratch = Scratch::with_mixture();
    for (flags, k) in [("-k 1", 0), ("-k 2", 2), ("-k 3 --columns 1", 3)] {
        scratch.run(&format!("fit x.csv {flags} --plot scores.svg"));
        assert_eq!(
            fills(&scratch.text("scores.svg"), "rect").len(),
            k,
            "{flags}"
        );
    }
}

#[test]
fn many_rows_make_a_small_file_that_keeps_a_rare_component() {
    let scratch = Scratch::new();
    scratch.run("simulate -n 50000 -p 4 --weights 600,399,1 --snr 1000 --output x.npy");
    scratch.run("fit x.npy -k 3 --plot scores.svg");
    let svg = scratch.text("scores.svg");
    assert!(svg.len() < 300_000);
    assert!(fills(&svg, "circle")[2] >= 10);
}

#[test]
fn a_huge_spike_leaves_the_bulk_its_bars() {
    let scratch = Scratch::new();
    scratch.run("simulate -n 100 -p 400 -k 3 --snr 1e5 --output x.npy");
    let report = scratch.json("spectrum x.npy --plot spectrum.svg");
    let svg = scratch.text("spectrum.svg");
    assert!(fills(&svg, "rect")[0] > 10);
    assert_eq!(
        fills(&svg, "circle"),
        [15 + 1, 2 + 1],
        "the key has one more of each"
    );
    assert!(svg.contains(report["verdict"].as_str().unwrap()));
}

#[test]
fn data_without_noise_or_far_from_unit_scale_is_drawn() {
    let scratch = Scratch::new();
    for mean_squares in [
        &[1e200, 2e200][..],
        &[1e-200; 5],
        &[1.0],
        &[1.0, 1e-30, 1e-30],
    ] {
        scratch.write_rows("x.csv", &[], &orthogonal_columns(mean_squares));
        for command in ["spectrum", "fit -k 2"] {
            scratch.run(&format!("{command} x.csv --plot picture.svg"));
            let svg = scratch.text("picture.svg");
            assert!(!svg.contains("NaN") && !fills(&svg, "rect").is_empty());
        }
    }
}

#[cfg(unix)]
#[test]
fn a_files_name_stays_text() {
    let scratch = Scratch::with_mixture();
    scratch.write("<b>&\u{1}.csv", scratch.text("x.csv"));
    for command in ["fit", "spectrum"] {
        scratch.run(&format!("{command} <b>&\u{1}.csv --plot picture.svg"));
        assert!(
            scratch
                .text("picture.svg")
                .contains("&lt;b&gt;&amp;\u{fffd}.csv")
        );
    }
}
