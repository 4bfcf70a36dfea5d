//! Views of the rows: their leading scores, scaled in one of two ways, and then smoothed over the
//! graph of nearest neighbours. Smoothing draws each group together, whatever its shape.

use super::labels::Labels;
use super::tree::{Tree, for_each_distances};
use crate::compute::Workers;
use crate::compute::kernels::{
    MARKS, SparseRows, for_each_place_where, norm, padded, scale, vectorized,
};
use crate::error::Result;
use crate::matrix::{MatView, Matrix};

/// Enough to link a group, and few enough to stay within one of 16 rows.
const NEIGHBOURS: usize = 10;
/// Enough to draw a group together, and too few to join it to the next.
const SMOOTHING_STEPS: usize = 16;

pub(super) struct View {
    /// The directions that it takes, if the data has as many.
    width: usize,
    pub(super) graph: Graph,
    /// A row for each point. Their mean squared length is 1.
    pub(super) points: Matrix<f32>,
    pub(super) tree: Tree,
}

impl View {
    /// Two views each of the first 6, 12, 24, 48, … and of all the d×n `scores`, leaving out those
    /// with no room for `k` groups.
    pub(super) fn all(
        workers: &Workers<'_>,
        scores: MatView<'_, f64>,
        k: usize,
    ) -> Result<Vec<Self>> {
        let widest = scores.nrows().max(super::DIRECTIONS);
        let n = scores.ncols();
        let doubling = (0..).map(|doublings| 6 << doublings);
        let narrower = doubling.take_while(|width| 3 * width <= 2 * widest);
        let widths = Vec::from_iter(narrower.filter(|&width| width >= k).chain([widest]));
        // Each thread takes the views of one kind, so both have narrow and wide ones.
        let view = |task: usize| {
            let width = widths[task % widths.len()];
            let leading = scores.slice_rows(0..width.min(n.div_ceil(2)));
            Self::new(leading, width, task >= widths.len())
        };
        let mut views = workers.map(2 * widths.len(), 100 * n * n, view)?;
        views.sort_by_key(|view| view.width);
        Ok(views)
    }

    /// The last of the `views`, which have at least `k` directions or else the most.
    pub(super) fn with_room_for(views: &[Self], k: usize) -> &[Self] {
        let narrow = views.partition_point(|view| view.width < k);
        &views[narrow.min(views.len() - 2)..]
    }

    /// If `is_on_sphere`, the scores are whitened and each row gets length 1. Otherwise they are
    /// half whitened and keep their lengths, which tell groups on a line apart.
    fn new(scores: MatView<'_, f64>, width: usize, is_on_sphere: bool) -> Result<Self> {
        let d = scores.nrows();
        let power = if is_on_sphere { 1.0 } else { 0.5 };
        let mut points = Matrix::zeros(scores.ncols(), padded::<f32>(d))?;
        for j in 0..d {
            let size = norm(scores.row(j)).powf(power).max(1e-200);
            for (point, score) in points.rows_mut().zip(scores.row(j)) {
                point[j] = (score / size) as f32;
            }
        }
        normalize(&mut points, is_on_sphere);
        let graph = Graph::of_neighbours(&points)?;
        points = graph.smooth(points)?;
        normalize(&mut points, is_on_sphere);
        let tree = Tree::ward(&points)?;
        Ok(Self {
            width,
            graph,
            points,
            tree,
        })
    }
}

/// Gives the rows a mean squared length of 1: `each` of them, or all together.
fn normalize(points: &mut Matrix<f32>, each: bool) {
    let rows = if each { 1 } else { points.nrows() };
    let d = points.ncols();
    for part in points.as_mut_slice().chunks_mut(rows * d) {
        let square: f64 = part.iter().map(|&x| f64::from(x).powi(2)).sum();
        scale(part, (rows as f64 / square.max(1e-200)).sqrt());
    }
}

/// For each row, the rows that it is linked to, in order. A mutual link is there twice.
pub(super) struct Graph(Vec<Vec<u32>>);

impl Graph {
    /// Links each row with itself, its nearest neighbours, and the rows that it is nearest to.
    fn of_neighbours(points: &Matrix<f32>) -> Result<Self> {
        let n = points.nrows();
        let count = 1 + (n / 16).clamp(3, NEIGHBOURS);
        let mut near = Vec::new();
        let mut links = Vec::from_iter((0..n).map(|_| Vec::with_capacity(3 * count)));
        for_each_distances(points, false, |i, squares| {
            for j in least(squares, count, &mut near) {
                links[i].push(j as u32);
                links[j].push(i as u32);
            }
        })?;
        links.iter_mut().for_each(|row| row.sort_unstable());
        Ok(Self(links))
    }

    /// Replaces each point by the average over its links, again and again.
    fn smooth(&self, mut points: Matrix<f32>) -> Result<Matrix<f32>> {
        let mut starts = vec![0];
        let mut shares = Vec::new();
        let columns = self.0.concat();
        for links in &self.0 {
            shares.resize(shares.len() + links.len(), (links.len() as f32).recip());
            starts.push(shares.len());
        }
        let rows = SparseRows {
            starts: &starts,
            columns: &columns,
            values: &shares,
        };
        for _ in 0..SMOOTHING_STEPS {
            let mut averages = Matrix::zeros(points.nrows(), points.ncols())?;
            rows.project(points.as_slice(), points.ncols(), averages.as_mut_slice());
            points = averages;
        }
        Ok(points)
    }

    /// The share of the links that lie within groups, less that share among random links.
    pub(super) fn modularity(&self, labels: &Labels) -> f64 {
        let mut within = 0.0;
        let mut ends = vec![0.0; labels.k];
        for (i, links) in self.0.iter().enumerate() {
            let distinct = links.chunk_by(|a, b| a == b).map(|same| same[0] as usize);
            for j in distinct.filter(|&j| j != i) {
                within += f64::from(labels.of_rows[i] == labels.of_rows[j]);
                ends[labels.of_rows[i]] += 1.0;
            }
        }
        let all = ends.iter().sum::<f64>().max(1.0);
        within / all - ends.iter().map(|end| (end / all).powi(2)).sum::<f64>()
    }
}

/// The places of the `count` least `values`, which are not negative. `near` is scratch.
fn least(
    values: &[f32],
    count: usize,
    near: &mut Vec<(u32, usize)>,
) -> impl Iterator<Item = usize> {
    near.clear();
    vectorized!({
        // The least of each lane. Enough values are at most the `count`th of those, and few more.
        let mut lanes = [f32::INFINITY; MARKS];
        for run in values.as_chunks::<MARKS>().0 {
            lanes = std::array::from_fn(|i| if run[i] < lanes[i] { run[i] } else { lanes[i] });
        }
        let mut bar = f32::INFINITY;
        for lane in lanes {
            let at_most = lanes
                .iter()
                .map(|&other| u32::from(other <= lane))
                .sum::<u32>();
            bar = if at_most as usize >= count && lane < bar {
                lane
            } else {
                bar
            };
        }
        // Such bits sort as the values do, and then by place.
        let keep = |at: usize| near.push((values[at].to_bits(), at));
        for_each_place_where(values, |value| value <= bar, keep);
    });
    near.sort_unstable();
    near.iter().take(count).map(|&(_, at)| at)
}
