//! Slow work that is not a call. Each errand has a thread, and ends in one piece of news.

use std::time::Duration;

use super::engine::News;
use crate::carrier::{Call, Polled, Relay};
use crate::config::{Carrier, Kind};
use crate::page::status::{Tag, Ticket};
use crate::page::{Entry, Keyword};
use crate::snpp::outcome;
use crate::sys::{self, child};

const ON_FAILURE_LIMIT: Duration = Duration::from_secs(30);

#[derive(Clone, Debug)]
pub enum Errand {
    /// Run `on-failure` for a page that was given up.
    Alarm(Vec<String>, Box<Entry>),
    /// Ask an upstream server after the pages that it has.
    Poll(Box<Carrier>, Vec<(Tag, Ticket)>),
}

impl Errand {
    pub fn run(&self) -> News {
        match self {
            Errand::Alarm(command, entry) => {
                raise_alarm(command, entry);
                self.without_result()
            }
            Errand::Poll(carrier, tickets) => polled(carrier, tickets, poll(carrier, tickets)),
        }
    }

    /// The news of an errand that has nothing to tell, or could not be started.
    pub fn without_result(&self) -> News {
        match self {
            Errand::Alarm(_, entry) => News::Alarmed(entry.id),
            Errand::Poll(carrier, tickets) => polled(carrier, tickets, Vec::new()),
        }
    }
}

fn raise_alarm(command: &[String], entry: &Entry) {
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
fn poll(carrier: &Carrier, tickets: &[(Tag, Ticket)]) -> Vec<Polled> {
    let Kind::Snpp(upstream) = &carrier.kind else { return Vec::new() };
    let mut answers = Vec::new();
    let asked = Relay::open(carrier, upstream).and_then(|mut relay| {
        for (_, ticket) in tickets {
            answers.push(relay.poll(ticket)?);
        }
        Ok(Box::new(relay).close())
    });
    if let Err(fault) = asked {
        log::warn!("poll-failed carrier={} cause={:?}", carrier.name, fault.cause);
    }
    answers
}

fn polled(carrier: &Carrier, tickets: &[(Tag, Ticket)], answers: Vec<Polled>) -> News {
    let mut answers = answers.into_iter();
    News::Polled(
        carrier.name.clone(),
        tickets.iter().map(|(tag, _)| (*tag, answers.next())).collect(),
    )
}
