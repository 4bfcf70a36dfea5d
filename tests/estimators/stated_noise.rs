//! The whitener and the spike test on rows and columns that differ in noise.

use rmtwhiten::simulate::{Sample, Simulator};
use rmtwhiten::{Error, Matrix, NoiseModel, SpikeTest, Warning, Whitener};

use crate::support::*;

const WEIGHTS: [f64; 3] = [0.5, 0.3, 0.2];

/// The mixture, and its rows with the noise of each entry times `spread` of its row and column.
fn mixture(seed: u64, spread: impl Fn(usize, usize) -> f64) -> (Sample, Matrix) {
    let simulator = Simulator::new(&WEIGHTS, 300).cosine(0.5).snr(60.0);
    let sample = simulator.seed(seed).sample(900).unwrap();
    let entry = |i: usize, j| {
        let mean = sample.means()[(sample.labels()[i], j)];
        mean + (sample.data()[(i, j)] - mean) * spread(i, j)
    };
    let x = Matrix::from_fn(900, 300, entry).unwrap();
    (sample, x)
}

fn uneven(i: usize, j: usize) -> f64 {
    let row = if i < 5 { 300.0 } else { [0.7, 1.0, 1.5][i % 3] };
    row * [0.5, 1.0, 2.0, 4.0][j % 4]
}

#[test]
fn scaled_whitening_makes_the_means_orthogonal_and_is_the_default_for_unequal_noise() {
    for seed in 0..3 {
        let (sample, x) = mixture(seed, uneven);
        let error = |whitener: &rmtwhiten::FittedWhitener| {
            let means = whitener.transform(sample.means()).unwrap();
            let product =
                |i, j| dot(row(&means, i), row(&means, j)) * WEIGHTS[i].sqrt() * WEIGHTS[j].sqrt();
            let errors = (0..9).map(|at| product(at / 3, at % 3) - f64::from(at % 4 == 0));
            errors.map(f64::abs).fold(0.0, f64::max)
        };
        let plain = Whitener::new(3)
            .noise(NoiseModel::Spherical)
            .fit(&x)
            .unwrap();
        assert!(kinds(plain.warnings()).contains(&"unequal_rows"));
        assert!(error(&plain) > 0.9);
        let scaled = Whitener::new(3).noise(NoiseModel::Scaled).fit(&x).unwrap();
        assert_eq!(Whitener::new(3).fit(&x).unwrap(), scaled);
        // Three standard errors of the smallest component's share of the weight.
        assert!(error(&scaled) < 0.25, "{}", error(&scaled));
        assert!(
            matches!(scaled.warnings(), [Warning::Outliers { rows, .. }] if *rows == [0, 1, 2, 3, 4]),
            "{:?}",
            scaled.warnings()
        );
    }
}

#[test]
fn scaled_whitening_keeps_the_units_of_the_noise_and_of_the_scores() {
    let (_, x) = mixture(0, |i, j| 1.5 * uneven(i + 5, j));
    for center in [false, true] {
        let whitener = Whitener::auto().center(center).noise(NoiseModel::Scaled);
        let whitener = whitener.fit(&x).unwrap();
        assert_eq!(whitener.n_components(), 3 - usize::from(center));
        // The harmonic mean over the rows, and the plain one over the columns.
        let rows = mean([0.7f64, 1.0, 1.5].map(|spread| spread.powi(-2))).recip();
        let columns = mean([0.25, 1.0, 4.0, 16.0]);
        assert_near(
            whitener.noise_variance() / (2.25 * rows * columns / 60.0),
            1.0,
            0.05,
        );
        let debiased = map(&whitener.transform(&x).unwrap(), |score, k| {
            score / whitener.spikes()[k].inflation()
        });
        assert_close(whitener.scores().as_slice(), debiased.as_slice(), 1e-9);
    }
}

#[test]
fn unequal_rows_of_pure_noise_give_a_warning_or_no_spikes() {
    for spread in [0.1, 0.3] {
        let (z, logs) = (noise(60, 3000, 0), noise(60, 1, 1));
        let entry = |i, j| z[(i, j)] * (spread * logs[(i, 0)]).exp();
        let x = Matrix::from_fn(60, 3000, entry).unwrap();
        let plain = SpikeTest::new().fit(&x).unwrap();
        assert!(plain.spikes().len() > 5 && kinds(plain.warnings()).contains(&"unequal_rows"));
        let scaled = SpikeTest::new().noise(NoiseModel::Scaled).fit(&x).unwrap();
        assert_eq!((scaled.spikes().len(), scaled.warnings()), (0, &[][..]));
    }
}

#[test]
fn the_scaled_spike_test_counts_the_components() {
    let (_, x) = mixture(0, uneven);
    for (center, standardize) in [(true, false), (true, true), (false, false)] {
        let test = SpikeTest::new().center(center).standardize(standardize);
        let spectrum = test.noise(NoiseModel::Scaled).fit(&x).unwrap();
        assert_eq!(spectrum.spikes().len(), 3 - usize::from(center));
    }
}

#[test]
fn equal_rows_raise_no_warning_however_few() {
    for (rows, columns) in [(900, 300), (2000, 8), (40, 2000)] {
        let x = separated(rows, columns).into_data();
        assert_eq!(Whitener::new(3).fit(&x).unwrap().warnings(), []);
        assert_eq!(SpikeTest::new().fit(&x).unwrap().warnings(), []);
    }
    // So many columns show even the share of a row that centring takes.
    let z = noise(10, 50_000, 0);
    let entry = |i, j| z[(i, j)] + f64::from(i < 3 && j % 4 == 0);
    let spectrum = SpikeTest::new().fit(&Matrix::from_fn(10, 50_000, entry).unwrap());
    assert_eq!(spectrum.unwrap().warnings(), []);
}

#[test]
fn a_noise_model_that_cannot_apply_is_refused() {
    let x = noise(20, 20, 0);
    let identity = Matrix::from_fn(3, 3, |i, j| f64::from(i == j)).unwrap();
    let whitener = |noise| Whitener::new(1).noise(noise);
    let (scaled, structured) = (NoiseModel::Scaled, NoiseModel::Structured);
    for error in [
        whitener(structured).fit(&x).err(),
        whitener(scaled).unit_variance(true).fit(&x).err(),
        whitener(scaled).noise_variance(1.0).fit(&x).err(),
        whitener(scaled).fit_covariance(&identity, 9).err(),
        SpikeTest::new().noise(structured).fit(&x).err(),
        SpikeTest::new()
            .noise(scaled)
            .fit_eigenvalues(&[1.0; 3], 9, 3)
            .err(),
    ] {
        assert!(matches!(error, Some(Error::InvalidParameter { .. })));
        assert!(error.unwrap().to_string().contains("the noise"));
    }
}
