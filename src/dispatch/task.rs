//! The thread of one task.

use std::time::Duration;

use crate::carrier::Polled;
use crate::config::{Carrier, Config};
use crate::page::status::{Tag, Ticket};
use crate::queue::{Hook, News, Occasion, Task};
use crate::sys::{Latch, child};
use crate::{carrier, sys};

const HOOK_LIMIT: Duration = Duration::from_secs(30);

pub fn run(task: &Task, config: &Config, stop: &Latch) -> News {
    match task {
        Task::Program(hook) => {
            run_hook(hook);
            without_result(task)
        }
        Task::Poll(carrier, tickets) => {
            polled(carrier, tickets, poll(carrier, tickets, config, stop))
        }
    }
}

/// The news of a task that has nothing to tell, or could not be started.
pub fn without_result(task: &Task) -> News {
    match task {
        Task::Program(hook) => News::Ran(hook.occasion),
        Task::Poll(carrier, tickets) => polled(carrier, tickets, Vec::new()),
    }
}

fn run_hook(Hook { occasion, page, command, environment, input }: &Hook) {
    let name = if matches!(occasion, Occasion::Reply(_)) { "on-reply" } else { "on-failure" };
    let cause = match child::run(command, environment, input.as_bytes(), HOOK_LIMIT) {
        Ok(child::Finished { status: Some(status), .. }) if status.success() => {
            return log::info!("page={page} {name}-ran");
        }
        Ok(finished) => finished.status.map_or("timed out".to_owned(), |status| status.to_string()),
        Err(error) => sys::cause(&error),
    };
    log::error!("page={page} {name}-failed cause={cause:?}");
}

/// The answers for as many of the tickets as the server got through.
fn poll(
    carrier: &Carrier,
    tickets: &[(Tag, Ticket)],
    config: &Config,
    stop: &Latch,
) -> Vec<Polled> {
    let mut answers = Vec::new();
    let asked = carrier::open(carrier, None, &config.server, stop, None).and_then(|mut call| {
        for (_, ticket) in tickets {
            answers.extend(call.poll(ticket)?);
        }
        Ok(call.close())
    });
    if let Err(fault) = asked {
        log::warn!("poll-failed carrier={} cause={:?}", carrier.name, fault.cause);
    }
    answers
}

fn polled(carrier: &Carrier, tickets: &[(Tag, Ticket)], answers: Vec<Polled>) -> News {
    let mut answers = answers.into_iter();
    let by_tag = tickets.iter().map(|(tag, _)| (*tag, answers.next())).collect();
    News::Polled(carrier.name.clone(), by_tag)
}
