//! A backend is called from the fitting thread only, since it may have threads of its own.

use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};
use std::thread::{ThreadId, current};

use rmtwhiten::backend::Eigenpairs;
use rmtwhiten::simulate::Simulator;
use rmtwhiten::{
    Backend, LinalgBackend, MatView, Matrix, Method, NoiseModel, Result, Scalar, Solver,
    SphericalGmm, SpikeTest, Whitener,
};

use crate::results::{assert_close, compiled};

struct Threaded {
    inner: Arc<dyn Backend>,
    caller: ThreadId,
    /// The rows of the tallest factor that it was given.
    tallest: AtomicUsize,
}

impl Threaded {
    fn new() -> Self {
        Self {
            inner: compiled().swap_remove(0).1,
            caller: current().id(),
            tallest: AtomicUsize::new(0),
        }
    }

    fn called(&self) -> &(dyn Backend + 'static) {
        assert_eq!(current().id(), self.caller, "a worker called the backend");
        &*self.inner
    }
}

impl<T: Scalar> LinalgBackend<T> for Threaded
where
    dyn Backend: LinalgBackend<T>,
{
    fn matmul(&self, a: MatView<'_, T>, b: MatView<'_, T>) -> Result<Matrix<T>> {
        self.tallest.fetch_max(b.nrows(), Relaxed);
        self.called().matmul(a, b)
    }

    fn top_eigen(&self, a: MatView<'_, T>, k: usize) -> Result<Eigenpairs<T>> {
        self.called().top_eigen(a, k)
    }

    fn pseudoinverse(&self, a: MatView<'_, T>, cutoff: f64) -> Result<Matrix<T>> {
        self.called().pseudoinverse(a, cutoff)
    }

    fn takes_product(&self, width: usize, _: usize) -> bool {
        width > 60
    }
}

#[test]
fn a_backend_gets_the_wide_products_that_it_asks_for_and_no_others() {
    let mixture = Simulator::new(&[1.0; 70], 100).snr(400.0);
    let x = mixture.sample(4000).unwrap().into_data();
    for (k, solver, is_wide) in [
        (2, Solver::Lanczos, false),
        (70, Solver::Lanczos, true),
        (2, Solver::Dense, true),
    ] {
        let (whitener, backend) = (
            Whitener::new(k).solver(solver).threads(4),
            Arc::new(Threaded::new()),
        );
        let model = whitener.clone().backend(backend.clone()).fit(&x).unwrap();
        assert_eq!(
            backend.tallest.load(Relaxed) >= 500,
            is_wide,
            "{k} by {solver:?}"
        );
        let expected = whitener.fit(&x).unwrap();
        assert_close(
            "scores",
            model.scores().as_slice(),
            expected.scores().as_slice(),
        );
    }
}

#[test]
fn workers_leave_a_threaded_backend_alone() {
    // Many rows of few columns, which is when each worker would keep a Gram matrix of its own.
    let mixture = Simulator::new(&[0.6, 0.4], 60).snr(40.0);
    let x = mixture.sample(20_000).unwrap().into_data();
    for &method in Method::ALL {
        let gmm = SphericalGmm::new(2).method(method).solver(Solver::Dense);
        let model = gmm.threads(4).backend(Threaded::new()).fit(&x).unwrap();
        assert!((model.weights()[0] - 0.6).abs() < 0.05, "{method}");
    }
    for noise in [NoiseModel::Scaled, NoiseModel::Structured] {
        let gmm = SphericalGmm::auto().max_components(3).noise(noise);
        let model = gmm.threads(4).backend(Threaded::new()).fit(&x).unwrap();
        assert_eq!(model.n_components(), 2, "{noise}");
    }
    let whitener = Whitener::new(60).unit_variance(true).threads(4);
    let model = whitener.backend(Threaded::new()).fit(&x).unwrap();
    assert_eq!(model.warnings(), []);
    let test = SpikeTest::new().threads(4).backend(Threaded::new());
    assert_eq!(test.fit(&x).unwrap().spikes().len(), 1);
}
