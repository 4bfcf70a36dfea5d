//! "Whitening Spherical Gaussian Mixtures in the Large-Dimensional Regime", by Boudjemaa, Kalle,
//! Mai, Goulart and Févotte.
//!
//! | In the paper | Here |
//! |---|---|
//! | the model | [`simulate`] |
//! | Theorem 1 and Lemma 1 | [`theory`] |
//! | the leading eigenpairs of a sample, and what they stand for | [`spikes`] |
//! | the corrected Φ | [`whitening`] |
//! | the third moment | [`tensor`] |
//! | Algorithm 1 | [`learn_gmm`] |

pub(crate) mod learn_gmm;
pub mod simulate;
pub(crate) mod spikes;
pub mod tensor;
pub mod theory;
pub(crate) mod whitening;
