//! A cellular modem's registration and signal.

use std::fmt;

use super::cellular::fields;
use crate::page::{Keyword, keywords};

keywords! {
    /// The best first.
    #[derive(PartialOrd, Ord)]
    pub enum Registration {
        Home = "home",
        Roaming = "roaming",
        Denied = "denied",
        Searching = "searching",
        None = "not registered",
    }
}

impl Registration {
    /// Reads the answer to +CREG? or +CEREG?. `None` for the unsolicited line of the same name,
    /// which has a cell's code or nothing in the second place.
    pub fn parse(line: &str) -> Option<Registration> {
        let state = line.split(',').nth(1)?.trim();
        Some(match state.parse::<u8>().ok().filter(|_| state.len() <= 2)? {
            1 | 6 | 9 => Registration::Home,
            5 | 7 | 10 => Registration::Roaming,
            3 => Registration::Denied,
            2 => Registration::Searching,
            _ => Registration::None,
        })
    }

    pub fn is_registered(self) -> bool {
        self <= Registration::Roaming
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Network {
    pub registration: Registration,
    /// In dBm.
    pub signal: Option<i16>,
}

impl Network {
    /// Reads the answer to +CSQ.
    pub fn signal(line: &str) -> Option<i16> {
        fields(line)[0].parse().ok().filter(|n| (0..=31).contains(n)).map(|n: i16| 2 * n - 113)
    }
}

impl fmt::Display for Network {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.registration {
            at if at.is_registered() => write!(f, "registered ({})", at.word()),
            Registration::None => f.write_str("not registered"),
            other => write!(f, "not registered ({})", other.word()),
        }?;
        self.signal.map_or(Ok(()), |signal| write!(f, ", signal {signal} dBm"))
    }
}
