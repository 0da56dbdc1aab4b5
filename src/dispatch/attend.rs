//! Sees to it that some process dispatches: this one if it gets the lock, else whichever has it.
//!
//! No page is stranded by a hand-over, because of the order of things. A sender commits, then
//! knocks. A new holder opens its door, then looks at the queue. A holder that leaves shuts the
//! door, drops the lock, and then looks at the queue once more.

use std::fs::{File, OpenOptions};
use std::io;
use std::os::unix::fs::OpenOptionsExt;
use std::os::unix::net::UnixStream;
use std::os::unix::process::CommandExt;
use std::path::Path;
use std::process::{Child, Command, Stdio};
use std::sync::Arc;
use std::thread;
use std::time::Duration;

use super::door::{self, Door, Notice};
use super::{Queue, dispatcher};
use crate::sys;

/// The wait for a holder whose door is not open: it is just arriving or just leaving.
const PAUSE: Duration = Duration::from_millis(10);
/// How many such waits a process that is leaving goes through: longer than a holder takes to stop.
const MAX_PAUSES: u32 = 6000;

pub fn lock_file(directory: &Path) -> io::Result<File> {
    let mut options = OpenOptions::new();
    options.write(true).create(true).mode(0o600).open(directory.join("dispatcher.lock"))
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Role {
    /// Dispatches whenever no other process does, and stays until the queue is empty.
    Resident,
    /// Someone waits for this process to exit, so it starts a detached `run-queue` instead.
    Transient,
}

pub fn run(queue: &Queue, lock: &File, mut role: Role) {
    let (mut pauses, mut deputy) = (0, None);
    while !queue.stop.is_set() {
        let leaving = queue.is_leaving();
        if role == Role::Resident && lock.try_lock().is_ok() {
            let orderly = dispatch(queue);
            let _ = lock.unlock();
            if !orderly || !queue.has_work() {
                return;
            }
        } else if let Ok(holder) = door::knock(&queue.directory) {
            if leaving {
                return;
            }
            follow(queue, holder);
        } else {
            let needless = (leaving || role == Role::Transient) && !queue.has_work();
            queue.waiters.notify(Notice::Everything);
            pauses += u32::from(leaving);
            // A deputy can do the waiting for a process that someone is waiting for.
            let most = if role == Role::Transient { MAX_PAUSES / 20 } else { MAX_PAUSES };
            if (leaving && needless) || pauses > most {
                return;
            }
            if needless {
                let _ = queue.wakes.1.recv();
                continue;
            }
            if role == Role::Transient
                && let Err(error) = appoint(queue, &mut deputy)
            {
                log::warn!("run-queue-failed cause={:?}", sys::cause(&error));
                role = Role::Resident;
            }
            thread::sleep(PAUSE);
        }
    }
}

/// Starts `run-queue`, with nothing of ours to hold open, unless the last one is still running.
fn appoint(queue: &Queue, deputy: &mut Option<Child>) -> io::Result<()> {
    match deputy.as_mut().map(Child::try_wait).transpose()? {
        Some(None) => return Ok(()),
        Some(Some(status)) if !status.success() => {
            return Err(io::Error::other(status.to_string()));
        }
        _ => {}
    }
    let mut command = Command::new(std::env::current_exe()?);
    command.args(log::log_enabled!(log::Level::Debug).then_some("-v"));
    command.arg("-c").arg(&queue.config.path).arg("run-queue").current_dir("/").process_group(0);
    *deputy =
        Some(command.stdin(Stdio::null()).stdout(Stdio::null()).stderr(Stdio::null()).spawn()?);
    Ok(())
}

/// False if the dispatcher left because the store cannot be written.
fn dispatch(queue: &Queue) -> bool {
    let door = Door::open(&queue.directory);
    queue.waiters.notify(Notice::Everything);
    thread::scope(|scope| {
        scope.spawn(|| door.keep(queue));
        let orderly = dispatcher::run(queue, &door);
        door.shut();
        orderly
    })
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
