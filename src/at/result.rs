//! A Hayes modem's results, in words or digits, with or without echo.

use std::fmt;

const MAX_LINE: usize = 80;
const FAILURES: [&str; 8] = [
    "VOICE",
    "DELAYED",
    "BLACKLISTED",
    "BLACKLIST FULL",
    "FAX",
    "+FCERROR",
    "FCERROR",
    "LINE IN USE",
];

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Response {
    Ok,
    /// With the line's speed, if the modem gave it.
    Connect(Option<u32>),
    /// A number that is CONNECT from some makers, and from others a report on the way to it.
    PerhapsConnect,
    /// One of the rarer ends of a dial, by its word.
    Failed(&'static str),
    NoCarrier,
    Error,
    NoDialtone,
    Busy,
    NoAnswer,
    /// A cellular modem's `> `, which asks for a PDU.
    Prompt,
}

/// A port's one reader, which finds the results among all else that the modem says.
pub trait AtReader: Default {
    fn push(&mut self, byte: u8) -> Option<Response>;

    /// A command is about to be sent.
    fn begin(&mut self);
}

impl fmt::Display for Response {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Response::Ok => "OK",
            Response::Connect(_) | Response::PerhapsConnect => "CONNECT",
            Response::Failed(word) => word,
            Response::NoCarrier => "NO CARRIER",
            Response::Error => "ERROR",
            Response::NoDialtone => "NO DIALTONE",
            Response::Busy => "BUSY",
            Response::NoAnswer => "NO ANSWER",
            Response::Prompt => ">",
        })
    }
}

/// For a dial-up modem.
#[derive(Default)]
pub struct ResultScanner {
    /// Whether the last result came as a digit.
    pub terse: bool,
    /// The last command that the modem echoed.
    pub echo: Option<String>,
    line: String,
}

impl AtReader for ResultScanner {
    fn begin(&mut self) {
        self.echo = None;
    }

    /// Echoes, RING and progress reports give `None`.
    fn push(&mut self, byte: u8) -> Option<Response> {
        match byte & 0x7F {
            b'\r' | b'\n' => {
                let line = std::mem::take(&mut self.line);
                if let Some(start) = line.to_ascii_uppercase().find("AT")
                    && !line[..start].contains(|c: char| c.is_ascii_alphabetic())
                {
                    self.echo = Some(line[start..].to_owned());
                }
                let response = parse(line.trim())?;
                self.terse = line.trim().starts_with(|c: char| c.is_ascii_digit());
                return Some(response);
            }
            byte @ b' '..=b'~' if self.line.len() < MAX_LINE => self.line.push(byte.into()),
            _ => {}
        }
        None
    }
}

fn parse(line: &str) -> Option<Response> {
    if let Some(rest) = line.strip_prefix("CONNECT") {
        let speed = rest.trim_start().split(|c: char| !c.is_ascii_digit()).next();
        return Some(Response::Connect(speed.and_then(|speed| speed.parse().ok())));
    }
    let starts = |word: &str| {
        line.strip_prefix(word).is_some_and(|rest| !rest.starts_with(char::is_alphanumeric))
    };
    if let Some(word) = FAILURES.into_iter().find(|word| starts(word)) {
        return Some(Response::Failed(word));
    }
    Some(match line {
        "OK" => Response::Ok,
        "ERROR" => Response::Error,
        "+F4" => Response::Failed("+FCERROR"),
        _ if starts("NO CARRIER") => Response::NoCarrier,
        _ if starts("NO DIALTONE") || starts("NO DIAL TONE") => Response::NoDialtone,
        _ if starts("BUSY") => Response::Busy,
        _ if starts("NO ANSWER") => Response::NoAnswer,
        _ if line.bytes().all(|byte| byte.is_ascii_digit()) => numbered(line.parse().ok()?)?,
        _ => return None,
    })
}

/// Makers agree only up to 10. Above that nearly every number is some maker's CONNECT.
fn numbered(number: u16) -> Option<Response> {
    Some(match number {
        0 => Response::Ok,
        2 | 1000.. => return None,
        3 => Response::NoCarrier,
        4 => Response::Error,
        5 => Response::Connect(Some(1200)),
        6 => Response::NoDialtone,
        7 => Response::Busy,
        8 => Response::NoAnswer,
        10 => Response::Connect(Some(2400)),
        // Rockwell's, which most modems share.
        24 => Response::Failed("DELAYED"),
        32 => Response::Failed("BLACKLISTED"),
        33 => Response::Failed("FAX"),
        // USRobotics' RINGING; Rockwell's DATA, CARRIER, COMPRESSION and PROTOCOL.
        11 | 35 | 40..=58 | 66..=81 => Response::PerhapsConnect,
        _ => Response::Connect(None),
    })
}

/// Whether an init command may turn the echo off: it has an E that is not E1.
pub fn may_end_echo(command: &str) -> bool {
    command.split(['E', 'e']).skip(1).any(|rest| !rest.starts_with('1'))
}
