//! Ranks that round differently: each adds in its own order, on its own backend and threads.

use std::ops::Range;

use rmtwhiten::simulate::Simulator;
use rmtwhiten::{FittedWhitener, Matrix, Method, NoiseModel, Solver, SphericalGmm, Whitener};

use crate::distributed::on_ranks;
use crate::support::*;

const BOUNDS: [usize; 5] = [0, 70, 230, 290, 480];

fn four_components(seed: u64) -> Matrix {
    // With fewer, `learngmm` takes the weakest signal for noise.
    let columns = [30, 60, 150][seed as usize % 3];
    let simulator = Simulator::new(&[0.4, 0.3, 0.2, 0.1], columns)
        .snr(300.0)
        .seed(seed);
    simulator.sample(BOUNDS[4]).unwrap().into_data()
}

/// Gives the builder a backend and threads that depend on the rank.
macro_rules! of_rank {
    ($builder:expr, $rank:expr) => {{
        let backends = backends();
        let backend = backends[$rank % backends.len()].1.clone();
        $builder.clone().backend(backend).threads(1 + $rank % 3)
    }};
}

fn check_mixture(gmm: &SphericalGmm, x: &Matrix) {
    let parts = on_ranks(x, &BOUNDS, |rows, ranks| {
        of_rank!(gmm, ranks.rank()).fit_distributed(rows, ranks)
    });
    let parts = Vec::from_iter(
        parts
            .into_iter()
            .map(|part| part.unwrap_or_else(|error| panic!("{gmm:?}: {error}"))),
    );
    let labels = Vec::from_iter(parts.iter().flat_map(|part| part.labels().to_vec()));
    assert_eq!(labels, gmm.fit(x).unwrap().labels(), "{gmm:?}");
    let models = Vec::from_iter(parts.into_iter().map(|part| part.without_training_rows()));
    assert!(models.iter().all(|model| *model == models[0]), "{gmm:?}");
}

fn check_whitener(whitener: &Whitener, x: &Matrix) {
    let parts = on_ranks(x, &BOUNDS, |rows, ranks| {
        of_rank!(whitener, ranks.rank()).fit_distributed(rows, ranks)
    });
    let parts = Vec::from_iter(
        parts
            .into_iter()
            .map(|part| part.unwrap_or_else(|error| panic!("{whitener:?}: {error}"))),
    );
    let scores = Vec::from_iter(
        parts
            .iter()
            .flat_map(|part| part.scores().as_slice().to_vec()),
    );
    assert_close(&scores, whitener.fit(x).unwrap().scores().as_slice(), 1e-6);
    let models = Vec::from_iter(parts.into_iter().map(FittedWhitener::without_training_rows));
    assert!(
        models.iter().all(|model| *model == models[0]),
        "{whitener:?}"
    );
}

fn check(seeds: Range<u64>) {
    for seed in seeds {
        let (x, solver) = (
            four_components(seed),
            [Solver::Lanczos, Solver::Dense][seed as usize % 2],
        );
        let standardize = seed % 4 == 2;
        for gmm in [SphericalGmm::new(4), SphericalGmm::auto().max_components(8)] {
            let gmm = gmm.seed(seed).solver(solver).standardize(standardize);
            for &method in Method::ALL {
                check_mixture(&gmm.clone().method(method), &x);
            }
            for noise in [NoiseModel::Scaled, NoiseModel::Structured] {
                check_mixture(&gmm.clone().noise(noise), &x);
            }
        }
        for whitener in [Whitener::new(3), Whitener::auto()] {
            let whitener = whitener.seed(seed).solver(solver).standardize(standardize);
            check_whitener(&whitener, &x);
            check_whitener(&whitener.unit_variance(true), &x);
        }
    }
}

#[test]
fn ranks_agree_to_the_bit_however_they_round() {
    check(0..4);
}

#[test]
#[ignore = "takes minutes"]
fn ranks_come_to_the_same_bits_in_two_hundred_draws() {
    check(4..204);
}
