//! The diagonal Φ of the whitening W = ΦÛᵀ, standard and corrected.

use super::theory::Spike;

/// Standard whitening drops an eigenvalue that exceeds the noise by less than this share of it.
const LEAST_EXCESS: f64 = 1e-3;

/// Each spike's entry of Φ in W = ΦÛᵀ: what a score on its direction is multiplied by.
///
/// Unless `corrected` it is the standard (λ̂ − σ²)^−½, which leaves the alignment of Lemma 1.
pub(crate) fn gains(spikes: &[Spike], noise: f64, corrected: bool) -> Vec<f64> {
    let gain = |spike: &Spike| {
        let excess = spike.eigenvalue - noise;
        match (corrected, spike.is_visible()) {
            (true, _) => spike.corrected_gain(),
            (false, visible) if visible || excess > LEAST_EXCESS * noise => excess.sqrt().recip(),
            _ => 0.0,
        }
    };
    spikes.iter().map(gain).collect()
}
