//! The simulated modem.

use super::line::{End, Line};
use super::{Mishap, Step, call};

pub fn run(mut line: Line) {
    while command(&mut line).err().is_none_or(End::may_go_on) {}
}

fn command(line: &mut Line) -> Result<(), End> {
    let typed = line.until_cr(None)?.unwrap_or_default();
    let typed = String::from_utf8_lossy(&typed);
    let Some(command) = typed.find("AT").map(|start| &typed[start..]) else { return Ok(()) };
    line.terminal.state().record.commands.push(command.to_owned());
    if let Some(number) = command.strip_prefix("ATD") {
        return dial(line, number.trim_start_matches(['T', 'P']));
    }
    if let Mishap::None = line.misbehave(Step::Command)? {
        line.write(&format!("{command}\r"))?;
        result(line, "OK", 0)?;
    }
    Ok(())
}

fn dial(line: &mut Line, number: &str) -> Result<(), End> {
    let habits = line.terminal.habits();
    line.terminal.state().record.dialled.push(number.to_owned());
    line.heed_dtr(!habits.ignores_dtr);
    let end = connect(line).unwrap_or_else(Some);
    line.heed_dtr(false);
    line.escapable = false;
    match end {
        None => Ok(()),
        Some(End::HungUp) => {
            line.unread.clear();
            result(line, "NO CARRIER", 3)
        }
        Some(End::Escaped) => result(line, "OK", 0),
        Some(end) => Err(end),
    }
}

/// How the call ended, or `None` if a mishap has given the result.
fn connect(line: &mut Line) -> Result<Option<End>, End> {
    let habits = line.terminal.habits();
    let Mishap::None = line.misbehave(Step::Dial)? else { return Ok(None) };
    // Any character aborts a dial.
    if !line.unread.is_empty() || line.fill(habits.dial)? {
        return Err(End::HungUp);
    }
    let speed = if habits.baud == 0 { 115_200 } else { habits.baud };
    result(line, &format!("CONNECT {speed}"), 1)?;
    line.escapable = true;
    Ok(Some(call::answer(line, Some(call::IDLE))))
}

fn result(line: &mut Line, words: &str, digit: u8) -> Result<(), End> {
    let terse = line.terminal.habits().terse;
    line.write(&if terse { format!("{digit}\r") } else { format!("\r\n{words}\r\n") })
}
