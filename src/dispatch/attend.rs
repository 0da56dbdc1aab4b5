//! Sees to it that some process dispatches: this one if it gets the lock, else whichever has it.
//!
//! No page is stranded by a hand-over, because of the order of things. A sender commits, then
//! knocks. A new holder opens its door, then looks at the queue. A holder that leaves shuts the
//! door, drops the lock, and then looks at the queue once more.

use std::fs::{File, OpenOptions};
use std::io;
use std::os::unix::fs::OpenOptionsExt;
use std::os::unix::net::UnixStream;
use std::path::Path;
use std::sync::Arc;
use std::thread;
use std::time::Duration;

use super::door::{self, Door, Notice};
use super::{Queue, dispatcher};
use crate::sys;

/// The wait for a holder whose door is not open: it is just arriving or just leaving.
const PAUSE: Duration = Duration::from_millis(10);
/// How many such waits a process that is leaving goes through.
const MAX_PAUSES: u32 = 300;

pub fn lock_file(directory: &Path) -> io::Result<File> {
    let mut options = OpenOptions::new();
    options.write(true).create(true).mode(0o600).open(directory.join("dispatcher.lock"))
}

pub fn run(queue: &Queue, lock: &File) {
    let mut pauses = 0;
    while !queue.stop.is_set() {
        let leaving = queue.is_leaving();
        if lock.try_lock().is_ok() {
            dispatch(queue);
            let _ = lock.unlock();
            if !queue.has_work() {
                return;
            }
        } else if let Ok(holder) = door::knock(&queue.directory) {
            if leaving {
                return;
            }
            follow(queue, holder);
        } else {
            pauses += u32::from(leaving);
            if pauses > MAX_PAUSES {
                return;
            }
            queue.waiters.notify(Notice::Everything);
            thread::sleep(PAUSE);
        }
    }
}

fn dispatch(queue: &Queue) {
    let door = Door::open(&queue.directory);
    queue.waiters.notify(Notice::Everything);
    thread::scope(|scope| {
        scope.spawn(|| door.keep(|| queue.wake()));
        dispatcher::run(queue, &door);
        door.shut();
    });
}

/// Passes on the holder's notices until it goes, or until this process hangs up on it.
fn follow(queue: &Queue, holder: UnixStream) {
    let holder = Arc::new(holder);
    *sys::lock(&queue.holder) = Some(holder.clone());
    // Whatever happened before the line above could not reach the holder.
    queue.wake();
    if !queue.is_leaving() && !queue.stop.is_set() {
        while let Some(notice) = Notice::read(&holder) {
            queue.waiters.notify(notice);
        }
    }
    *sys::lock(&queue.holder) = None;
}
