//! The ways out. Everything here blocks, on the thread of one call, and every wait has a bound.

#[path = "../client/session.rs"]
mod client;
#[path = "../client/stream.rs"]
mod link;
#[path = "tap/dial.rs"]
mod modem;
#[path = "tap/naks.rs"]
mod naks;
#[path = "line/port.rs"]
mod port;
mod program;
mod tap;
mod upstream;
#[path = "line/uucp.rs"]
mod uucp;

use std::path::Path;
use std::time::{Duration, Instant};

pub use client::{Addressed, Client, Order, Roll};
pub use link::Trouble;
pub use upstream::{Polled, Relay};
pub use uucp::lock_owner;

use crate::config::{Carrier, Kind, Line};
use crate::page::Entry;
use crate::page::status::{Status, Ticket, Tracking};
use crate::sys::Latch;

/// The log target of what is said on a line, which `-v` shows.
pub const DIALOGUE: &str = "snppd::dialogue";

/// How far past its sender's deadline a job that has begun may run.
const OVERTIME: Duration = Duration::from_secs(2);

/// One part of a page, to be sent now.
#[derive(Clone, Debug)]
pub struct Job {
    pub entry: Entry,
    pub tracking: Option<Tracking>,
    /// The gateways that the page has been through, this one last.
    pub via: String,
    /// The server is known not to report, so a question goes as a plain page that ends in our tag.
    pub own_tag: bool,
    pub text: String,
    pub parts_left: Vec<String>,
    /// How much longer the sender waits, if one does.
    pub patience: Option<Duration>,
}

impl Job {
    fn deadline(&self) -> Option<Instant> {
        self.patience.map(|patience| Instant::now() + patience)
    }

    /// `timeout`, cut short so that the job is over while its sender is still there to be told.
    fn limit(&self, timeout: Duration) -> Duration {
        self.patience.map_or(timeout, |patience| timeout.min(patience + OVERTIME))
    }
}

/// A carrier's word on a job. The call can go on.
#[derive(Clone, Debug, PartialEq)]
pub enum Verdict {
    Accepted { words: String, cut: bool, relayed: Option<Relayed> },
    Refused(String),
    Later(String),
}

/// An upstream server has taken a page as a two-way one.
#[derive(Clone, Debug, PartialEq)]
pub struct Relayed {
    pub status: Status,
    /// By which to ask for more, if there is more to come.
    pub ticket: Option<Ticket>,
    /// There is more to come, and no ticket.
    pub untracked: bool,
}

/// Where the blame for a failed call lies.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Blame {
    /// Another program has the line.
    Locked,
    /// Our port or modem: another may do better.
    Line,
    /// The telephone network or the far end.
    Carrier,
    /// Our logon: calling again will not help.
    Logon,
    /// Nobody's: the call has reached the terminal's limits, or the sender's.
    Limit,
}

/// A way of failing to get through that has a known cure.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Symptom {
    NoDevice,
    NoPermission,
    NotSerial,
    Locked,
    SilentModem,
    BadCommand,
    NoDialtone,
    Busy,
    NoConnect,
    NoHost,
    NoPrompt,
    Garbled,
    Password,
}

/// The end of a call.
#[derive(Clone, Debug, PartialEq)]
pub struct Fault {
    pub blame: Blame,
    pub cause: String,
    pub symptom: Option<Symptom>,
    /// The job went out whole and no verdict came.
    pub unanswered: bool,
}

impl Fault {
    pub fn new(blame: Blame, cause: impl Into<String>) -> Fault {
        Fault { blame, cause: cause.into(), symptom: None, unanswered: false }
    }

    pub fn carrier(cause: impl Into<String>) -> Fault {
        Fault::new(Blame::Carrier, cause)
    }

    fn showing(self, symptom: Symptom) -> Fault {
        Fault { symptom: Some(symptom), ..self }
    }

    fn unanswered(self, unanswered: bool) -> Fault {
        Fault { unanswered, ..self }
    }
}

/// A carrier that is ready for pages.
pub trait Call {
    fn send(&mut self, job: &Job) -> Result<Verdict, Fault>;

    /// Ends the call. Returns the carrier's words if it takes back something that it had accepted.
    fn close(self: Box<Self>) -> Option<String>;
}

/// Calls `carrier`, on `line` if it has lines. `stop` ends the attempt, but never a job.
pub fn open(
    carrier: &Carrier,
    line: Option<&Line>,
    lock_dir: &Path,
    stop: &Latch,
) -> Result<Box<dyn Call>, Fault> {
    match &carrier.kind {
        Kind::Tap(settings) => Ok(Box::new(tap::open(carrier, settings, line, lock_dir, stop)?)),
        Kind::Snpp(upstream) => Ok(Box::new(Relay::open(carrier, upstream)?)),
        Kind::Program(command) => {
            Ok(Box::new(program::Program { command: command.clone(), timeout: carrier.timeout }))
        }
    }
}
