//! Fits a single-precision ndarray on LAPACK. Run it with `--features openblas` or `intel-mkl`.

use ndarray::Array2;
use rmtwhiten::simulate::Simulator;
use rmtwhiten::{Lapack, Result, SphericalGmm};

fn main() -> Result<()> {
    let sample = Simulator::new(&[0.7, 0.3], 400).snr(10.0).sample(1000)?;
    let x: Array2<f32> = Array2::from(sample.data()).mapv(|value| value as f32);

    let model = SphericalGmm::new(2).backend(Lapack::default()).fit(&x)?;

    let means: Array2<f64> = model.means().into();
    let gap = &means.row(0) - &means.row(1);
    println!(
        "weights {:.3?}, means {:.3} apart",
        model.weights(),
        gap.dot(&gap).sqrt()
    );
    Ok(())
}
