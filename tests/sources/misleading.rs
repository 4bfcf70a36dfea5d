//! Missing values and counts that could give a wrong answer with no sign of it.

use rand::SeedableRng;
use rand::rngs::Xoshiro256PlusPlus;
use rand_distr::{Distribution, Poisson};
use rmtwhiten::{CsrMatrix, Matrix, Missing, SphericalGmm, Warning, Whitener};

use crate::support::*;

fn filling(k: Option<usize>) -> SphericalGmm {
    k.map_or_else(SphericalGmm::auto, SphericalGmm::new)
        .missing(Missing::Fill)
}

fn holed(x: &Matrix, share: f64, code: f64, seed: u64) -> Matrix {
    let mut draws = Draws::new(seed + 100);
    map(
        x,
        |value, _, _| if draws.uniform() < share { code } else { value },
    )
}

#[test]
fn filling_invents_no_groups_in_noise() {
    let is_blank = |i: usize, j: usize| if i < 300 { j < 40 } else { j >= 60 };
    let mut single = [0, 0];
    for seed in 0..10 {
        let noise = groups(600, 100, 0.0, seed);
        let blocks = map(
            &noise,
            |value, i, j| if is_blank(i, j) { f64::NAN } else { value },
        );
        for (count, x) in single
            .iter_mut()
            .zip([holed(&noise, 0.5, f64::NAN, seed), blocks])
        {
            *count += usize::from(filling(None).fit(&x).unwrap().n_components() == 1);
        }
    }
    assert!(single[0] >= 8 && single[1] >= 8, "{single:?}");
}

#[test]
fn filling_does_not_depend_on_the_columns_units() {
    for seed in 0..5 {
        let x = map(&groups(600, 100, 11.0, seed), |value, _, j| {
            value * 10f64.powf(0.06 * j as f64 - 3.0)
        });
        let model = filling(Some(3))
            .fit(&holed(&x, 0.2, f64::NAN, seed))
            .unwrap();
        assert!(adjusted_rand_index(model.labels(), &truth(600)) > 0.99);
    }
}

#[test]
fn fresh_rows_with_few_cells_keep_their_size_and_are_as_sure_as_they_are_right() {
    let x = groups(2100, 1000, 9.0, 0);
    let (seen, whole) = (
        x.view().slice_rows(0..600),
        x.view().slice_rows(600..2100).to_matrix().unwrap(),
    );
    let few = holed(&whole, 0.9, f64::NAN, 0);
    let whitener = Whitener::new(2)
        .center(true)
        .missing(Missing::Fill)
        .fit(seen)
        .unwrap();
    let [of_whole, of_few] = [&whole, &few].map(|x| whitener.transform(x).unwrap().into_vec());
    let slope = of_few
        .iter()
        .zip(&of_whole)
        .map(|(a, b)| a * b)
        .sum::<f64>()
        / of_whole.iter().map(|b| b * b).sum::<f64>();
    assert!((slope - 1.0).abs() < 0.1, "{slope}");

    let model = filling(Some(3)).fit(seen).unwrap();
    let (labels, shares) = (
        model.predict(&few).unwrap(),
        model.predict_proba(&few).unwrap(),
    );
    let right = (0..1500)
        .filter(|&i| labels[i] == model.labels()[i % 3])
        .count() as f64
        / 1500.0;
    let sure = (0..1500).map(|i| shares[(i, labels[i])]).sum::<f64>() / 1500.0;
    assert!(
        right < 0.95 && (sure - right).abs() < 0.04,
        "{sure} against {right}"
    );
}

#[test]
fn a_code_is_a_nan_in_fresh_rows_too() {
    let x = groups(300, 60, 9.0, 0);
    let (coded, nans) = (holed(&x, 0.3, 99.0, 0), holed(&x, 0.3, f64::NAN, 0));
    let (model, expected) = (
        SphericalGmm::new(3)
            .missing_value(99.0)
            .fit(&coded)
            .unwrap(),
        filling(Some(3)).fit(&nans).unwrap(),
    );
    assert_close(model.means().as_slice(), expected.means().as_slice(), 1e-9);
    assert_close(
        model.predict_proba(&coded).unwrap().as_slice(),
        expected.predict_proba(&nans).unwrap().as_slice(),
        1e-9,
    );
}

#[test]
fn rows_of_zeros_or_of_one_far_value_take_no_part() {
    let clean = groups(900, 100, 10.0, 0);
    let expected = SphericalGmm::auto()
        .fit(clean.view().slice_rows(90..900))
        .unwrap();
    for code in [-9999.0, 0.0, 9.97e36] {
        let x = map(&clean, |value, i, _| if i < 90 { code } else { value });
        for model in [
            SphericalGmm::auto().fit(&x),
            SphericalGmm::auto().fit(&sparse(&x, |x| x)),
        ] {
            let model = model.unwrap();
            assert_eq!(model.labels()[90..], *expected.labels());
            assert_close(model.means().as_slice(), expected.means().as_slice(), 1e-6);
            assert!(matches!(
                model.warnings(),
                [Warning::EmptyRows { count: 90, .. }]
            ));
        }
    }
}

#[test]
fn zeros_among_a_few_yes_or_no_columns_are_an_answer() {
    let mut draws = Draws::new(0);
    let x = Matrix::from_fn(300, 8, |_, _| f64::from(draws.uniform() < 0.2)).unwrap();
    assert!(!kinds(SphericalGmm::new(2).fit(&x).unwrap().warnings()).contains(&"empty_rows"));
}

#[test]
fn a_code_that_is_scattered_through_the_data_is_named() {
    let mut draws = Draws::new(0);
    let intensities = map(&groups(90, 500, 10.0, 0), |value, _, _| 25.0 + value);
    let genotypes = map(&intensities, |_, _, _| (3.0 * draws.uniform()).floor());
    for (clean, code) in [(intensities, 0.0), (genotypes, 9.0)] {
        let x = map(&clean, |value, i, _| {
            if draws.uniform() < 0.1 * (i % 7) as f64 {
                code
            } else {
                value
            }
        });
        let model = SphericalGmm::new(3).fit(&x).unwrap();
        let first = model.warnings()[0].to_string();
        assert!(first.contains(&format!("missing_value={code}")), "{first}");
        assert!(!model.takes_counts());
        for other in [
            SphericalGmm::new(3).fit(&clean),
            SphericalGmm::new(3).missing_value(code).fit(&x),
        ] {
            assert!(!kinds(other.unwrap().warnings()).contains(&"suspect_value"));
        }
    }
}

#[test]
fn depth_makes_no_components_and_misleads_no_fresh_row() {
    let (mut draws, mut random) = (Draws::new(0), Xoshiro256PlusPlus::seed_from_u64(1));
    let base = Vec::from_iter((0..1000).map(|_| (1.5 * draws.normal()).exp() / 3.0));
    let rate = |i: usize, j: usize| {
        base[j] * if j % 10 == i % 3 { 3.0 } else { 1.0 } * if i < 300 { 1.0 } else { 20.0 }
    };
    let x = Matrix::from_fn(600, 1000, |i, j| {
        Poisson::new(rate(i, j)).unwrap().sample(&mut random)
    })
    .unwrap();
    let model = SphericalGmm::auto().fit(&x).unwrap();
    assert!(model.takes_counts());
    assert_eq!(adjusted_rand_index(model.labels(), &truth(600)), 1.0);
    let log_depth = |row: &[f64]| row.iter().sum::<f64>().ln() / 600.0;
    assert_eq!(
        model.depth(),
        Some(x.rows().map(log_depth).sum::<f64>().exp().round())
    );
    assert_eq!(model.predict(&sparse(&x, |x| x)).unwrap(), model.labels());

    // Deep and shallow rows of one group have the same whitened mean.
    let whitener = Whitener::new(3)
        .unit_variance(true)
        .counts(true)
        .fit(&x)
        .unwrap();
    let whitened = whitener.transform(&x).unwrap();
    for j in 0..2 {
        let mean =
            |first: usize| (0..100).map(|i| whitened[(first + 3 * i, j)]).sum::<f64>() / 100.0;
        assert!(
            (mean(0) - mean(300)).abs() < 0.5,
            "{} and {}",
            mean(0),
            mean(300)
        );
    }
    let strongest = whitener.sample_variances();
    assert!(strongest[2] < 0.2 * strongest[1], "{strongest:?}");
}

#[test]
fn a_model_of_whole_counts_refuses_logged_ones() {
    let x = counts(300, 100, 2.0, 0.2, 0);
    let logged = map(&x, |count, _, _| count.ln_1p());
    let fit = |x| SphericalGmm::new(3).counts(true).fit(x).unwrap();
    let refusal = fit(&x).predict(&logged).unwrap_err().to_string();
    assert!(
        refusal.contains("raw counts") && refusal.contains("round"),
        "{refusal}"
    );
    assert_eq!(fit(&logged).depth(), None);
    assert!(fit(&logged).predict(&logged).is_ok());
}

#[test]
fn empty_rows_and_columns_leave_the_fit_as_it_is_without_them() {
    let x = counts(90, 100, 2.0, 0.2, 0);
    let spread = CsrMatrix::from_triplets(
        900,
        5000,
        cells(&x).map(|(i, j, count)| (10 * i + 3, 50 * j + 7, count)),
    )
    .unwrap();
    let gmm = SphericalGmm::new(3).counts(true);
    let (model, expected) = (
        gmm.fit(&spread).unwrap(),
        gmm.fit(&sparse(&x, |count| count)).unwrap(),
    );
    assert_eq!(
        Vec::from_iter(model.labels()[3..].iter().copied().step_by(10)),
        expected.labels()
    );
    assert_close(model.weights(), expected.weights(), 1e-9);
    assert_close(
        &Vec::from_iter(model.means().as_slice()[7..].iter().copied().step_by(50)),
        expected.means().as_slice(),
        1e-9,
    );
    assert_eq!(
        (model.n_samples(), model.constant_columns().len()),
        (900, 4900)
    );
    assert_eq!(model.predict(&spread).unwrap()[3], expected.labels()[0]);
}
