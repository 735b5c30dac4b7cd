//! Paths from CSV files: read, fitted with a smooth curve, checked and resampled to the period.

mod audit;
mod cam;
mod cam_file;
mod cam_fit;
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

pub use cam::Cam;
pub use cam_file::CamAxes;
pub use checked::CheckedPath;
pub use file::PathAxis;
pub use set_points::SetPoints;
