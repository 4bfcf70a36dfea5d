//! How many rows there are, where this rank's lie, and how they are stored.

/// A stored entry of a sparse row takes as long in a product as this many dense ones.
const SPARSE_ENTRY: f64 = 6.0;
/// The same in an outer product, which has no SIMD.
const SPARSE_PAIR: f64 = 30.0;

/// Of the rows of all ranks, which all choose their routes by it.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Shape {
    pub(crate) n_samples: usize,
    pub(crate) n_columns: usize,
    /// The rows on lower ranks.
    pub(crate) first_row: usize,
    /// The relative spacing of the user's numbers.
    pub(crate) precision: f64,
    /// Whether `f32` holds all values exactly.
    pub(super) is_single: bool,
    /// The entries that are stored, if any rank's rows are sparse.
    pub(super) stored: Option<f64>,
}

impl Shape {
    /// Of rows that are known only by their sums.
    pub(crate) fn of_sums(n_samples: usize, n_columns: usize, precision: f64) -> Self {
        Self {
            n_samples,
            n_columns,
            precision,
            ..Self::default()
        }
    }

    /// The entries that the rows store, on average.
    pub(crate) fn row_len(&self) -> f64 {
        let per_row = |stored: f64| stored / self.n_samples as f64;
        self.stored.map_or(self.n_columns as f64, per_row)
    }

    /// What one product of all rows with a vector costs, in dense multiply-adds.
    pub(crate) fn product_cost(&self) -> f64 {
        let n = self.n_samples as f64;
        self.stored
            .map_or(n * self.row_len(), |stored| SPARSE_ENTRY * stored + n)
    }

    /// The same for the Gram matrix of this `side`.
    pub(crate) fn gram_cost(&self, side: usize) -> f64 {
        let (dense, sparse) = self.gram_costs(side);
        sparse.unwrap_or(dense)
    }

    pub(super) fn has_sparse_gram(&self, side: usize) -> bool {
        self.gram_costs(side).1.is_some()
    }

    /// From dense panels, and from the stored entries if that is the way to take.
    fn gram_costs(&self, side: usize) -> (f64, Option<f64>) {
        let dense = 0.5 * side as f64 * self.n_samples as f64 * self.n_columns as f64;
        let sparse = |stored: f64| match side == self.n_columns {
            true => SPARSE_PAIR * stored * self.row_len(),
            false => side as f64 * self.product_cost(),
        };
        (dense, self.stored.map(sparse).filter(|&cost| cost < dense))
    }
}
