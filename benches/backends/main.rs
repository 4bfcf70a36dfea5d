//! Compares the compiled backends with criterion, and ends with a verdict for each kind of work.
//!
//! A plain `cargo bench` compares faer and nalgebra, and `--features openblas` adds LAPACK.
//! `RMTWHITEN_SHAPE=N,P,K` sets the shape of the data.

#[path = "../common/mod.rs"]
mod common;
mod race;
mod verdict;

use std::error::Error;
use std::time::Duration;

use common::{backends, print_heading};
use criterion::{Criterion, PlottingBackend};
use race::{Named, Work, race};
use rmtwhiten::simulate::Simulator;
use rmtwhiten::{Method, Result, SphericalGmm, SpikeTest, Whitener, limits};
use verdict::{Timing, verdict};

const SHAPE_VARIABLE: &str = "RMTWHITEN_SHAPE";
/// N, P and K in the paper.
const PAPER_SHAPES: [[usize; 3]; 2] = [[5000, 500, 2], [2500, 2500, 2]];
/// A usual width for whitened embeddings.
const MANY_DIRECTIONS: usize = 256;
/// The fewest that criterion takes, and enough for a 95% interval of a median.
const ROUNDS: usize = 10;

/// The feature of the LAPACK provider that is compiled in.
const PROVIDER: &str = if cfg!(feature = "openblas") {
    "openblas"
} else if cfg!(feature = "intel-mkl") {
    "intel-mkl"
} else if cfg!(feature = "intel-mkl-threaded") {
    "intel-mkl-threaded"
} else {
    "lapack"
};

/// One kind of work at one shape, and each backend's time for it.
struct Outcome {
    title: String,
    timings: Vec<Timing>,
}

fn shapes() -> Result<Vec<[usize; 3]>, String> {
    let Some(text) = std::env::var_os(SHAPE_VARIABLE) else {
        return Ok(PAPER_SHAPES.to_vec());
    };
    let text = text.to_string_lossy();
    let numbers: Option<Vec<usize>> = text
        .split([',', 'x'])
        .map(|n| n.trim().parse().ok())
        .collect();
    match numbers.as_deref() {
        Some(&[n, p, k]) if k > 0 && p >= k && n / 2 > k => Ok(vec![[n, p, k]]),
        _ => Err(format!(
            "{SHAPE_VARIABLE} must be N,P,K with P ≥ K ≥ 1 and N > 2K + 1, as in 4000,1000,5; not {text}"
        )),
    }
}

fn compare(
    criterion: &mut Criterion,
    backends: &[Named],
    [n, p, k]: [usize; 3],
) -> Result<Vec<Outcome>> {
    // Each spike has four times the strength that half the rows need to show it.
    let snr = 4.0 * k as f64 * (2.0 * p as f64 / n as f64).sqrt().max(1.0);
    let sample = Simulator::new(&vec![1.0; k], p).snr(snr).sample(n)?;
    let (x, thin) = (sample.data().view(), sample.means().view().transpose());
    let (side, mut outcomes) = (n.min(p), Vec::new());
    let mut run = |kind: &str, work: Work<'_>| {
        let title = format!("{kind} {n}x{p} K={k}");
        let timings = race(criterion, &title, work, backends);
        outcomes.extend((!timings.is_empty()).then_some(Outcome { title, timings }));
    };
    if k <= limits::TENSOR_SIDE {
        run("learngmm", &|backend| {
            let estimator = SphericalGmm::new(k).method(Method::LearnGmm);
            estimator.backend(backend).fit(x).map(drop)
        });
    }
    if k <= limits::COMPONENTS {
        run("default_fit", &|backend| {
            SphericalGmm::new(k).backend(backend).fit(x).map(drop)
        });
    }
    run("whitening", &|backend| {
        let whitener = Whitener::new(MANY_DIRECTIONS.min(side.div_ceil(2)));
        whitener
            .unit_variance(true)
            .backend(backend)
            .fit(x)
            .map(drop)
    });
    if side <= limits::DENSE_SIDE {
        run("spectrum", &|backend| {
            SpikeTest::new().backend(backend).fit(x).map(drop)
        });
        let gram = backends[0].1.gram(if n < p { x.transpose() } else { x })?;
        run("top_eigen", &|backend| {
            backend.top_eigen(gram.view(), k).map(drop)
        });
    }
    run("matmul", &|backend| backend.matmul(x, thin).map(drop));
    run("pseudoinverse", &|backend| {
        backend.pseudoinverse(thin, 1e-12).map(drop)
    });
    Ok(outcomes)
}

fn print_verdicts(backends: &[Named], outcomes: &[Outcome]) {
    let names = backends.iter().map(|(name, _)| *name);
    print_heading(
        "Milliseconds: the median of alternating rounds, and its interval",
        &Vec::from_iter(["work"].into_iter().chain(names)),
    );
    for Outcome { title, timings } in outcomes {
        let cells = Vec::from_iter(timings.iter().map(Timing::cell));
        println!("| {title} | {} |", cells.join(" | "));
    }
    println!("\nA backend wins only if its interval overlaps no other.");
    let mut winners = Vec::new();
    for Outcome { title, timings } in outcomes {
        let (winner, words) = verdict(timings);
        winners.extend(winner);
        println!("  {title}: {words}");
    }
    print_advice(backends, &winners);
}

fn print_advice(backends: &[Named], winners: &[&str]) {
    let wins = |name: &str| winners.iter().filter(|&&winner| winner == name).count();
    println!("\nTo use a backend:");
    for (name, _) in backends {
        let flags = match *name {
            "faer" => String::new(),
            feature => format!(" --no-default-features --features {feature}"),
        };
        println!(
            "  {name}, which won {}: cargo add rmtwhiten --path {}{flags}",
            wins(name),
            env!("CARGO_MANIFEST_DIR")
        );
    }
    println!("Where they tie, take the one that your program already has.\n\nLeft out:");
    for feature in ["faer", "openblas", "intel-mkl", "intel-mkl-threaded"] {
        if backends.iter().all(|(name, _)| *name != feature) {
            println!("  {feature}: cargo bench --features {feature}");
        }
    }
    println!(
        "A run takes one LAPACK provider at most, and docs/backends.md says how to install them.\n\
         For your own shape: {SHAPE_VARIABLE}=N,P,K cargo bench"
    );
}

fn main() -> Result<(), Box<dyn Error>> {
    let mut backends = backends();
    for (name, _) in backends.iter_mut().filter(|(name, _)| *name == "lapack") {
        *name = PROVIDER;
    }
    let mut criterion = Criterion::default()
        .sample_size(ROUNDS)
        // One run, since the slowest take seconds.
        .warm_up_time(Duration::from_nanos(1))
        // Ample for so few samples, and a tenth of the default's time.
        .nresamples(10_000)
        .plotting_backend(PlottingBackend::Plotters)
        .configure_from_args();
    let mut outcomes = Vec::new();
    for shape in shapes()? {
        outcomes.extend(compare(&mut criterion, &backends, shape)?);
    }
    criterion.final_summary();
    if !outcomes.is_empty() {
        print_verdicts(&backends, &outcomes);
    }
    Ok(())
}
