//! A backend is called from the fitting thread only, since it may have threads of its own.

use std::thread::{ThreadId, current};

use rmtwhiten::backend::Eigenpairs;
use rmtwhiten::simulate::Simulator;
use rmtwhiten::{
    Backend, LinalgBackend, MatView, Matrix, Method, NoiseModel, Result, Scalar, Solver,
    SphericalGmm, SpikeTest, Whitener,
};

use crate::results::compiled;

struct Threaded {
    inner: Box<dyn Backend>,
    caller: ThreadId,
}

impl Threaded {
    fn new() -> Self {
        Self {
            inner: compiled().swap_remove(0).1,
            caller: current().id(),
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
        self.called().matmul(a, b)
    }

    fn top_eigen(&self, a: MatView<'_, T>, k: usize) -> Result<Eigenpairs<T>> {
        self.called().top_eigen(a, k)
    }

    fn pseudoinverse(&self, a: MatView<'_, T>, cutoff: f64) -> Result<Matrix<T>> {
        self.called().pseudoinverse(a, cutoff)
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
