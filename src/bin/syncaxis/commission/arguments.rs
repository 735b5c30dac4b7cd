//! Parsers for arguments that several commands take.

use syncaxis::internal::canopen::NodeId;
use syncaxis::internal::canopen::eds::integer;

pub fn node_id(word: &str) -> Result<NodeId, &'static str> {
    let id = integer(word).and_then(|id| u8::try_from(id).ok());
    id.and_then(NodeId::new).ok_or("a node id is 1 to 127")
}
