//! Seeded randomness that is the same on every platform, thread count and rank.

use std::sync::LazyLock;

use rand::distr::Open01;
use rand::rngs::Xoshiro256PlusPlus;
use rand::{RngExt, SeedableRng};

/// What a stream of numbers is for. Each use has its own, so that fitting simulated data with
/// the simulator's seed does not start the solver on the true means.
#[derive(Clone, Copy, Debug)]
pub(crate) enum Purpose {
    Lanczos = 1,
    Split = 2,
    Contraction = 3,
    Seeding = 4,
    Means = 5,
    Rows = 6,
    Integration = 7,
    Sample = 20,
    Probes = 14,
    Splitting = 21,
    Batches = 23,
}

#[derive(Clone, Debug)]
pub(crate) struct Random(Xoshiro256PlusPlus);

impl Random {
    pub(crate) fn new(seed: u64, purpose: Purpose) -> Self {
        let stream = hash([seed, purpose as u64]);
        Self(Xoshiro256PlusPlus::seed_from_u64(stream))
    }

    /// A draw from `0.0..1.0`.
    pub(crate) fn uniform(&mut self) -> f64 {
        self.0.random()
    }

    /// Twice a gamma draw, by Marsaglia and Tsang's method. `degrees` is finite, and above 2.
    pub(crate) fn chi_squared(&mut self, degrees: f64) -> f64 {
        let centre = 0.5 * degrees - 1.0 / 3.0;
        loop {
            let x = self.normal();
            let root = 1.0 + x / (9.0 * centre).sqrt();
            let cube = root * root * root;
            let bound = 0.5 * x * x + centre * (1.0 - cube + libm::log(cube));
            if root > 0.0 && libm::log(self.0.sample(Open01)) < bound {
                return 2.0 * centre * cube;
            }
        }
    }

    /// A standard normal draw, by Marsaglia and Tsang's ziggurat. It takes `exp` and `log` from
    /// `libm`, since the system's round differently from one platform to the next.
    pub(crate) fn normal(&mut self) -> f64 {
        let corners = &*CORNERS;
        loop {
            // The low bits pick a layer, and the high 52 a place across it.
            let bits: u64 = self.0.random();
            let layer = bits as usize % LAYERS;
            let across = (bits >> 12) as f64 * (2.0 * f64::EPSILON) - 1.0;
            let ((wide, low), (narrow, high)) = (corners[layer], corners[layer + 1]);
            let x = across * wide;
            if x.abs() < narrow {
                return x;
            } else if layer == 0 {
                return self.tail().copysign(x);
            } else if high - (high - low) * self.uniform() < bell(x) {
                return x;
            }
        }
    }

    /// A normal draw beyond [`TAIL`].
    fn tail(&mut self) -> f64 {
        let mut exponential = || -libm::log(self.0.sample(Open01));
        loop {
            let excess = exponential() / TAIL;
            if excess * excess <= 2.0 * exponential() {
                return TAIL + excess;
            }
        }
    }
}

const LAYERS: usize = 256;
/// Where the lowest layer gives way to the tail, and the area of every layer.
const TAIL: f64 = 3.654_152_885_361_009;
const AREA: f64 = 0.004_928_673_233_99;

/// Each layer's half width and the bell's height there, from the bottom up, and last the peak.
static CORNERS: LazyLock<[(f64, f64); LAYERS + 1]> = LazyLock::new(|| {
    let mut widths = [0.0; LAYERS + 1];
    (widths[0], widths[1]) = (AREA / bell(TAIL), TAIL);
    for layer in 2..LAYERS {
        let below = widths[layer - 1];
        widths[layer] = (-2.0 * libm::log(AREA / below + bell(below))).sqrt();
    }
    widths.map(|width| (width, bell(width)))
});

fn bell(x: f64) -> f64 {
    libm::exp(-0.5 * x * x)
}

/// A well-mixed digest. The standard library's may change between releases; this one may not.
pub(crate) fn hash(words: impl IntoIterator<Item = u64>) -> u64 {
    words.into_iter().fold(0, |state: u64, word| {
        // SplitMix64's finaliser.
        let z = (state ^ word).wrapping_add(0x9E37_79B9_7F4A_7C15);
        let z = (z ^ (z >> 30)).wrapping_mul(0xBF58_476D_1CE4_E5B9);
        let z = (z ^ (z >> 27)).wrapping_mul(0x94D0_49BB_1331_11EB);
        z ^ (z >> 31)
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn normal_draws_are_those_of_rand_distr() {
        let mut ours = Random::new(1, Purpose::Rows);
        let mut theirs = ours.0.clone();
        let (mut in_tail, mut worst) = (0, 0.0);
        for _ in 0..1_000_000 {
            let expected: f64 = theirs.sample(rand_distr::StandardNormal);
            worst = (ours.normal() - expected).abs().max(worst);
            in_tail += usize::from(expected.abs() > TAIL);
        }
        assert!(worst < 1e-13, "{worst:e}");
        assert!(in_tail > 100);
    }

    #[test]
    fn chi_squared_draws_are_those_of_rand_distr() {
        for degrees in [2.5, 4.0, 300.0] {
            let mut ours = Random::new(1, Purpose::Rows);
            let mut theirs = ours.0.clone();
            let law = rand_distr::ChiSquared::new(degrees).unwrap();
            for _ in 0..10_000 {
                let ratio: f64 = ours.chi_squared(degrees) / theirs.sample(law);
                assert!((ratio - 1.0).abs() < 1e-8, "{degrees}: {ratio}");
            }
        }
    }
}
