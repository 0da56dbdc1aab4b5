//! How a command fails: a cause for people, and a code from sysexits(3) for scripts.

use std::io;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Exit {
    Usage = 64,
    Data = 65,
    NoInput = 66,
    NoUser = 67,
    Unavailable = 69,
    System = 71,
    Io = 74,
    TryLater = 75,
    Protocol = 76,
    Permission = 77,
    Config = 78,
}

impl Exit {
    pub fn because(self, cause: impl Into<String>) -> Failure {
        Failure { exit: self, cause: cause.into() }
    }
}

#[derive(Debug)]
pub struct Failure {
    pub exit: Exit,
    /// Empty if there is nothing more to say.
    pub cause: String,
}

impl From<io::Error> for Failure {
    fn from(error: io::Error) -> Failure {
        let reader_left = error.kind() == io::ErrorKind::BrokenPipe;
        Exit::Io.because(if reader_left { String::new() } else { super::cause(&error) })
    }
}
