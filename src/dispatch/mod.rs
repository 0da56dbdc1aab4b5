//! Gets pages from the queue to the carriers, and verdicts back to the senders.
//!
//! The database is the queue. Of all the processes that share it, the one that holds the lock runs
//! the dispatcher. [`Queue`] is the same to its users whichever process that is.

#[path = "standby.rs"]
mod attend;
mod call;
#[path = "../queue/verdict.rs"]
mod desk;
mod dispatcher;
#[path = "control.rs"]
mod door;
#[path = "../queue/turn.rs"]
mod engine;
#[path = "task.rs"]
mod errand;
#[path = "../queue/fallback.rs"]
mod fallback;
#[path = "../queue/health.rs"]
mod health;
#[path = "../queue/lane.rs"]
mod lane;
#[path = "../schedule/scheduler.rs"]
mod policy;
#[path = "../schedule/pool.rs"]
mod pool;
#[path = "../queue/withdraw.rs"]
mod sender;
#[path = "../queue/timers.rs"]
mod timers;
#[path = "../queue/status.rs"]
mod tracking;
mod waiters;

use std::net::Shutdown;
use std::os::unix::net::UnixStream;
use std::path::PathBuf;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, Mutex};
use std::thread::{self, JoinHandle};
use std::time::{Duration, Instant};

use crossbeam_channel::{Receiver, Sender, bounded};

pub use attend::{Role, dispatcher_pid};
pub use desk::Desk;
pub use engine::{Action, Engine, News, Now};
pub use policy::CallId;
pub use sender::{Patience, Reason, Refusal, Stance, Submission};

use crate::config::Live;
use crate::page::{Entry, PageId, State, Time};
use crate::store::{Error, Result, Store};
use crate::sys::{self, Latch};
use door::Notice;
use waiters::Waiters;

/// How soon a transaction that failed is tried again.
const STORE_RETRY: Duration = Duration::from_secs(1);

pub fn wall_clock() -> Time {
    jiff::Timestamp::now().into()
}

/// Whether some process is dispatching. To try the lock instead could scare off one that should be.
pub fn is_running(state_dir: &std::path::Path) -> bool {
    door::knock(state_dir).is_ok()
}

pub struct Queue {
    pub config: Live,
    pub store: Store,
    /// Set when the process has been told to stop.
    pub stop: Latch,
    directory: PathBuf,
    waiters: Waiters,
    /// To this process's dispatcher, and to another's.
    wakes: (Sender<()>, Receiver<()>),
    holder: Mutex<Option<Arc<UnixStream>>>,
    attendant: Mutex<Option<JoinHandle<()>>>,
    leaving: AtomicBool,
    busy: AtomicBool,
}

impl Queue {
    /// Opens the queue. Nothing is dispatched for this process until it calls `attend`.
    pub fn open(config: Live) -> Result<Arc<Queue>> {
        let directory = config.current().server.state_dir.clone();
        Ok(Arc::new(Queue {
            store: Store::open(&directory)?,
            stop: Latch::new().map_err(|error| Error::Other(sys::cause(&error)))?,
            config,
            directory,
            waiters: Waiters::default(),
            wakes: bounded(1),
            holder: Mutex::default(),
            attendant: Mutex::default(),
            leaving: AtomicBool::new(false),
            busy: AtomicBool::new(false),
        }))
    }

    /// From now on this process sees to it that the queue is dispatched.
    pub fn attend(self: &Arc<Queue>, role: Role) -> Result<()> {
        let failed =
            |error| Error::Other(format!("{}: {}", self.directory.display(), sys::cause(&error)));
        let (queue, lock) = (self.clone(), attend::lock_file(&self.directory).map_err(failed)?);
        let thread = thread::Builder::new().name("dispatcher".into());
        let attendant = thread.spawn(move || attend::run(&queue, &lock, role)).map_err(failed)?;
        *sys::lock(&self.attendant) = Some(attendant);
        Ok(())
    }

    /// Returns once nothing is left to do, another process is doing it, or a stop is complete.
    pub fn leave(&self) {
        self.begin_leaving();
        let attendant = sys::lock(&self.attendant).take();
        let _ = attendant.map(JoinHandle::join);
        self.store.tidy();
    }

    /// Ends every wait in the process, and lets the pages that are on a line finish.
    pub fn shut_down(&self) {
        self.stop.set();
        self.interrupt();
        self.waiters.notify(Notice::Everything);
    }

    fn interrupt(&self) {
        self.wake();
        if let Some(holder) = &*sys::lock(&self.holder) {
            let _ = holder.shutdown(Shutdown::Both);
        }
    }

    /// Has the dispatcher look at the queue.
    pub fn wake(&self) {
        let _ = self.wakes.0.try_send(());
        if let Some(holder) = &*sys::lock(&self.holder) {
            door::post(holder, &[door::WAKE]);
        }
    }

    /// Has every waiting sender look at its pages, after a change that the dispatcher did not make.
    pub fn announce(&self) {
        if let Ok(holder) = door::knock(&self.directory) {
            door::post(&holder, &[door::WAKE_ALL]);
        }
    }

    /// Whether this process is the dispatcher and has work, so that `leave` would not return soon.
    pub fn is_busy(&self) -> bool {
        self.busy.load(Ordering::SeqCst)
    }

    fn is_leaving(&self) -> bool {
        self.leaving.load(Ordering::SeqCst)
    }

    fn has_work(&self) -> bool {
        self.store.read(|tx| tx.has_work()).unwrap_or(false)
    }

    pub fn look<T>(&self, work: impl Fn(&Desk<'_>) -> Result<T>) -> Result<T> {
        let config = self.config.current();
        self.store.read(|tx| work(&Desk { tx, config: &config, now: wall_clock() }))
    }

    /// Changes the queue in one transaction, and wakes the dispatcher.
    pub fn change<T>(&self, work: impl Fn(&Desk<'_>) -> Result<T>) -> Result<T> {
        let config = self.config.current();
        let done = self.store.write(|tx| work(&Desk { tx, config: &config, now: wall_clock() }))?;
        self.wake();
        Ok(done)
    }

    /// Waits until each of the pages is final, stalled, or has become a stored page.
    /// `gone` says whether the sender is known to have gone.
    pub fn await_verdicts(
        &self,
        mut entries: Vec<Entry>,
        gone: impl Fn() -> bool,
    ) -> Result<Vec<Entry>> {
        let ids: Vec<PageId> = entries.iter().map(|entry| entry.id).collect();
        let awaited =
            |entry: &Entry| entry.progress.is_awaited() && entry.progress.state != State::Stalled;
        if !entries.iter().any(awaited) {
            return Ok(entries);
        }
        let watch = self.waiters.watch(&ids);
        let mut deadline = Instant::now() + self.config.current().server.send_timeout;
        loop {
            let now = Instant::now();
            let reason = if self.stop.is_set() { Reason::Shutdown } else { Reason::Timeout };
            if reason == Reason::Shutdown {
                deadline = deadline.min(now);
            }
            let patience = Patience::after(now.checked_duration_since(deadline), reason);
            let mut until = if now < deadline { deadline } else { deadline + Patience::GRACE };
            match self.review(&mut entries, Stance { patience, gone: gone() }) {
                Ok(()) if !entries.iter().any(awaited) => return Ok(entries),
                Ok(()) => {}
                // Until the deadline in their rows has passed, the pages could go after a 554.
                Err(error) if matches!(patience, Patience::Left(_)) => return Err(error),
                Err(_) => until = until.min(now + STORE_RETRY),
            }
            let _ = watch.bell.recv_deadline(until);
        }
    }

    /// Brings the pages that are still awaited up to date.
    fn review(&self, entries: &mut [Entry], stance: Stance) -> Result<()> {
        let awaited: Vec<&mut Entry> =
            entries.iter_mut().filter(|e| e.progress.is_awaited()).collect();
        let ids: Vec<PageId> = awaited.iter().map(|entry| entry.id).collect();
        let mut fresh: Vec<Entry> =
            self.store.read(|tx| ids.iter().map(|id| tx.page(*id)).collect())?;
        if fresh.iter().any(|entry| stance.concerns(entry)) {
            fresh = self.change(|desk| desk.review(&ids, stance))?;
        }
        awaited.into_iter().zip(fresh).for_each(|(entry, fresh)| *entry = fresh);
        Ok(())
    }
}
