//! Each method's errors beside the Bayes limit, and how often K is chosen right.
//!
//! `cargo bench --bench accuracy -- [DRAWS]` prints the tables, and fails if a target is missed.

mod common;
#[path = "../tests/common/noise_cases.rs"]
#[expect(dead_code, reason = "the tests use the rest")]
mod noise_cases;

use std::process::ExitCode;

use common::{A, B, C, Case, D, E, F, G, arguments, median, print_heading};
use rmtwhiten::simulate::Simulator;
use rmtwhiten::{Error, Matrix, Method, NoiseModel, Result, SphericalGmm};

const DEFAULT_DRAWS: u64 = 41;
/// The default method's targets, against the limit.
const ERROR_RATIO: f64 = 1.10;
const EXTRA_MISLABELLED: f64 = 0.015;
/// The targets where the signal is well above the threshold.
const CALIBRATION: f64 = 0.02;
const LEAST_RIGHT_K: f64 = 0.95;
const LEAST_UNWARNED: f64 = 0.9;

/// One case's results, an entry for each draw.
#[derive(Default)]
struct Draws {
    /// For each method, leaving out the draws below its threshold.
    mean_errors: [Vec<f64>; 4],
    mislabelled: Vec<f64>,
    expected: Vec<f64>,
    unwarned: u64,
    spherical: u64,
    right_k: u64,
}

fn measure(case: &Case, draws: u64) -> Result<Draws> {
    let mut found = Draws::default();
    for seed in 0..draws {
        let sample = case.draw(seed)?;
        for (&method, errors) in Method::ALL.iter().zip(&mut found.mean_errors) {
            let model = match SphericalGmm::new(case.k())
                .method(method)
                .fit(sample.data())
            {
                Err(Error::BelowThreshold { .. }) => continue,
                outcome => outcome?,
            };
            errors.push(sample.mean_error(model.means())?);
            if method == Method::Bayes {
                found
                    .mislabelled
                    .push(sample.mislabelled_share(model.labels())?);
                found.expected.push(model.expected_mislabelled_share());
                found.unwarned += u64::from(model.warnings().is_empty());
                found.spherical += u64::from(model.noise_model() == NoiseModel::Spherical);
            }
        }
        found.right_k +=
            u64::from(SphericalGmm::auto().fit(sample.data())?.n_components() == case.k());
    }
    Ok(found)
}

/// Prints a case's row, and returns whether it meets the targets.
fn report(case: &Case, is_strong: bool, draws: u64) -> Result<bool> {
    let (found, limit) = (
        measure(case, draws)?,
        case.simulator().signal()?.bayes_limit(case.rows)?,
    );
    let middle = |values: &[f64]| median(values.iter().copied()).unwrap_or(f64::NAN);
    let [bayes, moments, corrected, uncorrected] =
        found.mean_errors.each_ref().map(|errors| middle(errors));
    let (mislabelled, expected) = (middle(&found.mislabelled), middle(&found.expected));
    println!(
        "| {} | {uncorrected:.3} | {corrected:.3} ({}) | {moments:.3} | {bayes:.3} | {:.3} | {mislabelled:.3} | {expected:.3} | {:.3} | {} | {} | {} |",
        case.name,
        found.mean_errors[2].len(),
        limit.mean_error(),
        limit.mislabelled_share(),
        found.right_k,
        found.unwarned,
        found.spherical,
    );
    let is_trusted = (expected - mislabelled).abs() <= CALIBRATION
        && found.right_k as f64 >= LEAST_RIGHT_K * draws as f64
        && found.unwarned as f64 >= LEAST_UNWARNED * draws as f64;
    Ok(bayes <= ERROR_RATIO * limit.mean_error()
        && mislabelled <= limit.mislabelled_share() + EXTRA_MISLABELLED
        && (is_trusted || !is_strong))
}

/// Mixtures whose K is not their spikes plus one, or is 1.
fn report_special_counts(draws: u64) -> Result<bool> {
    let on_a_line = Matrix::from_fn(3, 500, |k, _| 6.0 * k as f64 / 500f64.sqrt())?;
    let cases = [
        (
            "three collinear means, 6σ apart, 2000×500",
            Simulator::with_means(&[1.0; 3], on_a_line),
            2000,
            3,
        ),
        ("pure noise, 2000×500", Simulator::new(&[1.0], 500), 2000, 1),
        ("pure noise, 300×1200", Simulator::new(&[1.0], 1200), 300, 1),
    ];
    print_heading(
        &format!("K from the data, in {draws} draws"),
        &["data", "K right"],
    );
    let mut met = true;
    for (name, simulator, rows, k) in cases {
        let mut right = 0;
        for seed in 0..draws {
            let sample = simulator.clone().seed(seed).sample(rows)?;
            right += u64::from(SphericalGmm::auto().fit(sample.data())?.n_components() == k);
        }
        println!("| {name} | {right} |");
        met &= right as f64 >= LEAST_RIGHT_K * draws as f64;
    }
    Ok(met)
}

/// Mixtures whose noise is not spherical.
fn report_noise_cases(draws: u64) -> Result<()> {
    print_heading(
        &format!("Median adjusted Rand index with K given, and K from the data, in {draws} draws"),
        &[
            "noise",
            "N×P",
            "K",
            "as spherical",
            "auto",
            "model",
            "K right",
        ],
    );
    for (name, case) in noise_cases::ALL {
        let (mut scores, mut right, mut models) = ([Vec::new(), Vec::new()], 0, Vec::new());
        for draw in (0..draws).map(case) {
            let gmm = draw.gmm(true);
            let (model, plain) = (
                gmm.fit(&draw.x)?,
                gmm.noise(NoiseModel::Spherical).fit(&draw.x)?,
            );
            scores[0].push(draw.score(plain.labels()));
            scores[1].push(draw.score(model.labels()));
            models.push(model.noise_model().name());
            right += u64::from(draw.gmm(false).fit(&draw.x)?.n_components() == draw.k);
        }
        models.sort_unstable();
        models.dedup();
        let ([plain, auto], first) = (
            scores.map(|scores| median(scores).unwrap_or(f64::NAN)),
            case(0),
        );
        let (n, p, k, models) = (first.x.nrows(), first.x.ncols(), first.k, models.join(", "));
        println!("| {name} | {n}×{p} | {k} | {plain:.2} | {auto:.2} | {models} | {right} |");
    }
    Ok(())
}

fn main() -> Result<ExitCode, Box<dyn std::error::Error>> {
    let draws = arguments()
        .first()
        .map_or(Ok(DEFAULT_DRAWS), |draws| draws.parse())?;
    print_heading(
        &format!(
            "Squared error of the means, then share of wrong labels: medians of {draws} draws"
        ),
        &[
            "case",
            "learngmm-uncorrected",
            "learngmm (draws)",
            "moments",
            "bayes",
            "limit",
            "wrong",
            "expected",
            "limit",
            "K right",
            "no warning",
            "spherical",
        ],
    );
    let mut met = true;
    for (case, is_strong) in [
        (A, false),
        (B, true),
        (C, false),
        (D, true),
        (E, true),
        (F, true),
        (G, true),
    ] {
        met &= report(&case, is_strong, draws)?;
    }
    met &= report_special_counts(5 * draws)?;
    report_noise_cases(draws.div_ceil(2))?;
    println!(
        "\n{}",
        if met {
            "All targets are met."
        } else {
            "A target is missed."
        }
    );
    Ok(if met {
        ExitCode::SUCCESS
    } else {
        ExitCode::FAILURE
    })
}
