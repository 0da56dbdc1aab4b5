//! Commands to a cellular modem, and what its answers say.

use std::time::{Duration, Instant};

use crate::at::{AtReader, Cause, CellularReader, Network, Registration, Response, fields};
use crate::carrier::line::{Modem, Port};
use crate::carrier::{Fault, Symptom};

/// How long a SIM may stay busy, and how often it is asked meanwhile.
const BUSY_LIMIT: Duration = Duration::from_secs(20);
const BUSY_PAUSE: Duration = Duration::from_millis(250);
/// A slow SIM takes this much longer than `command-timeout` to be read or written.
const SIM_TIME: Duration = Duration::from_secs(20);

/// A command's result: an error here is the modem's answer, and no reason in itself to give it up.
pub type Answered = Result<(), Cause>;

pub struct Radio {
    pub port: Port,
    pub modem: Modem<CellularReader>,
}

impl Radio {
    /// Reads for `time`, so that no result that is owed can pass for the next command's.
    pub fn drain(&mut self, time: Duration) -> Result<(), Fault> {
        let deadline = (!time.is_zero()).then(|| Instant::now() + time);
        let reader = &mut self.modem.reader;
        self.port.scan(deadline, |byte| reader.push(byte).and(None::<()>)).map(drop)
    }

    pub fn ask_once(&mut self, command: &str) -> Result<Answered, Fault> {
        let slow = ["AT+CPIN=", "AT+CPMS=", "AT+CMGL", "AT+CMGD"]
            .iter()
            .any(|name| command.starts_with(name));
        let limit = self.modem.line.command_timeout + if slow { SIM_TIME } else { Duration::ZERO };
        self.drain(Duration::ZERO)?;
        match self.modem.command(&mut self.port, command, limit)? {
            Some(Response::Ok) => Ok(Ok(())),
            Some(_) => Ok(Err(self.modem.reader.cause.clone())),
            None => {
                let cause = format!("no answer to {}", self.port.secret.hide_in(command));
                Err(self.modem.fault(cause, Symptom::SilentModem))
            }
        }
    }

    /// Asks again for as long as the SIM is busy.
    pub fn ask(&mut self, command: &str) -> Result<Answered, Fault> {
        let deadline = Instant::now() + BUSY_LIMIT;
        loop {
            match self.ask_once(command)? {
                Err(cause) if cause.is_busy() && Instant::now() < deadline => {
                    self.drain(BUSY_PAUSE)?
                }
                answered => return Ok(answered),
            }
        }
    }

    pub fn require(&mut self, command: &str) -> Result<(), Fault> {
        self.ask(command)?.map_err(|cause| {
            self.modem.fault(format!("{cause} for {command}"), Symptom::BadCommand)
        })
    }

    /// The value at `place` in the last answer's line of that name.
    pub fn value(&self, name: &str, place: usize) -> Option<&str> {
        fields(self.modem.reader.answers(name).next()?).get(place).copied()
    }

    /// On LTE only CEREG may say that it is registered, and on 5G only C5GREG.
    pub fn network(&mut self) -> Result<Network, Fault> {
        let mut registration = Registration::None;
        for name in ["+CREG", "+CEREG", "+C5GREG"] {
            if !registration.is_registered() && self.ask_once(&format!("AT{name}?"))?.is_ok() {
                let said = self.modem.reader.answers(name).find_map(Registration::parse);
                registration = registration.min(said.unwrap_or(Registration::None));
            }
        }
        let asked = self.ask_once("AT+CSQ")?.ok();
        let signal =
            asked.and_then(|()| self.modem.reader.answers("+CSQ").find_map(Network::signal));
        Ok(Network { registration, signal })
    }
}
