//! Threads that stand for ranks.

use std::ops::Range;
use std::sync::{Barrier, Mutex};

use super::{Communicator, Result};

struct Rank<'a> {
    rank: usize,
    terms: &'a Mutex<Vec<Vec<f64>>>,
    barrier: &'a Barrier,
}

impl Communicator for Rank<'_> {
    fn rank(&self) -> usize {
        self.rank
    }

    fn size(&self) -> usize {
        self.terms.lock().unwrap().len()
    }

    fn sum(&self, values: &mut [f64]) -> Result<()> {
        self.terms.lock().unwrap()[self.rank] = values.to_vec();
        self.barrier.wait();
        let terms = self.terms.lock().unwrap().clone();
        self.barrier.wait();
        assert!(terms.iter().all(|terms| terms.len() == values.len()));
        // Each rank starts from its own term, so each rounds in its own way.
        let in_order = || terms.iter().cycle().skip(self.rank).take(terms.len());
        for (i, value) in values.iter_mut().enumerate() {
            *value = in_order().map(|terms| terms[i]).sum();
        }
        Ok(())
    }
}

/// Rank r is to work on the rows from `bounds[r]` up to `bounds[r + 1]`.
pub fn run<R: Send>(
    bounds: &[usize],
    work: impl Fn(Range<usize>, &dyn Communicator) -> R + Sync,
) -> Vec<R> {
    let size = bounds.len() - 1;
    let (terms, barrier) = (&Mutex::new(vec![Vec::new(); size]), &Barrier::new(size));
    let part = &|rank: usize| {
        work(
            bounds[rank]..bounds[rank + 1],
            &Rank {
                rank,
                terms,
                barrier,
            },
        )
    };
    std::thread::scope(|scope| {
        let started = Vec::from_iter((0..size).map(|rank| scope.spawn(move || part(rank))));
        started
            .into_iter()
            .map(|rank| rank.join().unwrap())
            .collect()
    })
}
