//! The fused sweep: project a panel, turn its scores into weights, and gather it with them
//! while it is still in cache.

use std::ops::Range;

use super::source::Values;
use super::{Columns, Panel, Profile, Source, Team, pieces};
use crate::backend::LinalgBackend;
use crate::error::Result;
use crate::kernels::{Lanes, dot, scale, transpose};
use crate::matrix::{MatView, Matrix};

/// Rows whose products are added in the data's own precision before they move to `f64`.
const ROWS_PER_FLUSH: usize = 512;
const CACHE_LINE: usize = 64;
/// Bytes of a panel for the backend's `matmul`: large, so that its threads have work to share.
const DELEGATED_PANEL_BYTES: usize = 16 << 20;

/// The matrix Y: this rank's rows in working units.
#[derive(Clone, Copy)]
pub(crate) struct Data<'a> {
    pub(crate) team: &'a Team<'a>,
    pub(crate) source: Source<'a>,
    pub(crate) profile: &'a Profile,
    /// Whether products read the user's values and subtract the offsets afterwards. Otherwise
    /// each panel is first centred into an `f64` buffer.
    in_place: bool,
}

/// What one sweep computes.
pub(crate) struct Pass<'a> {
    /// The b×P directions on which rows are scored.
    pub(crate) directions: &'a Matrix,
    /// How many weighted sums of rows to gather.
    pub(crate) gathered: usize,
    /// How many other numbers the step adds up.
    pub(crate) tallies: usize,
}

/// One panel's part in a sweep. Scores and weights are lines of `samples` numbers.
pub(crate) struct Tile<'a> {
    pub(crate) samples: usize,
    pub(crate) scores: &'a [f64],
    pub(crate) weights: &'a mut [f64],
    /// The panel's rows of the caller's state.
    pub(crate) state: &'a mut [f64],
    pub(crate) tallies: &'a mut [f64],
}

impl<'a> Data<'a> {
    pub(crate) fn new(team: &'a Team<'a>, source: Source<'a>, profile: &'a Profile) -> Self {
        // Subtracting afterwards costs the digits of offset / spread, of which f32 has few to spare.
        let (tolerated_offset, tolerated_factor) = match source.values {
            Values::Single(_) => (4f64, 1e18f64),
            Values::Double(_) => (100.0, f64::MAX),
        };
        let columns = &profile.columns;
        let in_range = |(&offset, &factor): (&f64, &f64)| {
            offset.abs() < tolerated_factor
                && (factor == 0.0 || factor.max(factor.recip()) < tolerated_factor)
        };
        let in_place = profile.has_lines
            && profile.offset_power() <= tolerated_offset.powi(2) * profile.trace()
            && columns.offsets.iter().zip(&columns.factors).all(in_range);
        Self {
            team,
            source,
            profile,
            in_place,
        }
    }

    /// The same data with all products in centred `f64`, if they are not already.
    pub(crate) fn in_full_precision(self) -> Option<Self> {
        self.in_place.then_some(Self {
            in_place: false,
            ..self
        })
    }

    /// The relative rounding error of a product.
    pub(crate) fn rounding(&self) -> f64 {
        if !self.in_place {
            return f64::EPSILON;
        }
        self.source.precision() * (1.0 + self.profile.offset_power() / self.profile.trace()).sqrt()
    }

    /// Y·directionsᵀ for this rank's rows: n×b.
    pub(crate) fn project(&self, directions: &Matrix) -> Result<Matrix> {
        let mut scores = Matrix::zeros(self.source.nrows(), directions.nrows())?;
        self.sweep(
            &Pass {
                directions,
                gathered: 0,
                tallies: 0,
            },
            &mut scores,
            &|| |tile: Tile<'_>| transpose(tile.scores, tile.samples, tile.state),
        )?;
        Ok(scores)
    }

    /// Runs one pass. `state` has a row for each of this rank's rows, or is empty. Each thread
    /// calls `new_step` once, and its result on each of its panels.
    ///
    /// Returns weights·Y and the tallies, both summed over all ranks.
    pub(crate) fn sweep<S: FnMut(Tile<'_>)>(
        &self,
        pass: &Pass<'_>,
        state: &mut Matrix,
        new_step: &(impl Fn() -> S + Sync),
    ) -> Result<(Matrix, Vec<f64>)> {
        let (source, columns, in_place) = (self.source, &self.profile.columns, self.in_place);
        let p = source.ncols();
        let algebra = self.team.delegates().then_some(&self.team.algebra);
        let entry_bytes = match source.values {
            Values::Single(_) if in_place => size_of::<f32>(),
            _ => size_of::<f64>(),
        };
        let height = match algebra {
            Some(_) => (DELEGATED_PANEL_BYTES / (p * entry_bytes)).clamp(8, 8192),
            None if in_place => source.unpacked_panel_rows(),
            None => source.panel_rows(entry_bytes),
        };
        let cost = p * (pass.directions.nrows() + pass.gathered);
        let len = pass.gathered * p + pass.tallies;
        let share = |rows: Range<usize>, state: &mut [f64], sums: &mut [f64]| {
            let share = Share {
                pass,
                rows,
                height,
                state,
                sums,
                step: &mut new_step(),
            };
            match source.values {
                Values::Single(x) if in_place => {
                    share.run(algebra.map(|a| a.single()), Access::InPlace(x, columns))
                }
                Values::Double(x) if in_place => {
                    share.run(algebra.map(|a| a.double()), Access::InPlace(x, columns))
                }
                _ => share.run(
                    algebra.map(|a| a.double()),
                    Access::Packed(&|rows, buffer| source.pack(columns, rows, 0..p, buffer)),
                ),
            }
        };
        let mut sums =
            self.team
                .local_sum(source.nrows(), cost, state.as_mut_slice(), len, &share)?;
        self.team.ranks.sum(&mut sums)?;
        let tallies = sums.split_off(pass.gathered * p);
        Ok((Matrix::from_row_major(sums, pass.gathered, p)?, tallies))
    }

    /// vectors·YᵀY over the covariance's divisor. `scores`, unless empty, receives Y·vectorsᵀ.
    pub(crate) fn apply_covariance(&self, vectors: &Matrix, scores: &mut Matrix) -> Result<Matrix> {
        let pass = Pass {
            directions: vectors,
            gathered: vectors.nrows(),
            tallies: 0,
        };
        let new_step = || {
            |tile: Tile<'_>| {
                tile.weights.copy_from_slice(tile.scores);
                if !tile.state.is_empty() {
                    transpose(tile.scores, tile.samples, tile.state);
                }
            }
        };
        let (mut images, _) = self.sweep(&pass, scores, &new_step)?;
        scale(images.as_mut_slice(), (self.profile.degrees as f64).recip());
        Ok(images)
    }
}

/// One thread's rows in one sweep.
struct Share<'a, 's> {
    pass: &'a Pass<'a>,
    rows: Range<usize>,
    height: usize,
    state: &'s mut [f64],
    sums: &'s mut [f64],
    step: &'s mut dyn FnMut(Tile<'_>),
}

type Packer<'a, T> = &'a dyn for<'b> Fn(Range<usize>, &'b mut Vec<T>) -> Result<MatView<'b, T>>;

/// Where panels come from.
enum Access<'a, T> {
    /// The user's values, which still lack the map to working units.
    InPlace(MatView<'a, T>, &'a Columns),
    Packed(Packer<'a, T>),
}

impl Share<'_, '_> {
    fn run<T: Lanes>(
        self,
        delegate: Option<&dyn LinalgBackend<T>>,
        access: Access<'_, T>,
    ) -> Result<()> {
        let pending = match access {
            Access::InPlace(_, columns) => Some((&columns.offsets, &columns.factors)),
            Access::Packed(_) => None,
        };
        let Self {
            pass,
            rows,
            height,
            state,
            sums,
            step,
        } = self;
        let (b, p) = (pass.directions.nrows(), pass.directions.ncols());
        let (gathered, tallies) = sums.split_at_mut(pass.gathered * p);
        let factor = |j: usize| pending.map_or(1.0, |(_, factors)| factors[j]);
        let mut storage =
            Matrix::<T>::zeros(b + pass.gathered + 1, p.next_multiple_of(CACHE_LINE))?.into_vec();
        // Loads that straddle two cache lines cost double.
        let start = storage.as_ptr().align_offset(CACHE_LINE).min(CACHE_LINE);
        let (directions, rest) =
            storage[start..].split_at_mut((b * p).next_multiple_of(CACHE_LINE));
        let (directions, partial) = (&mut directions[..b * p], &mut rest[..pass.gathered * p]);
        for (line, direction) in directions.chunks_mut(p).zip(pass.directions.rows()) {
            for (j, (slot, entry)) in line.iter_mut().zip(direction).enumerate() {
                *slot = T::from_f64(entry * factor(j));
            }
        }
        let mut shifts = vec![0.0; b];
        if let Some((offsets, _)) = pending {
            for (shift, direction) in shifts.iter_mut().zip(directions.chunks(p)) {
                *shift = direction
                    .iter()
                    .zip(offsets)
                    .map(|(d, offset)| d.to_f64() * offset)
                    .sum();
            }
        }

        let width = state.len() / rows.len().max(1);

        let mut weight_sums = vec![0.0; pass.gathered];
        let (mut buffer, mut narrow) = (
            Vec::new(),
            vec![T::default(); b.max(pass.gathered) * height],
        );
        let (mut scores, mut weights) = (vec![0.0; b * height], vec![0.0; pass.gathered * height]);
        let ones = vec![1.0; height];
        for run in pieces(rows.clone(), ROWS_PER_FLUSH.next_multiple_of(height)) {
            for range in pieces(run, height) {
                let samples = range.len();
                let state = &mut state[(range.start - rows.start) * width..][..samples * width];
                let panel = match access {
                    Access::InPlace(x, _) => Panel {
                        rows: x.slice_rows(range),
                        delegate,
                    },
                    Access::Packed(pack) => Panel {
                        rows: pack(range, &mut buffer)?,
                        delegate,
                    },
                };
                let (scores, weights) = (
                    &mut scores[..b * samples],
                    &mut weights[..pass.gathered * samples],
                );

                narrow[..scores.len()].fill(T::default());
                panel.project(MatView::of_rows(directions, p), &mut narrow[..scores.len()])?;
                for ((line, raw), shift) in scores
                    .chunks_mut(samples)
                    .zip(narrow.chunks(samples))
                    .zip(&shifts)
                {
                    line.iter_mut()
                        .zip(raw)
                        .for_each(|(score, raw)| *score = raw.to_f64() - shift);
                }
                step(Tile {
                    samples,
                    scores,
                    weights,
                    state,
                    tallies,
                });
                for (raw, weight) in narrow.iter_mut().zip(weights.iter_mut()) {
                    *raw = T::from_f64(*weight);
                    *weight = raw.to_f64();
                }
                for (sum, line) in weight_sums.iter_mut().zip(weights.chunks(samples)) {
                    *sum += dot(line, &ones[..samples]);
                }
                panel.gather(MatView::of_rows(&narrow[..weights.len()], samples), partial)?;
            }
            for (sum, term) in gathered.iter_mut().zip(&mut *partial) {
                *sum += std::mem::take(term).to_f64();
            }
        }
        if let Some((offsets, factors)) = pending {
            for (line, weight_sum) in gathered.chunks_mut(p).zip(weight_sums) {
                for ((sum, offset), factor) in line.iter_mut().zip(offsets).zip(factors) {
                    *sum = (*sum - weight_sum * offset) * factor;
                }
            }
        }
        Ok(())
    }
}
