//! Values as lists of `f64`, which is all that a communicator carries.

use crate::backend::Eigenpairs;
use crate::error::{Error, Result};
use crate::matrix::Matrix;

pub(crate) type Words<'a> = std::slice::Iter<'a, f64>;

/// What one rank can [decide](super::Ranks::decide) for all.
pub(crate) trait Wire: Sized {
    fn put(&self, words: &mut Vec<f64>);
    fn take(words: &mut Words<'_>) -> Result<Self>;
}

/// Implements [`Wire`] for a struct, given all its fields.
macro_rules! wire_struct {
    ($name:ty: $($field:ident),+) => {
        impl $crate::compute::distributed::Wire for $name {
            fn put(&self, words: &mut Vec<f64>) {
                $($crate::compute::distributed::Wire::put(&self.$field, words);)+
            }

            fn take(words: &mut $crate::compute::distributed::Words<'_>) -> $crate::Result<Self> {
                Ok(Self { $($field: $crate::compute::distributed::Wire::take(words)?),+ })
            }
        }
    };
}
pub(crate) use wire_struct;

impl Wire for () {
    fn put(&self, _: &mut Vec<f64>) {}

    fn take(_: &mut Words<'_>) -> Result<Self> {
        Ok(())
    }
}

impl Wire for f64 {
    fn put(&self, words: &mut Vec<f64>) {
        words.push(*self);
    }

    fn take(words: &mut Words<'_>) -> Result<Self> {
        let cut_short =
            || Error::distributed("a message was cut short; give each rank the same build");
        words.next().copied().ok_or_else(cut_short)
    }
}

impl Wire for usize {
    fn put(&self, words: &mut Vec<f64>) {
        words.push(*self as f64);
    }

    fn take(words: &mut Words<'_>) -> Result<Self> {
        f64::take(words).map(|word| word as usize)
    }
}

impl Wire for bool {
    fn put(&self, words: &mut Vec<f64>) {
        words.push(f64::from(*self));
    }

    fn take(words: &mut Words<'_>) -> Result<Self> {
        f64::take(words).map(|word| word != 0.0)
    }
}

impl<T: Wire> Wire for Vec<T> {
    fn put(&self, words: &mut Vec<f64>) {
        self.len().put(words);
        self.iter().for_each(|item| item.put(words));
    }

    fn take(words: &mut Words<'_>) -> Result<Self> {
        (0..usize::take(words)?).map(|_| T::take(words)).collect()
    }
}

impl<T: Wire> Wire for Option<T> {
    fn put(&self, words: &mut Vec<f64>) {
        self.is_some().put(words);
        self.iter().for_each(|item| item.put(words));
    }

    fn take(words: &mut Words<'_>) -> Result<Self> {
        bool::take(words)?.then(|| T::take(words)).transpose()
    }
}

impl<T: Wire, E: Wire> Wire for std::result::Result<T, E> {
    fn put(&self, words: &mut Vec<f64>) {
        self.is_ok().put(words);
        match self {
            Ok(value) => value.put(words),
            Err(reason) => reason.put(words),
        }
    }

    fn take(words: &mut Words<'_>) -> Result<Self> {
        Ok(if bool::take(words)? {
            Ok(T::take(words)?)
        } else {
            Err(E::take(words)?)
        })
    }
}

macro_rules! wire_tuple {
    ($($part:ident $index:tt),+) => {
        impl<$($part: Wire),+> Wire for ($($part,)+) {
            fn put(&self, words: &mut Vec<f64>) {
                $(self.$index.put(words);)+
            }

            fn take(words: &mut Words<'_>) -> Result<Self> {
                Ok(($($part::take(words)?,)+))
            }
        }
    };
}
wire_tuple!(A 0, B 1);
wire_tuple!(A 0, B 1, C 2);

impl Wire for Matrix {
    fn put(&self, words: &mut Vec<f64>) {
        (self.nrows(), self.ncols()).put(words);
        words.extend_from_slice(self.as_slice());
    }

    fn take(words: &mut Words<'_>) -> Result<Self> {
        let (nrows, ncols): (usize, usize) = Wire::take(words)?;
        let values = words.take(nrows.saturating_mul(ncols)).copied().collect();
        Self::from_row_major(values, nrows, ncols)
    }
}

impl Wire for Eigenpairs {
    fn put(&self, words: &mut Vec<f64>) {
        self.values().to_vec().put(words);
        self.vectors().put(words);
    }

    fn take(words: &mut Words<'_>) -> Result<Self> {
        let (values, vectors): (Vec<f64>, Matrix) = Wire::take(words)?;
        Self::select(&values, vectors.view(), values.len())
    }
}
