//! Finds a terminal's answers in what arrives, however it is split, padded or ended.

use super::{ACK, EOT, ESC, NAK, RS};

const MAX_LINE: usize = 160;
const MAX_LINES: usize = 4;
const PLEASE_WAIT: u16 = 111;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Signal {
    /// `ID=`
    Prompt,
    /// ESC `[p`
    GoAhead,
    Ack,
    Nak,
    Rs,
    /// ESC EOT
    Disconnect,
    PleaseWait,
    /// The modem's word, not the terminal's.
    NoCarrier,
    /// The wait ended, or the line did, before any signal.
    Missing,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Answer {
    pub signal: Signal,
    /// A few lines of the text before the signal: those with a verdict's code, and the last.
    lines: Vec<String>,
    /// Every response code in that text, once, in order.
    codes: Vec<u16>,
}

impl Answer {
    /// The response codes of TAP 1.6 and later, in the order in which they came.
    pub fn codes(&self) -> impl Iterator<Item = u16> {
        self.codes.iter().copied()
    }

    /// The first code that reports a failure.
    pub fn failure(&self) -> Option<u16> {
        self.codes().find(|code| *code >= 500)
    }

    /// What the terminal said, or `otherwise` if it said nothing.
    pub fn words(&self, otherwise: &str) -> String {
        if self.lines.is_empty() { otherwise.to_owned() } else { self.lines.join(" ") }
    }
}

/// Three digits that start a line and are not the start of a longer number, such as one to
/// telephone for help.
fn code(line: &str) -> Option<u16> {
    let (digits, rest) = line.split_at_checked(3)?;
    let goes_on = rest.trim_start_matches(['-', '.']).starts_with(|c: char| c.is_ascii_digit());
    digits.parse().ok().filter(|code| matches!(code, 100..=299 | 500..=599) && !goes_on)
}

#[derive(Clone, Default)]
pub struct Scanner {
    /// Set once logged on: from then on `ID=` is only text, as in "511 Bad ID=123".
    pub logged_on: bool,
    /// The modem gives its results as digits, so a lone 3 is NO CARRIER.
    pub terse_modem: bool,
    /// Anything but line ends has arrived, which tells a garbled line from a silent one.
    pub heard_something: bool,
    line: String,
    lines: Vec<String>,
    codes: Vec<u16>,
    /// Only blanks have come since `ID=`, and they indent nothing.
    prompted: bool,
    escape: Escape,
    /// ACK, NAK and RS count only before a line end or ESC: noise must not pass for "sent".
    unconfirmed: Option<Signal>,
}

#[derive(Clone, Copy, Default)]
enum Escape {
    #[default]
    Outside,
    Begun,
    Bracket,
}

impl Scanner {
    pub fn push(&mut self, byte: u8) -> Option<Answer> {
        let byte = byte & 0x7F;
        self.heard_something |= !matches!(byte, b'\r' | b'\n');
        if matches!(byte, 0x00 | 0x11 | 0x13 | 0x7F) {
            return None; // padding and flow control
        }
        self.prompted &= byte == b' ';
        let unconfirmed = self.unconfirmed.take();
        match (std::mem::take(&mut self.escape), byte) {
            (Escape::Begun, EOT) => return self.answer(Signal::Disconnect),
            (Escape::Begun, b'[') => self.escape = Escape::Bracket,
            (Escape::Bracket, b'p') => return self.answer(Signal::GoAhead),
            (_, ESC) => {
                self.escape = Escape::Begun;
                return self.answer(unconfirmed?);
            }
            (_, ACK) => self.unconfirmed = Some(Signal::Ack),
            (_, NAK) => self.unconfirmed = Some(Signal::Nak),
            (_, RS) => self.unconfirmed = Some(Signal::Rs),
            (_, b'\r' | b'\n') => {
                let signal = unconfirmed.or_else(|| self.end_line())?;
                return self.answer(signal);
            }
            (_, b' ') if self.prompted => {}
            (_, b'\t') => return self.text(b' '),
            (_, b' '..) => return self.text(byte),
            _ => {}
        }
        None
    }

    /// The text that no signal has followed yet.
    pub fn so_far(&self) -> Answer {
        let mut rest = self.clone();
        rest.end_line();
        Answer { signal: Signal::Missing, lines: rest.lines, codes: rest.codes }
    }

    /// Drops text that came unasked, so that it is not taken for the next answer's.
    pub fn forget(&mut self) {
        self.lines.clear();
        self.codes.clear();
        self.unconfirmed = None;
    }

    fn text(&mut self, byte: u8) -> Option<Answer> {
        if self.line.len() == MAX_LINE {
            self.line.remove(MAX_LINE - "ID=".len());
        }
        self.line.push(byte.into());
        if self.logged_on || !self.line.ends_with("ID=") {
            return None;
        }
        self.line.clear();
        self.prompted = true;
        self.answer(Signal::Prompt)
    }

    fn end_line(&mut self) -> Option<Signal> {
        let whole = std::mem::take(&mut self.line);
        let line = whole.trim();
        if line == "NO CARRIER" || (self.terse_modem && whole == "3") {
            return Some(Signal::NoCarrier);
        }
        // An indented line continues the one before, and has no code.
        match code(&whole) {
            Some(PLEASE_WAIT) => return Some(Signal::PleaseWait),
            Some(code) if !self.codes.contains(&code) => self.codes.push(code),
            _ => {}
        }
        if !line.is_empty() {
            if self.lines.len() == MAX_LINES {
                let idle = self.lines.iter().position(|line| code(line).is_none_or(|c| c < 200));
                self.lines.remove(idle.unwrap_or(MAX_LINES - 1));
            }
            self.lines.push(line.to_owned());
        }
        None
    }

    fn answer(&mut self, signal: Signal) -> Option<Answer> {
        self.end_line();
        let answer = Answer { signal, ..self.so_far() };
        // These come in the middle of an answer, whose text is still needed.
        if signal != Signal::PleaseWait && !(signal == Signal::GoAhead && self.logged_on) {
            self.forget();
        }
        Some(answer)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn scan(bytes: &[u8]) -> Vec<(Signal, String)> {
        let mut scanner = Scanner::default();
        bytes.iter().filter_map(|&b| scanner.push(b)).map(|a| (a.signal, a.words(""))).collect()
    }

    #[test]
    fn every_line_end_reads_alike() {
        for end in ["\r", "\n", "\r\n", "\n\r", "\0\r\0"] {
            for before in [end, ""] {
                let said = format!("511 No such{before}\x1e{end}");
                assert_eq!(scan(said.as_bytes()), [(Signal::Rs, "511 No such".into())]);
            }
        }
    }

    #[test]
    fn an_ack_inside_noise_is_noise() {
        assert_eq!(scan(b"~x\x06}{\r"), []);
    }

    #[test]
    fn the_prompt_is_found_after_any_amount_of_noise() {
        let said = [b"x".repeat(1000), b"\xc9D\xbd".to_vec()].concat();
        assert_eq!(scan(&said), [(Signal::Prompt, String::new())]);
    }
}
