//! What LSS refuses. The frames are written out from CiA 305.

use syncaxis::internal::can::Bitrate;
use syncaxis::internal::commission::{LssSettings, Selection};

use crate::peer::{node, play};

const RELEASE: &str = ">7E5#0400000000000000";
const TAKE_ALL: &str = ">7E5#0401000000000000";
const VENDOR: &str = ">7E5#5A00000000000000 7E4#5A01000000000000";
const REST: &str = ">7E5#5B00000000000000 7E4#5B02000000000000
                    >7E5#5C00000000000000 7E4#5C03000000000000
                    >7E5#5D00000000000000 7E4#5D04000000000000
                    >7E5#5E00000000000000 7E4#5E7F000000000000";
const IS_5_THERE: &str = ">605#4000100000000000";
const IT_IS_NOT: &str = ">605#8000100000000405";

/// The error of giving the only device node id 5 and 250 kbit/s. It is released in any case.
fn refusal(conversation: &str) -> String {
    let settings = LssSettings {
        node: Some(node(5)),
        bitrate: Bitrate::new(250_000),
    };
    let conversation = format!("{RELEASE} {TAKE_ALL} {VENDOR} {conversation} {RELEASE}");
    let outcome = play(&conversation, |link| {
        link.configure(Selection::OnlyDevice, settings)
    });
    outcome.unwrap_err().to_string()
}

#[test]
fn two_devices_never_get_one_id() {
    assert!(refusal("7E4#5A09000000000000").starts_with("more than one device"));
    let in_use = refusal(&format!("{REST} {IS_5_THERE} 585#4300100092010200"));
    assert_eq!(in_use, "node id 5 is in use; nothing was changed");
}

#[test]
fn a_refused_bit_rate_leaves_the_node_id_alone() {
    let refused = refusal(&format!(
        "{REST} {IS_5_THERE} {IT_IS_NOT} >7E5#1300030000000000 7E4#1301000000000000"
    ));
    assert!(refused.contains("did not take this bit rate"), "{refused}");
}

#[test]
fn settings_that_were_not_stored_are_a_failure() {
    let refused = refusal(&format!(
        "{REST} {IS_5_THERE} {IT_IS_NOT}
         >7E5#1300030000000000 7E4#1300000000000000
         >7E5#1105000000000000 7E4#1100000000000000
         >7E5#1700000000000000 7E4#1702000000000000"
    ));
    assert!(refused.contains("until its power is cut"), "{refused}");
}
