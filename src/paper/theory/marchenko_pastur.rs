//! The eigenvalues of pure noise.

use crate::error::{Result, require_in_range, require_positive};

/// The law that the eigenvalues of a sample covariance follow when the data is spherical noise.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct MarchenkoPastur {
    noise_variance: f64,
    ratio: f64,
}

impl MarchenkoPastur {
    /// The law for noise of variance σ² at the ratio c.
    ///
    /// # Errors
    /// Unless both are positive, and the upper edge is finite.
    pub fn new(noise_variance: f64, ratio: f64) -> Result<Self> {
        require_positive(noise_variance, "the noise variance")?;
        require_positive(ratio, "the ratio of columns to rows")?;
        let law = Self {
            noise_variance,
            ratio,
        };
        require_in_range(law.upper_edge().is_finite())?;
        Ok(law)
    }

    /// σ².
    pub fn noise_variance(&self) -> f64 {
        self.noise_variance
    }

    /// c.
    pub fn ratio(&self) -> f64 {
        self.ratio
    }

    /// σ²(1 − √c)², below which there are only zeros.
    pub fn lower_edge(&self) -> f64 {
        self.noise_variance * (1.0 - self.ratio.sqrt()).powi(2)
    }

    /// σ²(1 + √c)², above which an eigenvalue is visible.
    pub fn upper_edge(&self) -> f64 {
        upper_edge(self.noise_variance, self.ratio)
    }

    /// The share of eigenvalues that are 0: 1 − 1/c when there are more columns than rows.
    pub fn mass_at_zero(&self) -> f64 {
        (1.0 - self.ratio.recip()).max(0.0)
    }

    /// The density at `eigenvalue`, which is 0 outside the edges. Its integral and
    /// [`mass_at_zero`](Self::mass_at_zero) add up to 1.
    pub fn density(&self, eigenvalue: f64) -> f64 {
        let lower = self.lower_edge();
        let upper = self.upper_edge();
        if !(lower < eigenvalue && eigenvalue < upper) {
            return 0.0;
        }
        let shape = (upper - eigenvalue).sqrt() * (eigenvalue - lower).sqrt() / eigenvalue;
        shape / (std::f64::consts::TAU * self.ratio * self.noise_variance)
    }
}

pub(crate) fn upper_edge(noise: f64, ratio: f64) -> f64 {
    noise * (1.0 + ratio.sqrt()).powi(2)
}
