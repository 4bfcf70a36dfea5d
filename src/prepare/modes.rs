//! Whether the values of one column fall into a few clear groups.

const MOST_MODES: usize = 6;
/// Fewer rows apart are a tail, not a mode.
const LEAST_SHARE: f64 = 0.05;
/// Cut into k parts, no law with one mode keeps under 1/k² of its variance within them. Modes that lie
/// six deviations apart keep this share of that.
const CLEAR: f64 = 0.4;

/// The variance of the `values` within their modes, if they have several that stand clear.
pub(super) fn variance_within_modes(mut values: Vec<f64>) -> Option<f64> {
    values.sort_by(f64::total_cmp);
    let least = (LEAST_SHARE * values.len() as f64).max(5.0) as usize;
    let whole = scatter(&values);
    let mut parts = vec![&values[..]];
    while parts.len() < MOST_MODES {
        let cuts = parts
            .iter()
            .enumerate()
            .filter_map(|(place, part)| Some((place, best_cut(part, least)?)));
        let (place, cut) = cuts.max_by(|a, b| a.1.gain.total_cmp(&b.1.gain))?;
        let (low, high) = parts.swap_remove(place).split_at(cut.below);
        parts.extend([low, high]);
        let within: f64 = parts.iter().map(|part| scatter(part)).sum();
        if within * (parts.len() as f64).powi(2) < CLEAR * whole {
            return Some(within / values.len() as f64);
        }
    }
    None
}

struct Cut {
    below: usize,
    /// What it takes off the scatter.
    gain: f64,
}

/// Of `sorted` values, with at least `least` on each side.
fn best_cut(sorted: &[f64], least: usize) -> Option<Cut> {
    let n = sorted.len();
    let mean = mean(sorted);
    let mut sum = 0.0;
    let cuts = (1..n).map(|below| {
        sum += sorted[below - 1] - mean;
        Cut {
            below,
            gain: sum * sum * n as f64 / (below * (n - below)) as f64,
        }
    });
    cuts.filter(|cut| cut.below.min(n - cut.below) >= least)
        .max_by(|a, b| a.gain.total_cmp(&b.gain))
}

fn mean(values: &[f64]) -> f64 {
    values.iter().sum::<f64>() / values.len() as f64
}

fn scatter(values: &[f64]) -> f64 {
    let mean = mean(values);
    values.iter().map(|value| (value - mean).powi(2)).sum()
}
