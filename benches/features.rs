//! Times features through the Rust API, for `interfaces.py`: a name on each line of the input, and its seconds on each
//! line of the output. The arguments are a folder of raw `f32` matrices, and their shape.

use std::cell::LazyCell;
use std::error::Error;
use std::path::Path;
use std::time::Instant;

use rmtwhiten::{Accumulator, FittedGmm, Matrix, Missing, Rows, SphericalGmm, Whitener};

const K: usize = 5;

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
    let fill = gmm.clone().missing(Missing::Fill);
    let in_chunks = || {
        let mut sums = Accumulator::new();
        for start in (0..n).step_by(n / 5) {
            unit.accumulate(&mut sums, x.view().slice_rows(start..start + n / 5))?;
        }
        unit.fit_accumulator(&sums)
    };
    // A process that times one fit must have run no other.
    let model = LazyCell::new(|| gmm.fit(&x).expect("a fit").without_training_rows());
    let whitener = LazyCell::new(|| unit.fit(&x).expect("a fit"));
    let path = folder.join("rust.json");
    for name in std::io::stdin().lines() {
        let (name, start) = (name?, Instant::now());
        match name.as_str() {
            "fit" => drop(gmm.fit(&x)?),
            "fit, no K" => drop(SphericalGmm::auto().fit(&x)?),
            "known labels" => drop(gmm.fit_with_labels(&x, &known)?),
            "batches" => drop(gmm.fit(Rows::from(&x).with_batches(&batches))?),
            "counts" => drop(gmm.clone().counts(true).fit(&counts)?),
            "filling" => drop(fill.fit(&holes)?),
            "the paper's whitening" => drop(Whitener::new(2 * K).fit(&x)?),
            "unit variance" => drop(unit.fit(&x)?),
            "ZCA" => drop(Whitener::auto().zca(true).fit(&x)?),
            "chunks" => drop(in_chunks()?),
            "predict" => drop(model.predict(&x)?),
            "p-values" => drop(model.novelty_p_values(&x)?),
            "transform" => drop(whitener.transform(&x)?),
            "save" => model.save(&path)?,
            "load" => drop(FittedGmm::load(&path)?),
            _ => return Err(format!("no feature is called {name:?}").into()),
        }
        println!("{}", start.elapsed().as_secs_f64());
    }
    Ok(())
}
