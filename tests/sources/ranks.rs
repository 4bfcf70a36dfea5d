//! Sparse rows, counts and gaps spread over ranks, for which threads stand in.

use std::sync::{Barrier, Mutex};

use rmtwhiten::distributed::Communicator;
use rmtwhiten::{
    Matrix, Missing, NoiseModel, Result, Rows, Solver, SphericalGmm, Warning, Whitener,
};

use crate::missing::in_two_panels;
use crate::support::*;

const BOUNDS: [usize; 4] = [0, 100, 100, 300];

struct Rank<'a>(usize, &'a Mutex<[Vec<f64>; 3]>, &'a Barrier);

impl Communicator for Rank<'_> {
    fn rank(&self) -> usize {
        self.0
    }

    fn size(&self) -> usize {
        3
    }

    fn sum(&self, values: &mut [f64]) -> Result<()> {
        let Self(rank, terms, barrier) = self;
        terms.lock().unwrap()[*rank] = values.to_vec();
        barrier.wait();
        let terms = terms.lock().unwrap().clone();
        barrier.wait();
        for (i, value) in values.iter_mut().enumerate() {
            *value = terms.iter().map(|terms| terms[i]).sum();
        }
        Ok(())
    }
}

/// The first rank's rows are dense, the second has none, and the third's are sparse.
fn on_ranks<R: Send>(
    x: &Matrix,
    fit: impl Fn(Rows<'_>, &dyn Communicator) -> Result<R> + Sync,
) -> [R; 3] {
    let (terms, barrier) = (Mutex::default(), Barrier::new(3));
    let part = |rank: usize| {
        let own = x
            .view()
            .slice_rows(BOUNDS[rank]..BOUNDS[rank + 1])
            .to_matrix()
            .unwrap();
        let stored = sparse(&own, |v| v);
        let rows = if rank == 0 {
            (&own).into()
        } else {
            (&stored).into()
        };
        fit(rows, &Rank(rank, &terms, &barrier)).unwrap()
    };
    std::thread::scope(|scope| {
        [0, 1, 2]
            .map(|rank| scope.spawn(move || part(rank)))
            .map(|rank| rank.join().unwrap())
    })
}

#[test]
fn ranks_give_the_labels_of_one_process() {
    let x = counts(300, 200, 0.5, 0.3, 1);
    let gaps = in_two_panels(&groups(300, 200, 16.0, 2));
    let gmm = || SphericalGmm::new(3);
    for (x, gmm) in [
        (&x, gmm().noise(NoiseModel::Spherical)),
        (&x, gmm().noise(NoiseModel::Scaled).counts(true)),
        (&x, gmm().noise(NoiseModel::Structured).counts(true)),
        (&gaps, gmm().missing(Missing::Fill)),
    ] {
        let (models, expected) = (
            on_ranks(x, |rows, ranks| gmm.fit_distributed(rows, ranks)),
            gmm.fit(x).unwrap(),
        );
        let labels = models.each_ref().map(|model| model.labels()).concat();
        assert_eq!(adjusted_rand_index(&labels, expected.labels()), 1.0);
        assert_eq!(models[0].means(), models[2].means());
        assert_close(
            &[models[0].noise_variance()],
            &[expected.noise_variance()],
            1e-2,
        );
    }
}

#[test]
fn ranks_add_up_sparse_gram_matrices_and_count_rows_through() {
    let x = map(&counts(300, 400, 0.03, 0.0, 3), |v, i, _| {
        if i % 200 == 50 { 0.0 } else { v }
    });
    let whitener = Whitener::new(2)
        .center(true)
        .counts(true)
        .solver(Solver::Dense);
    let expected = whitener.fit(&x).unwrap();
    for model in on_ranks(&x, |rows, ranks| whitener.fit_distributed(rows, ranks)) {
        assert_close(
            model.matrix().unwrap().as_slice(),
            expected.matrix().unwrap().as_slice(),
            1e-8,
        );
        let is_named =
            |w: &Warning| matches!(w, Warning::EmptyRows { rows, .. } if *rows == [50, 250]);
        assert!(model.warnings().iter().any(is_named));
    }
}
