//! ScreeNOT (Donoho, Gavish and Romanov, 2023): the eigenvalue above which keeping a direction
//! brings a matrix closer to its signal, for noise with any correlations.

/// Halvings that find the threshold to rounding.
const HALVINGS: usize = 60;

/// The threshold for the whole spectrum `values`, largest first, of a matrix whose shorter side is
/// `ratio` times its longer. At most the first `suspects` are signal, and more than twice as many
/// values must be given.
pub(super) fn screenot_threshold(values: &[f64], ratio: f64, suspects: usize) -> f64 {
    // Near its edge the noise's singular values fall as the 2/3 power of their rank, which tells
    // what the suspects would be without signal.
    let singular = |i: usize| values[i].max(0.0).sqrt();
    let rise = (singular(suspects) - singular(2 * suspects)) / (4f64.cbrt() - 1.0);
    let noise = Vec::from_iter((0..values.len()).map(|i| {
        let depth = (i as f64 / suspects as f64).powi(2).cbrt();
        if i < suspects {
            (singular(suspects) + (1.0 - depth) * rise).powi(2)
        } else {
            values[i].max(0.0)
        }
    }));
    // The paper's Ψ < −4, written in eigenvalues.
    let is_too_low = |at: f64| {
        let moment = |power: i32| {
            let sum: f64 = noise
                .iter()
                .map(|value| (at / (at - value)).powi(power))
                .sum();
            sum / noise.len() as f64
        };
        let padded = |moment: f64| ratio * moment + (1.0 - ratio);
        let (first, second) = (moment(1), moment(2));
        second / first + padded(second) / padded(first) > 3.0
    };
    // At three times the edge, each of those two ratios is at most 3/2.
    let (mut low, mut high) = (noise[0], 3.0 * noise[0]);
    for _ in 0..HALVINGS {
        let middle = 0.5 * (low + high);
        if is_too_low(middle) {
            low = middle;
        } else {
            high = middle;
        }
    }
    high
}
