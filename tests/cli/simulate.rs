use crate::scratch::{Scratch, assert_close, dot};

#[test]
fn rows_follow_the_stated_mixture() {
    let scratch = Scratch::new();
    scratch.run(
        "simulate -n 2000 -p 20 --weights 3,1 --snr 4 --cosine -0.5 --output x.csv \
         --labels labels.csv --means means.csv",
    );
    let (means, labels) = (scratch.rows("means.csv"), scratch.labels("labels.csv"));
    let products = [(0, 0), (0, 1), (1, 1)].map(|(i, j)| dot(&means[i], &means[j]));
    assert_close(&products, &[1.0, -0.5, 1.0], 1e-12);

    let mut noise = scratch.rows("x.csv").concat();
    let centres = labels.iter().flat_map(|&label| &means[label]);
    noise
        .iter_mut()
        .zip(centres)
        .for_each(|(value, mean)| *value -= mean);
    assert_eq!(noise.len(), 40_000);
    // Both tolerances are five standard errors.
    assert_close(&[dot(&noise, &noise) / 40_000.0], &[0.25], 0.009);
    assert_close(
        &[labels.iter().sum::<usize>() as f64 / 2000.0],
        &[0.25],
        0.049,
    );
}

#[test]
fn the_seed_decides_the_rows() {
    let scratch = Scratch::new();
    let draw = |seed: u64| {
        scratch
            .run(&format!("simulate -n 5 -p 3 --output - --seed {seed}"))
            .stdout
    };
    assert_eq!(draw(7), draw(7));
    assert_ne!(draw(7), draw(8));
}

#[test]
fn impossible_settings_are_refused() {
    let scratch = Scratch::new();
    for (flags, cause) in [
        ("-k 0", "-k must be from 1"),
        ("-k 3 --weights 1,2", "--weights lists 2"),
        ("--weights 1,0", "positive"),
        ("--snr -1", "positive"),
        ("-p 1", "at least the 2 components"),
        ("-n 0", "--n-samples"),
        ("-n 10000000000000 -p 1000", "not enough memory"),
    ] {
        scratch.refuses(&format!("simulate --output x.npy {flags}"), cause);
    }
}
