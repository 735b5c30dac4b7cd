//! One servo axis: its power, its zero, and the watch on its feedback.

mod bridge;
mod commands;
mod cycle;
mod feedback;
mod gantry;
mod home_count;
mod homing;
mod judging;
mod lag;
mod limit_switch;
mod order;
mod pace;
mod power;
mod push;
mod reports;
mod sending;
mod sensing;
mod servo;
mod settling;
mod setup;
mod steering;
mod switches;
mod touch_probe;
mod trip;
mod view;
mod watch;
mod wiring;
mod zeroing;

pub use gantry::Gantry;
pub use order::Order;
pub use power::Phase;
pub use servo::Axis;
pub use setup::Shared;
pub use view::AxisView;
