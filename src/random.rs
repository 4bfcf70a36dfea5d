//! Seeded randomness that is the same on every thread count and rank.

use rand::rngs::Xoshiro256PlusPlus;
use rand::{RngExt, SeedableRng};
use rand_distr::{ChiSquared, StandardNormal};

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

    /// NaN unless `degrees` is positive.
    pub(crate) fn chi_squared(&mut self, degrees: f64) -> f64 {
        ChiSquared::new(degrees).map_or(f64::NAN, |law| self.0.sample(law))
    }

    pub(crate) fn normal(&mut self) -> f64 {
        self.0.sample(StandardNormal)
    }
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
