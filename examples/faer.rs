//! Fits a faer matrix where it lies, and gets the means back as one.

use faer::Mat;
use rmtwhiten::simulate::Simulator;
use rmtwhiten::{Faer, Result, SphericalGmm};

fn main() -> Result<()> {
    let sample = Simulator::new(&[0.7, 0.3], 400).snr(10.0).sample(1000)?;
    let x: Mat<f64> = sample.data().into();

    let model = SphericalGmm::new(2).backend(Faer::default()).fit(&x)?;

    let means: Mat<f64> = model.means().into();
    println!(
        "weights {:.3?}, means {:.3} apart",
        model.weights(),
        (means.row(0) - means.row(1)).norm_l2()
    );
    Ok(())
}
