//! The best matching of two sets of components.

use crate::matrix::Matrix;

pub(crate) fn least_total(cost: &Matrix) -> f64 {
    let columns = cheapest_matching(cost).into_iter();
    columns.enumerate().map(|pair| cost[pair]).sum()
}

/// Each row's column, in the matching of least total `cost` among those that give each row a column of its own. There are at
/// least as many columns as rows, and all costs are finite.
///
/// The Hungarian method: each row in turn is matched along a shortest augmenting path.
pub(crate) fn cheapest_matching(cost: &Matrix) -> Vec<usize> {
    let columns = cost.ncols();
    // The extra column holds the row that is being matched.
    let mut owner: Vec<Option<usize>> = vec![None; columns + 1];
    let mut row_price = vec![0.0; cost.nrows()];
    let mut column_price = vec![0.0; columns + 1];
    for new_row in 0..cost.nrows() {
        owner[columns] = Some(new_row);
        let mut slack = vec![f64::INFINITY; columns + 1];
        let mut previous = vec![columns; columns];
        let mut visited = vec![false; columns + 1];
        let mut current = columns;
        while let Some(row) = owner[current] {
            visited[current] = true;
            let mut nearest = columns;
            for j in (0..columns).filter(|&j| !visited[j]) {
                let reduced = cost[(row, j)] - row_price[row] - column_price[j];
                if reduced < slack[j] {
                    (slack[j], previous[j]) = (reduced, current);
                }
                if nearest == columns || slack[j] < slack[nearest] {
                    nearest = j;
                }
            }
            let step = slack[nearest];
            for j in 0..=columns {
                match owner[j] {
                    Some(row) if visited[j] => {
                        row_price[row] += step;
                        column_price[j] -= step;
                    }
                    _ => slack[j] -= step,
                }
            }
            current = nearest;
        }
        while current != columns {
            owner[current] = owner[previous[current]];
            current = previous[current];
        }
    }
    let mut matching = vec![0; cost.nrows()];
    for (j, row) in owner[..columns].iter().enumerate() {
        if let Some(row) = *row {
            matching[row] = j;
        }
    }
    matching
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::random::{Purpose, Random};

    fn by_brute_force(cost: &Matrix, row: usize, taken: u32) -> f64 {
        if row == cost.nrows() {
            return 0.0;
        }
        let free = (0..cost.ncols()).filter(|j| taken >> j & 1 == 0);
        free.map(|j| cost[(row, j)] + by_brute_force(cost, row + 1, taken | 1 << j))
            .fold(f64::MAX, f64::min)
    }

    #[test]
    fn equals_brute_force() {
        let mut random = Random::new(0, Purpose::Rows);
        for case in 0..200 {
            let rows = 1 + case % 6;
            let spare = case / 6 % 3;
            let cost = Matrix::from_fn(rows, rows + spare, |_, _| (3.0 * random.normal()).round())
                .unwrap();
            assert_eq!(least_total(&cost), by_brute_force(&cost, 0, 0), "{cost:?}");
        }
    }
}
