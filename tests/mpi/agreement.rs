//! However the rows are dealt out, every rank gets the model of a single process.

use std::ops::Range;

use mpi::topology::SimpleCommunicator;
use mpi::traits::{Communicator as _, Root};
use rmtwhiten::distributed::Mpi;
use rmtwhiten::{MatView, Matrix, Method, Solver, SphericalGmm, Whitener};

/// One way to deal out the rows.
struct Share<'a> {
    world: &'a SimpleCommunicator,
    name: &'static str,
    rows: Range<usize>,
}

impl<'a> Share<'a> {
    /// Each rank's number of rows is in proportion to its `weight`.
    fn new(
        world: &'a SimpleCommunicator,
        n_samples: usize,
        name: &'static str,
        weight: impl Fn(usize) -> usize,
    ) -> Self {
        let below = |rank: i32| (0..rank as usize).map(&weight).sum::<usize>();
        let first_row = |rank| n_samples * below(rank) / below(world.size());
        let rows = first_row(world.rank())..first_row(world.rank() + 1);
        Self { world, name, rows }
    }

    fn of<'x>(&self, all: &'x Matrix) -> MatView<'x, f64> {
        all.view().slice_rows(self.rows.clone())
    }

    fn assert_close(&self, case: &str, found: &[f64], expected: &[f64]) {
        assert_eq!(found.len(), expected.len(), "{case}, {}", self.name);
        let error: f64 = found
            .iter()
            .zip(expected)
            .map(|(a, b)| (a - b).powi(2))
            .sum();
        let size: f64 = expected.iter().map(|value| value * value).sum();
        let (error, size) = (error.sqrt(), size.sqrt());
        assert!(
            error <= 1e-6 * size,
            "{case}, {}: off by {error:e} in {size:e}",
            self.name
        );
    }

    /// Close to `expected`, and the same to the bit on every rank.
    fn assert_shared(&self, case: &str, found: &[f64], expected: &[f64]) {
        self.assert_close(case, found, expected);
        let mut of_rank_0 = found.to_vec();
        self.world
            .process_at_rank(0)
            .broadcast_into(&mut of_rank_0[..]);
        assert_eq!(found, of_rank_0, "{case}, {}", self.name);
    }

    fn assert_own_rows(&self, case: &str, found: &Matrix, all: &Matrix) {
        self.assert_close(
            case,
            found.as_slice(),
            self.of(all).to_matrix().unwrap().as_slice(),
        );
    }
}

fn check_gmm(case: &str, gmm: &SphericalGmm, x: &Matrix, shares: &[Share<'_>]) {
    let alone = gmm.fit(x).unwrap();
    assert_eq!(alone.n_components(), 3, "{case}");
    for share in shares {
        let model = gmm
            .fit_distributed(share.of(x), &Mpi::new(share.world))
            .unwrap();
        assert_eq!(model.n_samples(), x.nrows());
        share.assert_shared(case, model.means().as_slice(), alone.means().as_slice());
        share.assert_shared(case, model.weights(), alone.weights());
        share.assert_shared(case, &[model.noise_variance()], &[alone.noise_variance()]);
        share.assert_own_rows(case, model.memberships(), alone.memberships());
        assert_eq!(
            model.labels(),
            &alone.labels()[share.rows.clone()],
            "{case}"
        );
    }
}

fn check_whitener(case: &str, whitener: &Whitener, x: &Matrix, shares: &[Share<'_>]) {
    let alone = whitener.fit(x).unwrap();
    for share in shares {
        let model = whitener
            .fit_distributed(share.of(x), &Mpi::new(share.world))
            .unwrap();
        share.assert_shared(
            case,
            model.matrix().unwrap().as_slice(),
            alone.matrix().unwrap().as_slice(),
        );
        share.assert_shared(case, model.offsets(), alone.offsets());
        share.assert_own_rows(case, model.scores(), alone.scores());
    }
}

pub fn check(world: &SimpleCommunicator) {
    let x = crate::data();
    let (n, last) = (x.nrows(), world.size() as usize - 1);
    let in_mixed_units =
        Matrix::from_fn(n, x.ncols(), |i, j| (1 + j % 7) as f64 * x[(i, j)]).unwrap();
    let shares = [
        Share::new(world, n, "even", |_| 1),
        Share::new(world, n, "uneven", |rank| 1 + 200 * rank * rank),
        Share::new(world, n, "odd ranks empty", |rank| 1 - rank % 2),
        Share::new(world, n, "all on the last rank", |rank| {
            usize::from(rank == last)
        }),
    ];
    for solver in [Solver::Auto, Solver::Dense, Solver::Lanczos] {
        for (standardize, x) in [(false, &x), (true, &in_mixed_units)] {
            let case = format!("{solver:?}, standardize {standardize}");
            for &method in Method::ALL {
                for (count, gmm) in [("3", SphericalGmm::new(3)), ("auto", SphericalGmm::auto())] {
                    let gmm = gmm
                        .method(method)
                        .solver(solver)
                        .standardize(standardize)
                        .threads(1);
                    check_gmm(&format!("{method}, K {count}, {case}"), &gmm, x, &shares);
                }
            }
            for (name, whitener) in [
                ("corrected", Whitener::new(3)),
                ("standard", Whitener::new(3).corrected(false)),
                ("centred, K auto", Whitener::auto().center(true)),
            ] {
                let whitener = whitener.solver(solver).standardize(standardize).threads(1);
                check_whitener(&format!("{name}, {case}"), &whitener, x, &shares);
            }
        }
    }
}
