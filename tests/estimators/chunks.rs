//! Whitening from chunks, and from rows among which some are huge or repeated.

use proptest::prelude::*;
use proptest::test_runner::RngSeed;
use rmtwhiten::{Accumulator, FittedWhitener, Matrix, Warning, Whitener};

use crate::support::*;

/// Column j has the variance 1/(j + 1).
fn decaying(rows: usize, columns: usize, seed: u64) -> Matrix {
    map(&noise(rows, columns, seed), |x, j| {
        x / (j as f64 + 1.0).sqrt()
    })
}

fn in_chunks(whitener: &Whitener, x: &Matrix, rows: usize) -> FittedWhitener {
    let mut sums = Accumulator::new();
    for first in (0..x.nrows()).step_by(rows) {
        whitener
            .accumulate(&mut sums, x.view().slice_rows(first..first + rows))
            .unwrap();
    }
    whitener.fit_accumulator(&sums).unwrap()
}

proptest! {
    #![proptest_config(ProptestConfig {
        cases: 24,
        rng_seed: RngSeed::Fixed(0),
        failure_persistence: None,
        ..ProptestConfig::default()
    })]

    #[test]
    fn any_chunks_and_merges_give_the_dense_fit(
        mut cuts in prop::collection::vec(0..600_usize, 0..6),
        merges in prop::collection::vec(0..720_usize, 12),
        offset in prop::sample::select(vec![0.0, 1e6]),
        mode in 0..4_usize,
    ) {
        let x = map(&decaying(600, 30, merges[0] as u64), |x, _| x + offset);
        let whitener = Whitener::new(5).noise(rmtwhiten::NoiseModel::Spherical).center(true).solver(rmtwhiten::Solver::Dense);
        let whitener = whitener.unit_variance(mode == 1).zca(mode >= 2).standardize(mode == 3);
        cuts.extend([0, 600]);
        cuts.sort_unstable();
        let mut parts = Vec::from_iter(cuts.windows(2).map(|ends| {
            let mut sums = Accumulator::new();
            whitener.accumulate(&mut sums, x.view().slice_rows(ends[0]..ends[1])).unwrap();
            Accumulator::from_bytes(&sums.to_bytes()).unwrap()
        }));
        for pair in merges.chunks(2).take(parts.len() - 1) {
            let taken = parts.remove(pair[0] % parts.len());
            let into = pair[1] % parts.len();
            parts[into].merge(&taken).unwrap();
        }
        let found = whitener.fit_accumulator(&parts[0]).unwrap();
        let dense = whitener.fit(&x).unwrap();
        assert_close(found.directions().as_slice(), dense.directions().as_slice(), 1e-6);
        assert_close(&found.sample_variances(), &dense.sample_variances(), 1e-6);
        let fresh = [&found, &dense].map(|model| model.fresh_variances().unwrap_or_default());
        assert_close(fresh[0], fresh[1], 0.05);
    }
}

#[test]
fn a_reservoir_gives_the_fresh_variances_of_all_rows() {
    let (x, whitener) = (
        decaying(12_000, 300, 0),
        Whitener::new(100).unit_variance(true),
    );
    let (found, dense) = (in_chunks(&whitener, &x, 1000), whitener.fit(&x).unwrap());
    for (found, dense) in found
        .fresh_variances()
        .unwrap()
        .iter()
        .zip(dense.fresh_variances().unwrap())
    {
        assert_near(found / dense, 1.0, 0.06);
    }
}

#[test]
fn a_refused_chunk_changes_nothing() {
    let (whitener, mut sums) = (Whitener::new(2), Accumulator::new());
    whitener.accumulate(&mut sums, &noise(200, 6, 0)).unwrap();
    let (before, mut holed) = (sums.to_bytes(), noise(200, 6, 1));
    holed[(150, 3)] = f64::NAN;
    let filling = whitener.clone().missing(rmtwhiten::Missing::Fill);
    for (whitener, x, cause) in [
        (&whitener, &holed, "row 150, column 3"),
        (&whitener, &noise(9, 7, 0), "is 7, but must be 6"),
        (&filling, &noise(9, 6, 0), "missing must be"),
    ] {
        let message = whitener.accumulate(&mut sums, x).unwrap_err().to_string();
        assert!(message.contains(cause), "{message}");
        assert_eq!(sums.to_bytes(), before);
    }
    assert!(Accumulator::from_bytes(&before[..before.len() - 8]).is_err());
}

#[test]
fn a_share_keeps_the_fewest_directions_that_hold_it() {
    let model = Whitener::auto()
        .unit_variance(true)
        .variance_share(0.8)
        .fit(&decaying(4000, 50, 0))
        .unwrap();
    // The first 20 of 1, 1/2, … 1/50 add up to .7996 of all.
    assert!((20..=22).contains(&model.n_components()));
    let shares = model.variance_shares().unwrap();
    let sum = |shares: &[f64]| shares.iter().sum::<f64>();
    assert!(sum(shares) >= 0.8 && sum(&shares[..shares.len() - 1]) < 0.8);
}

#[test]
fn one_huge_row_is_named_and_shrinks_no_other() {
    let (mut x, fresh) = (decaying(300, 100, 0), decaying(1000, 100, 1));
    x.as_mut_slice()[..100]
        .iter_mut()
        .for_each(|value| *value *= 100.0);
    for whitener in [
        Whitener::new(30).unit_variance(true),
        Whitener::auto().zca(true),
    ] {
        for model in [whitener.fit(&x).unwrap(), in_chunks(&whitener, &x, 70)] {
            let y = model.transform(&fresh).unwrap();
            let variance =
                median((0..y.ncols()).map(|j| mean(y.rows().map(|row| row[j] * row[j]))));
            assert!((0.8..1.25).contains(&variance), "{variance}");
            assert!(matches!(model.warnings(), [Warning::Outliers { rows, .. }] if rows == &[0]));
        }
    }
}

#[test]
fn copies_are_one_row_however_many() {
    let (rows, fresh, whitener) = (
        noise(60, 100, 0),
        noise(1000, 100, 1),
        Whitener::auto().zca(true),
    );
    let counts: [fn(usize) -> usize; 3] = [|_| 9, |_| 100, |i| 600 / (i + 1)];
    for copies in counts {
        let order = Vec::from_iter((0..60).flat_map(|i| vec![i; copies(i)]));
        let x = Matrix::from_fn(order.len(), 100, |i, j| rows[(order[i], j)]).unwrap();
        for model in [whitener.fit(&x).unwrap(), in_chunks(&whitener, &x, 250)] {
            assert_near(mean(model.mahalanobis(&fresh).unwrap()), 100.0, 15.0);
        }
    }
}
