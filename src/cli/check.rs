//! `snppd check`

use super::{Command, Invocation, Outcome, no_options, say};
use crate::page::text;

pub const COMMAND: Command = Command {
    usage: "check",
    purpose: "report every error in the configuration",
    options: no_options,
    operands: 0..=0,
    run,
};

fn run(invocation: &Invocation) -> Outcome {
    let config = invocation.config()?.current();
    let carriers = text::count(config.carriers.len(), "carrier");
    say(&format!("{}: OK, {carriers}", invocation.file.display()))
}
