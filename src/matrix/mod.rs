//! A borrowed strided view, and the small owned matrix that results come in.

mod owned;
mod scalar;
mod view;

pub use owned::Matrix;
pub use scalar::Scalar;
pub use view::MatView;
