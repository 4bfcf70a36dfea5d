//! Rows that carry their batches.

use rmtwhiten::{Accumulator, CsrMatrix, FittedGmm, Matrix, Method, Rows, SphericalGmm, Whitener};

use crate::common::assert_close;
use crate::distributed::threads_as_ranks;
use crate::noise_cases::{Draw, groups};
use crate::support::*;

const P: usize = 150;

/// Four groups in three batches, each of which is mostly one group. The offsets are longer than the means.
fn skewed(seed: u64) -> (Draw, Vec<usize>, Matrix) {
    let (mut draw, offsets) = (
        groups(&[225; 4], P, 11.0, &[9.0; 4], seed),
        noise(3, P, 50 + seed),
    );
    let batch = |(row, &label): (usize, &usize)| {
        if label < 3 && row % 10 < 7 {
            label
        } else {
            row % 3
        }
    };
    let batches = Vec::from_iter(draw.labels.iter().enumerate().map(batch));
    draw.x = Matrix::from_fn(900, P, |i, j| draw.x[(i, j)] + offsets[(batches[i], j)]).unwrap();
    (draw, batches, offsets)
}

fn fit(x: &Matrix, batches: &[usize]) -> rmtwhiten::Result<FittedGmm> {
    SphericalGmm::auto().fit(Rows::from(x).with_batches(batches))
}

#[test]
fn the_true_offsets_and_groups_are_found_under_unequal_mixes() {
    for seed in 0..3 {
        let (draw, batches, offsets) = skewed(seed);
        assert!(draw.score(SphericalGmm::new(4).fit(&draw.x).unwrap().labels()) < 0.8);
        let model = fit(&draw.x, &batches).unwrap();
        assert!(draw.score(model.labels()) > 0.97);
        let found = model.batches().unwrap().offsets();
        let error =
            |j: usize| (found[(0, j)] - found[(1, j)] - offsets[(0, j)] + offsets[(1, j)]).powi(2);
        assert!(mean((0..P).map(error)) < 0.05);
        let rows = Rows::from(&draw.x).with_batches(&batches);
        assert!(draw.score(&model.predict(rows).unwrap()) > 0.97);
        assert_eq!(model.warnings_for(rows).unwrap(), []);
        assert_eq!(
            kinds(&model.warnings_for(&draw.x).unwrap()),
            ["unknown_batch"]
        );
        #[cfg(feature = "serde")]
        assert_eq!(
            FittedGmm::from_json(&model.to_json().unwrap())
                .unwrap()
                .predict_proba(rows)
                .unwrap(),
            model.predict_proba(rows).unwrap()
        );
    }
}

#[test]
fn sparse_counts_and_ranks_that_lack_a_batch_give_the_same_offsets() {
    let (draw, batches, _) = skewed(0);
    let mut order = Vec::from_iter(0..900);
    order.sort_by_key(|&row| batches[row]);
    let count =
        |i: usize, j: usize| ((draw.x[(order[i], j)] + 1.0).max(0.0) * (1 + i % 3) as f64).round();
    let (x, batches) = (
        Matrix::from_fn(900, P, count).unwrap(),
        Vec::from_iter(order.iter().map(|&row| batches[row])),
    );
    let whitener = Whitener::new(5)
        .unit_variance(true)
        .counts(true)
        .solver(rmtwhiten::Solver::Dense);
    let offsets =
        |model: rmtwhiten::FittedWhitener| model.batches().unwrap().offsets().clone().into_vec();
    let expected = offsets(whitener.fit(Rows::from(&x).with_batches(&batches)).unwrap());
    let cells = (0..900).flat_map(|i| (0..P).map(move |j| (i, j, count(i, j))));
    let sparse = CsrMatrix::from_triplets(900, P, cells.filter(|cell| cell.2 > 0.0)).unwrap();
    assert_close(
        &offsets(
            whitener
                .fit(Rows::from(&sparse).with_batches(&batches))
                .unwrap(),
        ),
        &expected,
        1e-6,
    );
    for found in threads_as_ranks::run(&[0, 200, 900], |own, ranks| {
        offsets(
            whitener
                .fit_distributed(
                    Rows::from(x.view().slice_rows(own.clone())).with_batches(&batches[own]),
                    ranks,
                )
                .unwrap(),
        )
    }) {
        assert_close(&found, &expected, 1e-6);
    }
}

#[test]
fn one_batch_changes_nothing_and_tiny_ones_or_an_outlier_do_no_harm() {
    let mut draw = groups(&[150; 3], 60, 10.0, &[9.0; 3], 0);
    assert_eq!(
        fit(&draw.x, &[7; 450]).unwrap().memberships(),
        SphericalGmm::auto().fit(&draw.x).unwrap().memberships()
    );
    draw.x.as_mut_slice()[600..660]
        .iter_mut()
        .for_each(|value| *value *= 1e6);
    let batches =
        Vec::from_iter((0..450).map(|row| [2, 3, 3].get(row).map_or(row % 2, |&tiny| tiny)));
    assert!(draw.score(fit(&draw.x, &batches).unwrap().labels()) > 0.97);
}

#[test]
fn a_group_that_is_a_batch_is_not_passed_off_as_certain() {
    let draw = groups(&[150; 3], 60, 14.0, &[], 0);
    let batches =
        Vec::from_iter((0..450).map(|row| usize::from(draw.labels[row] > 0 && row % 2 == 0)));
    let model = fit(&draw.x, &batches).unwrap();
    assert!(
        kinds(model.warnings()).contains(&"component_in_one_batch"),
        "{:?}",
        model.warnings()
    );
}

#[test]
fn refusals_name_their_cause() {
    let (x, two) = (noise(40, 10, 0), Vec::from_iter((0..40).map(|row| row % 2)));
    let rows = Rows::from(&x).with_batches(&two);
    for (refusal, cause) in [
        (fit(&x, &two[1..]).err(), "rows with a batch"),
        (fit(&x, &Vec::from_iter(0..40)).err(), "half as many"),
        (
            SphericalGmm::new(2)
                .method(Method::LearnGmm)
                .fit(rows)
                .err(),
            "batches",
        ),
        (Whitener::new(2).fit(rows).err(), "center"),
        (
            Whitener::new(2)
                .center(true)
                .accumulate(&mut Accumulator::new(), rows)
                .err(),
            "chunks",
        ),
    ] {
        assert!(refusal.unwrap().to_string().contains(cause), "{cause}");
    }
}
