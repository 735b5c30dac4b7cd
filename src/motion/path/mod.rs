//! Paths from CSV files: read, fitted with a smooth curve, checked and resampled to the period.

mod audit;
pub mod cells;
mod checked;
mod curves;
mod ease;
mod file;
mod fit;
mod header;
mod piece;
mod set_points;
mod shape;
mod spline;
mod survey;
mod table;

pub use checked::CheckedPath;
pub use file::PathAxis;
pub use set_points::SetPoints;
