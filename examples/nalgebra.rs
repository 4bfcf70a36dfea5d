//! Fits part of a nalgebra matrix where it lies, and gets the means back as one.

use nalgebra::DMatrix;
use rmtwhiten::simulate::Simulator;
use rmtwhiten::{Nalgebra, Result, SphericalGmm};

fn main() -> Result<()> {
    let sample = Simulator::new(&[0.7, 0.3], 400).snr(10.0).sample(1005)?;
    let x: DMatrix<f64> = sample.data().into();

    let model = SphericalGmm::new(2)
        .backend(Nalgebra::default())
        .fit(x.rows(0, 1000))?;

    let means: DMatrix<f64> = model.means().into();
    println!(
        "weights {:.3?}, means {:.3} apart",
        model.weights(),
        (means.row(0) - means.row(1)).norm()
    );
    println!(
        "the other rows get the labels {:?}",
        model.predict(x.rows(1000, 5))?
    );
    Ok(())
}
