//! What a serial port is asked for, and what it says that it does. Setting a port succeeds even
//! when its driver keeps the old speed or drops a flag, so only reading back tells.

use std::io;
use std::os::fd::BorrowedFd;

use rustix::termios::{ControlModes, InputModes, OptionalActions, Termios, tcgetattr, tcsetattr};

use crate::config::{Flow, Format, Line};
use crate::page::Keyword;

/// An adapter may report the speed that its divisor gives. Both ends together can be off by
/// about 5% before a character's last bit is missed.
const SPEED_TOLERANCE_PERCENT: u64 = 3;

#[derive(Clone, Debug, PartialEq)]
struct Settings {
    speed: u32,
    /// As in "7E1": a port may have one that no line can ask for.
    format: String,
    flow: Flow,
}

impl Settings {
    fn asked(line: &Line) -> Settings {
        Settings { speed: line.speed, format: port_format(line).word().to_owned(), flow: line.flow }
    }

    fn of(termios: &Termios) -> Settings {
        let has = |mode| termios.control_modes.contains(mode);
        let bits = match termios.control_modes & ControlModes::CSIZE {
            ControlModes::CS8 => 8,
            ControlModes::CS7 => 7,
            ControlModes::CS6 => 6,
            _ => 5,
        };
        let parity = match (has(ControlModes::PARENB), has(ControlModes::PARODD)) {
            (false, _) => 'N',
            (true, false) => 'E',
            (true, true) => 'O',
        };
        let stop_bits = if has(ControlModes::CSTOPB) { 2 } else { 1 };
        let flow = if has(ControlModes::CRTSCTS) {
            Flow::Hardware
        } else if termios.input_modes.contains(InputModes::IXON) {
            Flow::Software
        } else {
            Flow::None
        };
        let format = format!("{bits}{parity}{stop_bits}");
        Settings { speed: termios.output_speed(), format, flow }
    }

    /// In the words of the configuration.
    fn differences(&self, asked: &Settings) -> Option<String> {
        let off = u64::from(self.speed.abs_diff(asked.speed));
        let too_far = 100 * off > SPEED_TOLERANCE_PERCENT * u64::from(asked.speed);
        let differences = [
            too_far.then(|| format!("speed {} instead of {}", self.speed, asked.speed)),
            (self.format != asked.format)
                .then(|| format!("format {} instead of {}", self.format, asked.format)),
            (self.flow != asked.flow)
                .then(|| format!("flow {} instead of {}", self.flow.word(), asked.flow.word())),
        ];
        let differences: Vec<String> = differences.into_iter().flatten().collect();
        (!differences.is_empty()).then(|| differences.join(", "))
    }
}

/// The format that the port itself is to make.
pub fn port_format(line: &Line) -> Format {
    if line.software_parity { Format::EightNone } else { line.format }
}

pub fn change(fd: BorrowedFd<'_>, edit: impl FnOnce(&mut Termios)) -> io::Result<()> {
    let mut termios = tcgetattr(fd)?;
    edit(&mut termios);
    Ok(tcsetattr(fd, OptionalActions::Now, &termios)?)
}

/// How a port that has been set up for `line` differs from it, if it does.
pub fn read_back(fd: BorrowedFd<'_>, line: &Line) -> io::Result<Option<String>> {
    let (asked, mut found) = (Settings::asked(line), Settings::of(&tcgetattr(fd)?));
    if is_linux_pty(fd) {
        found.format.clone_from(&asked.format);
    }
    let differences = found.differences(&asked);
    let harmless = differences.is_some() && line.sim.is_some() && has_no_speed(fd)?;
    Ok(differences.filter(|_| !harmless))
}

/// These carry whole bytes, and say 8 bits and no parity whatever they were told.
#[cfg(target_os = "linux")]
fn is_linux_pty(fd: BorrowedFd<'_>) -> bool {
    rustix::fs::fstat(fd).is_ok_and(|stat| matches!(rustix::fs::major(stat.st_rdev), 3 | 136..=143))
}

#[cfg(not(target_os = "linux"))]
fn is_linux_pty(_: BorrowedFd<'_>) -> bool {
    false
}

/// The port of a USB or multiplexed cellular modem has no UART behind it, and its driver ignores
/// every setting. Unlike a UART, it will not take even an ordinary speed.
fn has_no_speed(fd: BorrowedFd<'_>) -> io::Result<bool> {
    let before = tcgetattr(fd)?;
    let mut other = before.clone();
    other.set_speed(if before.output_speed() == 9600 { 19_200 } else { 9600 })?;
    tcsetattr(fd, OptionalActions::Now, &other)?;
    // Linux works the speed out from the flags only when it is given them.
    change(fd, |_| {})?;
    let unmoved = tcgetattr(fd)?.output_speed() == before.output_speed();
    tcsetattr(fd, OptionalActions::Now, &before)?;
    Ok(unmoved)
}

#[cfg(test)]
mod tests {
    use super::*;

    fn settings(speed: u32, format: &str, flow: Flow) -> Settings {
        Settings { speed, format: format.to_owned(), flow }
    }

    #[test]
    fn rounding_is_no_difference_and_the_next_speed_is() {
        let at = |speed| settings(speed, "8N1", Flow::None);
        for (asked, found) in [(1200, 1200), (115_200, 115_384), (921_600, 923_076), (300, 299)] {
            assert_eq!(at(found).differences(&at(asked)), None);
        }
        for (asked, found) in [(230_400, 9600), (921_600, 1_000_000), (50, 0), (300, u32::MAX)] {
            let said = format!("speed {found} instead of {asked}");
            assert_eq!(at(found).differences(&at(asked)), Some(said));
        }
    }

    /// No pty keeps these flags, so they are set on a copy.
    #[test]
    fn every_difference_is_named() {
        let pty = rustix::pty::openpt(rustix::pty::OpenptFlags::RDWR).unwrap();
        let mut termios = tcgetattr(&pty).unwrap();
        let seven_even = ControlModes::CS7 | ControlModes::PARENB;
        for (modes, said) in [
            (seven_even, None),
            (seven_even | ControlModes::PARODD, Some("format 7O1 instead of 7E1")),
            (seven_even | ControlModes::CSTOPB, Some("format 7E2 instead of 7E1")),
            (
                ControlModes::CS8 | ControlModes::CRTSCTS,
                Some("format 8N1 instead of 7E1, flow rtscts instead of xonxoff"),
            ),
        ] {
            (termios.control_modes, termios.input_modes) = (modes, InputModes::IXON);
            termios.set_speed(1200).unwrap();
            let asked = settings(1200, "7E1", Flow::Software);
            assert_eq!(Settings::of(&termios).differences(&asked).as_deref(), said);
        }
    }
}
