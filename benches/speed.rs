//! What layout, precision, threads, backend and size cost, as ratios timed side by side.
//!
//! Run `cargo bench --bench speed` on an idle machine. With a LAPACK provider, `-- crossover`
//! shows the width from which its products are quicker than the kernels.

mod common;

use std::alloc::{GlobalAlloc, Layout, System};
use std::ops::ControlFlow;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};
use std::sync::{Arc, Mutex};
use std::time::Instant;

use common::{B, Case, D, G, backends, median, print_heading, seconds};
use rayon::prelude::*;
use rmtwhiten::{MatView, Matrix, NoiseModel, Progress, Result, Scalar, SphericalGmm, Stage};

const WIDE: Case = Case {
    name: "wide",
    rows: 1000,
    columns: 20_000,
    weights: &[0.5, 0.3, 0.2],
    cosine: 0.2,
    snr: 60.0,
};
const ROUNDS: usize = 31;

/// The system's allocator, with a record of the most bytes that were in use.
struct Metered;

static IN_USE: AtomicUsize = AtomicUsize::new(0);
static PEAK: AtomicUsize = AtomicUsize::new(0);

// SAFETY: every call is passed on unchanged to the system's allocator.
unsafe impl GlobalAlloc for Metered {
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        PEAK.fetch_max(
            IN_USE.fetch_add(layout.size(), Relaxed) + layout.size(),
            Relaxed,
        );
        // SAFETY: the caller's contract is the same.
        unsafe { System.alloc(layout) }
    }

    unsafe fn dealloc(&self, pointer: *mut u8, layout: Layout) {
        IN_USE.fetch_sub(layout.size(), Relaxed);
        // SAFETY: the caller's contract is the same.
        unsafe { System.dealloc(pointer, layout) }
    }
}

#[global_allocator]
static ALLOCATOR: Metered = Metered;

/// The median ratio of two timings that take turns, so that drift affects both alike.
fn ratio(top: impl Fn() -> Result<f64>, bottom: impl Fn() -> Result<f64>) -> Result<f64> {
    let ratios = (0..ROUNDS)
        .map(|_| Ok(top()? / bottom()?))
        .collect::<Result<Vec<f64>>>()?;
    Ok(median(ratios).unwrap_or(f64::NAN))
}

fn fit_seconds<T: Scalar>(gmm: &SphericalGmm, x: MatView<'_, T>) -> Result<f64> {
    seconds(|| gmm.fit(x))
}

/// A plain read of the values.
fn read_seconds(values: &[f64], threads: usize) -> Result<f64> {
    let add_up = |share: &[f64]| {
        pulp::Arch::new().dispatch(
            #[inline(always)]
            || {
                let mut lanes = [0.0; 32];
                for chunk in share.as_chunks::<32>().0 {
                    lanes
                        .iter_mut()
                        .zip(chunk)
                        .for_each(|(lane, value)| *lane += value);
                }
                lanes.iter().sum::<f64>()
            },
        )
    };
    let share = values.len().div_ceil(threads);
    let times = (0..5).map(|_| seconds(|| Ok(values.par_chunks(share).map(add_up).sum::<f64>())));
    Ok(median(times.collect::<Result<Vec<_>>>()?).unwrap_or(f64::NAN))
}

/// A progress callback that stops the fit after `steps` steps of the eigensolver, and a function
/// that then gives their median seconds.
fn step_timer(
    steps: usize,
) -> (
    impl Fn(Progress) -> ControlFlow<()> + Send + Sync,
    impl Fn() -> f64,
) {
    let stamps = Arc::new(Mutex::new(Vec::new()));
    let log = Arc::clone(&stamps);
    let callback = move |progress: Progress| {
        let mut log = log.lock().expect("no holder panics");
        log.extend((progress.stage == Stage::Eigenpairs).then(Instant::now));
        if log.len() > steps {
            ControlFlow::Break(())
        } else {
            ControlFlow::Continue(())
        }
    };
    let seconds = move || {
        let stamps = stamps.lock().expect("no holder panics");
        median(
            stamps
                .windows(2)
                .map(|pair| (pair[1] - pair[0]).as_secs_f64()),
        )
        .unwrap_or(f64::NAN)
    };
    (callback, seconds)
}

/// One Lanczos step on a single column: a sweep, and the small algebra that goes with it.
fn sweep_seconds(x: &Matrix) -> Result<f64> {
    let (callback, seconds) = step_timer(usize::MAX);
    // Stated, so that no step on a sample is among them.
    let gmm = SphericalGmm::new(2).noise(NoiseModel::Spherical);
    gmm.progress(callback).fit(x)?;
    Ok(seconds())
}

/// The provider's time over the kernels', for a Lanczos step of each width and for a Gram matrix.
#[cfg(feature = "lapack")]
fn print_crossover() -> Result<()> {
    use rmtwhiten::backend::Sweeps;
    use rmtwhiten::{Error, Lapack, Solver, Whitener};

    fn print_row<T: Scalar>(x: &Matrix<T>) -> Result<()> {
        let step = |(width, solver), sweeps| {
            // The threads of the previous side must stop spinning.
            std::thread::sleep(std::time::Duration::from_millis(60));
            let (callback, seconds) = step_timer(1);
            let whitener = Whitener::new(width).solver(solver).progress(callback);
            match whitener
                .backend(Lapack::default().with_sweeps(sweeps))
                .fit(x)
            {
                Ok(_) | Err(Error::Cancelled) => Ok(seconds()),
                Err(error) => Err(error),
            }
        };
        print!(
            "| {}×{}, `{}` |",
            x.nrows(),
            x.ncols(),
            std::any::type_name::<T>()
        );
        let steps = [8, 32, 128, 256].map(|width| (width, Solver::Lanczos));
        for work in steps.into_iter().chain([(1, Solver::Dense)]) {
            let ratios =
                (0..5).map(|_| Ok(step(work, Sweeps::Delegated)? / step(work, Sweeps::Fused)?));
            print!(
                " {:.2} |",
                median(ratios.collect::<Result<Vec<_>>>()?).unwrap_or(f64::NAN)
            );
        }
        println!();
        Ok(())
    }

    print_heading(
        "The provider's time over the kernels'",
        &["data", "8 vectors", "32", "128", "256", "Gram matrix"],
    );
    let x = G.draw(0)?.into_data();
    print_row(&x)?;
    print_row(&Matrix::from_fn(x.nrows(), x.ncols(), |i, j| {
        x[(i, j)] as f32
    })?)
}

fn megabytes_beyond_input(gmm: &SphericalGmm, x: &Matrix) -> Result<f64> {
    let before = IN_USE.load(Relaxed);
    PEAK.store(before, Relaxed);
    gmm.fit(x)?;
    Ok((PEAK.load(Relaxed) - before) as f64 / 1e6)
}

/// A named figure for each row of the table.
fn measure(case: &Case) -> Result<Vec<(String, f64)>> {
    let (x, gmm) = (case.draw(0)?.into_data(), SphericalGmm::new(case.k()));
    let transposed = x.view().transpose().to_matrix()?;
    let single = Matrix::from_fn(x.nrows(), x.ncols(), |i, j| x[(i, j)] as f32)?;
    let plain = || fit_seconds(&gmm, x.view());
    let against_plain = |other: SphericalGmm| ratio(|| fit_seconds(&other, x.view()), plain);
    let mut figures = vec![
        ("whole fit, ms".to_owned(), 1e3 * ratio(plain, || Ok(1.0))?),
        (
            "one-column sweep / plain read".to_owned(),
            ratio(
                || sweep_seconds(&x),
                || read_seconds(x.as_slice(), rayon::current_num_threads()),
            )?,
        ),
        (
            "column-major / row-major".to_owned(),
            ratio(|| fit_seconds(&gmm, transposed.view().transpose()), plain)?,
        ),
        (
            "f64 / f32".to_owned(),
            ratio(plain, || fit_seconds(&gmm, single.view()))?,
        ),
        (
            "one thread / two".to_owned(),
            ratio(
                || fit_seconds(&gmm.clone().threads(1), x.view()),
                || fit_seconds(&gmm.clone().threads(2), x.view()),
            )?,
        ),
        (
            "the same for a plain read".to_owned(),
            ratio(
                || read_seconds(x.as_slice(), 1),
                || read_seconds(x.as_slice(), 2),
            )?,
        ),
        (
            "K from the data / K given".to_owned(),
            against_plain(SphericalGmm::auto())?,
        ),
        (
            "heap beyond the input, MB".to_owned(),
            megabytes_beyond_input(&gmm, &x)?,
        ),
    ];
    for (name, backend) in backends().into_iter().skip(1) {
        figures.push((
            format!("{name} / default backend"),
            against_plain(gmm.clone().backend(backend))?,
        ));
    }
    #[cfg(feature = "lapack")]
    {
        let delegated =
            rmtwhiten::Lapack::default().with_sweeps(rmtwhiten::backend::Sweeps::Delegated);
        figures.push((
            "lapack, delegated / default backend".to_owned(),
            against_plain(gmm.clone().backend(delegated))?,
        ));
    }
    Ok(figures)
}

fn main() -> Result<()> {
    #[cfg(feature = "lapack")]
    if common::arguments() == ["crossover"] {
        return print_crossover();
    }
    let cases = [B, D, G, WIDE];
    let columns = cases.iter().map(measure).collect::<Result<Vec<_>>>()?;
    let shapes = cases.map(|case| case.shape());
    let title = format!(
        "Medians of {ROUNDS} rounds on {} threads",
        rayon::current_num_threads()
    );
    print_heading(
        &title,
        &Vec::from_iter([""].into_iter().chain(shapes.iter().map(String::as_str))),
    );
    for (row, (name, _)) in columns[0].iter().enumerate() {
        let cells: Vec<String> = columns
            .iter()
            .map(|column| format!("{:.2}", column[row].1))
            .collect();
        println!("| {name} | {} |", cells.join(" | "));
    }

    let tall = Case {
        rows: 10 * D.rows,
        ..D
    };
    let (x, taller, gmm) = (
        D.draw(0)?.into_data(),
        tall.draw(0)?.into_data(),
        SphericalGmm::new(2),
    );
    println!(
        "\n{} takes {:.1} times as long as {}, with {:.1} MB of heap beyond the input.",
        tall.shape(),
        ratio(
            || fit_seconds(&gmm, taller.view()),
            || fit_seconds(&gmm, x.view())
        )?,
        D.shape(),
        megabytes_beyond_input(&gmm, &taller)?,
    );
    Ok(())
}
