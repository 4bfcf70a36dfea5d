//! What `fit.c` and `fit.f90` must print, worked out through the Rust API.

use rmtwhiten::{Matrix, SphericalGmm, Whitener};

fn print(name: &str, values: impl IntoIterator<Item = impl ToString>) {
    let values: Vec<_> = values.into_iter().map(|value| value.to_string()).collect();
    println!("{name} {}", values.join(" "));
}

fn main() -> rmtwhiten::Result<()> {
    let mut state = 1_i64;
    let mut uniform = || {
        state = state * 48_271 % 2_147_483_647;
        2.0 * state as f64 / 2_147_483_647.0 - 1.0
    };
    let rows = Matrix::from_fn(606, 200, |i, j| {
        let mean = if j % 3 == [0, 0, 0, 1, 1, 2][i % 6] {
            0.5
        } else {
            0.0
        };
        mean + uniform() + uniform() + uniform()
    })?;
    let (x, fresh) = (
        rows.view().slice_rows(0..600),
        rows.view().slice_rows(600..606),
    );

    let gmm = SphericalGmm::auto().fit(x)?;
    print("n_components", [gmm.n_components()]);
    print("noise_variance", [gmm.noise_variance()]);
    print("weights", gmm.weights());
    print(
        "means",
        (0..2).flat_map(|j| gmm.means().rows().map(move |mean| mean[j])),
    );
    print("labels", gmm.predict(fresh)?);

    let whitener = Whitener::new(2).center(true).fit(x)?;
    print(
        "spikes.strength",
        whitener.spikes().iter().map(|spike| spike.strength()),
    );
    print("whitened", &whitener.transform(fresh)?.as_slice()[..2]);
    Ok(())
}
