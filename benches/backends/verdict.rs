//! Which backend won, if the rounds can tell.

use crate::common::median;

/// The layout of memory can shift all rounds of a run alike, so each interval is widened by this.
const MARGIN: f64 = 1.03;

/// One backend's milliseconds: the median over the rounds, and a 95% interval for it.
pub struct Timing {
    name: &'static str,
    median: f64,
    low: f64,
    high: f64,
}

impl Timing {
    pub fn new(name: &'static str, seconds: &[f64]) -> Self {
        let mut times = Vec::from_iter(seconds.iter().map(|seconds| 1e3 * seconds));
        times.sort_by(f64::total_cmp);
        // The number of rounds below the true median is binomial.
        let n = times.len() as f64;
        let skipped = (0.5 * (n - 1.96 * n.sqrt()) - 0.5) as usize;
        Self {
            name,
            low: times[skipped] / MARGIN,
            high: times[times.len() - 1 - skipped] * MARGIN,
            median: median(times).unwrap_or(f64::NAN),
        }
    }

    pub fn cell(&self) -> String {
        let decimals = (2.0 - self.median.log10().floor()).clamp(0.0, 4.0) as usize;
        let Self {
            median, low, high, ..
        } = self;
        format!("{median:.decimals$} ({low:.decimals$}–{high:.decimals$})")
    }
}

/// The winner, if its interval lies below all others, and the verdict in words.
pub fn verdict(timings: &[Timing]) -> (Option<&'static str>, String) {
    let least = |figure: fn(&Timing) -> f64, among: &[&Timing]| {
        among.iter().map(|t| figure(t)).fold(f64::MAX, f64::min)
    };
    let bar = least(|timing| timing.high, &Vec::from_iter(timings));
    let (best, beaten): (Vec<_>, Vec<_>) = timings.iter().partition(|timing| timing.low <= bar);
    let names = |timings: &[&Timing]| Vec::from_iter(timings.iter().map(|t| t.name)).join(" and ");
    match (&best[..], &beaten[..]) {
        ([only], []) => (None, format!("only {} was timed", only.name)),
        (_, []) => (None, "a tie".into()),
        ([winner], _) => {
            let ratio = least(|timing| timing.median, &beaten) / winner.median;
            (
                Some(winner.name),
                format!(
                    "{} wins; the next takes {ratio:.1} times as long",
                    winner.name
                ),
            )
        }
        _ => (
            None,
            format!("{} tie, ahead of {}", names(&best), names(&beaten)),
        ),
    }
}
