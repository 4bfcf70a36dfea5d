//! Distributed fits under a real `mpirun`, which this program starts on itself.

mod agreement;
mod faults;

use std::env;
use std::process::{self, Command, Stdio};

use mpi::topology::SimpleCommunicator;
use rmtwhiten::{Matrix, simulate::Simulator};

const AS_RANK: &str = "--as-rank";
const PASSED: &str = "this rank passed";
/// Only a deadlock takes so long.
const TIME_OUT: &str = "180s";

/// Lets Open MPI run on one small machine, or in a container, and keeps it off the network.
const ONE_MACHINE: [(&str, &str); 8] = [
    ("OMPI_ALLOW_RUN_AS_ROOT", "1"),
    ("OMPI_ALLOW_RUN_AS_ROOT_CONFIRM", "1"),
    ("OMPI_MCA_rmaps_base_oversubscribe", "1"),
    ("OMPI_MCA_hwloc_base_binding_policy", "none"),
    ("OMPI_MCA_mpi_yield_when_idle", "1"),
    ("OMPI_MCA_pml", "ob1"),
    ("OMPI_MCA_btl", "self,vader"),
    ("OMPI_MCA_oob_tcp_if_include", "lo"),
];

/// Three well-separated components, the same on every rank.
fn data() -> Matrix {
    let mixture = Simulator::new(&[0.5, 0.3, 0.2], 150).snr(60.0);
    mixture.sample(901).unwrap().into_data()
}

fn act_as_rank() {
    // Unwinding would finalize MPI, which waits for the other ranks.
    std::panic::set_hook(Box::new(|panic| {
        eprintln!("{panic}");
        process::exit(1);
    }));
    let (_universe, _) = mpi::initialize_with_threading(mpi::Threading::Funneled).unwrap();
    let world = SimpleCommunicator::world();
    faults::check(&world);
    // Coming second, this also shows that no fault left a message under way.
    agreement::check(&world);
    println!("{PASSED}");
}

fn launch(ranks: usize) {
    let output = Command::new("timeout")
        .args([
            "--kill-after=10s",
            TIME_OUT,
            "mpirun",
            "-n",
            &ranks.to_string(),
        ])
        .arg(env::current_exe().unwrap())
        .arg(AS_RANK)
        .envs(ONE_MACHINE)
        .stderr(Stdio::inherit())
        .output()
        .expect("the program `timeout` is installed");
    let status = output.status;
    assert!(
        status.success(),
        "{ranks} ranks: {status}; 124 is the time-out"
    );
    assert_eq!(
        String::from_utf8_lossy(&output.stdout)
            .matches(PASSED)
            .count(),
        ranks
    );
    println!("mpirun -n {ranks} ... ok");
}

fn main() {
    if env::args().any(|argument| argument == AS_RANK) {
        act_as_rank();
    } else {
        [1, 2, 4].into_iter().for_each(launch);
    }
}
