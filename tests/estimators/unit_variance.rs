//! Whitening to unit variance, against covariances that are known.

use rmtwhiten::{Error, FittedWhitener, Matrix, Solver, Whitener, limits};

use crate::support::*;

/// A covariance AAᵀ, as the entries of A.
type Root = fn(usize, usize) -> f64;

const IDENTITY: Root = |i, j| f64::from(i == j);
const SPIKED: Root = |i, j| IDENTITY(i, j) * [9.0, 6.0, 4.0].get(i).unwrap_or(&1.0);
const POWER_LAW: Root = |i, j| IDENTITY(i, j) / (1.0 + i as f64).sqrt();
/// Neighbouring columns have a correlation of 0.8.
const AUTOREGRESSIVE: Root = |i, j| match j {
    _ if j > i => 0.0,
    0 => 0.8f64.powi(i as i32),
    _ => 0.6 * 0.8f64.powi((i - j) as i32),
};

struct Gaussian(Matrix);

impl Gaussian {
    fn new(root: Root, columns: usize) -> Self {
        Self(Matrix::from_fn(columns, columns, root).unwrap())
    }

    /// Rows about a mean of 1.
    fn sample(&self, rows: usize) -> Matrix {
        let z = noise(rows, self.0.ncols(), 0);
        let entry = |i, j| 1.0 + dot(row(&z, i), row(&self.0, j));
        Matrix::from_fn(rows, z.ncols(), entry).unwrap()
    }

    /// The factor by which the true variances after whitening are off 1, in geometric mean.
    fn misfit(&self, whitener: &FittedWhitener) -> f64 {
        let columns = self.0.view().transpose().to_matrix().unwrap();
        let variance = |w: &[f64]| columns.rows().map(|a| dot(a, w).powi(2)).sum::<f64>();
        mean(
            whitener
                .matrix()
                .unwrap()
                .rows()
                .map(|w| variance(w).ln().abs()),
        )
        .exp()
    }
}

fn unit(k: usize) -> Whitener {
    Whitener::new(k).unit_variance(true)
}

fn mean_squares(y: &Matrix) -> Vec<f64> {
    Vec::from_iter((0..y.ncols()).map(|k| mean(y.rows().map(|row| row[k] * row[k]))))
}

#[test]
fn true_variances_are_near_one_where_those_of_pca_are_not() {
    for (rows, columns) in [(1000, 100), (250, 250), (80, 800)] {
        for (case, root) in [IDENTITY, SPIKED, POWER_LAW, AUTOREGRESSIVE]
            .into_iter()
            .enumerate()
        {
            let gaussian = Gaussian::new(root, columns);
            let x = gaussian.sample(rows);
            let [ours, pca] = [true, false]
                .map(|corrected| gaussian.misfit(&unit(12).corrected(corrected).fit(&x).unwrap()));
            // Three standard errors of a variance that is measured on so many rows.
            let bound = 1.0 + 3.0 * (2.0 / rows as f64).sqrt();
            assert!(ours < bound, "case {case}, {rows} rows: {ours}");
            assert!(
                pca < bound || ours.ln() < 0.5 * pca.ln(),
                "case {case}, {rows} rows: {ours} beside {pca}"
            );
        }
    }
}

#[test]
fn every_direction_can_be_kept() {
    let gaussian = Gaussian::new(AUTOREGRESSIVE, 520);
    assert!(gaussian.0.ncols() > limits::COMPONENTS);
    let whitener = unit(520).fit(&gaussian.sample(1040)).unwrap();
    assert_eq!(kinds(whitener.warnings()), [""; 0]);
    assert!(gaussian.misfit(&whitener) < 1.1);
}

#[test]
fn the_last_direction_is_no_worse_than_the_others() {
    // All directions of white noise have a variance of 1, however close their eigenvalues.
    for seed in 0..20 {
        let whitener = unit(10).fit(&noise(150, 150, seed)).unwrap();
        let last = whitener.fresh_variances().unwrap()[9];
        assert!(last > 0.6 && last < 1.0 / 0.6, "draw {seed}: {last}");
    }
}

/// The variances that refitting without each row gives, made decreasing.
fn left_out_variances(x: &Matrix, k: usize) -> Vec<f64> {
    let (n, mut variances) = (x.nrows(), vec![0.0; k]);
    for out in 0..n {
        let others = Matrix::from_fn(n - 1, x.ncols(), |i, j| x[(i + usize::from(i >= out), j)]);
        let pca = unit(k).corrected(false).solver(Solver::Dense);
        let pca = pca.fit(&others.unwrap()).unwrap();
        let scores = pca.transform(x.view().slice_rows(out..out + 1)).unwrap();
        for (j, value) in pca.sample_variances().iter().enumerate() {
            // The error of the others' mean adds one part in N − 1 to the square.
            variances[j] += scores[(0, j)].powi(2) * value * (n - 1) as f64 / (n * n) as f64;
        }
    }
    let pooled = |from: usize, to: usize| mean(variances[from..=to].iter().copied());
    let highest = |from, at| (at..k).map(|to| pooled(from, to)).fold(0.0, f64::max);
    let decreasing = |at| {
        (0..=at)
            .map(|from| highest(from, at))
            .fold(f64::MAX, f64::min)
    };
    (0..k).map(decreasing).collect()
}

#[test]
fn the_downdate_is_leaving_each_row_out() {
    // With the whole spectrum it is exact but for the root finder; a semicircle stands in for the rest.
    for (rows, columns, k, tolerance) in [(40, 12, 12, 1e-3), (14, 60, 12, 1e-3), (60, 90, 3, 0.05)]
    {
        let root = if k == 3 { SPIKED } else { POWER_LAW };
        let x = Gaussian::new(root, columns).sample(rows);
        let whitener = unit(k).fit(&x).unwrap();
        let found = whitener.fresh_variances().unwrap();
        for (found, expected) in found.iter().zip(left_out_variances(&x, k)) {
            assert_near(found / expected, 1.0, tolerance);
        }
    }
}

#[test]
fn repeated_rows_are_not_fresh_to_their_copies() {
    let gaussian = Gaussian::new(POWER_LAW, 500);
    // Three exact copies, three that differ by rounding, and a sample drawn with replacement.
    let thrice: fn(usize) -> usize = |i| i % 97;
    for (source, error, k) in [
        (thrice, 0.0, 96),
        (thrice, 1e-4, 98),
        (|i| i * i % 101, 0.0, 45),
    ] {
        let (distinct, errors) = (gaussian.sample(101), noise(100, 500, 1));
        let x = Matrix::from_fn(100, 500, |i, j| {
            distinct[(source(i), j)] * (1.0 + error * errors[(i, j)] / (1.0 + j as f64).sqrt())
        });
        let x = x.unwrap();
        let misfit = gaussian.misfit(&unit(k).fit(&x).unwrap());
        assert!(misfit < 1.25, "{k} directions: {misfit}");
    }
}

#[test]
fn scores_are_on_the_scale_of_fresh_rows() {
    let x = Gaussian::new(SPIKED, 400).sample(1200);
    let (training, fresh) = (x.view().slice_rows(0..200), x.view().slice_rows(200..1200));
    let whitener = unit(20).fit(training).unwrap();
    assert_close(&mean_squares(whitener.scores()), &[0.995; 20], 1e-9);
    assert_near(
        mean(mean_squares(&whitener.transform(fresh).unwrap())),
        1.0,
        0.15,
    );
    // They are the transformed training rows, less the inflation that the model reports.
    let (sample, fresh) = (
        whitener.sample_variances(),
        whitener.fresh_variances().unwrap(),
    );
    assert!(sample[19] > 3.0 * fresh[19]);
    let deflated = map(&whitener.transform(training).unwrap(), |score, k| {
        score * (fresh[k] / sample[k]).sqrt()
    });
    assert_close(whitener.scores().as_slice(), deflated.as_slice(), 1e-9);
}

#[test]
fn directions_without_variance_are_whitened_to_zero() {
    for (rows, columns) in [(200, 30), (40, 300), (600, 300)] {
        let (factors, loadings) = (noise(rows, 4, 1), noise(columns, 4, 2));
        let entry = |i, j| 3.0 + dot(row(&factors, i), row(&loadings, j));
        let x = Matrix::from_fn(rows, columns, entry).unwrap();
        let single = map(&x, |value, _| value as f32);
        for solver in [Solver::Dense, Solver::Lanczos] {
            let whitener = unit(9).solver(solver);
            for whitener in [whitener.fit(&x).unwrap(), whitener.fit(&single).unwrap()] {
                assert_eq!(kinds(whitener.warnings()), ["low_rank"]);
                assert_eq!(whitener.fresh_variances().unwrap()[4..], [0.0; 5]);
                let whitened = whitener.transform(&x).unwrap();
                assert_eq!(mean_squares(&whitened)[4..], [0.0; 5]);
                let back = whitener.inverse_transform(&whitened).unwrap();
                assert_close(back.as_slice(), x.as_slice(), 1e-5);
            }
        }
        let auto = Whitener::auto().unit_variance(true);
        assert_eq!(auto.fit(&single).unwrap().n_components(), 4);
    }
}

#[test]
fn the_inverse_of_a_full_whitening_restores_the_rows() {
    let x = map(&Gaussian::new(AUTOREGRESSIVE, 15).sample(60), |value, j| {
        value * (1 + j) as f64
    });
    for standardize in [false, true] {
        let whitener = unit(15).standardize(standardize).fit(&x).unwrap();
        assert!(whitener.is_centered() && whitener.is_unit_variance());
        let back = whitener.inverse_transform(&whitener.transform(&x).unwrap());
        assert_close(back.unwrap().as_slice(), x.as_slice(), 1e-12);
    }
}

#[test]
fn with_no_count_it_keeps_every_direction_that_the_rows_span() {
    let (law, auto) = (
        Gaussian::new(AUTOREGRESSIVE, 80),
        Whitener::auto().unit_variance(true),
    );
    for (rows, kept) in [(400, 80), (50, 49)] {
        let whitener = auto.fit(&law.sample(rows)).unwrap();
        assert_eq!(
            (whitener.n_components(), whitener.warnings()),
            (kept, &[][..])
        );
    }
    let bounded = auto.max_components(2).fit(&law.sample(400)).unwrap();
    assert_eq!(
        (bounded.n_components(), kinds(bounded.warnings())),
        (2, vec!["max_components"])
    );
    assert!(
        Whitener::auto()
            .variance_share(0.9)
            .fit(&law.sample(400))
            .unwrap()
            .is_unit_variance()
    );
}

#[test]
fn backends_precisions_and_storage_orders_agree() {
    let x = Gaussian::new(POWER_LAW, 260).sample(300);
    let (single, columns) = (
        map(&x, |value, _| value as f32),
        x.view().transpose().to_matrix().unwrap(),
    );
    let whitener = unit(8).solver(Solver::Dense);
    let expected = whitener.fit(&x).unwrap().matrix().unwrap();
    for (_, backend) in backends() {
        let whitener = whitener.clone().backend(backend);
        let by_columns = whitener.fit(columns.view().transpose()).unwrap();
        assert_close(
            by_columns.matrix().unwrap().as_slice(),
            expected.as_slice(),
            1e-9,
        );
        let rounded = whitener.fit(&single).unwrap();
        assert_close(
            rounded.matrix().unwrap().as_slice(),
            expected.as_slice(),
            1e-3,
        );
    }
}

#[test]
fn a_covariance_is_refused_with_the_reason() {
    let error = unit(2).fit_covariance(&Gaussian::new(IDENTITY, 5).0, 50);
    assert!(matches!(error, Err(Error::InvalidParameter { .. })));
    assert!(error.unwrap_err().to_string().contains("fit the rows"));
}

#[test]
fn the_papers_whitening_names_the_setting_when_it_gives_zeros() {
    let x = Gaussian::new(SPIKED, 40).sample(200);
    for k in [10, 40] {
        let whitener = Whitener::new(k).center(true).fit(&x).unwrap();
        assert_eq!(mean_squares(whitener.scores())[k - 1], 0.0);
        assert!(whitener.warnings()[0].to_string().contains("unit_variance"));
    }
}

#[cfg(feature = "serde")]
#[test]
fn it_is_saved_whole_and_checked_on_loading() {
    let whitener = unit(6).fit(&Gaussian::new(POWER_LAW, 20).sample(50));
    let whitener = whitener.unwrap();
    let mut saved = serde_json::to_value(&whitener).unwrap();
    let load = |saved: &serde_json::Value| FittedWhitener::from_json(&saved.to_string());
    assert_eq!(load(&saved).unwrap(), whitener);
    saved["fresh_variances"][2] = (-1.0).into();
    let error = load(&saved).unwrap_err();
    assert!(error.to_string().contains("fresh_variances"));
}
