//! Borrowed dense and sparse views, and the small owned matrix that results come in.

mod converted;
mod element;
mod owned;
mod pages;
mod scalar;
mod sparse;
mod view;

pub use converted::CsrMatrix;
pub(crate) use element::AnyView;
pub use element::Element;
pub use owned::Matrix;
pub use scalar::Scalar;
pub(crate) use sparse::Compressed;
pub use sparse::{CsrView, SparseIndex};
pub use view::MatView;
