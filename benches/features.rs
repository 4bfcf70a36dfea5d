//! Times each feature through the Rust API, for `interfaces.py`. The arguments are its folder of raw `f32`
//! matrices, and their shape.

use std::error::Error;
use std::path::Path;
use std::time::Instant;

use rmtwhiten::{Accumulator, FittedGmm, Matrix, Missing, Rows, SphericalGmm, Whitener};

const K: usize = 5;
const ROUNDS: usize = 3;

fn time<R>(name: &str, work: impl Fn() -> rmtwhiten::Result<R>) -> rmtwhiten::Result<()> {
    let mut least = f64::MAX;
    for _ in 0..ROUNDS {
        let start = Instant::now();
        work()?;
        least = least.min(start.elapsed().as_secs_f64());
    }
    println!("{name}\t{least}");
    Ok(())
}

fn main() -> Result<(), Box<dyn Error>> {
    let arguments = Vec::from_iter(std::env::args().skip(1));
    let [folder, n, p, ..] = &arguments[..] else {
        return Err("run this through `python3 benches/compare.py --only interfaces`".into());
    };
    let (folder, n, p): (_, usize, usize) = (Path::new(folder), n.parse()?, p.parse()?);
    let read = |name: &str| -> Result<Matrix<f32>, Box<dyn Error>> {
        let bytes = std::fs::read(folder.join(name))?;
        let values = bytes.as_chunks().0;
        Ok(Matrix::from_fn(n, p, |i, j| {
            f32::from_ne_bytes(values[i * p + j])
        })?)
    };
    let (x, counts, holes) = (read("x.raw")?, read("counts.raw")?, read("holes.raw")?);
    let known = Vec::from_iter((0..n).map(|row| (row < 5 * K).then_some(row % K)));
    let batches = Vec::from_iter((0..n).map(|row| row % 4));
    let (gmm, unit) = (SphericalGmm::new(K), Whitener::new(20).unit_variance(true));
    time("fit", || gmm.fit(&x))?;
    time("fit, no K", || SphericalGmm::auto().fit(&x))?;
    time("known labels", || gmm.fit_with_labels(&x, &known))?;
    time("batches", || gmm.fit(Rows::from(&x).with_batches(&batches)))?;
    time("counts", || gmm.clone().counts(true).fit(&counts))?;
    time("filling", || gmm.clone().missing(Missing::Fill).fit(&holes))?;
    time("the paper's whitening", || Whitener::new(2 * K).fit(&x))?;
    time("unit variance", || unit.fit(&x))?;
    time("ZCA", || Whitener::auto().zca(true).fit(&x))?;
    time("chunks", || {
        let mut sums = Accumulator::new();
        for start in (0..n).step_by(n / 5) {
            unit.accumulate(&mut sums, x.view().slice_rows(start..start + n / 5))?;
        }
        unit.fit_accumulator(&sums)
    })?;
    let (model, whitener) = (gmm.fit(&x)?.without_training_rows(), unit.fit(&x)?);
    let path = folder.join("rust.json");
    time("predict", || model.predict(&x))?;
    time("p-values", || model.novelty_p_values(&x))?;
    time("transform", || whitener.transform(&x))?;
    time("save", || model.save(&path))?;
    Ok(time("load", || FittedGmm::load(&path))?)
}
