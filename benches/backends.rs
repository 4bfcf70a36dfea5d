//! Compares the compiled backends, and ends with one table and the fastest for each shape.
//!
//! A plain `cargo bench` compares faer and nalgebra, and `--features openblas` adds LAPACK.

mod common;

use std::time::Duration;

use common::{B, Case, D, G, backends, median, print_heading, seconds};
use criterion::{Criterion, SamplingMode};
use rmtwhiten::{Backend, Matrix, Result, SphericalGmm, Whitener};

const CASES: [Case; 4] = [B, Case { rows: 2500, ..D }, D, G];
/// Criterion takes ten samples at least, so a slower operation is timed just once.
const SLOWEST_SAMPLED_SECONDS: f64 = 0.5;

struct Input {
    k: usize,
    x: Matrix,
    covariance: Matrix,
    /// P×K.
    thin: Matrix,
}

type Operation = fn(&Input, &std::sync::Arc<dyn Backend>) -> Result<()>;

/// Reaches past the spikes of a square case into the noise, where the eigenvalues lie close.
const INTO_THE_BULK: (&str, Operation) = ("top-10 eigen, P×P", |input, backend| {
    backend.top_eigen(input.covariance.view(), 10).map(drop)
});

/// The whole fit comes last, and decides which backend is the fastest for a shape.
const OPERATIONS: [(&str, Operation); 5] = [
    ("top-K eigen, P×P", |input, backend| {
        backend
            .top_eigen(input.covariance.view(), input.k)
            .map(drop)
    }),
    ("matmul, N×P by P×K", |input, backend| {
        backend.matmul(input.x.view(), input.thin.view()).map(drop)
    }),
    ("pseudoinverse, P×K", |input, backend| {
        backend.pseudoinverse(input.thin.view(), 1e-12).map(drop)
    }),
    ("whitening", |input, backend| {
        Whitener::new(input.k)
            .backend(backend.clone())
            .fit(&input.x)
            .map(drop)
    }),
    ("whole fit", |input, backend| {
        SphericalGmm::new(input.k)
            .backend(backend.clone())
            .fit(&input.x)
            .map(drop)
    }),
];

/// The median seconds of `run`, or `None` if Criterion's filter leaves it out.
fn measure(
    criterion: &mut Criterion,
    group: &str,
    name: &str,
    run: impl Fn() -> Result<()>,
) -> Result<Option<f64>> {
    let first = seconds(&run)?;
    if first > SLOWEST_SAMPLED_SECONDS {
        println!("{group}/{name}: {first:.2} s, timed once");
        return Ok(Some(first));
    }
    let mut samples = Vec::new();
    let mut group = criterion.benchmark_group(group);
    group
        .sampling_mode(SamplingMode::Flat)
        .measurement_time(Duration::from_secs_f64((12.0 * first).max(0.6)));
    group.bench_function(name, |bencher| {
        bencher.iter_custom(|count| {
            let total =
                seconds(|| (0..count).try_for_each(|_| run())).expect("the first run succeeded");
            samples.push(total / count as f64);
            Duration::from_secs_f64(total)
        });
    });
    group.finish();
    Ok(median(samples))
}

fn fastest(names: &[&'static str], times: &[Option<f64>]) -> &'static str {
    let timed = names
        .iter()
        .zip(times)
        .filter_map(|(name, time)| Some((*name, (*time)?)));
    timed
        .min_by(|a, b| a.1.total_cmp(&b.1))
        .map_or("–", |(name, _)| name)
}

fn main() -> Result<()> {
    let backends = backends();
    let (_, first_backend) = backends.first().ok_or(rmtwhiten::Error::NoBackend)?;
    let names: Vec<&str> = backends.iter().map(|(name, _)| *name).collect();
    let mut criterion = Criterion::default()
        .sample_size(10)
        .nresamples(2000)
        .warm_up_time(Duration::from_millis(300))
        .configure_from_args();
    let (mut rows, mut verdicts) = (Vec::new(), Vec::new());
    for case in CASES {
        let sample = case.draw(0)?;
        let thin = sample.means().view().transpose().to_matrix()?;
        let covariance = first_backend.gram(sample.data().view())?;
        let input = Input {
            k: case.k(),
            x: sample.into_data(),
            covariance,
            thin,
        };
        let mut best = "";
        let further = (case.rows == case.columns).then_some(INTO_THE_BULK);
        for (operation, run) in further.into_iter().chain(OPERATIONS) {
            let group = format!("{}: {operation}", case.shape());
            let time = |(name, backend): &(&str, _)| {
                measure(&mut criterion, &group, name, || run(&input, backend))
            };
            let times = backends.iter().map(time).collect::<Result<Vec<_>>>()?;
            let cells: Vec<String> = times
                .iter()
                .map(|time| time.map_or("–".into(), |time| milliseconds(1e3 * time)))
                .collect();
            best = fastest(&names, &times);
            rows.push(format!(
                "| {} | {operation} | {} | {best} |",
                case.shape(),
                cells.join(" | ")
            ));
        }
        verdicts.push(format!("Fastest whole fit at {}: {best}", case.shape()));
    }
    print_heading(
        "Milliseconds",
        &[&["shape", "operation"], &names[..], &["fastest"]].concat(),
    );
    println!("{}\n\n{}", rows.join("\n"), verdicts.join("\n"));
    println!(
        "\nTo add OpenBLAS, run `cargo bench --features openblas`; for MKL, `--features intel-mkl`.\n\
         docs/backends.md says how to install them."
    );
    Ok(())
}

/// To about three digits.
fn milliseconds(value: f64) -> String {
    format!(
        "{value:.*}",
        (2.0 - value.log10().floor()).clamp(0.0, 3.0) as usize
    )
}
