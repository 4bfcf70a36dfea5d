//! A partition of the rows into groups.

use crate::error::Result;
use crate::matrix::Matrix;

/// Collected from numbers, it has no empty group, and its groups come in the order of their first rows.
#[derive(Clone, Default, PartialEq)]
pub(crate) struct Labels {
    pub(super) of_rows: Vec<usize>,
    pub(super) k: usize,
}

impl FromIterator<usize> for Labels {
    fn from_iter<I: IntoIterator<Item = usize>>(labels: I) -> Self {
        let mut numbers = Vec::new();
        let mut k = 0;
        let renumber = |label: usize| {
            numbers.resize(numbers.len().max(label + 1), None);
            *numbers[label].get_or_insert_with(|| (k, k += 1).0)
        };
        let of_rows = labels.into_iter().map(renumber).collect();
        Self { of_rows, k }
    }
}

impl Labels {
    /// The rows of each group, in order.
    pub(crate) fn members(&self) -> Vec<Vec<usize>> {
        let mut members = vec![Vec::new(); self.k];
        for (row, &label) in self.of_rows.iter().enumerate() {
            members[label].push(row);
        }
        members
    }

    /// Of these `rows` alone.
    pub(super) fn select(&self, rows: &[usize]) -> Self {
        rows.iter().map(|&row| self.of_rows[row]).collect()
    }

    /// With a new group for each of the `parts`, which are lists of rows.
    pub(super) fn split<'a>(&self, parts: impl IntoIterator<Item = &'a Vec<usize>>) -> Self {
        let mut labels = self.of_rows.clone();
        for (new, rows) in (self.k..).zip(parts) {
            rows.iter().for_each(|&row| labels[row] = new);
        }
        labels.into_iter().collect()
    }

    /// With each of the `pairs` of groups joined, unless an earlier pair has taken one of the two.
    pub(super) fn merge(&self, pairs: impl IntoIterator<Item = (usize, usize)>) -> Self {
        let mut into = vec![None; self.k];
        for (a, b) in pairs {
            if into[a].is_none() && into[b].is_none() {
                (into[a], into[b]) = (Some(a), Some(a));
            }
        }
        self.of_rows.iter().map(|&c| into[c].unwrap_or(c)).collect()
    }

    /// Over the rows that both partitions have.
    pub(super) fn adjusted_rand_index(&self, other: &Self) -> f64 {
        let mut counts = [self.k * other.k, self.k, other.k, 1].map(|len| vec![0u32; len]);
        // Pairs of rows that are together in both, in this one, in the other, and all pairs.
        let mut pairs = [0u64; 4];
        for (&a, &b) in self.of_rows.iter().zip(&other.of_rows) {
            for (kind, cell) in [a * other.k + b, a, b, 0].into_iter().enumerate() {
                pairs[kind] += u64::from(counts[kind][cell]);
                counts[kind][cell] += 1;
            }
        }
        let [both, one, other, all] = pairs.map(|count| count as f64);
        let by_chance = one * other / all;
        let most = 0.5 * (one + other);
        if most > by_chance {
            (both - by_chance) / (most - by_chance)
        } else {
            1.0
        }
    }
}

/// The mean of each of the `groups` of rows, which have an `entry` in each of `d` columns.
pub(crate) fn group_means(
    groups: &[Vec<usize>],
    d: usize,
    entry: impl Fn(usize, usize) -> f64,
) -> Result<Matrix> {
    Matrix::from_fn(groups.len(), d, |c, j| {
        groups[c].iter().map(|&i| entry(i, j)).sum::<f64>() / groups[c].len().max(1) as f64
    })
}
