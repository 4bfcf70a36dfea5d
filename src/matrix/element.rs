//! The types that data may come in, and a view that hides which.

use std::ops::Range;

use super::{MatView, Scalar};

/// A type that data may come in: `f32`, `f64`, an integer of 8 to 64 bits, `bool`, or with the
/// feature `half`, `half::f16`. The trait is sealed.
///
/// Products are in `f32` for the types that it holds exactly, and in `f64` for the others.
pub trait Element: Stored + Copy + Default + Send + Sync + 'static {}

/// What the crate needs of an element. It is not exported, which seals [`Element`].
pub trait Stored: Sized + Copy {
    #[doc(hidden)]
    fn erase(view: MatView<'_, Self>) -> AnyView<'_>;

    #[doc(hidden)]
    fn to_double(self) -> f64;

    #[doc(hidden)]
    #[inline(always)]
    fn convert<U: Scalar>(values: &[Self], out: &mut [U]) {
        for (out, value) in out.iter_mut().zip(values) {
            *out = U::from_f64(value.to_double());
        }
    }
}

macro_rules! elements {
    ($($(#[$gate:meta])? $name:ident($element:ty, $is_single:literal, $spacing:expr) { $($methods:tt)* })+) => {
        /// A [`MatView`] of any element.
        #[derive(Clone, Copy, Debug)]
        pub enum AnyView<'a> {
            $($(#[$gate])? $name(MatView<'a, $element>),)+
        }

        $(
            $(#[$gate])?
            impl Element for $element {}

            $(#[$gate])?
            impl Stored for $element {
                fn erase(view: MatView<'_, Self>) -> AnyView<'_> {
                    AnyView::$name(view)
                }
                $($methods)*
            }
        )+

        impl AnyView<'_> {
            /// The numbers of rows and columns.
            pub(crate) fn shape(&self) -> (usize, usize) {
                match self {
                    $($(#[$gate])? Self::$name(view) => (view.nrows(), view.ncols()),)+
                }
            }

            /// Whether `f32` holds every value exactly.
            pub(crate) fn is_single(&self) -> bool {
                match self {
                    $($(#[$gate])? Self::$name(_) => $is_single,)+
                }
            }

            /// The relative spacing of the values. Integers were not rounded, and get that of `f64`.
            pub(crate) fn precision(&self) -> f64 {
                match self {
                    $($(#[$gate])? Self::$name(_) => $spacing,)+
                }
            }

            pub(crate) fn has_contiguous_rows(&self) -> bool {
                match self {
                    $($(#[$gate])? Self::$name(view) => view.has_contiguous_rows(),)+
                }
            }

            pub(crate) fn transpose(self) -> Self {
                match self {
                    $($(#[$gate])? Self::$name(view) => Self::$name(view.transpose()),)+
                }
            }

            #[inline]
            pub(crate) fn at(&self, row: usize, column: usize) -> f64 {
                match self {
                    $($(#[$gate])? Self::$name(view) => view.at(row, column).to_double(),)+
                }
            }

            /// Writes the `span` of a row to `out`.
            #[inline(always)]
            pub(crate) fn copy_row<U: Scalar>(&self, row: usize, span: Range<usize>, out: &mut [U]) {
                match self {
                    $($(#[$gate])? Self::$name(view) => copy_row(view, row, span, out),)+
                }
            }
        }
    };
}

macro_rules! by_cast {
    () => {
        #[inline(always)]
        fn to_double(self) -> f64 {
            self as f64
        }
    };
}

elements! {
    F32(f32, true, f32::PRECISION) { by_cast!(); }
    F64(f64, false, f64::PRECISION) { by_cast!(); }
    I8(i8, true, f64::PRECISION) { by_cast!(); }
    U8(u8, true, f64::PRECISION) { by_cast!(); }
    I16(i16, true, f64::PRECISION) { by_cast!(); }
    U16(u16, true, f64::PRECISION) { by_cast!(); }
    I32(i32, false, f64::PRECISION) { by_cast!(); }
    U32(u32, false, f64::PRECISION) { by_cast!(); }
    I64(i64, false, f64::PRECISION) { by_cast!(); }
    U64(u64, false, f64::PRECISION) { by_cast!(); }
    Bool(bool, true, f64::PRECISION) {
        #[inline(always)]
        fn to_double(self) -> f64 {
            f64::from(self)
        }
    }
    #[cfg(feature = "half")]
    F16(half::f16, true, half::f16::EPSILON.to_f64()) {
        #[inline(always)]
        fn to_double(self) -> f64 {
            self.to_f64()
        }

        /// Whole slices go through the processor's own conversion.
        fn convert<U: Scalar>(values: &[Self], out: &mut [U]) {
            use half::slice::HalfFloatSliceExt;
            match size_of::<U>() == size_of::<f32>() {
                true => values.convert_to_f32_slice(bytemuck::cast_slice_mut(out)),
                false => values.convert_to_f64_slice(bytemuck::cast_slice_mut(out)),
            }
        }
    }
}

impl<'a> AnyView<'a> {
    /// The view, if its elements are `T`.
    pub(crate) fn downcast<T: Scalar>(self) -> Option<MatView<'a, T>> {
        match self {
            Self::F32(view) => view.downcast(),
            Self::F64(view) => view.downcast(),
            _ => None,
        }
    }
}

#[inline(always)]
fn copy_row<T: Element, U: Scalar>(
    view: &MatView<'_, T>,
    row: usize,
    span: Range<usize>,
    out: &mut [U],
) {
    if let Some(values) = view.row_slice(row) {
        return T::convert(&values[span], out);
    }
    for (out, column) in out.iter_mut().zip(span) {
        *out = U::from_f64(view.at(row, column).to_double());
    }
}
