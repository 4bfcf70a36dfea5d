//! Learns a mixture whose rows are spread over MPI ranks, and reports what the fit cost.
//!
//! ```sh
//! cargo build --release --features mpi --example mpi
//! mpirun -n 2 target/release/examples/mpi 20000 2500
//! ```

use std::cell::Cell;
use std::error::Error;
use std::ops::Range;
use std::process::ExitCode;
use std::time::{Duration, Instant};

use mpi::topology::SimpleCommunicator;
use mpi::traits::{Communicator as _, CommunicatorCollectives};
use rmtwhiten::distributed::{Communicator, Mpi, withdraw};
use rmtwhiten::{Matrix, SphericalGmm, simulate::Simulator};

const WEIGHTS: [f64; 3] = [0.5, 0.3, 0.2];
const SNR: f64 = 20.0;
const REPEATS: usize = 5;

/// Counts what passes through a communicator.
struct Counting<C> {
    inner: C,
    reductions: Cell<usize>,
    bytes: Cell<usize>,
}

impl<C: Communicator> Communicator for Counting<C> {
    fn rank(&self) -> usize {
        self.inner.rank()
    }

    fn size(&self) -> usize {
        self.inner.size()
    }

    fn sum(&self, values: &mut [f64]) -> rmtwhiten::Result<()> {
        self.reductions.update(|count| count + 1);
        self.bytes.update(|bytes| bytes + size_of_val(values));
        self.inner.sum(values)
    }
}

/// Each row has its own seed, so the data is the same on any number of ranks.
fn draw(rows: Range<usize>, n_features: usize) -> rmtwhiten::Result<Matrix> {
    let means = Simulator::new(&WEIGHTS, n_features)
        .sample(1)?
        .means()
        .clone();
    let mixture = Simulator::with_means(&WEIGHTS, means).snr(SNR);
    let mut x = Matrix::zeros(rows.len(), n_features)?;
    for (row, values) in rows.zip(x.as_mut_slice().chunks_mut(n_features)) {
        let sample = mixture.clone().seed(row as u64).sample(1)?;
        values.copy_from_slice(sample.data().as_slice());
    }
    Ok(x)
}

fn run(world: &SimpleCommunicator) -> Result<(), Box<dyn Error>> {
    let sizes: Result<Vec<usize>, _> = std::env::args().skip(1).map(|a| a.parse()).collect();
    let (n_samples, n_features) = match sizes.as_deref() {
        Ok([]) => (2000, 500),
        Ok(&[rows, columns]) => (rows, columns),
        _ => return Err("usage: mpi [ROWS COLUMNS]".into()),
    };
    let ranks = Counting {
        inner: Mpi::new(world),
        reductions: Cell::new(0),
        bytes: Cell::new(0),
    };
    let first_row =
        |rank: usize| n_samples / ranks.size() * rank + rank.min(n_samples % ranks.size());
    let my_rows = first_row(ranks.rank())..first_row(ranks.rank() + 1);
    // Left without a word, the other ranks would wait for this one.
    let x = draw(my_rows, n_features).inspect_err(|_| withdraw(&ranks))?;

    let gmm = SphericalGmm::new(WEIGHTS.len()).threads(1);
    let model = gmm.fit_distributed(&x, &ranks)?;
    let (reductions, bytes) = (ranks.reductions.get(), ranks.bytes.get());

    let mut best = Duration::MAX;
    for _ in 0..REPEATS {
        world.barrier();
        let start = Instant::now();
        gmm.fit_distributed(&x, &ranks)?;
        best = best.min(start.elapsed());
    }
    if world.rank() == 0 {
        println!("data        {n_samples}×{n_features}");
        println!("ranks       {}, of one thread each", ranks.size());
        println!("weights     {:.4?}", model.weights());
        println!(
            "time        {:.4} s, the best of {REPEATS} fits",
            best.as_secs_f64()
        );
        println!("reductions  {reductions} per fit");
        println!("bytes       {bytes} per fit, from each rank");
        for warning in model.warnings() {
            println!("warning     {warning}");
        }
    }
    Ok(())
}

fn main() -> ExitCode {
    let universe = mpi::initialize().expect("MPI is started only here");
    if let Err(error) = run(&universe.world()) {
        eprintln!("rank {}: {error}", universe.world().rank());
        return ExitCode::FAILURE;
    }
    ExitCode::SUCCESS
}
