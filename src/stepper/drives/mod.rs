//! The driver of each make.

mod indw;
mod ministep;
mod wad_step;
mod x_plus;

use super::config::Config;
use super::drive::Drive;
use super::kind::Kind;

pub(super) fn new(config: &Config) -> Box<dyn Drive> {
    match config.kind {
        Kind::Ministep => Box::new(ministep::Ministep::new(config)),
        Kind::WadStep => Box::new(wad_step::WadStep::new(config)),
        Kind::XPlus => Box::new(x_plus::XPlus::new(config)),
        Kind::Indw => Box::new(indw::Indw::new(config)),
    }
}
