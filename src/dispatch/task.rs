//! The thread of one task.

use std::time::Duration;

use crate::carrier::Polled;
use crate::config::{Carrier, Config};
use crate::page::status::{Tag, Ticket};
use crate::page::{Entry, Keyword};
use crate::queue::{News, Task};
use crate::snpp::outcome;
use crate::sys::{Latch, child};
use crate::{carrier, sys};

const ON_FAILURE_LIMIT: Duration = Duration::from_secs(30);

pub fn run(task: &Task, config: &Config, stop: &Latch) -> News {
    match task {
        Task::Alarm(command, entry) => {
            run_on_failure(command, entry);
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
        Task::Alarm(_, entry) => News::Alarmed(entry.id),
        Task::Poll(carrier, tickets) => polled(carrier, tickets, Vec::new()),
    }
}

fn run_on_failure(command: &[String], entry: &Entry) {
    let mut environment = entry.environment();
    environment.push(("SNPPD_STATE", entry.progress.state.word().to_owned()));
    environment.push(("SNPPD_REASON", outcome::why_lost(entry)));
    let input = format!("{}\n", entry.page.text);
    let cause = match child::run(command, &environment, input.as_bytes(), ON_FAILURE_LIMIT) {
        Ok(child::Finished { status: Some(status), .. }) if status.success() => {
            return log::info!("page={} on-failure-ran", entry.id);
        }
        Ok(finished) => finished.status.map_or("timed out".to_owned(), |status| status.to_string()),
        Err(error) => sys::cause(&error),
    };
    log::error!("page={} on-failure-failed cause={cause:?}", entry.id);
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
