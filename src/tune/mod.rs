//! Finds an OPEN DRIVE's position gain and following-error limit from what the drive sends.

mod bench;
mod course;
mod limit;
mod outcome;
mod procedure;
mod production;
mod ringing;
mod search;
mod settings;
mod stages;
mod subject;
mod tape;
mod trial;

pub use course::{Course, Window};
pub use limit::{DEFAULT_MARGIN, Limit};
pub use outcome::Tuning;
pub use procedure::{Keep, Tuner};
pub use production::Production;
pub use search::MAX_GAIN;
pub use settings::Operator;
pub use subject::Subject;
pub use trial::{Figures, Trial};
