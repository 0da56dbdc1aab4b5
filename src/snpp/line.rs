//! Turns a client's bytes into lines, the way telnet and netcat mean them.

/// The most that may arrive between two replies.
pub const MAX_INPUT: usize = 1 << 20;

const IAC: u8 = 255;
const NEGOTIATE: std::ops::RangeInclusive<u8> = 251..=254;
const SUBNEGOTIATION: u8 = 250;
const ERASE_LINE: u8 = 248;
const ERASE_CHARACTER: u8 = 247;
const INTERRUPT: u8 = 244;
const SUBNEGOTIATION_END: u8 = 240;
const FIRST_COMMAND: u8 = 236;
const CTRL_D: u8 = 0x04;

#[derive(Debug, PartialEq, Eq)]
pub enum Input {
    /// Without its line end and trailing blanks.
    Line(Vec<u8>),
    /// The start of a line that was longer than the limit.
    TooLong(Vec<u8>),
    /// Ctrl-C or Ctrl-D.
    Interrupt,
}

#[derive(Clone, Copy, Default, PartialEq)]
enum Telnet {
    #[default]
    Text,
    Command,
    Option,
    Subnegotiation,
    SubnegotiationCommand,
}

/// Telnet sends a piped CRLF as CR NUL CR LF, which is one line end.
#[derive(Clone, Copy, Default, PartialEq)]
enum Ending {
    #[default]
    None,
    Cr,
    CrNul,
    CrNulCr,
}

#[derive(Default)]
pub struct Lines {
    line: Vec<u8>,
    overflowed: bool,
    telnet: Telnet,
    ending: Ending,
}

impl Lines {
    /// Takes one byte of a line that may hold `limit`.
    pub fn push(&mut self, byte: u8, limit: usize) -> Option<Input> {
        match (std::mem::take(&mut self.telnet), byte) {
            (Telnet::Text, IAC) => self.telnet = Telnet::Command,
            (Telnet::Text, _) | (Telnet::Command, IAC) => return self.text(byte, limit),
            (Telnet::Command, INTERRUPT) => return Some(Input::Interrupt),
            (Telnet::Command, ERASE_CHARACTER) => self.erase(),
            (Telnet::Command, ERASE_LINE) => self.line.clear(),
            (Telnet::Command, SUBNEGOTIATION) => self.telnet = Telnet::Subnegotiation,
            (Telnet::Command, _) if NEGOTIATE.contains(&byte) => self.telnet = Telnet::Option,
            (Telnet::Command, FIRST_COMMAND..) | (Telnet::Option, _) => {}
            (Telnet::Command, _) => {
                self.text(IAC, limit); // no command follows, so it was Latin-1's ÿ
                return self.text(byte, limit);
            }
            (Telnet::SubnegotiationCommand, SUBNEGOTIATION_END) => {}
            (Telnet::Subnegotiation, IAC) => self.telnet = Telnet::SubnegotiationCommand,
            (Telnet::Subnegotiation | Telnet::SubnegotiationCommand, _) => {
                self.telnet = Telnet::Subnegotiation;
            }
        }
        None
    }

    /// The end of input ends a line too.
    pub fn finish(&mut self) -> Option<Input> {
        (!self.line.is_empty()).then(|| self.take())
    }

    fn text(&mut self, byte: u8, limit: usize) -> Option<Input> {
        match (std::mem::take(&mut self.ending), byte) {
            (Ending::CrNul, b'\r') => self.ending = Ending::CrNulCr,
            (Ending::CrNul | Ending::CrNulCr, b'\n') => {}
            (Ending::Cr | Ending::CrNulCr, 0) => {
                self.ending = Ending::CrNul;
                return Some(self.take());
            }
            (_, b'\n') => return Some(self.take()),
            (_, b'\r') => self.ending = Ending::Cr,
            (_, 0x08 | 0x7F) => self.erase(),
            (_, CTRL_D) if self.line.is_empty() => return Some(Input::Interrupt),
            (ending, _) => {
                if ending == Ending::Cr {
                    self.keep(b'\r', limit);
                }
                self.keep(byte, limit);
            }
        }
        None
    }

    fn keep(&mut self, byte: u8, limit: usize) {
        if self.line.len() < limit {
            self.line.push(byte);
        } else {
            self.overflowed = true;
        }
    }

    /// Takes back one character, which in UTF-8 may be several bytes.
    fn erase(&mut self) {
        let length = self.line.len();
        let whole = |width: &usize| str::from_utf8(&self.line[length - width..]).is_ok();
        let width = (1..=length.min(4)).find(whole).unwrap_or(1);
        self.line.truncate(length.saturating_sub(width));
    }

    fn take(&mut self) -> Input {
        let mut line = std::mem::take(&mut self.line);
        line.truncate(line.trim_ascii_end().len());
        if std::mem::take(&mut self.overflowed) { Input::TooLong(line) } else { Input::Line(line) }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn read(bytes: &[u8]) -> Vec<Input> {
        let mut lines = Lines::default();
        let mut inputs: Vec<_> = bytes.iter().filter_map(|&b| lines.push(b, 8)).collect();
        inputs.extend(lines.finish());
        inputs
    }

    fn line(text: &[u8]) -> Input {
        Input::Line(text.to_vec())
    }

    #[test]
    fn every_ending_ends_one_line() {
        for end in ["\r\n", "\n", "\r\0", "\r\0\r\n", " \t\r\n"] {
            let typed = format!("a{end}{end}b");
            assert_eq!(read(typed.as_bytes()), [line(b"a"), line(b""), line(b"b")], "{end:?}");
        }
    }

    #[test]
    fn telnet_commands_are_dropped() {
        assert_eq!(read(b"\xff\xfd\x03a\xff\xfa\x18\n\xff\xf0b\xff\xff\n"), [line(b"ab\xff")]);
        assert_eq!(read(b"\xff\xf4\xff\xfd\x06"), [Input::Interrupt]);
    }

    #[test]
    fn erasing_takes_whole_characters() {
        assert_eq!(read("\x08aé\x7fb\n".as_bytes()), [line(b"ab")]);
        assert_eq!(read(b"a\xe9\x7f\n"), [line(b"a")]);
    }

    #[test]
    fn the_limit_leaves_out_the_line_end() {
        let expected = [line(b"12345678"), Input::TooLong(b"12345678".to_vec())];
        assert_eq!(read(b"12345678\r\n123456789\r\n"), expected);
    }
}
