//! The simulated terminal's side of one call.

use std::convert::Infallible;
use std::time::{Duration, Instant};

use super::line::{FarEnd, Stop};
use super::{Mishap, Received, Step};

/// TAP's t4: a dial-up terminal hangs up after this much silence.
pub const IDLE: Duration = Duration::from_secs(4);

const ACK: &str = "\x06";
const NAK: &str = "\x15";
const RS: &str = "\x1e";
const DISCONNECT: &str = "\x1b\x04";
const ETX: u8 = 0x03;
const ETB: u8 = 0x17;
const US: u8 = 0x1F;
const SUB: u8 = 0x1A;

struct Answerer<'a> {
    line: &'a mut FarEnd,
    idle: Option<Duration>,
    /// The blocks so far of the page that is arriving.
    fields: Vec<u8>,
}

pub fn answer(line: &mut FarEnd, idle: Option<Duration>) -> Stop {
    line.terminal.state().record.online += 1;
    line.terminal.state().record.calls += 1;
    line.online = true;
    let Err(end) = Answerer { line, idle, fields: Vec::new() }.run();
    line.online = false;
    line.terminal.state().record.online -= 1;
    end
}

impl Answerer<'_> {
    fn run(&mut self) -> Result<Infallible, Stop> {
        while !self.log_on()? {}
        loop {
            match self.hear()?.as_slice() {
                [] => {}
                [0x04] => {
                    self.line.terminal.state().record.logoffs += 1;
                    if let Mishap::None = self.line.misbehave(Step::Logoff)? {
                        return self.hang_up("115 Goodbye");
                    }
                }
                // A caller that thinks it is talking to the modem, after a crash.
                [b'A', b'T', ..] | [b'+', b'+', b'+', ..] => {}
                [0x1B, b'P', b'G', ..] => {
                    // Two turns, so that a delay can be followed by an answer of the test's own.
                    self.line.misbehave(Step::Garbage)?;
                    if let Mishap::None = self.line.misbehave(Step::Garbage)? {
                        self.say("502 Unexpected characters", NAK)?;
                    }
                }
                start => self.block(start.to_vec())?,
            }
        }
    }

    fn hear(&mut self) -> Result<Vec<u8>, Stop> {
        self.line.until_cr(self.idle)?.map_or_else(|| self.hang_up("501 Timed out"), Ok)
    }

    fn say(&mut self, words: &str, control: &str) -> Result<(), Stop> {
        let habits = self.line.terminal.habits();
        let end = habits.line_end.unwrap_or("\r");
        let words = if habits.taciturn || words.is_empty() {
            String::new()
        } else {
            format!("{words}{end}")
        };
        self.line.write(&format!("{words}{control}{end}"))
    }

    fn hang_up<T>(&mut self, words: &str) -> Result<T, Stop> {
        self.say(words, DISCONNECT).and(Err(Stop::HungUp))
    }

    fn log_on(&mut self) -> Result<bool, Stop> {
        let typed = self.hear()?;
        let Some(password) = typed.strip_prefix(b"\x1bPG1") else {
            if let Mishap::None = self.line.misbehave(Step::Prompt)? {
                self.line.write("ID=")?;
            }
            return Ok(false);
        };
        let Mishap::None = self.line.misbehave(Step::Logon)? else { return Ok(false) };
        if self.line.terminal.habits().password.is_some_and(|own| own.as_bytes() != password) {
            return self.hang_up("509 Wrong password");
        }
        self.say("110 1.8", ACK)?;
        self.say("", "\x1b[p").map(|()| true)
    }

    fn block(&mut self, mut raw: Vec<u8>) -> Result<(), Stop> {
        while raw[0] == 0x02 && !raw.iter().any(|byte| [ETX, ETB, US].contains(byte)) {
            raw.push(b'\r');
            raw.extend(self.hear()?);
        }
        let (content, terminator) = match check(&raw) {
            Ok(block) => block,
            Err(fault) => {
                let fault = format!("{fault}: {}", raw.escape_ascii());
                self.line.terminal.state().record.faults.push(fault);
                return self.say("514 Checksum error", NAK);
            }
        };
        self.line.terminal.state().record.blocks += 1;
        let mishap = self.line.misbehave(Step::Block)?;
        if let Mishap::Silence = mishap {
            return Ok(());
        }
        self.fields.extend(content);
        let (words, control) =
            if terminator == ETX { self.page() } else { ("211 Block taken", ACK) };
        match mishap {
            Mishap::HangUpAfterTaking => Err(Stop::HungUp),
            _ => self.say(words, control),
        }
    }

    fn page(&mut self) -> (&'static str, &'static str) {
        let fields = std::mem::take(&mut self.fields);
        let fields: Vec<String> = fields.split(|byte| *byte == b'\r').map(unescape).collect();
        let mut state = self.line.terminal.state();
        let Ok([id, text, _]) = <[String; 3]>::try_from(fields) else {
            state.record.faults.push("a page without exactly two fields".to_owned());
            return ("515 Format error", RS);
        };
        if state.habits.unknown_ids.contains(&id) {
            return ("511 No such subscriber", RS);
        }
        let page = Received { id, text, at: Instant::now() };
        state.on_page.inspect(|show| show(&page));
        state.record.pages.push(page);
        ("211 Page accepted", ACK)
    }
}

/// A block's content and terminator, or what is wrong with it.
fn check(raw: &[u8]) -> Result<(&[u8], u8), &'static str> {
    let [0x02, content @ .., terminator @ (ETX | ETB | US), high, middle, low] = raw else {
        return Err("not a block");
    };
    let sum = raw[..raw.len() - 3].iter().fold(0, |sum, byte| (sum + usize::from(*byte)) % 4096);
    let claimed =
        [high, middle, low].iter().fold(0, |n, d| n * 16 + usize::from(d.wrapping_sub(b'0')));
    if sum != claimed {
        Err("wrong checksum")
    } else if content.len() > 250 {
        Err("more than 250 characters")
    } else if (*terminator == US) == content.ends_with(b"\r") {
        Err("the wrong terminator")
    } else if content.iter().any(|byte| *byte < b' ' && ![b'\r', SUB].contains(byte)) {
        Err("a bare control character")
    } else if content.ends_with(&[SUB]) {
        Err("half an escape")
    } else if content.windows(3).any(|three| three == b"+++") {
        Err("a modem's escape")
    } else {
        Ok((content, *terminator))
    }
}

fn unescape(field: &[u8]) -> String {
    let mut bytes = field.iter().copied();
    let mut text = String::new();
    while let Some(byte) = bytes.next() {
        text.push(if byte == SUB { bytes.next().unwrap_or(0) & 0x1F } else { byte }.into());
    }
    text
}
