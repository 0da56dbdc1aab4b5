//! Tells a terminal that answers a bad ID with a bare NAK from one that can read no block at all.
//! It takes several pagers to tell, and so often several calls.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::Mutex;

use crate::sys;

/// When this many pagers' blocks are NAKed to the end, and none gets through, the IDs are not why.
const PAGERS: usize = 3;

/// For each carrier, the pagers whose blocks it has NAKed to the end since it last read one.
static UNREAD: Mutex<BTreeMap<String, BTreeSet<String>>> = Mutex::new(BTreeMap::new());

/// Counts a pager's block that was NAKed to the end. True if the carrier is to blame.
pub fn count(carrier: &str, address: &str) -> bool {
    let mut unread = sys::lock(&UNREAD);
    let pagers = unread.entry(carrier.to_owned()).or_default();
    if pagers.len() < PAGERS {
        pagers.insert(address.to_owned());
    }
    pagers.len() == PAGERS
}

/// The carrier has read a block.
pub fn clear(carrier: &str) {
    sys::lock(&UNREAD).remove(carrier);
}
