//! Slow work that is not a call. Each errand has a thread, and ends in one piece of news.

use std::time::Duration;

use super::engine::News;
use crate::page::{Entry, Keyword};
use crate::snpp::outcome;
use crate::sys::{self, child};

const ON_FAILURE_LIMIT: Duration = Duration::from_secs(30);

#[derive(Clone, Debug)]
pub enum Errand {
    /// Run `on-failure` for a page that was given up.
    Alarm(Vec<String>, Box<Entry>),
}

impl Errand {
    pub fn run(&self) -> News {
        match self {
            Errand::Alarm(command, entry) => raise_alarm(command, entry),
        }
        self.without_result()
    }

    /// The news of an errand that has nothing to tell, or could not be started.
    pub fn without_result(&self) -> News {
        match self {
            Errand::Alarm(_, entry) => News::Alarmed(entry.id),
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
