//! The far end of a pty or a socket, paced at the line's speed while a call is up.

use std::fs::File;
use std::io::{self, ErrorKind};
use std::net::TcpStream;
use std::os::fd::OwnedFd;
use std::path::Path;
use std::thread;
use std::time::{Duration, Instant};

use super::pty::Pty;
use super::{Mishap, Step, Terminal};
use crate::sys;

/// The silence after `+++` that makes it an escape. A real modem wants a second.
const GUARD: Duration = Duration::from_millis(40);
/// How often a waiting line looks whether the terminal has been closed.
const TICK: Duration = Duration::from_secs(1);

/// Why a call, or the line itself, came to an end.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Stop {
    HungUp,
    /// The caller closed the port, which drops DTR.
    Closed,
    Escaped,
    Gone,
}

impl Stop {
    pub fn may_go_on(self) -> bool {
        self != Stop::Gone
    }
}

pub struct FarEnd {
    pub terminal: Terminal,
    file: File,
    pty: Option<Pty>,
    pub unread: Vec<u8>,
    pub online: bool,
    pub escapable: bool,
    /// What arrives before this is lost.
    pub deaf_until: Instant,
}

impl FarEnd {
    pub fn pty(terminal: Terminal, link: &Path) -> io::Result<FarEnd> {
        let (master, pty) = Pty::open(link)?;
        Ok(FarEnd::new(terminal, master, Some(pty)))
    }

    pub fn tcp(terminal: Terminal, stream: TcpStream) -> FarEnd {
        let _ = stream.set_nodelay(true);
        FarEnd::new(terminal, stream.into(), None)
    }

    fn new(terminal: Terminal, fd: OwnedFd, pty: Option<Pty>) -> FarEnd {
        let _ = rustix::io::ioctl_fionbio(&fd, true);
        FarEnd {
            terminal,
            file: fd.into(),
            pty,
            unread: Vec::new(),
            online: false,
            escapable: false,
            deaf_until: Instant::now(),
        }
    }

    pub fn heed_dtr(&mut self, heed: bool) {
        if let Some(pty) = &mut self.pty {
            pty.heed_dtr(heed);
        }
    }

    /// Reads what arrives within `limit`. False if nothing does.
    pub fn fill(&mut self, limit: Duration) -> Result<bool, Stop> {
        let mut buffer = [0; 512];
        let read = sys::read_by(&mut self.file, &mut buffer, None, Instant::now() + limit);
        let mut state = self.terminal.state();
        match read {
            _ if state.closed => Err(Stop::Gone),
            Ok(count @ 1..) => {
                state.record.parity_bits += buffer[..count].iter().filter(|b| **b > 0x7F).count();
                self.unread.extend(buffer[..count].iter().map(|byte| byte & 0x7F));
                Ok(true)
            }
            Err(error) if error.kind() == ErrorKind::TimedOut => Ok(false),
            _ => Err(Stop::Closed),
        }
    }

    pub fn await_input(&mut self) -> Result<(), Stop> {
        while self.unread.is_empty() && !self.fill(TICK)? {}
        Ok(())
    }

    /// The bytes before the next CR. `None` after `limit` of silence.
    pub fn until_cr(&mut self, limit: Option<Duration>) -> Result<Option<Vec<u8>>, Stop> {
        loop {
            if let Some(end) = self.unread.iter().position(|byte| *byte == b'\r') {
                self.pace(end + 1);
                return Ok(Some(self.unread.drain(..=end).take(end).collect()));
            }
            if self.escapable && self.unread.ends_with(b"+++") {
                if !self.fill(GUARD)? {
                    return Err(Stop::Escaped);
                }
            } else if !self.fill(limit.unwrap_or(TICK))? && limit.is_some() {
                return Ok(None);
            }
        }
    }

    pub fn write(&mut self, text: &str) -> Result<(), Stop> {
        self.pace(text.len());
        let parity = self.online && self.terminal.habits().parity_bit;
        let mark = |byte: u8| if parity && byte.count_ones() % 2 == 1 { byte | 0x80 } else { byte };
        let bytes: Vec<u8> = text.bytes().map(mark).collect();
        sys::write_by(&mut self.file, &bytes, Instant::now() + TICK).map_err(|_| Stop::Closed)
    }

    fn pace(&self, count: usize) {
        let baud = self.terminal.habits().baud;
        if self.online && baud > 0 {
            thread::sleep(Duration::from_secs(10 * count as u64) / baud);
        }
    }

    /// Plays the mishap that is due at `step`. Returns what is left to do of it: `Mishap::None` if
    /// the usual answer should follow.
    pub fn misbehave(&mut self, step: Step) -> Result<Mishap, Stop> {
        match self.terminal.next_mishap(step) {
            Mishap::HangUp => return Err(Stop::HungUp),
            Mishap::LastWords(text) => return self.write(text).and(Err(Stop::HungUp)),
            Mishap::Vanish => return Err(Stop::Gone),
            Mishap::Preface(text) => self.write(text)?,
            Mishap::Delay(delay) => thread::sleep(delay),
            Mishap::Stall => self.stall()?,
            Mishap::Say(text) => {
                self.write(text)?;
                return if text.contains("\x1b\x04") {
                    Err(Stop::HungUp)
                } else {
                    Ok(Mishap::Silence)
                };
            }
            Mishap::Chatter(text) => {
                while !self.unread.contains(&b'+') {
                    self.write(text)?;
                    self.fill(Duration::from_millis(2))?;
                }
                return Ok(Mishap::Silence);
            }
            other => return Ok(other),
        }
        Ok(Mishap::None)
    }

    fn stall(&mut self) -> Result<(), Stop> {
        let mut state = self.terminal.state();
        state.record.stalled += 1;
        let (releases, mut waited) = (state.releases, Ok(false));
        drop(state);
        while waited.is_ok() && self.terminal.state().releases == releases {
            waited = self.fill(Duration::from_millis(2));
        }
        self.terminal.state().record.stalled -= 1;
        waited.map(drop)
    }
}
