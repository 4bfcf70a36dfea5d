//! Simulates a mixture, and prints each method's errors beside the least that are possible.

use rmtwhiten::simulate::Simulator;
use rmtwhiten::{Method, Result, SphericalGmm};

fn main() -> Result<()> {
    let (rows, columns) = (5000, 2500);
    let simulator = Simulator::new(&[0.5, 0.5], columns).cosine(0.5).snr(7.0);
    let sample = simulator.sample(rows)?;

    println!("Two components in {rows} rows and {columns} columns\n");
    println!(
        "{:22}{:>20}{:>15}",
        "method", "error of the means", "wrong labels"
    );
    let print = |name: &str, error: f64, wrong: f64| {
        println!("{name:22}{error:20.3}{:14.1}%", 100.0 * wrong)
    };
    for &method in Method::ALL.iter().rev() {
        let model = SphericalGmm::new(2).method(method).fit(sample.data())?;
        print(
            method.name(),
            sample.mean_error(model.means())?,
            sample.mislabelled_share(model.labels())?,
        );
    }
    let limit = simulator.signal()?.bayes_limit(rows)?;
    print(
        "the Bayes limit",
        limit.mean_error(),
        limit.mislabelled_share(),
    );
    Ok(())
}
