//! `snppd cancel`, `snppd down` and `snppd up`

use super::{Command, Invocation, Outcome, no_options, options_first, page_id, say};
use crate::page::{Keyword, State};
use crate::server::down;
use crate::snpp::outcome;
use crate::sys::{self, Exit};

pub const CANCEL: Command = Command {
    usage: "cancel ID",
    purpose: "take a page out of the queue",
    options: no_options,
    operands: 1..=1,
    run: cancel,
};

pub const DOWN: Command = Command {
    usage: "down [REASON...]",
    purpose: "turn clients away with 421; what is queued still goes",
    options: options_first,
    operands: 0..=usize::MAX,
    run: |invocation| switch(invocation, Some(&invocation.matches.free.join(" "))),
};

pub const UP: Command = Command {
    usage: "up",
    purpose: "serve clients again",
    options: no_options,
    operands: 0..=0,
    run: |invocation| switch(invocation, None),
};

fn cancel(invocation: &Invocation) -> Outcome {
    let id = page_id(&invocation.matches.free[0])?;
    let gateway = invocation.gateway()?;
    let found = gateway.write(|queue| queue.cancel(id))?;
    gateway.announce();
    match found {
        None => Err(Exit::Data.because(format!("page {id} is not on record"))),
        Some((State::Sending, _)) => {
            Err(Exit::TryLater.because(format!("page {id} is on the line")))
        }
        Some((was, _)) if was.is_final() => {
            Err(Exit::Data.because(format!("page {id} is already {}", was.word())))
        }
        Some((_, entry)) => say(&format!("Page {id}: {}", outcome::why_lost(&entry))),
    }
}

fn switch(invocation: &Invocation, reason: Option<&str>) -> Outcome {
    let directory = &invocation.gateway()?.config.current().server.state_dir;
    down::set(directory, reason).map_err(|error| {
        Exit::Io.because(format!("{}: {}", directory.display(), sys::cause(&error)))
    })?;
    say(if reason.is_some() { "Clients get 421 until 'snppd up'." } else { "Clients are served." })
}
