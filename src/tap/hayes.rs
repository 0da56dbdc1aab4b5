//! A Hayes modem's results, in words or digits, with or without echo.

use std::fmt;

const MAX_LINE: usize = 80;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Response {
    Ok,
    /// With the line's speed, if the modem gave it.
    Connect(Option<u32>),
    NoCarrier,
    Error,
    NoDialtone,
    Busy,
    NoAnswer,
}

impl fmt::Display for Response {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Response::Ok => "OK",
            Response::Connect(_) => "CONNECT",
            Response::NoCarrier => "NO CARRIER",
            Response::Error => "ERROR",
            Response::NoDialtone => "NO DIALTONE",
            Response::Busy => "BUSY",
            Response::NoAnswer => "NO ANSWER",
        })
    }
}

#[derive(Default)]
pub struct Scanner {
    /// Whether the last result came as a digit.
    pub terse: bool,
    line: String,
}

impl Scanner {
    /// Echoes, RING and progress reports give `None`.
    pub fn push(&mut self, byte: u8) -> Option<Response> {
        match byte & 0x7F {
            b'\r' | b'\n' => {
                let line = std::mem::take(&mut self.line);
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
    Some(match line {
        "OK" | "0" => Response::Ok,
        "1" => Response::Connect(None),
        "5" => Response::Connect(Some(1200)),
        "10" => Response::Connect(Some(2400)),
        "11" | "12" => Response::Connect(None),
        "NO CARRIER" | "3" => Response::NoCarrier,
        "ERROR" | "4" => Response::Error,
        "NO DIALTONE" | "NO DIAL TONE" | "6" => Response::NoDialtone,
        "BUSY" | "7" => Response::Busy,
        "NO ANSWER" | "8" => Response::NoAnswer,
        _ => return None,
    })
}
