//! What becomes of a page when it is claimed, answered, or let down by a call.

use super::policy::{self, Setback};
use crate::carrier::{Blame, Fault, Job, Verdict};
use crate::config::{Carrier, Config};
use crate::page::{Entry, PageId, State, Time};
use crate::store::{Event, Result, Tx};

/// A page that has ended this many calls steps aside, in case the page is the cause.
const STRIKES_TO_STEP_ASIDE: u32 = 3;
/// A failed dial goes into the history of this many stored pages, and of every awaited one.
const STORED_PAGES_CHARGED: u32 = 100;

/// A transaction, with the settings and the time by which to act in it.
pub struct Desk<'a> {
    pub tx: &'a Tx<'a>,
    pub config: &'a Config,
    pub now: Time,
}

/// How a page's attempt failed.
#[derive(Clone, Copy, PartialEq)]
enum Failure {
    Unreachable,
    LogonRefused,
    CallEnded,
    TryLater,
}

impl Desk<'_> {
    /// Takes back the pages that the last dispatcher had on its lines when it died.
    pub fn recover(&self) -> Result<()> {
        for mut entry in self.tx.sending()? {
            self.requeue(&mut entry)?;
            self.mark_unanswered(&mut entry, "the gateway stopped while the page was on the line")?;
        }
        self.tx.hasten_retries(self.now)
    }

    pub fn requeue(&self, entry: &mut Entry) -> Result<()> {
        entry.progress.enter(State::Queued);
        self.tx.save(entry)
    }

    fn mark_unanswered(&self, entry: &mut Entry, cause: &str) -> Result<()> {
        entry.progress.unanswered = true;
        self.tx.record(entry, Event::PossibleDuplicate, cause, self.now)
    }

    /// Marks the oldest page in the lane of `id` as being sent, and returns its next part.
    /// `None` if the page turns out not to suit the carrier.
    pub fn claim(&self, carrier: &Carrier, id: PageId) -> Result<Option<Job>> {
        let chosen = self.tx.page(id)?;
        let mut entry = self.tx.lane(&chosen, State::Queued, self.now, 1)?.pop().unwrap_or(chosen);
        let mut parts = entry.progress.parts_left.clone();
        if parts.is_empty() {
            match carrier.rules.shape(&entry.page, &entry.progress.route.address, "") {
                Ok(shaped) => (parts, entry.progress.truncated) = (shaped.parts, shaped.truncated),
                Err(cause) => {
                    return self
                        .tx
                        .finish(&mut entry, State::Refused, &cause, self.now)
                        .map(|()| None);
                }
            }
        }
        entry.progress.enter(State::Sending);
        self.tx.save(&entry)?;
        let patience = entry.progress.deadline.map(|deadline| deadline.since(self.now));
        Ok(Some(Job { entry, text: parts.remove(0), parts_left: parts, patience }))
    }

    pub fn settle(&self, job: &Job, verdict: &Verdict) -> Result<()> {
        let Some(mut entry) = self.tx.find(job.entry.id)? else { return Ok(()) };
        // A sender that waited in vain has been told that the page may have gone out.
        let given_up = entry.progress.state != State::Sending;
        match verdict {
            Verdict::Accepted { words, cut } if job.parts_left.is_empty() => {
                entry.progress.truncated |= cut;
                entry.progress.parts_sent += 1;
                entry.progress.parts_left.clear();
                self.tx.finish(&mut entry, State::Sent, words, self.now)
            }
            _ if given_up => Ok(()),
            Verdict::Accepted { words, cut } => {
                entry.progress.truncated |= cut;
                entry.progress.parts_sent += 1;
                entry.progress.parts_left = job.parts_left.clone();
                self.requeue(&mut entry)?;
                self.tx.record(&mut entry, Event::PartSent, words, self.now)
            }
            Verdict::Refused(words) => self.tx.finish(&mut entry, State::Refused, words, self.now),
            Verdict::Later(words) => self.charge(entry, Failure::TryLater, words),
        }
    }

    /// Takes back a page whose call ended under it.
    pub fn hand_back(&self, job: &Job, fault: &Fault, setback: Setback) -> Result<()> {
        let entry = self.tx.find(job.entry.id)?;
        let Some(mut entry) = entry.filter(|entry| entry.progress.state == State::Sending) else {
            return Ok(());
        };
        if fault.unanswered {
            self.mark_unanswered(&mut entry, &fault.cause)?;
        }
        match setback {
            Setback::None => self.requeue(&mut entry),
            Setback::Partial | Setback::Total => {
                self.charge(entry, Failure::CallEnded, &fault.cause)
            }
        }
    }

    /// Counts a call that never came up against the pages that were waiting for it.
    pub fn charge_queue(&self, carrier: &Carrier, fault: &Fault) -> Result<()> {
        let failure =
            if fault.blame == Blame::Logon { Failure::LogonRefused } else { Failure::Unreachable };
        let entries = self.tx.queued(&carrier.name, STORED_PAGES_CHARGED)?;
        entries.into_iter().try_for_each(|entry| self.charge(entry, failure, &fault.cause))
    }

    fn charge(&self, mut entry: Entry, failure: Failure, cause: &str) -> Result<()> {
        let progress = &mut entry.progress;
        progress.attempts += 1;
        progress.route_attempts += 1;
        progress.strikes += u32::from(matches!(failure, Failure::CallEnded | Failure::TryLater));
        progress.detail = cause.to_owned();
        self.tx.record(&mut entry, Event::AttemptFailed, cause, self.now)?;

        let progress = &entry.progress;
        let Some(carrier) = self.config.carrier(&progress.route.carrier) else {
            return self.requeue(&mut entry);
        };
        let spent = progress.route_attempts >= carrier.attempts || failure == Failure::LogonRefused;
        if spent && progress.deadline.is_some() {
            entry.progress.enter(State::Stalled);
            return self.tx.save(&entry);
        }
        let delay = policy::backoff(carrier.retry, progress.strikes);
        let followed =
            || self.tx.lane(&entry, State::Queued, self.now, 1).map(|lane| !lane.is_empty());
        let delay = match failure {
            // Before a later page passes this one, it gets a second try.
            Failure::TryLater if progress.strikes == 1 && followed()? => None,
            Failure::TryLater => Some(delay),
            // Longer than the carrier's own backoff, or the page would be first in line again.
            Failure::CallEnded if progress.strikes >= STRIKES_TO_STEP_ASIDE => Some(2 * delay),
            _ => None,
        };
        let Some(delay) = delay else { return self.requeue(&mut entry) };
        entry.progress.sleep(State::Deferred, self.now + delay);
        self.tx.save(&entry)?;
        self.tx.wake_lane_at(&entry, self.now + delay)
    }

    /// Marks the pages of a call that ended in a rejection of one of them, unnamed.
    pub fn doubt(&self, pages: &[PageId], words: &str) -> Result<()> {
        for id in pages {
            if let Some(mut entry) = self.tx.find(*id)? {
                entry.progress.doubtful = true;
                self.tx.record(&mut entry, Event::Doubtful, words, self.now)?;
            }
        }
        Ok(())
    }
}
