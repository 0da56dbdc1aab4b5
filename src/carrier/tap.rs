//! A TAP call, over a modem, a wire or TCP.

use std::path::Path;
use std::time::{Duration, Instant};

use super::modem::Modem;
use super::port::Port;
use super::{Blame, Call, Fault, Job, Symptom, Verdict};
use crate::config::{Carrier, Line, Link, Tap};
use crate::page::Alert;
use crate::sys::Latch;
use crate::tap::{self, Answer, Logon, Meaning, Move, Patience, Scanner, Setback, Signal};

/// "Please wait" starts the timeout afresh, up to this many times its length in all.
const MAX_PATIENCE: u32 = 3;
/// The most answers that are passed over while waiting for another.
const MAX_STRAYS: u32 = 256;
/// The longest that a goodbye is waited for, unless a page's verdict hangs on it.
const GOODBYE: Duration = Duration::from_secs(4);

pub struct TapCall {
    port: Port,
    /// Present until the modem is known to be on hook.
    modem: Option<Modem>,
    scanner: Scanner,
    settings: Tap,
    timeout: Duration,
    /// Whether the terminal is listening, and in step with us.
    in_session: bool,
    /// Its words, if it rejected something after accepting it.
    rejection: Option<String>,
}

pub fn open(
    carrier: &Carrier,
    settings: &Tap,
    line: Option<&Line>,
    lock_dir: &Path,
    stop: &Latch,
) -> Result<TapCall, Fault> {
    let mut port = match (&settings.link, line) {
        (Link::Tcp { host }, _) => Port::tcp(host, carrier.timeout)?,
        (_, Some(line)) => Port::serial(line, lock_dir)?,
        (_, None) => return Err(Fault::carrier("no line to call on")),
    };
    port.stop = Some(stop.clone());
    port.secret = carrier.password.clone();
    let mut modem = None;
    if let (Link::Dial { phone }, Some(line)) = (&settings.link, line) {
        modem.insert(Modem::new(line)).dial(&mut port, phone)?;
    }
    let mut scanner = Scanner::default();
    scanner.terse_modem = modem.as_ref().is_some_and(Modem::is_terse);
    let (settings, timeout) = (settings.clone(), carrier.timeout);
    let mut call =
        TapCall { port, modem, scanner, settings, timeout, in_session: false, rejection: None };
    call.log_on()
        .map_err(|fault| Fault { cause: carrier.password.hide_in(&fault.cause), ..fault })?;
    call.port.stop = None;
    Ok(call)
}

impl TapCall {
    /// The next answer. With no deadline, only one that has already arrived.
    fn hear(&mut self, deadline: Option<Instant>) -> Result<Option<Answer>, Fault> {
        let heard = self.port.scan(deadline, |byte| self.scanner.push(byte));
        let Some(answer) = heard.inspect_err(|_| self.in_session = false)? else {
            return Ok(None);
        };
        match answer.signal {
            Signal::NoCarrier => (self.in_session, self.modem) = (false, None),
            Signal::Disconnect => self.in_session = false,
            _ => {}
        }
        Ok(Some(answer))
    }

    fn log_on(&mut self) -> Result<(), Fault> {
        let direct = self.modem.is_none();
        let mut logon = Logon::new(self.port.secret.expose(), direct);
        let mut next = logon.silence();
        let mut deadline = Instant::now();
        for _ in 0..MAX_STRAYS {
            let (bytes, patience) = match next {
                Move::Wait(bytes, patience) => (bytes, patience),
                Move::Failed(setback, cause) => {
                    let symptom = match setback {
                        Setback::NoPrompt if !self.scanner.heard_something => Symptom::NoPrompt,
                        Setback::NoPrompt | Setback::NotUnderstood => Symptom::Garbled,
                        Setback::Dismissed | Setback::Denied => Symptom::Password,
                    };
                    let blame =
                        if setback == Setback::Denied { Blame::Logon } else { Blame::Carrier };
                    return Err(Fault::new(blame, cause).showing(symptom));
                }
                Move::Done => {
                    (self.in_session, self.scanner.logged_on) = (true, true);
                    return Ok(());
                }
            };
            if !bytes.is_empty() {
                self.port.write(&bytes)?;
            }
            deadline = match patience {
                Patience::Brief => Instant::now() + self.settings.prompt_timeout,
                Patience::Full => Instant::now() + self.timeout,
                Patience::Remaining => deadline,
            };
            next = match self.hear(Some(deadline))? {
                Some(answer) => logon.heard(&answer),
                None => logon.silence(),
            };
        }
        Err(Fault::carrier("the terminal talks on without a go-ahead"))
    }

    /// Reads what came since the last answer: the call may be over, and a stray ACK must not be
    /// taken for the next block's.
    fn catch_up(&mut self) -> Result<(), Fault> {
        let mut last_words = String::new();
        for _ in 0..MAX_STRAYS {
            if !self.in_session {
                break;
            }
            let Some(answer) = self.hear(None)? else {
                self.scanner.forget();
                return Ok(());
            };
            last_words = answer.words("");
        }
        Err(Fault::carrier(format!("the terminal ended the call {last_words}").trim_end()))
    }

    /// Sends a block until it is answered with something other than NAK.
    fn exchange(
        &mut self,
        block: &[u8],
        deadline: Option<Instant>,
    ) -> Result<(Meaning, Answer), Fault> {
        let mut words = String::new();
        for _ in 0..=tap::RESENDS {
            self.catch_up()?;
            if deadline.is_some_and(|deadline| Instant::now() >= deadline) {
                return Err(Fault::carrier("timed out while sending"));
            }
            self.port.write(block)?;
            match self.verdict(block.len()).map_err(|fault| fault.unanswered(true))? {
                (Meaning::Resend, answer) => words = answer.words("NAK"),
                settled => return Ok(settled),
            }
        }
        Err(Fault::carrier(format!("the terminal cannot read our blocks: {words}")))
    }

    /// Silence ends the call. If the block were sent again, a late ACK for the first copy would
    /// leave the second copy's ACK to be taken for the next page's.
    fn verdict(&mut self, length: usize) -> Result<(Meaning, Answer), Fault> {
        let start = Instant::now() + self.port.time_for(length);
        let mut deadline = start + self.timeout;
        while let Some(answer) = self.hear(Some(deadline))? {
            if let Some(meaning) = tap::meaning(&answer) {
                return Ok((meaning, answer));
            }
            if answer.signal == Signal::PleaseWait {
                deadline = deadline.max(Instant::now() + self.timeout);
                deadline = deadline.min(start + MAX_PATIENCE * self.timeout);
            }
        }
        self.in_session = false;
        Err(Fault::carrier("no answer from the terminal"))
    }

    fn log_off(&mut self, limit: Duration) {
        if self.catch_up().is_ok() && self.port.write(tap::LOGOFF).is_ok() {
            let deadline = Instant::now() + limit;
            while let Ok(Some(answer)) = self.hear(Some(deadline)) {
                if answer.signal == Signal::Rs {
                    self.rejection = Some(answer.words("rejected at the end of the call"));
                } else if !self.in_session {
                    break;
                }
            }
        }
        self.in_session = false;
    }
}

impl Call for TapCall {
    fn send(&mut self, job: &Job) -> Result<Verdict, Fault> {
        let digit = job.entry.page.alert.and_then(|alert| match alert {
            Alert::Ring => self.settings.alert_digit,
            Alert::Silent => self.settings.silent_digit,
        });
        let mut address = job.entry.progress.route.address.clone();
        address.extend(digit.map(|digit| digit.to_string()));
        let blocks = self.settings.framing.blocks(&address, &job.text);
        let deadline = job.deadline();
        let (mut words, mut cut) = (String::new(), false);
        for (index, block) in blocks.iter().enumerate() {
            // Only a page's last block can make it go out.
            let last = index + 1 == blocks.len();
            let (meaning, answer) = self
                .exchange(block, deadline)
                .map_err(|fault| Fault { unanswered: fault.unanswered && last, ..fault })?;
            let ended = || match answer.signal {
                Signal::NoCarrier => Fault::carrier("carrier lost"),
                _ => Fault::carrier(answer.words("the terminal ended the call")),
            };
            match meaning {
                Meaning::Accepted | Meaning::Cut => words = answer.words("accepted"),
                Meaning::Refused => {
                    return Ok(Verdict::Refused(answer.words("refused by the terminal")));
                }
                Meaning::Later => return Ok(Verdict::Later(answer.words(""))),
                Meaning::NotTaken | Meaning::Resend => return Err(ended()),
                Meaning::Unanswered => return Err(ended().unanswered(last)),
            }
            cut |= meaning == Meaning::Cut;
        }
        if self.settings.late_reject {
            self.log_off(self.timeout);
            if let Some(words) = self.rejection.take() {
                return Ok(Verdict::Refused(words));
            }
        }
        Ok(Verdict::Accepted { words, cut, relayed: None })
    }

    fn close(mut self: Box<Self>) -> Option<String> {
        self.log_off(self.timeout.min(GOODBYE));
        self.rejection.take()
    }
}

impl Drop for TapCall {
    fn drop(&mut self) {
        self.port.stop = None;
        if let Some(modem) = &mut self.modem {
            let _ = modem.hang_up(&mut self.port);
        }
    }
}
