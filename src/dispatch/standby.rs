//! Sees to it that some process dispatches: this one if it gets the lock, else whichever has it.
//!
//! No page is stranded by a hand-over, because of the order of things. A sender commits, then
//! knocks. A new holder opens its door, then looks at the queue. A holder that leaves shuts the
//! door, drops the lock, and then looks at the queue once more.

use std::fs::{File, OpenOptions};
use std::io;
use std::os::unix::fs::{FileExt, OpenOptionsExt};
use std::os::unix::net::UnixStream;
use std::os::unix::process::CommandExt;
use std::path::Path;
use std::process::{Child, Stdio};
use std::sync::Arc;
use std::sync::atomic::Ordering;
use std::thread;
use std::time::Duration;

use super::door::{self, Door, Notice};
use super::{Queue, dispatcher};
use crate::sys;

/// The wait for a holder whose door is not open: it is just arriving or just leaving.
const PAUSE: Duration = Duration::from_millis(10);
/// How many such waits a process that is leaving goes through: longer than a holder takes to stop.
const MAX_PAUSES: u32 = 6000;
/// Holds the pid of the last process to lock it.
const LOCK: &str = "dispatcher.lock";

pub fn lock_file(directory: &Path) -> io::Result<File> {
    let mut options = OpenOptions::new();
    options.write(true).create(true).mode(0o600).open(directory.join(LOCK))
}

/// The process that is dispatching, or that last did.
pub fn dispatcher_pid(directory: &Path) -> Option<u32> {
    let mut pid = [0; 10];
    File::open(directory.join(LOCK)).ok()?.read_exact_at(&mut pid, 0).ok()?;
    str::from_utf8(&pid).ok()?.trim().parse().ok()
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Role {
    /// Dispatches whenever no other process does, and stays until the queue is empty.
    Resident,
    /// Someone waits for this process to exit, so it starts a detached `run-queue` instead.
    Transient,
}

/// Leaving by steps, for a process that must go on accepting clients until it can exit.
impl Queue {
    /// As `leave`, but without waiting.
    pub fn begin_leaving(&self) {
        self.leaving.store(true, Ordering::SeqCst);
        self.interrupt();
    }

    pub fn has_left(&self) -> bool {
        sys::lock(&self.attendant).is_none()
    }

    /// Takes back `begin_leaving`. False if it is too late for that.
    pub fn stay(&self) -> bool {
        let attendant = sys::lock(&self.attendant);
        self.leaving.store(attendant.is_none(), Ordering::SeqCst);
        attendant.is_some()
    }
}

pub fn run(queue: &Queue, lock: &File, role: Role) {
    loop {
        attend(queue, lock, role);
        // Under the mutex, so that `stay` comes either in time or not at all.
        let mut attendant = sys::lock(&queue.attendant);
        if queue.is_leaving() || queue.stop.is_set() {
            *attendant = None;
            return;
        }
    }
}

fn attend(queue: &Queue, lock: &File, mut role: Role) {
    let (mut pauses, mut deputy) = (0, None);
    while !queue.stop.is_set() {
        let leaving = queue.is_leaving();
        if role == Role::Resident && lock.try_lock().is_ok() {
            let _ = lock.write_all_at(format!("{:10}\n", std::process::id()).as_bytes(), 0);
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
    let mut command = sys::caller::command(std::env::current_exe()?);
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
