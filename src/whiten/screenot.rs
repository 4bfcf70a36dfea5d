//! ScreeNOT (Donoho, Gavish and Romanov, 2023): the eigenvalue above which keeping a direction
//! brings a matrix closer to its signal, for noise with any correlations.

/// Halvings that find the threshold to rounding.
const HALVINGS: usize = 60;

/// Suspects beyond the count, so that the edge of the noise is measured over several eigenvalues.
const SPARE_SUSPECTS: usize = 8;

/// How many of the whole spectrum `values`, largest first, pass the threshold and the `floor`. The
/// matrix's shorter side is `ratio` times its longer.
///
/// The rule needs a bound on the count, and a loose one misjudges the edge of correlated noise. So
/// each count gives a tighter bound for the next.
pub(super) fn count_prominent(values: &[f64], ratio: f64, floor: f64) -> usize {
    let above = |least: f64| values.partition_point(|&value| value > least.max(floor));
    // Twice the suspects then stay in the upper half of the spectrum, where its edge is measured.
    let mut suspects = values.len() / 4;
    if suspects == 0 {
        // So few values have no rest to stand out from.
        return above(0.0);
    }
    loop {
        let count = above(threshold(values, ratio, suspects));
        if count + SPARE_SUSPECTS >= suspects {
            return count;
        }
        suspects = count + SPARE_SUSPECTS;
    }
}

/// At most the first `suspects` are signal, and more than twice as many
/// values must be given.
fn threshold(values: &[f64], ratio: f64, suspects: usize) -> f64 {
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
            let terms = noise.iter().map(|value| (at / (at - value)).powi(power));
            terms.sum::<f64>() / noise.len() as f64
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
