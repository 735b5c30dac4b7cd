//! Measures a servo axis from what its drive sends, and recommends its position gain and its
//! following-error limit.

mod bench;
mod course;
mod document;
mod findings;
mod limit;
mod margins;
mod measurement;
mod operator;
mod outcome;
mod procedure;
mod production;
mod response;
mod rest;
mod ringing;
mod search;
mod settings;
mod spectrum;
mod spring;
mod stages;
mod steps;
mod subject;
mod sweep;
mod tape;
mod trial;

pub use course::{Course, Start, Window};
pub use limit::{DEFAULT_MARGIN, Limit};
pub use margins::{Feature, Margins, decibels};
pub use operator::{Keep, Operator};
pub use outcome::Tuning;
pub use procedure::Tuner;
pub use production::Production;
pub use response::{Point, Response};
pub use search::{MAX_GAIN, Method};
pub use subject::Subject;
pub use trial::{Figures, Trial};
