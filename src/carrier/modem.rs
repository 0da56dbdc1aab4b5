//! Dialling and hanging up a Hayes modem. A healthy one is never slept for: each step waits for its
//! result, and only a modem that does not answer is recovered.

use std::time::{Duration, Instant};

use super::port::Port;
use super::{Blame, Fault, Symptom};
use crate::config::{Hangup, Line};
use crate::tap::hayes::{Response, Scanner};

/// How many times AT is tried within `command-timeout`.
const CALLS_FOR_ATTENTION: u32 = 3;

pub struct Modem {
    line: Line,
    scanner: Scanner,
}

impl Modem {
    pub fn new(line: &Line) -> Modem {
        Modem { line: line.clone(), scanner: Scanner::default() }
    }

    pub fn is_terse(&self) -> bool {
        self.scanner.terse
    }

    pub fn dial(&mut self, port: &mut Port, phone: &str) -> Result<(), Fault> {
        self.prepare(port)?;
        port.write(format!("{}{phone}\r", self.line.dial).as_bytes())?;
        let limit = self.line.dial_timeout;
        let outcome = self.expect(port, limit, |response| response != Response::Ok);
        let cause = match outcome {
            Ok(Some(Response::Connect(speed))) => {
                port.baud = port.baud.min(speed.unwrap_or(300));
                return Ok(());
            }
            Ok(Some(response)) => {
                let cause = format!("{response} on dialling");
                return Err(match response {
                    Response::NoDialtone => self.fault(cause, Symptom::NoDialtone),
                    Response::Error => self.fault(cause, Symptom::BadCommand),
                    Response::Busy => Fault::carrier(cause).showing(Symptom::Busy),
                    _ => Fault::carrier(cause).showing(Symptom::NoConnect),
                });
            }
            Ok(None) => Fault::carrier("no result on dialling").showing(Symptom::NoConnect),
            Err(fault) => fault,
        };
        // Any character ends a dial.
        port.stop = None;
        if port.write(b"\r").is_ok() {
            let _ = self.expect(port, self.line.guard_time, |_| true);
        }
        Err(cause)
    }

    fn prepare(&mut self, port: &mut Port) -> Result<(), Fault> {
        if !self.attention(port, 1)? {
            // A crash may have left it online.
            self.hang_up(port)?;
            if !self.attention(port, CALLS_FOR_ATTENTION)? {
                return Err(self.fault("no answer to AT".to_owned(), Symptom::SilentModem));
            }
        }
        for command in self.line.init.clone() {
            match self.command(port, &command, self.line.command_timeout)? {
                Some(Response::Ok) => {}
                Some(response) => {
                    return Err(
                        self.fault(format!("{response} for {command}"), Symptom::BadCommand)
                    );
                }
                None => {
                    return Err(self.fault(format!("no answer to {command}"), Symptom::SilentModem));
                }
            }
            self.expect(port, self.line.init_delay, |_| false)?;
            // After a reset some say OK and are then deaf for a while.
            if !self.attention(port, 2 * CALLS_FOR_ATTENTION)? {
                return Err(
                    self.fault(format!("no answer to AT after {command}"), Symptom::SilentModem)
                );
            }
        }
        Ok(())
    }

    fn attention(&mut self, port: &mut Port, tries: u32) -> Result<bool, Fault> {
        let limit = self.line.command_timeout / CALLS_FOR_ATTENTION;
        for _ in 0..tries {
            if self.command(port, "AT", limit)?.is_some() {
                return Ok(true);
            }
        }
        Ok(false)
    }

    fn command(
        &mut self,
        port: &mut Port,
        text: &str,
        limit: Duration,
    ) -> Result<Option<Response>, Fault> {
        port.write(format!("{text}\r").as_bytes())?;
        let limit = limit + port.time_for(text.len());
        self.expect(port, limit, |response| matches!(response, Response::Ok | Response::Error))
    }

    fn expect(
        &mut self,
        port: &mut Port,
        limit: Duration,
        wanted: impl Fn(Response) -> bool,
    ) -> Result<Option<Response>, Fault> {
        let deadline = Instant::now() + limit;
        port.scan(Some(deadline), |byte| self.scanner.push(byte).filter(|found| wanted(*found)))
    }

    /// Ends a call that may still be up.
    pub fn hang_up(&mut self, port: &mut Port) -> Result<(), Fault> {
        let Line { dtr_time, guard_time, command_timeout, hangup, .. } = self.line;
        port.unblock();
        if hangup == Hangup::Dtr && port.set_dtr(false) {
            let done = self.overhear(port, dtr_time, Response::NoCarrier);
            port.set_dtr(true);
            if done? || self.attention(port, 1)? {
                return Ok(());
            }
        }
        // A little over the guard time, since the modem keeps it by its own clock.
        let guard = guard_time + guard_time / 10;
        if self.overhear(port, guard, Response::NoCarrier)? {
            return Ok(());
        }
        port.write(b"+++")?;
        self.overhear(port, 2 * guard, Response::Ok)?;
        self.command(port, "ATH0", command_timeout).map(drop)
    }

    /// Listens for one result among whatever the terminal is still saying.
    fn overhear(
        &mut self,
        port: &mut Port,
        limit: Duration,
        wanted: Response,
    ) -> Result<bool, Fault> {
        port.skim(Instant::now() + limit, |byte| self.scanner.push(byte) == Some(wanted))
    }

    fn fault(&self, cause: String, symptom: Symptom) -> Fault {
        Fault::new(Blame::Line, format!("modem {}: {cause}", self.line.name)).showing(symptom)
    }
}
