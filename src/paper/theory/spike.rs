//! One direction of signal, and how sampling distorts it.

use super::MarchenkoPastur;
use crate::error::{Result, require, require_in_range};

/// A sample eigenvalue, with the signal that it stands for: Theorem 1 of the paper.
///
/// An eigenvalue inside the noise says only that the strength is at most √c. Such a spike is not
/// [visible](Self::is_visible), and has the strength √c, the inflation 1 + √c and the overlap 0.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Spike {
    pub(crate) eigenvalue: f64,
    pub(crate) strength: f64,
    pub(crate) inflation: f64,
    pub(crate) overlap: f64,
}

impl Spike {
    /// The signal behind a sample `eigenvalue`, by Theorem 1 solved for ℓ.
    ///
    /// # Errors
    /// Unless all three are finite, and the last two positive.
    pub fn from_eigenvalue(eigenvalue: f64, noise_variance: f64, ratio: f64) -> Result<Self> {
        MarchenkoPastur::new(noise_variance, ratio)?;
        require(eigenvalue.is_finite(), "the eigenvalue", "finite")?;
        Self::observed(eigenvalue, noise_variance, ratio).checked()
    }

    /// What a sample will show of a signal with variance `strength`·σ², by Theorem 1. At or below
    /// √c that is the edge of the noise, and the spike is not visible.
    ///
    /// # Errors
    /// Unless all three are finite, `strength` is 0 or more, and the last two are positive.
    pub(crate) fn from_strength(strength: f64, noise_variance: f64, ratio: f64) -> Result<Self> {
        MarchenkoPastur::new(noise_variance, ratio)?;
        let is_sound = strength.is_finite() && strength >= 0.0;
        require(is_sound, "the strength", "finite, and 0 or more")?;
        let mut spike = Self::of_strength(strength, ratio);
        spike.eigenvalue *= noise_variance;
        spike.checked()
    }

    /// Theorem 1 backward: ℓ is the larger root of ℓ² + (1 + c − λ̂/σ²)ℓ + c.
    pub(crate) fn observed(eigenvalue: f64, noise: f64, ratio: f64) -> Self {
        let excess = eigenvalue / noise - 1.0 - ratio;
        let critical = 2.0 * ratio.sqrt();
        let strength = if excess > critical {
            0.5 * (excess + (excess - critical).sqrt() * (excess + critical).sqrt())
        } else {
            0.0
        };
        Self {
            eigenvalue,
            ..Self::of_strength(strength, ratio)
        }
    }

    /// Theorem 1, for σ² = 1: λ̂ tends to β(1 + ℓ), and the squared overlap to ψ.
    fn of_strength(strength: f64, ratio: f64) -> Self {
        let strength = strength.max(ratio.sqrt());
        let inflation = 1.0 + ratio / strength;
        let overlap = (1.0 - (ratio.sqrt() / strength).powi(2)) / inflation;
        Self {
            eigenvalue: (1.0 + strength) * inflation,
            strength,
            inflation,
            overlap,
        }
    }

    fn checked(self) -> Result<Self> {
        require_in_range(self.eigenvalue.is_finite() && self.strength.is_finite())?;
        Ok(self)
    }

    /// The sample eigenvalue λ̂.
    pub fn eigenvalue(&self) -> f64 {
        self.eigenvalue
    }

    /// ℓ: the signal's variance along its direction, over the noise variance.
    pub fn strength(&self) -> f64 {
        self.strength
    }

    /// β = 1 + c/ℓ: the sample eigenvalue over the true one.
    pub fn inflation(&self) -> f64 {
        self.inflation
    }

    /// ψ = (1 − c/ℓ²)/β: the squared cosine between the sample eigenvector and the true one.
    pub fn overlap(&self) -> f64 {
        self.overlap
    }

    /// This direction's entry of the paper's corrected Φ: (σ²ℓψ)^−½, or 0 if it is not visible.
    /// By Theorem 2, W = ΦÛᵀ makes the means of a mixture orthogonal.
    pub fn corrected_gain(&self) -> f64 {
        let noise = self.eigenvalue / ((1.0 + self.strength) * self.inflation);
        match self.is_visible() {
            true => (noise * self.strength * self.overlap).sqrt().recip(),
            false => 0.0,
        }
    }

    /// Whether the eigenvalue lies above the edge of the noise, σ²(1 + √c)².
    pub fn is_visible(&self) -> bool {
        self.overlap > 0.0
    }
}

#[cfg(test)]
mod tests {
    use super::Spike;

    #[test]
    fn a_strength_gives_the_eigenvalue_of_theorem_1() {
        for (strength, noise, ratio) in [(0.8, 2.0, 0.5), (30.0, 1e-9, 4.0), (1e12, 3.0, 0.01)] {
            let expected = noise * (1.0 + strength) * (1.0 + ratio / strength);
            let found = Spike::from_strength(strength, noise, ratio)
                .unwrap()
                .eigenvalue();
            assert!((found - expected).abs() <= 1e-14 * expected);
        }
        assert!(Spike::from_strength(f64::NAN, 1.0, 1.0).is_err());
    }
}
