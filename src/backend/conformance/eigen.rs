//! `top_eigen` and `eigenvalues`.
//!
//! A full set of orthonormal vectors with small residuals proves its own eigenvalues. So each
//! case first asks for all pairs, and then holds the shorter answers to those values.

use super::dense::Dense;
use super::trial::{Outcome, Subject, Trial, extreme_scales};
use crate::matrix::Scalar;

const SIDES: [usize; 9] = [0, 1, 2, 3, 4, 5, 8, 17, 40];

/// Past the sides at which common solvers change algorithm or block size.
const LARGEST_SIDE: usize = 130;

/// Large enough for a solver of a few pairs to take its own route, through several blocks.
const PARTIAL_SIDE: usize = 203;
const PARTIAL_COUNT: usize = 10;

/// Underflow upsets a solver on only about one matrix in a hundred.
const UNDERFLOW_DRAWS: u64 = 300;

pub(super) fn check<T: Scalar>(subject: Subject<'_, T>) -> Outcome {
    for n in SIDES {
        let counts: Vec<usize> = (0..n)
            .filter(|&k| k <= 3 || k == n / 2 || k == n - 1)
            .collect();
        for (name, a) in cases(n) {
            check_case(subject, name, &a, 1.0, &counts)?;
        }
        check_scales(subject, n, &counts)?;
    }
    for n in 1..=LARGEST_SIDE {
        let entries = Dense::noise(1, n, n as u64);
        let diagonal = Dense::identity(n, n).scaled_rows(entries.row(0));
        check_case(subject, "diagonal", &diagonal, 1.0, &[n.min(2)])?;
    }
    for stream in 0..UNDERFLOW_DRAWS {
        for (name, a) in underflow_cases(stream) {
            let name = format!("{name}, draw {stream}");
            check_case(subject, &name, &a, 1.0, &[a.nrows / 2, a.nrows - 1])?;
        }
    }
    check_scales(subject, LARGEST_SIDE, &[2])?;
    for (name, a) in cases(LARGEST_SIDE) {
        check_case(subject, name, &a, 1.0, &[2])?;
    }
    Ok(())
}

fn check_scales<T: Scalar>(subject: Subject<'_, T>, n: usize, counts: &[usize]) -> Outcome {
    let noise = Dense::noise(n, n, 0).mirrored();
    extreme_scales::<T>().into_iter().try_for_each(|scale| {
        let name = format!("noise at scale {scale:.0e}");
        check_case(subject, &name, &noise, scale, counts)
    })
}

/// A few pairs of large matrices, whose spectra are known so that none is decomposed in full.
pub(super) fn check_partial<T: Scalar>(subject: Subject<'_, T>) -> Outcome {
    type Descending = fn(f64) -> f64;
    let spectra: [(&str, Descending); 6] = [
        (
            "a tie that k divides",
            |i| if i < 14.0 { 2.0 } else { 1.0 / i },
        ),
        ("ties of three", |i| -(i / 3.0).floor()),
        ("a tight cluster on top", |i| {
            if i < 30.0 { 1.0 - 1e-9 * i } else { 0.5 }
        }),
        ("rank below k", |i| (4.0 - i).max(0.0)),
        ("small values above large negative ones", |i| {
            1.0 - 0.1 * i * i
        }),
        ("two spikes and the edge of a bulk", |i| {
            if i < 2.0 {
                9.0 - i
            } else {
                4.0 - 0.1 * i.powf(2.0 / 3.0)
            }
        }),
    ];
    let n = PARTIAL_SIDE;
    let k = PARTIAL_COUNT;
    let basis = Dense::orthonormal(n, n, 1);
    for (name, value) in spectra {
        let spectrum: Vec<f64> = (0..n).map(|i| value(i as f64)).collect();
        let a = with_spectrum(&basis, &spectrum);
        let stored = subject.store(&a);
        let trial = subject.trial("top_eigen", format_args!("{name}, {n}×{n}, k = {k}"));
        let pairs = trial.succeeds(|| subject.backend.top_eigen(stored.view(), k))?;
        let values: Vec<f64> = pairs.values().iter().map(|v| v.to_f64()).collect();
        check_order(&trial, &values, k)?;
        check_pairs::<T>(&trial, &a, &values, &trial.shaped(pairs.vectors(), (k, n))?)?;
        for (value, expected) in values.iter().zip(&spectrum) {
            let rule = "agreement with the largest of the known values";
            trial.within(rule, (value - expected).abs(), a.norm(), tolerance::<T>(&a))?;
        }
    }
    Ok(())
}

fn with_spectrum(basis: &Dense, values: &[f64]) -> Dense {
    let scaled = basis.scaled_rows(values);
    basis.transpose().times(&scaled).mirrored()
}

fn cases(n: usize) -> [(&'static str, Dense); 13] {
    let noise = Dense::noise(n, n, 0).mirrored();
    let basis = Dense::orthonormal(n, n, 1);
    let spectrum = |value: fn(usize) -> f64| {
        let values: Vec<f64> = (0..n).map(value).collect();
        with_spectrum(&basis, &values)
    };
    let entries = |entry: &dyn Fn(usize, usize) -> f64| Dense::from_fn(n, n, entry).mirrored();
    let occupied = |i: usize, j: usize| i % 3 == 1 && j % 3 == 1;
    [
        ("identity", Dense::identity(n, n)),
        ("zero", Dense::constant(n, n, 0.0)),
        ("ones", Dense::constant(n, n, 1.0)),
        ("rank one", spectrum(|i| f64::from(i == 0))),
        ("noise", noise.clone()),
        (
            "tied eigenvalues",
            spectrum(|i| if i < 3 { 2.0 } else { 1.0 }),
        ),
        (
            "a negative eigenvalue larger than the top one",
            spectrum(|i| if i == 0 { -10.0 } else { 1.0 / i as f64 }),
        ),
        ("negative definite", spectrum(|i| -1.0 - i as f64)),
        (
            "eigenvalues over six orders of magnitude",
            spectrum(|i| 0.1f64.powi(i as i32 % 7)),
        ),
        (
            "entries over six orders of magnitude",
            entries(&|i, j| noise.at(i, j) * 0.1f64.powi((i % 4 + j % 4) as i32)),
        ),
        // Its vectors have entries of equal size and opposite sign, which try the sign rule.
        ("a path graph", entries(&|i, j| f64::from(i + 1 == j))),
        (
            "blocks of ones among zero rows",
            entries(&|i, j| f64::from(occupied(i, j) && i / 12 == j / 12)),
        ),
        (
            "scattered ones among zero rows",
            entries(&|i, j| f64::from(occupied(i, j) && noise.at(i, j) > 0.0)),
        ),
    ]
}

/// Matrices whose reduction to tridiagonal form leaves entries too small to square.
fn underflow_cases(stream: u64) -> [(&'static str, Dense); 2] {
    let n = 8 + stream as usize % 20;
    let labels = Dense::noise(1, n, stream);
    let noise = Dense::noise(n, n, stream);
    let group = |i: usize| (2.5 * (labels.at(0, i) + 1.0)) as i32;
    let in_block = |i, j| f64::from(group(i) == group(j) && group(i) < 2);
    let graded = |i, j| (1.5 * noise.at(i, j)).round() * 1e-20f64.powi(group(i) + group(j));
    let graded = Dense::from_fn(n, n, |i, j| if i + j == 0 { 1.0 } else { graded(i, j) });
    let blocks = Dense::from_fn(n, n, in_block);
    [
        ("shuffled blocks of ones among zero rows", blocks),
        ("entries that fade toward underflow", graded.mirrored()),
    ]
}

/// Solvers by relatively robust representations lose some tens of roundings for each row.
fn tolerance<T: Scalar>(a: &Dense) -> f64 {
    32.0 * a.nrows as f64 * T::PRECISION
}

/// Checks `scale · a` for all pairs, for each of `counts`, and for the values alone.
fn check_case<T: Scalar>(
    subject: Subject<'_, T>,
    name: &str,
    a: &Dense,
    scale: f64,
    counts: &[usize],
) -> Outcome {
    let n = a.nrows;
    let stored = subject.store(&a.scaled(scale));
    let size = a.norm();
    let unscaled =
        |values: &[T]| -> Vec<f64> { values.iter().map(|v| v.to_f64() / scale).collect() };
    let top = |k: usize| {
        let trial = subject.trial("top_eigen", format_args!("{name}, {n}×{n}, k = {k}"));
        let pairs = trial.succeeds(|| subject.backend.top_eigen(stored.view(), k))?;
        let values = unscaled(pairs.values());
        let vectors = trial.shaped(pairs.vectors(), (k, n))?;
        check_order(&trial, &values, k)?;
        check_pairs::<T>(&trial, a, &values, &vectors)?;
        Ok((trial, values))
    };
    let (_, spectrum) = top(n)?;
    let leads_spectrum = |trial: &Trial, values: &[f64]| {
        let rule = "agreement with the largest values of the full decomposition";
        let mut errors = values.iter().zip(&spectrum).map(|(a, b)| (a - b).abs());
        errors.try_for_each(|error| trial.within(rule, error, size, tolerance::<T>(a)))
    };
    for &k in counts {
        let (trial, values) = top(k)?;
        leads_spectrum(&trial, &values)?;
    }
    let trial = subject.trial("eigenvalues", format_args!("{name}, {n}×{n}"));
    let values = unscaled(&trial.succeeds(|| subject.backend.eigenvalues(stored.view()))?);
    check_order(&trial, &values, n)?;
    leads_spectrum(&trial, &values)
}

fn check_order(trial: &Trial, values: &[f64], count: usize) -> Outcome {
    trial.holds(
        values.len() == count,
        format_args!("there must be {count} values, not {}", values.len()),
    )?;
    let descends = values.is_sorted_by(|a, b| a >= b);
    trial.holds(descends, "the values must descend")
}

fn check_pairs<T: Scalar>(trial: &Trial, a: &Dense, values: &[f64], vectors: &Dense) -> Outcome {
    let residual = vectors.times(a).distance(&vectors.scaled_rows(values));
    trial.within("Av = λv", residual, a.norm(), tolerance::<T>(a))?;
    let identity = Dense::identity(values.len(), values.len());
    let overlap = vectors.times(&vectors.transpose()).distance(&identity);
    trial.within("VVᵀ = I", overlap, identity.norm(), tolerance::<T>(a))?;
    trial.holds(
        (0..values.len()).all(|i| follows_sign_rule(vectors.row(i))),
        "in each vector, the first entry within 0.1% of the largest in size must be positive",
    )
}

fn follows_sign_rule(vector: &[f64]) -> bool {
    let largest = vector.iter().map(|v| v.abs()).fold(0.0, f64::max);
    let leader = vector.iter().find(|v| v.abs() >= 0.999 * largest);
    leader.is_some_and(|&v| v > 0.0)
}
