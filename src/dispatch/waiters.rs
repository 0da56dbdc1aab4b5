//! The sessions of this process that wait for a verdict.

use std::collections::HashMap;
use std::sync::Mutex;

use crossbeam_channel::{Receiver, Sender, bounded};

use crate::page::PageId;
use crate::sys;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Notice {
    Page(PageId),
    Everything,
}

#[derive(Default)]
pub struct Waiters(Mutex<HashMap<PageId, Sender<()>>>);

/// Rings when any of its pages may have changed.
pub struct Watch<'a> {
    pub bell: Receiver<()>,
    waiters: &'a Waiters,
    ids: &'a [PageId],
}

impl Waiters {
    pub fn watch<'a>(&'a self, ids: &'a [PageId]) -> Watch<'a> {
        let (ring, bell) = bounded(1);
        sys::lock(&self.0).extend(ids.iter().map(|id| (*id, ring.clone())));
        Watch { bell, waiters: self, ids }
    }

    pub fn notify(&self, notice: Notice) {
        let waiters = sys::lock(&self.0);
        let ring = |bell: &Sender<()>| bell.try_send(()).unwrap_or(());
        match notice {
            Notice::Page(id) => waiters.get(&id).into_iter().for_each(ring),
            Notice::Everything => waiters.values().for_each(ring),
        }
    }
}

impl Drop for Watch<'_> {
    fn drop(&mut self) {
        let mut waiters = sys::lock(&self.waiters.0);
        for id in self.ids {
            waiters.remove(id);
        }
    }
}
