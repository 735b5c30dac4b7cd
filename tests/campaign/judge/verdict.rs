//! What a rule answers.

use super::record::Moment;

pub struct Complaint {
    pub at: Moment,
    pub words: String,
}

pub type Verdict = Result<(), Complaint>;

/// Ends the rule with a complaint about the moment `at`, unless the condition holds.
macro_rules! hold {
    ($condition:expr, $at:expr, $($words:tt)+) => {
        let holds: bool = $condition;
        if !holds {
            return Err(Complaint { at: $at, words: format!($($words)+) });
        }
    };
}
pub(super) use hold;
