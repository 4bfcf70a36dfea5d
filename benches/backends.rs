//! Times the compiled backends in alternating rounds, and ends with a verdict for each kind of work.
//!
//! A plain `cargo bench` compares faer and nalgebra, and `--features openblas` adds LAPACK.
//! `RMTWHITEN_SHAPE=N,P,K` sets the shape of the data.

mod common;

use std::error::Error;
use std::sync::Arc;
use std::time::{Duration, Instant};

use common::{backends, median, print_heading};
use rmtwhiten::simulate::Simulator;
use rmtwhiten::{Backend, Method, Result, SphericalGmm, SpikeTest, Whitener};

const SHAPE_VARIABLE: &str = "RMTWHITEN_SHAPE";
const DEFAULT_SHAPE: [usize; 3] = [4000, 1000, 5];
const MANY_DIRECTIONS: usize = 256;
/// Rounds go on for this long on each kind of work.
const TIME_PER_WORK: Duration = Duration::from_secs(5);
/// Fewer give no 95% interval for a median.
const LEAST_ROUNDS: usize = 6;
/// A quicker operation is repeated within its turn.
const SHORTEST_TURN: Duration = Duration::from_millis(30);
/// Long enough for the threads of the previous backend to stop spinning.
const PAUSE: Duration = Duration::from_millis(60);
/// The layout of memory can shift all rounds of a run alike, so each interval is widened by this.
const MARGIN: f64 = 1.03;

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

type Named = (&'static str, Arc<dyn Backend>);
type Work<'a> = &'a dyn Fn(Arc<dyn Backend>) -> Result<()>;

/// One backend's milliseconds: the median over the rounds, and a 95% interval for it.
struct Timing {
    name: &'static str,
    median: f64,
    low: f64,
    high: f64,
}

impl Timing {
    fn new(name: &'static str, mut times: Vec<f64>) -> Self {
        times.sort_by(f64::total_cmp);
        // The number of rounds below the true median is binomial.
        let n = times.len() as f64;
        let skipped = (0.5 * (n - 1.96 * n.sqrt()) - 0.5) as usize;
        Self {
            name,
            low: times[skipped] / MARGIN,
            high: times[times.len() - 1 - skipped] * MARGIN,
            median: median(times).unwrap_or(f64::NAN),
        }
    }

    fn cell(&self) -> String {
        let decimals = (2.0 - self.median.log10().floor()).clamp(0.0, 4.0) as usize;
        let Self {
            median, low, high, ..
        } = self;
        format!("{median:.decimals$} ({low:.decimals$}–{high:.decimals$})")
    }
}

/// The milliseconds of one run.
fn turn(work: Work<'_>, backend: &Arc<dyn Backend>) -> Result<f64> {
    std::thread::sleep(PAUSE);
    let (start, mut runs) = (Instant::now(), 0.0);
    while runs == 0.0 || start.elapsed() < SHORTEST_TURN {
        work(backend.clone())?;
        runs += 1.0;
    }
    Ok(1e3 * start.elapsed().as_secs_f64() / runs)
}

/// Each round has a turn for every backend, and another of them starts it.
fn race(work: Work<'_>, backends: &[Named]) -> Result<Vec<Timing>> {
    let (start, mut times) = (Instant::now(), vec![Vec::new(); backends.len()]);
    for (_, backend) in backends {
        work(backend.clone())?;
    }
    while times[0].len() < LEAST_ROUNDS || start.elapsed() < TIME_PER_WORK {
        let first = times[0].len();
        for i in (first..first + backends.len()).map(|i| i % backends.len()) {
            times[i].push(turn(work, &backends[i].1)?);
        }
    }
    let named = backends.iter().zip(times);
    Ok(named
        .map(|((name, _), times)| Timing::new(name, times))
        .collect())
}

/// The winner, if its interval lies below all others, and the verdict in words.
fn verdict(timings: &[Timing]) -> (Option<&'static str>, String) {
    let least = |figure: fn(&Timing) -> f64, among: &[&Timing]| {
        among.iter().map(|t| figure(t)).fold(f64::MAX, f64::min)
    };
    let bar = least(|timing| timing.high, &Vec::from_iter(timings));
    let (best, beaten): (Vec<_>, Vec<_>) = timings.iter().partition(|timing| timing.low <= bar);
    let names = |timings: &[&Timing]| Vec::from_iter(timings.iter().map(|t| t.name)).join(" and ");
    match (&best[..], &beaten[..]) {
        ([only], []) => (None, format!("only {} was timed", only.name)),
        (_, []) => (None, "a tie".into()),
        ([winner], _) => {
            let ratio = least(|timing| timing.median, &beaten) / winner.median;
            (
                Some(winner.name),
                format!(
                    "{} wins; the next takes {ratio:.1} times as long",
                    winner.name
                ),
            )
        }
        _ => (
            None,
            format!("{} tie, ahead of {}", names(&best), names(&beaten)),
        ),
    }
}

fn shape() -> Result<[usize; 3], String> {
    let Some(text) = std::env::var_os(SHAPE_VARIABLE) else {
        return Ok(DEFAULT_SHAPE);
    };
    let text = text.to_string_lossy();
    let numbers: Option<Vec<usize>> = text
        .split([',', 'x'])
        .map(|n| n.trim().parse().ok())
        .collect();
    match numbers.as_deref() {
        Some(&[n, p, k]) if k > 0 && p >= k && n / 2 > k => Ok([n, p, k]),
        _ => Err(format!(
            "{SHAPE_VARIABLE} must be N,P,K with P ≥ K ≥ 1 and N > 2K + 1, as in 4000,1000,5; not {text}"
        )),
    }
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
    let [n, p, k] = shape()?;
    let mut backends = backends();
    for (name, _) in backends.iter_mut().filter(|(name, _)| *name == "lapack") {
        *name = PROVIDER;
    }
    // Each spike has four times the strength that half the rows need to show it.
    let snr = 4.0 * k as f64 * (2.0 * p as f64 / n as f64).sqrt().max(1.0);
    let sample = Simulator::new(&vec![1.0; k], p).snr(snr).sample(n)?;
    let (x, thin) = (sample.data().view(), sample.means().view().transpose());
    let gram = backends[0].1.gram(if n < p { x.transpose() } else { x })?;
    let (side, many) = (gram.nrows(), MANY_DIRECTIONS.min(gram.nrows().div_ceil(2)));
    let works: [(String, Work<'_>); 7] = [
        ("the paper's fit".into(), &|backend| {
            SphericalGmm::new(k)
                .method(Method::LearnGmm)
                .backend(backend)
                .fit(x)
                .map(drop)
        }),
        ("the default fit".into(), &|backend| {
            SphericalGmm::new(k).backend(backend).fit(x).map(drop)
        }),
        ("the whole spectrum".into(), &|backend| {
            SpikeTest::new().backend(backend).fit(x).map(drop)
        }),
        (format!("whitening to {many} directions"), &|backend| {
            Whitener::new(many)
                .unit_variance(true)
                .backend(backend)
                .fit(x)
                .map(drop)
        }),
        (format!("matmul, {n}×{p} by {p}×{k}"), &|backend| {
            backend.matmul(x, thin).map(drop)
        }),
        (format!("top_eigen, {k} of {side}×{side}"), &|backend| {
            backend.top_eigen(gram.view(), k).map(drop)
        }),
        (format!("pseudoinverse, {p}×{k}"), &|backend| {
            backend.pseudoinverse(thin, 1e-12).map(drop)
        }),
    ];

    let names = backends.iter().map(|(name, _)| *name);
    print_heading(
        &format!(
            "N = {n}, P = {p}, K = {k}. Milliseconds: the median of alternating rounds, and its interval"
        ),
        &Vec::from_iter(["work"].into_iter().chain(names)),
    );
    let (mut winners, mut verdicts) = (Vec::new(), String::new());
    for (title, work) in works {
        // A shape may be past the limits of one kind of work only.
        let words = match race(work, &backends) {
            Ok(timings) => {
                println!(
                    "| {title} | {} |",
                    Vec::from_iter(timings.iter().map(Timing::cell)).join(" | ")
                );
                let (winner, words) = verdict(&timings);
                winners.extend(winner);
                words
            }
            Err(error) => format!("not timed, since {error}"),
        };
        verdicts += &format!("\n  {title}: {words}");
    }
    println!("\nA backend wins only if its interval overlaps no other.{verdicts}");
    print_advice(&backends, &winners);
    Ok(())
}
