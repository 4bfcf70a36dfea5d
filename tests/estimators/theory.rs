use rmtwhiten::theory::{MarchenkoPastur, Signal, Spike};
use rmtwhiten::{Matrix, SpikeTest};

use crate::support::*;

/// The eigenvalues of the second moment behind the paper's Figure 1, where c = 0.1.
const GAMMA: [f64; 2] = [0.7447993, 0.2552007];

#[test]
fn overlaps_are_those_of_figure_1() {
    let first = [
        (0.4, 0.0),
        (0.5, 0.219879),
        (1.0, 0.722698),
        (2.0, 0.894859),
        (3.0, 0.937991),
        (4.0, 0.956623),
    ];
    let second = [
        (1.2, 0.0),
        (1.3, 0.0702681),
        (2.0, 0.515197),
        (3.0, 0.733577),
        (4.0, 0.823375),
    ];
    for (spike, curve) in [&first[..], &second[..]].into_iter().enumerate() {
        for &(snr, zeta) in curve {
            let signal = Signal::equiangular(&[0.5, 0.5], GAMMA[0] - GAMMA[1], snr, 500).unwrap();
            assert_near(signal.spikes(5000).unwrap()[spike].overlap(), zeta, 1e-5);
            assert_close(
                &signal.critical_snrs(5000).unwrap(),
                &[0.42458118, 1.23913361],
                1e-6,
            );
        }
    }
}

#[test]
fn a_spike_is_recovered_from_its_eigenvalue() {
    for (strength, noise, ratio) in [(0.8, 2.0, 0.5), (30.0, 1e-9, 4.0), (1e12, 3.0, 0.01)] {
        let eigenvalue = noise * (1.0 + strength) * (1.0 + ratio / strength);

        assert_close(
            &[Spike::from_eigenvalue(eigenvalue, noise, ratio)
                .unwrap()
                .strength()],
            &[strength],
            1e-12,
        );
    }
    assert!(!Spike::from_eigenvalue(7.99, 2.0, 1.0).unwrap().is_visible());
    assert!(Spike::from_eigenvalue(8.01, 2.0, 1.0).unwrap().is_visible());
}

#[test]
fn residual_alignment_is_the_closed_form_of_example_1() {
    let q = |ell: f64, c: f64| {
        (ell.powi(4) - c * ell * ell) / (ell * (ell + c) * (ell * ell + c * ell + c))
    };
    for (cosine, snr, columns) in [(0.5, 3.0, 500), (0.25, 6.0, 2500), (0.7, 40.0, 10_000)] {
        let c = columns as f64 / 5000.0;
        let (q1, q2) = (
            q(snr * (1.0 + cosine) / 2.0, c),
            q(snr * (1.0 - cosine) / 2.0, c),
        );
        let alignment = Signal::equiangular(&[1.0, 1.0], cosine, snr, columns)
            .unwrap()
            .residual_alignment(5000)
            .unwrap();
        assert_near(alignment[(0, 1)], (q1 - q2) / (q1 + q2), 1e-12);
    }
}

#[test]
fn marchenko_pastur_has_the_known_moments() {
    for (noise, ratio) in [(1.0, 0.1), (3.0, 0.7), (0.5, 4.0)] {
        let law = MarchenkoPastur::new(noise, ratio).unwrap();
        let step = (law.upper_edge() - law.lower_edge()) / 1e5;
        let points = || (0..100_000).map(|i| law.lower_edge() + step * (f64::from(i) + 0.5));
        let moment = |power| {
            points()
                .map(|x| x.powi(power) * law.density(x) * step)
                .sum::<f64>()
        };
        assert_close(
            &[moment(0) + law.mass_at_zero(), moment(1), moment(2)],
            &[1.0, noise, noise * noise * (1.0 + ratio)],
            1e-5,
        );
        assert_eq!(law.density(1.001 * law.upper_edge()), 0.0);
    }
}

#[test]
fn the_bayes_limit_is_that_of_an_independent_computation() {
    // From a NumPy implementation of state evolution, whose own sampling error is about 1%.
    let cases: [(&[f64], _, _, _, _, _, _); 3] = [
        (&[0.5, 0.5], 0.5, 4.0, 5000, 2500, 0.288, 0.278),
        (&[0.5, 0.3, 0.2], 0.2, 25.0, 1000, 4000, 0.393, 0.013),
        (&[0.1; 10], 0.0, 12.0, 10_000, 1000, 0.084, 0.058),
    ];
    for (weights, cosine, snr, rows, columns, error, mislabelled) in cases {
        let limit = Signal::equiangular(weights, cosine, snr, columns)
            .unwrap()
            .bayes_limit(rows)
            .unwrap();
        assert_close(&[limit.mean_error()], &[error], 0.02);
        assert_near(limit.mislabelled_share(), mislabelled, 0.004);
    }
}

#[test]
fn with_many_rows_the_limit_is_that_of_known_means() {
    // Means 2σ apart: Φ(−1) of the rows lie on the wrong side.
    let means = Matrix::from_fn(2, 10, |k, j| if j == 0 { 2.0 * k as f64 } else { 0.0 }).unwrap();
    let limit = Signal::new(&means, &[1.0, 1.0], 1.0)
        .unwrap()
        .bayes_limit(100_000_000)
        .unwrap();
    assert_near(limit.mislabelled_share(), 0.158655, 0.003);
}

#[test]
fn the_rows_needed_are_just_enough() {
    for center in [false, true] {
        let signal = Signal::equiangular(&[0.6, 0.4], 0.3, 2.0, 700)
            .unwrap()
            .center(center);
        let rows = signal.rows_for_visibility().unwrap();
        let all_visible = |rows| signal.spikes(rows).unwrap().iter().all(Spike::is_visible);
        assert!(all_visible(rows) && !all_visible(rows - 1));
    }
    let signal = paper_mixture().signal().unwrap();
    let rows = signal
        .rows_for_mean_error(signal.bayes_limit(5000).unwrap().mean_error())
        .unwrap();
    assert!((5000..=5051).contains(&rows), "{rows}");
    assert!(
        Signal::equiangular(&[1.0, 1.0], 1.0, 2.0, 10)
            .unwrap()
            .rows_for_visibility()
            .is_err()
    );
}

#[test]
fn a_list_of_eigenvalues_gives_the_rank_and_the_noise() {
    for (rows, columns) in [(400, 150), (120, 500)] {
        let spectrum = SpikeTest::new()
            .fit(separated(rows, columns).data())
            .unwrap();
        assert_eq!(spectrum.eigenvalues().len(), columns.min(rows - 1));
        let ascending: Vec<f64> = spectrum.eigenvalues().iter().rev().copied().collect();
        let listed = SpikeTest::new()
            .fit_eigenvalues(&ascending, rows, columns)
            .unwrap();
        assert_eq!((listed.spikes().len(), spectrum.spikes().len()), (2, 2));
        assert_close(&[listed.law().noise_variance()], &[1.0 / 150.0], 0.02);
        assert_close(&[listed.threshold()], &[spectrum.threshold()], 1e-9);
    }
}

#[test]
fn pure_noise_passes_the_test_at_its_level() {
    let fires = |seed| {
        !SpikeTest::new()
            .level(0.1)
            .fit(&noise(90, 60, seed))
            .unwrap()
            .spikes()
            .is_empty()
    };
    // 60 are expected, give or take 7.3; estimating the noise makes the test a little cautious.
    assert!((30..=82).contains(&(0..600).filter(|&seed| fires(seed)).count()));
}
