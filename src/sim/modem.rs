//! The simulated modem.

use std::time::Instant;

use super::line::{FarEnd, Stop};
use super::{Habits, Mishap, Step, call};

pub fn run(mut line: FarEnd) {
    while command(&mut line).err().is_none_or(Stop::may_go_on) {}
}

fn command(line: &mut FarEnd) -> Result<(), Stop> {
    let typed = line.until_cr(None)?.unwrap_or_default();
    let typed = String::from_utf8_lossy(&typed);
    let Some(command) = typed.find("AT").map(|start| &typed[start..]) else { return Ok(()) };
    if Instant::now() < line.deaf_until {
        line.terminal.state().record.unheard += 1;
        return Ok(());
    }
    line.terminal.state().record.commands.push(command.to_owned());
    if let Some(number) = command.strip_prefix("ATD") {
        echo(line, command)?;
        return dial(line, number.trim_start_matches(['T', 'P']));
    }
    if let Mishap::None = line.misbehave(Step::Command)? {
        echo(line, command)?;
        let reset = Instant::now() + line.terminal.habits().deaf_after_reset;
        result(line, "OK", 0)?;
        if command == "ATZ" {
            line.deaf_until = line.deaf_until.max(reset);
        }
    }
    Ok(())
}

fn echo(line: &mut FarEnd, command: &str) -> Result<(), Stop> {
    if line.terminal.habits().no_echo { Ok(()) } else { line.write(&format!("{command}\r")) }
}

fn dial(line: &mut FarEnd, number: &str) -> Result<(), Stop> {
    let habits = line.terminal.habits();
    line.terminal.state().record.dialled.push(number.to_owned());
    line.heed_dtr(!habits.ignores_dtr);
    let end = connect(line).unwrap_or_else(Some);
    line.heed_dtr(false);
    line.escapable = false;
    match end {
        None => Ok(()),
        Some(Stop::HungUp) => {
            line.unread.clear();
            result(line, "NO CARRIER", 3)
        }
        Some(Stop::Escaped) => result(line, "OK", 0),
        Some(end) => Err(end),
    }
}

/// How the call ended, or `None` if a mishap has given the result.
fn connect(line: &mut FarEnd) -> Result<Option<Stop>, Stop> {
    let habits = line.terminal.habits();
    let said = match line.misbehave(Step::Dial)? {
        Mishap::None => None,
        Mishap::Connect(said) => Some(said),
        _ => return Ok(None),
    };
    // Any character aborts a dial.
    if !line.unread.is_empty() || line.fill(habits.dial)? {
        return Err(Stop::HungUp);
    }
    let speed = if habits.baud == 0 { 115_200 } else { habits.baud };
    match said {
        Some(said) => line.write(said)?,
        None => result(line, &format!("CONNECT {speed}"), 1)?,
    }
    line.escapable = true;
    Ok(Some(call::answer(line, Some(call::IDLE))))
}

fn result(line: &mut FarEnd, words: &str, digit: u8) -> Result<(), Stop> {
    let Habits { terse, deaf, .. } = line.terminal.habits();
    line.deaf_until = Instant::now() + deaf;
    line.write(&if terse { format!("{digit}\r") } else { format!("\r\n{words}\r\n") })
}
