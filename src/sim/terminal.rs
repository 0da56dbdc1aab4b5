//! The simulated terminal: its habits, its script of mishaps, and what it has seen.

use std::collections::VecDeque;
use std::sync::{Arc, Mutex, MutexGuard};
use std::time::{Duration, Instant};

use crate::sys;

/// How the terminal and its modems always behave.
#[derive(Clone, Debug, Default)]
pub struct Habits {
    /// 0 is as fast as it can be.
    pub baud: u32,
    pub dial: Duration,
    pub password: Option<String>,
    pub unknown_ids: Vec<String>,
    /// From before TAP 1.6: no text and no codes.
    pub taciturn: bool,
    /// Instead of CR.
    pub line_end: Option<&'static str>,
    pub parity_bit: bool,
    /// The modem gives its results as digits.
    pub terse: bool,
    /// The modem stays online when the port is closed.
    pub ignores_dtr: bool,
    pub no_echo: bool,
    /// How long the modem hears nothing after a result, and after its OK for ATZ.
    pub deaf: Duration,
    pub deaf_after_reset: Duration,
}

/// A point in a call where an answer is due.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Step {
    Command,
    Dial,
    Prompt,
    Logon,
    Block,
    /// A logon where a block should be.
    Garbage,
    Logoff,
}

/// What happens at a step, instead of the usual answer.
#[derive(Clone, Debug)]
pub enum Mishap {
    /// Nothing out of the way, so that the next mishap falls on a later turn.
    None,
    Silence,
    HangUp,
    /// The page is taken, but the line drops before the verdict.
    HangUpAfterTaking,
    /// These bytes are the answer. The call ends if they contain ESC EOT.
    Say(&'static str),
    /// These bytes are said, and the line drops.
    LastWords(&'static str),
    /// These bytes are the dial's result, and the call is up.
    Connect(&'static str),
    /// These bytes come first, and then the usual answer.
    Preface(&'static str),
    /// These bytes are said over and over.
    Chatter(&'static str),
    Delay(Duration),
    /// The usual answer waits until [`Terminal::release`].
    Stall,
    /// The device is unplugged.
    Vanish,
}

#[derive(Clone, Debug)]
pub struct Received {
    pub id: String,
    pub text: String,
    pub at: Instant,
}

/// What the terminal has seen.
#[derive(Clone, Debug, Default)]
pub struct Record {
    pub pages: Vec<Received>,
    /// The caller's breaches of the protocol.
    pub faults: Vec<String>,
    pub commands: Vec<String>,
    /// Commands that came while the modem was deaf.
    pub unheard: usize,
    pub dialled: Vec<String>,
    pub calls: usize,
    pub online: usize,
    pub blocks: usize,
    pub logoffs: usize,
    /// Bytes whose eighth bit was set.
    pub parity_bits: usize,
    /// Lines that are waiting in a [`Mishap::Stall`].
    pub stalled: usize,
}

#[derive(Default)]
pub(super) struct Inner {
    pub habits: Habits,
    pub record: Record,
    pub script: VecDeque<(Step, Mishap)>,
    pub releases: usize,
    pub closed: bool,
    pub on_page: Option<fn(&Received)>,
}

/// One carrier's terminal. Any number of lines may reach it.
#[derive(Clone, Default)]
pub struct Terminal(Arc<Mutex<Inner>>);

impl Terminal {
    pub fn new(habits: Habits) -> Terminal {
        Terminal(Arc::new(Mutex::new(Inner { habits, ..Inner::default() })))
    }

    /// The next `times` that `step` is reached, `mishap` happens.
    pub fn fail(&self, step: Step, mishap: Mishap, times: usize) {
        self.state().script.extend(std::iter::repeat_n((step, mishap), times));
    }

    /// Calls off the mishaps still to come.
    pub fn mend(&self) {
        self.state().script.clear();
    }

    pub fn release(&self) {
        self.state().releases += 1;
    }

    pub fn on_page(&self, show: fn(&Received)) {
        self.state().on_page = Some(show);
    }

    pub fn record<T>(&self, look: impl FnOnce(&Record) -> T) -> T {
        look(&self.state().record)
    }

    /// Ends the threads of its ptys.
    pub fn close(&self) {
        self.state().closed = true;
    }

    pub(super) fn state(&self) -> MutexGuard<'_, Inner> {
        sys::lock(&self.0)
    }

    pub(super) fn habits(&self) -> Habits {
        self.state().habits.clone()
    }

    pub(super) fn next_mishap(&self, step: Step) -> Mishap {
        let script = &mut self.state().script;
        let next = script.iter().position(|(at, _)| *at == step).and_then(|at| script.remove(at));
        next.map_or(Mishap::None, |(_, mishap)| mishap)
    }
}
