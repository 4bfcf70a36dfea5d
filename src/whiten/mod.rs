//! Whitening from the leading eigenpairs, corrected for the distortion of sampling.

mod background;
mod fitted;
mod screenot;
mod unit_variance;
mod whitener;

pub(crate) use background::Background;
pub use fitted::FittedWhitener;
pub use whitener::Whitener;

use crate::theory::Spike;

/// Standard whitening drops an eigenvalue that exceeds the noise by less than this share of it.
const LEAST_EXCESS: f64 = 1e-3;

/// Φ: what a score on the spike's direction is multiplied by.
pub(crate) fn gain(spike: &Spike, noise: f64, corrected: bool) -> f64 {
    let excess = spike.eigenvalue - noise;
    match (corrected, spike.is_visible()) {
        (true, true) => (noise * spike.strength * spike.overlap).sqrt().recip(),
        (false, visible) if visible || excess > LEAST_EXCESS * noise => excess.sqrt().recip(),
        _ => 0.0,
    }
}
